"""What a row shows by itself: how far its words and layout speak for its being a component, and how large it is."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from mcprop.auditing.log import Log
from mcprop.auditing.reading.blocks import has_figures
from mcprop.auditing.reading.columns import Columns, fills_any, split_by_type
from mcprop.auditing.reading.components import read_component, read_figure, read_name, read_shape
from mcprop.auditing.reading.labels import Label, is_words, read_label
from mcprop.auditing.reading.totals import Candidate, find_total_label, list_candidates
from mcprop.auditing.rounding import Span, as_result, exactly, root_sum_square
from mcprop.auditing.rows import find_printed_size, recompute_row
from mcprop.errors import McpropError
from mcprop.io.tables import Row
from mcprop.io.tables.numbers import is_number
from mcprop.io.tables.printed import Printed

_WORKINGS = ("amount", "divisor", "distribution", "sensitivity")  # what only a component has

# The weight of a row that is laid out like the others, of one that lacks their workings, and of each further sign.
ALIKE, BARE = 2.5, -1.5
_DIVIDED, _SHAPED, _RESULT = 3.0, 4.0, -2.0


@dataclass(frozen=True, eq=False)
class Traits:
    row: Row
    all_columns: Columns

    @cached_property
    def columns(self) -> Columns:
        return split_by_type(self.row, self.all_columns)[0]

    def fills(self, *meanings: str) -> bool:
        """With a figure, or with words in place of one; but not with the label of a sum."""
        filled = (self.row.cell(self.columns[key]) for key in meanings if fills_any(self.row, self.columns, key))
        return any(not (isinstance(cell, str) and read_label(cell).is_sum) for cell in filled)

    @cached_property
    def name(self) -> str:
        return read_name(self.row)

    @cached_property
    def words(self) -> Label:
        """What its name says; with no name, its first words."""
        return read_label(self.name or str(next(filter(is_words, self.row.cells), "")))

    @cached_property
    def total_label(self) -> str:
        return find_total_label(self.row)

    @cached_property
    def has_figures(self) -> bool:
        return has_figures(self.row.cells)

    @cached_property
    def workings(self) -> int:
        return sum(map(self.fills, _WORKINGS))

    @cached_property
    def is_divided(self) -> bool:
        return all(key in self.columns and is_number(self.row.cell(self.columns[key])) for key in ("amount", "divisor"))

    @cached_property
    def is_complete(self) -> bool:
        """Whether it has an amount or a u, and some of the workings that the sheet has columns for."""
        offered = self.columns.keys() & {"distribution", "divisor", "sensitivity"}
        sizes = self.columns.keys() & {"amount", "u"} or {"contribution"}
        return self.has_figures and self.fills(*sizes) and (not offered or self.fills(*offered))

    @property
    def is_result(self) -> bool:
        """The last row of EA-4/02 has an estimate and a contribution, but no u."""
        return self.fills("estimate") and self.fills("contribution") and not self.fills("u")

    def read(self, *meanings: str) -> Printed | None:
        """The first of these figures that it has, unless that is 0."""
        keys = (key for key in meanings if key in self.columns)
        key = next((key for key in keys if is_number(self.row.cell(self.columns[key]))), None)
        try:
            figure = read_figure(self.row, self.columns, key) if key else None
        except McpropError:
            return None
        return figure if figure and figure.value else None

    @cached_property
    def figure(self) -> Printed | None:
        return self.read("contribution", "u")

    def states(self, u: Span) -> bool:
        """Whether it is a result, y ± u, with u under the amounts."""
        amount = self.read("amount")
        return bool(amount and amount.digits > 2 and not self.is_divided and as_result(amount).meets(u))

    @cached_property
    def size(self) -> Span | None:
        return as_result(self.figure) if self.figure else None

    @cached_property
    def part(self) -> Span:
        """What it adds if it is a component. What is wrong with it is told when it is read in earnest."""
        try:
            rows = [read_component(self.row, own, "", Log()) for own in split_by_type(self.row, self.all_columns)]
            return root_sum_square([find_printed_size(recompute_row(row)) for row in rows])
        except McpropError:
            return self.size or exactly(0)

    @cached_property
    def candidates(self) -> list[Candidate]:
        return list_candidates(self.row, self.columns, Log())


def _find_parts(rows: Sequence[Traits]) -> Iterator[tuple[Traits, Traits]]:
    """Rows with no sensitivity that combine into the u of the row above or below them, each with that row."""
    is_loose = [
        own.has_figures and own.fills("u") and not (own.fills("sensitivity", "contribution") or own.words.is_combined)
        for own in rows
    ]
    for loose, places in itertools.groupby(range(len(rows)), is_loose.__getitem__):
        run = list(places)
        if loose and len(run) > 1:
            u = root_sum_square([as_result(figure) for place in run if (figure := rows[place].read("u"))])
            beside = (rows[place] for place in (run[0] - 1, run[-1] + 1) if 0 <= place < len(rows))
            wholes = (
                own for own in beside if own.fills("sensitivity") and (x := own.read("u")) and as_result(x).meets(u)
            )
            if whole := next(wholes, None):
                yield from ((rows[place], whole) for place in run)


class RowWeights:
    """Above 0 a row looks like a component; at -∞ it cannot be one."""

    def __init__(self, rows: Sequence[Traits]) -> None:
        self.last_plain_line = max((own.row.line for own in rows if own.is_complete and not own.total_label), default=0)
        others = [own for own in rows if own.has_figures and not self.is_labelled(own)]
        self.most_workings = max((own.workings for own in others), default=0)
        self._last_complete_line = max((own.row.line for own in others if own.is_complete), default=0)
        self.wholes = dict(_find_parts(rows))

    def is_labelled(self, own: Traits) -> bool:
        """As a total. U may be a voltage and k a conductivity, and a component may be called "Expanded uncertainty"."""
        if not (label := own.total_label):
            return False
        is_among_components = own.workings or own.row.line < self.last_plain_line
        is_doubtful = not read_label(label).is_certain and (is_among_components or len(label) < 3)
        return not (own.is_complete and (own.is_divided or is_doubtful))

    def weigh(self, own: Traits) -> float:
        shape, line = read_shape(own.row), own.row.line
        is_sum = own.words.is_sum and not shape and line >= self.last_plain_line
        is_stray = line > self._last_complete_line and not (own.size or shape)
        is_named_otherwise = (
            own in self.wholes or self.is_labelled(own) or ((own.words.is_subtotal or is_sum) and not own.is_divided)
        )
        if is_named_otherwise or is_stray or not (own.has_figures and own.fills("amount", "u", "contribution")):
            return -math.inf
        is_shaped = shape not in (None, "normal", "t")  # a total may be called normal
        if own.workings < self.most_workings and not (is_shaped or own.fills("amount", "divisor", "sensitivity")):
            has_some = own.workings or own.fills("type")
            return (0.5 if has_some else BARE) + _RESULT * (own.is_result or own.words.is_sum)
        return ALIKE + _DIVIDED * own.is_divided + _SHAPED * is_shaped
