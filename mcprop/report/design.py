"""Reports of the questions that design an experiment and decide on an item."""

from __future__ import annotations

import math
from collections.abc import Callable

from mcprop.analysis.allocation import Allocation
from mcprop.analysis.conformance import Assessment, Conformity, GlobalRisk
from mcprop.analysis.indices import Sensitivity
from mcprop.analysis.inverse import Solution
from mcprop.analysis.rounding import percent
from mcprop.report.document import Block, Document, Paragraph, Table, describes
from mcprop.report.figures import ABSENT, amount, number, to_place_of


def _method(result: Solution | Allocation) -> Paragraph:
    how = (
        "the linear budget" if result.method == "gum" else f"Monte Carlo, {result.trials:,} trials, seed {result.seed}"
    )
    return Paragraph(f"U is for {percent(result.coverage, 6)} coverage, by {how}", "muted")


@describes
def describe_solution(result: Solution) -> Document:
    return Document(
        "",
        [Paragraph(result.reason, "bad" if result.meets == "nowhere" else "strong"), _method(result)],
        result.warnings,
    )


@describes
def describe_allocation(result: Allocation) -> Document:
    rows = [(c.name, c.instrument or amount(f"u = {number(c.u)}", c.unit), number(c.cost, 4)) for c in result.choices]
    tables = [Table(("For", "Choose", "Cost"), rows, (0, 1))] * result.met
    return Document(
        "", [Paragraph(result.reason, "strong" if result.met else "bad"), *tables, _method(result)], result.warnings
    )


@describes
def describe_sensitivity(result: Sensitivity) -> Document:
    blocks: list[Block] = []
    for name, indices in result.outputs.items():
        rows = [
            (
                index.name,
                f"{index.first_order:z.4f} ± {index.first_order_error:.4f}",
                f"{index.total:.4f} ± {index.total_error:.4f}",
                ABSENT if index.share is None else f"{index.share:z.4f}",
            )
            for index in sorted(indices, key=lambda index: -index.total)
        ]
        blocks += [
            Paragraph(f"Shares of the variance of {name}", "strong"),
            Table(("Factor", "First order", "Total", "Linear"), rows),
        ]
    footer = Paragraph(f"Sobol indices ± their standard errors; {result.trials:,} trials, seed {result.seed}", "muted")
    return Document("", [*blocks, footer], result.warnings)


def _probability(value: float, error: float | None = None) -> str:
    if not error:
        return f"{100 * value:.4f} %"
    return " ± ".join(to_place_of(100 * error, [100 * value, 100 * error], 1)) + " %"


@describes
def describe_conformity(result: Conformity) -> Document:
    scale = max(map(abs, result.monte_carlo.guard_bands))

    def span(limits: tuple[float | None, float | None]) -> str:
        low, high = (x if x is not None and math.isfinite(x) else None for x in limits)
        shown = to_place_of(scale, [low, high])
        return f"≤ {shown[1]}" if low is None else f"≥ {shown[0]}" if high is None else f"[{shown[0]}, {shown[1]}]"

    def row(label: str, cell: Callable[[Assessment], str]) -> list[str]:
        return [label, *(cell(a) if a else ABSENT for a in (result.gum, result.monte_carlo))]

    def risk(key: str, whose: str) -> Callable[[Assessment], str]:
        def cell(assessment: Assessment) -> str:
            risks: GlobalRisk = getattr(assessment, key)
            return _probability(getattr(risks, whose), getattr(risks, f"{whose}_error"))

        return cell

    rows = [
        row("Probability of conformance", lambda a: _probability(a.probability, a.probability_error)),
        row(f"Guard bands ({result.guard:g} U)", lambda a: ", ".join(to_place_of(scale, list(a.guard_bands)))),
        row("Acceptance interval", lambda a: span(a.acceptance)),
        row("Decision", lambda a: a.decision),
        row("Specific risk of that decision", lambda a: _probability(a.specific_risk, a.probability_error)),
    ]
    for key, suffix in (("global_risk", ""), ("global_risk_unguarded", ", no guard band"))[: 2 if result.guard else 1]:
        if result.monte_carlo.global_risk:
            rows += [row(f"Global {whose}'s risk{suffix}", risk(key, whose)) for whose in ("consumer", "producer")]
    measured = amount(to_place_of(scale, [result.estimate])[0], result.unit)
    text = (
        f"{result.output} = {measured}, against a tolerance of {amount(span((result.low, result.high)), result.unit)}."
    )
    blocks: list[Block] = [
        Paragraph(text, "good" if result.decision == "accept" else "bad", f"{result.decision.capitalize()}."),
        Table(("", "Linear GUM", "Monte Carlo"), rows),
        Paragraph(
            f"U is for {percent(result.coverage, 6)} coverage; {result.trials:,} trials, seed {result.seed}", "muted"
        ),
    ]
    return Document("", blocks, result.warnings)
