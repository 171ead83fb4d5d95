"""Draw and tally many chunks in one call: threads that return to Python for each would queue for the GIL."""

from __future__ import annotations

import math
from typing import Any

from mcprop.engine.kernels.compiled import kernel
from mcprop.engine.kernels.tally import add_counts, add_sums
from mcprop.engine.kernels.tape import run_tape
from mcprop.engine.kernels.vector import BLOCK


@kernel(
    "i8(Tuple((i8[:, ::1], f8[:, ::1], u8[:, :, ::1], f8[::1], f8[::1])), f8[:, :, ::1], i8, i8, f8[:, :, ::1],"
    "f8[:, :, :, ::1], f8[:, :, :, ::1], i8[:, ::1], f8[:, :, ::1])"
)
def tally_chunks(
    tape: Any, rows: Any, start: int, stop: int, frames: Any, powers: Any, products: Any, counts: Any, bins: Any
) -> int:
    """Chunks are as long as `rows`. Gives how many were done: it stops short of one that is not all finite."""
    code, constants, keys, tables, space = tape
    for chunk in range(len(powers)):
        first = start + chunk * rows.shape[2]
        count = min(rows.shape[2], stop - first)
        run_tape(
            code, constants, keys, tables, space, rows, first // BLOCK, first // BLOCK, -(-(first + count) // BLOCK)
        )
        add_sums(rows, count, frames, powers[chunk], products[chunk])
        for output in range(rows.shape[1]):
            if not math.isfinite(powers[chunk, 0, output, 0]):
                return chunk
        for output in range(len(counts)):
            add_counts(rows[0, output], count, frames[0, output], counts[output], bins[output])
    return len(powers)
