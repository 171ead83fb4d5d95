"""A model laid out for computing: one graph of scalars that every cell of a grid runs with its own numbers.

The budget and the Monte Carlo engine both start here. Arrays in a plan have one entry a cell, or a single one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mcprop.model.evaluation import evaluate
from mcprop.model.graph import Node, ordered
from mcprop.quantities.arrays import Array
from mcprop.quantities.families import Variate

T = TypeVar("T")


@dataclass(eq=False)
class Draw:
    """One standard variate a trial. Cells, and inputs, that share an error share its draw."""

    name: str  # of its budget row
    stream: NDArray[np.int64]  # which of that name's independent streams each cell takes
    variate: Variate
    has_one_u: bool = True  # as have the other draws of its name
    group: DrawGroup | None = None


@dataclass(frozen=True, eq=False)
class DrawGroup:
    draws: tuple[Draw, ...]
    r: Array  # [cell, draw, draw]
    together: bool


@dataclass(frozen=True, eq=False)
class Leaf:
    """The data of an "input" node: origin + Σ variate.scale × draw."""

    name: str
    estimate: Array
    origin: Array
    terms: tuple[tuple[Draw, Variate], ...]


def is_uncertain(node: Node) -> bool:
    return node.op == "input" and bool(node.data.terms)


@dataclass(frozen=True, eq=False)
class Plan:
    outputs: Mapping[str, Node]
    dims: tuple[str, ...] = ()  # of the outputs
    places: NDArray[np.intp] = field(default_factory=lambda: np.zeros(1, np.intp))  # of its cells, flattened
    parent: Plan | None = None  # the model's own plan, if this one was derived from it

    @property
    def cells(self) -> int:
        return len(self.places)

    @cached_property
    def order(self) -> list[Node]:
        return ordered(self.outputs.values())

    @cached_property
    def leaves(self) -> list[Node]:
        return [node for node in self.order if node.op == "input"]

    @cached_property
    def draws(self) -> list[Draw]:
        """Those that the outputs need, with the rest of their correlated groups."""
        own = (draw for leaf in self.leaves for draw, _ in leaf.data.terms)
        return list(dict.fromkeys(d for draw in own for d in (draw.group.draws if draw.group else (draw,))))

    @cached_property
    def estimates(self) -> dict[Node, Any]:
        """Every node at the inputs' estimates."""
        return evaluate(self.outputs.values())

    @cached_property
    def is_traced(self) -> bool:
        return all(node.op != "call" for node in self.order)

    def of(self, outputs: Mapping[str, Node]) -> Plan:
        """Other outputs of the same cells and draws."""
        return Plan(outputs, self.dims, self.places, self.parent or self)

    @cached_property
    def _known(self) -> dict[Any, Any]:
        return {}

    def once(self, key: Any, compute: Callable[[], T]) -> T:
        """Keep what does not depend on a run's options for the model's next run."""
        if key not in self._known:
            self._known[key] = compute()
        return cast("T", self._known[key])

    def per_cell(self, values: Any) -> Array:
        return np.broadcast_to(np.asarray(values, float), self.cells)
