"""The cube and the queries that every contestant gets."""

import numpy as np
from stores import Array, Box, Shape

SHAPE = (128, 512, 1024)
CHUNKS = (16, 64, 64)
MAP, SERIES, BOX = (1, 512, 1024), (128, 1, 1), (24, 100, 100)


def make_cube() -> Array:
    """256 MiB of float32 temperatures: slow waves and noise, in an instrument's steps of 1/16."""
    time, row, column = np.indices(SHAPE, dtype="f4", sparse=True)
    kelvin = np.random.default_rng(1).normal(0, 0.3, SHAPE).astype("f4")
    kelvin += 280 + 20 * np.cos(row / 90)
    kelvin += 6 * np.sin(column / 70 + time / 9)
    return np.rint(kelvin * 16) / 16


def random_boxes(extents: Shape, count: int, seed: int) -> list[Box]:
    corners = np.random.default_rng(seed).integers(0, np.subtract(SHAPE, extents) + 1, (count, len(SHAPE)))
    return [tuple(slice(at, at + n) for at, n in zip(corner, extents, strict=True)) for corner in corners.tolist()]
