"""The models of dripper.toml, pump.toml and furrow.toml, stated in Python."""

import numpy as np

import mcprop as mc


def Q(m, rho, t, Cp):
    return m / (rho * t) + Cp


scale = {
    "calibration": mc.Normal(expanded="0.5 g", k=2, dof=60),
    "drift": mc.Normal(expanded="0.25 g", k=2, dof=3),
    "resolution": mc.Rectangular(resolution="0.01 g", dof=100),
    "evaporation": mc.Rectangular(half_width="0.1 g", dof=3),
    "buoyancy": mc.Rectangular(u="0.094 g", dof=50),
}
water = {"temperature": mc.Rectangular(half_width=0.239, dof=3), "salinity": mc.Rectangular(half_width=0.0212, dof=3)}
timing = {
    "stopwatch": mc.Normal(expanded=0.005, k=1.7320508, dof=100),
    "test_time": mc.Rectangular(half_width=1, dof=3),
}
dripper = mc.Model(
    Q,
    inputs={
        "m": mc.Quantity(0.7, unit="kg", components=scale),
        "rho": mc.Quantity(1000, unit="kg/m^3", components=water),
        "t": mc.Quantity(300, unit="s", components=timing),
        "Cp": mc.Rectangular(0, half_width=5.56e-10, dof=3, unit="m^3/s"),
    },
    units={"Q": "L/h"},
    title="Dripper flow rate",
)


def pump_test(N, F, r, dp, CdA, hp, dZ, d_in, d_out, rho, g):
    power = 2 * np.pi * r * F * N
    flow = CdA * np.sqrt(2 * dp / rho)
    head = hp + dZ + 8 * flow**2 / (np.pi**2 * g) * (1 / d_out**4 - 1 / d_in**4)
    return {"power": power, "Q": flow, "H": head, "efficiency": rho * g * flow * head / power}


def at_20_to_1(value, interval, unit):
    return mc.Normal(value, expanded=interval, odds=20, unit=unit)


pump = mc.Model(
    pump_test,
    inputs={
        "N": at_20_to_1(3760, 4, "1/min"),
        "F": at_20_to_1(155, 0.9, "N"),
        "r": at_20_to_1(320, 0.25, "mm"),
        "dp": at_20_to_1(150, 1.25, "mmHg"),
        "CdA": at_20_to_1(7.9e-3, "0.8 %", "m^2"),
        "hp": at_20_to_1(27.25, 0.036, "m"),
        "dZ": at_20_to_1(2.7, 0.045, "m"),
        "d_in": mc.Constant(225, unit="mm"),
        "d_out": mc.Constant(200, unit="mm"),
        "rho": mc.Constant(1000, unit="kg/m^3"),
        "g": mc.Constant(9.80665, unit="m/s^2"),
    },
    units={"power": "kW", "Q": "L/s", "H": "m"},
    coverage=20 / 21,
    title="Pump efficiency",
)


def infiltration(h1, h2, a, n):
    inflow, outflow = (mc.with_unit(a * mc.value_in(h, "mm") ** n, "L/min") for h in (h1, h2))
    return {"D": inflow - outflow, "Q1": inflow, "Q2": outflow}


heads = {"h1": mc.Normal(74.151, u=1.5, unit="mm"), "h2": mc.Normal(48.832, u=1.5, unit="mm")}
furrow = mc.Model(infiltration, inputs={**heads, "a": 0.000543, "n": 2.63}, title="Furrow infiltration")

if __name__ == "__main__":
    for model in (dripper, pump, furrow):
        print(mc.propagate(model, seed=1), end="\n\n")
