"""What the data sheets of the three methods share: numbers in a known unit, and the instruments that read them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcprop as mc
from mcprop.analysis.results import OutputResult
from mcprop.errors import McpropError, listed, located, suggest
from mcprop.io.model_file import parse_toml
from mcprop.io.tables import Heading, Row, Table
from mcprop.io.tables.headings import fold
from mcprop.io.text import read_text
from mcprop.quantities.stated import read_amount
from mcprop.quantities.units import parse_unit
from mcprop.report.figures import ABSENT, number, plus_minus, to_place_of

RESULT_COLUMNS = ("Estimate ± linear U", "U (%)", "Monte Carlo interval", "Linear result")
# Units that mean nothing else on these sheets when a heading is all in one case. MPa and mL are not among them.
_ANY_CASE = "rpm Hz N N·m N*m N.m kW Pa kPa bar psi mmHg m cm mm ft s min h g kg L/s L/min L/h m3/h m³/h m3/s gpm"
_RECASED = {spelled: unit for unit in _ANY_CASE.split() for spelled in (unit.upper(), unit.lower())}
_RECASED |= {"NM": "N*m"}
_SUMMARY = re.compile(r"mean|average|avg|median|sum|total|min(imum)?|max(imum)?|sd|std|st(andar)?d?dev(iation)?|cv%?")


def convert(value: Any, unit: str, to: str) -> Any:
    """A number or array in `unit` as one in `to`. A revolution is 2π rad."""
    source, target = parse_unit(unit), parse_unit(to)
    if source.dimensions != target.dimensions:
        raise McpropError(f"{unit!r} cannot be converted to {to}", f"Give a unit of the same kind as {to}.")
    return value * source.ratio_to(target) + source.shift_to(target)


def _recased(unit: str) -> str:
    return _RECASED.get(unit, unit)


def unit_of(table: Table, column: str | Heading, *, unit: str | None = None, option: str = "") -> str:
    """The unit of a column: its heading's, else `unit`, else its first number's. None is ever assumed.

    `option` names the option that `unit` came from, for messages.
    """
    heading = table.columns[column] if isinstance(column, str) else column
    place = f"{table.place} ({heading.text!r})"
    if heading.unit == "in" and heading.text.endswith((" in", "_in")):
        raise McpropError('"in" may mean inward or inches', f'Add the unit, like "{heading.text} (unit)".', place)
    if heading.unit and unit:
        with located(place):
            if not np.allclose(convert(np.arange(2.0), _recased(heading.unit), unit), [0, 1], rtol=1e-12):
                cause = f"the heading says {heading.unit}, but {option or 'the option'} says {unit}"
                raise McpropError(cause, "Correct the heading, or leave the option out.")
    cells = (row.figure(heading).unit for row in table.rows if not row.is_blank(heading))
    if found := heading.unit or unit or next(cells, ""):
        return _recased(found)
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
            values[i] = convert(figure.value, _recased(figure.unit) or stated, to)
    return values


def require(table: Table, column: str | Heading, holds: Iterable[Any], cause: str, remedy: str) -> None:
    """Refuse the first row for which `holds` is false."""
    for row, sound in zip(table.rows, holds, strict=True):
        if not sound:
            raise McpropError(cause, remedy, row.place(column))


def labels(table: Table, column: str | Heading) -> list[str]:
    """The name in each row. A blank is an error that names its line."""
    require(table, column, (not row.is_blank(column) for row in table.rows), "a name is missing", "Fill it in.")
    return [re.sub(r"^(\d+)[.,]0+$", r"\1", row.text(column)) for row in table.rows]  # an export's 1.0 is 1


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


def read_toml(path: Path) -> dict[str, Any]:
    """A file of instruments. The option `encoding` is the sheet's, so it is no remedy here."""
    try:
        text = read_text(path)
    except McpropError as error:
        error.remedy = "Save it as UTF-8." if "`encoding`" in error.remedy else error.remedy
        raise
    with located(str(path)):
        return parse_toml(text)


def check_column_units(table: Table, column_units: Mapping[str, str], known: Iterable[str]) -> None:
    """Each name in `column_units` must be one of the `known` columns that the table has."""
    present = [name for name in known if name in table.columns]
    for name in column_units.keys() - set(present):
        raise McpropError(f"the sheet has no column {name!r}", suggest(name, present), "--column-unit")


def stated(name: str, given: Any, unit: str | None = None) -> tuple[float, str]:
    """The number and unit of an amount such as "45 L/min". A bare number needs `unit`."""
    with located(name):
        amount = read_amount("value", given)
        if amount.number.values.ndim or not (amount.unit or unit):
            raise McpropError(f"{given!r} is not one number with a unit", 'Write it like "45 L/min".')
    return float(amount.number.values), amount.unit or unit or ""


def at_reading(instrument: mc.Input, value: float) -> mc.Input:
    """`instrument`, which states a unit and an uncertainty, as the input that reads `value`."""
    if "value" not in instrument.parameters():
        raise McpropError("it is not stated by a value and a width", "Give a distribution with u, say, or components.")
    parts = dict(instrument.components)
    if value == 0:  # a percentage of this reading is no uncertainty, but the other parts remain
        parts = {name: part for name, part in parts.items() if not _is_relative(part)}
        if _is_relative(instrument):
            return mc.Quantity(0.0, unit=instrument.unit, components=parts)
    return instrument.changed({**instrument.amounts, "value": read_amount("value", float(value))}, parts)


def _is_relative(part: mc.Input) -> bool:
    return any(amount.is_relative for amount in part.amounts.values())


def is_exact(quantity: mc.Input) -> bool:
    return isinstance(quantity, mc.Quantity) and not quantity.components


def by_place(warnings: Iterable[tuple[str, str]], what: str, count: int) -> list[str]:
    """Each text once, with the places, out of `count`, at which it arose. `what` is "Line", say."""
    places: dict[str, list[str]] = {}
    for place, text in warnings:
        places.setdefault(text, []).append(place)
    return [
        text if len(where) == count > 1 else f"{what}{'s' * (len(where) > 1)} {listed(where)}: {text}"
        for text, where in places.items()
    ]


def result_cells(output: OutputResult, scale: float = 1) -> list[str]:
    """One result under RESULT_COLUMNS, multiplied by `scale`."""
    gum, (low, high) = output.gum, (scale * end for end in output.monte_carlo.symmetric)
    if low == high and not gum.expanded:
        return [number(low, 6), ABSENT, ABSENT, "exact"]
    known = gum.estimate is not None and gum.expanded is not None
    return [
        plus_minus(scale * (gum.estimate or 0), scale * (gum.expanded or 0), None) if known else ABSENT,
        number(gum.relative_expanded and 100 * gum.relative_expanded),
        "[{}, {}]".format(*to_place_of((high - low) / 2, [low, high])),
        output.validation.verdict,
    ]
