"""Long runs of one cell: reduce each chunk as it is drawn, so that memory does not grow with the trials."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcprop.engine import frames as framing
from mcprop.engine.in_memory import drawn, ordered_ends, valid_part
from mcprop.engine.intervals import OrderStatistics
from mcprop.engine.kernels import tally
from mcprop.engine.program import CHUNK
from mcprop.engine.refinement import coarse_gaps
from mcprop.engine.summary import InvalidTrialError, Job, Summary, Sums, centred_frames, summarised, without_invalid
from mcprop.engine.workers import Workers
from mcprop.quantities.arrays import Array

_MOST_PASSES = 24  # each narrows a gap two thousand times


@dataclass
class Tally:
    """All that is kept of the first `done` trials of each replicate."""

    frames: Array
    done: int
    sums: list[Sums]  # by replicate
    counts: NDArray[np.int64]  # [output, histogram bin]
    bins: Array  # [replicate, output, tail bin, (count, least, greatest)]


def _empty_bins(job: Job) -> tuple[NDArray[np.int64], Array]:
    outputs = job.program.outputs if job.coverage else 0
    bins = np.tile([0, np.inf, -np.inf], (job.program.replicates, outputs, 2 * tally.TAIL_BINS, 1))
    return np.zeros((outputs, tally.HISTOGRAM_BINS + 2), np.int64), bins


def _merge(bins: Array, more: Array) -> None:
    tally.merge_bins(bins.reshape(-1, 3), more.reshape(-1, 3))


def _tally_range(
    job: Job, frames: Array, start: int, stop: int
) -> tuple[int, list[list[Sums]], NDArray[np.int64], Array]:
    """One task. Counts merge in any order; sums come back chunk by chunk, to be added in a fixed one."""
    counts, bins = _empty_bins(job)
    sums: list[list[Sums]] = []
    for replicate in range(job.program.replicates):
        sums.append([])
        for first, rows, count in job.program.chunks(replicate, start, stop):
            part = Sums.of(job, rows, count, frames)
            if not math.isfinite(part.powers.sum()):
                kept, first_invalid = without_invalid(rows, count)
                if kept < count and not job.drop_invalid:
                    raise InvalidTrialError(0, replicate, first + first_invalid)
                part = Sums.of(job, rows, kept, frames)
            sums[-1].append(part)
            for output in range(len(counts)):
                tally.add_counts(rows[0, output], part.kept, frames[0, output], counts[output], bins[replicate, output])
    return stop, sums, counts, bins


def started(job: Job) -> Tally:
    """An empty tally, with frames from a pilot sample. The pilot's trials are drawn again with the rest."""
    size = int(np.clip(128 / (1 - (job.coverage or 0)), CHUNK // 2, 32 * CHUNK))
    pilot = valid_part(job, drawn(job, 0, size), 0)
    frames = centred_frames(*pilot)
    if job.coverage:
        ordered = ordered_ends(pilot, math.ceil(framing.tail_share(job.coverage, pilot[1]) * pilot[1]))
        framing.place_histogram(frames, ordered, job.coverage)
        framing.place_tails(frames, ordered, job.coverage)
    return _empty(job, frames)


def _empty(job: Job, frames: Array) -> Tally:
    nothing = Sums.of(job, np.zeros((1, job.program.outputs, 1)), 0, frames)
    return Tally(frames, 0, [nothing] * job.program.replicates, *_empty_bins(job))


def _ranges(job: Job, workers: Workers, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Whole chunks; fewer towards the end, so that the workers finish together."""
    most = workers.task_seconds / (job.program.seconds_per_trial * job.program.replicates)
    while start < stop:
        fair = most if workers.count == 1 else min(most, max((stop - start) / (1.5 * workers.count), most / 64))
        end = min(stop, start + max(1, int(fair / CHUNK)) * CHUNK)
        yield start, end
        start = end


def advance(job: Job, state: Tally, trials: int, workers: Workers, notify: Callable[[Tally], None]) -> None:
    """Bring `state` up to `trials` in all. It must stand at a whole number of chunks."""
    tasks = _ranges(job, workers, state.done, trials // job.program.replicates)
    with contextlib.closing(workers.map(functools.partial(_tally_range, job, state.frames), tasks)) as results:
        for state.done, sums, counts, bins in results:
            with np.errstate(all="ignore"):
                state.sums = [sum(parts, total) for parts, total in zip(sums, state.sums, strict=True)]
            state.counts += counts
            _merge(state.bins, bins)
            notify(state)


def _pooled(state: Tally) -> list[OrderStatistics]:
    bins = state.bins[0].copy()
    for more in state.bins[1:]:
        _merge(bins, more)
    return [OrderStatistics.of_bins(output, sum(part.kept for part in state.sums)) for output in bins]


def finished(
    job: Job, state: Tally, workers: Workers, notify: Callable[[Tally], None], *, refine: bool = True
) -> Summary:
    """The summary, after as many further passes over the same trials as the endpoints need."""
    pooled, exact = _pooled(state), True
    for passes in range(_MOST_PASSES + 1) if refine and job.coverage else ():
        gaps = [coarse_gaps(output, job.coverage or 0, with_shortest=job.shortest) for output in pooled]
        if (exact := not any(map(any, gaps))) or passes == _MOST_PASSES:
            break
        again = _empty(job, state.frames.copy())
        for frame, own in zip(again.frames[0], gaps, strict=True):
            framing.zoom(frame, own)
        advance(job, again, state.done * job.program.replicates, workers, notify)
        pooled = [known.merged(new) for known, new in zip(pooled, _pooled(again), strict=True)]
    separate = [
        [OrderStatistics.of_bins(output, sums.kept) for output in bins]
        for bins, sums in (zip(state.bins, state.sums, strict=True) if len(state.sums) > 1 else ())
    ]
    return summarised(job, state.frames, state.sums, pooled, separate, state.counts[None].astype(float), exact=exact)
