"""Reduce trials to sums, a histogram and tail bins, none of which grows with the number of trials.

A frame is one row of numbers for an output, laid out by the constants below. A tail's bins lie about an anchor
near the interval's endpoint: equal within one width of it, and growing geometrically beyond. Each bin keeps its
count and its least and greatest value, which are therefore exact order statistics.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mcprop.engine.kernels.compiled import generator, kernel
from mcprop.engine.kernels.elementary import ONE_BITS, ROUNDER
from mcprop.engine.kernels.vector import (
    BLOCK,
    LANES,
    WORD,
    Variable,
    Vec,
    append_where,
    broadcast,
    clamp,
    counted,
    fma,
    load,
    select,
    store,
    strides,
)

# Frame: the sums are of (y - CENTRE) × GAIN; a tail is (CUT, ANCHOR, 1/width) and takes the values beyond its cut.
CENTRE, GAIN, HISTOGRAM_START, HISTOGRAM_GAIN, LOW_TAIL, HIGH_TAIL = 0, 1, 2, 3, 4, 7
FRAME_SIZE = 10
POWERS = 4
HISTOGRAM_BINS = 100  # and one more at each end for what lies outside
_FINE_BITS, _FINE_BINS, _COARSENING = 10, 2048, 5
_COPIES = 4
_SIDE_BINS = _FINE_BINS + 512
TAIL_BINS = 2 * _SIDE_BINS


def _entries(builder: Any, array: Any, start: int, count: int) -> list[Vec]:
    return [broadcast(builder, builder.load(builder.gep(array, [WORD(start + i)]))) for i in range(count)]


def _add_to(array: Any, position: int, total: Variable) -> None:
    lanes = total.get()
    builder, parts = lanes.builder, [lanes.lane(i) for i in range(LANES)]
    while len(parts) > 1:
        parts = [builder.fadd(a, b) for a, b in zip(parts[: len(parts) // 2], parts[len(parts) // 2 :], strict=True)]
    address = builder.gep(array, [WORD(position)])
    builder.store(builder.fadd(builder.load(address), parts[0]), address)


def _deviation(builder: Any, values: Any, index: Any, count: Any, centre: Vec, gain: Vec) -> Vec:
    return select(counted(builder, index, count), (load(builder, values, index) - centre) * gain, 0)


def _emit_powers(builder: Any, values: Any, count: Any, frame: Any, sums: Any) -> None:
    centre, gain = _entries(builder, frame, CENTRE, 2)
    totals = [Variable(centre.like(0)) for _ in range(POWERS)]
    with strides(builder, count) as i:
        d = _deviation(builder, values, i, count, centre, gain)
        square = d * d
        for total, (a, b) in zip(totals, ((d, d.like(1)), (d, d), (square, d), (square, square)), strict=True):
            total.set(fma(a, b, total.get()))
    for position, total in enumerate(totals):
        _add_to(sums, position, total)


def _emit_product(builder: Any, first: Any, second: Any, count: Any, frame: Any, other: Any, sums: Any) -> None:
    frames = _entries(builder, frame, CENTRE, 2), _entries(builder, other, CENTRE, 2)
    total = Variable(frames[0][0].like(0))
    with strides(builder, count) as i:
        a, b = (_deviation(builder, v, i, count, *f) for v, f in zip((first, second), frames, strict=True))
        total.set(fma(a, b, total.get()))
    _add_to(sums, 0, total)


def _emit_places(builder: Any, values: Any, count: Any, frame: Any, places: Any, outliers: Any) -> Any:
    """Find each value's histogram bin, and copy out those that lie in a tail. Gives how many do."""
    start, gain = _entries(builder, frame, HISTOGRAM_START, 2)
    low, high = (_entries(builder, frame, tail, 1)[0] for tail in (LOW_TAIL, HIGH_TAIL))
    found = cgutils.alloca_once_value(builder, WORD(0))
    with strides(builder, count) as i:
        y = load(builder, values, i)
        position = clamp(fma(y - start, gain, 0.5), 0, HISTOGRAM_BINS + 1)
        store((position + ROUNDER).bits() & 0xFF, places, i)
        in_tail = ((y <= low) | (y >= high)) & counted(builder, i, count)
        builder.store(append_where(in_tail, y, outliers, builder.load(found)), found)
    return builder.load(found)


def _emit_tail_bins(builder: Any, values: Any, count: Any, frame: Any, places: Any) -> None:
    low, high = (_entries(builder, frame, tail, 3) for tail in (LOW_TAIL, HIGH_TAIL))
    with strides(builder, count) as i:
        y = load(builder, values, i)
        is_low = y <= low[0]
        d = (y - select(is_low, low[1], high[1])) * select(is_low, low[2], high[2])
        # The bits of a double are a monotonic, piecewise linear logarithm.
        step = ((abs(d) + 1).bits() - ONE_BITS) >> (52 - _FINE_BITS)
        step = select(step < _FINE_BINS, step, ((step - _FINE_BINS) >> _COARSENING) + _FINE_BINS)
        step = clamp(select(d > 0, step + 1, step), 0, _SIDE_BINS - 1)  # a point mass at the anchor is alone
        place = select(d < 0, (_SIDE_BINS - 1) - step, _SIDE_BINS + step)
        store(select(is_low, place, place + TAIL_BINS), places, i)


def _vector_pass(emit: Any) -> Any:
    return intrinsic(lambda _, y, n, frame, out: (types.void(y, types.int64, frame, out), generator(emit)))


_powers, _tail_bins = _vector_pass(_emit_powers), _vector_pass(_emit_tail_bins)
_places = intrinsic(lambda _, y, n, f, out, rest: (types.int64(y, n, f, out, rest), generator(_emit_places)))
_product = intrinsic(lambda _, x, y, n, f, g, out: (types.void(x, y, n, f, g, out), generator(_emit_product)))


@kernel("void(f8[:, :, ::1], i8, f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1])")
def add_sums(rows: Any, count: int, frames: Any, powers: Any, products: Any) -> None:
    """Add the first `count` trials of `rows[cell, output]` to the sums; to the products too, if they have room."""
    for cell in range(rows.shape[0]):
        for i in range(powers.shape[1]):
            _powers(rows[cell, i], count, frames[cell, i], powers[cell, i])
            for j in range(i if products.shape[1] else 0):
                _product(rows[cell, i], rows[cell, j], count, frames[cell, i], frames[cell, j], products[cell, i, j:])


@kernel("void(f8[::1], i8, f8[::1], i8[::1], f8[:, ::1])")
def add_counts(values: Any, count: int, frame: Any, histogram: Any, bins: Any) -> None:
    """Add `count` finite values to the histogram and to `bins[bin] = (count, least, greatest)`."""
    places = np.empty(BLOCK + LANES, np.uint64)
    outliers = np.empty(BLOCK + LANES)
    copies = np.zeros((_COPIES, 128), np.int64)  # so that neighbouring trials do not wait for each other's bin
    for start in range(0, count, BLOCK):
        size = min(BLOCK, count - start)
        found = _places(values[start:], size, frame, places, outliers)
        for i in range(size // _COPIES):
            for copy in range(_COPIES):
                copies[copy, places[i * _COPIES + copy]] += 1
        for i in range(size - size % _COPIES, size):
            histogram[places[i]] += 1
        _tail_bins(outliers, found, frame, places)
        for i in range(found):
            place, y = places[i], outliers[i]
            least, greatest = bins[place, 1], bins[place, 2]
            bins[place, 0] += 1.0
            bins[place, 1] = y if y < least else least
            bins[place, 2] = y if y > greatest else greatest
    for copy in range(_COPIES):
        for i in range(len(histogram)):
            histogram[i] += copies[copy, i]


@kernel("void(f8[:, ::1], f8[:, ::1])")
def merge_bins(bins: Any, more: Any) -> None:
    for i in range(bins.shape[0]):
        bins[i, 0] += more[i, 0]
        bins[i, 1] = more[i, 1] if more[i, 1] < bins[i, 1] else bins[i, 1]
        bins[i, 2] = more[i, 2] if more[i, 2] > bins[i, 2] else bins[i, 2]
