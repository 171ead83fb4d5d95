"""Change one stated number of a model by its dotted name: "t", "t.half_width", "m.calibration.expanded"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcprop.errors import McpropError, listed, located, suggest
from mcprop.quantities.base import Input
from mcprop.quantities.stated import Amount, read_amount

_WIDTHS = ("u", "expanded", "half_width", "resolution")
_WITH_EXPANDED = ("k", "coverage", "odds")


@dataclass(frozen=True)
class Parameter:
    owner: str
    component: str | None
    key: str

    def part(self, inputs: Mapping[str, Input]) -> Input:
        return inputs[self.owner] if self.component is None else inputs[self.owner].components[self.component]


def find(inputs: Mapping[str, Input], name: str) -> Parameter:
    """An input's name alone means its value; a component's, its width as it was stated."""
    if not isinstance(name, str):
        raise McpropError(f"{name!r} is not a name", 'Give one like "t" or "m.calibration".')
    known: dict[str, Parameter] = {}
    for owner, quantity in inputs.items():
        if name != owner and not str(name).startswith(f"{owner}."):
            continue
        for component, part in [(None, quantity), *quantity.components.items()]:
            label = owner if component is None else f"{owner}.{component}"
            keys = [*part.parameters(), "dof"] if part.distribution and part.amounts else list(part.amounts)
            known |= {f"{label}.{key}": Parameter(owner, component, key) for key in keys}
            for key in ("value",) if component is None else _WIDTHS:
                if key in part.amounts:
                    known[label] = Parameter(owner, component, key)
    if name in known:
        return known[name]
    if name in inputs:
        stated = [key for key, own in known.items() if own.key in own.part(inputs).amounts and key.endswith(own.key)]
        remedy = f"Change one of: {listed(stated)}; or restate it" if stated else "Restate it"
        remedy += " by a value and u (readings are a t distribution with u = s/√n)."
        raise McpropError(f"{name} is not stated by a value", remedy)
    raise McpropError(f"{name!r} is not a number of this model", suggest(name, known or inputs))


def changed(inputs: Mapping[str, Input], changes: Mapping[str, Any]) -> dict[str, Input]:
    """All changes to one part are made at once, so that limits can move together."""
    result = dict(inputs) | {name: new for name, new in changes.items() if isinstance(new, Input) and name in inputs}
    edits: dict[tuple[str, str | None], dict[str, Any]] = {}
    for name, new in changes.items():
        if result.get(name) is not new:
            parameter = find(result, name)
            with located(name):
                if parameter.key in (edit := edits.setdefault((parameter.owner, parameter.component), {})):
                    raise McpropError("it is changed twice, under two names", "Keep one.")
                edit[parameter.key] = read_amount(parameter.key, new)
    for (owner, component), edit in edits.items():
        quantity, part = result[owner], Parameter(owner, component, "").part(result)
        with located(owner if component is None else f"{owner}.{component}"):
            part = part.changed(_kept(part, edit) | edit)
        result[owner] = (
            part if component is None else quantity.changed(quantity.amounts, {**quantity.components, component: part})
        )
    return result


def _kept(part: Input, edit: Mapping[str, Any]) -> dict[str, Any]:
    """A new kind of width takes the place of the stated one: `u` that of `expanded` and `k`, say."""
    dropped: set[str] = set()
    if any(key in _WIDTHS and key not in part.amounts for key in edit):
        dropped = {*_WIDTHS, *_WITH_EXPANDED}
        if (centre := _midpoint(part)) is not None:
            return {key: a for key, a in part.amounts.items() if key not in ("low", "high")} | {"value": centre}
    elif any(key in _WITH_EXPANDED for key in edit):
        dropped = set(_WITH_EXPANDED)
    return {key: amount for key, amount in part.amounts.items() if key not in dropped}


def _midpoint(part: Input) -> Amount | None:
    """Of a symmetric distribution that is stated by its limits alone, which a width can then replace."""
    if "half_width" not in part.parameters() or "value" in part.amounts or "low" not in part.amounts:
        return None
    low, high = part.amounts["low"], part.amounts["high"]
    if (low.unit, low.number.dims) != (high.unit, high.number.dims):
        return None
    return replace(low, number=replace(low.number, values=np.asarray((low.number.values + high.number.values) / 2)))
