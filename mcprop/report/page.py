"""A report as one HTML page that needs no other file."""

from __future__ import annotations

import functools
import io
import os
import warnings

import jinja2

from mcprop._version import __version__
from mcprop.io.atomic import replacing
from mcprop.report.document import Document, Figure, describe, printable

FIGURE_INCHES = (7.0, 3.0)


def write_report(result: object, path: str | os.PathLike[str]) -> None:
    """Write any result as a self-contained HTML page, fit to print."""
    page = render(describe(result))
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8")


def render(document: Document) -> str:
    return _template().render(document=document, version=__version__)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mcprop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"svg": _svg, "kind": lambda block: type(block).__name__}
    return environment.get_template("page.html")


def _svg(block: Figure) -> str:
    import matplotlib.figure

    style = {"svg.fonttype": "none", "font.size": 9, "text.parse_math": False, "text.usetex": False}
    written = io.StringIO()
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
        figure = matplotlib.figure.Figure(FIGURE_INCHES, layout="constrained")
        block.draw(figure.add_subplot())
        figure.savefig(written, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = written.getvalue()
    return svg[svg.index("<svg") :]
