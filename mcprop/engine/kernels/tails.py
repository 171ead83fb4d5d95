"""Sort only the two ends of a sample, which is all that a coverage interval reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from mcprop.engine.kernels.compiled import kernel

_SHORT = 12  # insertion sort is quicker below this


@kernel("void(f8[:, ::1], i8, i8)")
def sort_ends(samples: Any, count: int, depth: int) -> None:
    """Put the `depth` least and greatest of each row's first `count` values in order, in place.

    A quicksort that leaves the middle alone. Its partition has no branch, since a comparison of random values
    cannot be predicted.
    """
    pending = np.empty((128, 2), np.int64)
    one = np.uint64(1)
    for row in range(samples.shape[0]):
        y = samples[row]
        pending[0, 0], pending[0, 1] = 0, count
        top = 1
        while top:
            top -= 1
            start, stop = pending[top, 0], pending[top, 1]
            size = stop - start
            if start >= depth and stop <= count - depth:
                continue
            if size <= _SHORT:
                for i in range(start + 1, stop):
                    value, j = y[i], i
                    while j > start and y[j - 1] > value:
                        y[j] = y[j - 1]
                        j -= 1
                    y[j] = value
                continue
            a, b, c = y[start + size // 4], y[start + size // 2], y[stop - 1 - size // 4]
            pivot = max(min(a, b), min(max(a, b), c))
            wanted = depth - start if start < depth else stop - (count - depth)
            if size > 4 * wanted and size > 256:  # aim just past the part that is wanted
                step = size // 32
                for i in range(32):
                    value, j = y[start + i * step], i
                    while j > 0 and y[start + (j - 1) * step] > value:
                        y[start + j * step] = y[start + (j - 1) * step]
                        j -= 1
                    y[start + j * step] = value
                rank = 32 * wanted // size + 2
                pivot = y[start + (rank if start < depth else 31 - rank) * step]
            below = np.uint64(start)
            for k in range(np.uint64(start), np.uint64(stop)):
                value = y[k]
                y[k] = y[below]
                y[below] = value
                below += one * np.uint64(value < pivot)
            split = resume = np.int64(below)
            if split == start:  # the pivot is the least value: set its equals aside, so that ties make progress
                for i in range(start, stop):
                    if not y[i] > pivot:
                        y[i], y[resume] = y[resume], y[i]
                        resume += 1
            first = int(split - start < stop - resume)  # the smaller part goes on top, which bounds the stack
            pending[top + first, 0], pending[top + first, 1] = start, split
            pending[top + 1 - first, 0], pending[top + 1 - first, 1] = resume, stop
            top += 2
