"""The Gaussian copula that gives non-normal draws the Pearson r that was stated, keeping their distributions.

With each quantile function expanded in Hermite polynomials of the normal score, the Pearson r of a copula
parameter ρ is Σ a_k b_k ρ^k (Mehler's formula), which rises with ρ.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from mcprop.errors import McpropError
from mcprop.quantities.arrays import Array
from mcprop.quantities.families import NORMAL, Family

Form = tuple[Family, tuple[float, ...]]

_SCORES = np.linspace(-8, 8, 8001)
_TERMS = 120


@functools.cache
def _basis() -> Array:
    """Rows that turn values at the scores into coefficients of the orthonormal Hermite polynomials."""
    density = np.exp(-(_SCORES**2) / 2)
    rows = [density / density.sum(), _SCORES * density / density.sum()]
    for k in range(1, _TERMS):
        rows.append((_SCORES * rows[k] - k**0.5 * rows[k - 1]) / (k + 1) ** 0.5)
    return np.array(rows)


@functools.lru_cache(maxsize=256)
def _expansion(form: Form) -> tuple[Array, Array]:
    """The standardised quantiles, and their Hermite coefficients."""
    weights = _basis()[0]
    with np.errstate(all="ignore"):
        values = form[0].quantile(_SCORES, *form[1])
    known = np.isfinite(values)
    values = np.interp(_SCORES, _SCORES[known], values[known])
    values = values - np.sum(weights * values)
    values /= np.sqrt(np.sum(weights * values**2)) or 1
    return values, np.sum(_basis()[1:] * values, axis=1)


def copula_parameter(first: Form, second: Form, r: float) -> float:
    if r == 0 or first[0] is second[0] is NORMAL:
        return r
    (x, a), (y, b) = _expansion(first), _expansion(second)
    least, most = (float(np.sum(_basis()[0] * x * other)) for other in (y[::-1], y))
    if not least - 1e-9 <= r <= most + 1e-9:
        raise McpropError(
            f"no quantities with these distributions have r = {r:g}",
            f"It can be at least {least:.4f} and at most {most:.4f}. Correct r or the distributions.",
        )
    limit = most if r > 0 else least
    if abs(r - limit) <= 1e-9:
        return float(np.sign(r))
    # What the series leaves out matters only near ρ = ±1: one more term makes it exact there.
    series = np.concatenate([[0], a * b * np.sign(r) ** np.arange(1, _TERMS + 1)])
    series = np.append(series, limit - series.sum())
    rho = _bisected(lambda rho: np.sum(series * rho ** np.arange(series.size)), r)
    if abs(series[-1]) * rho**_TERMS > 1e-7:  # steps need more terms than there are
        rho = _bisected(lambda rho: _by_smoothing(x, y if r > 0 else y[::-1], rho), r)
    return float(np.sign(r)) * rho


def _bisected(r_of: Callable[[float], float], r: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if abs(r_of(middle)) < abs(r) else (low, middle)
    return low


def _by_smoothing(x: Array, y: Array, rho: float) -> float:
    """E[x(Z) y(ρ Z + √(1 - ρ²) W)], with the mean over W as a convolution."""
    sigma = (1 - rho**2) ** 0.5 / (_SCORES[1] - _SCORES[0])
    kernel = np.exp(-((np.arange(-int(6 * sigma), int(6 * sigma) + 1) / sigma) ** 2) / 2)
    smooth = np.convolve(np.pad(y, len(kernel) // 2, "edge"), kernel / kernel.sum(), "valid")
    return float(np.sum(_basis()[0] * x * np.interp(rho * _SCORES, _SCORES, smooth)))
