"""Turn a trial that is not finite into a message: how many there are, one of them, and what went wrong in it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from mcprop.analysis.rounding import brief, percent
from mcprop.analysis.settings import Settings
from mcprop.engine.kernels.vector import BLOCK
from mcprop.engine.summary import InvalidTrialError
from mcprop.engine.translation import translate
from mcprop.errors import McpropError, listed
from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, ordered
from mcprop.model.plan import Plan

_COUNTING_SECONDS = 0.2
_SYMBOLS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}


@contextlib.contextmanager
def explained(plan: Plan, settings: Settings, cell_name: Callable[[int], str] = lambda _: "") -> Iterator[None]:
    try:
        yield
    except InvalidTrialError as invalid:
        raise _error(plan, settings, invalid, cell_name(invalid.cell)) from None


def _error(plan: Plan, settings: Settings, invalid: InvalidTrialError, cell: str) -> McpropError:
    shown = plan.of({**plan.outputs, **{f"input {i}": leaf for i, leaf in enumerate(plan.leaves)}})
    program = translate(shown, settings.seed, settings.sampler).select(invalid.cell, invalid.cell + 1)
    start = invalid.trial // BLOCK * BLOCK
    trial = next(program.chunks(invalid.replicate, start, start + BLOCK))[1][0, :, invalid.trial - start]
    name = list(plan.outputs)[int(np.isfinite(trial[: len(plan.outputs)]).argmin())]
    draw = dict(zip(plan.leaves, trial[len(plan.outputs) :], strict=True))
    constants = {node: plan.per_cell(node.data)[invalid.cell] for node in plan.order if node.op == "constant"}
    culprit, what = _culprit(plan.outputs[name], evaluate([plan.outputs[name]], constants | draw))
    inputs = listed((f"{n.data.name} = {draw[n]:.6g}" for n in ordered([culprit]) if n in draw), most=6)

    program = translate(plan, settings.seed, settings.sampler).select(invalid.cell, invalid.cell + 1)
    counted = int(
        min(settings.trials // program.replicates, 10**6, max(BLOCK, _COUNTING_SECONDS / program.seconds_per_trial))
    )
    failed = sum(
        int((~np.isfinite(rows[0, :, :n]).all(0)).sum()) for _, rows, n in program.chunks(invalid.replicate, 0, counted)
    )
    share = percent(failed / counted) if failed else f"about 1 in {float(f'{invalid.trial:.1g}'):,.0f}"
    remedy = "Give that input a distribution that stays in the model's domain, such as lognormal or truncated_normal"
    if culprit.op == "root":
        remedy = "Give a better guess, or inputs for which the equation has a root"
    dropping = (
        "too few trials are left to drop the others"
        if settings.drop_invalid
        else "or drop such trials with drop_invalid (--drop-invalid)"
    )
    return McpropError(
        f"it is not finite in {share} of the trials; for example, {what}" + (f" when {inputs}" if inputs else ""),
        f"{remedy}; {dropping}.",
        f"outputs.{name}{f' at {cell}' if cell else ''}",
    )


def _culprit(node: Node, values: Mapping[Node, Any]) -> tuple[Node, str]:
    """Follow what is not finite back to the operation that made it from finite numbers."""
    while node.op != "pick":
        args = node.args
        if node.op == "where" and np.isfinite(values[args[0]]):
            args = (args[1 if values[args[0]] else 2],)
        if (earlier := next((arg for arg in args if not np.isfinite(values[arg])), None)) is None:
            break
        node = earlier
    if node.op == "pick":
        return node, "the function fails or gives no finite value"
    if node.op == "root":
        return node, f"the equation for {node.data.name} did not converge"
    numbers = [brief(float(values[arg]), 6) for arg in node.args]
    if node.op == "within":
        return node, f"{node.data or 'a value'} is {numbers[0]}, outside its range of {numbers[1]} to {numbers[2]},"
    written = f" {_SYMBOLS[node.op]} ".join(numbers) if node.op in _SYMBOLS else f"{node.op}({', '.join(numbers)})"
    return node, f"{written} has no finite value" if numbers else "a number overflows"
