"""Polynomial coefficients, made from Taylor series in exact arithmetic so that every machine has the same ones."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from fractions import Fraction

_TAYLOR_TERMS = 16


def _economised(term: Callable[[int], Fraction], low: Fraction, high: Fraction, count: int) -> list[float]:
    """Trade the highest powers for lower ones by Chebyshev polynomials, which spreads the error over the range."""
    centre, step, zero = (low + high) / 2, ((high - low) / 4) ** 2, Fraction(0)
    monic = [[Fraction(1)], [-centre, Fraction(1)]]
    for n in range(2, _TAYLOR_TERMS):
        last, earlier = monic[-1], [c * step * (2 if n == 2 else 1) for c in monic[-2]]
        monic.append(
            [a - centre * b - c for a, b, c in zip([zero, *last], [*last, zero], [*earlier, zero, zero], strict=True)]
        )
    series = [term(n) for n in range(_TAYLOR_TERMS)]
    while len(series) > count:
        series = [a - series[-1] * b for a, b in zip(series[:-1], monic[len(series) - 1], strict=False)]
    return [float(coefficient) for coefficient in series]


@functools.cache
def exp_excess() -> list[float]:
    """(e^r - 1 - r)/r² in r, for |r| <= ln(2)/2."""
    return _economised(lambda n: Fraction(1, math.factorial(n + 2)), Fraction("-0.3466"), Fraction("0.3466"), 10)


@functools.cache
def atanh_excess(first: int = 3) -> list[float]:
    """2 atanh s from the term in s^first on, over that power, in s², for |s| <= 3 - 2√2."""
    return _economised(lambda n: Fraction(2, 2 * n + first), Fraction(0), Fraction("0.02944"), 7 if first == 3 else 8)


@functools.cache
def trigonometric_excess(first: int, count: int, reach: float = math.pi / 4) -> list[float]:
    """The sine (`first` is 3) or cosine (2) from the term in r^first on, over that power, in r²."""

    def term(n: int) -> Fraction:
        return Fraction((-1) ** (n + 1), math.factorial(2 * n + first))

    return _economised(term, Fraction(0), Fraction(reach) ** 2, count)
