"""scipy's side of the benchmark: label.py IMAGE.npy THRESHOLD RUNS.

Prints, for each way to sum, its name, median seconds, number of objects and total of their sums.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

Array = Any


def sum_labels(image: Array, bright: Array, labels: Array, count: int) -> Array:
    return ndimage.sum_labels(image, labels, np.arange(1, count + 1))


def bincount_of_bright_pixels(image: Array, bright: Array, labels: Array, count: int) -> Array:
    return np.bincount(labels[bright], image[bright], count + 1)[1:]


def measure(add_up: Callable[..., Array], image: Array, threshold: int, runs: int) -> tuple[str, float, int, float]:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        bright = image > threshold
        labels, count = ndimage.label(bright, np.ones((3, 3)))
        sums = add_up(image, bright, labels, count)
        times.append(time.perf_counter() - start)
    return f"scipy label + {add_up.__name__}", statistics.median(times), count, float(sums.sum())


if __name__ == "__main__":
    image = np.load(sys.argv[1]).squeeze()
    threshold, runs = int(sys.argv[2]), int(sys.argv[3])
    ways = [sum_labels, bincount_of_bright_pixels]
    print(json.dumps([measure(way, image, threshold, runs) for way in ways]))
