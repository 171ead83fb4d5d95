"""Check a graph's units and write the conversions into it, once.

Each node keeps the unit that its operands give it, and is converted only where two units meet, so that
50 000 623 nm + 215 nm is added as written.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from mcprop.errors import McpropError
from mcprop.model.equations import Equation
from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, ordered
from mcprop.model.operations import OPERATIONS, REDUCTIONS
from mcprop.quantities.units import ONE, Unit, parse_unit

_TEMPERATURE_REMEDY = (
    'Say which is meant: value_in(T, "degC") is the bare number, with_unit(value_in(T, "K"), "K") the absolute '
    'temperature, and a difference has the unit "delta_degC".'
)


@dataclass(frozen=True)
class Measured:
    node: Node
    unit: Unit = ONE
    # How many temperatures on a scale it holds: 1 for T or (T1 + T2)/2, 0 for T1 - T2, NaN if nobody can tell.
    level: float = math.nan
    literal: float | None = None  # its value, if it is written in numbers alone

    @classmethod
    def stated(cls, node: Node, unit: Unit) -> Measured:
        return cls(node, unit, 0 if any(atom.symbol.startswith("Δ") for atom, _ in unit.terms) else 1)

    def to(self, target: Unit, *, explicit: bool = False) -> Measured:
        if self.unit == target:
            return self
        if self.literal == 0:
            return replace(self, unit=target, level=0)
        ratio, shift = self.unit.ratio_to(target, explicit=explicit), self.unit.shift_to(target)
        if self.level == 0:
            shift = 0
        elif shift and (self.level != 1 or Measured.stated(self.node, target).level == 0):
            raise McpropError(
                f"a value in {self.unit} could be a temperature or a difference here", _TEMPERATURE_REMEDY
            )
        node = self.node if ratio == 1 else self.node * ratio
        return Measured(node + shift if shift else node, target, self.level)

    def as_factor(self) -> Measured:
        if self.unit.offset and self.level != 0:
            raise McpropError(
                f"a temperature in {self.unit} cannot be multiplied, divided or raised", _TEMPERATURE_REMEDY
            )
        return self


def checked(root: Node, known: dict[Node, Measured]) -> Measured:
    """`known` holds the inputs, and gains every node on the way to `root`."""
    for node in ordered([root], known.__contains__):
        if node not in known:
            args = [known[arg] for arg in node.args]
            try:
                known[node] = _with_literal(_checked(node, list(args)), node, args)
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


def _made(node: Node, args: Sequence[Measured], unit: Unit = ONE, level: float = math.nan) -> Measured:
    if unit.offset and abs(level) < 1e-12:
        unit, level = unit.difference, 0
    return Measured(node.with_args([arg.node for arg in args]), unit, 1 if abs(level - 1) < 1e-12 else level)


def _checked(node: Node, args: list[Measured]) -> Measured:
    match node.op:
        case "constant":
            return Measured(node, literal=node.data)
        case "value_in":
            return Measured(args[0].to(parse_unit(node.data), explicit=True).node)
        case "with_unit":
            return Measured.stated(args[0].to(ONE).node, parse_unit(node.data))
        case "convert":
            return args[0].to(parse_unit(node.data))
        case "angle_in":
            return _angle(args[0], *node.data)
        case "root":
            return _root(node.data, args)
        case op if op in REDUCTIONS:
            (x,) = args
            level = x.level if op == "mean" or x.level == 0 else 0 if op == "std" else math.nan
            return _made(node, args, x.unit, level)
    return _RULES[OPERATIONS[node.op].units](node, args)


def _angle(x: Measured, source: str, target: str) -> Measured:
    """radians(x) and degrees(x): a bare number is taken to be in `source`; an angle with a unit keeps its size."""
    if not x.unit.terms:
        return Measured(x.node * (math.pi / 180 if source == "deg" else 180 / math.pi))
    return x.to(parse_unit(target))


def _root(equation: Equation, args: list[Measured]) -> Measured:
    unit, guess = parse_unit(equation.unit), args[0]
    known = {slot: replace(arg, node=slot) for slot, arg in zip(equation.parameters, args[1:], strict=True)}
    known[equation.unknown] = Measured.stated(equation.unknown, unit)
    body = checked(equation.residual, known).node
    solved = Equation(body, equation.unknown, equation.parameters, equation.name, equation.unit)
    start = guess if guess.literal is not None else guess.to(unit)
    return Measured.stated(Node("root", [start.node, *(arg.node for arg in args[1:])], solved), unit)


def _alike(args: Sequence[Measured]) -> list[Measured]:
    """In one unit: a temperature scale if there is one, a plain number if there is one, else the first."""
    units = [arg.unit for arg in args if arg.literal != 0] or [ONE]
    target = next((u for u in units if u.offset), ONE if ONE in units and not units[0].dimensions else units[0])
    return [arg.to(target) for arg in args]


def _sum(node: Node, args: list[Measured]) -> Measured:
    if args[0].unit.offset or args[1].unit.offset:
        for i, arg in enumerate(args):
            if arg.unit.offset or arg.level == 0 or arg.unit.dimensions != args[1 - i].unit.dimensions:
                continue
            if node.op == "add":  # kelvins added to a temperature are a difference
                args[i] = replace(arg, level=0)
            elif i == 1:
                raise McpropError(
                    f"the value in {arg.unit} could be a temperature or a difference", _TEMPERATURE_REMEDY
                )
    a, b = _alike(args)
    level = a.level + b.level if node.op == "add" else a.level - b.level
    return _made(node, [a, b], a.unit, level if a.unit.offset or 0 in (a.level, b.level) else math.nan)


def _product(node: Node, args: list[Measured]) -> Measured:
    if node.op == "negative":
        return _made(node, args, args[0].unit, -args[0].level)
    a, b = args
    scaled, number = (b, a.literal) if node.op == "multiply" and b.literal is None else (a, b.literal)
    if number:
        level = scaled.level * number if node.op == "multiply" else scaled.level / number
        return _made(node, args, scaled.unit, level if scaled.unit.offset or level == 0 else math.nan)
    a, b = a.as_factor(), b.as_factor()
    unit = a.unit * b.unit if node.op == "multiply" else a.unit / b.unit
    return _made(node, args, unit, 0 if Measured.stated(node, unit).level == 0 else math.nan)


def _power(node: Node, args: list[Measured]) -> Measured:
    base, exponent = args[0].as_factor(), 0.5 if node.op == "sqrt" else args[1].literal
    if not base.unit.dimensions:
        return _plain(node, args)
    if exponent is None or not math.isfinite(exponent):
        remedy = f'Take the bare number first, as in value_in(x, "{base.unit}") ** n.'
        raise McpropError(f"a value in {base.unit} is raised to a power that is not a written number", remedy)
    unit = base.unit**exponent
    return _made(node, args, unit, 0 if Measured.stated(node, unit).level == 0 else math.nan)


def _plain(node: Node, args: list[Measured]) -> Measured:
    return _made(node, [arg.to(ONE) for arg in args])


def _choice(node: Node, args: list[Measured]) -> Measured:
    condition = [args.pop(0).to(ONE)] if node.op == "where" else []
    choices = _alike(args)
    levels = {new.level for old, new in zip(args, choices, strict=True) if old.literal != 0}
    return _made(node, condition + choices, choices[0].unit, levels.pop() if len(levels) == 1 else math.nan)


def _size(node: Node, args: list[Measured]) -> Measured:
    args = _alike([arg.as_factor() for arg in args])
    return _made(node, args, args[0].unit, 0 if args[0].level == 0 else math.nan)


_RULES: dict[str, Callable[[Node, list[Measured]], Measured]] = {
    "plain": _plain,
    "sum": _sum,
    "product": _product,
    "power": _power,
    "choice": _choice,
    "size": _size,
    "comparison": lambda node, args: _made(node, _alike(args)),
    "angle": lambda node, args: _made(node, _alike([arg.as_factor() for arg in args])),
}


def as_output(result: Measured, stated: str | None) -> tuple[Node, str | None]:
    """The node and the name of its unit. With none stated, a mixture such as mm/m becomes a plain number."""
    if stated is not None:
        return result.node, stated
    if len(result.unit.terms) > 1 and not result.unit.dimensions:
        result = result.to(ONE)
    return result.node, str(result.unit) if result.unit.terms else None


def is_coherent(units: Mapping[str, str | None]) -> bool:
    """Whether numbers in these units are the same as in SI."""
    return all(unit.factor == 1 and not unit.offset for unit in map(parse_unit, units.values()))
