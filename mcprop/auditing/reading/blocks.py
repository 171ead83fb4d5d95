"""The tables on a sheet: stacked, side by side or transposed. Any of them may be a budget."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from mcprop.auditing.reading.cells import drop_remark
from mcprop.auditing.reading.labels import (
    is_figure,
    is_words,
    read_label,
)
from mcprop.io.tables.grid import Cell, Grid, Record, is_error
from mcprop.io.tables.headings import Heading

_MOST_TRANSPOSED_ROWS = 100


@dataclass(frozen=True)
class Block:
    """Rows under headings. `above` holds those between the last table and the header, at `line`."""

    grid: Grid
    line: int
    headings: tuple[Heading, ...]
    width: int
    above: Sequence[Record]
    body: Sequence[Record]
    below: Sequence[Record] = ()  # of later tables that are no budgets; they may hold its totals
    beside: frozenset[int] = frozenset()  # the columns of other budgets on the same rows
    title: str = ""  # what tells it from those
    unread: tuple[str, ...] = ()  # the headings of figures that were cut away

    def keep_own(self) -> Block:
        """Without the columns `beside` it."""
        if not self.beside:
            return self
        headings = tuple(heading for heading in self.headings if heading.index not in self.beside)
        above, body, below = (list(_blank_out(own, self.beside)) for own in (self.above, self.body, self.below))
        return replace(self, headings=headings, above=above, body=body, below=below)

    def keep_columns(self, kept: Collection[int]) -> Block:
        headings = tuple(heading for heading in self.headings if heading.index in kept)
        above, body = (keep_columns(records, kept) for records in (self.above, self.body))
        return replace(self, headings=headings, above=above, body=body)


@dataclass(frozen=True)
class TransposedGrid(Grid):
    """Its lines are the sheet's columns, from 1, and its columns the sheet's lines, from 0.

    The short rows `beside` the table, such as its totals, stay upright. Their lines are negative.
    """

    beside: Sequence[Record] = ()

    def place(self, line: int, column: int | None = None) -> str:
        if line < 0:
            return super().place(-line, column)
        if column is not None:
            return super().place(column + 1, line - 1)
        return f"column {line}" if self.sheet is None else f"sheet {self.sheet!r}, column {line}"


def cell_at(record: Record, index: int) -> Cell:
    return record.cells[index] if index < len(record.cells) else ""


def has_figures(cells: Sequence[Cell]) -> bool:
    return any(is_figure(cell) or is_error(cell) for cell in cells if cell != "")


def keep_columns(records: Sequence[Record], kept: Collection[int]) -> list[Record]:
    """The other cells are blanked, so that each keeps its place."""
    blanked = (Record(line, [cell if i in kept else "" for i, cell in enumerate(cells)]) for line, cells in records)
    return [record for record in blanked if any(cell != "" for cell in record.cells)]


def _blank_out(records: Sequence[Record], columns: Collection[int]) -> Iterator[Record]:
    """A total's label may be written once for all. A row that is left with only its number is dropped."""
    for line, cells in records:
        own = ["" if i in columns else cell for i, cell in enumerate(cells)]
        filled, labels = [cell for cell in own if cell != ""], [i for i, cell in enumerate(cells) if is_words(cell)]
        if own != cells and filled in ([], own[:1]) and not any(map(is_words, filled)):
            continue
        if len(labels) == 1 and read_label(str(cells[labels[0]])).kind and any(cell != "" for cell in own[labels[0] :]):
            own[labels[0]] = cells[labels[0]]
        yield Record(line, own)


def split_at_blank_columns(grid: Grid) -> list[Grid]:
    filled = sorted({i for record in grid.records for i, cell in enumerate(record.cells) if cell != ""})
    runs = [{i for _, i in run} for _, run in itertools.groupby(enumerate(filled), lambda pair: pair[1] - pair[0])]
    return [replace(grid, records=keep_columns(grid.records, run)) for run in runs] if 1 < len(runs) <= 50 else []


def name_figures_beside(block: Block, whole: Grid) -> Block:
    """Of a block from one part of the `whole` sheet."""
    own = {record.line: record for record in block.body}
    rows = ((record.cells, own[record.line]) for record in whole.records if record.line in own)
    beside = {i for cells, kept in rows for i, cell in enumerate(cells) if cell != cell_at(kept, i) and is_figure(cell)}
    return replace(block, unread=tuple(f"column {index + 1}" for index in sorted(beside)))


def _states_one_total(filled: Sequence[Cell]) -> bool:
    """The label "Standard uncertainty" may as well head the components' u, some of them with remarks."""
    label = read_label(str(filled[0]))
    cells = map(drop_remark, filled[1:]) if label.kind == "u" and not label.is_combined else filled
    return bool(label.kind) and sum(map(is_figure, cells)) < 2


def transpose(grid: Grid) -> Iterator[TransposedGrid]:
    """Each run of long rows, turned on its side."""
    if len(grid.records) > _MOST_TRANSPOSED_ROWS or grid.records[-1].line > 10 * _MOST_TRANSPOSED_ROWS:
        return
    tables: list[dict[int, Record]] = []
    short: list[list[Record]] = [[]]  # before the first table, and after each
    for record in grid.records:
        filled = [cell for cell in record.cells if cell != ""]
        if len(filled) < 3 or _states_one_total(filled):
            short[-1].append(Record(-record.line, record.cells))
            continue
        has_ended = tables and (
            record.line - max(tables[-1]) > len(short[-1]) + 1
            or has_figures([x for each in short[-1] for x in each.cells])
        )
        if not tables or has_ended or record.cells[0] == next(iter(tables[-1].values())).cells[0] != "":
            tables.append({})
            short.append([])
        tables[-1][record.line] = record
    are_above = not any(has_figures(record.cells) for record in short[-1])
    for place, by_line in enumerate(tables):
        records = [
            Record(index + 1, [cell_at(by_line[n], index) if n in by_line else "" for n in range(1, max(by_line) + 1)])
            for index in range(max(len(record.cells) for record in by_line.values()))
        ]
        beside = short[place] if are_above else [*short[0] * (place == 0), *short[place + 1]]
        yield TransposedGrid([each for each in records if any(x != "" for x in each.cells)], grid.sheet, beside=beside)
