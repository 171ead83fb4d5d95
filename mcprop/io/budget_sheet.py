"""Read a laboratory's budget sheet: one row a component, then the totals."""

from __future__ import annotations

import os
import re
import unicodedata
from dataclasses import replace
from typing import Literal, Unpack

from mcprop.analysis.audit.sheet import BudgetSheet, Figure, Shape, SheetRow, StatedTotal
from mcprop.errors import McpropError, listed, located, suggest
from mcprop.io.budget_totals import STATED_K, checked_totals, read_totals, total_label
from mcprop.io.tables import Heading, Row, Table, TableOptions, read_table
from mcprop.io.tables.grid import Unreadable
from mcprop.io.tables.headings import fold
from mcprop.io.tables.numbers import is_number

MAX_COMPONENTS = 2_000

_HEADINGS = {
    "name": "Component; Source; Source of uncertainty; Uncertainty source; Uncertainty component; Quantity; "
    "Input quantity; Input; Name; Symbol; Description",
    "contribution": "Contribution; Uncertainty contribution; Contribution to uncertainty; ci u(xi); ui(y); "
    "ci ui; ci x u(xi); c u; u(y)",
    "amount": "Half-width; Semi-range; Limit; Limits; ± Value; Value ±; Expanded uncertainty; Amount; "
    "Stated amount; ± Limit; Tolerance; Ui; U(xi); U; ±; a",
    "u": "Standard uncertainty; Std. unc.; Std. uncertainty; Standard unc.; u(xi); u(x); ui; u",
    "estimate": "Estimate; Value; Estimated value; Best estimate; xi",
    "unit": "Unit; Units",
    "distribution": "Distribution; Probability distribution; PDF; Dist.; Distr.; Distribution type",
    "divisor": "Divisor; Divider; Div.; Coverage factor; ki; k; Factor",
    "dof": "Degrees of freedom; dof; df; Deg. of freedom; vi; v; vi or veff; nu",
    "sensitivity": "Sensitivity coefficient; Sensitivity; Sens. coeff.; Sensitivity coeff.; Sens.; ci; c",
}
_SHAPES: dict[Shape, str] = {
    "normal": "normal norm gaussian gauss n",
    "rectangular": "rectangular rect rectangle uniform r",
    "triangular": "triangular tri triangle triang",
    "arcsine": "arcsine arcsin ushaped ushape u",
    "t": "t student studentt students studentst",
}
_SHAPE_NAMED = {name: shape for shape, names in _SHAPES.items() for name in names.split()}
_NOT_GIVEN = ("", "-", "–", "—")
_WORKING = re.compile(r"sum|variance", re.IGNORECASE)

Columns = dict[str, Heading]


def read_budget_sheet(path: str | os.PathLike[str], **options: Unpack[TableOptions]) -> BudgetSheet:
    """The components and stated totals of a sheet. Whatever is left unread is named in its `notes`."""
    aliases = {key: names.split("; ") for key, names in _HEADINGS.items()}
    table = read_table(path, aliases, required=["name", ("amount", "u", "divisor")], **options)
    notes: list[str] = []
    columns = _columns(table, notes)
    rows, totals = _read_rows(table, columns, notes)
    if not rows:
        raise McpropError("the budget has no components", "Give each one a row under the headings.", table.place)
    rows = _without_shares(rows, notes)
    with located(table.place):
        unit = _with_case(_result_unit(rows), totals, notes)
        return BudgetSheet(tuple(rows), checked_totals(totals), unit, tuple(dict.fromkeys(notes)))


def _columns(table: Table, notes: list[str]) -> Columns:
    """The columns by meaning, where a heading's meaning depends on its neighbours."""
    columns = dict(table.columns)
    if (
        "u" not in columns
        and "amount" in columns
        and "divisor" not in columns
        and fold(columns["amount"].name) == "uxi"
    ):
        columns["u"] = columns.pop("amount")
    has_value = "estimate" in columns and fold(columns["estimate"].name) == "value"
    if has_value and "amount" not in columns and "divisor" in columns:
        columns["amount"] = columns.pop("estimate")
        notes.append(f"the column {columns['amount'].text!r} is taken as the amount to be divided")
    if "contribution" not in columns and {"amount", "u", "sensitivity"} <= columns.keys():
        after_sensitivity = columns["amount"].index < columns["sensitivity"].index < columns["u"].index
        if fold(columns["u"].name) == "ui" and after_sensitivity:
            columns["contribution"] = columns.pop("u")
            notes.append(f"the column {columns['contribution'].text!r} is taken as the contribution")
    if unread := [repr(heading.text) for heading in table.other_headings]:
        notes.append(f"columns not read: {listed(unread, most=25)}")
    return columns


def _read_rows(table: Table, columns: Columns, notes: list[str]) -> tuple[list[SheetRow], list[StatedTotal]]:
    rows: list[SheetRow] = []
    totals: list[StatedTotal] = []
    above = [each for row in table.titles if total_label(row) for each in read_totals(row, {}, None, notes)]
    for row in table.rows:
        match _role(row, columns, totals):
            case "component":
                rows.append(_component(row, columns, notes))
            case "total":
                totals += read_totals(row, columns, None, notes)
            case "restated total":
                totals += read_totals(row, columns, totals[-1], notes)
            case "other":
                shown = listed(repr(getattr(cell, "what", cell)) for cell in row.cells if cell != "")
                notes.append(f"{row.place()}: neither a component nor a total, so not read: {shown}")
        if max(len(rows), len(totals)) > MAX_COMPONENTS:
            cause = f"the budget is over the limit of {MAX_COMPONENTS:,} rows"
            raise McpropError(cause, "Split it into smaller budgets.", row.place())
    return rows, above + totals


def _role(
    row: Row, columns: Columns, totals: list[StatedTotal]
) -> Literal["component", "total", "restated total", "other"]:
    label, whole = total_label(row), _is_whole_component(row, columns)
    ended = any(total.kind in ("u", "expanded") for total in totals)
    if fold(row.text("name")) in ("total", "sum"):  # u_c if it stands alone; else sums of the columns
        return "total" if label and not ended and sum(map(is_number, row.cells)) == 1 else "other"
    # U may be a voltage and k a conductivity, and a component may be called "Expanded uncertainty".
    may_be_component = _has_divisor_and_amount(row, columns) or (len(label) < 3 and fold(label) != "uc" and not ended)
    if label and not (whole and may_be_component):
        return "total"
    if whole and ended:
        remedy = "Keep one budget on a sheet, with its totals below all its components."
        raise McpropError("a component follows the totals", remedy, row.place())
    if whole or (not ended and _is_part_of_component(row, columns)):
        return "component"
    unlabelled = not any(_is_words(cell) for cell in row.cells[: columns["name"].index + 1])
    return "restated total" if ended and unlabelled and _has_numbers(row) else "other"


def _is_words(cell: object) -> bool:
    return isinstance(cell, str) and cell != "" and not is_number(cell)


def _has_numbers(row: Row) -> bool:
    return any(is_number(cell) or isinstance(cell, Unreadable) for cell in row.cells)


def _given(row: Row, columns: Columns, *keys: str) -> bool:
    return any(key in columns and row.cell(columns[key]) not in _NOT_GIVEN for key in keys)


def _has_divisor_and_amount(row: Row, columns: Columns) -> bool:
    return all(key in columns and is_number(row.cell(columns[key])) for key in ("amount", "divisor"))


def _is_whole_component(row: Row, columns: Columns) -> bool:
    marks = [key for key in ("distribution", "divisor", "sensitivity") if key in columns]
    marked = not marks or _given(row, columns, *marks)
    return marked and _given(row, columns, "amount", "u") and _has_numbers(row)


def _is_part_of_component(row: Row, columns: Columns) -> bool:
    """Whether a row is a component left unfinished, rather than a caption or a line of working."""
    if not _has_numbers(row):
        return "distribution" in columns and _shape_name(row.text(columns["distribution"])) in _SHAPE_NAMED
    if _given(row, columns, "amount", "divisor", "distribution"):
        return True
    return _given(row, columns, "u", "contribution") and not _WORKING.search(row.text("name"))


def _component(row: Row, columns: Columns, notes: list[str]) -> SheetRow:
    name = unicodedata.normalize("NFC", row.text("name"))
    if not name:
        raise McpropError("the component has no name", "Fill it in.", row.place("name"))
    keys = ("amount", "divisor", "u", "dof", "sensitivity", "contribution")
    figures = {key: _figure(row, columns, key) for key in keys}
    shape, k = _distribution(row, columns)
    if k and figures["divisor"] and k.value != figures["divisor"].value:
        raise McpropError(f"k is {k} here but the divisor is {figures['divisor']}", "Correct one.", row.place())
    if shape is None:
        notes.append(
            f"{name!r} has no distribution" if "distribution" in columns else "the sheet gives no distributions"
        )
    return SheetRow(
        name=name,
        place=row.place(),
        unit=_row_unit(row, [figures["amount"], figures["u"]]),
        distribution=shape,
        estimate=_figure(row, columns, "estimate"),
        amount=figures["amount"],
        divisor=figures["divisor"] or k or _k_in_heading(row, columns, shape),
        u=figures["u"],
        dof=figures["dof"],
        sensitivity=figures["sensitivity"],
        contribution=figures["contribution"],
    )


def _figure(row: Row, columns: Columns, key: str) -> Figure | None:
    if not _given(row, columns, key):
        return None
    figure = row.figure(columns[key], infinite=key == "dof")
    place = row.place(columns[key])
    if key in ("divisor", "dof") and (figure.value <= 0 or figure.unit != columns[key].unit):
        raise McpropError(f"{str(figure)!r} is not a positive, plain number", "Correct it.", place)
    if key in ("amount", "u") and figure.value < 0:
        raise McpropError(f"the uncertainty {figure} is negative", "Give its size alone.", place)
    return replace(figure, unit="") if key in ("divisor", "dof") else figure


def _shape_name(text: str) -> str:
    return fold(STATED_K.sub("", text)).removesuffix("distribution")


def _distribution(row: Row, columns: Columns) -> tuple[Shape | None, Figure | None]:
    """The distribution, and the k of "Normal (k = 2)"."""
    if not _given(row, columns, "distribution"):
        return None, None
    text = row.text("distribution")
    with located(row.place("distribution")):
        if _shape_name(text) not in _SHAPE_NAMED:
            raise McpropError(f"unknown distribution {text!r}", suggest(text, _SHAPES))
        return _SHAPE_NAMED[_shape_name(text)], _coverage_factor(row, STATED_K.search(text))


def _k_in_heading(row: Row, columns: Columns, shape: Shape | None) -> Figure | None:
    """The k of "Expanded uncertainty (k = 2)", which holds for a row that has no divisor of its own."""
    k = STATED_K.search(columns["amount"].text) if "amount" in columns else None
    return _coverage_factor(row, k) if shape in (None, "normal", "t") else None


def _coverage_factor(row: Row, stated: re.Match[str] | None) -> Figure | None:
    k = row.parse(stated[1]) if stated else None
    if k and not k.value:
        raise McpropError("a coverage factor cannot be 0", "Correct it.")
    return k


def _row_unit(row: Row, figures: list[Figure | None]) -> str:
    """The unit of the row's amount and u. The audit divides one to get the other, so they must share it."""
    named = [row.text("unit"), *(figure.unit for figure in figures if figure)]
    units = list(dict.fromkeys(unit for unit in named if unit not in _NOT_GIVEN))
    if len(units) > 1:
        remedy = "Write the amount and the standard uncertainty in the row's unit."
        raise McpropError(f"the row mixes the units {listed(map(repr, units))}", remedy, row.place())
    return units[0] if units else ""


def _without_shares(rows: list[SheetRow], notes: list[str]) -> list[SheetRow]:
    """Percentages that add up to 100 are shares of the variance, not c_i u(x_i)."""
    parts = [row.contribution for row in rows if row.contribution]
    slack = sum(part.resolution for part in parts) / 2 + 1e-6
    if parts and all(part.unit == "%" for part in parts) and abs(sum(p.value for p in parts) - 100) <= slack:
        notes.append("the contributions are shares of 100 % and were not checked")
        return [replace(row, contribution=None) for row in rows]
    return rows


def _with_case(unit: str, totals: list[StatedTotal], notes: list[str]) -> str:
    """Headings in capitals turn L/h into litres per henry; the totals may show what was meant."""
    spellings = {total.figure.unit for total in totals if total.figure.unit.upper() == unit}
    if len(spellings) != 1 or unit in spellings:
        return unit
    notes.append(f"the unit {unit} of the rows is taken as the totals' {min(spellings)}")
    return min(spellings)


def _result_unit(rows: list[SheetRow]) -> str:
    """The unit in which the rows are added up, where the sheet shows it."""
    units = {row.contribution.unit for row in rows if row.contribution}
    if not any(row.sensitivity or row.contribution for row in rows):
        units = {row.unit for row in rows}
    if len(units := units - {""}) > 1:
        remedy = "Give each row a sensitivity coefficient, and every contribution the unit of the result."
        raise McpropError(f"the rows cannot be added in the units {listed(map(repr, sorted(units)))}", remedy)
    return units.pop() if units else ""
