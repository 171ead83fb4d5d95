"""What the page of a run or a sweep opens with: one headline, and one table of the figures to quote."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcprop.errors import listed
from mcprop.io.datasets import outputs_of
from mcprop.report.complex import state_complex
from mcprop.report.document import Block, Paragraph, Table
from mcprop.report.figures import ABSENT, has_unit, headed, to_place_of
from mcprop.report.grids import MOST_ROWS, array_blocks, grid_footer, label_cells
from mcprop.report.propagation import quote, state_coverage, state_result
from mcprop.results.propagation import Result

if TYPE_CHECKING:
    import xarray as xr

_SIDE_BY_SIDE = 3  # array outputs in one table
_LINEAR, _SIMULATED = "Linear GUM", "Monte Carlo"
_METHODS = {
    _LINEAR: "Linear GUM: the law of propagation (JCGM 100), with U = k u, validated by Monte Carlo.",
    _SIMULATED: "Monte Carlo: the distributions propagated (JCGM 101), quoted unless the linear budget is validated.",
}


def lead_blocks(scalars: Result | None, dataset: xr.Dataset | None) -> Iterator[Block]:
    arrays = [] if dataset is None else _name_arrays(dataset, scalars)
    names = [*(scalars.outputs if scalars else ()), *arrays]
    if scalars and len(names) == 1:
        yield Paragraph(state_result(scalars, names[0]), "strong")
    elif scalars and len(names) == 2 and scalars.complex:
        yield Paragraph(state_complex(scalars, *scalars.complex), "strong")
    else:
        coverage = scalars.coverage if scalars else dataset.attrs["coverage"] if dataset is not None else 0
        yield Paragraph(f"Results for {listed(names)}, with {state_coverage(coverage)} coverage intervals", "strong")
    if scalars:
        yield from _tabulate_scalars(scalars)
    if dataset is not None and arrays:
        yield from _tabulate_arrays(dataset, arrays)


def _name_arrays(dataset: xr.Dataset, scalars: Result | None) -> list[str]:
    return [name for name in outputs_of(dataset) if not (scalars and name in scalars.outputs)]


def _name_interval(coverage: float, kind: str) -> str:
    return f"{'Shortest ' if kind == 'shortest' else ''}{state_coverage(coverage)} interval"


def _tabulate_scalars(result: Result) -> Iterator[Block]:
    rows = []
    for name, output in result.outputs.items():
        own, unit = quote(result, name), output.unit if output.unit and has_unit(output.unit) else ""
        method = _SIMULATED if own.k is None else _LINEAR
        rows.append((name, unit, own.estimate, own.u, own.expanded, own.k or ABSENT, own.interval, method))
    titles = ("Quantity", "Unit", "Estimate", "u", "U", "k", _name_interval(result.coverage, result.interval), "Method")
    yield Table(titles, rows, (0, 1, 7)).drop_columns_of("", ABSENT)
    used = [text for method, text in _METHODS.items() if any(row[-1] == method for row in rows)]
    yield Paragraph(" ".join(["u: standard uncertainty. U: expanded uncertainty.", *used]), "muted")


def _tabulate_arrays(dataset: xr.Dataset, names: Sequence[str]) -> Iterator[Block]:
    """Monte Carlo's interval holds whatever the verdict on a cell, so every row can quote the same method."""
    alike: dict[object, list[str]] = {}
    for name in names:
        alike.setdefault(dataset[f"{name}_verdict"].dims, []).append(name)
    interval = _name_interval(dataset.attrs["coverage"], dataset.attrs.get("interval", ""))
    for group in (own[i : i + _SIDE_BY_SIDE] for own in alike.values() for i in range(0, len(own), _SIDE_BY_SIDE)):
        cells = dataset[f"{group[0]}_verdict"]
        titles, rows = label_cells(cells)
        keys = len(titles)
        for name in group:
            titles += [headed(name, dataset[f"{name}_gum_u"].attrs.get("units")), interval]
            columns = [dataset[f"{name}_{key}"].values.flat for key in ("gum_estimate", "mc_low", "mc_high")]
            for row, *figures in zip(rows, *columns, strict=False):
                known = [float(x) if np.isfinite(x) else None for x in figures]
                half_width = ((known[2] or 0) - (known[1] or 0)) / 2
                estimate, low, high = to_place_of(half_width, known, int(dataset.attrs["digits"]))
                row.extend([estimate, ABSENT if low == ABSENT else f"[{low}, {high}]"])
        yield Table(titles, rows, range(keys), keys)
        if cells.size > MOST_ROWS:
            yield Paragraph(f"These are the first {MOST_ROWS} of {cells.size:,} cells.", "muted")
    yield Paragraph("Each value is the model's at the estimates. The intervals are by Monte Carlo (JCGM 101).", "muted")


def validation_blocks(dataset: xr.Dataset, scalars: Result | None) -> Iterator[Block]:
    """One line for each array output, and its cells only if some are not validated."""
    for block in array_blocks(dataset, scalars):
        if isinstance(block, Paragraph):
            yield Paragraph(block.text, "plain" if block.lead else block.tone, block.lead)
        elif isinstance(block, Table) and any(row[-1] != "validated" for row in block.rows):
            yield block
    yield grid_footer(dataset)
