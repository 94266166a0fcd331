"""Prints the lines of `shapely_pairs.txt`: `shapely_pairs.py DATA_FOLDER`."""

import sys
from pathlib import Path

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
    digest = 0
    for a, b in sorted(pairs):
        digest = (digest * 1_000_003 + (a << 32 | b)) % 2**64
    print(FILES[left], predicate, FILES[right], len(pairs), digest)
