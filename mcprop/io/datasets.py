"""What tells the xarray Dataset of a sweep, or of array outputs, from the other results. It imports no xarray."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def is_grid(result: object) -> bool:
    return hasattr(result, "data_vars")


def outputs_of(dataset: Any) -> list[str]:
    return [str(name).removesuffix("_verdict") for name in dataset.data_vars if str(name).endswith("_verdict")]


def attributes_of(result: Any) -> Mapping[str, Any]:
    """Where a result of either kind records its seed and versions."""
    attributes: Mapping[str, Any] = result.attrs if is_grid(result) else vars(result)
    return attributes
