"""The figures of a furrow report, each drawn on matplotlib axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcprop.irrigation.furrow.furrows import Furrow
from mcprop.irrigation.furrow.sections import Section

_MOST_LABELS = 20
_MOST_COLOURS = 10


def furrows(measured: Sequence[Furrow], axes: Any) -> None:
    places, results = np.arange(len(measured)), [each.infiltration for each in measured]
    low, high = np.array([each.monte_carlo.symmetric for each in results]).T
    axes.vlines(places, low, high, color="C0", alpha=0.3, linewidth=7, label="Monte Carlo interval")
    estimates, expanded = np.array([(each.gum.estimate, each.gum.expanded) for each in results], float).T
    axes.errorbar(places, estimates, expanded, fmt=".", color="C0", capsize=3, label="Estimate ± linear U")
    step = -(-len(measured) // _MOST_LABELS)
    axes.set_xticks(places[::step], [each.name[:20] for each in measured[::step]])
    axes.set(xlabel="Furrow", ylabel=f"Infiltration rate ({results[0].unit})")
    axes.legend()


def over_time(measured: Sequence[Furrow], key: str, label: str, axes: Any) -> None:
    for furrow in measured:
        results = [getattr(step, key) for step in furrow.series]  # the first volume is None: nothing yet
        minutes = [step.minutes for step in furrow.series]
        figures = [(each.gum.estimate, *each.monte_carlo.symmetric) if each else (0, 0, 0) for each in results]
        estimates, low, high = np.array(figures, float).T
        (line,) = axes.plot(minutes, estimates, ".-", label=f"Furrow {furrow.name[:20]}")
        axes.fill_between(minutes, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set(xlabel="Time (min)", ylabel=f"{label} ({results[-1].unit})")
    if len(measured) <= _MOST_COLOURS:
        axes.legend(fontsize="small")


def section(result: Section, axes: Any) -> None:
    percent = 100 * np.array(result.fractions)
    for reach, style, label in ((result.gum, "--", "Linear"), (result.monte_carlo, "-", "Monte Carlo")):
        axes.semilogy(percent, 100 * np.array(reach.relative_expanded), style, label=label)
    if result.target is not None:
        axes.axhline(100 * result.target, color="0.4", linewidth=0.8, label="Target")
    axes.set(xlabel="Inflow infiltrated (%)", ylabel="U of the infiltration (%)", xlim=(0, 100))
    axes.legend()
