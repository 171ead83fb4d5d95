"""A model as the data of a model file, which reads back as the same model."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from mcprop.errors import McpropError
from mcprop.io.model_file import FORMAT_VERSION
from mcprop.model.model import Model
from mcprop.quantities.base import Input
from mcprop.quantities.joint import with_fits
from mcprop.quantities.samples import Empirical, Readings, SciPy
from mcprop.quantities.sources import axis_names
from mcprop.quantities.stated import Amount


def document_of(model: Model) -> dict[str, Any]:
    """Readings from files are written out, and a fit becomes its parameters. A Python function has no outputs here."""
    outputs = {name: _stated(output) for name, output in model._stated.items()}
    coordinates = {dim: labels.tolist() for dim, labels in model._grid.coordinates.items()}
    document = {
        "version": FORMAT_VERSION,
        **{key: getattr(model, key) for key in ("title", "description", "coverage", "k")},
        "outputs": {name: o["expression"] if list(o) == ["expression"] else o for name, o in outputs.items()},
        "inputs": {name: _input(model, name, quantity) for name, quantity in model.inputs.items()},
        "correlations": [_stated(statement) for statement in (*model.correlations, *with_fits(model.inputs))],
        "coordinates": {
            dim: [x if isinstance(x, int | float) else str(x) for x in xs] for dim, xs in coordinates.items()
        },
    }
    return {key: value for key, value in document.items() if value}


def _stated(record: Any) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    kept = {key: value for key, value in values.items() if value is not None and value is not False and value != ""}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in kept.items()}


def _input(model: Model, name: str, quantity: Input) -> dict[str, Any]:
    dims = [dim for dim in model._grid.sizes if any(dim in a.number.dims for a in quantity.amounts.values())]
    table = {
        "description": quantity.description or None,
        "unit": quantity.unit,
        "distribution": quantity.distribution,
        "dims": [axis_names(model._grid)[dim] for dim in dims] or None,
        **{key: _amount(model, amount, dims) for key, amount in quantity.amounts.items()},
        "readings": quantity.readings.tolist() if isinstance(quantity, Readings) else None,
        "draws": quantity.draws.tolist() if isinstance(quantity, Empirical) else None,
        "frozen": _frozen(name, quantity.frozen) if isinstance(quantity, SciPy) else None,
        "shared": quantity.shared,
        "independent": quantity.independent,
        "components": [{"name": k, **_input(model, f"{name}.{k}", c)} for k, c in quantity.components.items()] or None,
    }
    return {
        key: list(value) if isinstance(value, tuple) else value for key, value in table.items() if value is not None
    }


def _amount(model: Model, amount: Amount, dims: list[str]) -> Any:
    if not amount.number.dims:
        number = float(amount.number.values)
        return f"{number!r} {amount.unit}{' of value' * amount.of_value}" if amount.unit else number
    values = np.broadcast_to(amount.number.along(dims), [model._grid.sizes[dim] for dim in dims]).tolist()
    if not amount.unit:
        return values
    return {"values": values, "unit": amount.unit + " of value" * amount.of_value}


def _frozen(name: str, frozen: Any) -> dict[str, Any]:
    import scipy.stats

    parent = getattr(frozen, "dist", frozen)
    if type(getattr(scipy.stats, getattr(parent, "name", ""), None)) is not type(parent):
        raise McpropError(
            "a distribution of your own cannot be written as data", "Give its draws to Empirical.", f"inputs.{name}"
        )
    keys = [*(parent.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {
        "name": parent.name,
        **{k: float(v) for k, v in (dict(zip(keys, frozen.args, strict=False)) | frozen.kwds).items()},
    }
