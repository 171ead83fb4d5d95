"""Inputs given by data: repeated readings, draws from an earlier run, and frozen SciPy distributions."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mcprop.errors import McpropError, located
from mcprop.quantities import families
from mcprop.quantities.arrays import Array, to_array
from mcprop.quantities.base import Common, Given, Input, variate_of
from mcprop.quantities.families import Family, Variate
from mcprop.quantities.stated import Stated

MAX_VALUES = 10_000_000


def series(what: str, values: ArrayLike, least: int = 2) -> Array:
    """A list of finite numbers."""
    with located(what):
        array = to_array(values)
        if array.ndim != 1 or not least <= array.size <= MAX_VALUES:
            raise McpropError(
                f"{array.size} values of shape {array.shape}", f"Give a list of {least} to {MAX_VALUES:,}."
            )
        if (wrong := np.flatnonzero(~(np.abs(array) < 1e150))).size:
            raise McpropError(f"number {wrong[0] + 1} is {array[wrong[0]]}", "Correct it or take it out.")
    array.flags.writeable = False
    return array


def _mean_and_sd(values: Array) -> tuple[float, float]:
    deviations = values - values[0]  # equal values then have exactly their own mean, and no scatter
    return float(values[0] + deviations.mean()), float(deviations.std(ddof=1))


class Readings(Input):
    """Type A: the mean of repeated readings, a t distribution of scale s/√n with n - 1 dof (JCGM 101 §6.4.9).

    As a component it adds the readings' scatter and leaves the input's value alone.
    """

    forms = ("",)

    def __init__(self, readings: ArrayLike, **common: Unpack[Common]) -> None:
        self.readings = series("readings", readings)
        super().__init__({}, common)

    def __repr__(self) -> str:
        return super().__repr__().replace("(", f"(<{self.readings.size} readings>, ", 1).replace(", )", ")")

    def resolve(self, dims: Any, unit: str | None, reference: Array | None) -> Variate:
        variate = super().resolve(dims, unit, reference)
        return variate if reference is None else replace(variate, origin=0 * variate.u, estimate=0 * variate.u)

    def _variate(self, stated: Stated) -> Variate:
        mean, sd = _mean_and_sd(self.readings)
        dof, scale = stated.get("dof", self.readings.size - 1.0), stated.get("u", sd / self.readings.size**0.5)
        normal = variate_of(families.NORMAL, stated, stated.get("value", mean), scale)
        return replace(normal, dof=dof).as_t(dof, scale)


class Empirical(Input):
    """Resamples `draws`, such as those of an earlier run's output (JCGM 101 §6.5). u is their own scatter."""

    distribution = "empirical"
    forms = ("",)

    def __init__(self, draws: ArrayLike, **common: Unpack[Common]) -> None:
        self.draws = series("draws", draws)
        super().__init__({}, common)

    @cached_property
    def _family(self) -> Family:
        values, counts = np.unique(self.draws, return_counts=True)
        return families.discrete("empirical", values, counts.astype(float))

    def _variate(self, stated: Stated) -> Variate:
        mean, sd = _mean_and_sd(self.draws)
        sd *= (1 - 1 / self.draws.size) ** 0.5
        return variate_of(self._family, stated, stated.get("value", 0), stated.get("u", 1), mean=mean, sd=sd)


def is_frozen_scipy(candidate: object) -> bool:
    return type(candidate).__module__.startswith("scipy.stats") or hasattr(candidate, "ppf")


class SciPy(Input):
    """A frozen `scipy.stats` distribution. It can be given to a model bare; this adds a unit or components.

    One with no mean has its median as the estimate. One with no variance has half its central 68.27 % interval
    as u, which for a t distribution is near the scale.
    """

    distribution = "scipy"
    forms = ("",)

    @np.errstate(all="ignore")
    def __init__(self, frozen: Any, *, dof: Given = None, **common: Unpack[Common]) -> None:
        self.frozen = frozen
        try:
            ends = tuple(float(end) for end in frozen.support())
            self._moments = [float(moment) for moment in frozen.stats("mv")]
            self._central = [float(value) for value in frozen.ppf([0.158655254, 0.5, 0.841344746])]
        except (AttributeError, TypeError, ValueError):
            ends = (np.nan, np.nan)
        if np.isnan(ends).any():
            remedy = "Call it with valid scalar parameters, like scipy.stats.weibull_min(2, scale=3)."
            raise McpropError("this is not a frozen scipy.stats distribution of one variable", remedy)
        super().__init__({"dof": dof}, common)

    @cached_property
    def _family(self) -> Family:
        frozen = self.frozen
        if hasattr(getattr(frozen, "dist", frozen), "pmf"):
            return _discrete_family(frozen)
        return Family("scipy", _continuous_quantile(frozen), frozen.support, tolerance=1e-7)

    def _variate(self, stated: Stated) -> Variate:
        (mean, variance), (below, median, above) = self._moments, self._central
        order = np.inf if np.isfinite(variance) else 2.0 if np.isfinite(mean) else 1.0
        variate = variate_of(
            self._family,
            stated,
            stated.get("value", 0),
            stated.get("u", 1),
            mean=mean if order > 1 else median,
            sd=variance**0.5 if order > 2 else (above - below) / 2,
        )
        return (
            variate if order > 2 else replace(variate, sd=variate.u * np.inf, tail_index=np.full_like(variate.u, order))
        )


def _continuous_quantile(frozen: Any) -> Callable[..., Array]:
    """Where SciPy has no formula it searches for each quantile, for minutes in all; inverting the density is quick."""
    import scipy.stats.sampling

    parent = type(getattr(frozen, "dist", frozen))
    if getattr(parent, "_ppf", None) is getattr(scipy.stats.rv_continuous, "_ppf", False):
        periodic = parent is type(scipy.stats.vonmises)  # its density repeats for ever
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(RuntimeError, ValueError):
            inverse = scipy.stats.sampling.NumericalInversePolynomial(
                frozen,
                center=frozen.median(),
                domain=frozen.ppf([1e-14, 1 - 1e-14]) if periodic else frozen.support(),
                u_resolution=1e-12,
            )
            checks = np.array([1e-4, 0.1, 0.5, 0.9, 1 - 1e-4])
            if np.allclose(frozen.cdf(inverse.ppf(checks)), checks, rtol=0, atol=1e-8):  # it can miss a second mode
                return lambda z: np.asarray(inverse.ppf(families.special().ndtr(z)))
    return families.two_sided(frozen.ppf, frozen.isf)


def _discrete_family(frozen: Any) -> Family:
    parent = getattr(frozen, "dist", frozen)
    if hasattr(parent, "xk"):
        return families.discrete("scipy", parent.xk + (frozen.support()[0] - parent.xk.min()) * 1.0, parent.pk)
    centre, reach = float(frozen.median()), 64
    while 2 * reach <= MAX_VALUES:
        values = centre + np.arange(-reach, reach + 1.0)
        weights = frozen.pmf(values)
        if weights[:8].sum() + weights[-8:].sum() < 1e-18 and weights.sum() > 1 - 1e-9:
            break
        reach *= 4
    if weights.sum() < 1 - 1e-9:
        raise McpropError(f"the distribution takes over {MAX_VALUES:,} values", "Use a continuous one in its place.")
    return families.discrete("scipy", values[weights > 0], weights[weights > 0])
