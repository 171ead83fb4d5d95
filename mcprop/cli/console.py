"""What commands print: results to standard output, progress and warnings to standard error."""

from __future__ import annotations

import functools
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mcprop as mc
from mcprop.errors import McpropError

if TYPE_CHECKING:
    from mcprop.io.stored.contents import Stored

_QUIET_SECONDS = 0.7


def as_dict(result: Any) -> Any:
    from mcprop.analysis.records import to_json

    data = to_json(result.to_dict())
    if hasattr(result, "data_vars"):
        data["attrs"]["warnings"] = result.attrs["warnings"].splitlines()
    return data


def check_destinations(*paths: Path | None, reads: Iterable[Path | None] = ()) -> None:
    """To call before the work: each file can be written, and is neither another of them nor one that is read."""
    from mcprop.io.atomic import check_writable

    written = [path for path in paths if path is not None]
    sources = [path for path in reads if path is not None]
    for i, path in enumerate(written):
        check_writable(path)
        if any(_same_file(path, source) for source in sources):
            raise McpropError("the command reads this file, so it is left as it is", "Give another name.", str(path))
        if any(_same_file(path, other) for other in written[:i]):
            raise McpropError("two options would write this file", "Give each its own name.", str(path))


def _same_file(a: Path, b: Path) -> bool:
    return os.path.samefile(a, b) if os.path.exists(a) and os.path.exists(b) else a.resolve() == b.resolve()


def files_of_model(file: Path, encoding: str | None) -> list[Path]:
    """A model file, and the files of readings that it names."""
    from mcprop.analysis.records import leaves
    from mcprop.io.model_file import parse_toml
    from mcprop.io.text import read_text

    try:
        document = parse_toml(read_text(file, encoding=encoding))
    except McpropError:  # another format, or a fault that its reader will name
        return [file]
    return [
        file,
        *(file.parent / str(name).replace("\\", "/") for path, name in leaves(document) if path[-1] == "file"),
    ]


def check_budget(budget: Path | None, output: str | None, outputs: Iterable[str], *, possible: bool) -> None:
    if budget is None and output is not None:
        raise McpropError("it chooses the budget that --budget writes", "Add --budget, or leave it out.", "--output")
    if budget is not None and not possible:
        raise McpropError("only a run whose outputs are single numbers has one", "Use --report or --save.", "--budget")
    if budget is not None:
        from mcprop.report.budget_export import budgets_in

        budgets_in(budget, list(outputs), output)


def deliver(
    result: Any,
    *,
    as_json: bool,
    report: Path | None = None,
    save: Path | None = None,
    draws: bool = False,
    budget: Path | None = None,
    output: str | None = None,
) -> None:
    """Print a result, or a `Stored` one with its model, then write its files. One that fails costs no other."""
    from mcprop.io.stored.contents import Stored

    _print(result.result if isinstance(result, Stored) else result, as_json=as_json)
    if not (report or save or budget):
        return
    stored, failures = result if isinstance(result, Stored) else Stored.of(result), []
    for path, write in (
        (save, functools.partial(_save, stored, draws=draws)),
        (report, functools.partial(_report, stored)),
        (budget, functools.partial(mc.write_budget, stored.result, output=output)),
    ):
        try:
            if path is not None:
                write(path)
        except McpropError as error:
            error.place = error.place or str(path)
            failures.append(error)
    for failure in failures[:-1]:
        _warn(str(failure))
    if failures:
        raise failures[-1]


def _save(stored: Stored, path: Path, *, draws: bool) -> None:
    from mcprop.io.stored.file import write

    write(stored, path, draws=draws)


def _report(stored: Stored, path: Path) -> None:
    from mcprop.report.page import write_page

    write_page(stored, path)


def _warn(text: str) -> None:
    from mcprop.report.document import printable

    print(f"Warning: {printable(text)}", file=sys.stderr)


def _print(result: Any, *, as_json: bool) -> None:
    from rich.console import Console

    from mcprop.report.document import describe
    from mcprop.report.terminal import show

    document = describe(result)
    if as_json:
        print(json.dumps(as_dict(result), indent=2, allow_nan=False))
    else:
        show(Console(), document, warnings=False)
    sys.stdout.flush()
    for warning in document.warnings:
        _warn(warning)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar appears once a run has lasted a moment, and only on a terminal."""
    started = time.monotonic()
    bars: list[tuple[Any, Any]] = []

    def update(done: int, total: int) -> None:
        if not bars and sys.stderr.isatty() and time.monotonic() - started > _QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bars.append((bar, bar.add_task("", total=total)))
        for bar, task in bars:
            bar.update(task, description=f"{total:,} trials", completed=done, total=total)

    with ExitStack() as stack:
        yield update


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A Dask client, or None with no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise McpropError(
            "Dask is not installed", 'Install the extra: pip install ".[cluster]".', "--scheduler"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise McpropError(
            f"no Dask scheduler answers at {address}", "Check its address and that it runs.", "--scheduler"
        ) from None
    with client:
        yield client
