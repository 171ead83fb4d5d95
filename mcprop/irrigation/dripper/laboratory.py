"""One laboratory's flows, their mean and c_v at each pressure, and the curve through the means."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import mcprop as mc
from mcprop.errors import McpropError, listed
from mcprop.irrigation._brief import briefs
from mcprop.irrigation.dripper.bench import DIMS, KOECH_BENCH, Bench, values_of, varies_along
from mcprop.irrigation.dripper.collection import READINGS, Collection, collection_of, left_out
from mcprop.irrigation.dripper.curve import curve_of
from mcprop.irrigation.dripper.results import (
    Decision,
    Laboratory,
    Uniformity,
)
from mcprop.irrigation.dripper.sheet import Readings
from mcprop.irrigation.dripper.statistics import lot_of, without_scatter

if TYPE_CHECKING:
    import xarray as xr

_ORIFICE = 0.5  # the exponent of an emitter that does not compensate for pressure
_PAPER_TIME, _PAPER_DENSITY = 300.0, 1000.0


@dataclass(frozen=True)
class Rules:
    cv_limit: float
    guard: float
    options: Mapping[str, Any]  # of every run: trials, seed, coverage, sample_dof and threads


def laboratory_of(readings: Readings, bench: Bench, rules: Rules) -> tuple[Laboratory, list[str]]:
    """The results and their warnings."""
    borrowed = bench.components == KOECH_BENCH.components
    values, notes = _values(readings, bench, borrowed)
    whole = collection_of(bench, values, DIMS)
    if not any(each.components for each in whole.inputs.values()):
        remedy = f"Give the bench's errors as components of [inputs.{whole.reading}], among others."
        raise McpropError(f"the bench states no uncertainty that bears on a flow from the {whole.reading}", remedy)
    notes += [*bench.warnings, *_cautions(bench, whole, values)]
    tests = []
    for i, pressure in enumerate(readings.pressures):
        present = np.flatnonzero(~np.isnan(readings.values[readings.reading][i]))
        own = {name: each.isel(test=[i], emitter=present) if np.ndim(each) else each for name, each in values.items()}
        emitters = [readings.emitters[j] for j in present]
        test, more = _uniformity(collection_of(bench, own, DIMS), pressure, emitters, rules)
        tests.append(test)
        notes += more
    curve = None
    if len(tests) > 1:
        means = np.array([test.mean.gum.estimate for test in tests], float)
        curve = curve_of(bench, values, np.array(readings.pressures), means, rules.options)
        notes += [note for note in curve.warnings if " is missing in " not in note]
        if len({len(test.flows) for test in tests} | {len(readings.emitters)}) > 1:
            notes.append("Not every emitter has a reading at every pressure; each mean is of those that have.")
    corrections = tuple(_corrections(whole, values))
    return Laboratory(readings.laboratory, bench.title, borrowed, corrections, tuple(tests), curve), notes


def _values(readings: Readings, bench: Bench, borrowed: bool) -> tuple[dict[str, Any], list[str]]:
    import xarray as xr

    stated, notes = values_of(bench), []
    for name in stated.keys() & set(READINGS):
        raise McpropError(f"the bench gives a value of the {name}", "Take it out: the readings come from the sheet.")
    if twice := [name for name in stated if name in readings.values and np.any(readings.values[name] != stated[name])]:
        notes.append(f"The sheet has its own {listed(twice)}, which is used in place of the bench's value.")
    values: dict[str, Any] = stated | {name: xr.DataArray(each, dims=DIMS) for name, each in readings.values.items()}
    if "exponent" not in values and (bench.components.get("pressure") or "stated_pressure" in values):
        values["exponent"] = _exponent(readings, values)
        if len(readings.pressures) == 1:
            notes.append(
                f"One pressure gives no exponent, so its effect assumes {_ORIFICE}. Set exponent to change that."
            )
    if borrowed and readings.reading != "mass":  # the paper's errors are those of a weighing
        if readings.reading == "flow":
            values["volume"] = values.pop("flow") * values.setdefault("time", _PAPER_TIME) / 3.6
            notes.append(f"The paper's errors are applied as if each flow was collected for {values['time']:g} s.")
        values["mass"] = values.pop("volume") * values.setdefault("density", _PAPER_DENSITY) / 1000
        if unused := sorted(values.keys() & {"air_density", "evaporation"}):
            raise McpropError(f"{listed(unused)} corrects a mass, and the sheet has none", "Leave it out.")
    return values, notes


def _exponent(readings: Readings, values: Mapping[str, Any]) -> float:
    """It only turns a small error of pressure into one of flow, so the uncorrected readings serve."""
    if len(readings.pressures) == 1:
        return _ORIFICE
    rates = values[readings.reading] / (1 if readings.reading == "flow" else values.get("time", 1))
    return mc.fit_line(np.log(values["pressure"].mean("emitter")), np.log(rates.mean("emitter")), u_y=1).values[1]


def _cautions(bench: Bench, collection: Collection, values: Mapping[str, Any]) -> Iterator[str]:
    inputs = collection.inputs
    if unused := left_out(bench, collection):
        yield f"These flows do not depend on the bench's {listed(unused)}."
    if collection.reading == "mass" and collection.formula is None and "temperature" in values:
        yield "The density is stated, so the temperature is not used."
    if bench.components != KOECH_BENCH.components:
        expected = [collection.reading, "pressure", *["time"] * ("time" in inputs)]
        expected += ["temperature"] * ("temperature" in inputs and not bench.components.get("density"))
        if exact := [name for name in expected if not bench.components.get(name)]:
            yield f"The bench states no uncertainty of the {listed(exact)}, which is taken as exact."
    if collection.formula and "air_density" not in inputs:
        yield (
            "The masses are not corrected for buoyancy, so the flows are about 0.1 % low. To correct them, give "
            'air_density, like --set "air_density=1.2 kg/m^3".'
        )


def _corrections(collection: Collection, values: Mapping[str, Any]) -> Iterator[str]:
    if collection.formula:
        yield f"density from the temperature ({collection.formula.capitalize().replace('Mcc', 'McC')})"
    names = {"salinity": "salinity", "evaporation": "evaporation", "air_density": "buoyancy"}
    yield from (text for name, text in names.items() if name in collection.inputs)
    if "stated_pressure" in values:
        yield "to the nominal pressure"


def _uniformity(
    collection: Collection, pressure: float, emitters: list[str], rules: Rules
) -> tuple[Uniformity, list[str]]:
    def q(**x: Any) -> Any:
        return collection.flow(x)

    def summary(**x: Any) -> dict[str, Any]:
        flows = collection.flow(x)
        return {"mean": flows.mean(), "cv": flows.std(ddof=1) / flows.mean()}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.McpropWarning)  # they are read from the result below
        grid: Any = mc.propagate(mc.Model(q, collection.inputs, units={"q": "L/h"}), **rules.options)
    cells = grid.isel(test=0)
    model = mc.Model(summary, collection.inputs, units={"mean": "L/h", "cv": "1"})
    result = mc.propagate(model, **rules.options)
    conformity = mc.conformity(model, high=rules.cv_limit, output="cv", guard=rules.guard, **rules.options)
    simulated, flows = conformity.monte_carlo, cells.q_gum_estimate.values
    cv, scatter = conformity.estimate, _scatter(collection, cells) / float(flows.mean())
    notes = [*grid.attrs["warnings"].splitlines(), *result.warnings]
    notes += [f"At {pressure:g} kPa: {note}" for note in conformity.warnings if note not in notes]
    corrected = without_scatter(cv, scatter, flows.size, result.coverage)
    if corrected is None or not np.ptp(flows):
        notes.append(
            f"At {pressure:g} kPa the flows are more alike than the bench can show. Look for rounded readings or "
            "overstated errors; the lot's figures may be too narrow."
        )
    elif scatter > cv / 3:
        notes.append(
            f"At {pressure:g} kPa the bench's own scatter is over a third of c_v. It inflates c_v, and Monte Carlo "
            "adds it once more, so both methods understate the probability of conformance. "
            "For the emitters' own c_v, quote the corrected interval."
        )
    linear = conformity.gum.probability if conformity.gum else None
    test = Uniformity(
        pressure=pressure,
        flows=tuple(briefs(cells, "q", emitters)),
        mean=result["mean"],
        cv=result["cv"],
        cv_scatter=scatter,
        cv_corrected=math.sqrt(cv**2 - scatter**2) if cv > scatter else None,
        cv_corrected_interval=corrected,
        decision=Decision(simulated.decision, simulated.acceptance[1], linear, simulated.probability),
        lot=lot_of(flows, rules.cv_limit, result.coverage),
    )
    return test, notes


def _scatter(collection: Collection, cells: xr.Dataset) -> float:
    """Errors that the emitters do not share add the mean of their variances to the expected s²."""
    own = [
        f"{name}.{key}"
        for name, quantity in collection.inputs.items()
        for key, component in quantity.components.items()
        if "emitter" in varies_along(component)
    ]
    shares = cells.q_share.where(cells.component.isin(own), 0).sum("component")
    return math.sqrt(float((shares * cells.q_gum_u**2).mean()))
