"""The instructions that draw a plan's inputs: directly, through a copula, or from Sobol points."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mcprop.engine import sobol
from mcprop.engine.assembly import Assembler, Constants, Value
from mcprop.engine.kernels.samplers import SAMPLERS
from mcprop.engine.tables import table_of
from mcprop.errors import McpropError, listed, located
from mcprop.model.plan import Draw, DrawGroup, Leaf, Plan
from mcprop.quantities import families
from mcprop.quantities.arrays import Array
from mcprop.quantities.copula import Form, copula_parameter
from mcprop.quantities.families import Family
from mcprop.quantities.joint import ROUNDING

Sampler = Literal["random", "sobol"]
MAX_TABLES = 2000
_NORMAL_DOF = 1e9  # a t with more is a normal to the accuracy of the tables


class Sampling:
    """Shared by a program's tapes: its streams and tables."""

    def __init__(self, plan: Plan, sampler: Sampler, constants: Constants) -> None:
        self.constants, self.is_sobol = constants, sampler == "sobol"
        self.names: list[str] = []
        self.streams: list[NDArray[np.int64]] = []
        self.tables: list[Array] = [np.zeros(1)]
        self._numbers: dict[tuple[str, bytes], int] = {}
        self._starts: dict[Form, int] = {}
        self._size = 1
        self._factors: dict[DrawGroup, Array] = {}
        if self.is_sobol:  # a stream's number is its dimension, which a derived plan must not shift
            for part in (plan.parent or plan, plan):
                for draw in sorted(part.draws, key=lambda draw: (draw.name, draw.stream[0])):
                    self._stream(draw.name, draw.stream)
                    if draw.group and _is_joint_t(draw.group):
                        self._stream(_scaling_name(draw.group), draw.stream)
            rows = sobol.rows_of(max(1, len(self.names)))
            self.tables, self._size, self._row = [rows.view(np.float64).ravel()], rows.size, rows.shape[1]

    def _stream(self, name: str, stream: NDArray[np.int64]) -> int:
        key = (name, stream.tobytes())
        if key not in self._numbers:
            self._numbers[key] = len(self.names)
            self.names.append(name)
            self.streams.append(stream)
        return self._numbers[key]

    def input(self, tape: Assembler, leaf: Leaf) -> Value:
        total = self.constants.add(leaf.origin)
        for draw, variate in sorted(leaf.terms, key=lambda term: term[0].name):
            scale, family = self.constants.add(variate.scale), variate.family
            if draw.group is None and family.name in SAMPLERS and not self.is_sobol:
                shape = self.constants.add(variate.shape[0] if variate.shape else 0)
                total = tape.compute(
                    f"draw_{family.name}", total, scale, shape, extra=self._stream(draw.name, draw.stream)
                )
            else:
                with located(draw.name):
                    total = tape.compute("multiply_add", self._standard(tape, draw), scale, total)
        return total

    def _standard(self, tape: Assembler, draw: Draw) -> Value:
        group, variate = draw.group, draw.variate
        if group is None:
            if variate.family is families.RECTANGULAR:
                point = self._point(tape, draw.name, draw.stream)
                return tape.compute("multiply_add", point, self.constants.add(2), self.constants.add(-1))
            return self._quantile(tape, self._score(tape, draw.name, draw.stream), variate.family, variate.shape)
        if group not in self._factors:
            self._factors[group] = _factors(group)
        score = self.constants.add(0)
        for other, weight in zip(group.draws, self._factors[group][:, group.draws.index(draw)].T, strict=True):
            independent = self._score(tape, other.name, other.stream)
            score = tape.compute("multiply_add", independent, self.constants.add(weight), score)
        if not _is_joint_t(group):
            return self._quantile(tape, score, variate.family, variate.shape)
        shared = self._score(tape, _scaling_name(group), draw.stream)
        dof = np.minimum(variate.shape[0], _NORMAL_DOF)
        return tape.compute("multiply", score, self._quantile(tape, shared, families.T_SCALING, (dof,)))

    def _point(self, tape: Assembler, name: str, stream: NDArray[np.int64]) -> Value:
        number = self._stream(name, stream)
        return tape.compute("sobol", extra=number, literal=number * self._row)

    def _score(self, tape: Assembler, name: str, stream: NDArray[np.int64]) -> Value:
        if self.is_sobol:
            return tape.compute("normal_quantile", self._point(tape, name, stream))
        zero, one = self.constants.add(0), self.constants.add(1)
        return tape.compute("draw_normal", zero, one, zero, extra=self._stream(name, stream))

    def _quantile(self, tape: Assembler, score: Value, family: Family, shape: Sequence[Array]) -> Value:
        if family is families.NORMAL:
            return score
        if family is families.LOGNORMAL:
            return tape.compute("exp", tape.compute("multiply", score, self.constants.add(shape[0])))
        shapes, which = _distinct(shape)
        starts = np.array([self._table((family, row)) for row in shapes])
        return tape.compute("table", score, self.constants.add(starts[which]))

    def _table(self, form: Form) -> int:
        if form not in self._starts:
            self._starts[form] = self._size
            self.tables.append(table_of(*form))
            self._size += self.tables[-1].size
        return self._starts[form]


def _distinct(columns: Sequence[Array]) -> tuple[list[tuple[float, ...]], NDArray[np.intp]]:
    """The different rows, to 12 digits, and which one each cell has."""
    rows = zip(*(column.tolist() for column in np.broadcast_arrays(*columns)), strict=True) if columns else [()]
    numbers: dict[str, int] = {}
    distinct: list[tuple[float, ...]] = []
    which = []
    for row in rows:
        which.append(numbers.setdefault(" ".join(f"{x:.12g}" for x in row), len(distinct)))
        if which[-1] == len(distinct):
            distinct.append(row)
        if len(distinct) > MAX_TABLES:
            remedy = "Let only its position and size vary, or run the grid in parts."
            raise McpropError(f"its shape differs in more than {MAX_TABLES} cells", remedy)
    return distinct, np.array(which)


def _is_joint_t(group: DrawGroup) -> bool:
    return group.together and group.draws[0].variate.family is families.T


def _scaling_name(group: DrawGroup) -> str:
    return f"{group.draws[0].name}\0scaling"


def _factors(group: DrawGroup) -> Array:
    """[cell, i, j]: the symmetric square root of the copula's matrix, which exists for a singular one too."""
    size = len(group.draws)
    r = group.r
    with located(f"correlation of {listed(draw.name for draw in group.draws)}"):
        if not group.together and any(draw.variate.family is not families.NORMAL for draw in group.draws):
            r = _copula_matrices(group)
        values, vectors = np.linalg.eigh(r)
        if values.min() < -max(1e-9, ROUNDING * size):
            raise McpropError(
                "these correlations are too strong for a Gaussian copula of these distributions",
                "Weaken them, or model the shared effect as an input of its own.",
            )
    roots = np.sqrt(np.where(values > 4e-16 * size, values, 0))
    return np.asarray(np.einsum("cik,ck,cjk->cij", vectors, roots, vectors))


def _copula_matrices(group: DrawGroup) -> Array:
    cells = functools.reduce(max, (len(s) for draw in group.draws for s in draw.variate.shape), len(group.r))
    matrices = np.repeat(np.eye(len(group.draws))[None], cells, axis=0)
    for (i, first), (j, second) in itertools.combinations(enumerate(group.draws), 2):
        a, b, r = first.variate, second.variate, group.r[:, i, j]
        for draw in (first, second):
            if np.any(r) and np.any(draw.variate.tail_index <= 2):
                remedy = "If they were observed together, say so with together = true; else state it as normal."
                raise McpropError(f"{draw.name} has no variance, so it has no Pearson r", remedy)
        rows, which = _distinct([r, *a.shape, *b.shape])
        split = 1 + len(a.shape)
        with located(f"{first.name} and {second.name}" if len(group.draws) > 2 else ""):
            solved = [copula_parameter((a.family, row[1:split]), (b.family, row[split:]), row[0]) for row in rows]
        matrices[:, i, j] = matrices[:, j, i] = np.array(solved)[which]
    return matrices
