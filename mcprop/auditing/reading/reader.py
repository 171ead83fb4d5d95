"""A file as `BudgetSheet`s, one for each budget in it."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

from mcprop.auditing.log import Log
from mcprop.auditing.reading.account import find_single_total, log_columns, log_guessed_size, outline_table
from mcprop.auditing.reading.blocks import Block, has_figures
from mcprop.auditing.reading.cells import drop_remark
from mcprop.auditing.reading.columns import Found
from mcprop.auditing.reading.components import fill_blank_sensitivities
from mcprop.auditing.reading.figures import label_of
from mcprop.auditing.reading.finding import MAX_BUDGETS, find_budgets
from mcprop.auditing.reading.labels import read_label, strip_k_and_p
from mcprop.auditing.reading.refusal import is_uncalculated, locate_combined
from mcprop.auditing.reading.relative import make_totals_relative
from mcprop.auditing.reading.roles import SortedRows, sort_rows
from mcprop.auditing.reading.settling import log_unread_row, settle_totals
from mcprop.auditing.reading.totals import Candidate, find_total_label, list_candidates
from mcprop.auditing.reading.units import make_addable
from mcprop.auditing.rounding import as_result, root_sum_square
from mcprop.auditing.rows import recompute_row
from mcprop.auditing.sheet import BudgetSheet, SheetRow
from mcprop.errors import McpropError
from mcprop.io.tables import Heading, Row, SheetOptions
from mcprop.io.tables.grid import Cell, Record, fill_merged_cells, letters_of
from mcprop.io.tables.table import Layout
from mcprop.notes import Note

_SHARED_BY_MERGED_ROWS = ("name", "unit", "distribution", "type", "divisor", "sensitivity", "dof")


class Budgets(NamedTuple):
    sheets: list[BudgetSheet]
    left_out: list[Note]  # the tables that may be budgets, and why they were not read


def read_budgets(path: str | os.PathLike[str], **options: Unpack[SheetOptions]) -> Budgets:
    """Whatever is left unread is in a sheet's log. A budget that cannot be read costs only itself, unless it is all."""
    search, sheets, faults = find_budgets(path, options), [], []
    left_out = [Note("tables_left_out", places=map(_locate, search.doubtful))] if search.doubtful else []
    for each in _move_totals_above(search.budgets):
        for own, heading in _list_siblings(each):
            try:
                sheets += _read_block(os.fspath(path), own, heading)
            except McpropError as fault:
                faults.append(fault)
                left_out.append(Note("budget_refused", place=_locate(own.block), error=str(fault).removesuffix(".")))
    if not sheets:
        raise faults[0]
    if names := [repr(grid.sheet) for grid in search.other_sheets]:
        sheets[0].log.reading.append(Note("sheets_without_budget", names=names))
    if places := [place for grid in search.other_sheets if (place := locate_combined(grid))]:
        left_out.append(Note("combined_without_budget", places=places))
    if names := [repr(grid.sheet) for grid in search.other_sheets if is_uncalculated(grid)]:
        left_out.append(Note("sheets_uncalculated", names=names))
    return Budgets(sheets, left_out)


def _locate(block: Block) -> str:
    return block.grid.place(block.line)


def _move_totals_above(found: list[Found]) -> list[Found]:
    """Totals between two tables belong to the second, on a sheet whose first has some above it and last none below."""
    moved = list(found)
    for place in range(1, len(found)):
        own = [each.block for each in found if each.block.grid is found[place].block.grid]
        earlier, block = moved[place - 1].block, found[place].block
        if earlier.grid is not block.grid or earlier.line == block.line:
            continue
        if any(_is_short(record, own[0]) for record in own[0].above) and not any(
            _is_short(record, own[-1]) for record in (*own[-1].body[-6:], *own[-1].below)
        ):
            end = (
                max(
                    i
                    for i, record in enumerate(earlier.body)
                    if has_figures(record.cells) and not _is_short(record, earlier)
                )
                + 1
            )
            above = [*earlier.body[end:], *earlier.below, *block.above]
            moved[place - 1] = moved[place - 1]._replace(block=replace(earlier, body=earlier.body[:end], below=()))
            moved[place] = moved[place]._replace(block=replace(block, above=above))
    return moved


def _is_short(record: Record, block: Block) -> bool:
    """Whether it is laid out like a total rather than like the block's first component."""
    first = next((each for each in block.body if has_figures(each.cells)), record)
    count, usual = (sum(cell != "" for cell in each.cells) for each in (record, first))
    return has_figures(record.cells) and record is not first and (bool(label_of(record).kind) or count < usual - 1)


def _list_siblings(found: Found) -> Iterator[tuple[Found, str]]:
    """Each with the heading that names it, where several columns hold a budget each."""
    block, reading, _ = found
    if not reading.siblings:
        yield found, ""
        return
    sizes = sorted([reading.columns[reading.size], *reading.siblings], key=lambda heading: heading.index)
    width = max(len(record.cells) for record in block.body)
    for heading in sizes:
        kept = set(range(width)) - {other.index for other in sizes if other != heading}
        own = replace(reading, columns=reading.columns | {reading.size: heading}, rival=None)
        yield found._replace(block=block.keep_columns(kept), reading=own), heading.text or letters_of(heading.index)


def _read_block(path: str, found: Found, heading: str) -> list[BudgetSheet]:
    """One budget; or several, if components go on under its totals."""
    block, reading, notation = found
    layout = Layout(
        path, block.grid, block.headings or (Heading(block.width, "", ""),), reading.columns, notation, block.width
    )
    remarks: list[Note] = []
    shared = [reading.columns[key].index for key in _SHARED_BY_MERGED_ROWS if key in reading.columns]
    body = fill_merged_cells(block.body, block.grid.merges, shared, lambda record: has_figures(record.cells))
    rows = [Row(record.line, _drop_remarks(record, found, remarks), layout) for record in body]
    above, below = ([Row(line, cells, layout) for line, cells in records] for records in (block.above, block.below))
    columns = reading.columns | {f"working {each.index}": each for each in reading.workings}
    outside = [
        _demote_outside(each, ()) for own in (above, below) for each in _list_outside(own, Log(), are_titles=True)
    ]
    parts = list(itertools.islice(sort_rows(rows, columns, outside), MAX_BUDGETS + 1))
    if len(parts) > MAX_BUDGETS or not parts or not parts[0].components:
        cause = "the table holds too many budgets" if len(parts) > MAX_BUDGETS else "the budget has no components"
        raise McpropError(cause, "Give each component a row under the headings.", f"{path}: {_locate(block)}")
    parts[0].log.notes[:0] = remarks
    if len(parts) > 1 and len(parts[-1].components) < 2 and not any(each.kind for each in parts[-1].candidates):
        # What looked like one more budget is none
        for row in parts.pop().rows:
            log_unread_row(row, parts[-1].log)
    parts = _join_subtotalled(parts)
    sheets, table = [], outline_table(found)
    for part in parts:
        is_first, is_last, log = part is parts[0], part is parts[-1], part.log
        log_columns(found, part)
        before = _list_outside(above * is_first, log, are_titles=True)
        after = _list_outside(below * is_last, log, are_titles=False)
        own = [*_list_totals_in_columns(found, part), *part.candidates]
        before, after = ([_demote_outside(each, own) for each in side] for side in (before, after))
        components = fill_blank_sensitivities(_recognise_shares(part.components), log)
        totals = make_totals_relative(settle_totals([*before, *own, *after], components, log), components, log)
        if not any(total.kind in ("u", "expanded") for total in totals):
            log_guessed_size(found, part)
        addable, unit = make_addable(components, totals, log)
        title = _find_title([*above[-3:][::-1]] if is_first else part.rows[:1])
        name = ", ".join(filter(None, (block.grid.sheet, title, block.title, heading))) or block.grid.place(
            part.rows[0].line
        )
        sheets.append(BudgetSheet(tuple(addable), totals, unit, log, name, table))
    return sheets


def _drop_remarks(record: Record, found: Found, remarks: list[Note]) -> list[Cell]:
    """The cells without the remarks in columns of figures."""
    cells, is_total = list(record.cells), label_of(record).is_certain
    for key, heading in found.reading.columns.items():
        index = heading.index
        is_figures = key not in ("name", "unit", "distribution", "type") and not is_total
        if is_figures and index < len(cells) and (number := drop_remark(cells[index])) != cells[index]:
            if number != "∞":
                place = found.block.grid.place(record.line, index)
                remarks.append(Note("remark_dropped", place=place, cell=cells[index], number=number))
            cells[index] = number
    return cells


def _find_title(rows: Sequence[Row]) -> str:
    texts = ([cell for cell in row.cells if cell != ""] for row in rows)
    return next((str(cells[0])[:60] for cells in texts if len(cells) == 1 and re.search(r"\w", str(cells[0]))), "")


def _list_outside(rows: Sequence[Row], log: Log, *, are_titles: bool) -> list[Candidate]:
    found = []
    for row in rows[:400]:
        if find_total_label(row) or has_figures(row.cells):
            found += list_candidates(row, {}, log)
        elif not are_titles:
            log_unread_row(row, log)
    if len(rows) > 400:
        log.skip(Note("unread_rest", place=rows[400].place(), count=len(rows) - 400))
    return found


def _demote_outside(candidate: Candidate, own: Sequence[Candidate]) -> Candidate:
    """Away from the table a label may be that of some other working, so it must be plain, and the only one."""
    is_plain = not re.sub(r"[\W_]", "", strip_k_and_p(candidate.label))[2:] or read_label(candidate.label).is_certain
    is_trusted = is_plain and not any(each.kind == candidate.kind for each in own)
    return candidate if is_trusted else replace(candidate, kind=None)


def _list_totals_in_columns(found: Found, part: SortedRows) -> Iterator[Candidate]:
    """A column headed like a total, with one figure for all the rows."""
    for heading in found.block.headings:
        if row := find_single_total(heading, found.reading, part.component_rows):
            yield from list_candidates(replace(row, cells=[heading.text, row.cell(heading)]), {}, Log())


def _bears_out(components: Sequence[SheetRow], candidates: Sequence[Candidate]) -> bool:
    u = root_sum_square([recompute_row(row).span for row in components])
    return any(as_result(own.figure, may_round_up=True).meets(u) for own in candidates if own.kind == "u")


def _join_subtotalled(parts: list[SortedRows]) -> list[SortedRows]:
    """If the last total is that of all the rows, the earlier ones were subtotals."""
    last, everything = parts[-1], [row for part in parts for row in part.components]
    if len(parts) == 1 or not _bears_out(everything, last.candidates):
        return parts
    own = [each for each in last.candidates if each.kind == "u" and not _bears_out(everything, [each])]
    if _bears_out(last.components, last.candidates) and not own:  # its last group may merely outweigh the rest
        return parts
    log = last.log
    for part in parts:
        subtotals = own if part is last else part.candidates
        log.reading += [Note("subtotal", name=each.label) for each in subtotals if each.kind == "u"]
        if part is not last:
            log.notes += part.log.notes
            log.flags += part.log.flags
            log.skipped |= {note: log.skipped.get(note, []) + names for note, names in part.log.skipped.items()}
    component_rows = [row for part in parts for row in part.component_rows]
    candidates = [each for each in last.candidates if each not in own]
    return [SortedRows(parts[0].rows, log, everything, component_rows, candidates)]


def _recognise_shares(rows: list[SheetRow]) -> list[SheetRow]:
    """Percentages that add up to 100 are shares of the variance, not c_i u(x_i)."""
    parts = [row.contribution for row in rows if row.contribution]
    slack = sum(part.resolution for part in parts) / 2 + 1e-6
    are_shares = all(part.unit == "%" for part in parts) and abs(sum(part.value for part in parts) - 100) <= slack
    if are_shares and not any(row.share for row in rows):
        return [replace(row, contribution=None, share=row.contribution) for row in rows]
    return rows
