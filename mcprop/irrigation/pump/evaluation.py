"""`evaluate`, a whole pump test: every point of a sheet through the one model, its curves and its guarantee."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Unpack

import numpy as np

import mcprop as mc
from mcprop.errors import McpropError, located
from mcprop.io.tables import SheetOptions
from mcprop.io.tables.headings import write_column_option
from mcprop.irrigation._equipment import FilePath, is_exact
from mcprop.irrigation._quoting import estimate_of
from mcprop.irrigation._runs import Run, RunOptions, gather_by_place, name_files, word_all
from mcprop.irrigation._trade_units import spell_unit
from mcprop.irrigation._transcript import Transcript, transcribe
from mcprop.irrigation.pump.curves import Curve, choose_degree, evaluate_curves, fit_curves
from mcprop.irrigation.pump.equations import EFFICIENCIES, OUTPUTS, STANDARD_GRAVITY, coverage_of, model
from mcprop.irrigation.pump.guarantee import (
    Guarantee,
    judge_guarantee,
    list_agreed_units,
    read_guarantee,
    warn_of_guarantee,
)
from mcprop.irrigation.pump.points import (
    Measurement,
    Options,
    Point,
    build_point_model,
    evaluate_linearly,
    group_repeats,
    measure_point,
)
from mcprop.irrigation.pump.rig import Rig, read_rig
from mcprop.irrigation.pump.sheet import Sheet, read_sheet
from mcprop.irrigation.pump.wording import TEMPLATES
from mcprop.notes import Note
from mcprop.results.details import ReportDetails

_SPEED_SPREAD = 0.02  # beyond this, head differs by 4 % from speed alone
_CURVE_TRIALS = 250_000  # in place of "auto": they give a probability to 0.1 %


@dataclass(frozen=True, repr=False)
class PumpTest(Run):
    """The `points` in the order of the sheet; `best` is the index of the most efficient, if any has a flow.

    `units` are those of flow, head and power; efficiency is a fraction. `equipment` is its title. `at_rated_speed`
    says that the affinity laws brought every point to that speed. `reading` says how the sheet was read.
    `curves` has one for each result but the flow, if the points are enough; `guarantee` is there if one was stated.
    The rest is for the report: its units where they differ, its [report] table, its files and the sheet's readings.
    """

    units: Mapping[str, str]
    equipment: str
    points: tuple[Point, ...]
    best: int | None
    at_rated_speed: bool
    reading: tuple[str, ...] = ()
    curves: Mapping[str, Curve] = field(default_factory=dict)
    guarantee: Guarantee | None = None
    rated_speed: str = ""
    shown_units: Mapping[str, str] = field(default_factory=dict)
    details: ReportDetails | None = None
    sources: tuple[str, ...] = ()
    sheet: Transcript | None = None


def evaluate(
    path: FilePath,
    *,
    equipment: Mapping[str, mc.Input] | FilePath,
    guarantee: Mapping[str, object] | None = None,
    degree: int | None = None,
    odds: float | None = None,
    coverage: float | None = None,
    units: Mapping[str, str] | None = None,
    column_units: Mapping[str, str] | None = None,
    trials: float | Literal["auto"] = "auto",
    seed: int | None = None,
    sample_dof: bool = True,
    threads: int | None = None,
    **options: Unpack[SheetOptions],
) -> PumpTest:
    """The head, power and efficiency curves of a sheet of test points.

    `equipment` is an equipment file, or the inputs of `model`; those that the sheet reads need no value.
    `guarantee` has keys of the file's [guarantee] table, which it overrides. `degree` is that of the fitted curves.
    `units` are those of the results, and `column_units` those of columns whose headings have none.
    `column` says which column is what, like `{"torque": "B"}`.
    """
    rig = read_rig(equipment)
    given = coverage_of(odds, coverage)
    with located(rig.place):  # a fault of the rig is not to be blamed on a line of the sheet
        model(rig.inputs, correlations=rig.correlations)
    units = {name: spell_unit(unit, OUTPUTS.get(name) or "") for name, unit in (units or {}).items()}
    results = model(rig.inputs, units=units).units
    chosen = {name: unit for name, unit in results.items() if unit}
    with located("guarantee"):
        if not isinstance(guarantee, Mapping | None):
            raise McpropError("this is not a dict", 'Write it like {"flow": "70 m^3/h", ...}.')
        agreed = {**rig.guarantee, **(guarantee or {})}
        stated, least = read_guarantee(agreed, results) if agreed else ({}, None)
    sheet = read_sheet(path, rig, column_units or {}, **options)
    coverage = rig.coverage if given is None else given
    settings, measured = (
        Options(coverage=coverage, trials=trials, seed=seed, sample_dof=sample_dof, threads=threads),
        [],
    )
    for rows in group_repeats(sheet):
        measured.append(measure_point(rig, sheet, rows, chosen, settings))
        settings["seed"] = measured[-1].run.seed
    points, last = tuple(each.point for each in measured), measured[-1].run
    notes: list[Note | str] = [*rig.notes, *sheet.log.warnings, *_warn_of_assumptions(rig, sheet)]
    notes += _warn_of_vacuum(rig, sheet, measured, chosen)
    by_line = [(str(m.point.line), note) for m in measured for note in (*m.warnings, *_warn_of_point(m))]
    notes += gather_by_place(by_line, "Line", len(points), TEMPLATES)
    fixed = _CURVE_TRIALS if trials == "auto" else trials
    run = RunOptions(coverage=coverage, trials=fixed, seed=last.seed, sample_dof=sample_dof, threads=threads)
    curves, judged, fitted = {}, None, None
    try:
        if own_degree := choose_degree(measured, degree):
            fitted = fit_curves(rig, measured, chosen, own_degree)
            curves = evaluate_curves(fitted, run)
    except McpropError as error:
        if stated or degree is not None:
            raise
        notes.append(Note("no_curves", why=str(error)))  # the points stand without them
    if stated:
        with located("guarantee"):
            if fitted is None:
                remedy = "Test four different flows above 0; or three close to the guarantee point, and give --degree 1"
                raise McpropError("there are too few points for a curve", remedy)
            judged = judge_guarantee(stated, least, fitted, chosen, run)
        notes += warn_of_guarantee(judged, fitted, chosen["flow"])
    kind = next(name for name in EFFICIENCIES if name in results)
    flowing = [i for i, point in enumerate(points) if not point.shut_off]
    written = {**list_agreed_units(agreed, chosen), **sheet.units}
    rated = rig.inputs.get("rated_speed")
    return PumpTest(
        units=chosen,
        equipment=rig.title,
        points=points,
        best=max(flowing, key=lambda i: estimate_of(measured[i].run[kind]), default=None),
        at_rated_speed=rated is not None,
        reading=word_all(sheet.log.reading, TEMPLATES),
        curves=curves,
        guarantee=judged,
        rated_speed=f"{float(rated.resolve([], rated.unit, None).estimate):g} {rated.unit}" if rated else "",
        shown_units={name: unit for name, unit in written.items() if name not in units},
        details=rig.details,
        sources=name_files(path, equipment),
        sheet=transcribe(sheet.table),
        coverage=last.coverage,
        seed=last.seed,
        trials=max(point.trials for point in points),
        warnings=word_all(notes, TEMPLATES),
    )


def _warn_of_point(measured: Measurement) -> Iterator[Note]:
    found = {name: estimate_of(output) for name, output in measured.run.outputs.items()}
    if any(found.get(name, 0) > 1 for name in EFFICIENCIES):
        yield Note("efficiency_over_one")
    if found.get("overall_efficiency", 0) > found.get("efficiency", np.inf) >= 0:
        yield Note("motor_over_one")
    if found["head"] < 0:
        yield Note("negative_head")


def _warn_of_vacuum(
    rig: Rig, sheet: Sheet, measured: Sequence[Measurement], units: Mapping[str, str]
) -> Iterator[Note]:
    """Friction lowers the suction pressure as the flow grows; a vacuum gauge shows that as a rise."""
    suction = sheet.readings.get("suction_pressure")
    if (
        suction is None
        or suction.min() < 0
        or not suction.any()
        or {"suction_pressure", "vacuum"} & {*sheet.log.settled}
    ):
        return
    heading, flows = sheet.table.columns["suction_pressure"], np.array([estimate_of(m.point.flow) for m in measured])
    suction = np.array([each.readings["suction_pressure"] for each in measured])
    trend = np.dot(flows - flows.mean(), suction - suction[0])
    if flows.any() and (trend > 0 or (trend == 0 and "hg" in heading.unit.lower())):
        top = measured[int(flows.argmax())]
        turned = {**top.readings, "suction_pressure": -top.readings["suction_pressure"]}
        result = evaluate_linearly(build_point_model(rig, turned, units))
        yield Note(
            "may_be_vacuum", name=heading.text, why="rises with the flow" if trend else "is in mercury",
            point=top.point.name, head=estimate_of(result["head"]), unit=units["head"],
            percent=100 * estimate_of(result.get("efficiency") or result["overall_efficiency"]),
            option=write_column_option("vacuum", heading, sheet.table.headings),
        )  # fmt: skip


def _warn_of_assumptions(rig: Rig, sheet: Sheet) -> Iterator[Note]:
    if exact := [name for name in sheet.readings if is_exact(rig.inputs[name])]:
        yield Note("exact_readings", names=exact)
    if "gravity" not in rig.inputs:
        yield Note("standard_gravity", gravity=STANDARD_GRAVITY)
    speeds = sheet.readings.get("speed")
    if speeds is not None and "rated_speed" not in rig.inputs and speeds.max() > speeds.min() * (1 + _SPEED_SPREAD):
        yield Note("speed_varies", percent=100 * (speeds.max() / speeds.min() - 1))
