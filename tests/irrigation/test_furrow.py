"""The paper's closed forms against the general engine."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import mcprop as mc
from mcprop.irrigation import furrow

RUN = {"trials": 200_000, "seed": 1}
Z = stats.norm.ppf(0.975)
U_TOLERANCE = 4 / math.sqrt(2 * RUN["trials"])


def flume(**changes):
    stated = {"coefficient": 0.000543, "exponent": 2.63, "head_unit": "mm", "reading": mc.Normal(u=1.5, unit="mm")}
    return furrow.Device("flume", flow_unit="L/min", **(stated | changes))


def device(exponent, error):
    """It reads 100 at 45 L/min."""
    if exponent == -1:
        return furrow.Device("volumetric", volume="75 L", flow_unit="L/min", reading=mc.Normal(u=error, unit="s"))
    return flume(coefficient=45 / 100**exponent, exponent=exponent, reading=mc.Normal(u=error, unit="mm"))


def run(devices, inflow="45 L/min", outflow="15 L/min", **more):
    return mc.propagate(furrow.model(devices, inflow=inflow, outflow=outflow, **more), **RUN)


@pytest.mark.parametrize("exponent", [0.5, 1.5, 2.6, -1])
@pytest.mark.parametrize("fraction", [0.2, 0.6])
@pytest.mark.parametrize(("kind", "error"), [("constant", 0.2), ("proportional", "0.2 %")])
def test_eqs_15_17_19_20(exponent, fraction, kind, error):
    result = run(device(exponent, error), outflow=f"{45 * (1 - fraction)} L/min")["infiltration"]
    ratio, cv = furrow.error_ratio(fraction, exponent=exponent, reading_error=kind), abs(exponent) * 0.002
    assert result.gum.u == pytest.approx(ratio * cv * 45)
    assert result.gum.relative_expanded == pytest.approx(ratio / fraction * Z * cv)
    assert result.monte_carlo.u == pytest.approx(ratio * cv * 45, rel=U_TOLERANCE)


def test_worked_figures():
    assert furrow.error_ratio([0.6, 0.2], exponent=2.6) == pytest.approx([1.1505, 1.3266], abs=5e-5)
    result = run(flume(), "74.151 mm", "4.8832 cm")["infiltration"]
    assert (result.gum.estimate, result.gum.u) == pytest.approx((30, 2.6833), rel=5e-5)
    assert result.monte_carlo.symmetric == pytest.approx((24.81, 35.34), abs=4 * result.monte_carlo.standard_error.high)


def test_the_rating_does_not_follow_the_unit_of_the_reading_error():
    gum = run(flume(reading=mc.Normal(u=0.15, unit="cm")), "74.151 mm", "48.832 mm")["infiltration"].gum
    assert (gum.estimate, gum.u) == pytest.approx((30, 2.6833), rel=5e-5)


def test_eq_12_two_devices():
    bucket = furrow.Device("volumetric", volume="10 L", flow_unit="L/s", reading=mc.Normal(u=0.3, unit="s"))
    result = run((device(1.5, 2), bucket), outflow="40 s")["infiltration"]
    assert (result.gum.estimate, result.gum.u) == pytest.approx((30, math.hypot(1.5 * 45 * 0.02, 15 * 0.3 / 40)))


def test_systematic_errors_are_shared_by_one_device_only():
    errors = {"gain": mc.Normal(u="5 %"), "offset": mc.Normal(u=2, unit="L/min"), "zero": mc.Normal(u=0.1, unit="cm")}
    same, apart = (
        {row.name: row.contribution for row in run(devices)["infiltration"].gum.budget}
        for devices in (device_with(errors), (device_with(errors), device_with(errors)))
    )
    assert (same["gain"], same.get("offset", 0), same["zero"]) == pytest.approx((0.05 * 30, 0, 0.9 - 0.9 / 3**0.5))
    assert [apart[f"{end}flow_{name}"] for end in ("in", "out") for name in ("gain", "offset")] == pytest.approx(
        [2.25, 2, 0.75, 2]
    )


def device_with(errors):
    return flume(coefficient=45e-4, exponent=2, **errors)


def test_more_readings_add_no_dof_to_one_estimate_of_their_error():
    stated = flume(reading=mc.Normal(u=1.5, dof=4, unit="mm"))
    gum = run(stated, ["45 L/min"] * 3, ["15 L/min"] * 3)["infiltration"].gum
    assert (gum.u, gum.dof) == pytest.approx((2.6833 / math.sqrt(3), 4), rel=5e-5)


def test_an_orifice_at_low_outflow_is_not_linear():
    result = run(device(0.5, 2), outflow="2.25 L/min")["infiltration"]
    rng = np.random.default_rng(1)
    draws = 4.5 * (rng.normal(100, 2, 10**6) ** 0.5 - rng.normal(0.25, 2, 10**6).clip(0) ** 0.5)
    tolerance = 5 * result.monte_carlo.standard_error.low
    assert result.monte_carlo.symmetric == pytest.approx(np.quantile(draws, [0.025, 0.975]), abs=tolerance)
    assert result.gum.u == pytest.approx(0.45 * furrow.error_ratio(0.95, exponent=0.5))
    assert result.validation.verdict == "not validated"


def test_an_inflow_head_near_its_error_still_gives_a_result():
    result = run(device(0.5, 2), "4 mm", "1 mm")
    assert (result["infiltration"].gum.estimate, result["fraction"].gum.estimate) == pytest.approx((4.5, 0.5))


def test_volume_is_the_trapezoidal_sum():
    result = run(flume(), ["45 L/min"] * 3, ["5 L/min", "25 L/min", "15 L/min"], time=["0 s", "1 h", "20 min"])
    assert result["volume_2"].gum.estimate == pytest.approx(20 * 35)
    assert result["volume"].gum.estimate == pytest.approx(20 * 35 + 40 * 25)
    assert result["infiltration"].gum.estimate == pytest.approx(1700 / 60)


def test_the_longest_series():
    def series(count):
        times = [f"{minute} min" for minute in range(count)]
        return furrow.model(flume(), inflow=["45 L/min"] * count, outflow=["15 L/min"] * count, time=times)

    assert "volume_99" in series(99).outputs
    with pytest.raises(mc.McpropError, match="1 to 99"):
        series(100)


def test_section_length():
    found = furrow.section(device(2.6, 10 / Z / 2.6), inflow="45 L/min", target="20 %", infiltration="9 L/h/m", **RUN)
    assert found.gum.least_fraction == pytest.approx(0.5797, abs=1e-4)
    assert found.gum.least_length == pytest.approx(0.5797 * 300, abs=0.03)
    assert found.monte_carlo.least_fraction == pytest.approx(0.5797, rel=0.01)  # four standard errors
    assert found.gum.most_fraction is None


def test_an_orifice_section_can_be_too_long_or_never_enough():
    def excess(fraction):
        return Z * 0.01 * math.hypot(1, 1 / (1 - fraction)) / fraction - 0.1

    reach = furrow.section(device(0.5, 2), inflow="45 L/min", target="10 %", **RUN).gum
    expected = optimize.brentq(excess, 0.05, 0.5), optimize.brentq(excess, 0.5, 0.99)
    assert (reach.least_fraction, reach.most_fraction) == pytest.approx(expected, abs=2e-4)
    assert "no section gives" in str(furrow.section(device(0.5, 2), inflow="45 L/min", target="1 %", **RUN))


def eq_25(furrows, count):
    w_i, w_d = 36 / furrows, 2.7**2 / count
    t_prime = (w_i * stats.t.ppf(0.975, furrows - 1) + w_d * Z) / (w_i + w_d)
    return t_prime, t_prime * math.sqrt(w_i + w_d)


@pytest.mark.parametrize(("errors", "count"), [("shared", 3), ("independent", 15)])
def test_eqs_25_and_26(errors, count):
    stated = {"variability": "20 %", "measurement": "162 L/h", "furrows": 5, "readings": 3}
    found = furrow.field_mean("30 L/min", errors=errors, **stated, **RUN)
    assert (found.t_prime, found.expanded) == pytest.approx(eq_25(5, count))
    assert found.mean.gum.u == pytest.approx(found.expanded / found.t_prime)
    rng, simulated = np.random.default_rng(1), found.mean.monte_carlo
    draws = 30 + 6 / math.sqrt(5) * rng.standard_t(4, 10**6) + rng.normal(0, 2.7 / math.sqrt(count), 10**6)
    assert simulated.symmetric[1] == pytest.approx(np.quantile(draws, 0.975), abs=5 * simulated.standard_error.high)


def test_sample_size():
    found = furrow.sample_size("30 L/min", target="15 %", variability="20 %", measurement="9 %", readings=[1, 4], **RUN)
    for plan in found.plans:
        counts = ((n, plan.readings * (n if plan.errors == "independent" else 1)) for n in range(2, 200))
        expected = next((n for n, count in counts if eq_25(n, count)[1] <= 4.5), None)
        assert plan.gum_furrows == expected
        assert plan.monte_carlo_furrows == (expected and pytest.approx(expected, abs=1))
    assert [plan.gum_furrows is None for plan in found.plans] == [True, False, False, False]


def test_eq_27():
    found = furrow.true_variability("6 L/min", measurement="2.6833 L/min", furrows=50, **RUN)
    assert found.true == pytest.approx(5.3665, abs=1e-4)
    exact = np.sqrt(36 * 49 / stats.chi2.ppf([0.975, 0.025], 49) - 2.6833**2)
    assert found.monte_carlo_interval == pytest.approx(exact, rel=0.004)  # four standard errors
    u = 36 / (found.true * math.sqrt(2 * 49))  # GUM E.4.3, through Eq. 27
    assert found.gum_interval == pytest.approx((found.true - Z * u, found.true + Z * u))
    unresolved = furrow.true_variability("2 L/min", measurement="2.7 L/min", furrows=5, **RUN)
    assert (unresolved.true, unresolved.gum_interval, unresolved.monte_carlo_interval[0]) == (None, None, 0)
    assert "not resolved" in str(unresolved)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: flume(head_unit=None), "head_unit: it is missing"),
        (lambda: flume(head_unit="s"), "head_unit.*cannot be converted"),
        (lambda: flume(exponent=None), "exponent: it is missing"),
        (lambda: flume(reading=mc.Normal(u=1.5)), "needs a unit"),
        (lambda: flume(reading=mc.Normal(u=1.5, unit="s")), "cannot be converted"),
        (lambda: flume(offset=mc.Normal(u="1 %", unit="L/min")), "proportional error is gain"),
        (lambda: flume(reading=mc.Rectangular(half_width=1, dof=5, unit="mm")), "State it as normal"),
        (lambda: flume(gain=mc.Normal(0, u=0.05)), "far from 1"),
        (lambda: run(flume(), inflow=45), "with a unit"),
        (lambda: run(flume(), inflow="45 kg"), "neither a flow"),
        (lambda: run(flume(), inflow="0 L/min"), "no inflow"),
        (lambda: run(flume(), inflow=["45 L/min"] * 2), "differ in length"),
        (lambda: furrow.error_ratio(60, exponent=2.6), "0.6"),
        (lambda: furrow.section(flume(), inflow="45 L/min", target=20), "percentage"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mc.McpropError, match=message):
        call()
