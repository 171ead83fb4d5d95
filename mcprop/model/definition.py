"""A model's graph with its units checked, and how expressions become one."""

from __future__ import annotations

import graphlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mcprop.errors import McpropError, located, suggest
from mcprop.model.equations import root_of
from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, constant, ordered
from mcprop.model.measured import Measured
from mcprop.model.opaque import Opaque
from mcprop.model.operations import REDUCTIONS
from mcprop.model.parsing import KEYWORDS, NAME, names_in, parse
from mcprop.model.unit_checks import as_output, checked
from mcprop.quantities.arrays import Array, is_number
from mcprop.quantities.units import parse_unit

MAX_OUTPUTS = 200


@dataclass(frozen=True)
class Output:
    """An output as stated: by an `expression`, or as the unknown of an `equation` with a `guess`."""

    expression: str | None = None
    equation: str | None = None
    guess: float | str | None = None
    unit: str | None = None
    description: str = ""

    @classmethod
    def read(cls, given: Any) -> Output:
        if isinstance(given, str):
            return cls(given)
        if not isinstance(given, Mapping):
            raise McpropError(f"{given!r} is not an expression", 'Write it in quotes, like "m / t".')
        for key, value in given.items():
            if key not in (keys := [field.name for field in fields(cls)]):
                raise McpropError(f"there is no key {key!r}", suggest(key, keys))
            if not (isinstance(value, str) or (key == "guess" and is_number(value) and abs(value) < 1e308)):
                raise McpropError(f"{key} is {value!r}", "Give text in quotes; a guess may be a number.")
        if set(given) - {"unit", "description"} not in ({"expression"}, {"equation", "guess"}):
            raise McpropError("it is not stated in one way", "Give an expression, or an equation and a guess.")
        return cls(**given)


@dataclass(frozen=True)
class Definition:
    inputs: dict[str, Node]
    outputs: dict[str, Node]
    units: dict[str, str | None]  # of the outputs
    opaque: Opaque | None = None


def check_name(name: object) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name) or name in KEYWORDS:
        raise McpropError(f"{name!r} cannot be a name", "Use letters, digits and _, not starting with a digit.")


def check_outputs(names: list[str], inputs: Mapping[str, Any]) -> None:
    if not 0 < len(names) <= MAX_OUTPUTS:
        raise McpropError(f"the model has {len(names)} outputs", f"Give 1 to {MAX_OUTPUTS}; for more, use arrays.")
    for name in names:
        if not isinstance(name, str) or not name:
            raise McpropError(f"{name!r} cannot name an output", "Use text.")
        if name in inputs:
            raise McpropError(f"{name} is both an input and an output", "Rename one of them.")


def from_expressions(stated: Mapping[str, Output], input_units: Mapping[str, str | None], probes: Array) -> Definition:
    check_outputs(list(stated), input_units)
    inputs = {name: Node("input", data=name) for name in input_units}
    nodes, known = dict(inputs), [*inputs, *stated]
    for name in _in_order(stated):
        output = stated[name]
        with located(f"outputs.{name}"):
            if output.equation is None:
                nodes[name] = parse(output.expression or "", known, nodes.__getitem__)
            else:
                guess = output.guess
                with located("guess"):
                    start = (
                        parse(guess, known, nodes.__getitem__)
                        if isinstance(guess, str)
                        else constant(float(guess or 0))
                    )
                nodes[name] = unknown = Node("slot")
                residual = parse(output.equation, known, nodes.__getitem__, equation=True)
                nodes[name] = root_of(residual, unknown, start, name, output.unit)
        if output.unit is not None:
            nodes[name] = Node("convert", [nodes[name]], output.unit)
    outputs = {name: nodes[name] for name in nodes if name in stated}
    outputs, units = with_units(
        inputs, outputs, input_units, {name: output.unit for name, output in stated.items()}, probes
    )
    return Definition(inputs, {name: outputs[name] for name in stated}, units)


def _in_order(stated: Mapping[str, Output]) -> list[str]:
    needs = {}
    for name, output in stated.items():
        with located(f"outputs.{name}"):
            check_name(name)
            if re.match(r"\s*\w+\s*=[^=]", output.expression or ""):
                raise McpropError("the expression has an = in it", "Give the right-hand side alone.")
            used = names_in(output.expression or "") + names_in(output.guess if isinstance(output.guess, str) else "")
            used += [other for other in names_in(output.equation or "") if other != name]
        needs[name] = [other for other in used if other in stated]
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        remedy = "Break the cycle. An output that needs itself is stated as an equation with a guess."
        raise McpropError(f"there is a cycle: {' -> '.join(error.args[1][::-1])}", remedy, "outputs") from None


def with_units(
    inputs: Mapping[str, Node],
    outputs: Mapping[str, Node],
    input_units: Mapping[str, str | None],
    output_units: Mapping[str, str | None],
    probes: Array,
) -> tuple[dict[str, Node], dict[str, str | None]]:
    known = {node: Measured.stated(node, parse_unit(input_units[name])) for name, node in inputs.items()}

    def size_of(node: Node) -> float:
        if any(part.op in ("slot", *REDUCTIONS) for part in ordered([node])):
            return math.nan
        return float(np.max(np.abs(evaluate([node], dict(zip(inputs.values(), probes[:, 0], strict=True)))[node])))

    familiar = {measured.unit for measured in known.values()}
    nodes, units = {}, {}
    for name, node in outputs.items():
        with located(f"outputs.{name}"):
            result = checked(node, known, size_of)
            before = known[node.args[0]] if node.op == "convert" else result
            nodes[name], units[name] = as_output(result, output_units.get(name), before, familiar)
    return nodes, units
