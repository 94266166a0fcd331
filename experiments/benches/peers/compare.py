"""Runs the contestants in turns and prints their median times. The parts: stores, scan, advice."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import stores
from stores import Array, Box, Contestant, Tilelab
from workloads import BOX, CHUNKS, MAP, SERIES, make_cube, random_boxes

ROUNDS = 5


def in_turns(runs: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """Each run's median. The order rotates, and a pause lets the last one's threads fall asleep."""
    names = list(runs)
    seconds: dict[str, list[float]] = {name: [] for name in names}
    for round_ in range(ROUNDS):
        for name in np.roll(names, round_):
            time.sleep(0.05)
            seconds[name].append(runs[name]())
    return {name: statistics.median(times) for name, times in seconds.items()}


def check(contestant: Contestant, cube: Array, boxes: Sequence[Box]) -> None:
    if contestant.answers(boxes) != b"".join(cube[box].tobytes() for box in boxes):
        sys.exit(f"{contestant.name} gave a wrong answer")


def size_bytes(path: Path) -> int:
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def compare_stores(tilelab: Tilelab, cube: Array, folder: Path) -> None:
    everyone: list[Contestant] = [tilelab, *stores.peers()]

    def store(contestant: Contestant) -> float:
        path = folder / contestant.name
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        return contestant.store(cube, CHUNKS, path)

    columns = {"import": in_turns({each.name: partial(store, each) for each in everyone})}
    loads = {
        "maps": random_boxes(MAP, 12, 1),
        "series": random_boxes(SERIES, 150, 2),
        "boxes": random_boxes(BOX, 80, 3),
    }
    for load, boxes in loads.items():
        for each in everyone:
            check(each, cube, boxes)
        columns[load] = in_turns({each.name: partial(each.time, boxes) for each in everyone})

    print(f"{'seconds':24}" + "".join(f"{column:>9}" for column in columns) + f"{'MiB':>9}")
    for each in everyone:
        times = "".join(f"{column[each.name]:9.3f}" for column in columns.values())
        print(f"{each.name:24}{times}{size_bytes(folder / each.name) / 2**20:9.1f}")
    leads = {
        name: min(column[peer.name] for peer in everyone[1:]) / column["tilelab"] for name, column in columns.items()
    }
    print(f"{'fastest peer / tilelab':24}" + "".join(f"{lead:9.2f}" for lead in leads.values()))
    print(f"geometric mean over the reads: {statistics.geometric_mean(leads[load] for load in loads):.2f}\n")


def compare_scan(tilelab: Tilelab, cube: Array, folder: Path) -> None:
    """A cold scan of 1 GiB of uncompressed tiles, and fio on the very same file at its best block size."""
    if not shutil.which("fio"):
        print("the cold scan was skipped: fio is not installed\n")
        return
    large, path = np.tile(cube, (4, 1, 1)), folder / "scan"
    tilelab.store(large, CHUNKS, path, compression="none")
    slabs = [
        (slice(at, at + 64), slice(0, large.shape[1]), slice(0, large.shape[2])) for at in range(0, len(large), 64)
    ]
    tilelab.order("open", store=path, cold=True)
    check(tilelab, large, slabs[:1])

    def fio(block: str, huge_pages: bool) -> float:
        options = "--name=scan --readonly --rw=read --direct=1 --invalidate=0 --ioengine=io_uring --iodepth=32"
        file = f"--filename={next(path.glob('*.tiles'))}".replace(":", r"\:")
        command = ["fio", *options.split(), file, f"--bs={block}", "--output-format=json"]
        report = subprocess.check_output(
            command, env=os.environ | {"GLIBC_TUNABLES": f"glibc.malloc.hugetlb={huge_pages:d}"}
        )
        return float(large.nbytes / json.loads(report)["jobs"][0]["read"]["bw_bytes"])

    # tilelab reads into huge pages, which fio does only when its allocator is told to.
    blocks, kinds = ["128k", "512k", "2m"], {"fio": False, "fio with huge pages": True}
    runs: dict[str, Callable[[], float]] = {
        f"{kind} {block}": partial(fio, block, huge_pages) for kind, huge_pages in kinds.items() for block in blocks
    }
    runs["tilelab"] = partial(tilelab.order, "scan", boxes=[stores.box_text(slab) for slab in slabs])
    seconds = in_turns(runs)
    print("cold scan, MB/s: " + ", ".join(f"{name} {large.nbytes / each / 1e6:.0f}" for name, each in seconds.items()))
    for kind in kinds:
        print(
            f"tilelab / the best {kind}: {min(seconds[f'{kind} {block}'] for block in blocks) / seconds['tilelab']:.2f}"
        )
    print()


def compare_advice(tilelab: Tilelab, cube: Array, folder: Path) -> None:
    """Real Zarr stores read by tensorstore, in advised and in automatic chunks, on unseen queries."""

    def mix(seed: int) -> list[Box]:
        return random_boxes(MAP, 4, seed) + random_boxes(SERIES, 150, seed + 1) + random_boxes(BOX, 20, seed + 2)

    np.save(folder / "cube.npy", cube)
    (folder / "log.txt").write_text("\n".join(map(stores.box_text, mix(10))))
    arguments = [
        "advise",
        folder / "cube.npy",
        "--queries",
        folder / "log.txt",
        "--target",
        "zarr",
        "--scratch",
        folder,
    ]
    tilelab.order("command", arguments=[*arguments, "--json"], out=folder / "advice.json")
    advice = json.loads((folder / "advice.json").read_text())

    readers = {}
    for name, chunks in {"advised": tuple(advice["chunks"]), "automatic": "auto"}.items():
        readers[name] = stores.Peer(name, stores.write_zarr, stores.open_tensorstore)
        readers[name].store(cube, chunks, folder / f"{name}.zarr")
        check(readers[name], cube, mix(20))
    seconds = in_turns({name: partial(reader.time, mix(20)) for name, reader in readers.items()})
    print(f"Zarr through tensorstore: advised {advice['chunks']} {seconds['advised']:.3f} s, ", end="")
    print(f"automatic {advice['automatic']['chunks']} {seconds['automatic']:.3f} s")
    gain = seconds["automatic"] / seconds["advised"]
    print(f"automatic / advised: {gain:.2f} measured, {advice['gain_over_automatic']:.2f} predicted\n")


def main(program: str, scratch: str, *wanted: str) -> None:
    parts = {"stores": compare_stores, "scan": compare_scan, "advice": compare_advice}
    if not set(wanted) <= set(parts):
        sys.exit(f"the parts are: {', '.join(parts)}")
    cube = make_cube()
    for part in wanted or parts:
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            tilelab = Tilelab(program, Path(folder))
            with tilelab.process:
                parts[part](tilelab, cube, Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
