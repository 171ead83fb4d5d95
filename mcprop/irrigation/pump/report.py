"""The report of a pump test."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

from mcprop.irrigation._sheets import RESULT_COLUMNS, result_cells
from mcprop.irrigation.pump.curves import Point, PumpTest
from mcprop.report.document import Block, Document, Figure, Heading, Paragraph, Table, describes
from mcprop.report.figures import number

_NAMES = {"flow": "Flow", "head": "Total head", "power": "Brake power", "efficiency": "Efficiency"}


@describes
def _pump_test(test: PumpTest) -> Document:
    odds = number(test.coverage / (1 - test.coverage))
    counts = sorted({point.trials for point in test.points})
    trials = " to ".join(f"{count:,}" for count in dict.fromkeys((counts[0], counts[-1])))
    lead = (
        f"Intervals cover {number(100 * test.coverage, 4)} % (odds of {odds} to 1). "
        f"Monte Carlo: {trials} trials a point, seed {test.seed}."
    )
    blocks: list[Block] = [Paragraph(lead + " Results are at the rated speed." * test.at_rated_speed, "muted")]
    for name in _NAMES:
        blocks += _curve(test, name)
    if closed := [point.label for point in test.points if point.shut_off]:
        text = f"Point {', '.join(closed)} is at shut-off: the valve is taken as closed, so flow and efficiency are 0."
        blocks.append(Paragraph(text))
    if any(out.validation.verdict != "validated" for point in test.points for out in point.outputs.values()):
        blocks.append(Paragraph("Where the linear result is not validated, use the Monte Carlo interval.", "caution"))
    if test.best is not None:
        blocks += _best(test.points[test.best])
    return Document(test.title, blocks, test.warnings)


def _scale(name: str) -> float:
    return 100 if name == "efficiency" else 1


def _label(test: PumpTest, name: str) -> str:
    return f"{_NAMES[name]} ({'%' if name == 'efficiency' else test.points[0][name].unit})"


def _curve(test: PumpTest, name: str) -> Iterator[Block]:
    yield Heading(_label(test, name))
    rows = [[point.label, *result_cells(point[name], _scale(name))] for point in test.points]
    yield Table(["Point", *RESULT_COLUMNS], rows, (0, 4))
    if name != "flow":
        caption = f"{_NAMES[name]} against flow. The band joins the points' intervals; it is not a fitted curve."
        yield Figure(functools.partial(_draw, test, name), caption)


def _best(point: Point) -> Iterator[Block]:
    yield Heading(f"What matters at the most efficient point, {point.label}")
    rows = [
        [
            _NAMES[name] if i == 0 else "",
            term.name,
            number(term.relative_sensitivity),
            number(term.relative_expanded and 100 * term.relative_expanded),
            "negligible" if term.negligible else "",
        ]
        for name, ranked in point.terms.items()
        for i, term in enumerate(ranked)
    ]
    yield Table(["Result", "Input", "∂ ln R/∂ ln V", "Term (%)", "One-fifth rule"], rows, (0, 1, 4))
    yield Paragraph("A term under a fifth of the largest is not worth reducing. It is still counted.", "muted")


def _draw(test: PumpTest, name: str, axes: Any) -> None:
    points, scale = sorted(test.points, key=lambda point: point["flow"].gum.estimate or 0), _scale(name)
    flows, values = ([point[each].gum.estimate or 0 for point in points] for each in ("flow", name))
    values = [scale * value for value in values]
    low, high = ([scale * point[name].monte_carlo.symmetric[end] for point in points] for end in (0, 1))
    axes.fill_between(flows, low, high, color="C0", alpha=0.3, linewidth=0, label="Monte Carlo band")
    across, up = ([point[each].gum.expanded or 0 for point in points] for each in ("flow", name))
    bars = {"xerr": across, "yerr": [scale * each for each in up]}
    axes.errorbar(flows, values, **bars, fmt=".-", color="C0", linewidth=0.8, capsize=2, label="Estimate ± linear U")
    axes.set(xlabel=_label(test, "flow"), ylabel=_label(test, name))
    axes.legend()
