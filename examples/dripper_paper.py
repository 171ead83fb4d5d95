"""Recompute Koech et al., "Intercomparison dripper testing within the INITL", Flow Meas. Instrum. 46 (2015) 1-11.

Usage: python dripper_paper.py FOLDER

Prints the summary of Table 1 and Tables 4 to 6, each printed figure beside ours, and draws Figs. 2 to 6 in FOLDER.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mcprop as mc
from mcprop.irrigation import dripper

RUN = {"trials": 200_000, "seed": 1}
LABORATORIES, MODELS = ("IRSTEA", "INCT-EI", "IWHR", "AIHTC"), (2, 4, 8)
COLLECTION = {"mass": "0.7 kg", "density": "1000 kg/m^3", "time": "300 s"}
PER_SECOND = 1 / 3.6e6  # m³/s in one L/h
TO_SI = {"g": 1e-3, "kg/m^3": 1, "s": 1, "L/h": PER_SECOND}

TABLE_4 = {  # k, m and R² of the 2, 4 and 8 L/h models
    "IRSTEA": [(0.2359, 0.4689, 0.9987), (0.4324, 0.4824, 0.9997), (0.9122, 0.4772, 0.9993)],
    "INCT-EI": [(0.2689, 0.4424, 0.9998), (0.4690, 0.4652, 0.9996), (0.9986, 0.4531, 0.9980)],
    "IWHR": [(0.2330, 0.4684, 0.9993), (0.4448, 0.4776, 0.9997), (0.9286, 0.4642, 0.9993)],
    "AIHTC": [(0.2304, 0.4717, 0.9936), (0.4584, 0.4731, 0.9993), (0.8114, 0.4959, 0.9909)],
}
TABLE_5 = {"mass": 3.33e-6, "density": -2.31e-9, "time": -7.70e-9}
TABLE_6 = {  # u and |c| u, in SI
    "mass.calibration": (2.50e-4, 8.33e-10),
    "mass.drift": (1.25e-4, 4.17e-10),
    "mass.resolution": (2.89e-6, 9.62e-12),
    "density.temperature": (1.38e-1, 3.19e-10),
    "density.salinity": (1.22e-2, 2.83e-11),
    "time.stopwatch": (2.89e-3, 2.22e-11),
    "time.test_time": (5.77e-1, 4.45e-9),
    "mass.evaporation": (5.77e-5, 1.92e-10),
    "mass.buoyancy": (9.40e-4, 3.13e-10),
    "flow.pressure": (3.21e-10, 3.21e-10),
}


def show(title, columns, rows):
    cells = [columns, *rows]
    widths = [max(len(row[i]) for row in cells) for i in range(len(columns))]
    print(f"\n{title}")
    for first, *rest in cells:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))


def read_table_1():
    """The pressures, mean flows and c_v of each laboratory and model."""
    keys = ("pressure", "mean", "cv")
    _, _, *lines = Path(__file__).with_name("dripper_paper_table1.csv").read_text(encoding="utf-8").splitlines()
    found = {}
    for laboratory, model, *figures in csv.reader(lines):
        found.setdefault((laboratory, int(model)), []).append([float(figure) for figure in figures])
    return {key: dict(zip(keys, np.transpose(rows), strict=True)) for key, rows in found.items()}


def summary_of_table_1(data):
    def across(model, key):
        return np.array([data[laboratory, model][key] for laboratory in LABORATORIES])

    nominal = list(data["IWHR", 2]["pressure"]).index(100)
    rows = []
    for model, cv, spread in zip(MODELS, ("3.18", "2.41", "4.41"), ("0.059", "0.089", "0.318"), strict=True):
        rows.append((f"{model} L/h: largest c_v, %", cv, f"{across(model, 'cv').max():.2f}"))
        ours = np.ptp(across(model, "mean")[:, nominal])
        rows.append((f"{model} L/h: range of the means at 100 kPa, L/h", spread, f"{ours:.3f}"))
    largest = max(across(model, "cv")[:, nominal].max() for model in MODELS)
    test = dripper.bartlett((across(4, "cv") * across(4, "mean") / 100)[:, nominal], 25)
    rows += [
        ("Largest c_v at 100 kPa, % (the limit is 7)", "3.76", f"{largest:.2f}"),
        ("Least mean flow, L/h", "1.851", f"{across(2, 'mean').min():.3f}"),
        ("4 L/h at 100 kPa: Bartlett's chi-squared", "8.734", f"{test.statistic:.2f}"),
        ("  its degrees of freedom", "1", str(test.dof[0])),
        ("  its p-value", "0.003", f"{test.p_value:.4f}"),
    ]
    show("Table 1: summary", ("", "Printed", "Ours"), rows)


def table_4(data):
    fits, rows = {}, []
    for laboratory, printed in TABLE_4.items():
        for model, (k, m, r_squared) in zip(MODELS, printed, strict=True):
            points = data[laboratory, model]
            fit = dripper.fit_curve(points["pressure"], points["mean"], pressure_unit="kPa", flow_unit="L/h", **RUN)
            fits[laboratory, model] = fit
            figures = (k, fit.k.gum.estimate, fit.k.gum.u, m, fit.m.gum.estimate, fit.m.gum.u)
            figures += (*fit.m.monte_carlo.symmetric, r_squared, fit.r_squared.gum.estimate)
            rows.append((f"{laboratory} {model} L/h", *(f"{figure:.4f}" for figure in figures)))
    columns = ("", "k printed", "ours", "u(k)", "m printed", "ours", "u(m)", "MC low", "MC high", "R2 printed", "ours")
    show("Table 4: q = k p^m, with q in L/h and p in kPa", columns, rows)
    return fits


def forward_difference(model, name):
    """The paper's sensitivity coefficient, from a step of 1 %, in SI."""
    before = mc.propagate(model, **RUN)["q"].gum
    row = next(row for row in before.budget if row.name.startswith(name))
    after = mc.propagate(model.replace({name: 1.01 * row.estimate}), **RUN)["q"].gum
    scale = PER_SECOND / TO_SI[row.unit]
    return (after.estimate - before.estimate) / (0.01 * row.estimate) * scale, row.sensitivity * scale


def tables_5_and_6():
    model = dripper.model(dripper.KOECH_BENCH, values=COLLECTION)
    slopes = {name: forward_difference(model, name) for name in TABLE_5}
    rows = [(name, *(f"{c:.3e}" for c in (printed, *slopes[name]))) for name, printed in TABLE_5.items()]
    show("Table 5: sensitivity coefficients, in SI", ("", "Printed", "Ours, 1 % step", "Ours, exact"), rows)

    flow = mc.propagate(model, trials=1_000_000, seed=1)["q"]
    budget = {row.name: row for row in flow.gum.budget}
    rows = []
    for name, (u, contribution) in TABLE_6.items():
        row = budget[name]
        figures = (u, row.u * TO_SI[row.unit], contribution, row.contribution * PER_SECOND)
        rows.append((name, *(f"{figure:.2e}" for figure in figures), f"{100 * row.share:.1f} %"))
    show("Table 6: the budget, in SI", ("", "u printed", "ours", "|c| u printed", "ours", "Share"), rows)

    automatic = mc.propagate(model.replace({"time.test_time": 0}), trials=1_000_000, seed=1)["q"]
    gum, simulated = flow.gum, flow.monte_carlo
    rows = [
        ("u_c, m3/s", "4.58e-09", f"{gum.u * PER_SECOND:.3e}", f"{simulated.u * PER_SECOND:.3e}"),
        ("Effective dof", "3", f"{gum.dof:.3f}", "-"),
        ("k", "3.18", f"{gum.k:.2f}", f"{simulated.k:.2f}"),
        ("U, L/h", "0.0525", f"{gum.expanded:.5f}", f"{np.ptp(simulated.symmetric) / 2:.4f}"),
        (
            "U with no test-time error, L/h",
            "0.00793",
            f"{automatic.gum.expanded:.6f}",
            f"{np.ptp(automatic.monte_carlo.symmetric) / 2:.5f}",
        ),
    ]
    show("Table 6: the result", ("", "Printed", "Linear", "Monte Carlo"), rows)
    print(f"Linear budget {flow.validation.verdict}. {flow.validation.reason}")
    return budget


def draw_curves(axes, model, data, fits):
    pressure = np.linspace(80, 240, 100)
    for i, laboratory in enumerate(LABORATORIES):
        points, fit = data[laboratory, model], fits[laboratory, model]
        k, m, _ = TABLE_4[laboratory][MODELS.index(model)]
        ours = fit.k.gum.estimate, fit.m.gum.estimate
        label = f"{laboratory}: ours {ours[0]:.4f} p^{ours[1]:.4f}, printed {k:.4f} p^{m:.4f}"
        axes.plot(points["pressure"], points["mean"], "osD^"[i], color=f"C{i}", markersize=4, label=label)
        axes.plot(pressure, ours[0] * pressure ** ours[1], color=f"C{i}", linewidth=0.8)
        axes.plot(pressure, k * pressure**m, "--", color=f"C{i}", linewidth=0.8)
    title = f"{model} L/h model: Table 1's means, our fits (solid), Table 4's (dashed)"
    axes.set(title=title, xlabel="Pressure, kPa", ylabel="Flow, L/h")


def draw_contributions(axes, budget):
    places = np.arange(len(TABLE_6))
    axes.barh(places - 0.2, [contribution for _, contribution in TABLE_6.values()], 0.4, label="Printed (Table 6)")
    axes.barh(places + 0.2, [budget[name].contribution * PER_SECOND for name in TABLE_6], 0.4, label="Ours")
    axes.set_yticks(places, list(TABLE_6))
    axes.invert_yaxis()
    axes.set(title="Contributions to the uncertainty of a flow", xlabel="|c| u, m³/s")


def draw_duration(axes):
    minutes, printed = np.arange(2, 31), {5: 0.62, 20: 0.16}
    swept = dripper.against_duration(dripper.KOECH_BENCH, [f"{each} min" for each in minutes], values=COLLECTION, **RUN)
    linear = (100 * swept.q_gum_expanded / swept.q_gum_estimate).values
    simulated = (50 * (swept.q_mc_high - swept.q_mc_low) / swept.q_gum_estimate).values
    axes.plot(minutes, linear, label="Ours, linear budget")
    axes.plot(minutes, simulated, label="Ours, Monte Carlo")
    axes.plot(list(printed), list(printed.values()), "ko", label="Printed (in the text)")
    axes.set(title="Uncertainty against test duration", xlabel="Duration, min", ylabel="U at 95 %, % of the flow")
    rows = [
        (f"{each} min", f"{printed[each]:.2f}", f"{linear[i]:.3f}", f"{simulated[i]:.3f}")
        for i, each in enumerate(minutes)
        if each in printed
    ]
    show("Fig. 6: U, % of the flow", ("", "Printed", "Linear", "Monte Carlo"), rows)


def save(path, draw, *arguments):
    figure = Figure((7, 4.5), layout="constrained")
    axes = figure.add_subplot()
    draw(axes, *arguments)
    axes.legend(frameon=False, fontsize=8)
    figure.savefig(path, dpi=130)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write the figures")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    data = read_table_1()
    summary_of_table_1(data)
    fits, budget = table_4(data), tables_5_and_6()
    for number, model in enumerate(MODELS, 2):
        save(folder / f"dripper_fig{number}.png", draw_curves, model, data, fits)
    save(folder / "dripper_fig5.png", draw_contributions, budget)
    save(folder / "dripper_fig6.png", draw_duration)
    print(
        f"\nFigs. 2 to 6 are in {folder}. The single emitters' flows and the actual pressures are unpublished, so\n"
        "Figs. 2 to 4 show Table 1's means at the nominal pressures, and Fig. 1, Table 2 and Levene's statistics\n"
        "cannot be recomputed. The printed side of each figure is drawn from the paper's tables and text."
    )


if __name__ == "__main__":
    main()
