"""One laboratory's flows, their mean and c_v at each pressure, and the curve through the means."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import mcprop as mc
from mcprop.errors import McpropError, listed
from mcprop.irrigation._brief import list_briefs
from mcprop.irrigation._quoting import estimate_of
from mcprop.irrigation._runs import propagate_arrays
from mcprop.irrigation.dripper.bench import DIMS, FORMULAS, KOECH_BENCH, Bench, values_of
from mcprop.irrigation.dripper.collection import READINGS, Collection, build_flow_model, collection_of, find_unused
from mcprop.irrigation.dripper.curve import evaluate_curve
from mcprop.irrigation.dripper.exponents import ORIFICE, find_exponents
from mcprop.irrigation.dripper.grid import Readings
from mcprop.irrigation.dripper.results import Compensating, Exponent, Laboratory, Nominal, Point, Survey, Uniformity
from mcprop.irrigation.dripper.sample import Rules, evaluate_test, judge_mean
from mcprop.irrigation.dripper.verdict import hangs_on_exponent, list_failures
from mcprop.notes import Note

if TYPE_CHECKING:
    import xarray as xr

    Values = dict[str, float | xr.DataArray]  # in `UNITS`: the bench's numbers, and the sheet's along `DIMS`

_TEST_TEMPERATURE, _TEMPERATURE_TOLERANCE = 23, 3  # °C (Koech et al., §3.2.1)
_PAPER_TIME, _PAPER_DENSITY = 300.0, 1000.0


class _NominalFlow(NamedTuple):
    flow: float
    holds_here: bool


def evaluate_laboratory(readings: Readings, bench: Bench, rules: Rules) -> tuple[Laboratory, list[Note | str]]:
    """The results and their warnings."""
    borrowed = bench.components == KOECH_BENCH.components
    values, exponents, notes = _gather_values(readings, bench, borrowed)
    whole = collection_of(bench, values, DIMS)
    if not any(each.components for each in whole.inputs.values()):
        remedy = f"Give the bench's errors as components of [inputs.{whole.reading}], among others."
        raise McpropError(f"the bench states no uncertainty that bears on a flow from the {whole.reading}", remedy)
    notes += [*bench.warnings, *_warn_of_bench(bench, whole, values)]
    notes += _warn_of_temperature(readings, values)
    nominals = _list_nominal_flows(readings, rules, notes)
    tests, points = [], []
    for i, pressure in enumerate(readings.pressures):
        present = np.flatnonzero(~np.isnan(readings.values[readings.reading][i]))
        own = {name: x if isinstance(x, float) else x.isel(test=[i], emitter=present) for name, x in values.items()}
        emitters, collection = [readings.emitters[j] for j in present], collection_of(bench, own, DIMS)
        if len(emitters) == 1:
            grid = propagate_arrays(build_flow_model(collection), **rules.options)
            points.append(Point(pressure, *list_briefs(grid.isel(test=0), "q", emitters)))
            notes += [*grid.attrs["warnings"].splitlines(), Note("one_emitter")]
            notes += (
                [Note("assumed_exponent", exponent=ORIFICE)] if (m := exponents[i]) and m.basis == "assumed" else []
            )
            continue
        test, more = _evaluate_sample(bench, own, exponents[i], nominals[i], pressure, emitters, rules)
        tests.append(test)
        notes += more
    survey = None
    if readings.survey:
        survey, more = _evaluate_survey(readings.survey, bench, borrowed, rules)
        notes += more
    curve = shown_curve = None
    if len(readings.pressures) > 1:
        means = np.array([test.mean.gum.estimate for test in tests] or [p.flow.gum.estimate for p in points], float)
        curve, more = evaluate_curve(bench, values, np.array(readings.pressures), means, rules.options)
        if rules.shown.pressure_scale != 1:  # k is the flow at one unit of pressure, so its uncertainty changes too
            pressures = rules.shown.pressure_scale * np.array(readings.pressures)
            shown_curve, _ = evaluate_curve(bench, values, pressures, means, rules.options)
        # Missing readings have a warning of their own, in the sheet's terms.
        notes += [note for note in more if isinstance(note, str) or note.code != "missing_cells"]
        if not survey and len({len(test.flows) for test in tests} | {len(readings.emitters)}) > 1:
            notes.append(Note("uneven_tests"))
    corrections = tuple(_name_corrections(whole, values))
    parts = corrections, tuple(tests), curve, survey, tuple(points)
    return Laboratory(readings.laboratory, bench.title, borrowed, *parts, shown_curve=shown_curve), notes


def _evaluate_sample(
    bench: Bench,
    values: Values,
    exponent: Exponent | None,
    nominal: _NominalFlow | None,
    pressure: float,
    emitters: list[str],
    rules: Rules,
) -> tuple[Uniformity, list[Note | str]]:
    """Where an assumed exponent corrects the flows, the test is also evaluated as that of compensating emitters."""
    if exponent and exponent.u:
        fit = mc.Normal(u=exponent.u, dof=exponent.degrees_of_freedom, shared=True)
        errors = {**bench.components.get("exponent", {}), "fit": fit}
        bench = replace(bench, components={**bench.components, "exponent": errors})

    def evaluate(own: Values) -> tuple[Uniformity, list[Note | str]]:
        collection = collection_of(bench, own, DIMS)
        test, notes = evaluate_test(collection, pressure, emitters, rules)
        if nominal and nominal.holds_here:
            return replace(test, nominal=judge_mean(collection, nominal.flow, rules)), notes
        deviation = nominal and Nominal(nominal.flow, estimate_of(test.mean) / nominal.flow - 1, None)
        return replace(test, nominal=deviation or None), notes

    test, notes = evaluate(values)
    test = replace(test, exponent=exponent)
    if not exponent or exponent.basis != "assumed":
        return test, notes
    note = Note("assumed_exponent", exponent=ORIFICE)
    if np.any(values.get("stated_pressure", values["pressure"]) != values["pressure"]):
        other, _ = evaluate(values | {"exponent": 0.0})
        mean, cv = estimate_of(other.mean), estimate_of(other.cv)
        otherwise = Compensating(mean, cv, "reject" if list_failures(other) else "accept")
        test = replace(test, exponent=replace(exponent, if_compensating=otherwise))
        pairs = (test.mean.gum, mean), (test.cv.gum, cv)
        if hangs_on_exponent(test) or any(abs(x - (own.estimate or 0)) > (own.u or 0) for own, x in pairs):
            note = Note("exponent_matters", exponent=ORIFICE, mean=rules.shown.name_flow(mean), percent=100 * cv)
    return test, [*notes, note]


def _evaluate_survey(readings: Readings, bench: Bench, borrowed: bool, rules: Rules) -> tuple[Survey, list[Note | str]]:
    values, (exponent,), _ = _gather_values(readings, bench, borrowed)
    pressures = readings.values["pressure"][0]
    test, notes = evaluate_test(collection_of(bench, values, DIMS), pressures.min(), list(readings.emitters), rules)
    assumed = [Note("assumed_exponent", exponent=ORIFICE)] if exponent and exponent.basis == "assumed" else []
    flows = np.sort(np.array([flow.gum.estimate for flow in test.flows], float))
    low_quarter = float(flows[: max(1, (flows.size + 2) // 4)].mean() / flows.mean())
    survey = Survey(tuple(pressures.tolist()), test.flows, test.mean, test.cv, low_quarter)
    return survey, [Note("field_survey"), *assumed, *(note for note in notes if isinstance(note, str))]


def _list_nominal_flows(readings: Readings, rules: Rules, notes: list[Note | str]) -> Sequence[_NominalFlow | None]:
    """One for each test. One nominal flow holds at one pressure, so among several only that of `at` is judged."""
    flows, absent = readings.values.get("nominal_flow"), [None] * len(readings.pressures)
    if rules.nominal is not None:
        if flows is not None and not np.allclose(flows, rules.nominal):
            notes.append(Note("nominal_replaced", flow=rules.shown.name_flow(rules.nominal)))
        flows = np.full((len(absent), 1), rules.nominal)
    if flows is None:
        return absent
    if not absent or len(readings.emitters) == 1:
        notes.append(Note("nominal_without_test"))
        return absent
    if not flows.all() or np.ptp(flows, axis=1).any():
        notes.append(Note("several_nominal_flows"))
        return absent
    is_own = (len(absent) == 1 and not rules.at) or bool(np.ptp(flows))
    notes += [] if is_own or rules.at else [Note("nominal_pressure_unknown")]
    pairs = zip(flows[:, 0].tolist(), readings.pressures, strict=True)
    return [_NominalFlow(flow, is_own or pressure == rules.at) for flow, pressure in pairs]


def _warn_of_temperature(readings: Readings, values: Values) -> Iterator[Note]:
    own = np.ravel(values.get("water_temperature", values.get("temperature", _TEST_TEMPERATURE)))
    farthest = float(own[np.abs(own - _TEST_TEMPERATURE).argmax()])
    if abs(farthest - _TEST_TEMPERATURE) > _TEMPERATURE_TOLERANCE + 1e-9 and not readings.survey:
        yield Note("water_temperature", value=farthest, wanted=_TEST_TEMPERATURE, tolerance=_TEMPERATURE_TOLERANCE)


def _gather_values(
    readings: Readings, bench: Bench, borrowed: bool
) -> tuple[Values, Sequence[Exponent | None], list[Note | str]]:
    import xarray as xr

    stated, notes = values_of(bench), list[Note | str]()
    for name in stated.keys() & set(READINGS):
        raise McpropError(f"the bench gives a value of the {name}", "Take it out: the readings come from the sheet.")
    if twice := [name for name in stated if name in readings.values and np.any(readings.values[name] != stated[name])]:
        notes.append(Note("bench_values_replaced", names=twice))
    values: Values = stated | {name: xr.DataArray(each, dims=DIMS) for name, each in readings.values.items()}
    shape = readings.values[readings.reading].shape
    exponents: Sequence[Exponent | None] = [None] * shape[0]
    if bench.components.get("pressure") or "stated_pressure" in values:
        exponents = found = find_exponents(readings, stated)
        slopes = np.array([[each.value] for each in found])
        values["exponent"] = (
            xr.DataArray(np.broadcast_to(slopes, shape), dims=DIMS) if np.ptp(slopes) else found[0].value
        )
    if borrowed and readings.reading != "mass":  # the paper's errors are those of a weighing
        if readings.reading == "flow":
            values["volume"] = values.pop("flow") * values.setdefault("time", _PAPER_TIME) / 3.6
            notes.append(Note("assumed_duration", seconds=values["time"]))
        values["mass"] = values.pop("volume") * values.setdefault("density", _PAPER_DENSITY) / 1000
        if unused := sorted(values.keys() & {"air_density", "evaporation"}):
            raise McpropError(f"{listed(unused)} corrects a mass, and the sheet has none", "Leave it out.")
    return values, exponents, notes


def _warn_of_bench(bench: Bench, collection: Collection, values: Values) -> Iterator[Note]:
    inputs = collection.inputs
    if unused := find_unused(bench, collection):
        yield Note("bench_inputs_unused", names=unused)
    if collection.reading == "mass" and collection.formula is None and "temperature" in values:
        yield Note("temperature_unused")
    if bench.components != KOECH_BENCH.components:
        expected = [collection.reading, "pressure", "time"] if "time" in inputs else [collection.reading, "pressure"]
        if "temperature" in inputs and not bench.components.get("density"):
            expected.append("temperature")
        if exact := [name for name in expected if not bench.components.get(name)]:
            yield Note("bench_inputs_exact", names=exact)
    if collection.formula and "air_density" not in inputs:
        yield Note("no_buoyancy")


def _name_corrections(collection: Collection, values: Values) -> Iterator[str]:
    if collection.formula:
        yield f"density from the temperature ({FORMULAS[collection.formula]})"
    names = {"tare": "tare", "salinity": "salinity", "evaporation": "evaporation", "air_density": "buoyancy"}
    yield from (text for name, text in names.items() if name in collection.inputs)
    if "stated_pressure" in values:
        yield "to the nominal pressure"
