"""A function that cannot be traced: compiled by Numba if it can be, else called on blocks, else trial by trial."""

from __future__ import annotations

import contextlib
import inspect
import threading
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from mcprop.errors import McpropError, McpropWarning, listed, suggest
from mcprop.quantities.arrays import Array

Path = Literal["tape", "numba", "numpy", "python"]

_OUTSIDE_DOMAIN = (ArithmeticError, AssertionError, LookupError, ValueError)
_one_at_a_time = threading.RLock()  # nothing says that the user's function is safe in threads


class Function:
    """A user's function, called with its inputs in the model's order and giving its outputs by name."""

    def __init__(self, function: Callable[..., Any], inputs: Sequence[str]) -> None:
        self.function, self.inputs = function, tuple(inputs)
        name = getattr(function, "__name__", "")
        self.name = name if name.isidentifier() else "y"
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            raise McpropError("the function's parameters cannot be read", "Wrap it in a def that names them.") from None
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        for parameter in named:
            if parameter.default is parameter.empty and parameter.name not in inputs:
                remedy = suggest(parameter.name, set(inputs) - {p.name for p in named}, "Inputs that it does not take")
                raise McpropError(f"{self.name} takes {parameter.name!r}, which is not an input", remedy or "Add it.")
        if not any(p.kind is p.VAR_KEYWORD for p in parameters):
            for extra in (name for name in inputs if name not in {p.name for p in named}):
                raise McpropError(
                    f"{self.name} does not take the input {extra!r}", f"It takes: {listed(p.name for p in named)}."
                )
        self.parameters = named

    def __call__(self, *values: Any) -> dict[str, Any]:
        given = dict(zip(self.inputs, values, strict=True))
        first = [given.pop(p.name, p.default) for p in self.parameters if p.kind is p.POSITIONAL_ONLY]
        returned = self.function(*first, **given)
        if isinstance(returned, Mapping):
            return dict(returned)
        if isinstance(returned, tuple | list) or returned is None:
            remedy = 'Return a number, or a dict such as {"power": p, "head": h}.'
            raise McpropError(f"{self.name} returned {'nothing' if returned is None else 'a sequence'}", remedy)
        return {self.name: returned}

    def at(self, point: Sequence[float]) -> dict[str, float] | None:
        """The outputs for plain numbers; None outside the function's domain."""
        try:
            with np.errstate(all="ignore"):
                returned = self(*point)
        except _OUTSIDE_DOMAIN:
            return None
        except Exception as error:
            cause = f"{self.name} fails with {type(error).__name__} ({error}) for {listed(f'{x:g}' for x in point)}"
            raise McpropError(cause, "Check that it runs when called with plain numbers.") from error
        try:
            return {name: np.nan if np.iscomplexobj(y) else float(np.asarray(y).item()) for name, y in returned.items()}
        except (TypeError, ValueError):
            remedy = "Return one number for each output. For a grid of results, make the inputs arrays."
            raise McpropError(f"{self.name} returned something that is not a number", remedy) from None


class Opaque:
    """Maps `columns[input, trial]` to `[output, trial]` by the quickest way that agrees with plain calls."""

    def __init__(self, function: Function, probes: Array, obstacle: str) -> None:
        self.function, self.obstacle = function, obstacle
        self.outputs = self._output_names(probes)
        self._loop: Any = None
        self.path: Path = "python"
        self._probes, self._expected = probes, self._one_by_one(probes)
        self.check_unchanged()
        paths: tuple[Path, ...] = ("numba", "numpy")
        for self.path in paths:
            try:
                with warnings.catch_warnings(action="ignore"):
                    if agree(self._direct(probes), self._expected):
                        return
            except Exception:  # it cannot run this way; the next may do
                continue
        self.path = "python"
        warnings.warn(self.slowness, McpropWarning, stacklevel=6)

    def check_unchanged(self) -> None:
        if not np.array_equal(self._one_by_one(self._probes[:, ::-1])[:, ::-1], self._expected, equal_nan=True):
            raise McpropError(
                f"{self.function.name} gives different results for the same inputs",
                "A model must not draw random numbers or keep state. If a value that it uses has changed, make the "
                "Model again.",
            )

    def mixes_elements(self) -> bool:
        """Whether, given arrays, it lets one element affect another, as np.max and np.cumsum do."""
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                returned = self._in_order(self.function(*self._probes.copy()))
        except Exception:  # it takes plain numbers only
            return False
        shape = self._probes.shape[1:]
        fits = all(np.shape(values) in ((), shape) for values in returned)
        return not (
            fits and agree(np.array([np.broadcast_to(values, shape) for values in returned], float), self._expected)
        )

    def seconds_per_trial(self) -> float:
        """Measured, so that even a slow function is called on few enough trials for Ctrl-C to get through."""
        columns = self._probes if self.path == "python" else np.tile(self._probes, 16)
        started = time.perf_counter()
        self(columns)
        return (time.perf_counter() - started) / len(columns.T)

    @property
    def slowness(self) -> str:
        return f"{self.function.name} runs trial by trial, which is slow, because {self.obstacle}."

    def _output_names(self, probes: Array) -> list[str]:
        try:
            known = next(filter(None, map(self.function.at, probes.T.tolist())), None)
            return list(known or self.function(*probes[:, 0].tolist()))
        except McpropError:
            raise
        except Exception as error:
            cause = f"{self.function.name} fails at the estimates with {type(error).__name__}: {error}"
            raise McpropError(cause, "Check that it runs when called with plain numbers.") from error

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loop": None}

    def __call__(self, columns: Array) -> Array:
        if self.path != "python":
            with contextlib.suppress(Exception):  # some trial fails: plain calls find out which, and why
                results = self._direct(columns)
                if self.path == "numba":
                    return results
                # A guard such as `if np.any(x > 3)` lets one trial decide for a block, and the probes cannot show it.
                some = [0, *columns[:8].argmin(1), *columns[:8].argmax(1)]
                if agree(results[:, some], self._one_by_one(columns[:, some])):
                    return results
        return self._one_by_one(columns)

    def _one_by_one(self, columns: Array) -> Array:
        results = np.full((len(self.outputs), columns.shape[1]), np.nan)
        with _one_at_a_time:
            for trial, point in enumerate(columns.T.tolist()):
                if (values := self.function.at(point)) is not None:
                    results[:, trial] = self._in_order(values)
        return results

    def _in_order(self, values: Mapping[str, Any]) -> list[Any]:
        if values.keys() != set(self.outputs):
            raise McpropError(
                f"{self.function.name} does not always return the same outputs", "Return each every time."
            )
        return [values[name] for name in self.outputs]

    def _direct(self, columns: Array) -> Array:
        results = np.empty((len(self.outputs), columns.shape[1]))
        if self.path == "numba":
            with _one_at_a_time:
                self._loop = self._loop or _compiled(self.function, self.outputs)
            self._loop(np.array(columns, order="C"), results)
            return results
        with _one_at_a_time, np.errstate(all="ignore"):
            for row, values in zip(results, self._in_order(self.function(*columns.copy())), strict=True):
                if np.shape(values) != row.shape:
                    raise ValueError("the function does not act on each element")
                row[:] = np.where(np.imag(values) == 0, np.real(values), np.nan)
        return results


def agree(values: Array, expected: Array) -> bool:
    """Equal but for rounding, judged against the scatter over the probes, where `expected` is finite."""
    for row, wanted in zip(values, expected, strict=True):
        known = np.isfinite(wanted)
        tolerance = 1e-7 * np.ptp(wanted[known]) + 1e-13 * np.abs(wanted[known]) if known.any() else 0
        if not np.all(np.abs(row[known] - wanted[known]) <= tolerance) or np.isfinite(row[~known]).any():
            return False
    return True


def _compiled(function: Function, outputs: Sequence[str]) -> Any:
    import numba
    from numba.np.unsafe.ndarray import to_fixed_tuple

    count = len(function.inputs)
    places = np.array([function.inputs.index(p.name) for p in function.parameters[:count]])
    plain = getattr(function.function, "py_func", function.function)
    jitted = numba.njit(plain, boundscheck=True)  # Python's error model: a division by zero must not pass as a number
    names = tuple(outputs)

    @numba.njit  # type: ignore[untyped-decorator]
    def keep_one(value: Any, results: Any, trial: int) -> None:
        results[0, trial] = value

    @numba.njit  # type: ignore[untyped-decorator]
    def keep_each(values: Any, results: Any, trial: int) -> None:
        for row in range(len(names)):
            results[row, trial] = values[names[row]]

    keep = keep_one if names == (function.name,) else keep_each

    @numba.njit("void(f8[:, ::1], f8[:, ::1])", nogil=True)  # type: ignore[untyped-decorator]
    def loop(columns: Any, results: Any) -> None:
        point = np.empty(count)
        for trial in range(columns.shape[1]):
            for i in range(count):
                point[i] = columns[places[i], trial]
            keep(jitted(*to_fixed_tuple(point, count)), results, trial)

    return loop
