"""Over many seeds: do the standard errors match the scatter, and does an adaptive run meet its tolerance?"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import optimize, stats

import mcprop as mc
from benchmarks import page

SEEDS = 400
DISTRIBUTIONS = {
    "Normal": (mc.Normal(0, u=2), stats.norm(0, 2)),
    "Rectangular": (mc.Rectangular(0, half_width=4), stats.uniform(-4, 8)),
    "Gamma, shape 5": (mc.Gamma(count=4), stats.gamma(5)),
    "t, 5 dof": (mc.StudentT(0, u=1, dof=5), stats.t(5)),
}


def _runs(quantity: Any, **options: Any) -> list[Any]:
    model = mc.Model({"y": "x"}, {"x": quantity})
    return [mc.propagate(model, seed=seed, **options) for seed in range(SEEDS)]


def _scatter(name: str, trials: int) -> list[str]:
    runs = [run["y"].monte_carlo for run in _runs(DISTRIBUTIONS[name][0], trials=trials)]
    figures, errors = (
        [(x.estimate, x.u, *x.symmetric, *x.shortest) for x in xs] for xs in (runs, [r.standard_error for r in runs])
    )
    ratios = np.std(figures, axis=0, ddof=1) / np.sqrt(np.mean(np.square(errors), axis=0))
    return [name, f"{trials:,}", *(f"{r:.2f}" for r in (*ratios[:2], ratios[2:4].mean(), ratios[4:].mean()))]


def _adaptive(name: str, interval: str, digits: int) -> list[str]:
    quantity, exact = DISTRIBUTIONS[name]
    below = 0.025
    if interval == "shortest":
        below = optimize.minimize_scalar(
            lambda p: exact.ppf(p + 0.95) - exact.ppf(p), bounds=(0, 0.05), options={"xatol": 1e-9}
        ).x
    runs = _runs(quantity, trials="auto", interval=interval, digits=digits)
    found = np.array([(m.estimate, m.u, *getattr(m, interval)) for m in (run["y"].monte_carlo for run in runs)])
    errors = np.abs(found - [exact.mean(), exact.std(), *exact.ppf([below, below + 0.95])])
    delta = np.array([[run["y"].validation.delta] for run in runs])
    shares = (errors <= delta / 5).mean(0).min(), (errors <= delta / 5).all(1).mean(), (errors <= delta).all(1).mean()
    return [
        name,
        f"{interval}, {digits}",
        f"{np.median([run.trials for run in runs]):,.0f}",
        *(f"{100 * s:.1f} %" for s in shares),
    ]


if __name__ == "__main__":
    scatter = [_scatter(name, trials) for name in DISTRIBUTIONS for trials in (20_000, 1_000_000)]
    stops = [_adaptive(name, "symmetric", 2) for name in DISTRIBUTIONS]
    stops += [
        _adaptive("Normal", "shortest", 1),
        _adaptive("Gamma, shape 5", "shortest", 1),
    ]
    for mark, text in {
        "scatter": page.table(["Output", "Trials", "Mean", "u", "Symmetric ends", "Shortest ends"], scatter),
        "adaptive": page.table(
            ["Output", "Interval, digits", "Trials", "Worst figure within δ/5", "All within δ/5", "All within δ"], stops
        ),
    }.items():
        page.fill(mark, text, "validation.md")
        print(text, end="\n\n")
