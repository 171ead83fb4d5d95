"""Parameters as people state them: numbers, arrays, amounts with a unit ("0.5 g") and relative ones ("0.1 %")."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from mcprop.errors import McpropError, located
from mcprop.quantities.arrays import Array, Labelled, labelled
from mcprop.quantities.units import parse_unit

_RELATIVE = {"%": 1e-2, "percent": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
_AMOUNT = re.compile(
    r"\s*±?\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b))\s*(.*?)(\s+of\s+(?:value|reading))?\s*", re.DOTALL
)


class Kind(Enum):
    POSITION = auto()
    LIMIT = auto()  # a position that may be infinite
    WIDTH = auto()
    POSITIVE = auto()
    COUNT = auto()
    PROBABILITY = auto()
    DOF = auto()


KINDS = {
    "value": Kind.POSITION,
    **dict.fromkeys(("low", "high"), Kind.LIMIT),
    **dict.fromkeys(("u", "expanded", "half_width", "resolution", "limit_tolerance", "top_half_width"), Kind.WIDTH),
    "scale": Kind.WIDTH,
    **dict.fromkeys(("k", "odds", "shape", "alpha", "beta"), Kind.POSITIVE),
    "count": Kind.COUNT,
    "coverage": Kind.PROBABILITY,
    "dof": Kind.DOF,
}
_DOMAINS: dict[Kind, tuple[Callable[[Array], Any], str]] = {
    Kind.POSITION: (np.isfinite, "a finite number"),
    Kind.LIMIT: (lambda x: ~np.isnan(x), "a number"),
    Kind.WIDTH: (lambda x: (x >= 0) & np.isfinite(x), "finite and not negative"),
    Kind.POSITIVE: (lambda x: (x > 0) & np.isfinite(x), "finite and above 0"),
    Kind.COUNT: (lambda x: (x >= 0) & np.isfinite(x) & (x == np.floor(x)), "a whole number, 0 or more"),
    Kind.PROBABILITY: (lambda x: (x > 0) & (x < 1), "between 0 and 1, like 0.95"),
    Kind.DOF: (lambda x: x >= 0.5, "at least 0.5"),
}


@dataclass(frozen=True, eq=False)
class Amount:
    number: Labelled
    unit: str = ""  # empty: the input's own
    of_value: bool = False
    labelled_only: bool = False  # the unit is a DataArray's attribute, which xarray keeps through arithmetic

    @property
    def is_relative(self) -> bool:
        return self.unit in _RELATIVE


def read_amount(key: str, given: Any, dims: Sequence[str] | None = None) -> Amount:
    """Check one parameter against its domain. NaN in an array is a missing cell."""
    with located(key):
        if isinstance(given, Amount):
            amount = given
        elif isinstance(given, str):
            amount = _from_text(key, given)
        else:
            unit = getattr(given, "attrs", {}).get("units", "") if KINDS[key] in MEASURED else ""
            amount = Amount(labelled(given, dims), unit, labelled_only=True)
        values = amount.number.values
        allowed, wanted = _DOMAINS[KINDS[key]]
        wrong = ~allowed(values) & ~(np.isnan(values) & (values.ndim > 0))
        if wrong.any():
            raise McpropError(f"{values[wrong].flat[0]:g} is not allowed", f"It must be {wanted}.")
    return amount


MEASURED = (Kind.POSITION, Kind.LIMIT, Kind.WIDTH)


def _from_text(key: str, text: str) -> Amount:
    match = _AMOUNT.fullmatch(text.replace("−", "-").replace("∞", "inf")) if len(text) < 200 else None
    if not match or re.match(r"[,.]\d", match[2]):
        raise McpropError(
            f"{text[:60]!r} is not an amount", 'Write it like 0.5, "0.5 g" or "0.1 %", with a decimal point.'
        )
    number, unit = float(match[1]), match[2]
    if KINDS[key] is Kind.PROBABILITY and unit == "%":
        number, unit = number / 100, ""
    if unit and KINDS[key] not in MEASURED:
        raise McpropError(f"{text!r} has a unit", "Give a plain number.")
    if match[3] and unit not in _RELATIVE:
        raise McpropError(f"{text!r} is not a relative amount", 'Write it like "0.1 % of value".')
    return Amount(labelled(number), unit, bool(match[3]))


class Stated:
    """A distribution's parameters as arrays in the input's unit."""

    def __init__(
        self, amounts: Mapping[str, Amount], dims: Sequence[str], unit: str | None, reference: Array | None
    ) -> None:
        """`reference` is the value of the input to which a component belongs; None for the input's own."""
        self._amounts, self._dims, self._unit, self._reference = amounts, dims, unit, reference

    def __contains__(self, key: str) -> bool:
        return key in self._amounts

    def __getitem__(self, key: str) -> Array:
        amount = self._amounts[key]
        number = amount.number.along(self._dims)
        if not amount.unit:
            return number
        with located(key):
            own_position = KINDS[key] is not Kind.WIDTH and self._reference is None
            if amount.is_relative and not own_position:
                return self._relative(amount, number)
            source = parse_unit(amount.unit)
            if self._unit is None:
                raise McpropError(f"the amount is in {amount.unit} but the input has no unit", "Give the input a unit.")
            target = parse_unit(self._unit)
            if amount.labelled_only and (source.ratio_to(target) != 1 or (own_position and source.shift_to(target))):
                raise McpropError(
                    f"the array's units attribute is {amount.unit}, not {self._unit}, and may be left from before a "
                    "conversion",
                    "Make the two agree, or remove the attribute if the numbers are in the input's unit.",
                )
            return number * source.ratio_to(target) + (source.shift_to(target) if own_position else 0)

    def get(self, key: str, default: float) -> Array:
        return self[key] if key in self else np.full((1,) * len(self._dims), default)

    def _relative(self, amount: Amount, number: Array) -> Array:
        unit = parse_unit(self._unit)  # on a fraction, such as %RH or µmol/mol, it may as well mean the unit itself
        is_fraction = bool(unit.terms) and not unit.dimensions and not unit.has_angle
        is_trace = unit.factor < 2e-6 and amount.unit in ("ppm", "ppb")
        if is_fraction and not amount.of_value and (len(unit.terms) == 1 or is_trace):
            raise McpropError(
                f"an amount in {amount.unit} is ambiguous on an input in {self._unit}",
                f'Give a bare number for an amount in the input\'s unit, or add "of value" after {amount.unit}.',
            )
        value = self.get("value", 0) if self._reference is None else self._reference
        if not np.any(value):
            raise McpropError("a relative amount of a value of 0 is 0", "Give the amount in the input's unit.")
        return np.abs(value) * number * _RELATIVE[amount.unit]


def require(holds: Any, cause: str, remedy: str, *arrays: Array) -> None:
    """Refuse unless `holds` in every cell in which none of `arrays` is missing."""
    for array in arrays:
        holds = holds | np.isnan(array)
    if not np.all(holds):
        raise McpropError(cause, remedy)
