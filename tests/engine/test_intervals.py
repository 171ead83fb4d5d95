import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import mcprop as mc
from mcprop.engine.intervals import interval_ranks
from mcprop.engine.kernels.tails import sort_ends

N = mc.Normal(0, u=1)
SHAPES = {
    "normal": ("x", N),
    "large value": ("1e9 + 1e-4 * x", N),
    "tiny": ("1e-200 * x", N),
    "cauchy": ("x", mc.StudentT(0, u=1, dof=1)),
    "lognormal": ("exp(5 * x)", N),
    "chi-squared": ("x^2", N),
    "reflected": ("-x^4", N),
    "rectangular": ("x", mc.Rectangular(0, half_width=1)),
    "arcsine": ("x", mc.Arcsine(0, half_width=1)),
    "point mass at the end": ("max(x, 0)", N),
    "small point mass": ("where(abs(x + 1.96) < 0.01, -1.96, x)", N),
    "nearly all one value": ("max(x, 2.1)", N),
    "two values": ("x > 1", N),
    "two clusters": ("where(x > 1.9, 1e6, 0) + 1e-3 * x", N),
    "cluster beyond the end": ("where(x < -1.97, -1e9, 0) + x", N),
    "counts": ("x", stats.poisson(30)),
    "fine steps": ("x", stats.poisson(1e8)),
    "constant": ("x - x", N),
}


@pytest.mark.parametrize(
    ("trials", "coverage", "low", "high"),
    [
        (10**6, 0.95, 25000, 975000),
        (10**4, 0.9545, 228, 9773),
        (1001, 0.95, 25, 976),
        (1020, 0.95, 26, 995),
        (1010, 0.95, 25, 985),
    ],
)
def test_jcgm101_7_7_ranks(trials, coverage, low, high):
    assert interval_ranks(trials, coverage) == (low, high - low)


@settings(max_examples=150)
@given(st.integers(1, 3000), st.floats(0, 0.7), st.sampled_from([1, 2, 10, 10**9]), st.integers(0, 2))
def test_sort_ends_agrees_with_a_full_sort(count, share, distinct, order):
    values = np.random.default_rng(count).integers(0, distinct, count).astype(float)
    expected, depth = np.sort(values), max(1, int(share * count))
    row = [values, expected, expected[::-1]][order].copy()[None]
    sort_ends(row, count, depth)
    assert np.array_equal(row[0, :depth], expected[:depth])
    assert np.array_equal(row[0, -depth:], expected[-depth:])
    assert np.array_equal(np.sort(row[0]), expected)


def check_against_a_full_sort(name, trials, coverage, allowed, **options):
    expression, quantity = SHAPES[name]
    model = mc.Model({"y": expression}, {"x": quantity})
    result = mc.propagate(model, trials=trials, seed=5, coverage=coverage, keep_draws=True, **options)
    y, found = np.sort(result.draws["y"]), result["y"].monte_carlo
    q = int(coverage * y.size + 0.5)
    r = (y.size - q + 1) // 2 - 1

    def error_at(i):
        ranks = ((i + 1) * (1 - i / y.size)) ** 0.5
        low, high = max(0, int(i - 2 * ranks)), min(y.size - 1, int(i + 2 * ranks + 1))
        return (y[high] - y[low]) / (high - low) * ranks

    for ours, i in zip(found.symmetric, (r, r + q), strict=True):
        assert abs(ours - y[i]) <= allowed * error_at(i)
    best = int(np.argmin(y[q:] - y[:-q]))
    length_error = np.hypot(error_at(best), error_at(best + q))
    assert abs(np.ptp(found.shortest) - (y[best + q] - y[best])) <= allowed * length_error
    assert not any("interpolated" in warning for warning in result.warnings)
    return y, found


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("trials", "coverage"), [(2_000_003, 0.95), (300_000, 0.999), (400_000, 0.3)])
def test_streamed_intervals_are_within_a_tenth_of_a_standard_error(name, trials, coverage):
    check_against_a_full_sort(name, trials, coverage, 0.1)


@pytest.mark.parametrize("name", SHAPES)
def test_short_runs_give_the_order_statistics_themselves(name):
    check_against_a_full_sort(name, 20_001, 0.95, 0)


@pytest.mark.parametrize("trials", [2**16, 2**20])
def test_sobol_replicates_are_pooled(trials):
    check_against_a_full_sort("chi-squared", trials, 0.95, 0.1, sampler="sobol")


@pytest.mark.parametrize("name", ["normal", "large value", "tiny", "lognormal", "two values", "constant"])
@pytest.mark.parametrize("trials", [999, 300_001])
def test_moments_and_histogram_match_the_draws(name, trials):
    y, found = check_against_a_full_sort(name, trials, 0.95, 0.1)
    scale = np.ptp(y) or 1
    deviations = (y - y[y.size // 2]) / scale
    assert found.estimate == pytest.approx(y[y.size // 2] + scale * deviations.mean(), rel=2e-16, abs=1e-13 * scale)
    assert found.u == pytest.approx(scale * deviations.std(ddof=1), rel=1e-11, abs=0)
    histogram = found.histogram
    below = histogram.below + np.cumsum([0, *histogram.counts])
    slack = 4 * np.spacing(np.abs(histogram.edges).max())
    assert np.all(np.searchsorted(y, np.array(histogram.edges) - slack) <= below)
    assert np.all(np.searchsorted(y, np.array(histogram.edges) + slack) >= below)
    assert below[-1] + histogram.above == trials


def scatter_over_reported(expression, quantity, seeds=100, **options):
    model = mc.Model({"y": expression}, {"x": quantity, "z": N})
    runs = [mc.propagate(model, seed=seed, threads=1, **options)["y"].monte_carlo for seed in range(seeds)]
    figures = [(m.estimate, m.u, *m.symmetric, *m.shortest) for m in runs]
    errors = [(e.estimate, e.u, *e.symmetric, *e.shortest) for e in (m.standard_error for m in runs)]
    return np.std(figures, axis=0, ddof=1) / np.sqrt(np.mean(np.square(errors), axis=0))


@pytest.mark.parametrize(
    ("expression", "quantity", "trials"),
    [("x", N, 20_000), ("x", N, 300_000), ("x", mc.Gamma(count=4), 50_000), ("x", mc.Rectangular(0, u=1), 20_000)],
)
def test_standard_errors_match_the_scatter_over_seeds(expression, quantity, trials):
    ratios = scatter_over_reported(expression, quantity, trials=trials)
    assert np.all(np.abs(np.log(ratios[:4])) < 4 / 200**0.5)  # the log of an sd of 100 values scatters by 1/√200
    assert np.all(np.abs(np.log(ratios[4:])) < 4 / 200**0.5 + 0.2)  # that of a shortest interval is approximate


def test_sobol_standard_errors_match_the_scatter_over_seeds():
    ratios = scatter_over_reported("x + z", mc.Rectangular(0, u=2), trials=2**15, sampler="sobol")
    assert np.all(np.abs(np.log(ratios[:4])) < 4 / 200**0.5 + 0.1)
    assert np.all(ratios[4:] < 1.4)
