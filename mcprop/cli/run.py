"""`mcprop run`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import mcprop as mc
from mcprop.cli.console import check_budget, check_destinations, cluster, deliver, files_of_model, progress_bar
from mcprop.cli.invocation import command
from mcprop.cli.options import (
    SAMPLE_DOF,
    BudgetOutput,
    File,
    Shared,
    ShownUnits,
    number_or_text,
    option,
    read_assignments,
    switch,
)
from mcprop.errors import McpropError, located


@command(
    "seed coverage k interval digits max_trials sampler sample_dof drop_invalid regions threads scheduler checkpoint "
    "unit report budget output save save_draws encoding as_json"
)
def run(
    shared: Shared,
    file: File,
    trials: Annotated[
        str | None, option("N|auto", "Such as 1e7. By default auto: until the figures are stable to δ/5.")
    ] = None,
    max_trials: Annotated[str | None, option("N", "The cap on auto; 1e9 if not given.")] = None,
    sample_dof: Annotated[
        bool | None, switch(SAMPLE_DOF, "Draw stated degrees of freedom: yes, unless a checkpoint was made without.")
    ] = None,
    regions: Annotated[bool, switch("--regions", "Add the coverage regions of several outputs.")] = False,
    checkpoint: Annotated[
        Path | None, option("FILE", "Keep the run's state here; the same command resumes it.")
    ] = None,
    output: BudgetOutput = None,
    unit: ShownUnits = None,
    save_draws: Annotated[bool, switch("--save-draws", "With --save, store every trial too.")] = False,
) -> None:
    """Print a model's budget, its Monte Carlo interval and the verdict.

    Example: mcprop run dripper.toml --seed 1 --save run.nc
    """
    from mcprop.analysis.grids.scalars import GRID_TRIALS, list_scalar_outputs

    model = mc.load_model(file, encoding=shared.encoding)
    check_destinations(*shared.destinations, checkpoint, reads=files_of_model(file, shared.encoding))
    with located(str(file)):
        scalars = list_scalar_outputs(model)
    if units := read_assignments(unit, "Q=mL/min"):
        from mcprop.report.shown_units import find_ratios

        find_ratios(model.units, units)  # to refuse a slip before the run
    is_grid = len(scalars) < len(model.outputs)
    check_budget(shared.budget, output, model.outputs, scalars)
    if save_draws and shared.save is None:
        raise McpropError("it adds to the file of --save", "Add --save FILE.nc.", "--save-draws")
    if save_draws and is_grid:
        raise McpropError("it is for outputs that are single numbers, not arrays", "Leave it out.", "--save-draws")
    if trials is None:
        trials = str(GRID_TRIALS) if is_grid else "auto"
    with cluster(shared.scheduler) as client, progress_bar() as progress, located(str(file)):
        result = mc.propagate(
            model, **shared.settings(trials), max_trials=None if max_trials is None else number_or_text(max_trials),
            sample_dof=sample_dof, drop_invalid=shared.drop_invalid, regions=regions, checkpoint=checkpoint,
            threads=shared.threads, client=client, progress=progress,
        )  # fmt: skip
    stored = None
    if shared.report or shared.save:
        from mcprop.io.stored.contents import Stored

        stored = replace(Stored.of(result, model), model_file=f"{file.stem}.toml")
    deliver(result, shared, stored=stored, draws=save_draws, output=output, units=units)
