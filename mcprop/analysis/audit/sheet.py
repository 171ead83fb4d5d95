"""What a budget sheet states, before anything is recomputed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Shape = Literal["normal", "t", "rectangular", "triangular", "arcsine"]
TotalKind = Literal["estimate", "u", "dof", "k", "expanded", "coverage"]


@dataclass(frozen=True)
class Figure:
    """A number as it was printed. `resolution` is one unit of its last digit, or 0 if it is exact (√3)."""

    value: float
    resolution: float = 0.0
    unit: str = ""

    @property
    def digits(self) -> int:
        """How many significant digits were printed; 0 for zero and for an exact figure."""
        steps = round(abs(self.value) / self.resolution) if self.resolution else 0
        return len(str(steps)) if steps else 0

    def converted(self, ratio: float, unit: str) -> Figure:
        return Figure(self.value * ratio, self.resolution * ratio, unit)

    def __str__(self) -> str:
        return f"{self.value:.{min(max(self.digits, 4), 10)}g} {self.unit}".strip()


@dataclass(frozen=True, kw_only=True)
class SheetRow:
    """One component. A figure is None where the sheet has no such column or leaves the cell empty."""

    name: str
    place: str = ""
    unit: str = ""
    distribution: Shape | None = None
    is_type_a: bool = False
    estimate: Figure | None = None
    amount: Figure | None = None
    divisor: Figure | None = None
    u: Figure | None = None
    dof: Figure | None = None
    sensitivity: Figure | None = None
    contribution: Figure | None = None
    variance: Figure | None = None
    share: Figure | None = None


@dataclass(frozen=True)
class StatedTotal:
    """One figure stated for the whole budget, under the sheet's own `label`.

    A coverage probability is a fraction. `lower_bound` marks degrees of freedom written as ">500".
    """

    kind: TotalKind
    label: str
    figure: Figure
    lower_bound: bool = False

    def __str__(self) -> str:
        return "> " * self.lower_bound + str(self.figure)


@dataclass(frozen=True)
class BudgetSheet:
    """A laboratory's budget. `unit` is that of the contributions; `unchecked` names the figures left unread."""

    rows: tuple[SheetRow, ...]
    totals: tuple[StatedTotal, ...] = ()
    unit: str = ""
    notes: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()

    def stated(self, kind: TotalKind) -> tuple[StatedTotal, ...]:
        """The totals of one kind, in the sheet's order: several if it gives them in several units."""
        return tuple(total for total in self.totals if total.kind == kind)
