"""Direct samplers of the standard forms in `quantities.families`, by family name.

Each takes a stream and the family's shape parameter, and returns one or two independent draws a lane. A family
with no entry here is drawn through a table of its quantile function.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from mcprop.engine.kernels.elementary import ONE_BITS, ROUNDER, exp, expm1_capped, log_ordinary, quarter_sincos
from mcprop.engine.kernels.generator import Stream
from mcprop.engine.kernels.vector import SIGN, Variable, Vec, clamp, fma, gather, polynomial, select, sqrt, while_any

TABLE_REACH = 8.0  # tables span normal scores of ±8; less than 1e-15 of the probability lies beyond each end
TABLE_CELLS = 1024
PIECE_SIZE = 5  # left edge and four coefficients


def _direction(stream: Stream) -> tuple[Vec, Vec]:
    """A uniform point on the unit circle: an angle within ±π/4, then spare bits to reflect it into any quadrant."""
    word = stream.word()
    sine, cosine = quarter_sincos((((word >> 12) | ONE_BITS).from_bits() - 1.5) * (math.pi / 2))
    cosine = (cosine.bits() ^ ((word << 52) & SIGN)).from_bits()
    swapped = (word << 53) < 0
    return select(swapped, sine, cosine), select(swapped, cosine, sine)


def _symmetric(stream: Stream) -> Vec:
    return fma(stream.uniform(), 2.0, -1.0)


def _normal(stream: Stream, _: Vec) -> list[Vec]:
    """Box-Muller (JCGM 101 C.4)."""
    radius = sqrt(log_ordinary(stream.uniform()) * -2.0)
    return [radius * coordinate for coordinate in _direction(stream)]


def _t(stream: Stream, dof: Vec) -> list[Vec]:
    """Bailey's polar method (Math. Comp. 62, 1994). The sine would not be independent of the cosine."""
    radius = sqrt(dof * expm1_capped(log_ordinary(stream.uniform()) * (-2 / dof)))
    return [radius * _direction(stream)[0]]


def _triangular(stream: Stream, mode: Vec) -> list[Vec]:
    """On (0, 1): a weighted mean of the smaller and the larger of two uniform draws (Stein and Keblis, 2009)."""
    a, b = stream.uniform(), stream.uniform()
    return [fma(abs(a - b), mode, select(a < b, a, b))]


def _trapezoid(stream: Stream, beta: Vec) -> list[Vec]:
    """JCGM 101 §6.4.4.4."""
    return [fma(_symmetric(stream), (1 + beta) * 0.5, _symmetric(stream) * ((1 - beta) * 0.5))]


def _curvilinear_trapezoid(stream: Stream, inexactness: Vec) -> list[Vec]:
    """JCGM 101 §6.4.3.4."""
    return [fma(_symmetric(stream), inexactness, 1.0) * _symmetric(stream)]


SAMPLERS: dict[str, Callable[[Stream, Vec], list[Vec]]] = {
    "normal": _normal,
    "t": _t,
    "rectangular": lambda stream, _: [_symmetric(stream)],
    "triangular": _triangular,
    "trapezoid": _trapezoid,
    "curvilinear_trapezoid": _curvilinear_trapezoid,
    "arcsine": lambda stream, _: [_direction(stream)[0]],
    "exponential": lambda stream, _: [-log_ordinary(stream.uniform())],
    "lognormal": lambda stream, sigma: [exp(z * sigma) for z in _normal(stream, sigma)],
}


def _whole(x: Vec) -> Vec:
    """The word that holds x rounded down."""
    return (x.intrinsic("floor") + ROUNDER).bits() & 0xFFFF_FFFF_FFFF


def look_up(tables: Any, score: Vec, start: Vec) -> Vec:
    """Evaluate the table that begins at `start` at a normal score. `engine.tables` gives the layout."""
    header = _whole(start)
    z = clamp(select(score.is_nan(), 0, score), -TABLE_REACH, TABLE_REACH)
    guide = header + 2 + _whole((z + TABLE_REACH) * (TABLE_CELLS / (2 * TABLE_REACH)))
    pieces = header + (2 + TABLE_CELLS + 2)
    first, last = Variable(gather(tables, guide).bits()), Variable(gather(tables, guide + 1).bits())
    with while_any(z.builder, lambda: first.get() < last.get()):
        middle = (first.get() + last.get() + 1) >> 1
        beyond = (gather(tables, pieces + middle * PIECE_SIZE) <= z) | first.get().equals(last.get())
        first.set(select(beyond, middle, first.get()))
        last.set(select(beyond, last.get(), middle - 1))
    edge, *coefficients = (gather(tables, pieces + first.get() * PIECE_SIZE + i) for i in range(PIECE_SIZE))
    return clamp(polynomial(z - edge, coefficients), gather(tables, header), gather(tables, header + 1))
