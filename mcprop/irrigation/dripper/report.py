"""The report of a dripper test: a headline and a table, then the curve and the comparison of laboratories."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mcprop.irrigation._quoting import Quotable, estimate_of, explain_quotes, quote
from mcprop.irrigation._reports import RESULT_COLUMNS, build_document, equipment_line, interval_cell, result_cells
from mcprop.irrigation._shown_units import read_shown_units
from mcprop.irrigation.dripper import plots
from mcprop.irrigation.dripper.annex import build_annex
from mcprop.irrigation.dripper.results import Comparison, Curve, DripperTest, Laboratory, Survey, Uniformity
from mcprop.irrigation.dripper.units import HELD, Shown
from mcprop.irrigation.dripper.verdict import hangs_on_exponent, list_failures, write_decision_rule, write_headline
from mcprop.irrigation.dripper.wording import BORROWED, BORROWED_LEAD, TEMPLATES
from mcprop.report.document import Block, Document, Figure, Heading, Paragraph, Table, Verbatim, describes
from mcprop.report.figures import ABSENT, number, to_place_of
from mcprop.report.shown_units import chooses_units
from mcprop.results.propagation import OutputResult
from mcprop.results.rounding import percent

_BASES = {
    "residuals": "the residuals about the line, and any instrument errors that all tests share",
    "instruments": "the instruments' errors alone, since the residuals show no more than those",
}
_OTHERS = "the weighted mean of the others (which one stray laboratory can shift)"
_ANSWERS = {True: "yes", False: "no", None: ABSENT}
_EXPONENTS = {
    "stated": "as stated",
    "curve": "from the tests' mean flows",
    "readings": "fitted to the emitters' own flows and pressures",
    "assumed": "which is assumed",
}


@chooses_units
def _show_in_units(result: DripperTest, wanted: Mapping[str, str]) -> DripperTest:
    """The interval of k for another unit of pressure would take a new run, so the curve then has p in kPa."""
    units, laboratories = {**result.shown_units, **read_shown_units(wanted, HELD)}, result.laboratories
    if Shown(**units).pressure_scale != Shown(**result.shown_units).pressure_scale:
        laboratories = tuple(replace(each, shown_curve=None) for each in laboratories)
    return replace(result, shown_units=units, laboratories=laboratories)


@describes
def _describe_test(result: DripperTest) -> Document:
    shown, blocks = Shown(**result.shown_units), list[Block]()
    if any(each.borrowed for each in result.laboratories):
        blocks.append(Paragraph(BORROWED, "bad", BORROWED_LEAD))
    blocks += _state_answer(result, shown)
    blocks += _describe_method(result)
    if result.comparisons:
        blocks += _comparison_blocks(result, shown)
    if any(each.curve for each in result.laboratories):
        blocks += _describe_curves(result, shown)
    return replace(
        build_document("Dripper test", result, blocks), details=result.details, sources=result.sources,
        warnings=[text for text in result.warnings if not text.endswith(TEMPLATES["few_pressures"])],  # u is not shown
        decision_rule=write_decision_rule(result), annex=list(build_annex(result, shown)),
    )  # fmt: skip


@describes
def _describe_curve(curve: Curve) -> Document:
    rows = [(name, *result_cells(output)) for name, output in _list_figures(curve)]
    table = Table(("", *RESULT_COLUMNS), rows, (0, 4))
    title = Paragraph("q = k p^m, with q in L/h and p in kPa", "strong")
    return build_document("Emitter curve", curve, [title, table, Paragraph(_state_basis(curve), "muted")])


def _p_value(p: float | None) -> str:
    return "< 0.001" if p is not None and p < 0.001 else number(p, 2)


def _state_answer(result: DripperTest, shown: Shown) -> Iterator[Block]:
    for laboratory in result.laboratories:
        if laboratory.survey:
            yield from _describe_survey(laboratory.survey, shown)
        if laboratory.points:
            yield Paragraph(
                f"Flow of the emitter {f'in {laboratory.name!r}' * bool(laboratory.name)}".strip(), "strong"
            )
            rows = [
                (shown.write_pressure(own.pressure), quote(own.flow, shown.flow_scale)) for own in laboratory.points
            ]
            yield Table((f"Pressure ({shown.pressure})", f"Flow ± U ({shown.flow})"), rows, ())
    if headline := write_headline(result, shown):
        yield headline
    if tests := [(own.name, test) for own in result.laboratories for test in own.tests]:
        yield _tabulate_tests(tests, shown, are_judged=headline is not None)
        if headline and not any(test.nominal for _, test in tests):
            yield Paragraph('To judge the mean flow too, give --nominal, like "4 L/h".', "muted", is_hint=True)


def _tabulate_tests(tests: list[tuple[str, Uniformity]], shown: Shown, *, are_judged: bool) -> Table:
    judged = [test for _, test in tests if test.nominal and test.nominal.decision]
    deviations = [test.nominal if test in judged or not judged else None for _, test in tests]
    every: dict[str, list[str]] = {
        "Laboratory": [Verbatim(name) for name, _ in tests],
        f"Pressure ({shown.pressure})": [shown.write_pressure(test.pressure) for _, test in tests],
        "n": [str(len(test.flows)) for _, test in tests],
        f"Mean flow ± U ({shown.flow})": [quote(test.mean, shown.flow_scale) for _, test in tests],
        "From nominal (%)": [f"{100 * own.deviation:+.2f}" if own else "" for own in deviations],
        "c_v ± U (%)": [quote(test.cv, 100, is_spread=True) for _, test in tests],
        "Decision": [_write_decision(test) if are_judged else "" for _, test in tests],
    }
    return Table(list(every), list(zip(*every.values(), strict=True)), (0, 6), keys=2).drop_columns_of("")


def _write_decision(test: Uniformity) -> str:
    if hangs_on_exponent(test):
        return "depends on m"
    if failures := list_failures(test):
        return f"reject on {' and '.join(failures)}"
    return "accept" if test.nominal and test.nominal.decision else "c_v passes"


def _describe_survey(survey: Survey, shown: Shown) -> Iterator[Block]:
    low, high = (shown.pressure_scale * end(survey.pressures) for end in (min, max))
    yield Paragraph(
        f"c_v of all {len(survey.flows)} emitters is {100 * estimate_of(survey.cv):.1f} %, at {low:.4g} to "
        f"{high:.4g} {shown.pressure}. The low-quarter distribution uniformity is {100 * survey.low_quarter:.0f} %.",
        "strong",
        "Field survey.",
    )
    cells = quote(survey.mean, shown.flow_scale), quote(survey.cv, 100, is_spread=True)
    yield Table((f"Mean flow ± U ({shown.flow})", "c_v ± U (%)"), [cells], ())


def _describe_method(result: DripperTest) -> Iterator[Block]:
    count = sum(len(own.points) + sum(len(test.flows) for test in own.tests) for own in result.laboratories)
    count = next((len(own.survey.flows) for own in result.laboratories if own.survey), count)
    outputs: list[Quotable] = [each.mean for own in result.laboratories for each in (*own.tests, own.survey) if each]
    outputs += [point.flow for own in result.laboratories for point in own.points]
    yield explain_quotes(outputs, result.coverage, f"U is that of measuring these {count:,} flows.")
    for own in result.laboratories:
        line = equipment_line(own.equipment, f"Corrections: {', '.join(own.corrections) or 'none'}.{_state_m(own)}")
        yield replace(line, text=f"Laboratory {own.name!r}. {line.text}") if own.name else line


def _state_m(laboratory: Laboratory) -> str:
    by_basis: dict[str, list[float]] = {}
    for exponent in filter(None, (test.exponent for test in laboratory.tests)):
        by_basis.setdefault(_EXPONENTS[exponent.basis], []).append(exponent.value)
    spans = {basis: dict.fromkeys(f"{end(own):z.2f}" for end in (min, max)) for basis, own in by_basis.items()}
    text = "; ".join(f"m = {' to '.join(ends)}, {basis}" for basis, ends in spans.items())
    return f" Pressure acts on the flows by {text}." if text else ""


def _list_figures(curve: Curve) -> list[tuple[str, OutputResult]]:
    return [(name, output) for name, output in (("k", curve.k), ("m", curve.m), ("R²", curve.r_squared)) if output]


def _state_basis(curve: Curve) -> str:
    basis = _BASES[curve.basis] if curve.r_squared or curve.basis == "residuals" else "the instruments' errors alone"
    return f"u(k) and u(m) come from {basis}. r(k, m) = {number(curve.correlation, 4)}."


def _describe_curves(result: DripperTest, shown: Shown) -> Iterator[Block]:
    yield Heading("Flow against pressure")
    for laboratory in result.laboratories:
        if curve := laboratory.shown_curve or laboratory.curve:
            whose = f"Laboratory {laboratory.name!r}: " if laboratory.name else ""
            pressure = shown.pressure if laboratory.shown_curve else HELD["pressure"]
            yield Paragraph(f"{whose}q = k p^m, with q in {shown.flow} and p in {pressure}", "strong")
            rows = [
                (name, *_curve_cells(own, shown.flow_scale if name == "k" else 1)) for name, own in _list_figures(curve)
            ]
            yield Table(("", "Value", f"{percent(result.coverage, 6)} interval"), rows)
            yield Paragraph(_state_basis(curve), "muted")
    caption = f"Mean flows with their {percent(result.coverage, 6)} intervals, and q = k p^m."
    yield Figure(functools.partial(plots.draw_curves, result.laboratories, shown), caption, 2.4)


def _curve_cells(output: OutputResult, scale: float) -> tuple[str, str]:
    """With few pressures the interval of k is lopsided, so its nearer end sets the digits."""
    estimate, interval = scale * estimate_of(output), interval_cell(output, scale)
    nearer = min(abs(scale * end - estimate) for end in output.monte_carlo.symmetric)
    low, high = output.monte_carlo.symmetric
    step = max(nearer, min(scale * (high - low) / 2, abs(estimate)))
    return (number(estimate, 6) if interval == ABSENT else to_place_of(step, [estimate])[0]), interval


def _comparison_blocks(result: DripperTest, shown: Shown) -> Iterator[Block]:
    for comparison in result.comparisons:
        where = f"at {shown.name_pressures(comparison.pressure)}"
        yield Heading(f"The laboratories {where}")
        rows = [
            (
                Verbatim(each.name),
                *(number(each.lilliefors), _p_value(each.lilliefors_p_value), _ANSWERS[each.normal]),
                number(each.difference and shown.flow_scale * each.difference, 2),
                *(ABSENT if en is None else f"{en:+.2f}" for en in (each.gum_en, each.monte_carlo_en)),
                _ANSWERS[None if each.monte_carlo_en is None else abs(each.monte_carlo_en) <= 1],
            )
            for each in comparison.participants
        ]
        columns = (
            "Laboratory",
            "Lilliefors D",
            "p",
            "Normal",
            f"Difference ({shown.flow})",
            "E_n, linear",
            "E_n, MC",
            "Agrees",
        )
        yield Table(columns, rows, (0, 3, 7))
        yield _state_homogeneity(comparison)
        tests = {lab.name: t for lab in result.laboratories for t in lab.tests if t.pressure == comparison.pressure}
        caption = f"Flows {where}: quartiles, median, mean (star) and outliers past 1.5 boxes."
        yield Figure(functools.partial(plots.draw_boxes, tests, shown), caption)
    reference = f"laboratory {result.reference!r}" if result.reference else _OTHERS
    yield Paragraph(
        f"A mean's difference from {reference}, over the expanded uncertainty of that difference. A laboratory agrees "
        f"if |E_n| by Monte Carlo (MC) is at most 1. The other tests are at the {percent(result.significance)} level.",
        lead="E_n.",
    )


def _state_homogeneity(comparison: Comparison) -> Paragraph:
    if (test := comparison.homogeneity) is None:
        return Paragraph("The flows are too few or too alike to compare their variances.", "caution")
    symbol, dof = "χ²" if test.test == "Bartlett" else "W", " and ".join(map(str, test.dof))
    p = "< 0.001" if test.p_value < 0.001 else f"= {number(test.p_value, 2)}"
    text = f"{test.test}'s {symbol} = {number(test.statistic, 4)} on {dof} dof, p {p}."
    if comparison.homogeneous:
        return Paragraph(text, "good", "No difference of variances is shown.")
    return Paragraph(text, "bad", "The variances differ.")
