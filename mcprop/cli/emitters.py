"""`mcprop dripper` and `mcprop uniformity`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from mcprop.cli.console import check_destinations, deliver
from mcprop.cli.invocation import command
from mcprop.cli.options import SHEET_TEST_OPTIONS, Shared, argument, option, read_assignments, switch


@command(f"column column_unit trials seed coverage {SHEET_TEST_OPTIONS}", trials="2e5")
def dripper(
    shared: Shared,
    file: Annotated[Path, argument("SHEET.csv", "The readings: a long or wide sheet.")],
    equipment: Annotated[
        Path | None, option("FILE.toml", "Your instruments' uncertainties; else the paper's, with a warning.")
    ] = None,
    values: Annotated[
        list[str] | None, option("NAME=AMOUNT", 'What the sheet lacks, such as "time=5 min". Repeatable.', "--set")
    ] = None,
    at: Annotated[str | None, option("PRESSURE", 'Judge and compare here: "100 kPa".')] = None,
    cv_limit: Annotated[str, option("P%", "The largest c_v allowed.")] = "7 %",
    nominal: Annotated[
        str | None, option("FLOW", 'Judge the mean against this: "4 L/h". With several pressures, give --at too.')
    ] = None,
    nominal_limit: Annotated[str, option("P%", "How far the mean may lie from the nominal flow.")] = "7 %",
    exponent: Annotated[
        float | None, option("M", "Of q = k p^m, to correct for pressure: 0 if they compensate; else the sheet's.")
    ] = None,
    unit: Annotated[list[str] | None, option("NAME=UNIT", "Report flow or pressure in this unit.")] = None,
    guard: Annotated[float, option("R", "The guard band, in multiples of U.")] = 0,
    reference: Annotated[
        str | None, option("NAME", "The laboratory that E_n refers to; else the others' mean.")
    ] = None,
    significance: Annotated[float, option("P", "The level of the statistical tests.")] = 0.05,
    same_emitters: Annotated[
        bool, switch("--same-emitters/--different-emitters", "Did the laboratories test the same ones?")
    ] = True,
) -> None:
    """Evaluate an emitter test: flows, c_v, q = k p^m, and how laboratories compare.

    Example: mcprop dripper dripper_sheet.csv --equipment dripper_equipment.toml --at "100 kPa" --nominal "4 L/h"
    """
    from mcprop.irrigation.dripper import KOECH_BENCH, evaluate

    check_destinations(*shared.destinations, reads=[file, equipment])
    stated = [*(values or ()), *([] if exponent is None else [f"exponent={exponent!r}"])]
    result = evaluate(
        file, equipment=equipment or KOECH_BENCH, values=read_assignments(stated, '"time=5 min"'), at=at,
        nominal=nominal, nominal_limit=nominal_limit, units=read_assignments(unit, "flow=gph"),
        cv_limit=cv_limit, guard=guard, reference=reference, significance=significance, same_emitters=same_emitters,
        column_units=read_assignments(shared.column_unit, "flow=L/h"), threads=shared.threads,
        **shared.settings(), **shared.sheet_options,
    )  # fmt: skip
    deliver(result, shared)


@command(f"column column_unit trials seed coverage {SHEET_TEST_OPTIONS}", trials="2e5")
def uniformity(
    shared: Shared,
    file: Annotated[Path, argument("SHEET.csv", "A list or a grid of flows, depths or volumes.")],
    equipment: Annotated[Path | None, option("FILE.toml", "The errors of reading and timing, and [report].")] = None,
    resolution: Annotated[
        str | None, option("AMOUNT", 'The step of the readings, such as "5 mL"; else that which the sheet shows.')
    ] = None,
    time: Annotated[str | None, option("DURATION", 'How long all were filling, to give a rate: "30 min".')] = None,
    labels: Annotated[
        str | None, option("none|rows|columns|both", "Which have labels in a grid, if that is not detected.")
    ] = None,
    unit: Annotated[str | None, option("UNIT", "Report the mean and the map in this unit.", "--unit")] = None,
) -> None:
    """Give DU, CU and c_v of a field survey of emitters or catch cans, with a map of a grid.

    Example: mcprop uniformity uniformity_cans.csv --report cans.html
    """
    from mcprop.irrigation.uniformity import evaluate

    check_destinations(*shared.destinations, reads=[file, equipment])
    result = evaluate(
        file, equipment=equipment, resolution=resolution, time=time, labels=labels, unit=unit,
        column_units=read_assignments(shared.column_unit, "reading=mm"), threads=shared.threads,
        **shared.settings(), **shared.sheet_options,
    )  # fmt: skip
    deliver(result, shared)
