"""Prints the lines of `shapely_pairs.txt`: `shapely_pairs.py DATA_FOLDER`.

Some of TIGER's lines end one rounding step past the node where they should, and so cross a neighbour. GEOS rounds such
a crossing onto the end point. Where a crossing rules the predicate out, those pairs are found with rational numbers,
taken out of shapely's answer, and counted in the last column.
"""

import sys
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.raw
import shapely

FILES = {
    "edges": "tiger_floyd_va/tl_2020_51063_edges.shp",
    "faces": "tiger_floyd_va/tl_2020_51063_faces.shp",
    "water": "tiger_floyd_va/tl_2020_51063_areawater.shp",
    "countries": "natural_earth/ne_50m_admin_0_countries.geojson",
    "lakes": "natural_earth/ne_50m_lakes.geojson",
    "rivers": "natural_earth/ne_50m_rivers_lake_centerlines.geojson",
    "places": "natural_earth/ne_50m_populated_places_simple.geojson",
}
JOINS = [
    "edges touches edges",
    "edges within faces",
    "edges covered_by faces",
    "edges intersects water",
    "faces touches faces",
    "water contains faces",
    "faces equals water",
    "edges within-distance:0.001 water",
    "countries touches countries",
    "rivers crosses countries",
    "lakes overlaps countries",
    "places within countries",
    "rivers disjoint lakes",
    "places within-distance:0.5 rivers",
]


def segments(shapes: Any) -> tuple[Any, Any]:
    """The two ends of each segment, and its row."""
    outlines = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    parts, rows = shapely.get_parts(outlines, return_index=True)
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    starts = (part[:-1] == part[1:]).nonzero()[0]
    return np.stack([vertices[starts], vertices[starts + 1]], axis=1), rows[part[starts]]


def straddles(line: Any, ends: Any) -> bool:
    (x0, y0), (x1, y1), *points = ((Fraction(x), Fraction(y)) for x, y in [*line, *ends])
    first, second = ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) for x, y in points)
    return first * second < 0


def crossing(lefts: Any, rights: Any) -> set[tuple[int, int]]:
    """The pairs of rows with segments that cross in the interior of both."""
    (a, a_rows), (b, b_rows) = segments(lefts), segments(rights)
    near = shapely.STRtree(shapely.linestrings(b)).query(shapely.linestrings(a))
    share_an_end = (a[near[0], :, None] == b[near[1], None, :]).all(axis=3).any(axis=(1, 2))
    near = near[:, ~share_an_end]
    return {(int(a_rows[i]), int(b_rows[j])) for i, j in near.T if straddles(a[i], b[j]) and straddles(b[j], a[i])}


layers = {
    name: shapely.from_wkb(pyogrio.raw.read(Path(sys.argv[1], "vectors", file))[2]) for name, file in FILES.items()
}
for join in JOINS:
    left, predicate, right = join.split()
    lefts, rights = layers[left], layers[right]
    tree = shapely.STRtree(rights)
    if predicate == "disjoint":
        found = shapely.disjoint(lefts[:, None], rights[None, :]).nonzero()
    elif predicate == "equals":
        found = tree.query(lefts)
        found = found[:, shapely.equals(lefts[found[0]], rights[found[1]])]
    elif ":" in predicate:
        found = tree.query(lefts, "dwithin", float(predicate.split(":")[1]))
    else:
        found = tree.query(lefts, predicate)
    pairs = set(zip(found[0].tolist(), found[1].tolist(), strict=True))
    is_doubtful = left == "edges" and predicate in ("touches", "within", "covered_by")
    rounded = pairs & crossing(lefts, rights) if is_doubtful else set()
    digest = 0
    for a, b in sorted(pairs - rounded):
        digest = (digest * 1_000_003 + (a << 32 | b)) % 2**64
    print(FILES[left], predicate, FILES[right], len(pairs - rounded), digest, len(rounded))
