"""The rows of a budget sheet that state its totals: u_c, ν_eff, k, U and the coverage probability."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mcprop.analysis.audit.sheet import Figure, StatedTotal, TotalKind
from mcprop.errors import McpropError, located
from mcprop.io.tables import Heading, Row
from mcprop.io.tables.grid import Cell
from mcprop.io.tables.headings import fold, looks_like_unit, split_unit
from mcprop.io.tables.numbers import is_number

STATED_K = re.compile(r"\bk ?[=≈] ?([0-9]+(?:[.,][0-9]+)?)", re.IGNORECASE)

_STATED_COVERAGE = re.compile(
    r"(?:\b(?:at|for|p ?=) ?)?([0-9]{2}(?:[.,][0-9]+)? ?%)(?: confidence| coverage)?", re.IGNORECASE
)
_UNCERTAINTY = r"unc(ertainty|ert)?"
_LABELS: dict[TotalKind, str] = {
    "u": rf"(combined|total)(standard|std)?({_UNCERTAINTY})?(uc?y?)?"
    rf"|(standard|std)(combined)?{_UNCERTAINTY}(uc?y?)?|ucy?|uy|rss",
    "dof": r"(eff(ective)?)?(degrees?offreedom|dof|df)(veff|v)?|veff|nueff|dofeff",
    "k": r"coveragefactor(kp?)?|kfactor|kp?|k9\d",
    "expanded": rf"(combined|total)?expanded(measurement)?({_UNCERTAINTY})?(ofmeasurement)?(uy?)?|u|u9\d|up",
    "coverage": r"(coverage(probability)?|confidence(level)?|levelofconfidence)p?|p",
    "estimate": r"(measurement)?result|estimate|measurand|y",
}


def _kind(text: str) -> TotalKind | None:
    bare = _STATED_COVERAGE.sub("", STATED_K.sub("", text))
    if re.fullmatch(r"U ?\(y\)", text):  # only its case tells it from u(y)
        return "expanded"
    for spelling in (bare, split_unit(bare.strip(" ,:="))[0], re.sub(r"[(\[].*", "", bare)):
        name = fold(spelling).removeprefix("relative")
        if kind := next((kind for kind, label in _LABELS.items() if re.fullmatch(label, name)), None):
            return kind
    return None


def _pieces(row: Row) -> Iterator[tuple[int, Cell]]:
    """The cells with their columns; "U = 0.5 g" is a label and a number."""
    for index, cell in enumerate(row.cells):
        pair = re.fullmatch(r"([^=:]+?) ?[=:] ?(.+)", cell) if isinstance(cell, str) and len(cell) < 200 else None
        if pair and _kind(pair[1]) and is_number(pair[2].lstrip("> ")):
            yield from ((index, pair[1]), (index, pair[2]))
        elif cell not in ("", "=", "±", "-", "–", "—"):
            yield index, cell


def total_label(row: Row) -> str:
    """The label under which `row` may state a total: the longer, if it has both a name and a symbol."""
    labels = [cell for _, cell in _pieces(row) if isinstance(cell, str) and not is_number(cell)]
    first = next((label for label in labels[:1] if _kind(label)), "")
    named = row.cell("name")
    return max(first, named if isinstance(named, str) and _kind(named) else "", key=len)


def read_totals(
    row: Row, columns: Mapping[str, Heading], above: StatedTotal | None, notes: list[str]
) -> list[StatedTotal]:
    """Every total in `row`. A row with no label restates the total `above` it in another unit."""
    label = above.label if above else total_label(row)
    kind = above.kind if above else _kind(label)
    meaning = {heading.index: key for key, heading in columns.items()}
    totals: list[StatedTotal] = []
    unit, pieces = _label_unit(label) if above is None else "", list(_pieces(row))
    is_aligned = any(_is_value(cell) and meaning.get(index) in ("u", "contribution") for index, cell in pieces)
    for position, (index, cell) in enumerate(pieces):
        with located(row.place(Heading(index, "", ""))):
            if _is_value(cell) and kind:
                following = pieces[position + 1][1] if position + 1 < len(pieces) else ""
                own = following if isinstance(following, str) and _is_unit(following) else ""
                column = meaning.get(index) if is_aligned else None
                totals.append(_total(row, cell, _kind_under(column, kind), label, own or unit))
            elif isinstance(cell, str):
                asides = _asides(row, cell, label)
                totals += asides
                if meaning.get(index) == "unit" and not _kind(cell):
                    unit = cell
                elif _is_unit(cell):
                    unit = unit if any(t.figure.unit == cell for t in totals) else cell
                elif new := _kind(cell):
                    kind, label, unit = (new, cell, _label_unit(cell)) if new != kind else (kind, label, unit)
                elif not asides and meaning.get(index) != "distribution":
                    notes.append(f"{row.place()}: {cell!r} beside {label!r} was not read")
    if not totals:
        notes.append(f"{row.place()}: {label!r} has no figure")
    return totals


def _is_value(cell: Cell) -> bool:
    """A number, or an error, formula or mistyped number, which is refused rather than passed over."""
    if not isinstance(cell, str) or is_number(cell.lstrip("> ")):
        return True
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]?|=.+|[-−.,]?\d[\d.,]*\S*", cell)) and not _is_unit(cell)


def _is_unit(text: str) -> bool:
    return not _kind(text) and (looks_like_unit(text.strip("()[]")) or bool(re.fullmatch(r"[^\W\d]\w*/\w+", text)))


def _label_unit(label: str) -> str:
    bare = _STATED_COVERAGE.sub("", STATED_K.sub("", label))
    unit = split_unit(re.sub(r"\([ ,;]*\)", "", bare).strip(" ,:="))[1].strip(" ,;")
    if _kind(unit) or "welch" in fold(unit):  # a symbol or a method, in brackets
        unit = ""
    return unit or ("%" if fold(label).startswith("relative") else "")


def _kind_under(column: str | None, kind: TotalKind) -> TotalKind:
    """The row of u_c or U often holds ν_eff, k and y in the columns that suit them."""
    suited: dict[str | None, TotalKind] = {"dof": "dof", "divisor": "k", "estimate": "estimate"}
    if kind == "estimate":
        suited |= {"u": "u", "contribution": "u"}
    return suited.get(column, kind) if kind in ("u", "expanded", "estimate") else kind


def _asides(row: Row, text: str, label: str) -> list[StatedTotal]:
    """The k and p of "Expanded uncertainty (k = 2, 95 %)"."""
    found: list[tuple[TotalKind, re.Match[str] | None]] = [
        ("k", STATED_K.search(text)),
        ("coverage", _STATED_COVERAGE.search(text)),
    ]
    return [_total(row, match[1], kind, label, "") for kind, match in found if match]


def _total(row: Row, cell: Cell, kind: TotalKind, label: str, unit: str) -> StatedTotal:
    bound = kind == "dof" and isinstance(cell, str) and cell.startswith(">")
    figure = row.parse(str(cell).lstrip("> ") if bound else cell, infinite=kind == "dof")
    if kind == "k" and (figure.unit or unit) == "%" and figure.value >= 50:
        kind = "coverage"
    if kind == "coverage":
        scale = 100 if figure.value > 1 or figure.unit == "%" else 1
        figure = Figure(figure.value / scale, figure.resolution / scale)
    elif kind in ("u", "expanded", "estimate"):
        figure = replace(figure, unit=figure.unit or unit.strip("[]"))
    impossible = figure.value < 0 if kind in ("u", "expanded") else figure.value <= 0 and kind != "estimate"
    if impossible or (kind == "coverage" and figure.value >= 1):
        raise McpropError(f"{label!r} cannot be {cell}", "Correct it.")
    return StatedTotal(kind, label, figure, bound)


def checked_totals(totals: list[StatedTotal]) -> tuple[StatedTotal, ...]:
    """The totals with k, p and ν_eff once each. The audit checks one interval, so k and p may not differ."""
    kept: dict[object, StatedTotal] = {}
    for total in totals:
        once = total.kind in ("k", "coverage")
        first = kept.setdefault(total.kind if once else (total.kind, total.figure), total)
        if (
            abs(first.figure.value - total.figure.value) > max(first.figure.resolution, total.figure.resolution) / 2
            and once
        ):
            cause = f"{first.label!r} gives {first.figure} and {total.label!r} gives {total.figure}"
            raise McpropError(cause, "State one coverage factor and one coverage probability on a sheet.")
    return tuple(kept.values())
