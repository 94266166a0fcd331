"""Prints shapely's answers that the tests pin: `python expected.py DATA > expected.txt`."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyogrio.raw import read

TIGER = "vectors/tiger_floyd_va/tl_2020_51063_{}.shp"
EARTH = "vectors/natural_earth/ne_50m_{}.geojson"
LAYERS = {
    "edges": TIGER.format("edges"),
    "faces": TIGER.format("faces"),
    "water": TIGER.format("areawater"),
    "countries": EARTH.format("admin_0_countries"),
    "lakes": EARTH.format("lakes"),
    "rivers": EARTH.format("rivers_lake_centerlines"),
    "places": EARTH.format("populated_places_simple"),
    "landuse": "vectors/landuse/landuse.shp",
}
JOINS = [
    ("edges", "faces"),
    ("edges", "edges"),
    ("water", "edges"),
    ("faces", "faces"),
    ("faces", "water"),
    ("countries", "countries"),
    ("countries", "lakes"),
    ("countries", "rivers"),
    ("places", "countries"),
    ("lakes", "rivers"),
    ("rivers", "rivers"),
    ("repaired", "landuse"),
]
PREDICATES = ["touches", "crosses", "overlaps", "within", "contains", "covers", "covered_by", "equals"]
# These edges cross once, beside ends that are a last bit apart. GEOS bends both through the rounded crossing, and so
# finds that they overlap. They are the only pairs whose answer is not shapely's.
FALSE_OVERLAPS = [{661, 11587}, {5027, 12398}]


def digest(numbers: Iterable[int]) -> int:
    value = 0
    for number in numbers:
        value = (value * 1_000_003 + int(number) + 1) % (1 << 64)
    return value


def lattice_polygons(count: int) -> Iterator[Any]:
    """The same rows as `lattice_rings` in validity.rs."""
    state = 1

    def below(limit: int) -> int:
        nonlocal state
        state = (state * 6364136223846793005 + 1442695040888963407) % (1 << 64)
        return (state >> 33) % limit

    def ring() -> list[tuple[int, int]]:
        if below(4) == 0:
            return [(0, 0), (6, 0), (6, 6), (0, 6)]
        size = 3 + below(5)
        x, y = below(8 - size), below(8 - size)
        return [(x + below(size), y + below(size)) for _ in range(3 + below(4) // 3 * below(4))]

    for _ in range(count):
        polygons = [[ring() for _ in range(1 + below(3))] for _ in range(1 + below(3) // 2)]
        yield shapely.MultiPolygon([(rings[0], rings[1:]) for rings in polygons])


def main() -> None:
    invalid = np.flatnonzero(~shapely.is_valid(list(lattice_polygons(20_000))))
    print("invalid lattice", len(invalid), digest(invalid))
    layers = {}
    for name, file in LAYERS.items():
        rows = shapely.from_wkb(read(Path(sys.argv[1]) / file, columns=[])[2])
        is_invalid = ~shapely.is_valid(rows) & ~shapely.is_missing(rows)
        print("invalid", name, is_invalid.sum(), digest(np.flatnonzero(is_invalid)))
        rows[is_invalid] = shapely.make_valid(rows[is_invalid], method="structure")
        shapely.prepare(rows)
        layers[name] = rows
        if name == "landuse":
            layers["repaired"] = rows[is_invalid]
    for first, second in JOINS:
        left, right = layers[first], layers[second]
        pairs = shapely.STRtree(right).query(left)
        pairs = pairs[:, np.lexsort(pairs[::-1])]
        meet = shapely.intersects(left[pairs[0]], right[pairs[1]])
        # `disjoint` is listed among the pairs whose boxes meet.
        answers = {"intersects": pairs[:, meet], "disjoint": pairs[:, ~meet]}
        pairs = pairs[:, meet]
        is_false = np.array([first == second == "edges" and set(pair) in FALSE_OVERLAPS for pair in pairs.T.tolist()])
        for name in PREDICATES:
            holds = getattr(shapely, name)(left[pairs[0]], right[pairs[1]])
            answers[name] = pairs[:, holds ^ is_false if name in ("crosses", "overlaps") else holds]
        for name, answer in answers.items():
            print(name.replace("_", "-"), first, second, answer.shape[1], digest(answer.T.flat))


if __name__ == "__main__":
    main()
