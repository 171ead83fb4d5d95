"""From what the user wrote, expressions or a function, to one graph with its units checked."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from mcprop.errors import McpropError, located, suggest
from mcprop.model.equations import root_of
from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, constant, ordered, substituted
from mcprop.model.opaque import Function, Opaque, agree
from mcprop.model.parsing import KEYWORDS, NAME, names_in, parse
from mcprop.model.tracing import Trace, UntraceableError, traced
from mcprop.model.unit_checks import Measured, as_output, checked, is_coherent
from mcprop.quantities.arrays import Array, is_number
from mcprop.quantities.units import parse_unit

MAX_OUTPUTS = 200
FunctionUnits = Literal["SI", "stated"]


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


def _check_outputs(names: list[str], inputs: Mapping[str, Any]) -> None:
    if not 0 < len(names) <= MAX_OUTPUTS:
        raise McpropError(f"the model has {len(names)} outputs", f"Give 1 to {MAX_OUTPUTS}; for more, use arrays.")
    for name in names:
        if not isinstance(name, str) or not name:
            raise McpropError(f"{name!r} cannot name an output", "Use text.")
        if name in inputs:
            raise McpropError(f"{name} is both an input and an output", "Rename one of them.")


def from_expressions(stated: Mapping[str, Output], input_units: Mapping[str, str | None]) -> Definition:
    _check_outputs(list(stated), input_units)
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
    outputs, units = _with_units(inputs, outputs, input_units, {name: output.unit for name, output in stated.items()})
    return Definition(inputs, {name: outputs[name] for name in stated}, units)


def _in_order(stated: Mapping[str, Output]) -> list[str]:
    needs = {}
    for name, output in stated.items():
        with located(f"outputs.{name}"):
            check_name(name)
            used = names_in(output.expression or "") + names_in(output.guess if isinstance(output.guess, str) else "")
            used += [other for other in names_in(output.equation or "") if other != name]
        needs[name] = [other for other in used if other in stated]
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        remedy = "Break the cycle. An output that needs itself is stated as an equation with a guess."
        raise McpropError(f"there is a cycle: {' -> '.join(error.args[1][::-1])}", remedy, "outputs") from None


def _with_units(
    inputs: Mapping[str, Node],
    outputs: Mapping[str, Node],
    input_units: Mapping[str, str | None],
    output_units: Mapping[str, str | None],
) -> tuple[dict[str, Node], dict[str, str | None]]:
    known = {node: Measured.stated(node, parse_unit(input_units[name])) for name, node in inputs.items()}
    nodes, units = {}, {}
    for name, node in outputs.items():
        with located(f"outputs.{name}"):
            nodes[name], units[name] = as_output(checked(node, known), output_units.get(name))
    return nodes, units


def from_function(
    given: Callable[..., Any],
    input_units: Mapping[str, str | None],
    output_units: Mapping[str, str],
    probes: Array,
    *,
    has_arrays: bool,
    function_units: FunctionUnits | None,
) -> Definition:
    """`probes[input, point]` are points about the estimates at which the function can be tried."""
    function, trace = Function(given, list(input_units)), Trace(has_arrays)
    inputs = {name: Node("input", data=name) for name in input_units}
    try:
        outputs = traced(function, inputs.values(), trace)
        if not trace.reduces and not _is_faithful(function, inputs, outputs, probes):
            trace.fail("it acts differently on plain numbers")
    except UntraceableError:
        if trace.reduces and has_arrays:
            cause = f"{function.name} works along a dimension but cannot be traced: {trace.obstacle}"
            raise McpropError(cause, "Write it with operators and NumPy's functions.") from None
        return _untraced(function, inputs, input_units, output_units, probes, trace.obstacle, function_units)
    _check_units_named(list(outputs), inputs, output_units)
    if function_units == "stated":
        return Definition(inputs, _bare(inputs, outputs), {name: output_units.get(name) for name in outputs})
    if function_units == "SI":
        scaled = substituted(
            list(_bare(inputs, outputs).values()), {n: _to_si(n, input_units[k]) for k, n in inputs.items()}
        )
        return _from_si(inputs, dict(zip(outputs, scaled, strict=True)), output_units)
    outputs = {n: Node("convert", [y], output_units[n]) if n in output_units else y for n, y in outputs.items()}
    return Definition(inputs, *_with_units(inputs, outputs, input_units, output_units))


def _bare(inputs: Mapping[str, Node], outputs: Mapping[str, Node]) -> dict[str, Node]:
    if any(node.op in ("value_in", "with_unit") for node in ordered(outputs.values())):
        raise McpropError(
            "function_units turns the unit checks off, which value_in and with_unit need", "Leave it out."
        )
    return _with_units(inputs, outputs, dict.fromkeys(inputs), {})[0]


def _check_units_named(names: list[str], inputs: Mapping[str, Node], output_units: Mapping[str, str]) -> None:
    _check_outputs(names, inputs)
    for name in output_units.keys() - set(names):
        raise McpropError(f"there is no output {name!r}", suggest(name, names, "The outputs are"), "units")


def _is_faithful(function: Function, inputs: Mapping[str, Node], outputs: Mapping[str, Node], probes: Array) -> bool:
    """A function can tell a stand-in from a number, by isinstance for one; its graph is then not the function."""
    values = evaluate(outputs.values(), dict(zip(inputs.values(), probes, strict=True)))
    from_graph = np.array([np.broadcast_to(values[node], probes.shape[1]) for node in outputs.values()])
    direct = from_graph.copy()
    for column, point in enumerate(probes.T.tolist()):
        try:
            returned = function.at([np.float64(x) for x in point])
        except Exception:  # it is written for arrays alone, which a stand-in passes for
            return True
        if returned is not None:
            direct[:, column] = [returned.get(name, np.inf) for name in outputs]
    return agree(np.where(np.isnan(from_graph), direct, from_graph), direct)


def _untraced(
    function: Function,
    inputs: dict[str, Node],
    input_units: Mapping[str, str | None],
    output_units: Mapping[str, str],
    probes: Array,
    obstacle: str,
    function_units: FunctionUnits | None,
) -> Definition:
    if function_units is None and not is_coherent({**input_units, **output_units}):
        raise McpropError(
            f"the units of {function.name} cannot be checked or converted, because {obstacle}",
            'Make it traceable, or say which numbers it takes and returns: function_units="SI", or "stated".',
        )
    args = list(inputs.values())
    if function_units == "SI":
        args = [_to_si(node, input_units[name]) for name, node in inputs.items()]
        values = evaluate(args, dict(zip(inputs.values(), probes, strict=True)))
        probes = np.array([values[arg] for arg in args])
    opaque = Opaque(function, probes, obstacle)
    _check_units_named(opaque.outputs, inputs, output_units)
    call = Node("call", args, opaque)
    outputs = {name: Node("pick", [call], i) for i, name in enumerate(opaque.outputs)}
    if function_units == "SI":
        return _from_si(inputs, outputs, output_units, opaque)
    return Definition(inputs, outputs, {name: output_units.get(name) for name in outputs}, opaque)


def _to_si(node: Node, text: str | None) -> Node:
    unit = parse_unit(text)
    return node if is_coherent({"": text}) else node * unit.factor + unit.offset


def _from_si(
    inputs: dict[str, Node], outputs: Mapping[str, Node], units: Mapping[str, str], opaque: Opaque | None = None
) -> Definition:
    converted = dict(outputs)
    for name, text in units.items():
        converted[name] = (outputs[name] - parse_unit(text).offset) / parse_unit(text).factor
    return Definition(inputs, converted, {name: units.get(name) for name in outputs}, opaque)
