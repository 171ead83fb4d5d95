"""The fits and the grouped readings among a model's inputs, as a result reports them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mcprop.model.expressions.tokens import rename_in
from mcprop.quantities.base import Input
from mcprop.quantities.families import special
from mcprop.quantities.fits import FitRecord, name_fits
from mcprop.quantities.groups import Anova, Groups
from mcprop.results.records import Matrix

MOST_RESIDUALS = 1_000


@dataclass(frozen=True)
class FittedParameter:
    """A parameter's `estimate` and standard uncertainty, in `unit`. `u` includes that of any restraint."""

    estimate: float
    u: float
    unit: str | None


@dataclass(frozen=True)
class FitResult:
    """`parameters` are named as in `model`, and `correlation` is in their order. `residuals` is None for very many.

    `residual_sd` is weighted, and in multiples of any stated uncertainty. With those there is `chi_squared`, and the
    `probability` of one so large.
    """

    model: str | None  # None if there is an expression for each point
    parameters: Mapping[str, FittedParameter]
    correlation: Matrix
    points: int
    residual_dof: int
    residual_sd: float
    chi_squared: float | None
    probability: float | None
    unit: str | None  # of y
    is_weighted: bool
    residuals: tuple[float, ...] | None = field(repr=False)


def summarise_fits(inputs: Mapping[str, Input]) -> dict[str, FitResult]:
    return {name: _summarise_fit(fit, labels) for name, (fit, labels) in name_fits(inputs).items()}


def _summarise_fit(fit: FitRecord, labels: Mapping[str, str]) -> FitResult:
    problem, solution, names = fit.problem, fit.solution, fit.rename_parameters(labels)
    covariance = fit.covariance
    u = np.sqrt(np.diag(covariance))
    r = covariance / np.outer(*[np.where(u > 0, u, 1)] * 2) if any(own.u for own in problem.restraints) else solution.r
    chi_squared, dof, model = fit.chi_squared, solution.residual_dof, problem.model
    return FitResult(
        model=rename_in(model, names) if isinstance(model, str) else None,
        parameters={
            names[name]: FittedParameter(fit.value_of(name), float(own), fit.units[name])
            for name, own in zip(fit.parameters, u, strict=True)
        },
        correlation=tuple(map(tuple, r.tolist())),
        points=problem.points.y.size,
        residual_dof=dof,
        residual_sd=solution.residual_sd,
        chi_squared=chi_squared,
        probability=float(special().chdtrc(dof, chi_squared)) if chi_squared is not None and dof else None,
        unit=problem.points.y_unit,
        is_weighted=problem.points.weights is not None,
        residuals=tuple(solution.residuals.tolist()) if solution.residuals.size <= MOST_RESIDUALS else None,
    )


def analyse_groups(inputs: Mapping[str, Input]) -> dict[str, Anova]:
    found: dict[str, Anova] = {}
    for name, quantity in inputs.items():
        parts = {name: quantity} | {f"{name}.{key}": part for key, part in quantity.components.items()}
        found |= {label: part.analyse(quantity.unit) for label, part in parts.items() if isinstance(part, Groups)}
    return found
