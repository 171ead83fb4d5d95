"""Numbers and arrays with named dimensions, without importing xarray."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcprop.errors import McpropError, listed

Array = NDArray[np.float64]
MAX_CELLS = 10_000_000


@dataclass(frozen=True, eq=False)
class Labelled:
    """An array whose axes are named. An axis of a plain array is named by its place from the right, as "-1"."""

    values: Array
    dims: tuple[str, ...] = ()
    coordinates: dict[str, Any] = field(default_factory=dict)
    padded: bool = False  # it had a first axis of length 1, which was dropped

    def along(self, dims: Sequence[str]) -> Array:
        """The values with one axis for each of `dims`, of length 1 where they do not vary."""
        order = [self.dims.index(dim) for dim in dims if dim in self.dims]
        shape = [self.values.shape[self.dims.index(dim)] if dim in self.dims else 1 for dim in dims]
        return self.values.transpose(order).reshape(shape)


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def to_array(value: Any) -> Array:
    """A private copy of a number or of nested sequences of numbers."""
    if hasattr(value, "magnitude"):
        raise McpropError("a Pint quantity is not a plain number", 'Give its magnitude, and its unit as unit="...".')
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
        if array.dtype.kind in "fiu" or (array.dtype.kind == "O" and all(map(is_number, array.flat))):
            return array.astype(np.float64)
    except (ValueError, TypeError, OverflowError):
        pass
    raise McpropError(f"{str(value)[:60]!r} is not a number or a regular array of numbers", "Give numbers only.")


def labelled(value: Any, dims: Sequence[str] | None = None) -> Labelled:
    """Read a number, a DataArray, or a plain array whose trailing axes `dims` may name."""
    if isinstance(value, Labelled):
        return value
    values = to_array(value)
    if values.size == 0:
        raise McpropError("the array is empty", "Give at least one value.")
    if hasattr(value, "coords") and hasattr(value, "dims"):
        coordinates = {str(dim): np.array(value.coords[dim]) for dim in value.dims if dim in value.coords}
        return Labelled(values, tuple(map(str, value.dims)), coordinates)
    if dims is not None and values.ndim not in (0, len(dims)):
        raise McpropError(f"the array has {values.ndim} axes but dims names {len(dims)}", "Name each axis once.")
    if dims is not None:
        return Labelled(values, tuple(dims)[: values.ndim])
    long = [axis for axis in range(-values.ndim, 0) if values.shape[axis] > 1 or values.size == 1]
    return Labelled(
        values.reshape([values.shape[axis] for axis in long]),
        tuple(map(str, long)),
        padded=bool(long) and long[0] > -values.ndim,
    )


@dataclass(frozen=True)
class Grid:
    """The dimensions that a set of arrays spans."""

    sizes: dict[str, int]
    coordinates: dict[str, Any]
    padded: bool

    @classmethod
    def spanning(cls, arrays: Iterable[tuple[str, Labelled]]) -> Grid:
        sizes: dict[str, int] = {}
        coordinates: dict[str, Any] = {}
        first: dict[str, str] = {}
        arrays = list(arrays)
        for name, array in arrays:
            for dim, size in zip(array.dims, array.values.shape, strict=True):
                other = first.setdefault(dim, name)
                if sizes.setdefault(dim, size) != size:
                    raise McpropError(
                        f"{name} has {size} values along {_axis(dim)} but {other} has {sizes[dim]}",
                        "Make the lengths equal, or give the two dimensions different names.",
                    )
                labels = array.coordinates.get(dim)
                if labels is not None and not np.array_equal(coordinates.setdefault(dim, labels), labels):
                    raise McpropError(
                        f"the coordinates of {name} along {dim!r} differ from those of {other}",
                        "Give them the same labels in the same order, for example with xarray.align.",
                    )
        unnamed = sorted((dim for dim in sizes if is_unnamed(dim)), key=int)
        return cls(
            {dim: sizes[dim] for dim in [*(d for d in sizes if d not in unnamed), *unnamed]},
            coordinates,
            any(a.padded for _, a in arrays),
        )

    def check_size(self, dims: Iterable[str]) -> None:
        dims = list(dims)
        if np.prod([float(self.sizes[dim]) for dim in dims]) > MAX_CELLS:
            raise McpropError(f"{listed(dims)} span more than {MAX_CELLS:,} cells", "Run the grid in parts.")


def is_unnamed(dim: str) -> bool:
    return dim.startswith("-") and dim[1:].isdigit()


def _axis(dim: str) -> str:
    return f"axis {dim}" if is_unnamed(dim) else repr(dim)
