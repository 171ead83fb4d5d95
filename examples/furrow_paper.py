"""Trout and Mackey (1988) on inflow-outflow infiltration, recomputed: Figs. 1 to 3 and the worked figures.

Usage: python furrow_paper.py FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mcprop as mc
from mcprop.irrigation import furrow

RUN = {"trials": 200_000, "seed": 1}
INFLOW = 45  # L/min
FRACTIONS = np.linspace(0.02, 1, 197)
MARKED = np.arange(1, 10) / 10


def device(exponent, cv, *, proportional=False):
    """A device that reads 100 at the inflow, where its flow has the coefficient of variation `cv`."""
    error = 100 * cv / abs(exponent)  # Eq. 8b
    width = f"{error} %" if proportional else error
    if exponent < 0:
        reading = mc.Normal(u=width, unit="s")
        return furrow.Device("volumetric", volume=f"{INFLOW * 100 / 60} L", flow_unit="L/min", reading=reading)
    rating = {"coefficient": INFLOW / 100**exponent, "exponent": exponent, "flow_unit": "L/min", "head_unit": "mm"}
    return furrow.Device("orifice" if exponent < 1 else "flume", reading=mc.Normal(u=width, unit="mm"), **rating)


def infiltration(flume, fraction):
    model = furrow.model(flume, inflow=f"{INFLOW} L/min", outflow=f"{INFLOW * (1 - fraction)} L/min")
    return mc.propagate(model, **RUN)["infiltration"]


def worked_figures():
    def show(name, printed, linear, simulated):
        print(f"{name:52}{printed:>8}{linear:9.4f}{simulated:>13}")

    print(f"{'':52}{'Printed':>8}{'Linear':>9}{'Monte Carlo':>13}")
    cv = 0.1 / 1.959964  # E_Q1p = 10 % at 95 %
    v_flume = device(2.6, cv)
    for fraction, printed in ((0.6, ("1.15", "1.9", "19")), (0.2, ("1.33", "6.6", "66"))):
        result = infiltration(v_flume, fraction)
        ratio, simulated = furrow.error_ratio(fraction, exponent=2.6), result.monte_carlo.u / (cv * INFLOW)
        low, high = result.monte_carlo.symmetric
        show(f"s_D/s_Q1, V-flume, I_p = {fraction}", printed[0], ratio, f"{simulated:.3f}")
        show("  relative to the infiltration", printed[1], ratio / fraction, f"{simulated / fraction:.3f}")
        half_width = 50 * (high - low) / result.gum.estimate
        show("  E_Dp in %, if E_Q1p = 10 %", printed[2], 100 * result.gum.relative_expanded, f"{half_width:.1f}")
    needed = furrow.section(v_flume, inflow=f"{INFLOW} L/min", target="20 %", **RUN)
    show("Least I_p for 20 %", "-", needed.gum.least_fraction, f"{needed.monte_carlo.least_fraction:.3f}")

    flume = furrow.Device(
        "flume",
        coefficient=0.000543,
        exponent=2.63,
        flow_unit="L/min",
        head_unit="mm",
        reading=mc.Normal(u=1.5, unit="mm"),
    )
    result = infiltration(flume, 2 / 3)
    show("s_D in L/min, 45 L/min in and 15 out (Eq. 28)", "2.7", result.gum.u, f"{result.monte_carlo.u:.3f}")
    spread = furrow.true_variability("6 L/min", measurement=f"{result.gum.u} L/min", furrows=50, **RUN)
    show(
        "s_IT in L/min, of 50 furrows (Eq. 29)",
        "5.4",
        spread.true,
        "[{:.1f}, {:.1f}]".format(*spread.monte_carlo_interval),
    )
    show(
        "  as % of the infiltration",
        "18",
        spread.true / 0.3,
        "[{:.0f}, {:.0f}]".format(*np.divide(spread.monte_carlo_interval, 0.3)),
    )


def figures_1_and_2(folder):
    """Lines are the closed forms; dots are Monte Carlo, for a flow CV of 1 % at the inflow."""
    first, second = (Figure(layout="constrained").subplots() for _ in range(2))
    cases = [("Orifice", 0.5), ("Rectangular flume or weir", 1.5), ("V-flume", 2.6), ("Volumetric", -1)]
    for name, exponent, kind in [(*case, "constant") for case in cases] + [("Constant CV_R", 1.5, "proportional")]:
        ratio = furrow.error_ratio(FRACTIONS, exponent=exponent, reading_error=kind)
        each = device(exponent, 0.01, proportional=kind == "proportional")
        simulated = np.array([infiltration(each, fraction).monte_carlo.u for fraction in MARKED]) / (0.01 * INFLOW)
        for axes, line, dots in ((first, ratio, simulated), (second, ratio / FRACTIONS, simulated / MARKED)):
            label = f"{name}, u = {exponent}" if kind == "constant" else name
            (drawn,) = axes.plot(100 * FRACTIONS, line, "-" if kind == "constant" else "--", label=label)
            axes.plot(100 * MARKED, dots, ".", color=drawn.get_color())
    for number, axes, printed, label, limits in (
        (1, first, (1.33, 1.15), "$s_D / s_{Q1}$", (0.9, 2)),
        (2, second, (6.6, 1.9), "$E_{Dp} / E_{Q1p}$", (0, 15)),
    ):
        axes.plot([20, 60], printed, "ks", fillstyle="none", markersize=9, label="Printed, V-flume")
        axes.set(xlabel="Inflow infiltrated (%)", ylabel=label, xlim=(0, 100), ylim=limits)
        axes.set_title(f"Fig. {number}. Lines: closed form. Dots: Monte Carlo")
        axes.legend(loc="upper right" if number == 1 else "upper center")
        axes.figure.savefig(folder / f"furrow_fig{number}.png", dpi=150)


def figure_3(folder):
    """The caption's 5 % is taken as the CV of a flow: only so does the result vary with the part infiltrated."""
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    fractions = np.array([0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1])
    measurement = 5 * furrow.error_ratio(fractions, exponent=2.6, reading_error="proportional") / fractions
    for axes, errors in zip(figure.subplots(1, 2, sharey=True), ("shared", "independent"), strict=True):
        for colour, furrows in enumerate((3, 5, 10, 30)):
            for readings, style in ((1, "-"), (3, "--")):
                design = {"variability": "20 %", "furrows": furrows, "readings": readings, "errors": errors}
                means = [furrow.field_mean("100 L/min", measurement=f"{cv} %", **design, **RUN) for cv in measurement]
                label = f"$n_I$ = {furrows}, $n_D$ = {readings}"
                axes.plot(100 * fractions, [each.expanded for each in means], style, color=f"C{colour}", label=label)
                simulated = [np.ptp(each.mean.monte_carlo.symmetric) / 2 for each in means]
                axes.plot(100 * fractions, simulated, ".", color=f"C{colour}", markersize=3)
        axes.set(xlabel="Inflow infiltrated (%)", ylim=(0, 100), title=f"Reading errors {errors}")
    figure.axes[0].set(ylabel="$E_I$ (% of the mean, at 95 %)", title="Reading errors shared, as in the paper")
    figure.axes[1].legend(ncols=2)
    figure.suptitle("Fig. 3. Lines: Eq. 25. Dots: Monte Carlo")
    figure.savefig(folder / "furrow_fig3.png", dpi=150)


def where_linearisation_fails(folder):
    """An orifice's head goes as the square of the flow, so at low outflow it is no more than its own error."""
    orifice = device(0.5, 0.01)
    print(f"\n{'Orifice: 100 mm at the inflow, s_R = 2 mm':44}{'Linear':>16}{'Monte Carlo':>16}")
    for fraction in (0.2, 0.8, 0.95):
        result = infiltration(orifice, fraction)
        linear, simulated = ("[{:.1f}, {:.1f}]".format(*x) for x in (result.gum.interval, result.monte_carlo.symmetric))
        print(f"{f'Infiltration in L/min, I_p = {fraction}':44}{linear:>16}{simulated:>16}")
    result = furrow.section(orifice, inflow=f"{INFLOW} L/min", **RUN)
    axes = Figure(layout="constrained").subplots()
    for reach, style, label in ((result.gum, "--", "Linear"), (result.monte_carlo, "-", "Monte Carlo")):
        axes.plot(100 * np.array(result.fractions), 100 * np.array(reach.relative_expanded), style, label=label)
    axes.set(xlabel="Inflow infiltrated (%)", ylabel="$E_{Dp}$ (%)", ylim=(0, 50), title="An orifice at low outflow")
    axes.legend()
    axes.figure.savefig(folder / "furrow_orifice.png", dpi=150)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write the figures")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    worked_figures()
    figures_1_and_2(folder)
    figure_3(folder)
    where_linearisation_fails(folder)
