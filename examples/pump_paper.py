"""Alfuraih and Aldoseri's pump test, recomputed: the printed figures beside ours.

Usage: python pump_paper.py FOLDER
"""

import argparse
import math
from pathlib import Path

from matplotlib.figure import Figure

import mcprop as mc
from mcprop.irrigation import pump

RUN = {"trials": 1_000_000, "seed": 1}
ELEVATION, VELOCITY_HEAD = 2.7, 0.0485  # m; the second is what the pipes below give


def at_20_to_1(value, expanded, unit):
    return mc.Normal(value, expanded=expanded, odds=20, unit=unit)


def point(head, *, gauge=0.036, independent=False):
    """The paper's test point at a total head in metres. It gives no orifice or pipe sizes: these are plausible."""
    inputs = {
        "speed": at_20_to_1(3760, 4, "rpm"),
        "force": at_20_to_1(155, 0.9, "N"),
        "arm": at_20_to_1(320, 0.25, "mm"),
        "orifice_pressure": at_20_to_1(150, 1.25, "mmHg"),
        "orifice_area": at_20_to_1(7.9e-3, "0.8 %", "m^2"),
        "pressure_head": at_20_to_1(head - ELEVATION - VELOCITY_HEAD, gauge, "m"),
        "elevation": at_20_to_1(ELEVATION, 0.045, "m"),
        "density": mc.Constant(1000, unit="kg/m^3"),
    }
    if independent:  # as the paper has it: the velocity head's error has nothing to do with the flow's
        inputs["velocity_head"] = at_20_to_1(VELOCITY_HEAD, 0.0009, "m")
    else:
        inputs["suction_diameter"] = mc.Constant(225, unit="mm")
        inputs["discharge_diameter"] = mc.Constant(200, unit="mm")
    return pump.model(inputs, odds=20)


# The paper's ±0.54 m with a Bourdon gauge is that of the whole head.
BOURDON = math.sqrt(0.54**2 - 0.045**2 - 0.0009**2)


def table():
    high, low, apart, bourdon = (
        mc.propagate(model, **RUN)
        for model in (point(30), point(9), point(9, independent=True), point(9, gauge=BOURDON))
    )
    print(f"{'Uncertainty in %, at 20 to 1':48}{'Printed':>8}{'Linear':>8}{'Monte Carlo':>13}")
    for name, printed, output in [
        ("Brake power", "0.586", high["power"]),
        ("Flow", "0.894", high["flow"]),
        ("Head at 30 m", "0.19", high["head"]),
        ("Head at 9 m", "0.63", low["head"]),
        ("Head at 9 m, Bourdon gauge", "6", bourdon["head"]),
        ("Efficiency at 9 m, flow and head independent", "1.24", apart["efficiency"]),
        ("Efficiency at 9 m, flow within the head", "-", low["efficiency"]),
    ]:
        start, end = output.monte_carlo.symmetric
        simulated = 50 * (end - start) / output.gum.estimate
        print(f"{name:48}{printed:>8}{100 * output.gum.relative_expanded:8.3f}{simulated:13.3f}")
    return pump.terms(low["efficiency"])


def ranking(terms, folder):
    print(f"\n{'Efficiency at 9 m':20}{'d ln R/d ln V':>14}{'Term, %':>9}")
    for term in terms:
        rule = "  negligible" if term.negligible else ""
        print(f"{term.name:20}{term.relative_sensitivity:14.3f}{100 * term.relative_expanded:9.3f}{rule}")
    axes = Figure(layout="constrained").subplots()
    sizes = [100 * term.relative_expanded for term in terms]
    axes.barh([term.name for term in terms], sizes, color=["0.7" if term.negligible else "C0" for term in terms])
    axes.axvline(sizes[0] / 5, color="k", linestyle="--", label="A fifth of the largest")
    axes.invert_yaxis()
    axes.set(xlabel="Term of the efficiency at 9 m (%, at 20 to 1)")
    axes.legend()
    axes.figure.savefig(folder / "pump_terms.png", dpi=150)


def gauges(folder):
    """The choice that the paper made at the design stage."""
    axes = Figure(layout="constrained").subplots()
    heads = [6, 7, 8, 9, 12, 15, 20, 25, 30, 35]
    for name, gauge in (("Pressure weigher", 0.036), ("Bourdon gauge", BOURDON)):
        values = {"pressure_head": [head - ELEVATION - VELOCITY_HEAD for head in heads]}
        swept = mc.sweep(point(30, gauge=gauge), values, trials=250_000, seed=1)
        (line,) = axes.semilogy(heads, 100 * swept.head_gum_expanded / swept.head_gum_estimate, label=f"{name}, linear")
        simulated = 50 * (swept.head_mc_high - swept.head_mc_low) / swept.head_gum_estimate
        axes.plot(heads, simulated, ".", color=line.get_color(), label=f"{name}, Monte Carlo")
    axes.plot([30, 9, 9], [0.19, 0.63, 6], "ks", fillstyle="none", markersize=9, label="Printed")
    axes.set(xlabel="Total head (m)", ylabel="Uncertainty of the head (%, at 20 to 1)")
    axes.legend()
    axes.figure.savefig(folder / "pump_gauges.png", dpi=150)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write the figures")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    ranking(table(), folder)
    gauges(folder)
