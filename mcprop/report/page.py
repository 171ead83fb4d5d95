"""A report as one HTML page that needs no other file."""

from __future__ import annotations

import datetime
import functools
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import jinja2
from markupsafe import Markup

from mcprop._version import __version__
from mcprop.errors import McpropError
from mcprop.io.stored.contents import Stored
from mcprop.model.model import Model
from mcprop.report.document import Block, Document, Figure, Formula, Heading, Paragraph, Table, printable
from mcprop.report.dossier import build_dossier
from mcprop.report.hints import without_hints
from mcprop.report.mathml import set_formula
from mcprop.report.svg import draw_svg
from mcprop.report.typesetting import typeset
from mcprop.results.details import ReportDetails, read_details
from mcprop.system.atomic import replacing

_LONGEST_IN_MARGIN = 80
_MOST_ROWS_IN_ANSWER = 25


def write_report(
    result: object,
    path: str | os.PathLike[str],
    *,
    model: Model | None = None,
    report: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    """Write any result as a self-contained HTML page, fit to print and sign.

    path: its name ends in .html.
    model: the model that was run, for a result that does not hold it, such as a sweep's Dataset.
    report: keys of a file's [report] table, such as `{"number": "2026-014"}`. Each replaces the file's own.
    units: those to show outputs in, such as `{"Q": "mL/min"}`.
    """
    write_page(Stored.of(result, model), path, report, units)


def check_ending(path: str | os.PathLike[str]) -> None:
    if os.path.splitext(path)[1].lower() not in (".html", ".htm"):
        remedy = "End its name in .html. For a PDF, print that page from a browser."
        raise McpropError("a report is written as an HTML page", remedy, os.fspath(path))


def write_page(
    stored: Stored,
    path: str | os.PathLike[str],
    report: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    check_ending(path)
    page = render_page(stored, report, units)
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8")


def render_page(
    stored: Stored, report: Mapping[str, object] | None = None, units: Mapping[str, str] | None = None
) -> str:
    document = build_dossier(stored, units)
    details = document.details or ReportDetails()
    if report is not None:
        details = replace(details, **{key: text for key, text in vars(read_details(report)).items() if text})
    page = _environment().get_template("page.html")
    return page.render(
        document=document, details=details, is_issued=details != ReportDetails(), body=_arrange(document),
        annex=_leave_out_hints(document.annex), version=__version__, date=datetime.date.today(),
    )  # fmt: skip


def render_fragment(document: Document) -> str:
    """Its blocks, warnings, decision rule and annex, with their figures, for a page that has its own style."""
    fragment = _environment().get_template("fragment.html")
    return fragment.render(document=document, body=_arrange(document), annex=_leave_out_hints(document.annex))


def _arrange(document: Document) -> list[Block]:
    """The decision rule and the warnings follow the answer, before any figure, further heading or long table."""
    blocks = _leave_out_hints(document.blocks)
    end = next((i for i, block in enumerate(blocks) if i and _ends_answer(block)), len(blocks))
    warnings = [Paragraph(text, "caution", "Warning:") for text in dict.fromkeys(map(without_hints, document.warnings))]
    rule = [Paragraph(without_hints(document.decision_rule), lead="Decision rule.")] if document.decision_rule else []
    return [*blocks[:end], *rule, *warnings, *blocks[end:]]


def _ends_answer(block: Block) -> bool:
    return isinstance(block, Heading | Figure) or (isinstance(block, Table) and len(block.rows) > _MOST_ROWS_IN_ANSWER)


def _leave_out_hints(blocks: Sequence[Block]) -> list[Block]:
    return [
        replace(block, text=without_hints(block.text)) if isinstance(block, Paragraph) else block
        for block in blocks
        if not (isinstance(block, Paragraph) and block.is_hint)
    ]


def _is_list(text: str) -> bool:
    return type(text) is str and all(line.startswith("- ") for line in text.split("\n"))


def _set_text(text: str, symbols: Collection[str] = ()) -> Markup:
    return set_formula(text) if isinstance(text, Formula) else typeset(text, symbols)


def _write_css_string(text: str) -> Markup:
    """Every character but a letter or digit is escaped, so that none can end the string or the style sheet."""
    line = printable(" ".join(text.split()))
    line = line if len(line) <= _LONGEST_IN_MARGIN else line[: _LONGEST_IN_MARGIN - 1] + "…"
    return Markup('"{}"').format("".join(char if char.isalnum() else f"\\{ord(char):x} " for char in line))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mcprop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
    )
    environment.filters |= {"svg": draw_svg, "typeset": _set_text, "css_string": _write_css_string}
    environment.filters |= {"kind": lambda block: type(block).__name__, "is_list": _is_list}
    return environment
