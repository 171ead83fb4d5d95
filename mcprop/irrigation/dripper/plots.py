"""The figures of a dripper report, each drawn on the matplotlib axes that it is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mcprop.irrigation.dripper.comparison import flows_of
from mcprop.irrigation.dripper.results import Laboratory, Uniformity
from mcprop.report.document import printable

_MARKERS = "osD^v<>"


def _label(name: str) -> str:
    return printable(name)[:30]


def curves(laboratories: Sequence[Laboratory], axes: Any) -> None:
    handles = []
    for i, laboratory in enumerate(laboratories):
        pressures = np.array([test.pressure for test in laboratory.tests])
        means = np.array([test.mean.gum.estimate for test in laboratory.tests], float)
        ends = np.array([test.mean.monte_carlo.symmetric for test in laboratory.tests]).T
        style = {"color": f"C{i % 10}", "linewidth": 1}
        marker = _MARKERS[i % len(_MARKERS)]
        handles.append(axes.errorbar(pressures, means, np.abs(ends - means), fmt=marker, markersize=4, **style))
        if curve := laboratory.curve:
            p = np.linspace(pressures[0], pressures[-1], 100)
            k, m = np.array([curve.k.gum.estimate, curve.m.gum.estimate], float)
            axes.plot(p, k * p**m, **style)
    axes.set(xlabel="Pressure, kPa", ylabel="Mean flow, L/h")
    if len(laboratories) > 1:
        axes.legend(handles, [_label(each.name) for each in laboratories], frameon=False, ncols=1 + len(handles) // 8)


def boxes(tests: Mapping[str, Uniformity], axes: Any) -> None:
    means = {"marker": "*", "markerfacecolor": "black", "markeredgecolor": "black"}
    groups = [flows_of(test) for test in tests.values()]
    axes.boxplot(groups, tick_labels=[_label(name) for name in tests], showmeans=True, meanprops=means)
    axes.tick_params(axis="x", labelrotation=0 if len(tests) < 7 else 60)
    axes.set(ylabel="Flow, L/h")


def emitters(test: Uniformity, axes: Any) -> None:
    flows, places = flows_of(test), np.arange(len(test.flows))
    ends = np.array([flow.monte_carlo.interval for flow in test.flows], float).T
    axes.errorbar(places, flows, np.abs(ends - flows), fmt="o", markersize=3, linewidth=1)
    axes.axhline(flows.mean(), color="0.4", linewidth=0.8)
    step = 1 + len(places) // 40
    names = [_label(flow.emitter) for flow in test.flows[::step]]
    axes.set_xticks(places[::step], names, rotation=90 if max(map(len, names)) > 2 else 0)
    axes.set(xlabel="Emitter", ylabel="Flow, L/h")
