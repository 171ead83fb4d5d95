"""Budgets among other tables, found from their totals: a figure that is the root sum of squares of those before it.

A workbook keeps every digit, so such a fit is no chance, whatever stands around it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mcprop.auditing.reading.blocks import Block, TransposedGrid, cell_at, has_figures, keep_columns
from mcprop.auditing.reading.cells import peek_figure
from mcprop.auditing.reading.headers import join_headings
from mcprop.auditing.reading.labels import LIKELY, is_figure, is_words, read_label, weigh_heading
from mcprop.io.tables.grid import Cell, Grid, Record
from mcprop.io.tables.numbers import Notation
from mcprop.quantities.data.arrays import Array

_MOST_PARTS, _MOST_GAP, _MOST_HEADER_ROWS, _MOST_TOTAL_ROWS = 60, 2, 3, 6
_TOLERANCE, _TOLERANCE_OF_TEXT = 1e-9, 1e-6  # a sheet saved as CSV may keep only the nine digits that it showed
_FEWEST_UNLABELLED = 3  # of two parts it may as well be the magnitude of a complex number


class Anchor(NamedTuple):
    """Places among a grid's records, and its columns. Along a row, the two change roles."""

    parts: range
    column: int
    total: int
    value: float
    is_along_row: bool
    is_labelled: bool = False
    is_signed: bool = False  # some part is negative
    skipped: frozenset[int] = frozenset()  # along a row, the columns that are no parts

    def locate(self) -> tuple[int, int]:
        """The record and the column of its total."""
        return (self.column, self.total) if self.is_along_row else (self.total, self.column)


def find_anchors(grid: Grid, notation: Notation) -> list[Anchor]:
    """Without subtotals, and without a second column that repeats the first."""
    width, is_text = max(len(record.cells) for record in grid.records), grid.sheet is None
    figures = np.full((len(grid.records), width), np.nan)
    for place, record in enumerate(grid.records):
        figures[place, : len(record.cells)] = [_read_value(cell, notation, is_text) for cell in record.cells]
    tolerance = _TOLERANCE_OF_TEXT if is_text else _TOLERANCE
    found: dict[tuple[bool, int, str], Anchor] = {}
    down = _match_sums(figures, tolerance, is_along_row=False)
    for anchor in (*down, *_match_sums(figures.T, tolerance, is_along_row=True)):
        labels = [read_label(text) for text in _list_labels(grid, anchor)]
        parts = (figures.T if anchor.is_along_row else figures)[anchor.parts, anchor.column]
        is_labelled = any(label.kind == "u" for label in labels)
        is_plain = not anchor.is_along_row and np.count_nonzero(np.nan_to_num(parts)) >= _FEWEST_UNLABELLED
        if is_labelled or (is_plain and not any(label.is_subtotal for label in labels)):
            key = anchor.is_along_row, anchor.column if anchor.is_along_row else anchor.total, f"{anchor.value:.9g}"
            found[key] = anchor._replace(is_labelled=is_labelled, is_signed=bool((parts < 0).any()))
    once = {(x.is_along_row, x.column, x.parts.start): x for x in sorted(found.values(), key=lambda x: -x.total)}
    return sorted(once.values(), key=Anchor.locate)


def _read_value(cell: Cell, notation: Notation, is_text: bool) -> float:
    if isinstance(cell, float):
        return cell
    figure = peek_figure(cell, notation) if is_text and cell != "" else None
    return figure.value if figure and math.isfinite(figure.value) else math.nan


def _match_sums(figures: Array, tolerance: float, *, is_along_row: bool) -> Iterator[Anchor]:
    """Totals under their parts; or one column further on, under the parts' squares."""
    with np.errstate(all="ignore"):
        squares = np.nan_to_num(figures**2)
        for shift in (0,) if is_along_row else (0, 1):
            rows, columns = np.nonzero(figures[:, shift:] > 0)
            wanted = squares[rows, columns + shift]
            for gap in range(_MOST_GAP + 1):
                left, total, count = np.arange(len(rows)), np.zeros(len(rows)), np.zeros(len(rows), int)
                for back in range(gap + 1, gap + _MOST_PARTS + 1):
                    left = left[rows[left] >= back]
                    part = squares[rows[left] - back, columns[left]]
                    total[left] += part
                    count[left] += part > tolerance * 1e3 * wanted[left]
                    ratio = total[left] / wanted[left]
                    for i in left[(np.abs(ratio - 1) < tolerance) & (count[left] > 1)]:
                        value = float(figures[rows[i], columns[i] + shift])
                        if not _may_fit_by_chance(value):
                            parts = range(rows[i] - back, rows[i] - gap)
                            yield Anchor(parts, int(columns[i]), int(rows[i]), value, is_along_row)
                    left = left[ratio < 1 - tolerance]


def _may_fit_by_chance(total: float) -> bool:
    """As 5 does under 3 and 4, or the divisor √6 under √3 and √3."""
    return total == float(f"{total:.5g}") or round(total**2, 5) in (2, 3, 6, 12)


def _list_labels(grid: Grid, anchor: Anchor) -> list[str]:
    """The words before the total in its row, or above it in its column."""
    if anchor.is_along_row:
        header = _find_header_above(grid, anchor)
        return [] if header is None else [str(cell_at(header, anchor.total))]
    return [str(cell) for cell in grid.records[anchor.total].cells[: anchor.column + 1] if is_words(cell)]


def _find_header_above(grid: Grid, anchor: Anchor) -> Record | None:
    earlier = (grid.records[place] for place in range(anchor.column - 1, -1, -1))
    return next((record for record in earlier if is_words(cell_at(record, anchor.total))), None)


def cut_out(grid: Grid, anchor: Anchor, others: Sequence[Anchor]) -> Block:
    """The table that ends in this total, without what stands beside it."""
    if anchor.is_along_row:
        return _cut_out_row(grid, anchor)
    records, column = grid.records, anchor.column
    start = _include_omitted(records, anchor)
    kept = _find_columns(records[start : anchor.parts.stop], column)
    kept -= {other.column for other in others if other.total == anchor.total and not other.is_along_row} - {column}
    top = start
    while top > max(start - _MOST_HEADER_ROWS, 0) and _is_header_row(records[top - 1], kept, column):
        top -= 1
    later = [other.parts.start for other in others if not other.is_along_row and other.parts.start > anchor.total]
    end = min(anchor.total + 1 + _MOST_TOTAL_ROWS, *later, len(records))
    totals = keep_columns(records[anchor.total + 1 : end], kept)
    totals = totals[: next((i for i, record in enumerate(totals) if not _holds_total(record)), len(totals))]
    header = keep_columns(records[top:start], kept)
    body = [*keep_columns(records[start : anchor.total + 1], kept), *totals]
    above = [] if header else keep_columns(records[max(start - _MOST_HEADER_ROWS, 0) : start], kept)
    headings = join_headings(header) if header else ()
    return Block(grid, (header or body)[0].line, headings, max(kept) + 1, above, body)


def _include_omitted(records: Sequence[Record], anchor: Anchor) -> int:
    """Under a heading of uncertainties every row is a component: one that the total leaves out is a slip."""
    start = anchor.parts.start
    while start and is_figure(cell_at(records[start - 1], anchor.column)):
        start -= 1
    headings = (cell_at(record, anchor.column) for record in records[max(start - _MOST_HEADER_ROWS, 0) : start])
    hints = [weigh_heading(str(heading)) for heading in headings if is_words(heading)]
    is_headed = any(own.get(key, 0) >= LIKELY for own in hints for key in ("u", "contribution"))
    return start if is_headed else anchor.parts.start


def _find_columns(rows: Sequence[Record], column: int) -> set[int]:
    """Out to a blank column on either side; on the left, at least as far as the names."""
    filled = {index for record in rows for index, cell in enumerate(record.cells) if cell != ""}
    worded = {index for index in filled if 2 * sum(is_words(cell_at(record, index)) for record in rows) > len(rows)}
    left, right = max((index for index in worded if index < column), default=column), column
    while left - 1 in filled:
        left -= 1
    while right + 1 in filled:
        right += 1
    return set(range(left, right + 1))


def _is_header_row(record: Record, kept: set[int], column: int) -> bool:
    cells = [cell_at(record, index) for index in kept]
    return not has_figures(cells) and (is_words(cell_at(record, column)) or sum(map(is_words, cells)) > 1)


def _holds_total(record: Record) -> bool:
    labels = (read_label(str(cell)) for cell in record.cells if is_words(cell))
    return has_figures(record.cells) and any(label.kind for label in labels)


def _cut_out_row(grid: Grid, anchor: Anchor) -> Block:
    """Turned on its side: each heading names a component or a total."""
    header, row = _find_header_above(grid, anchor) or Record(0, []), grid.records[anchor.column]
    end = anchor.total + 1
    while read_label(str(cell_at(header, end))).kind in ("k", "dof", "expanded", "coverage"):
        end += 1

    def turn(index: int) -> Record:
        cells: list[Cell] = [""] * row.line
        cells[header.line - 1], cells[row.line - 1] = cell_at(header, index), cell_at(row, index)
        return Record(index + 1, cells)

    kept = (index for index in range(anchor.parts.start, end) if index not in anchor.skipped)
    body = [turn(index) for index in kept if cell_at(row, index) != ""]
    unread = [str(cell_at(header, index)) for index in sorted(anchor.skipped) if is_figure(cell_at(row, index))]
    title = grid.place(row.line).rpartition(", ")[2]
    turned = TransposedGrid(body, grid.sheet, hidden=grid.hidden)
    return Block(turned, body[0].line, (), row.line, (), body, title=title, unread=tuple(filter(None, unread)))
