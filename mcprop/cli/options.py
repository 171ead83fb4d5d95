"""Options that several commands share, each declared once, and the reading of their text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from mcprop.errors import McpropError

if TYPE_CHECKING:
    from mcprop.io.tables import SheetOptions, TableOptions

T = TypeVar("T")
SAMPLE_DOF = "--sample-dof/--no-sample-dof"
SHEET_TEST_OPTIONS = "sample_dof threads encoding separator decimal sheet as_json report save"
_SETTINGS = ("trials", "seed", "sampler", "sample_dof", "coverage", "k", "interval", "digits", "output")


@dataclass(frozen=True)
class Declaration:
    """How the command line takes a parameter. Its name, type and default are in the command's signature."""

    metavar: str | None
    help: str
    flags: tuple[str, ...] = ()
    is_argument: bool = False
    check: Callable[[Path], None] | None = None


def argument(metavar: str, text: str) -> Declaration:
    return Declaration(metavar, text, is_argument=True)


def option(metavar: str, text: str, *flags: str) -> Declaration:
    """Without `flags`, it is named after its parameter."""
    return Declaration(metavar, text, flags)


def switch(flags: str, text: str) -> Declaration:
    return Declaration(None, text, (flags,))


def _check_page_name(path: Path) -> None:
    from mcprop.report.page import check_ending

    check_ending(path)


def _check_stored_name(path: Path) -> None:
    from mcprop.io.stored import check_ending

    check_ending(path)


_REPORT = Declaration("FILE.html", "Also write the report as a page to print.", check=_check_page_name)
_SAVE = Declaration("FILE.nc", "Also store the result, for show and rerun.", check=_check_stored_name)
File = Annotated[Path, argument("FILE", "The model file.")]
BudgetOutput = Annotated[str | None, option("NAME", "The one output whose budget --budget writes.")]
ShownUnits = Annotated[
    list[str] | None, option("NAME=UNIT", "Show an output in this unit; JSON and other files keep its own.", "--unit")
]


@dataclass(frozen=True)
class Shared:
    """The shared options as they were given. Those that the command has not `offered` keep their defaults."""

    offered: tuple[str, ...]
    output: Annotated[str | None, option("NAME", "Which output, if the model has several.")] = None
    trials: Annotated[str, option("N", "Monte Carlo trials, such as 1e6.")] = "1e6"
    seed: Annotated[int | None, option("S", "Repeats a run exactly. Drawn and reported if not given.")] = None
    coverage: Annotated[float | None, option("P", "Such as 0.99 or 99%; the file's, else 0.95.")] = None
    k: Annotated[float | None, option("K", "A fixed coverage factor for the linear budget.", "--k")] = None
    interval: Annotated[str, option("symmetric|shortest", "The interval that validates the budget.")] = "symmetric"
    digits: Annotated[int, option("N", "Significant digits of u, which set the tolerance δ.")] = 2
    sampler: Annotated[str, option("random|sobol", "Sobol points need fewer trials.")] = "random"
    sample_dof: Annotated[bool, switch(SAMPLE_DOF, "Draw stated degrees of freedom, or take each u as exact.")] = True
    drop_invalid: Annotated[bool, switch("--drop-invalid", "Leave out, and count, trials that are not finite.")] = False
    threads: Annotated[int | None, option("N", "All cores if not given.")] = None
    scheduler: Annotated[str | None, option("ADDRESS", "Run on the workers of this Dask scheduler.")] = None
    column: Annotated[
        list[str] | None,
        option("MEANING=HEADING", "What a column holds; a letter or position may stand for its heading."),
    ] = None
    column_unit: Annotated[list[str] | None, option("NAME=UNIT", "For a heading that has no unit.")] = None
    encoding: Annotated[str | None, option("NAME", "The file's code page, if it is not detected.")] = None
    separator: Annotated[str | None, option("CHAR", "Between columns, if it is not detected.")] = None
    decimal: Annotated[str | None, option(".|,", "The decimal mark, if it is not detected.")] = None
    sheet: Annotated[str | None, option("NAME|N", "Which sheet of a workbook, if several would do.")] = None
    as_json: Annotated[bool, switch("--json", "Print JSON in place of the report.")] = False
    report: Annotated[Path | None, _REPORT] = None
    budget: Annotated[Path | None, option("FILE", "Also write the budget, as .xlsx, .csv or .md.")] = None
    save: Annotated[Path | None, _SAVE] = None

    def settings(self, trials: str | None = None) -> dict[str, Any]:
        """The offered options that decide the figures, as keywords for the library, which checks them.

        A command that declares its own --trials gives its text as `trials`.
        """
        settings = {name: getattr(self, name) for name in _SETTINGS if name in self.offered}
        return settings | {"trials": number_or_text(self.trials if trials is None else trials)}

    @property
    def table_options(self) -> TableOptions:
        return {"encoding": self.encoding, "separator": self.separator, "decimal": self.decimal, "sheet": self.sheet}

    @property
    def sheet_options(self) -> SheetOptions:
        return {**self.table_options, "column": read_assignments(self.column, "unit=B")}

    @property
    def destinations(self) -> list[Path]:
        return [path for path in (self.report, self.budget, self.save) if path is not None]


def number_or_text(text: str) -> Any:
    """A number if it is one; else the text, for the library to read ("auto", "0.5 g") or refuse."""
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def split_assignments(texts: list[str] | None, example: str) -> list[tuple[str, str]]:
    """NAME=TEXT arguments, as (name, text)."""
    pairs = []
    for text in texts or ():
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value:
            raise McpropError(f"{text!r} is not NAME=VALUE", f"Write it like {example}.")
        pairs.append((name, value))
    return pairs


def refuse_repeats(pairs: list[tuple[str, T]]) -> dict[str, T]:
    for name in (name for i, (name, _) in enumerate(pairs) if name in dict(pairs[:i])):
        raise McpropError(f"{name} is given twice", "Give it once.")
    return dict(pairs)


def read_assignments(texts: list[str] | None, example: str) -> dict[str, str]:
    """NAME=TEXT arguments, of which each name may have only one."""
    return refuse_repeats(split_assignments(texts, example))
