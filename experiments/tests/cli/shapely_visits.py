"""Prints the counts and hashes that tracks_join.rs pins: shapely_visits.py DATA_FOLDER."""

import csv
import sys
from collections import defaultdict
from datetime import datetime
from itertools import groupby
from pathlib import Path

import numpy as np
import pyogrio
import shapely


def fnv1a(text: str) -> int:
    value = 0xCBF29CE484222325
    for byte in text.encode():
        value = (value ^ byte) * 0x100000001B3 % 2**64
    return value


def main(folder: Path) -> None:
    trips: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
    with (folder / "ais_nyharbor_2020-12_week.csv").open() as file:
        for row in csv.DictReader(file):
            time = int(datetime.fromisoformat(row["time"] + "+00:00").timestamp()) * 10**6
            trips[int(row["trip"])].setdefault(time, (float(row["lon"]), float(row["lat"])))

    for layer in ("nyharbor_counties.geojson", "nyc_arealm.shp"):
        polygons = shapely.from_wkb(pyogrio.raw.read(folder / layer)[2])
        shapely.prepare(polygons)
        found = dict.fromkeys(("visits", "enters", "leaves", "crosses"), "")
        for trip, fixes in sorted(trips.items()):
            times = sorted(fixes)
            inside = shapely.intersects_xy(polygons[:, None], np.array([fixes[t] for t in times]))
            for polygon in np.flatnonzero(inside.any(axis=1)):
                pairs = zip(inside[polygon], times, strict=True)
                for is_inside, run in groupby(pairs, key=lambda pair: pair[0]):
                    own = [time for _, time in run]
                    enters, leaves = own[0] > times[0], own[-1] < times[-1]
                    for name, holds in zip(found, (1, enters, leaves, enters and leaves), strict=True):
                        if is_inside and holds:
                            found[name] += f"{trip},{polygon},{own[0]},{own[-1]}\n"
        pins = (f'("{k}", {len(v.splitlines())}, {fnv1a(v):#x}_u64)' for k, v in found.items())
        print(f'("{layer}", [{", ".join(pins)}]),')


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "trajectories")
