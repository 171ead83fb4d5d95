"""The results of one furrow of a sheet."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import mcprop as mc
from mcprop.irrigation._quoting import estimate_of
from mcprop.irrigation._runs import RunOptions, output_of
from mcprop.irrigation._trade_units import convert
from mcprop.irrigation.furrow.devices import Ends, to_flow
from mcprop.irrigation.furrow.equations import build_model
from mcprop.irrigation.furrow.kostiakov import KostiakovLewis
from mcprop.irrigation.furrow.pairs import ENDS, Pairs, is_random
from mcprop.irrigation.furrow.sheet import Entry
from mcprop.notes import Note
from mcprop.results.propagation import OutputResult, notes_behind

# A run finds the covariance of every two outputs, so a long series is far quicker in parts.
_STEPS_A_RUN = 8


@dataclass(frozen=True)
class Step:
    """The infiltration `rate` at one `time` (min), and the `volume` since the first, which has none."""

    time: float
    rate: OutputResult
    volume: OutputResult | None


@dataclass(frozen=True)
class Furrow:
    """One furrow: its `lines` of the sheet, its `length` (m) and its mean `inflow` as the device indicates it.

    `infiltration` is the mean rate, and `fraction` its part of the inflow. Readings over time add the `series` and the
    volumes: `volume` takes the reading errors as independent (Eq. 30), `volume_persistent` as the same every time.
    An event with a duration has only the `volume`. With an `area` (m²), `intake_rate` (mm/h) and `depth` (mm) are
    the rate and the volume over it. `irrigation` is the name of its own, if the sheet has any; `fit` is on request.
    """

    name: str
    lines: tuple[int, ...]
    length: float | None
    inflow: float
    infiltration: OutputResult
    fraction: OutputResult
    series: tuple[Step, ...]
    volume: OutputResult | None
    volume_persistent: OutputResult | None
    irrigation: str = ""
    area: float | None = None
    intake_rate: OutputResult | None = None
    depth: OutputResult | None = None
    fit: KostiakovLewis | None = None


@dataclass(frozen=True)
class Measurement:
    furrow: Furrow
    run: mc.Result  # of the furrow as a whole
    warnings: list[Note | str]


def measure_furrow(entry: Entry, ends: Ends, options: RunOptions) -> Measurement:
    pairs = entry.pairs
    result = mc.propagate(build_model(ends, pairs), **options)
    same_seed: RunOptions = {**options, "seed": result.seed}
    series, notes = _evaluate_steps(ends, pairs, same_seed)
    persistent = None
    if pairs.times:
        lasting = build_model(ends, replace(pairs, area=None), persistent=_u_of_readings(result["infiltration"]))
        persistent = mc.propagate(lasting, **same_seed)["volume"]
    furrow = Furrow(
        name=entry.name,
        lines=tuple(row.line for row in entry.rows),
        length=entry.metres,
        inflow=sum(w * to_flow(ends.inflow, each) for w, each in zip(pairs.weights, pairs.inflow, strict=True)),
        infiltration=result["infiltration"],
        fraction=result["fraction"],
        series=series,
        volume=result.outputs.get("volume"),
        volume_persistent=persistent,
        irrigation=entry.irrigation,
        area=pairs.area,
        intake_rate=result.outputs.get("intake_rate"),
        depth=result.outputs.get("depth"),
    )
    # With no outflow the fraction is 1 exactly, which `warn_of_readings` explains.
    silent = {"depth", "intake_rate", *(() if any(pairs.outflow) else ["fraction"])}  # the first two repeat others
    own = [note for note in notes_behind(result).warnings if output_of(note) not in silent]
    return Measurement(furrow, result, [*own, *notes])


def _evaluate_steps(ends: Ends, pairs: Pairs, options: RunOptions) -> tuple[tuple[Step, ...], list[Note | str]]:
    """Draws are keyed by the seed and the input's name, so every part sees the same ones."""
    found, notes, numbers = [], [], range(1, len(pairs.times) + 1)
    for steps in (numbers[i : i + _STEPS_A_RUN] for i in range(0, len(numbers), _STEPS_A_RUN)):
        result = mc.propagate(build_model(ends, pairs, overall=(), steps=steps), **options)
        found += [Step(pairs.times[n - 1], result[f"rate_{n}"], result.outputs.get(f"volume_{n}")) for n in steps]
        notes += [note for note in notes_behind(result).warnings if output_of(note)]  # the whole has the rest
    return tuple(found), notes


def _u_of_readings(output: OutputResult) -> Mapping[str, float]:
    found: dict[str, float] = {}
    for row in filter(is_random, output.gum.budget):
        name = row.name.partition(".")[0]
        found[name] = math.hypot(found.get(name, 0), row.u)
    return found


def warn_of_readings(entry: Entry, furrow: Furrow) -> Iterator[tuple[str, Note]]:
    """What the odd readings mean, each with its line."""
    rates = [step.rate for step in furrow.series] or [furrow.infiltration]
    for group, rate in zip(entry.pairs.groups, rates, strict=True):
        _, high = rate.monte_carlo.symmetric
        if high < 0 or estimate_of(rate) < 0:
            note = Note("outflow_beyond_error" if high < 0 else "outflow_within_error")
            yield from ((str(entry.rows[i].line), note) for i in group)
    for row, inflow, outflow in zip(entry.rows, entry.pairs.inflow, entry.pairs.outflow, strict=True):
        if inflow and not outflow:
            yield str(row.line), Note("no_outflow")


def warn_of_repeats(entry: Entry, furrow: Furrow, ends: Ends) -> Iterator[Note]:
    """Repeats that differ by more than the reading errors allow once in 300 times: U is from those errors alone."""
    pairs, weights, variances = entry.pairs, entry.pairs.weights, dict[str, float]()
    for row in filter(is_random, furrow.infiltration.gum.budget):
        name = row.name.partition(".")[0]
        variances[name] = variances.get(name, 0) + (row.contribution or 0) ** 2
    for group in (group for group in pairs.groups if len(group) > 1):
        rates = {i: to_flow(ends.inflow, pairs.inflow[i]) - _convert_outflow(ends, pairs.outflow[i]) for i in group}
        low, high = min(group, key=rates.__getitem__), max(group, key=rates.__getitem__)
        names = [(name, i) for end in ENDS for i in (low, high) for name in pairs.name_readings(end, i)]
        u = math.sqrt(sum(variances.get(name, 0) / weights[i] ** 2 for name, i in names))
        if u and (ratio := (rates[high] - rates[low]) / u) > _allow_range(len(group)):
            yield Note(
                "repeats_disagree", name=entry.name, lines=[str(entry.rows[i].line) for i in (high, low)],
                high=rates[high], low=rates[low], unit=ends.inflow.flow_unit, ratio=ratio,
            )  # fmt: skip


def warn_of_repeats_in_columns(entry: Entry, furrow: Furrow) -> Iterator[tuple[str, Note]]:
    """As `warn_of_repeats`, within each row."""
    u = _u_of_readings(furrow.infiltration)
    for end, (i, row) in itertools.product(ENDS, enumerate(entry.rows)):
        readings = entry.pairs.name_readings(end, i)
        low, high = min(readings, key=readings.__getitem__), max(readings, key=readings.__getitem__)
        if (spread := readings[high] - readings[low]) and spread > _allow_range(len(readings)) * math.hypot(
            u[low], u[high]
        ):
            yield str(row.line), Note("columns_disagree", end=end)


def _allow_range(count: int) -> float:
    """Close to the range that `count` normal errors exceed once in 300 times, in u of a difference."""
    return 3 + 0.6 * math.log(count / 2)


def _convert_outflow(ends: Ends, reading: float) -> float:
    return convert(to_flow(ends.outflow, reading), ends.outflow.flow_unit, ends.inflow.flow_unit)
