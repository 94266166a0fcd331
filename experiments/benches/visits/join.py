"""The crossings of fences by shapely and NumPy, in two ways. Run by main.rs.

Both start from arrays of fixes and an array of polygons in memory, prepare the polygons, are
vectorised throughout, and use as many threads as tilelab (shapely and NumPy release the lock).
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# Gives pairs of a fix and a polygon whose box holds it.
Candidates = Callable[[Array, Array, shapely.STRtree, Array], tuple[Array, Array]]

# Temporary arrays for this many fixes stay in the processor's caches.
BATCH = 1 << 16


@dataclass
class Fixes:
    """Sorted by object and time."""

    objects: Array
    times: Array
    x: Array
    y: Array


def by_points(x: Array, y: Array, tree: shapely.STRtree, _: Array) -> tuple[Array, Array]:
    """The usual way: the tree is asked about each fix."""
    fix, polygon = tree.query(shapely.points(x, y))
    return fix, polygon


def by_chunks(length: int, x: Array, y: Array, tree: shapely.STRtree, boxes: Array) -> tuple[Array, Array]:
    """PISTON's own filter: the tree is asked about the box of each run of fixes."""
    x, y = (np.pad(v, (0, -len(v) % length), constant_values=np.nan) for v in (x, y))
    x, y = x.reshape(-1, length), y.reshape(-1, length)
    # Reducing along the long axis is several times as fast.
    columns = [np.ascontiguousarray(v.T) for v in (x, y)]
    corners = np.stack([end.reduce(v) for end in (np.fmin, np.fmax) for v in columns], axis=1)
    # A diagonal has the same box, and is quicker to make than a rectangle.
    chunk, polygon = tree.query(shapely.linestrings(corners.reshape(-1, 2, 2)))
    left, bottom, right, top = boxes[polygon].T[:, :, None]
    x, y = x[chunk], y[chunk]
    hits = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
    pair = hits // length
    return (chunk[pair] - pair) * length + hits, polygon[pair]


def crossings(fixes: Fixes, polygons: Array, candidates: Candidates, threads: int) -> Array:
    """A row of object, polygon, first and last time for each visit that enters and leaves."""
    count = len(fixes.x)
    tree, boxes = shapely.STRtree(polygons), shapely.bounds(polygons)

    def keys(start: int) -> Array:
        batch = slice(start, start + BATCH)
        fix, polygon = candidates(fixes.x[batch], fixes.y[batch], tree, boxes)
        packed: Array = polygon << 32 | (fix + start)
        return packed

    def refine(own: Array) -> Array:
        fix = own & 0xFFFFFFFF
        inside: Array = own[shapely.intersects_xy(polygons[own >> 32], fixes.x[fix], fixes.y[fix])]
        return inside

    with ThreadPoolExecutor(threads) as pool:
        pairs = np.sort(np.concatenate(list(pool.map(keys, range(0, count, BATCH)))))
        shapely.prepare(polygons)
        # A prepared polygon is not safe to share, so each belongs to one task.
        cuts = np.searchsorted(pairs, pairs[:: len(pairs) // (16 * threads) + 1] >> 32 << 32)
        inside = np.concatenate(list(pool.map(refine, np.split(pairs, cuts))))

    fix = inside & 0xFFFFFFFF
    owner = fixes.objects[fix]
    breaks = np.flatnonzero((np.diff(inside) != 1) | (np.diff(owner) != 0))
    starts, ends = np.append(0, breaks + 1), np.append(breaks, len(inside) - 1)
    first, last, owner, polygon = fix[starts], fix[ends], owner[starts], inside[starts] >> 32
    enters = (first > 0) & (fixes.objects[first - 1] == owner)
    leaves = (last + 1 < count) & (fixes.objects[(last + 1) % count] == owner)
    rows = np.stack([owner, polygon, fixes.times[first], fixes.times[last]], axis=1)
    rows = rows[enters & leaves]
    ordered: Array = rows[np.argsort(rows[:, 0], kind="stable")]
    return ordered


def main(folder: Path, threads: int, runs: int) -> None:
    objects, times, rings, shells = (
        np.fromfile(folder / name, np.int64) for name in ("objects", "times", "rings", "shells")
    )
    x, y = np.fromfile(folder / "positions").reshape(-1, 2).T.copy()
    vertices = np.fromfile(folder / "vertices").reshape(-1, 2)
    fixes = Fixes(objects, times, x, y)

    def run(candidates: Candidates, workers: int) -> tuple[float, Array]:
        # New polygons, so that none is prepared already.
        polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, vertices, (rings, shells))
        start = time.perf_counter()
        found = crossings(fixes, polygons, candidates, workers)
        return time.perf_counter() - start, found

    ways: dict[str, list[Candidates]] = {
        "shapely, STRtree on each fix": [by_points],
        "shapely, STRtree on boxes of chunks": [partial(by_chunks, n) for n in (16, 32, 64)],
    }
    results = []
    for number, (name, forms) in enumerate(ways.items()):
        settings = [(form, workers) for form in forms for workers in {1, threads}]
        best = min(settings, key=lambda setting: run(*setting)[0])
        timed = [run(*best) for _ in range(runs)]
        timed[0][1].tofile(folder / f"visits{number}")
        results.append((name, statistics.median(seconds for seconds, _ in timed)))
    print(json.dumps(results))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
