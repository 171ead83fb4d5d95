import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, optimize, stats

import mcprop as mc

K = stats.norm.ppf(0.975)
N = mc.Normal(0, u=1)
TIMED = mc.Model({"q": "V / t"}, {"V": mc.Normal(100, u="0.3 %", unit="mL"), "t": mc.Normal(60, u=0.5, unit="s")})
SUM = mc.Model({"y": "a + 2 * b + c"}, {"a": N, "b": N, "c": mc.Normal(0, u=0.1)})


@pytest.mark.parametrize("trials", [5000, 300_000])
def test_each_point_of_a_sweep_is_that_models_own_run(dripper, trials):
    values = {"t": [60, 1200], "m.calibration": ["0.1 g", "2 g", "5 g"]}
    found = mc.sweep(dripper, values, trials=trials, seed=4, interval="shortest")
    assert found.Q_mc_u.dims == ("t", "m.calibration")
    assert (found.t.attrs, found["m.calibration"].attrs) == ({"units": "s"}, {"units": "g"})
    for i, j in itertools.product(range(2), range(3)):
        model = dripper.replace({"t": values["t"][i], "m.calibration": values["m.calibration"][j]})
        alone, cell = (
            mc.propagate(model, trials=trials, seed=4, interval="shortest")["Q"],
            found.isel({"t": i, "m.calibration": j}),
        )
        for method, output, ends in (
            ("gum", alone.gum, alone.gum.interval),
            ("mc", alone.monte_carlo, alone.monte_carlo.shortest),
        ):
            figures = [float(cell[f"Q_{method}_{key}"]) for key in ("estimate", "u", "low", "high")]
            assert figures == pytest.approx([output.estimate, output.u, *ends], rel=1e-13)
        assert cell.Q_verdict == alone.validation.verdict


def test_paired_sweep_gives_the_papers_20_minute_figure(dripper):
    found = mc.sweep(dripper, {"t": [300, 1200], "m": [0.7, 2.8]}, paired=True, trials=1000, seed=1)
    assert (found.t.dims, found.m.dims) == (("point",), ("point",))
    assert (100 * found.Q_gum_expanded / found.Q_gum_estimate).values == pytest.approx([0.6306, 0.147], abs=5e-4)


def test_a_map_of_where_linearisation_holds():
    model = mc.Model({"y": "x^2", "other": "z"}, {"x": mc.Normal(1, u=0.01), "z": N})
    found = mc.sweep(model, {"x": [0.01, 60]}, seed=1)
    assert found.y_verdict.values.tolist() == ["not validated", "validated"]
    assert found.other_mc_u[0] == found.other_mc_u[1]


def test_a_sweep_of_correlated_shapes_of_arrays_and_of_an_untraceable_function():
    inputs = {"a": mc.LogNormal(1, u=0.2), "b": mc.Gamma(2, u=0.5)}
    found = mc.sweep(mc.Model({"y": "a - b"}, inputs, correlations={("a", "b"): 0.8}), {"a.u": [0.1, 0.5]}, seed=1)
    np.testing.assert_allclose(found.y_mc_u, [0.18**0.5, 0.1**0.5], rtol=0.015)
    q = mc.Normal(xr.DataArray([1.0, 2, 3, 4], dims="emitter"), u=1, independent=True)
    found = mc.sweep(mc.Model(lambda q: {"mean": q.mean(), "each": q}, {"q": q}), {"q.u": [1, 2]}, seed=1)
    np.testing.assert_allclose(found.mean_mc_u, [0.5, 1], rtol=0.008)
    assert found.each_gum_u.values.tolist() == [[1] * 4, [2] * 4]
    found = mc.sweep(mc.Model(lambda x: x if x > 0 else -x, {"x": N}), {"x": [-50, 30]}, seed=1)
    np.testing.assert_allclose([found.y_mc_estimate, found.y_gum_u], [[50, 30], [1, 1]], atol=0.012)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({}, {}, "nothing to sweep"),
        ({"t": []}, {}, "not a list"),
        ({"t": 5}, {}, "not a list"),
        ({"tt": [1]}, {}, "not a number of"),
        ({"t.half_width": [1]}, {}, "not a number of"),
        ({"t.u": [1, -1]}, {}, "-1 is not allowed"),
        ({"t": [1], "t.value": [2]}, {}, "changed twice"),
        ({"t": [1, 2], "V": [1]}, {"paired": True}, "differ in length"),
        ({"t": [1]}, {"trials": "auto"}, "Give a number"),
        ({"t.u": ["1 s", "1 %"]}, {}, "different units"),
    ],
)
def test_bad_sweeps(values, options, message):
    with pytest.raises(mc.McpropError, match=message):
        mc.sweep(TIMED, values, **options)


@pytest.mark.parametrize(("method", "tolerance"), [("gum", 1e-7), ("monte_carlo", 0.02)])
def test_solve_for_a_value_and_for_an_uncertainty(method, tolerance):
    room = ((0.01 / K) ** 2 - 0.003**2) ** 0.5
    time = mc.solve(TIMED, "t", target="1 %", method=method, seed=1, trials=1e5)
    assert (time.value, time.meets, time.unit) == (pytest.approx(0.5 / room, rel=tolerance), "above", "s")
    assert time.expanded <= 0.01
    watch = mc.solve(TIMED, "t.u", target="1 mL/min", method=method, seed=1, trials=1e5)
    assert (watch.value, watch.meets) == (pytest.approx(60 * room, rel=tolerance), "below")


def test_solve_says_when_no_value_can_or_every_value_does():
    none = mc.solve(TIMED, "t.u", target="0.5 %")
    assert (none.value, none.meets, none.expanded) == (None, "nowhere", pytest.approx(0.003 * K))
    assert "No t.u from 0 s" in str(none)
    assert mc.solve(TIMED, "t", target="5 %", between=(30, 90)).meets == "everywhere"


def test_solve_reports_other_crossings():
    found = mc.solve(
        mc.Model({"y": "(x - 5)^2"}, {"x": mc.Normal(6, u=0.1)}), "x", target=2 * K * 0.1 * 2, between=(0, 10)
    )
    assert found.value == pytest.approx(7)
    assert "also crosses" in found.warnings[0]


@pytest.mark.parametrize("exponent", [1, 2])
def test_allocation_by_cost_is_the_constrained_minimum(exponent):
    found = mc.allocate(SUM, target=1, costs={"a": 10, "b": 3}, exponent=exponent)

    def cost(u_a):
        return 10 / u_a**exponent + 3 / ((K**-2 - 0.01 - u_a**2) ** 0.5 / 2) ** exponent

    best = optimize.minimize_scalar(cost, bounds=(0.01, 0.5), options={"xatol": 1e-10})
    assert (found.choices[0].u, found.cost, found.expanded) == pytest.approx((best.x, best.fun, 1), rel=1e-6)
    assert mc.propagate(found.model, trials=100)["y"].gum.expanded == pytest.approx(1)


def test_allocation_by_monte_carlo_allows_for_the_shape():
    model = mc.Model({"y": "x"}, {"x": mc.Rectangular(0, half_width=1)})
    found = mc.allocate(model, target=0.095, costs={"x": 1}, method="monte_carlo", seed=1)
    assert found.choices[0].u == pytest.approx(0.1 / 3**0.5, rel=0.003)


def test_allocation_among_instruments():
    instruments = {
        "a.u": [mc.Instrument("rough", 1, 1), mc.Instrument("fair", 0.4, 5), mc.Instrument("fine", 0.1, 20)],
        "b": [
            mc.Instrument("rough", N, 1),
            mc.Instrument("fair", mc.Rectangular(0, u=0.2), 4),
            mc.Instrument("fine", mc.Normal(0, u=0.1), 9),
        ],
    }
    found = mc.allocate(SUM, target=1, instruments=instruments)
    assert ([choice.instrument for choice in found.choices], found.cost) == (["fair", "fine"], 14)
    for short in (
        mc.allocate(SUM, target=0.1, instruments=instruments),
        mc.allocate(SUM, target=0.1, costs={"a": 1, "b": 1}),
    ):
        assert (short.met, short.choices, short.cost) == (False, (), None)
        assert "out of reach" in str(short)
    assert short.expanded == pytest.approx(0.1 * K)


def assert_indices(indices, expected):
    for index in indices:
        first, total = expected[index.name]
        assert abs(index.first_order - first) <= 5 * index.first_order_error < 0.015
        assert abs(index.total - total) <= 5 * index.total_error < 0.015
    assert len(indices) == len(expected)


ISHIGAMI = mc.Model(
    {"y": "sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"}, dict.fromkeys("abc", mc.Rectangular(0, half_width=np.pi))
)


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_ishigami(sampler):
    parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225])
    a, b, ac = parts / parts.sum()
    assert_indices(
        mc.sensitivity(ISHIGAMI, seed=1, sampler=sampler).outputs["y"], {"a": (a, a + ac), "b": (b, b), "c": (0, ac)}
    )


def test_index_errors_match_the_scatter_over_seeds():
    runs = [mc.sensitivity(ISHIGAMI, trials=4000, seed=seed).outputs["y"] for seed in range(100)]
    table = np.array([[(i.first_order, i.total, i.first_order_error, i.total_error) for i in run] for run in runs])
    assert np.all(np.abs(np.log(table[..., :2].std(0) / table[..., 2:].mean(0))) < 4 / 200**0.5)


def test_indices_beside_a_large_value_and_with_a_correlated_group():
    indices = mc.sensitivity(mc.Model({"y": "1e9 + a + 2 * b"}, {"a": N, "b": N}), seed=1).outputs["y"]
    assert_indices(indices, {"a": (0.2, 0.2), "b": (0.8, 0.8)})
    grouped = mc.Model(
        lambda a, b, c: a + b + c if a < 99 else 0.0, dict.fromkeys("abc", N), correlations={("a", "b"): 0.5}
    )
    indices = mc.sensitivity(grouped, seed=1).outputs["y"]
    assert_indices(indices, {"a + b": (0.75, 0.75), "c": (0.25, 0.25)})
    assert [index.share for index in indices] == pytest.approx([0.75, 0.25])


def test_jcgm101_9_3_densities_have_indices_but_no_share():
    inputs = {
        "m": mc.Normal(1e5, u=0.05),
        "dm": mc.Normal(1.234, u=0.02),
        "air": mc.Rectangular(1.2, half_width=0.1),
        "W": mc.Rectangular(8000, half_width=1000),
        "R": mc.Rectangular(8000, half_width=50),
    }
    model = mc.Model({"y": "(m + dm) * (1 + (air - 1.2) * (1 / W - 1 / R)) - 1e5"}, inputs)
    found = {index.name: index for index in mc.sensitivity(model, seed=1).outputs["y"]}
    assert [found[name].share for name in ("air", "W", "R")] == [0, 0, 0]
    assert found["air"].total == pytest.approx(1 - 0.0029 / 0.07547974**2, abs=5 * found["air"].total_error)


def test_jcgm106_specific_and_global_risks_are_labelled_apart():
    model = mc.Model({"y": "x"}, {"x": mc.Normal(0.75, u=0.125)})
    result = mc.conformity(model, low=-1, high=1, guard=0, process=mc.Normal(0, u=0.5), seed=1)
    rejected = 2 * integrate.quad(lambda x: stats.norm.pdf(x, 0, 0.5) * stats.norm.sf(1, x, 0.125), -1, 1)[0]
    gum, simulated = result.gum, result.monte_carlo
    assert (gum.specific_risk, gum.global_risk.consumer, gum.global_risk.producer) == pytest.approx(
        (0.02275, 0.008006, rejected), abs=5e-7
    )
    assert simulated.specific_risk == pytest.approx(0.02275, abs=5 * 1.5e-4)
    assert (simulated.global_risk.consumer, simulated.global_risk.producer) == pytest.approx(
        (0.008006, rejected), abs=5 * 1.2e-4
    )
    assert result.decision == "accept"
    assert all(label in str(result) for label in ("Specific risk", "Global consumer's risk", "Global producer's risk"))


def test_guard_bands_follow_each_methods_interval():
    model = mc.Model({"y": "x"}, {"x": mc.Exponential(1, unit="m")})
    result = mc.conformity(model, high="350 cm", process=mc.Rectangular(low=0, high=500, unit="cm"), seed=1)
    assert (result.gum.acceptance[1], result.gum.decision) == (pytest.approx(3.5 - K), "accept")
    assert result.monte_carlo.acceptance == (-np.inf, pytest.approx(4.5 - np.log(40), abs=5 * 0.0063))
    assert result.monte_carlo.probability == pytest.approx(1 - np.exp(-3.5), abs=5 * 1.7e-4)
    assert (result.decision, result.to_dict()["low"]) == ("reject", None)
    assert "would accept" in result.warnings[0]
    missed = integrate.quad(lambda true: np.exp(-(true - 2.5)) / 5, 3.5, 5)[0]  # the error is a draw less its mean
    assert result.monte_carlo.global_risk_unguarded.consumer == pytest.approx(missed, abs=5 * 2.4e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.conformity(SUM), "no tolerance limit"),
        (lambda: mc.conformity(SUM, low=2, high=1), "not below"),
        (lambda: mc.conformity(SUM, low=0, process=3), "process: it is not one distribution"),
        (lambda: mc.solve(SUM, "a", target=1), "no scale"),
        (lambda: mc.solve(TIMED, "t", target="1 kg"), "target.*cannot be converted"),
        (lambda: mc.solve(TIMED, "t", target=1, output="Q"), "Did you mean 'q'"),
        (lambda: mc.allocate(SUM, target=1), "one of costs and instruments"),
        (lambda: mc.allocate(SUM, target=1, costs={"d": 1}), "not a row"),
        (lambda: mc.sensitivity(mc.Model({"y": "x"}, {"x": mc.Readings([1, 2, 4])})), "no variance"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(mc.McpropError, match=message):
        call()


def test_solve_finds_a_window_narrower_than_its_scan():
    model = mc.Model({"y": "a + b * (T - 20)"}, {"a": mc.Normal(1, u=0.01), "b": mc.Normal(0.1, u=0.02), "T": 25})
    found, reach = mc.solve(model, "T", target=0.03), ((0.03 / K) ** 2 - 1e-4) ** 0.5 / 0.02
    assert found.value == pytest.approx(20 + reach)
    assert f"as far as {20 - reach:.3f}" in found.reason


def test_allocation_to_a_divisor_and_to_limits():
    model = mc.Model({"y": "1 / t"}, {"t": mc.Rectangular(low=9, high=11)})
    found = mc.allocate(model, target="1 %", costs={"t": 1}, method="monte_carlo", seed=1)
    assert found.choices[0].u == pytest.approx(0.1 / 0.95 / 3**0.5, rel=0.003)


def test_a_guard_band_never_reaches_outside_the_tolerance():
    model = mc.Model({"y": "1 - a^2 - b^2"}, dict.fromkeys("ab", mc.Normal(0, u=0.1)))
    assert mc.conformity(model, high=0.9999, trials=1e4, seed=1).decision == "reject"
