"""The tolerances and verdicts, and the expected figures themselves."""

import math
import runpy
from pathlib import Path

import pytest

from mcprop.reference.catalogue import Case, Expected, cases
from mcprop.reference.judging import judge

simulate = runpy.run_path(str(Path(__file__).with_name("plain_numpy.py")))["simulate"]

CASE = Case(
    name="", source="", secondary=False, basis="", trials=64_000_000, interval="shortest", digits=2, figures=(),
    simulated_trials=36_000_000,
)  # fmt: skip


def judged(found, method="monte_carlo", figure="u", **expected):
    return judge(CASE, Expected(method=method, of="Y", figure=figure, **expected), found)


@pytest.mark.parametrize(
    ("expected", "tolerance"),
    [
        ({"exact": 2.0}, 2e-9),
        ({"exact": 2.0, "scatter": 0.01}, 0.05 / 8),
        ({"exact": 2.0, "scatter": 0.01, "figure": "shortest low"}, 0.05 / 4),
        ({"exact": 2.0, "scatter": 0.01, "figure": "d_low"}, 0.05 / 4),
        ({"simulated": 2.0, "scatter": 0.01}, 0.05 * 10 / 48),
    ],
)
def test_the_tolerance(expected, tolerance):
    for sign in (-1, 1):
        assert judged(2 + sign * 0.99 * tolerance, **expected).verdict == "agrees"
        assert judged(2 + sign * 1.01 * tolerance, **expected).verdict == "miss"


@pytest.mark.parametrize("found", [None, math.nan, math.inf, "undecided"])
def test_a_figure_that_is_lacking_is_a_miss(found):
    assert judged(found, exact=0.0, scatter=1.0).verdict == "miss"


@pytest.mark.parametrize(
    ("expected", "verdict"),
    [
        ({"printed": "2.0"}, "agrees"),
        ({"printed": "2.00"}, "miss"),
        ({"printed": "2.00", "slip": "Why."}, "slip in source"),
        ({"printed": "2.00", "rounding": "Why."}, "rounding in source"),
        ({"printed": "2.00", "scatter": 0.01}, "noise in source"),
        ({"printed": "2.00", "scatter": 0.001}, "miss"),
        ({"printed": "2.00", "scatter": 0.01, "method": "analytic"}, "miss"),
    ],
)
def test_a_printed_figure_that_differs_needs_a_reason(expected, verdict):
    assert judged(2.04, exact=2.04, **expected).verdict == verdict


def test_a_slip_in_the_source_does_not_excuse_mcprop():
    assert judged(2.0, exact=2.04, printed="2.00", slip="Why.").verdict == "miss"


@pytest.mark.parametrize(
    ("found", "borderline", "verdict"),
    [("validated", False, "agrees"), ("undecided", False, "miss"), ("undecided", True, "undecided"),
     ("not validated", True, "miss")],
)  # fmt: skip
def test_undecided_passes_only_near_the_tolerance(found, borderline, verdict):
    assert (
        judged(found, figure="verdict", exact="validated", printed="validated", borderline=borderline).verdict
        == verdict
    )


@pytest.mark.parametrize("case", cases(), ids=lambda case: case.name)
def test_plain_numpy_reproduces_the_expected_figures_and_their_scatter(case):
    batches, size = 40, 10_000
    simulated = simulate(case.model_file, batches=batches, size=size, seed=5)
    sampled = [e for e in case.figures if e.method == "monte_carlo" and e.scatter and "shortest" not in e.figure]
    assert sampled
    for expected in sampled:
        value, scatter = simulated[expected.of, expected.figure]
        reference = expected.simulated if expected.exact is None else expected.exact
        assert value == pytest.approx(reference, rel=0, abs=5 * expected.scatter * math.sqrt(1e6 / (batches * size)))
        assert scatter == pytest.approx(expected.scatter, rel=5 * math.sqrt(1 / (2 * batches) + 1 / 400))
