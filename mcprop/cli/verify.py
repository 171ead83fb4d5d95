"""`mcprop verify`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mcprop.cli import options as o
from mcprop.cli.console import check_destinations, deliver, progress_bar, tell
from mcprop.errors import McpropError

MISSED = 1


def verify(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CASE]...", help="A case, or the start of several, like jcgm102. All if not given."),
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="Name the cases, and run nothing.")] = False,
    write: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the model files and expected figures, and run nothing.")
    ] = None,
    seed: o.Seed = None,
    threads: o.Threads = None,
    report: o.Report = None,
    as_json: o.Json = False,
) -> None:
    """Check this installation against the standards' worked examples.

    Exits with 1 if mcprop misses a figure.

    Example: mcprop verify --report verification.html
    """
    from mcprop.reference import catalogue

    chosen = catalogue.cases(names or ())
    if (list_only or write) and (as_json or report or seed is not None or threads is not None):
        raise McpropError("--list and --write run nothing", "Leave out --seed, --threads, --report and --json.")
    if list_only:
        width = max(len(case.name) for case in chosen)
        print("\n".join(f"{case.name:{width}}  {case.source}" for case in chosen))
    if write:
        catalogue.write_cases(chosen, write)
        tell(f"Wrote {2 * len(chosen)} files. Next: mcprop run {write / chosen[0].model_file.name}")
    if list_only or write:
        return

    from mcprop.reference import verification
    from mcprop.reference.report import describe_verification  # noqa: F401  (it enters the descriptions)

    check_destinations(report)
    with progress_bar() as progress:
        result = verification.verify(chosen, seed=seed, threads=threads, progress=progress)
    deliver(result, as_json=as_json, report=report)
    if not result.passed:
        raise typer.Exit(MISSED)


COMMANDS = (verify,)
