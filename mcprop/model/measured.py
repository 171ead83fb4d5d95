"""A node with its unit, and its conversion to another. Whatever could mean two things is refused."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from mcprop.errors import McpropError
from mcprop.model.graph import Node
from mcprop.quantities.units import ONE, Unit, parse_unit

TEMPERATURE_REMEDY = (
    'Say which is meant. A correction or other difference has the unit "delta_degC". value_in(T, "degC") is the bare '
    'number, and with_unit(number, "degC") or with_unit(number, "K") makes a temperature of one; so the absolute '
    'temperature is with_unit(value_in(T, "K"), "K").'
)


@dataclass(frozen=True)
class Measured:
    node: Node
    unit: Unit = ONE
    # How many temperatures on a scale it holds: 1 for T or (T1 + T2)/2, 0 for T1 - T2, NaN if nobody can tell.
    level: float = math.nan
    mixed: bool = False  # it subtracts temperatures, so one that is added to it may well be a correction
    literal: float | None = None  # its value, if it is written in numbers alone
    factors: frozenset[float] = frozenset()  # the written numbers that scale it or a term of it, and their products
    bare: Literal["degrees", "input"] | None = None  # what it is made from, if that says how to read it as an angle

    @classmethod
    def stated(cls, node: Node, unit: Unit) -> Measured:
        bare: Literal["input"] | None = "input" if node.op == "input" and not unit.terms else None
        return cls(node, unit, 0 if unit.is_difference else 1, bare=bare)

    def to(self, target: Unit, *, explicit: bool = False) -> Measured:
        if self.unit == target:
            return self
        if self.literal == 0:
            return replace(self, unit=target, level=0)
        if self.bare == "degrees" and target.has_angle and not self.unit.has_angle:
            return replace(self, unit=self.unit * parse_unit("deg"), bare=None).to(target)
        ratio, shift = self.unit.ratio_to(target, explicit=explicit), self.unit.shift_to(target)
        self._check_not_converted(target, ratio)
        if not explicit:
            self._check_angle(target, ratio)
        if self.level == 0:
            shift = 0
        elif (shift and (self.level != 1 or self.mixed)) or (self.unit.offset and target.is_difference):
            raise McpropError(f"a value in {self.unit} could be a temperature or a difference here", TEMPERATURE_REMEDY)
        node = self.node if ratio == 1 else self.node * ratio
        factors = frozenset() if target.terms else self.factors  # a plain number may yet be shown in %
        return Measured(node + shift if shift else node, target, self.level, self.mixed, factors=factors)

    def _check_not_converted(self, target: Unit, ratio: float) -> None:
        """A formula copied from a spreadsheet has its own 100, 3600 or π/180."""
        applied = [ratio]
        for atom, power in (self.unit / target).terms:
            applied.append(atom.factor**power)
            applied += [180.0**-power, 360.0**-power] * (atom.symbol == "deg") + [math.tau**power] * atom.turns
        for factor in sorted(self.factors) if ratio != 1 else ():
            if not is_among(factor, (0.1, 1, 10)) and is_among(factor, applied):  # 10 is as likely to be a count
                raise McpropError(
                    f"the formula has a factor of {factor:.6g}, and the change of unit would apply it again",
                    "Leave the factor out, since units are converted for you; or, if it is meant, make it an input.",
                )

    def _check_angle(self, target: Unit, ratio: float) -> None:
        if self.bare == "input" and target.has_angle and ratio != 1 and not self.unit.terms:
            raise McpropError(f"a plain input could be in radians or in {target}", "Give the inputs their units.")
        if self.unit.has_angle == target.has_angle or self.unit.turns or target.turns:
            return
        counted = target if self.unit.has_angle else self.unit
        is_frequency = any(atom.symbol.endswith("Hz") for atom, _ in counted.terms) or (
            self.level == 1 and target.has_angle
        )
        with_tau = any(is_among(factor, (math.tau, 1 / math.tau)) for factor in self.factors)
        if is_frequency and counted.dimensions == {"[time]": -1} and not with_tau:
            raise McpropError(f"converting {self.unit} to {target} is ambiguous", "Write its 2 * pi in the formula.")

    def as_factor(self) -> Measured:
        if self.unit.offset and self.level != 0:
            cause = f"a temperature in {self.unit} cannot be multiplied, divided or raised"
            raise McpropError(cause, TEMPERATURE_REMEDY)
        return self


def is_among(number: float, others: Iterable[float]) -> bool:
    return any(math.isclose(number, other, rel_tol=1e-4) for other in others)
