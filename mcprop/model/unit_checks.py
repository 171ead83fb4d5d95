"""Check a graph's units and write the conversions into it, once.

Each node keeps the unit that its operands give it, and is converted only where two units meet, so that
50 000 623 nm + 215 nm is added as written.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mcprop.errors import McpropError
from mcprop.model.equations import Equation
from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, ordered
from mcprop.model.measured import TEMPERATURE_REMEDY, Measured, is_among
from mcprop.model.operations import OPERATIONS, REDUCTIONS
from mcprop.quantities.units import ONE, Unit, parse_unit

_LARGEST_CORRECTION = 100  # kelvins; a larger amount added to °C is more likely a temperature
_MOST_FACTORS = 32

Estimates = Callable[[Node], float]  # the size of a converted node at the inputs' estimates; NaN if unknown


def checked(root: Node, known: dict[Node, Measured], estimates: Estimates) -> Measured:
    """`known` holds the inputs, and gains every node on the way to `root`."""
    for node in ordered([root], known.__contains__):
        if node not in known:
            args = [known[arg] for arg in node.args]
            try:
                known[node] = _with_literal(_checked(node, list(args), estimates), node, args)
            except McpropError as error:
                error.cause = f"in {_VERBS.get(node.op, node.op)}, {error.cause}"
                raise
    return known[root]


_VERBS = {
    **dict.fromkeys(("less", "less_equal", "equal"), "a comparison"),
    "add": "a sum",
    "subtract": "a difference",
    "multiply": "a product",
    "divide": "a quotient",
    "power": "a power",
    "convert": "the output's unit",
    "root": "the equation",
    "angle_in": "an angle",
}


def _with_literal(result: Measured, node: Node, args: Sequence[Measured]) -> Measured:
    if node.op in OPERATIONS and all(arg.literal is not None for arg in args):
        given = {raw: arg.literal for raw, arg in zip(node.args, args, strict=True)}
        return replace(result, literal=float(evaluate([node], given)[node]))
    return result


def _made(node: Node, args: Sequence[Measured], unit: Unit = ONE, level: float = math.nan, **more: Any) -> Measured:
    if unit.offset and abs(level) < 1e-12:
        unit, level = unit.difference, 0
    return Measured(node.with_args([arg.node for arg in args]), unit, 1 if abs(level - 1) < 1e-12 else level, **more)


def _checked(node: Node, args: list[Measured], estimates: Estimates) -> Measured:
    match node.op:
        case "constant":
            return Measured(node, literal=node.data)
        case "value_in":
            return Measured(args[0].to(parse_unit(node.data), explicit=True).node)
        case "with_unit":
            return Measured.stated(args[0].to(ONE).node, parse_unit(node.data))
        case "convert":
            return _declared(args[0], parse_unit(node.data))
        case "add" | "subtract":
            return _sum(node, _with_kelvins_settled(node, args, estimates))
        case "angle_in":
            return _angle(args[0], *node.data)
        case "root":
            return _root(node.data, args, estimates)
        case op if op in REDUCTIONS:
            (x,) = args
            level = x.level if op == "mean" or x.level == 0 else 0 if op == "std" else math.nan
            return _made(node, args, x.unit, level, **_inherited(args))
    return _RULES[OPERATIONS[node.op].units](node, args)


def _angle(x: Measured, source: str, target: str) -> Measured:
    """radians(x) and degrees(x): a bare number is taken to be in `source`; an angle with a unit keeps its size."""
    if not x.unit.terms:
        return Measured(
            x.node * (math.pi / 180 if source == "deg" else 180 / math.pi), bare="degrees" if target == "deg" else None
        )
    return x.to(parse_unit(target))


def _root(equation: Equation, args: list[Measured], estimates: Estimates) -> Measured:
    unit, guess = parse_unit(equation.unit), args[0]
    known = {slot: replace(arg, node=slot) for slot, arg in zip(equation.parameters, args[1:], strict=True)}
    known[equation.unknown] = Measured.stated(equation.unknown, unit)
    body = checked(equation.residual, known, estimates).node
    solved = Equation(body, equation.unknown, equation.parameters, equation.name, equation.unit)
    start = guess if guess.literal is not None else guess.to(unit)
    return Measured.stated(Node("root", [start.node, *(arg.node for arg in args[1:])], solved), unit)


def _declared(value: Measured, unit: Unit) -> Measured:
    """Degrees that come from a sensor's law, such as V/S with S in mV/°C, are a temperature once declared in °C."""
    converted = value.to(unit)
    if unit.offset and value.unit.factor == unit.factor and value.level == 0 and not value.mixed and value.node.args:
        return replace(converted, level=1)
    return converted


def _alike(args: Sequence[Measured], *, beside_one: bool = False) -> list[Measured]:
    """In one unit: a temperature scale if there is one, a plain number if there is one, else the first."""
    units = [arg.unit for arg in args if arg.literal != 0 and (arg.bare != "degrees" or arg.unit.terms)] or [ONE]
    target = next((u for u in units if u.offset), ONE if ONE in units and not units[0].dimensions else units[0])
    for number, other in itertools.product(filter(None, (arg.literal for arg in args)), args):
        unit = other.unit
        if unit.has_angle and not unit.dimensions:
            clear = unit.factor == 1 or math.isclose(
                12 * number / math.pi, round(12 * number / math.pi, 0)
            )  # written with pi
        else:  # 1 + 5 % has one meaning, and so has a number beside a ratio such as d/L
            is_ratio = unit.factor == 1 or (len(unit.terms) > 1 and other.level != 1)
            clear = not unit.dimensions and (is_ratio or (beside_one and number == 1))
        if not clear:
            plain = (
                ""
                if unit.dimensions
                else f", or with_unit({number:g}, '{'rad' if unit.has_angle else '1'}') if that is meant"
            )
            raise McpropError(
                f"the plain number {number:g} stands beside a value in {unit}",
                f"Give it a unit, as in with_unit({number:g}, '{unit}'){plain}.",
            )
    return [arg.to(target) for arg in args]


def _inherited(args: Sequence[Measured]) -> dict[str, Any]:
    origins = {arg.bare for arg in args if arg.literal is None}
    return {
        "mixed": any(arg.mixed for arg in args),
        "factors": frozenset(sorted(frozenset().union(*(arg.factors for arg in args)))[:_MOST_FACTORS]),
        "bare": "degrees" if "degrees" in origins else "input" if origins == {"input"} else None,
    }


def _with_kelvins_settled(node: Node, args: list[Measured], estimates: Estimates) -> list[Measured]:
    """Beside °C, a few kelvins are a difference. Many are a temperature, from which one in °C can be taken."""
    first, second = args
    if first.unit.dimensions != second.unit.dimensions or first.unit.offset == second.unit.offset:
        return args
    if 0 in (first.level, second.level) or (first.unit.offset and second.unit.offset and node.op == "subtract"):
        return args
    for i, arg in enumerate(args):
        if not arg.unit.offset and (i, node.op) == (0, "subtract"):
            return args
        if not arg.unit.offset and not estimates(arg.node) * arg.unit.factor >= _LARGEST_CORRECTION:
            return [replace(own, level=0) if own is arg else own for own in args]
    raise McpropError(
        f"of {first.unit} and {second.unit}, either could be a temperature or a difference", TEMPERATURE_REMEDY
    )


def _sum(node: Node, args: list[Measured]) -> Measured:
    a, b = _alike(args, beside_one=True)
    level = a.level + b.level if node.op == "add" else a.level - b.level
    inherited = _inherited([a, b])
    inherited["mixed"] |= bool(a.unit.offset) and abs(level) < abs(a.level) + abs(b.level) - 1e-9
    return _made(node, [a, b], a.unit, level if a.unit.offset or 0 in (a.level, b.level) else math.nan, **inherited)


def _factors(a: Measured, b: Measured, *, divide: bool) -> frozenset[float]:
    first, second = ({abs(arg.literal)} if arg.literal else set(arg.factors) for arg in (a, b))
    second = {1 / factor for factor in second} if divide else second
    every = first | second | {x * y for x in first for y in second}
    return frozenset(sorted(factor for factor in every if 1e-12 < factor < 1e12)[:_MOST_FACTORS])


def _product(node: Node, args: list[Measured]) -> Measured:
    a, b = args if len(args) == 2 else (args[0], Measured(node, literal=-1))
    inherited = _inherited(args) | {"factors": _factors(a, b, divide=node.op == "divide")}
    if any(is_among(factor, [math.pi / 180]) for factor in inherited["factors"]):
        inherited["bare"] = None  # it is in radians again
    scaled, number = (b, a.literal) if node.op == "multiply" and b.literal is None else (a, b.literal)
    if number:
        level = scaled.level / number if node.op == "divide" else scaled.level * number
        return _made(node, args, scaled.unit, level if scaled.unit.offset or level == 0 else math.nan, **inherited)
    a, b = a.as_factor(), b.as_factor()
    unit = a.unit * b.unit if node.op == "multiply" else a.unit / b.unit
    return _made(node, args, unit, 0 if unit.is_difference else math.nan, **inherited | {"mixed": False})


def _power(node: Node, args: list[Measured]) -> Measured:
    base, exponent = args[0].as_factor(), 0.5 if node.op == "sqrt" else args[1].literal
    if not base.unit.dimensions:
        return replace(_plain(node, args), factors=base.factors)
    if exponent is None or not math.isfinite(exponent):
        remedy = f'Take the bare number first, as in value_in(x, "{base.unit}") ** n.'
        raise McpropError(f"a value in {base.unit} is raised to a power that is not a written number", remedy)
    unit = base.unit**exponent
    return _made(node, args, unit, 0 if unit.is_difference else math.nan)


def _plain(node: Node, args: list[Measured]) -> Measured:
    return _made(node, [arg.to(ONE) for arg in args])


def _choice(node: Node, args: list[Measured]) -> Measured:
    condition = [args.pop(0).to(ONE)] if node.op == "where" else []
    choices = _alike(args)
    levels = {new.level for old, new in zip(args, choices, strict=True) if old.literal != 0}
    level = levels.pop() if len(levels) == 1 else math.nan
    return _made(node, condition + choices, choices[0].unit, level, **_inherited(choices))


def _size(node: Node, args: list[Measured]) -> Measured:
    args = _alike([arg.as_factor() for arg in args])
    return _made(node, args, args[0].unit, 0 if args[0].level == 0 else math.nan, **_inherited(args))


_RULES: dict[str, Callable[[Node, list[Measured]], Measured]] = {
    "plain": _plain,
    "product": _product,
    "power": _power,
    "choice": _choice,
    "size": _size,
    "comparison": lambda node, args: _made(node, _alike(args)),
    "angle": lambda node, args: _made(node, _alike([arg.as_factor() for arg in args])),
}


def as_output(
    result: Measured, stated: str | None, before: Measured, familiar: Collection[Unit]
) -> tuple[Node, str | None]:
    """The node and the name of its unit. `before` is the value before its conversion to the `stated` unit.

    With none stated, a mixture such as mm/m becomes a plain number, unless an input has that unit.
    """
    if stated is not None:  # a reading less a correction looks like a difference: show that it was taken as one
        rescaled = result.level == 0 and result.unit.offset and result.unit.factor != before.unit.factor
        return result.node, str(result.unit.difference) if rescaled else stated
    if len(result.unit.terms) > 1 and not result.unit.dimensions and result.unit not in familiar:
        result = result.to(ONE)
    return result.node, str(result.unit) if result.unit.terms else None


def is_coherent(units: Mapping[str, str | None]) -> bool:
    """Whether numbers in these units are the same as in SI."""
    return all(unit.factor == 1 and not unit.offset for unit in map(parse_unit, units.values()))
