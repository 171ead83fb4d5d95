"""The whole `Result` of the single numbers among array outputs, as their Dataset carries it.

It is text in an attribute, so that it goes wherever the Dataset goes: through a selection, a pickle or `to_netcdf`.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mcprop.errors import McpropError
from mcprop.model.model import Model
from mcprop.model.plans.lowering import output_dims, plans_of
from mcprop.model.plans.plan import Plan
from mcprop.results.propagation import Result
from mcprop.results.records import from_json, plain

if TYPE_CHECKING:
    import xarray as xr

SCALARS = "scalars"  # the attribute, and the key in a command's JSON
GRID_TRIALS = 200_000  # for array outputs, unless the command line or the page is given a number
_MODEL = "mcprop_model"


@dataclass(frozen=True)
class _HeldModel:
    """In the Dataset's `encoding`, which no file gets. Nor does a pickle get the model, which may hold a lambda."""

    model: Model | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return dict, ()

    def __deepcopy__(self, _: object) -> _HeldModel:
        return self


def scalar_result(result: xr.Dataset | Result) -> Result:
    """The `Result` of the outputs that are single numbers, from the Dataset of a model that has array outputs too.

    It has their whole budgets, histograms, reasons and correlations, from the Dataset's own trials: nothing is run.
    A `Result` is returned as it is, so this takes whatever `propagate` returned.
    """
    if isinstance(result, Result):
        return result
    if not hasattr(result, "data_vars"):
        raise McpropError(f"a {type(result).__name__} is not the result of a run", "Give what propagate returned.")
    if SCALARS not in result.attrs:
        raise McpropError(
            "this Dataset holds no budget of an output that is a single number",
            "Run propagate on a model that has one, such as a mean. For one point of a sweep, run model.replace(...).",
        )
    if (found := find_scalars(result)) is None:
        raise McpropError(
            "the Dataset's single numbers are no longer those of its run",
            "Give it as propagate returned it, before it was joined to another or its variables were changed.",
        )
    return found


def find_scalars(dataset: xr.Dataset, model: Model | None = None) -> Result | None:
    """None if there are none, or if they are stale: xarray keeps attributes through `concat` and arithmetic."""
    try:
        result = from_json(Result, json.loads(dataset.attrs[SCALARS]))
        if not all(_has_same_figures(dataset, result, name) for name in result.outputs):
            return None
    except (KeyError, TypeError, ValueError):
        return None
    held = dataset.encoding.get(_MODEL)
    return replace(result, model=(held.model if isinstance(held, _HeldModel) else None) or model)


def _has_same_figures(dataset: xr.Dataset, result: Result, name: str) -> bool:
    gum, (low, high) = result[name].gum, getattr(result[name].monte_carlo, result.interval)
    figures = {"gum_u": gum.u, "gum_expanded": gum.expanded, "mc_low": low, "mc_high": high}
    return all(
        np.array_equal(dataset[f"{name}_{key}"].values, value) for key, value in figures.items() if value is not None
    )


def attach_scalars(dataset: xr.Dataset, result: Result) -> None:
    dataset.attrs[SCALARS] = json.dumps(plain(result), separators=(",", ":"))
    attach_model(dataset, result.model)


def attach_model(dataset: xr.Dataset, model: Model | None) -> None:
    """For the `Result` of its scalars, which needs the model to draw its trials again."""
    if SCALARS in dataset.attrs:
        dataset.encoding[_MODEL] = _HeldModel(model)


def list_scalar_outputs(model: Model) -> list[str]:
    return [name for name, dims in output_dims(model).items() if not dims]


def plan_of_scalars(model: Model, *, sample_dof: bool = False) -> Plan:
    """The plan behind a `Result`: that of the outputs that are single numbers, whatever others the model has."""
    for plan in plans_of(model):
        if not plan.dims:
            return plan.with_dof_sampled if sample_dof else plan
    raise McpropError("no output of the model is a single number", "Add one, such as a mean.")
