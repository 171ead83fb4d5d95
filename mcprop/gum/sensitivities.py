"""Sensitivity coefficients (GUM 5.1.3): exact from the graph, or numerical for a function that has none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcprop.model.derivatives import adjoints
from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, dependents, ordered
from mcprop.model.operations import OPERATIONS
from mcprop.model.plan import Plan
from mcprop.quantities.arrays import Array

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Slopes:
    of: dict[Node, Array]  # for each uncertain input that reaches the output
    kinks: list[str]  # the inputs at whose estimates the output has no one slope


def is_uncertain(node: Node) -> bool:
    return node.op == "input" and bool(node.data.terms)


def input_u(node: Node) -> Array:
    return np.asarray(np.sqrt(sum(variate.u**2 for _, variate in node.data.terms)))


def sensitivities(plan: Plan) -> dict[str, Slopes]:
    if not plan.is_traced:
        return _numerical(plan)
    found = {}
    ties = _ties(plan)
    for name, output in plan.outputs.items():
        derivatives = adjoints(output, is_uncertain)
        order = ordered([output])
        reached = list(filter(is_uncertain, order))
        values = evaluate([derivatives[leaf] for leaf in reached if leaf in derivatives], plan.estimates)
        slopes = {leaf: plan.per_cell(values[derivatives[leaf]] if leaf in derivatives else 0) for leaf in reached}
        kinks = [leaf.data.name for leaf in ordered(node for node in order if node in ties) if is_uncertain(leaf)]
        found[name] = Slopes(slopes, list(dict.fromkeys(kinks)))
    return found


def _ties(plan: Plan) -> set[Node]:
    candidates = [node for node in plan.order if node.op in OPERATIONS and OPERATIONS[node.op].tie]
    varying = dependents(plan.order, is_uncertain) if candidates else set()
    return {
        node
        for node in candidates
        if node in varying and (tie := OPERATIONS[node.op].tie) and np.any(tie(*(plan.estimates[a] for a in node.args)))
    }


def _numerical(plan: Plan) -> dict[str, Slopes]:
    found = {name: Slopes({}, []) for name in plan.outputs}
    for leaf in filter(is_uncertain, plan.leaves):
        x, u = plan.per_cell(leaf.data.estimate), plan.per_cell(input_u(leaf))
        size = np.maximum(u, 1e-4 * np.abs(x))
        steps = np.where(size > 0, size, 1e-4) * 4.0 ** -np.arange(14)[:, None]
        steps = np.maximum(steps, 4 * np.spacing(np.abs(x)))
        points = np.stack([x - steps, x + steps])
        values = evaluate(plan.outputs.values(), {leaf: points})
        for name, output in plan.outputs.items():
            slope, kinked = _best_slope(x, plan.per_cell(plan.estimates[output]), points, values[output])
            found[name].of[leaf] = slope
            found[name].kinks.extend([leaf.data.name] * bool(np.any(kinked & (u > 0))))
    return found


def _best_slope(x: Array, y: Array, points: Array, values: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Central differences over ever smaller steps, extrapolated; take the one of least estimated error."""
    with np.errstate(all="ignore"):
        widths = points[1] - points[0]
        central = (values[1] - values[0]) / widths
        extrapolated = central[1:] + (central[1:] - central[:-1]) / 15
        noise = 4 * _EPSILON * (np.abs(values).max(0) + np.abs(central * x)) / widths
        errors = np.abs(extrapolated[1:] - extrapolated[:-1]) + noise[2:]
        best = np.where(np.isfinite(errors), errors, np.inf).argmin(0)
        cells = np.arange(len(x))
        # The gap between the one-sided slopes shrinks with the step where the function is smooth; at a kink it stays.
        gaps = np.abs((values[1] - y) / (points[1] - x) - (y - values[0]) / (x - points[0]))
        clear = gaps > 1e3 * noise
        last = len(gaps) - 1 - clear[::-1].argmax(0)
        gap = gaps[last, cells]
        to_the_end = (last == len(gaps) - 1) | (gap < 1e4 * noise[last, cells])
        stays = clear.any(0) & (last > 0) & to_the_end & (gap > 0.7 * gaps[last - 1, cells])
    return extrapolated[best + 1, cells], stays & (gap > 1e-3 * np.abs(central[last, cells]))
