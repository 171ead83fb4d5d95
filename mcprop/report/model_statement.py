"""The model as it was stated: its outputs, inputs and correlations, for the page."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from mcprop.io.fit_tables import write_fits
from mcprop.io.stored.models import source_of
from mcprop.model.model import Model, resolved_of
from mcprop.quantities.base import Input, Tie
from mcprop.quantities.fits import is_as_fitted
from mcprop.quantities.groups import Groups
from mcprop.quantities.samples import Empirical, Readings
from mcprop.quantities.scipy_inputs import SciPy
from mcprop.quantities.stated import KINDS, MEASURED, Amount
from mcprop.quantities.values import Quantity
from mcprop.report.correlated import pairs_of
from mcprop.report.document import Block, Code, Formula, Heading, Paragraph, Table, Verbatim
from mcprop.report.figures import ABSENT, amount, degrees_of_freedom, exists, headed, to_place_of

_MOST_NUMBERS = 30
_MOST_READINGS = 2_000
_MOST_PAIRS = 200


def model_blocks(model: Model) -> Iterator[Block]:
    yield Heading("Model")
    if model.description:
        yield Paragraph(Verbatim(model.description))
    if (source := source_of(model)) is None:
        yield _outputs_table(model)
    else:
        yield Code(source.rstrip()) if source else Paragraph("A Python function, whose text Python has not kept.")


def input_blocks(model: Model) -> Iterator[Block]:
    yield Heading("Inputs, as stated")
    inputs = resolved_of(model).inputs
    uncertain = {name for name in model.inputs if inputs.resolved[name].sources}
    fitted = {name for own in write_fits(model.inputs).values() for name in own.inputs}
    rows: list[tuple[str, ...]] = []
    for name, quantity in model.inputs.items():
        rows += _input_rows(name, quantity, name in uncertain, is_fitted=name in fitted)
    yield _without_empty_columns(("Input", "Value", "Distribution", "Stated as", "dof", "Description"), rows)
    if any(group.sources[0].declared.tie is not Tie.CIRCULAR for group in inputs.groups):
        yield Heading("Correlations")
        yield from _correlation_blocks(model)
    elif inputs.groups:
        yield Paragraph("No correlation is stated. The two parts of a ring or a disk are drawn as one point.", "muted")
    else:
        yield Paragraph("No correlation is stated: each input and component is independent of the others.", "muted")
    if lists := [block for name, each in model.inputs.items() for block in _list_readings(name, each)]:
        yield from (Heading("Raw readings"), *lists)


def _list_readings(name: str, quantity: Input) -> Iterator[Block]:
    """In full, where the table of inputs has cut them short."""
    for label, part in _label_parts(name, quantity):
        unit, lists = part.unit or quantity.unit, {}
        if (value := part.amounts.get("value")) and not value.formula and value.number.values.size > _MOST_NUMBERS:
            lists[headed(label, value.unit or unit)] = value.number.values
        if isinstance(part, Groups) and part.groups:
            if sum(map(len, part.groups)) > _MOST_NUMBERS:
                lists |= {headed(f"{label}, group {i}", unit): own for i, own in enumerate(part.groups, 1)}
        elif isinstance(part, Readings) and part.readings.size > _MOST_NUMBERS:
            lists[headed(label, unit)] = part.readings
        if (count := sum(values.size for values in lists.values())) > _MOST_READINGS:
            yield Paragraph(f"The {count:,} of {label} are too many to list. A stored result holds them.", "muted")
        else:
            yield from (Paragraph(_format_numbers(own, count), "plain", f"{title}:") for title, own in lists.items())


def _label_parts(name: str, quantity: Input) -> list[tuple[str, Input]]:
    return [(name, quantity), *((f"{name}.{key}", part) for key, part in quantity.components.items())]


def _without_empty_columns(columns: tuple[str, ...], rows: list[tuple[str, ...]]) -> Table:
    return Table(columns, rows, range(len(columns))).drop_columns_of("")


def _outputs_table(model: Model) -> Table:
    rows: list[tuple[str, ...]] = []
    resolved = resolved_of(model)
    for name, output in (*resolved.expressions.items(), *resolved.steps.items()):
        unit = model.units.get(name) or model.units.get(f"{name}.real") or output.unit
        how = [
            *(["a step"] if name in resolved.steps else []),
            *([f"the root from {output.guess}"] if output.equation else []),
            *(["a numerical-value equation"] if output.numeric else []),
        ]
        described = "; ".join(filter(None, [output.description, *how]))
        rows.append((name, Formula(output.expression or output.equation), unit or "", Verbatim(described)))
    return _without_empty_columns(("Output", "Given by", "Unit", "Description"), rows)


def _input_rows(name: str, quantity: Input, uncertain: bool, *, is_fitted: bool) -> Iterator[tuple[str, ...]]:
    for label, part in _label_parts(name, quantity):
        shown = {key: _format_amount(key, each, part.unit or quantity.unit) for key, each in part.amounts.items()}
        if is_as_fitted(part):
            shown |= _round_fitted(part)
        value, dof = shown.pop("value", ""), shown.pop("dof", "")
        stated = [f"{key.replace('_', ' ')} = {text}" for key, text in shown.items()]
        stated += ["from the fit"] if is_fitted and part is quantity else _describe_data(part, quantity.unit)
        if isinstance(part, Readings) and part is quantity and not value:
            value = f"{amount(_format_mean(part.readings), part.unit)} (mean)"
        for key in ("shared", "independent"):
            if isinstance(dims := getattr(part, key), tuple):
                stated.append(f"{key} along {', '.join(dims)}")
            elif dims is not None:
                stated.append(key if dims else f"not {key}")
        exact = "exact" if isinstance(part, Quantity) and not uncertain else ""
        kind = "readings" if isinstance(part, Readings) else (part.distribution or exact).replace("_", " ")
        yield label, value, kind, ", ".join(stated), dof, Verbatim(part.description)


def _round_fitted(part: Input) -> dict[str, str]:
    """Nobody stated these digits, so they stop at the third of u."""
    figures = {key: part.amounts[key].number.values for key in ("value", "u") if key in part.amounts}
    if len(figures) < 2 or any(values.ndim for values in figures.values()):
        return {}
    texts = to_place_of(float(figures["u"]), [float(values) for values in figures.values()], 3)
    shown = {key: amount(text, part.amounts[key].unit or part.unit) for key, text in zip(figures, texts, strict=True)}
    if (dof := part.amounts.get("dof")) and math.isfinite(value := float(dof.number.values)):
        shown["dof"] = degrees_of_freedom(value)
    return shown


def _format_mean(readings: np.ndarray) -> str:
    """To the third digit of its standard deviation."""
    return to_place_of(float(readings.std(ddof=1)) / readings.size**0.5, [float(readings.mean())], 3)[0]


def _format_numbers(values: np.ndarray, most: int = _MOST_NUMBERS) -> str:
    more = f", … ({values.size:,} in all)" if values.size > most else ""
    return ", ".join(f"{x:.15g}" if exists(x) else ABSENT for x in values.flat[:most]) + more


def _format_amount(key: str, stated: Amount, unit: str | None) -> str:
    if stated.formula:
        return stated.formula.text
    values = stated.number.values
    text = f"[{_format_numbers(values)}]" if values.ndim else _format_numbers(values)
    text = amount(text.replace("inf", "∞"), stated.unit or (unit if KINDS[key] in MEASURED else None))
    return f"{text} of value" if stated.of_value else text


def _describe_data(part: Input, unit: str | None) -> list[str]:
    if isinstance(part, Groups):
        if part.groups and sum(map(len, part.groups)) <= _MOST_NUMBERS:
            return [amount(", ".join(f"[{_format_numbers(own)}]" for own in part.groups), part.unit or unit)]
        return [amount(f"groups with the means [{_format_numbers(part.readings)}]", part.unit or unit)]
    if isinstance(part, Readings):
        formula = f"{part.column.expression} = " if part.column else ""
        if _MOST_NUMBERS < part.readings.size <= _MOST_READINGS:
            return [f"{formula}{part.readings.size:,} readings, listed below"]
        return [amount(f"{formula}[{_format_numbers(part.readings)}]", part.unit or unit)]
    if isinstance(part, Empirical):
        origin = f" of {part.provenance.name} from an earlier run" if part.provenance else ""
        return [f"{part.draws.size:,} draws{origin}"]
    if isinstance(part, SciPy):
        frozen = part.frozen
        given = [*map(str, getattr(frozen, "args", ())), *(f"{k}={v}" for k, v in getattr(frozen, "kwds", {}).items())]
        name = getattr(getattr(frozen, "dist", frozen), "name", "distribution")
        return [name if "(" in name else f"{name}({', '.join(given)})"]
    return []


def _correlation_blocks(model: Model) -> Iterator[Block]:
    rows = [(pair.first, pair.second, pair.r, "yes" if pair.together else ABSENT) for pair in pairs_of(model)]
    yield Table(("Between", "and", "r", "Observed together"), rows[:_MOST_PAIRS], (0, 1), keys=2)
    if len(rows) > _MOST_PAIRS:
        yield Paragraph(f"These are the first {_MOST_PAIRS} of {len(rows):,} pairs.", "muted")
