"""Functions for use inside a Python model. Each also takes plain numbers, so the model can be called by itself."""

from __future__ import annotations

import functools
import importlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from mcprop.errors import McpropError
from mcprop.model.equations import root_of
from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, apply, constant
from mcprop.model.tracing import Trace, Tracer, UntraceableError, traced

# Modules above this layer whose FUNCTIONS, written like any user's, expressions may call.
_LIBRARIES = ("mcprop.irrigation.water",)


@functools.cache
def library() -> Mapping[str, Callable[..., Any]]:
    return {name: f for module in _LIBRARIES for name, f in importlib.import_module(module).FUNCTIONS.items()}


def traced_call(name: str, args: Sequence[Node]) -> Node:
    function = library()[name]
    signature = inspect.signature(function)
    try:
        signature.bind(*args)
    except TypeError:
        remedy = f"It takes: {', '.join(signature.parameters)}."
        raise McpropError(f"{name} cannot take {len(args)} arguments", remedy) from None
    return traced(lambda *given: {name: function(*given)}, args, Trace())[name]


_named: ContextVar[set[str]] = ContextVar("named")


@contextmanager
def units_named() -> Iterator[set[str]]:
    """Collect the units that value_in and with_unit are given along with plain numbers."""
    token = _named.set(set())
    try:
        yield _named.get()
    finally:
        _named.reset(token)


def value_in(quantity: Any, unit: str) -> Any:
    """The bare number of `quantity` in `unit`, for an empirical formula. A plain number is taken to be in it."""
    if isinstance(quantity, Tracer):
        return Tracer(Node("value_in", [quantity.node], unit), quantity.trace)
    _named.get(set()).add(unit)
    return quantity


def with_unit(number: Any, unit: str) -> Any:
    """The quantity that is `number` of `unit`: the result of an empirical formula."""
    if isinstance(number, Tracer):
        return Tracer(Node("with_unit", [number.node], unit), number.trace)
    if (trace := Trace.current.get()) is not None:
        return Tracer(constant(0.0), trace).built(functools.partial(apply, "with_unit", data=unit), number)
    _named.get(set()).add(unit)
    return number


def within(x: Any, low: Any, high: Any, what: str = "") -> Any:
    """`x`, which must lie from `low` to `high`: a draw outside is an error that names `what`."""
    for value in (x, low, high):
        if isinstance(value, Tracer):
            return value.built(functools.partial(apply, "within", data=what), x, low, high)
    if np.any((x < low) | (x > high)):
        raise McpropError(f"{what or 'a value'} is outside its range, {low} to {high}", "Use a formula that covers it.")
    return x


def root(residual: Callable[[Any], Any], guess: Any, *, unit: str | None = None) -> Any:
    """The value, in `unit`, at which `residual` is 0, found by Newton's method from `guess`."""
    inside_model = Trace.current.get()
    unknown = Tracer(Node("slot"), inside_model or Trace())
    name = next(iter(inspect.signature(residual).parameters), "x")
    try:
        node = root_of(unknown.node_of(residual(unknown)), unknown.node, unknown.node_of(guess), name, unit)
    except UntraceableError as error:
        cause = f"the equation for {name} cannot be traced: {error}"
        raise McpropError(cause, "Write it with operators and NumPy's functions.") from None
    return Tracer(node, inside_model) if inside_model else float(evaluate([node])[node])
