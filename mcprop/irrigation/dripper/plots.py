"""The figures of a dripper report, each drawn on the matplotlib axes that it is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcprop.irrigation._brief import Brief
from mcprop.irrigation._quoting import estimate_of, expanded_of, interval_of
from mcprop.irrigation._reports import label
from mcprop.irrigation.dripper.comparison import flows_of
from mcprop.irrigation.dripper.results import Laboratory, Uniformity
from mcprop.irrigation.dripper.units import Shown
from mcprop.results.propagation import OutputResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^v<>"
_MOST_LABELS = 25


def draw_curves(laboratories: Sequence[Laboratory], shown: Shown, axes: Axes) -> None:
    handles = []
    for i, laboratory in enumerate(laboratories):
        flows: list[tuple[float, OutputResult | Brief]] = [(test.pressure, test.mean) for test in laboratory.tests]
        flows += [(point.pressure, point.flow) for point in laboratory.points]
        pressures = np.array([pressure for pressure, _ in flows])
        means = shown.flow_scale * np.array([flow.gum.estimate for _, flow in flows], float)
        ends = shown.flow_scale * np.array([interval_of(flow) for _, flow in flows]).T
        colour, marker, bars = f"C{i % 10}", _MARKERS[i % len(_MARKERS)], np.abs(ends - means)
        x = shown.pressure_scale * pressures
        handles.append(axes.errorbar(x, means, bars, fmt=marker, markersize=4, color=colour, linewidth=1))
        if curve := laboratory.curve:
            p = np.linspace(pressures[0], pressures[-1], 100)
            k, m = np.array([curve.k.gum.estimate, curve.m.gum.estimate], float)
            axes.plot(shown.pressure_scale * p, shown.flow_scale * k * p**m, color=colour, linewidth=1)
    axes.set(xlabel=f"Pressure ({shown.pressure})", ylabel=f"Mean flow ({shown.flow})")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])  # or the flat curve of a compensating emitter would look steep
    if len(laboratories) > 1:
        axes.legend(handles, [label(each.name) for each in laboratories], frameon=False, ncols=1 + len(handles) // 8)


def draw_boxes(tests: Mapping[str, Uniformity], shown: Shown, axes: Axes) -> None:
    means = {"marker": "*", "markerfacecolor": "black", "markeredgecolor": "black"}
    groups = [shown.flow_scale * flows_of(test) for test in tests.values()]
    axes.boxplot(groups, tick_labels=[label(name) for name in tests], showmeans=True, meanprops=means)
    axes.tick_params(axis="x", labelrotation=0 if len(tests) < 7 else 60)
    axes.set(ylabel=f"Flow ({shown.flow})")


def draw_emitters(test: Uniformity, shown: Shown, axes: Axes) -> None:
    scale, places = shown.flow_scale, np.arange(len(test.flows))
    axes.errorbar(places, scale * flows_of(test), [scale * expanded_of(q) for q in test.flows], fmt=".", capsize=3)
    axes.axhline(scale * estimate_of(test.mean), color="0.4", linewidth=0.8)
    step = -(-places.size // _MOST_LABELS)
    names = [label(flow.name) for flow in test.flows[::step]]
    axes.set_xticks(places[::step], names, rotation=90 if max(map(len, names)) > 2 else 0)
    axes.set(xlabel="Emitter", ylabel=f"Flow ({shown.flow})")
