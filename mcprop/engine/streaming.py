"""Long runs of one cell: reduce each chunk as it is drawn, so that memory does not grow with the trials."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcprop.engine import frames as framing
from mcprop.engine.in_memory import draw_sample, keep_finite, order_ends
from mcprop.engine.intervals import OrderStatistics
from mcprop.engine.kernels import tally
from mcprop.engine.kernels.chunks import tally_chunks
from mcprop.engine.program import CHUNK
from mcprop.engine.refinement import coarse_gaps
from mcprop.engine.summary import InvalidTrialError, Job, Summary, Sums, centre_frames, move_finite_first, summarise
from mcprop.engine.workers import Workers, check_cancelled, fit_to_memory
from mcprop.quantities.data.arrays import Array

_EMPTY_BINS = np.tile([0, np.inf, -np.inf], (2 * tally.TAIL_BINS, 1))
_SECONDS_PER_BYTE = 2e-8  # of its bins, that a task runs for, so that making and merging them is little beside it
_MOST_PASSES = 24  # each narrows a gap two thousand times


@dataclass
class Tally:
    """All that is kept of the first `done` trials of each replicate."""

    frames: Array
    done: int
    sums: list[Sums]  # by replicate
    counts: NDArray[np.int64]  # [output, histogram bin]
    bins: Array  # [replicate, output, tail bin, (count, least, greatest)]


class Chunks(NamedTuple):
    """The sums of consecutive chunks, along a first axis."""

    kept: int
    powers: Array
    products: Array

    def added_to(self, total: Sums) -> Sums:
        pairs = ((total.powers, self.powers), (total.products, self.products))
        with np.errstate(all="ignore"):  # cumsum adds strictly in turn; sum would pair them up
            return Sums(total.kept + self.kept, *(np.concatenate([a[None], b]).cumsum(0)[-1].copy() for a, b in pairs))


def _empty_bins(job: Job) -> tuple[NDArray[np.int64], Array]:
    outputs = job.program.outputs if job.coverage else 0
    bins = np.tile(_EMPTY_BINS, (job.program.replicates, outputs, 1, 1))
    return np.zeros((outputs, tally.HISTOGRAM_BINS + 2), np.int64), bins


def estimate_tally_bytes(job: Job) -> int:
    return _EMPTY_BINS.nbytes * job.program.replicates * (job.program.outputs if job.coverage else 0)


def count_pilot_trials(job: Job) -> int:
    return int(np.clip(128 / (1 - (job.coverage or 0)), CHUNK // 2, 32 * CHUNK))


def _merge(bins: Array, more: Array) -> None:
    tally.merge_bins(bins.reshape(-1, 3), more.reshape(-1, 3))


def _tally_range(job: Job, frames: Array, start: int, stop: int) -> tuple[int, list[Chunks], NDArray[np.int64], Array]:
    """One task. Counts merge in any order; sums come back chunk by chunk, to be added in a fixed one."""
    counts, bins = _empty_bins(job)
    return (
        stop,
        [_tally_replicate(job, frames, i, start, stop, counts, own) for i, own in enumerate(bins)],
        counts,
        bins,
    )


def _tally_replicate(
    job: Job, frames: Array, replicate: int, start: int, stop: int, counts: NDArray[np.int64], bins: Array
) -> Chunks:
    program, nothing = job.program, Sums.zero(job, 1)
    powers, products = (np.zeros((-(-(stop - start) // CHUNK), *a.shape)) for a in (nothing.powers, nothing.products))
    done = dropped = 0
    if not program.calls and program.trials_per_call >= CHUNK:
        check_cancelled()
        done = tally_chunks(*program.lay_out(replicate, CHUNK), start, stop, frames, powers, products, counts, bins)
    # The rest need Python: for a call, for Ctrl-C within a chunk, or for trials that are not finite.
    remaining = program.chunks(replicate, start + done * CHUNK, stop) if done < len(powers) else ()
    for chunk, (first, rows, count) in enumerate(remaining, done):
        kept, first_invalid = move_finite_first(rows, count)
        if kept < count and not job.drop_invalid:
            raise InvalidTrialError(0, replicate, first + first_invalid)
        part = Sums.of(job, rows, kept, frames)
        powers[chunk], products[chunk], dropped = part.powers, part.products, dropped + count - kept
        for output in range(len(counts)):
            tally.add_counts(rows[0, output], kept, frames[0, output], counts[output], bins[output])
    return Chunks(stop - start - dropped, powers, products)


def start_tally(job: Job, workers: Workers) -> Tally:
    """An empty tally, with frames from a pilot sample. The pilot's trials are drawn again with the rest."""
    pilot = keep_finite(job, draw_sample(job, 0, count_pilot_trials(job), workers), 0)
    frames = centre_frames(*pilot)
    if job.coverage:
        ordered = order_ends(pilot, math.ceil(framing.tail_share(job.coverage, pilot.trials) * pilot.trials))
        framing.place_histogram(frames, ordered, job.coverage)
        framing.place_tails(frames, ordered, job.coverage)
    return _make_empty_tally(job, frames)


def _make_empty_tally(job: Job, frames: Array) -> Tally:
    return Tally(frames, 0, [Sums.zero(job, 1)] * job.program.replicates, *_empty_bins(job))


def _divide_trials(job: Job, workers: Workers, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Whole chunks; fewer towards the end, so that the workers finish together."""
    seconds = max(workers.task_seconds, _SECONDS_PER_BYTE * estimate_tally_bytes(job))
    most = seconds / (job.program.seconds_per_trial * job.program.replicates)
    least = most / (64 if seconds == workers.task_seconds else 8)
    while start < stop:
        share = max((stop - start) / (1.15 * workers.count), least)
        fair = most if workers.count == 1 else min(most, share)
        end = min(stop, start + max(1, int(fair / CHUNK)) * CHUNK)
        yield start, end
        start = end


def advance(job: Job, state: Tally, trials: int, workers: Workers, notify: Callable[[Tally], None]) -> None:
    """Bring `state` up to `trials` in all. It must stand at a whole number of chunks."""
    workers = fit_to_memory(workers, job.program.estimate_bytes(CHUNK) + 2 * estimate_tally_bytes(job))
    tasks = _divide_trials(job, workers, state.done, trials // job.program.replicates)
    with contextlib.closing(workers.map(functools.partial(_tally_range, job, state.frames), tasks)) as results:
        for state.done, sums, counts, bins in results:  # `done` moves first: a checkpoint tells a torn state by it
            state.sums = [chunks.added_to(total) for chunks, total in zip(sums, state.sums, strict=True)]
            state.counts += counts
            _merge(state.bins, bins)
            del bins  # before the next task makes its own
            notify(state)


def _pool_replicates(state: Tally) -> list[OrderStatistics]:
    bins = state.bins[0].copy() if len(state.bins) > 1 else state.bins[0]
    for more in state.bins[1:]:
        _merge(bins, more)
    return [OrderStatistics.of_bins(output, sum(part.kept for part in state.sums)) for output in bins]


def summarise_tally(
    job: Job, state: Tally, workers: Workers, notify: Callable[[Tally], None], *, refine: bool = True
) -> Summary:
    """The summary, after as many further passes over the same trials as the endpoints need."""
    pooled, exact = _pool_replicates(state), True
    for passes in range(_MOST_PASSES + 1) if job.coverage else ():
        gaps = [coarse_gaps(output, job.coverage or 0, with_shortest=job.shortest) for output in pooled]
        if (exact := not any(map(any, gaps))) or passes == _MOST_PASSES or not refine:
            break
        again = _make_empty_tally(job, state.frames.copy())
        for frame, own in zip(again.frames[0], gaps, strict=True):
            framing.zoom(frame, own)
        advance(job, again, state.done * job.program.replicates, workers, notify)
        pooled = [known.merged(new) for known, new in zip(pooled, _pool_replicates(again), strict=True)]
    separate = [
        [OrderStatistics.of_bins(output, sums.kept) for output in bins]
        for bins, sums in (zip(state.bins, state.sums, strict=True) if len(state.sums) > 1 else ())
    ]
    return summarise(job, state.frames, state.sums, pooled, separate, state.counts[None].astype(float), exact=exact)
