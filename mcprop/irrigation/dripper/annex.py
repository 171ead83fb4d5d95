"""The annex of a dripper report: the lot, the bench's scatter, each emitter, the budget and the sheet."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from mcprop.irrigation._quoting import Quoted, describe_validation, quote, write_probability
from mcprop.irrigation._reports import describe_reading
from mcprop.irrigation._transcript import list_raw_readings
from mcprop.irrigation.dripper import plots
from mcprop.irrigation.dripper.results import DripperTest, Laboratory, Survey, Uniformity
from mcprop.irrigation.dripper.units import Shown
from mcprop.report.document import Block, Figure, Heading, Paragraph, Table, Verbatim
from mcprop.report.figures import ABSENT, to_place_of
from mcprop.report.propagation import budget_table
from mcprop.results.rounding import percent

_ACROSS = 3  # emitters in a row of their table


def build_annex(result: DripperTest, shown: Shown) -> Iterator[Block]:
    tested = [own for own in result.laboratories if own.tests]
    if tested:
        yield Heading("The sample and its lot")
        for laboratory in tested:
            yield from _describe_lots(laboratory, shown)
        yield from _explain_terms(result)
    quoted = [each for own in result.laboratories for each in _list_quoted(own, shown)]
    if len(tested) == 1:
        tests = tested[0].tests
        listed = next((own for own in tests if own.pressure == result.at), tests[0])
        quoted += [Quoted("Flow of each emitter", flow.name, flow) for flow in listed.flows]
        yield from _describe_flows(listed, shown)
        if len(tests) > 1:
            yield Paragraph("--at chooses another pressure, and --json has every one.", "muted", is_hint=True)
    yield from describe_validation(quoted)
    yield from describe_reading(result.reading)
    yield from list_raw_readings(result.sheet)


def _list_quoted(laboratory: Laboratory, shown: Shown) -> Iterator[Quoted]:
    def name_place(pressure: float) -> str:
        return f"{laboratory.name} {shown.name_pressures(pressure)}".strip()

    samples: list[tuple[str, Uniformity | Survey]] = [(name_place(test.pressure), test) for test in laboratory.tests]
    samples += [("the survey", laboratory.survey)] if laboratory.survey else []
    for place, sample in samples:
        yield from (Quoted("Mean flow", place, sample.mean), Quoted("c_v", place, sample.cv))
    yield from (Quoted("Flow", name_place(point.pressure), point.flow) for point in laboratory.points)


def _hundredths(fraction: float | None) -> str:
    return ABSENT if fraction is None else f"{100 * fraction:.2f}"


def _describe_lots(laboratory: Laboratory, shown: Shown) -> Iterator[Block]:
    name = f"Laboratory {laboratory.name!r}: these" if laboratory.name else "These"
    yield Paragraph(f"{name} emitters, and the bench's scatter", "strong")
    columns = "P, c_v in limit", "P, mean in limit", "Scatter (%)", "Corrected c_v (%)", "Its interval (%)"
    rows = [(shown.write_pressure(test.pressure), *_sample_cells(test)) for test in laboratory.tests]
    yield Table((shown.pressure, *columns), rows, ())
    yield Paragraph("Their lot", "strong")
    rows = [(shown.write_pressure(test.pressure), *_lot_cells(test, shown)) for test in laboratory.tests]
    yield Table((shown.pressure, f"Mean ({shown.flow})", "c_v (%)", "Confidence in the limit"), rows, ())


def _sample_cells(test: Uniformity) -> tuple[str, ...]:
    ends = test.cv_corrected_interval
    interval = f"[{', '.join(map(_hundredths, ends))}]" if ends else ABSENT
    probabilities = test.decision.monte_carlo_probability, test.nominal.probability if test.nominal else None
    return *map(write_probability, probabilities), *map(_hundredths, (test.cv_scatter, test.cv_corrected)), interval


def _lot_cells(test: Uniformity, shown: Shown) -> tuple[str, ...]:
    lot, (low, high), scale = test.lot, test.lot.cv_interval, shown.flow_scale
    mean = f"[{', '.join(to_place_of(scale * lot.mean_u, [scale * end for end in lot.mean_interval]))}]"
    return (
        mean,
        f"[{_hundredths(low)}, {'∞' if high is None else _hundredths(high)}]",
        write_probability(lot.confidence),
    )


def _describe_flows(test: Uniformity, shown: Shown) -> Iterator[Block]:
    where = f"at {shown.name_pressures(test.pressure)}"
    yield Heading(f"Flow of each emitter {where}")
    cells = [(Verbatim(flow.name), quote(flow, shown.flow_scale)) for flow in test.flows]
    depth = -(-len(cells) // _ACROSS)
    across = -(-len(cells) // depth)
    cells += [(Verbatim(""), "")] * (depth * across - len(cells))
    rows = [[text for pair in cells[i::depth] for text in pair] for i in range(depth)]
    yield Table(("Emitter", f"q ± U ({shown.flow})") * across, rows, ())
    yield Figure(functools.partial(plots.draw_emitters, test, shown), f"Flows {where} with U, and their mean.", 2.4)
    yield Heading(f"Budget of the mean flow {where}, in L/h")
    yield budget_table(test.mean).drop_columns_of(ABSENT)  # an array has no c


def _explain_terms(result: DripperTest) -> Iterator[Block]:
    yield Paragraph("The probability for the emitters that were tested, given the errors of measuring them.", lead="P.")
    yield Paragraph(
        "The c_v that identical emitters would show on this bench. It inflates the measured c_v, which the decision "
        "uses, and Monte Carlo adds it once more. So the corrected interval holds the emitters' own c_v. The "
        "corrected value is absent if the scatter explains it all.",
        lead="Scatter.",
    )
    yield Paragraph(
        f"{percent(result.coverage, 6)} confidence intervals for all emitters of the kind, if these are a random "
        "sample of normal flows. They cover sampling, not the errors that the readings share.",
        lead="Lot.",
    )
