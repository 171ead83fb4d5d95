import math

import numpy as np
import pytest
from scipy import stats

import mcprop as mc


def budget(quantity):
    return mc.propagate(mc.Model({"y": "x"}, {"x": quantity}), trials=100)["y"].gum


@pytest.mark.parametrize(
    ("quantity", "estimate", "u", "dof"),
    [
        (mc.Normal(5, expanded=2, k=2, dof=7), 5, 1, 7),
        (mc.Normal(5, expanded=129, coverage=0.99), 5, 129 / 2.5758293, math.inf),  # GUM 4.3.4
        (mc.Normal(5, expanded=10, coverage="95 %", dof=5), 5, 10 / 2.5705818, 5),  # GUM H.1.3.2
        (mc.Normal(5, expanded=1, odds=20), 5, 1 / stats.norm.ppf(41 / 42), math.inf),
        (mc.Normal(-200, u="5 ppm"), -200, 1e-3, math.inf),
        (mc.Normal(50, u="2 % of value", unit="%"), 50, 1, math.inf),
        (mc.Normal("700 g", u="0.5 g", unit="kg"), 0.7, 5e-4, math.inf),
        (mc.Normal("68 degF", u="0.9 degF", unit="degC"), 20, 0.5, math.inf),
        (mc.StudentT(1, expanded=6, k=3, dof=9), 1, 2, 9),
        (mc.Rectangular(1, resolution=0.1), 1, 0.1 / 12**0.5, math.inf),
        (mc.Normal("10 bar", u="1 mbar"), 10, 1e-3, math.inf),
        (mc.Normal(400, u="1 %", unit="umol/mol"), 400, 4, math.inf),
        (mc.Rectangular(low="-0.5 degC", high="0.5 degC", unit="delta_degC"), 0, 12**-0.5, math.inf),
        (mc.Rectangular(1, u=3), 1, 3, math.inf),
        (mc.Triangular(low=1, high=3), 2, 6**-0.5, math.inf),
        (mc.Arcsine(0, u=2), 0, 2, math.inf),
        (mc.CurvilinearTrapezoid(0, half_width=0.05, limit_tolerance=0.025), 0, 0.05 / 3**0.5, 2),
        (mc.Beta(0.3, u=0.1), 0.3, 0.1, math.inf),
        (mc.Readings([1, 2, 3, 4, 5]), 3, 0.5**0.5, 4),
        (mc.Readings([0.1] * 7), 0.1, 0, math.inf),
        (mc.Constant(9.81, unit="m/s^2"), 9.81, 0, math.inf),
        (mc.Quantity(10, components={"a": mc.Rectangular(low=-1, high=3)}), 11, 2 / 3**0.5, math.inf),
        (
            mc.Quantity(2, unit="kg", components={"a": mc.Normal(u=3, unit="g"), "b": mc.Normal(u="0.2 %")}),
            2,
            5e-3,
            math.inf,
        ),
        (mc.Quantity(7, components={"repeatability": mc.Readings([1, 2, 3, 4, 5])}), 7, 0.5**0.5, 4),
        (mc.SciPy(stats.expon(scale=2), unit="s"), 2, 2, math.inf),
    ],
)
def test_ways_of_stating(quantity, estimate, u, dof):
    gum = budget(quantity)
    assert (gum.estimate, gum.u, gum.dof) == pytest.approx((estimate, u, dof), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mc.Normal(1, u=-1), "u: -1 is not allowed"),
        (lambda: mc.Normal(1, u=math.nan), "u: nan"),
        (lambda: mc.Normal(1, u="-1 %"), "not negative"),
        (lambda: mc.Normal(math.inf, u=1), "value: inf"),
        (lambda: mc.Normal(True, u=1), "not a number"),
        (lambda: mc.Normal(1, u="0,5"), "decimal point"),
        (lambda: mc.Normal(1), "cannot be stated by value"),
        (lambda: mc.Normal(u=1), "has no value"),
        (lambda: mc.Normal(1, expanded=1), "Add k"),
        (lambda: mc.Normal(1, u=1, k=2), "cannot be stated"),
        (lambda: mc.Normal(1, expanded=1, coverage=95), "between 0 and 1"),
        (lambda: mc.Normal(1, u=1, dof=0), "dof: 0"),
        (lambda: mc.Normal(1, half_width=1), "belongs to: rectangular"),
        (lambda: mc.Normal(1, sigma=1), "Did you mean 'u'"),
        (lambda: mc.Normal(1, u="1 g"), "input has no unit"),
        (lambda: mc.Normal(1, u="1 s", unit="kg"), "s cannot be converted to kg"),
        (lambda: mc.Normal(0, u="1 %"), "of a value of 0"),
        (lambda: mc.Normal(50, u="2 %", unit="%"), "ambiguous"),
        (lambda: mc.Normal(45, u="1 %", unit="%RH"), "ambiguous"),
        (lambda: mc.Normal(400, u="2 ppm", unit="umol/mol"), "ambiguous"),
        (lambda: mc.StudentT(1, u=1), "no dof"),
        (lambda: mc.Rectangular(low=2, high=1), "low is above high"),
        (lambda: mc.Rectangular(1, low=0, high=3), "not midway"),
        (lambda: mc.Triangular(4, low=0, high=3), "outside its limits"),
        (lambda: mc.Trapezoid(0, half_width=1, top_half_width=2), "exceeds"),
        (lambda: mc.LogNormal(-1, u=1), "not above 0"),
        (lambda: mc.Gamma(count=2.5), "whole number"),
        (lambda: mc.Beta(0.5, u=0.6), "no beta"),
        (lambda: mc.Readings([1]), "list of 2"),
        (lambda: mc.Readings([1, math.nan, 2]), "number 2 is nan"),
        (lambda: mc.Quantity(1, components={"a": 0.1}), "not a single distribution"),
        (lambda: mc.Quantity(1, uncertainty=0.1), "Give u with a distribution"),
        (lambda: (1.0, 0.1), r"Normal\(value, u=u\)"),
        (lambda: stats.gamma, "not a frozen"),
        (lambda: stats.norm(0, -1), "not a frozen"),
    ],
)
def test_bad_inputs(make, message):
    with pytest.raises(mc.McpropError, match=message):
        budget(make())


def test_a_width_is_always_a_keyword():
    with pytest.raises(mc.McpropError, match="half_width"):
        mc.Rectangular(1, 0.1)


def test_an_input_is_not_changed_by_changing_its_array():
    readings = np.array([1.0, 2, 3])
    quantity = mc.Readings(readings)
    readings[0] = 100
    assert budget(quantity).estimate == 2


def test_replace_restates_a_width(dripper):
    rows = mc.propagate(dripper.replace({"m.calibration.u": "1 g", "m.drift": 1e-3, "t.test_time.dof": 9}), trials=100)[
        "Q"
    ].gum.budget
    assert [(row.u, row.dof) for row in rows if row.name in ("m.calibration", "m.drift", "t.test_time")] == [
        (1e-3, 60), (5e-4, 3), (pytest.approx(3**-0.5), 9),
    ]  # fmt: skip
