"""What the data sheets of the three methods share: numbers in a known unit, labels, and what was not read."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcprop.errors import McpropError, listed, located
from mcprop.io.tables import Heading, Row, Table
from mcprop.io.tables.headings import fold
from mcprop.quantities.units import parse_unit

_SUMMARY = re.compile(r"mean|average|avg|median|sum|total|min(imum)?|max(imum)?|sd|std|st(andar)?d?dev(iation)?|cv%?")


def convert(value: Any, unit: str, to: str) -> Any:
    """A number or array in `unit` as one in `to`. A revolution is 2π rad."""
    source, target = parse_unit(unit), parse_unit(to)
    if source.dimensions != target.dimensions:
        raise McpropError(f"{unit!r} cannot be converted to {to}", f"Give a unit of the same kind as {to}.")
    return value * source.ratio_to(target) + source.shift_to(target)


def unit_of(table: Table, column: str | Heading, *, unit: str | None = None, option: str = "") -> str:
    """The unit of a column: its heading's, else `unit`, else its first number's. None is ever assumed.

    `option` names the option that `unit` came from, for messages.
    """
    heading = table.columns[column] if isinstance(column, str) else column
    place = f"{table.place} ({heading.text!r})"
    if heading.unit and unit:
        with located(place):
            if not np.allclose(convert(np.arange(2.0), heading.unit, unit), [0, 1], rtol=1e-12):
                cause = f"the heading says {heading.unit}, but {option or 'the option'} says {unit}"
                raise McpropError(cause, "Correct the heading, or leave the option out.")
    cells = (row.figure(heading).unit for row in table.rows if not row.is_blank(heading))
    if found := heading.unit or unit or next(cells, ""):
        return found
    remedy = f'Put it in the heading, like "{heading.name} (unit)"' + (f", or set {option}." if option else ".")
    raise McpropError("the column has no unit", remedy, place)


def numbers(
    table: Table, column: str | Heading, to: str, *, unit: str | None = None, option: str = "", blanks: bool = False
) -> NDArray[np.float64]:
    """One number a row, in the unit `to`. A blank is an error that names its line, or NaN if `blanks`."""
    heading = table.columns[column] if isinstance(column, str) else column
    if blanks and all(row.is_blank(heading) for row in table.rows):
        return np.full(len(table.rows), np.nan)
    stated = unit_of(table, heading, unit=unit, option=option)
    with located(f"{table.place} ({heading.text!r})"):
        convert(1.0, stated, to)
    values = np.full(len(table.rows), np.nan)
    for i, row in enumerate(table.rows):
        if blanks and row.is_blank(heading):
            continue
        figure = row.figure(heading)
        with located(row.place(heading)):
            if not (figure.unit or unit):
                raise McpropError("this number has no unit, unlike the first", "Put the unit in the heading.")
            values[i] = convert(figure.value, figure.unit or stated, to)
    return values


def require(table: Table, column: str | Heading, holds: Iterable[Any], cause: str, remedy: str) -> None:
    """Refuse the first row for which `holds` is false."""
    for row, sound in zip(table.rows, holds, strict=True):
        if not sound:
            raise McpropError(cause, remedy, row.place(column))


def labels(table: Table, column: str | Heading) -> list[str]:
    """The name in each row. A blank is an error that names its line."""
    require(table, column, (not row.is_blank(column) for row in table.rows), "a name is missing", "Fill it in.")
    return [row.text(column) for row in table.rows]


def refuse_summaries(table: Table) -> None:
    """A row such as "Mean" would otherwise count as one more measurement."""
    for row in table.rows:
        if label := _summary(row):
            remedy = "Delete the row: it would count as a measurement."
            raise McpropError(f"{label!r} is a summary, not a measurement", remedy, row.place())


def _summary(row: Row) -> str:
    first = next((cell for cell in row.cells if cell != ""), "")
    return first if isinstance(first, str) and _SUMMARY.fullmatch(fold(first)) else ""


def unused(table: Table, *, also_used: Iterable[Heading] = ()) -> list[str]:
    """A warning, if any column was not read. `also_used` are those read by their Heading, as in a wide sheet."""
    used = {heading.index for heading in (*table.columns.values(), *also_used)}
    names = {heading.index: repr(heading.text) for heading in table.headings if heading.text}
    filled = {i for row in table.rows for i, cell in enumerate(row.cells) if cell != ""}
    left = [names.get(i, f"column {i + 1}") for i in sorted(filled - used)]
    return [f"{table.place}: not used: {listed(left)}."] if left else []
