"""Runs the contestants in turns, each in a process of its own: `race.py SETTINGS TILELAB [ARGUMENT…]`."""

import json
import select
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rivals import SETUPS

# Once a contestant's rounds have taken this long together, it sits out the rest.
ENOUGH_SECONDS = 10.0
# A join is long, and should gain from threads, if it takes one thread this long.
LONG_SECONDS = 0.05


class Process:
    """Serves one join. A run that passes its limit is killed, and the next run starts the process again."""

    def __init__(self, command: list[str]) -> None:
        self.command = command
        self.child: subprocess.Popen[str] | None = None
        self.facts: dict[str, Any] = {}

    def run(self, setup: str, limit: float | None) -> dict[str, Any] | None:
        if self.child is None:
            self.child = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            self.reply(None)
        # The last contestant's threads fall asleep.
        time.sleep(0.05)
        print(setup, file=self.child.stdin, flush=True)
        return self.reply(limit)

    def reply(self, limit: float | None) -> dict[str, Any] | None:
        assert self.child and self.child.stdout
        if not select.select([self.child.stdout], [], [], limit)[0]:
            self.close()
            return None
        if not (line := self.child.stdout.readline()):
            sys.exit(f"{' '.join(self.command)} ended with status {self.child.wait()}")
        reply: dict[str, Any] = json.loads(line)
        self.facts |= reply
        return reply

    def close(self) -> None:
        if self.child:
            self.child.kill()
            self.child.communicate()
            self.child = None


@dataclass
class Contestant:
    process: Process
    limit: float | None
    # None if no set-up ended in time.
    setup: str | None = None
    times: list[float] = field(default_factory=list)
    counts: set[int] = field(default_factory=set)
    # The pairs that each wrong set-up found.
    wrong: dict[str, int] = field(default_factory=dict)

    def choose(self, setups: list[str], expected: set[int] | None = None) -> None:
        """Tries each set-up once, which warms the process too. One that is well behind the best is stopped.

        One that finds other pairs than `expected` is out, however fast. If no other ends, that is a disagreement.
        """
        best = float("inf")
        for setup in setups:
            reply = self.process.run(setup, self.limit and min(self.limit, 1.5 * best + 1))
            if reply and expected and reply["pairs"] not in expected:
                self.wrong[setup] = reply["pairs"]
            elif reply:
                self.counts.add(reply["pairs"])
                if reply["seconds"] < best:
                    best, self.setup = reply["seconds"], setup
        if self.setup is None:
            self.counts.update(self.wrong.values())

    def take_turn(self) -> None:
        if self.setup and sum(self.times) < ENOUGH_SECONDS:
            # A set-up that has once ended in time is let finish.
            reply = self.process.run(self.setup, None)
            assert reply
            self.times.append(reply["seconds"])
            self.counts.add(reply["pairs"])

    def seconds(self) -> float:
        """The median, or else the limit, which the time is known to exceed."""
        return statistics.median(self.times or [self.limit or 0.0])


@dataclass
class Outcome:
    join: str
    single: Contestant
    tilelab: Contestant
    peers: dict[str, Contestant]

    def lead(self, names: list[str]) -> tuple[float, bool]:
        """The fastest of these peers' time over tilelab's, and whether that is only a lower bound."""
        fastest = min((self.peers[name] for name in names), key=Contestant.seconds)
        return fastest.seconds() / self.tilelab.seconds(), not fastest.times

    def speedup(self) -> float:
        return self.single.seconds() / self.tilelab.seconds()

    def memory(self) -> float:
        """The peak of the whole process, over the size of the coordinates."""
        facts = self.tilelab.process.facts
        return float(facts["peak_bytes"] or "nan") / int(facts["coordinate_bytes"])

    def disagreements(self) -> list[str]:
        ours = self.tilelab.counts
        everyone = {"tilelab on one thread": self.single, **self.peers}
        wrong = {name: each.counts for name, each in everyone.items() if len(ours | each.counts) > 1}
        return [f"{self.join}: tilelab found {ours} pairs, {name} {counts}" for name, counts in wrong.items()]


def race(join: str, settings: dict[str, Any], tilelab: list[str]) -> Outcome:
    threads = str(settings["threads"])
    with ExitStack() as stack:
        ours = stack.enter_context(closing(Process([*tilelab, "--serve", join])))
        outcome = Outcome(join, Contestant(ours, None), Contestant(ours, None), {})
        outcome.single.choose(["1"])
        outcome.tilelab.choose([threads])
        for name in settings["peers"]:
            command = [
                sys.executable,
                str(Path(__file__).with_name("rivals.py")),
                name,
                settings["layers"],
                join,
                threads,
            ]
            outcome.peers[name] = Contestant(stack.enter_context(closing(Process(command))), settings["limit"])
            outcome.peers[name].choose(SETUPS[name][: 1 if settings["first_setup"] else None], outcome.tilelab.counts)
        everyone = [outcome.single, outcome.tilelab, *outcome.peers.values()]
        for round_ in range(settings["rounds"]):
            for turn in range(len(everyone)):
                everyone[(round_ + turn) % len(everyone)].take_turn()
    return outcome


def figure(value: float, is_bound: bool, decimals: int) -> str:
    return f"{'>' * is_bound}{value:.{decimals}f}"


def print_times(outcome: Outcome, threads: int) -> None:
    facts = outcome.tilelab.process.facts
    print(f"\n{outcome.join}: {facts['pairs']:,} pairs")
    rows = [("tilelab, 1 thread", outcome.single), (f"tilelab, {threads} threads", outcome.tilelab)]
    for name, each in [*rows, *outcome.peers.items()]:
        setup = each.setup or "stopped" if name in outcome.peers else facts["algorithm"]
        print(
            f"  {name:20}{figure(each.seconds(), not each.times, 4):>10} s  {len(each.times)} runs  {setup}", flush=True
        )
        for wrong, pairs in each.wrong.items():
            print(f"    left out, since it found {pairs:,} pairs: {wrong}", flush=True)


def print_ratios(outcomes: list[Outcome], peers: list[str]) -> None:
    groups = {name: [name] for name in peers} | {"fastest peer": peers}
    leads = {title: [outcome.lead(names) for outcome in outcomes] for title, names in groups.items()}
    print(
        f"\n{'time over tilelab':26}" + "".join(f"{title:>17}" for title in [*leads, "thread speed-up", "memory / raw"])
    )
    for row, outcome in enumerate(outcomes):
        cells = "".join(f"{figure(*column[row], 1):>17}" for column in leads.values())
        print(f"{outcome.join:26}{cells}{outcome.speedup():17.2f}{outcome.memory():17.2f}")
    means = {
        title: (statistics.geometric_mean(lead for lead, _ in column), any(is_bound for _, is_bound in column))
        for title, column in leads.items()
    }
    print(f"{'geometric mean':26}" + "".join(f"{figure(*mean, 1):>17}" for mean in means.values()) + "\n")

    targets = [("geometric mean over the fastest peer", means["fastest peer"][0], 10.0)]
    if "shapely" in leads:
        targets.append(("geometric mean over shapely", means["shapely"][0], 5.0))
        targets.append(("least lead over shapely", min(leads["shapely"])[0], 1.5))
    if long := [outcome.speedup() for outcome in outcomes if outcome.single.seconds() >= LONG_SECONDS]:
        targets.append((f"least speed-up on joins of {LONG_SECONDS} s or more", min(long), 1.7))
    for name, value, least in targets:
        print(f"{name}: {value:.2f}, at least {least} wanted: {'met' if value >= least else 'not met'}")
    memory = max(outcome.memory() for outcome in outcomes)
    print(f"most memory over raw coordinates: {memory:.2f}, at most 3 wanted: {'met' if memory <= 3 else 'not met'}")


def main() -> None:
    settings, tilelab = json.loads(sys.argv[1]), sys.argv[2:]
    if unknown := set(settings["peers"]) - set(SETUPS):
        sys.exit(f"unknown peers {sorted(unknown)}; the choices are {list(SETUPS)}")
    outcomes = []
    for join in settings["joins"]:
        outcomes.append(race(join, settings, tilelab))
        print_times(outcomes[-1], settings["threads"])
    print_ratios(outcomes, settings["peers"])
    if disagreements := [line for outcome in outcomes for line in outcome.disagreements()]:
        sys.exit("\n".join(disagreements))
    print("every run that was timed found the same number of pairs")


if __name__ == "__main__":
    main()
