"""The account of a reading's columns, with which a report opens."""

from __future__ import annotations

from collections.abc import Sequence

from mcprop.auditing.reading.blocks import Block, TransposedGrid
from mcprop.auditing.reading.columns import Found, Reading
from mcprop.auditing.reading.figures import CHAIN
from mcprop.auditing.reading.labels import LIKELY, is_squared, read_label, weigh_heading
from mcprop.auditing.reading.roles import SortedRows
from mcprop.io.tables.grid import Cell, letters_of
from mcprop.io.tables.headings import Heading
from mcprop.io.tables.numbers import is_number
from mcprop.io.tables.table import Row
from mcprop.io.tables.watching import SeenTable
from mcprop.notes import Note
from mcprop.quantities.families import SQUARED_DIVISOR


def find_single_total(heading: Heading, reading: Reading, rows: Sequence[Row]) -> Row | None:
    filled = [row for row in rows if is_number(row.cell(heading))]
    is_single = len({row.cell(heading) for row in filled}) == 1 and len(rows) > 1
    return (
        filled[0] if is_single and read_label(heading.text).kind and heading not in reading.columns.values() else None
    )


def _name_column(heading: Heading, block: Block) -> Note:
    place = f"row {heading.index + 1}" if isinstance(block.grid, TransposedGrid) else letters_of(heading.index)
    return Note("headed", place=place, heading=heading.text[:60]) if heading.text else Note("unheaded", place=place)


def outline_table(found: Found) -> SeenTable:
    """The rows of its grid that the budget was read from, and the meaning of each column."""
    block, grid = found.block, found.block.grid
    meanings = {heading.index: "working" for heading in found.reading.workings}
    meanings |= {heading.index: key for key, heading in found.reading.columns.items()}
    lines = [record.line for record in (*block.above, *block.body, *block.below)]
    records = [record for record in grid.records if min(block.line, *lines) <= record.line <= max(lines)]
    if is_transposed := isinstance(grid, TransposedGrid):
        records += grid.beside
    header_line = block.line if block.headings else None
    return SeenTable(grid, header_line, meanings, records, is_transposed=is_transposed)


def log_columns(found: Found, part: SortedRows) -> None:
    block, reading, rows, log = found.block, found.reading, part.component_rows, part.log
    used = sorted(reading.columns.items(), key=lambda pair: pair[1].index)
    meanings = [Note("column_is", meaning=key, column=_name_column(heading, block)) for key, heading in used]
    first = Note("components", count=len(part.components), first=block.grid.place(rows[0].line), last=rows[-1].line)
    log.reading[:0] = [Note("columns", meanings=meanings), first]
    if isinstance(block.grid, TransposedGrid):
        log.reading.insert(0, Note("transposed"))
    if reading.columns.keys() & {"type_a", "type_b"}:
        log.notes.append(Note("type_columns_are_amounts" if "divisor" in reading.columns else "type_columns_are_u"))
    if "u" in reading.columns and is_squared(reading.columns["u"].text):
        log.reading.insert(1, Note("root_of_variance", column=_name_column(reading.columns["u"], block)))
    if reading.rival:
        options = [
            f"--column {key}={letters_of(reading.rival.columns[key].index) if key in reading.rival.columns else 'none'}"
            for key in CHAIN
            if reading.rival.columns.get(key) != reading.columns.get(key)
        ]
        log.skip(Note("rival_reading", u=reading.rival.u, options=" ".join(options)))
    if block.unread:
        log.skip(Note("unread_number_columns"), *block.unread)
    if reading.workings:
        log.reading.append(Note("working_columns", columns=[_name_column(each, block) for each in reading.workings]))
    headings = {i: Heading(i, "", "") for i in range(max(len(row.cells) for row in rows))} | {
        each.index: each for each in block.headings
    }
    words = []
    for heading in (each for each in headings.values() if each not in (*reading.columns.values(), *reading.workings)):
        cells = [row.cell(heading) for row in rows]
        if any(map(is_number, cells)) and not _is_numbering(cells) and not find_single_total(heading, reading, rows):
            log.skip(Note("unread_number_columns"), heading.text or f"column {heading.index + 1}")
        elif heading.text and not find_single_total(heading, reading, rows):
            words.append(_name_column(heading, block))
    if words:
        log.reading.append(Note("unread_word_columns", columns=words))


def _is_numbering(cells: Sequence[Cell]) -> bool:
    numbers = [f"{cell:g}" if isinstance(cell, float) else str(cell).rstrip(".") for cell in cells if is_number(cell)]
    return len(numbers) > 1 and numbers == [str(count) for count in range(1, len(numbers) + 1)]


def log_guessed_size(found: Found, part: SortedRows) -> None:
    """For a budget that states no total: its one column of sizes may have been chosen, or named u, on no evidence."""
    block, reading = found.block, found.reading
    size, used = reading.columns[reading.size], {heading.index for heading in reading.columns.values()}
    is_headed = any(weigh_heading(size.text).get(key, 0) >= LIKELY for key in (*CHAIN, "type_a", "type_b"))
    if is_headed or reading.is_told or len(reading.columns.keys() & set(CHAIN)) > 1:
        return
    cells = part.component_rows[0].cells
    others = [i for i, cell in enumerate(cells) if i not in used and is_number(cell)]
    if others:
        other = min(others, key=lambda i: (i < size.index, abs(i - size.index)))
        part.log.skip(Note("size_guessed", column=_name_column(size, block), other=letters_of(other)))
    if (
        reading.size == "u"
        and not reading.rival
        and any(row.distribution in SQUARED_DIVISOR for row in part.components)
    ):
        part.log.skip(Note("may_be_limits", column=_name_column(size, block), letters=letters_of(size.index)))
