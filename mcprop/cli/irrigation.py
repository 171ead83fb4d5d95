"""`mcprop pump` and `mcprop furrow`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from mcprop.cli.console import check_destinations, deliver
from mcprop.cli.invocation import command
from mcprop.cli.options import SHEET_TEST_OPTIONS, Shared, argument, option, read_assignments, switch


@command(f"coverage unit column column_unit trials seed {SHEET_TEST_OPTIONS}")
def pump(
    shared: Shared,
    file: Annotated[Path, argument("SHEET.csv", "One row a test point.")],
    equipment: Annotated[Path, option("FILE.toml", "Your instruments and dimensions, as a model file's [inputs].")],
    guarantee: Annotated[
        list[str] | None, option("NAME=AMOUNT", 'A key of [guarantee], such as "flow=70 m^3/h". Repeatable.')
    ] = None,
    degree: Annotated[int | None, option("N", "Of the fitted curves; else 3, or 2 with under 7 flows.")] = None,
    odds: Annotated[float | None, option("N", "Intervals at odds of N to 1.")] = None,
    unit: Annotated[
        list[str] | None, option("NAME=UNIT", "Report flow, head, power or input_power in this unit.")
    ] = None,
    trials: Annotated[str, option("N|auto", "Monte Carlo trials a point.")] = "auto",
) -> None:
    """Give a pump's head, power and efficiency curves, and judge its guarantee point.

    Example: mcprop pump pump_sheet.csv --equipment pump_equipment.toml --report pump.html
    """
    from mcprop.irrigation.pump import evaluate

    check_destinations(*shared.destinations, reads=[file, equipment])
    result = evaluate(
        file, equipment=equipment, odds=odds, units=read_assignments(unit, "flow=m^3/h"),
        guarantee=read_assignments(guarantee, '"flow=70 m^3/h"'), degree=degree,
        column_units=read_assignments(shared.column_unit, "speed=rpm"), threads=shared.threads,
        **shared.settings(trials), **shared.sheet_options,
    )  # fmt: skip
    deliver(result, shared)


@command(f"unit column column_unit coverage trials seed {SHEET_TEST_OPTIONS}")
def furrow(
    shared: Shared,
    file: Annotated[Path, argument("SHEET.csv", "One row an inflow and an outflow.")],
    equipment: Annotated[Path, option("FILE.toml", "Your devices: their ratings and errors.")],
    target: Annotated[str | None, option("P%", "Add the section length and the furrows needed for ±P %.")] = None,
    values: Annotated[
        list[str] | None, option("NAME=AMOUNT", 'Every furrow\'s length, spacing or area: "spacing=0.76 m".', "--set")
    ] = None,
    unit: Annotated[list[str] | None, option("NAME=UNIT", "Show flow, volume, depth or length in this unit.")] = None,
    fit: Annotated[bool, switch("--fit", "Fit the Kostiakov-Lewis equation to readings over time.")] = False,
) -> None:
    """Give the infiltration of furrows, and of the field, from inflow and outflow readings.

    Example: mcprop furrow furrow_sheet.csv --equipment furrow_equipment.toml --target 10% --report furrow.html
    """
    from mcprop.irrigation.furrow import evaluate

    check_destinations(*shared.destinations, reads=[file, equipment])
    result = evaluate(
        file, equipment=equipment, target=target, column_units=read_assignments(shared.column_unit, "inflow=mm"),
        values=read_assignments(values, '"spacing=0.76 m"'), units=read_assignments(unit, "depth=in"), fit=fit,
        threads=shared.threads, **shared.settings(), **shared.sheet_options,
    )  # fmt: skip
    deliver(result, shared)
