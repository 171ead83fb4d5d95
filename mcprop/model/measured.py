"""A node with its unit, and its conversion to another. Whatever could mean two things is refused."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from mcprop.errors import McpropError
from mcprop.model.graph import Node
from mcprop.quantities.units import ONE, Unit, parse_unit

TEMPERATURE_REMEDY = (
    'Say which is meant. A correction or other difference has the unit "delta_degC"; value_in(T, "degC") is the bare '
    'number, and with_unit(value_in(T, "K"), "K") the absolute temperature.'
)


@dataclass(frozen=True)
class Measured:
    node: Node
    unit: Unit = ONE
    # How many temperatures on a scale it holds: 1 for T or (T1 + T2)/2, 0 for T1 - T2, NaN if nobody can tell.
    level: float = math.nan
    mixed: bool = False  # it subtracts temperatures, so one that is added to it may well be a correction
    assumed: bool = False  # kelvins in it were taken as a difference
    literal: float | None = None  # its value, if it is written in numbers alone
    gain: float = 1  # the product of the written numbers that scale it
    in_degrees: bool = False  # a bare number that came from degrees()

    @classmethod
    def stated(cls, node: Node, unit: Unit) -> Measured:
        return cls(node, unit, 0 if unit.is_difference else 1)

    def to(self, target: Unit, *, explicit: bool = False) -> Measured:
        if self.unit == target:
            return self
        if self.literal == 0:
            return replace(self, unit=target, level=0)
        if self.in_degrees and target.has_angle:
            return Measured(self.node, parse_unit("deg")).to(target)
        ratio, shift = self.unit.ratio_to(target, explicit=explicit), self.unit.shift_to(target)
        self._check_not_converted(target, ratio, explicit)
        if self.level == 0:
            shift = 0
        elif (shift and (self.level != 1 or self.mixed)) or (self.unit.offset and target.is_difference):
            raise McpropError(f"a value in {self.unit} could be a temperature or a difference here", TEMPERATURE_REMEDY)
        node = self.node if ratio == 1 else self.node * ratio
        return Measured(node + shift if shift else node, target, self.level, self.mixed)

    def _check_not_converted(self, target: Unit, ratio: float, explicit: bool) -> None:
        """A formula copied from a spreadsheet has its own 100, 3600 or π/180."""
        turned = self.unit.turns != target.turns and any(_is_close(self.gain, n * math.pi) for n in (2, 1 / 30))
        if turned or (ratio != 1 and _is_close(self.gain, ratio)):
            raise McpropError(
                f"the formula has a factor of {abs(self.gain):.6g}, and the change of unit would apply it again",
                "Leave the factor out, since units are converted for you; or, if it is meant, make it an input.",
            )
        from_hertz = any(atom.symbol.endswith("Hz") for atom, _ in self.unit.terms) and target.has_angle
        if from_hertz and not explicit and not _is_close(self.gain, 2 * math.pi):
            raise McpropError(f"converting {self.unit} to {target} is ambiguous", "Write 2 * pi * f for that.")

    def as_factor(self) -> Measured:
        if self.unit.offset and self.level != 0:
            cause = f"a temperature in {self.unit} cannot be multiplied, divided or raised"
            raise McpropError(cause, TEMPERATURE_REMEDY)
        return self


def _is_close(gain: float, factor: float) -> bool:
    return math.isclose(abs(gain), factor, rel_tol=1e-4)
