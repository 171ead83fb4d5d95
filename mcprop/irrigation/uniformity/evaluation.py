"""`evaluate`: from a survey's sheet to DU, CU and c_v."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Unpack

import numpy as np

import mcprop as mc
from mcprop.errors import McpropError, located
from mcprop.io.tables import SheetOptions
from mcprop.irrigation._amounts import amount_in
from mcprop.irrigation._columns import Log
from mcprop.irrigation._equipment import FilePath
from mcprop.irrigation._quoting import estimate_of
from mcprop.irrigation._runs import check_fixed_trials, facts_of, name_files, word_all
from mcprop.irrigation._trade_units import convert, is_like, spell_unit, split_interval
from mcprop.irrigation.uniformity.catches import AMOUNTS, Catch, Catches, find_kind
from mcprop.irrigation.uniformity.instruments import build_inputs, find_step, open_equipment
from mcprop.irrigation.uniformity.report_units import read_unit
from mcprop.irrigation.uniformity.results import FieldMap, Statistic, UniformityTest
from mcprop.irrigation.uniformity.sampling import estimate_sampling, is_too_wide
from mcprop.irrigation.uniformity.sheet import MAX_READINGS, read_sheet
from mcprop.irrigation.uniformity.wording import TEMPLATES
from mcprop.notes import Note
from mcprop.results.propagation import notes_behind

_FEWEST = 4  # that have a quarter
_RATES = {"mL": "L/h", "mm": "{}/h", "g": "{}/min"}  # the unit of an amount like this, over a time


def evaluate(
    path: FilePath,
    *,
    equipment: FilePath | None = None,
    resolution: str | float | None = None,
    time: str | None = None,
    labels: str | None = None,
    unit: str | None = None,
    column_units: Mapping[str, str] | None = None,
    trials: float = 200_000,
    seed: int | None = None,
    coverage: float | None = None,
    sample_dof: bool = True,
    threads: int | None = None,
    **options: Unpack[SheetOptions],
) -> UniformityTest:
    """Evaluate the list or grid of emitters or catch cans at `path`.

    equipment: a file with the errors of `[inputs.reading]` and `[inputs.time]`, and any `[report]`.
    resolution: without those, the step to which the readings were taken ("5 mL"); else that which the sheet shows.
    time: how long every collector was filling ("30 min"), if the mean is wanted as a rate.
    labels: whether a grid's "rows", "columns", "both" or "none" have labels; else that is detected.
    unit: for the report's mean and map, like "in" or "depth=in"; else the sheet's.
    column_units: like `{"reading": "mm"}`, if the sheet does not say. column: which is what, like `{"depth": "C"}`.
    The other options are `propagate`'s and `read_table`'s.
    """
    check_fixed_trials(trials)
    instruments = open_equipment(equipment)
    catches, log, transcript = read_sheet(path, labels, column_units or {}, options)
    step = find_step([own.figure for own in catches.each])
    with located(os.fspath(path)):
        catches = _check_catches(_add_time(_merge_repeats(catches, log), time), log)
    log.reading += [Note("value_given", name="time", amount=time)] if time else []
    own_unit, rate_unit = _choose_units(catches, log)
    shown_unit = read_unit(unit, rate_unit or catches.unit)
    inputs, errors = build_inputs(catches, own_unit, step, resolution, instruments, log)
    values = np.array([own.figure.value / (own.seconds or 1) for own in catches.each])
    values = convert(values, f"({own_unit})/s", rate_unit) if rate_unit else values
    quarter = (values.size + 2) // 4
    with warnings.catch_warnings(action="ignore", category=mc.McpropWarning):
        result = mc.propagate(
            _build_model(inputs, quarter, rate_unit or own_unit), trials=trials, seed=seed, coverage=coverage,
            sample_dof=sample_dof, threads=threads,
        )  # fmt: skip
    sampling = estimate_sampling(values, result.coverage)
    figures = {name: Statistic(estimate_of(own), own, sampling[name]) for name, own in result.outputs.items()}
    log.warnings += [note for note in notes_behind(result).warnings if not _is_of_linear_budget(note)]
    log.warnings += _warn_of_figures(figures)
    return UniformityTest(
        figures["du"], figures["cu"], figures["cv"], figures["mean"], rate_unit or catches.unit,
        tuple(own.name for own in catches.each), tuple(values.tolist()), quarter,
        _draw_up_map(catches, values.tolist()), " ".join(word_all(errors, TEMPLATES)),
        word_all(log.reading, TEMPLATES), transcript, shown_unit,
        name_files(path, equipment), instruments.details,
        warnings=tuple(dict.fromkeys(word_all(log.warnings, TEMPLATES))), **facts_of(result),
    )  # fmt: skip


def _build_model(inputs: Mapping[str, mc.Input], quarter: int, unit: str) -> mc.Model:
    """The readings are sorted in each trial, so one near the edge of the low quarter moves in and out of it."""
    outputs = {
        "du": f"mean(sort(q)[:{quarter}]) / mean(q)",
        "cu": "1 - mean(abs(q - mean(q))) / mean(q)",
        "cv": "std(q) / mean(q)",
        "mean": "mean(q)",
    }
    units = dict.fromkeys(outputs, "1") | {"mean": unit or "1"}
    return mc.Model(outputs, inputs, steps={"q": "reading / time" if "time" in inputs else "reading"}, units=units)


def _is_of_linear_budget(note: Note | str) -> bool:
    """Equal readings are usual, and give the sort a kink. Monte Carlo, which is what is quoted, does not mind."""
    match note:
        case Note(facts={"what": Note(code="no_one_sensitivity")}):
            return True
    return False


def _merge_repeats(catches: Catches, log: Log) -> Catches:
    by_name: dict[str, list[Catch]] = {}
    for catch in catches.each:
        by_name.setdefault(catch.name, []).append(catch)
    if not catches.repeats or len(by_name) == len(catches.each):
        return catches
    merged = []
    for first, *others in by_name.values():
        rate = fmean(own.figure.value / (own.seconds or 1) for own in (first, *others))
        merged.append(replace(first, figure=replace(first.figure, value=rate * (first.seconds or 1))))
    log.warnings.append(Note("collectors_averaged", readings=len(catches.each), count=len(merged)))
    return replace(catches, each=merged)


def _add_time(catches: Catches, time: str | None) -> Catches:
    if time is None:
        return catches
    if (seconds := amount_in("time", time, "s")) <= 0:
        raise McpropError(f"{time} is not above 0", 'Write it like "30 min".', "time")
    if any(own.seconds for own in catches.each):
        raise McpropError("the sheet has its own times", "Leave the option out.", "time")
    if not any(is_like(catches.unit, like) for like in AMOUNTS):
        remedy = "Leave it out, or give the readings' unit with --column-unit reading=UNIT."
        raise McpropError("the readings are not known to be volumes, depths or masses", remedy, "time")
    return replace(catches, each=[replace(own, seconds=seconds) for own in catches.each])


def _check_catches(catches: Catches, log: Log) -> Catches:
    if not _FEWEST <= len(catches.each) <= MAX_READINGS:
        raise McpropError(f"there are {len(catches.each):,} readings", f"Give {_FEWEST} to {MAX_READINGS:,}.")
    if not any(own.figure.value for own in catches.each):
        raise McpropError("every reading is 0", "Check that this is the column of what was caught.")
    if dry := [repr(own.name) for own in catches.each if not own.figure.value]:
        log.warnings.append(Note("dry_collectors", names=dry))
    if twice := [repr(name) for name, count in Counter(own.name for own in catches.each).items() if count > 1]:
        log.warnings.append(Note("collectors_named_twice", names=twice))
    cells = [own.cell for own in catches.each]
    return catches if len(set(cells)) == len(cells) else replace(catches, rows=(), columns=())


def _choose_units(catches: Catches, log: Log) -> tuple[str, str]:
    """That of a reading in the model, and of a reading over its time. Each is "" if there is none that is known."""
    if not find_kind(catches.unit) or split_interval(catches.unit):
        log.warnings += (
            [Note("unknown_catch_unit", unit=catches.unit)] if catches.unit and not find_kind(catches.unit) else []
        )
        if catches.each[0].seconds:
            remedy = 'Put it in the heading, like "Volume (mL)", or give --column-unit reading=UNIT.'
            raise McpropError("the readings have times, but no unit of volume, depth or mass", remedy)
        return "", ""
    unit = spell_unit(catches.unit)
    if not catches.each[0].seconds:
        return unit, ""
    if (rate := next((own for like, own in _RATES.items() if is_like(unit, like)), None)) is None:
        raise McpropError(f"readings in {unit} are rates, and have times too", "Delete the column of times.")
    return unit, rate.format(unit)


def _warn_of_figures(figures: Mapping[str, Statistic]) -> list[Note]:
    notes = [] if figures["cv"].sampling else [Note("no_sampling")]
    vague = [label for name, label in (("du", "DU"), ("cu", "CU"), ("cv", "c_v")) if is_too_wide(name, figures[name])]
    notes += [Note("too_few_places", names=vague)] if vague else []
    ends = [(own.value, *own.measurement.monte_carlo.symmetric) for own in figures.values()]
    return notes + (
        [Note("coarse_readings")] if any(not low - 1e-9 <= x <= high + 1e-9 for x, low, high in ends) else []
    )


def _draw_up_map(catches: Catches, values: Sequence[float]) -> FieldMap | None:
    if not catches.rows:
        return None
    by_cell = {own.cell: value for own, value in zip(catches.each, values, strict=True)}
    cells = tuple(tuple(by_cell.get((i, j)) for j in range(len(catches.columns))) for i in range(len(catches.rows)))
    return FieldMap(tuple(catches.rows), tuple(catches.columns), cells)
