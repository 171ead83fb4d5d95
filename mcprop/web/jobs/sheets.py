"""Audit a budget sheet, or evaluate a sheet of irrigation readings."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import mcprop as mc
from mcprop.auditing.marking import mark_budgets
from mcprop.auditing.reading.columns import MEANINGS
from mcprop.errors import McpropError, located
from mcprop.io.stored.contents import Stored
from mcprop.io.tables import TableOptions
from mcprop.io.tables.watching import SeenTable, watch_tables
from mcprop.io.text import read_text
from mcprop.io.toml_tables import parse_toml
from mcprop.irrigation.dripper import KOECH_BENCH
from mcprop.model.model import check_coverage
from mcprop.report.describing import describe
from mcprop.report.document import HOW_READ, Document, Heading, Paragraph
from mcprop.results.records import Record
from mcprop.web.form.values import read_typed
from mcprop.web.jobs.grids import read_plain_grids, show_table
from mcprop.web.jobs.running import Desk, read_run_options, render
from mcprop.web.kinds import KINDS, READING_OPTIONS, Option
from mcprop.web.problems import state_problem
from mcprop.web.uploads import Json, Upload, find_file_tables


def show_sheet(request: Json, desk: Desk) -> Json:
    """The grid comes with a problem too, since its menus are how most are put right."""
    answer: Json = {}
    with watch_tables() as seen:
        try:
            desk.keep("sheet", request, stored := compute_sheet(request, desk))
            answer["report"] = render(_put_reading_last(describe(stored.result)))
        except McpropError as error:
            answer["problem"] = state_problem(error)
    path, options = Upload.from_json(request["file"]).write(), _read_options(request, READING_OPTIONS)
    tables, meanings = list(seen.tables), seen.meanings
    if request["kind"] == "budget":
        tables, meanings = list[SeenTable](), list(MEANINGS)
        with contextlib.suppress(McpropError):  # the audit has said it
            tables = mark_budgets(path, column=request["column"], **options)
    tables = tables or [SeenTable(grid) for grid in read_plain_grids(path, cast(TableOptions, options))]
    fault = answer["problem"]["place"] if "problem" in answer else ""
    place = fault.removeprefix(f"{path}: ") if fault.startswith(f"{path}: ") else ""
    faults = [(place, answer["problem"]["message"])] if "problem" in answer else []
    return answer | {"grids": [show_table(table, faults) for table in tables], "meanings": meanings}


def _put_reading_last(document: Document) -> Document:
    """The grid shows how the sheet was read, so the answer leads."""
    blocks = list(document.blocks)
    if blocks[:1] != [Heading(HOW_READ)]:
        return document
    is_account = [isinstance(each, Paragraph) and each.tone in ("plain", "muted") for each in blocks[1:]]
    end = 1 + [*is_account, False].index(False)
    return replace(document, blocks=[*blocks[end:], *blocks[:end]])


def compute_sheet(request: Json, desk: Desk) -> Stored:
    kind, path = request["kind"], Upload.from_json(request["file"]).write()
    options = _read_options(request, KINDS[kind].options) | read_run_options(request)
    check_coverage(options.get("coverage"), None)
    options["column"] = request["column"]
    if kind == "budget":
        return Stored.of(mc.audit(path, progress=desk.progress, **options))
    options["column_units"] = options.get("column_units", {}) | request["column_units"]
    if equipment := _write_equipment(request["equipment"], path):
        options["equipment"] = equipment
    elif kind == "dripper":
        options["equipment"] = KOECH_BENCH
    elif kind != "uniformity":
        raise McpropError(f"a {kind} test needs its equipment file", "Open yours, or start from the example.")
    evaluate: Callable[..., Record] = importlib.import_module(f"mcprop.irrigation.{kind}").evaluate
    return Stored.of(evaluate(path, **options))


def _read_options(request: Json, offered: Sequence[Option]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, _, _, holds in offered:
        if holds == "tick":
            options[key] = bool(request["options"].get(key))
        elif typed := request["options"].get(key, "").strip():
            with located(key):
                number_or_text = read_typed(key, typed) if holds == "number" else typed
                options[key] = _read_assignments(typed) if holds == "pairs" else number_or_text
    return options


def _read_assignments(typed: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in filter(str.strip, typed.split(";")):
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value or name in pairs:
            raise McpropError(f"{text.strip()!r} is not a new NAME=VALUE", "Give each once, with ; between them.")
        pairs[name] = value
    return pairs


def _write_equipment(given: Json, sheet: Path) -> Path | None:
    if not given["text"].strip():
        return None
    name = f"{Path(given['name']).stem}.toml"
    path = Upload(f"_{name}" if name.lower() == sheet.name.lower() else name, given["text"].encode()).write()
    text = read_text(path)  # as its reader will see it
    with located(str(path)):
        for table in find_file_tables(parse_toml(text)):
            cause = f"it names the file {table['file']!r}, and the page reads no file by its name"
            raise McpropError(cause, "Paste the numbers in, or use the command line.")
    return path
