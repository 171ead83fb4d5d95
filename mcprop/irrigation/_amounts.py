"""Amounts that a user writes with their unit, such as "45 L/min"."""

from __future__ import annotations

from typing import Any

from mcprop.errors import McpropError, located
from mcprop.quantities.stated import read_amount
from mcprop.quantities.units import parse_unit


def convert(value: Any, unit: str, to: str) -> Any:
    """A number or array in `unit` as one in `to`. A revolution is 2π rad."""
    source, target = parse_unit(unit), parse_unit(to)
    if source.dimensions != target.dimensions:
        raise McpropError(f"{unit!r} cannot be converted to {to}", f"Give a unit of the same kind as {to}.")
    return value * source.ratio_to(target) + source.shift_to(target)


def stated(name: str, given: Any, *, like: str = "L/min") -> tuple[float, str]:
    """The number and the unit. If `like` is a unit, a bare number is refused with that example."""
    with located(name):
        amount = read_amount("value", given)
        if amount.number.dims:
            raise McpropError("this is a list, not one amount", "Give one; readings that vary go in the sheet.")
        number = float(amount.number.values)
        if like and not amount.unit:
            raise McpropError(f"{number:g} has no unit", f'Write it with a unit, like "{number:g} {like}".')
    return number, amount.unit


def amount_in(name: str, given: Any, unit: str) -> float:
    """An amount such as "5 min" as a number in `unit`, which is "" for a pure number. No unit is assumed."""
    number, own = stated(name, given, like=unit)
    with located(name):
        return float(convert(number, own, unit or "1"))


def percentage(name: str, given: Any) -> float:
    """A target of "20 %" as 0.2. A bare number could be meant either way."""
    if isinstance(given, str) and given.strip().endswith("%") and (value := stated(name, given)[0]) > 0:
        return value / 100
    raise McpropError(f"{given!r} is not a percentage above 0", 'Write it like "20 %".', name)
