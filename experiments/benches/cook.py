"""scipy's side of cook.rs: cook.py IMAGE.npy THRESHOLD RUNS.

Prints, for each way to sum, its name, median seconds, number of objects and total of their sums.
"""

import json
import statistics
import sys
import time

import numpy as np
from scipy import ndimage


def sum_labels(image, bright, labels, count):
    return ndimage.sum_labels(image, labels, np.arange(1, count + 1))


def bincount_of_bright_pixels(image, bright, labels, count):
    return np.bincount(labels[bright], image[bright], count + 1)[1:]


def measure(add_up, image, threshold, runs):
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
