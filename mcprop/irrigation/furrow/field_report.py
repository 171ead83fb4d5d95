"""The reports of the field mean, the variability and the plans, alone or as parts of a test's."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

from mcprop.irrigation import _reports as reports
from mcprop.irrigation._quoting import estimate_of
from mcprop.irrigation._reports import build_document
from mcprop.irrigation._shown_units import Shown
from mcprop.irrigation.furrow import plots
from mcprop.irrigation.furrow.sampling import MAX_FURROWS, FieldMean, SampleSize, Variability
from mcprop.irrigation.furrow.sections import Reach, Section
from mcprop.report.document import Block, Document, Figure, Paragraph, Table, describes
from mcprop.report.figures import ABSENT, amount, number, plus_minus, share

_SHOWN_FRACTIONS = (0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95)
_ERRORS = (
    "Shared: the same reading error recurs in every furrow, as in Eq. 25 of Trout and Mackey. Independent: it does "
    "not, and averages out over the furrows."
)


@describes
def _describe_field_mean(result: FieldMean) -> Document:
    return build_document(f"Field mean ({result.mean.unit})", result, list(mean_blocks([result])))


@describes
def _describe_variability(result: Variability) -> Document:
    return build_document("Variability between furrows", result, list(variability_blocks(result, Shown(result.unit))))


@describes
def _describe_section(result: Section) -> Document:
    return build_document(
        "Section length", result, list(section_blocks(result, Shown(result.units["flow"]), Shown("m")))
    )


@describes
def _describe_sample_size(result: SampleSize) -> Document:
    return build_document("Furrows and readings", result, list(sample_size_blocks(result)))


def is_too_narrow(mean: FieldMean) -> bool:
    """Whether Eq. 25 falls more than 5 % short of the Monte Carlo interval."""
    low, high = mean.mean.monte_carlo.symmetric
    return high - low > 2.1 * mean.expanded


def mean_blocks(means: Sequence[FieldMean], scale: float = 1) -> Iterator[Block]:
    rows = []
    for each in means:
        by_eq_25 = plus_minus(scale * estimate_of(each.mean), scale * each.expanded, None), number(each.t_prime)
        by_gum = number(scale * (each.mean.gum.expanded or 0), 2)
        rows.append([each.errors, *by_eq_25, by_gum, reports.interval_cell(each.mean, scale)])
    yield Table(["Reading errors", "Mean ± E (Eq. 25)", "t′", "GUM U", "Monte Carlo interval"], rows)
    yield Paragraph(f"Of {means[0].furrows} furrows. {_ERRORS}", "muted")
    if any(map(is_too_narrow, means)):
        yield Paragraph("Eq. 25 is too narrow with so few degrees of freedom. Use the Monte Carlo interval.", "caution")


def variability_blocks(result: Variability, shown: Shown) -> Iterator[Block]:
    def show(value: float) -> str:
        return number(shown.scale * value)

    both = result.gum_interval, result.monte_carlo_interval
    intervals = ["[{}, {}]".format(*map(show, ends)) if ends else ABSENT for ends in both]
    rows = [
        ["Measured scatter, s_IM", show(result.scatter), "", ""],
        ["Measurement error, s_D", show(result.measurement), "", ""],
        ["True variability, s_IT", "not resolved" if result.true is None else show(result.true), *intervals],
    ]
    yield Table(["Standard deviation", shown.unit, "Linear interval", "Monte Carlo interval"], rows)
    if result.true is None:
        high = show(max(result.monte_carlo_interval))
        yield Paragraph(
            "The scatter is no more than the measurement error alone would give. That does not make the furrows "
            f"alike: they may differ by up to {amount(high, shown.unit)}, or the reading error may be overstated or "
            "shared between furrows. Longer sections or more readings would tell.",
            "caution",
        )


def section_blocks(result: Section, flow: Shown, length: Shown) -> Iterator[Block]:
    yield Paragraph(
        f"For one pair of readings at an inflow of {amount(number(flow.scale * result.inflow), flow.unit)}."
    )
    columns = zip(result.fractions, result.gum.relative_expanded, result.monte_carlo.relative_expanded, strict=True)
    rows = [list(map(share, row)) for row in columns if row[0] in _SHOWN_FRACTIONS]
    yield Table(["Infiltrated", "Linear U", "Monte Carlo U"], rows, ())
    if result.target is not None:
        for name, reach in (("Linear", result.gum), ("Monte Carlo", result.monte_carlo)):
            yield Paragraph(f"{name}: {_state_reach(reach, number(100 * result.target), length)}")
    yield Figure(functools.partial(plots.draw_section, result), "Relative uncertainty against the part infiltrated.")


def _state_reach(reach: Reach, target: str, shown: Shown) -> str:
    def stated(fraction: float, length: float | None) -> str:
        return share(fraction) + ("" if length is None else f" ({number(shown.scale * length)} {shown.unit})")

    if reach.least_fraction is None:
        return f"no section gives ±{target} %. Take more readings, or use better devices."
    least = stated(reach.least_fraction, reach.least_length)
    most = "" if reach.most_fraction is None else f" and at most {stated(reach.most_fraction, reach.most_length)}"
    return f"±{target} % needs a section that takes in at least {least}{most} of the inflow."


def sample_size_blocks(result: SampleSize) -> Iterator[Block]:
    yield Paragraph(f"Furrows needed for the field mean within ±{number(100 * result.target)} %.")
    rows = [
        [plan.errors, str(plan.readings), *(str(n or ABSENT) for n in (plan.gum_furrows, plan.monte_carlo_furrows))]
        for plan in result.plans
    ]
    yield Table(["Reading errors", "Readings a furrow", "By Eq. 25", "By Monte Carlo"], rows)
    if any(ABSENT in row for row in rows):
        text = f"A dash: even {MAX_FURROWS:,} furrows are too few. Errors common to all furrows do not average out."
        yield Paragraph(text, "muted")
