"""Open and run the model of the page."""

from __future__ import annotations

import functools
import unicodedata
from dataclasses import replace
from pathlib import Path, PurePosixPath

from matplotlib.axes import Axes

import mcprop as mc
from mcprop.analysis.grids.scalars import GRID_TRIALS, list_scalar_outputs
from mcprop.errors import McpropError, located
from mcprop.io.foreign import nist, suncal
from mcprop.io.model_file import build_model_with_files, list_named_files, name_sources, read_model
from mcprop.io.model_writer import toml_of
from mcprop.io.other_formats import has_model_tables
from mcprop.io.stored.contents import Stored
from mcprop.io.text import decode, without_fence
from mcprop.io.toml_tables import parse_toml
from mcprop.model.model import with_sources
from mcprop.report import plots
from mcprop.report.describing import describe
from mcprop.report.document import VERDICT_TONES, Document, Figure, Paragraph
from mcprop.report.plot_style import has_spread
from mcprop.web.jobs.running import Desk, read_run_options, render
from mcprop.web.uploads import Json, Upload, find_file_tables, make_plain_name

_MOST_PLOTTED = 4
_FOREIGN_ENDINGS = (".um", ".yaml", ".yml")


def open_model(request: Json, _: Desk) -> Json:
    """A model file's text, slips and all; or another program's file, as a model file."""
    upload = Upload.from_json(request["file"])
    name = Path(make_plain_name(upload.name))
    with located(str(name)):
        text = decode(upload.data)
    ending = name.suffix.lower()
    if ending not in (".toml", *_FOREIGN_ENDINGS) and not has_model_tables(text):
        ending = ".um" if nist.is_nist(text) else ".yaml" if suncal.is_suncal(text) else ending
    if ending in _FOREIGN_ENDINGS:  # these readers open no other file
        text = toml_of(read_model(replace(upload, name=f"{name.stem}{ending}").write()))
    return {"text": text, "name": name.stem}


def compute_model(request: Json, desk: Desk) -> Stored:
    document = parse_toml(unicodedata.normalize("NFC", without_fence(request["text"])))
    own_name = make_plain_name(f"{request['name']}.toml")
    sources = name_sources(own_name, document)  # before the names are pointed at copies
    model = build_model_with_files(document, _lay_out_neighbours(document, request, desk))
    model = with_sources(model, sources)
    is_grid = len(list_scalar_outputs(model)) < len(model.outputs)
    options: Json = {"trials": GRID_TRIALS if is_grid else "auto"} | read_run_options(request)
    result = mc.propagate(model, progress=desk.progress, **options)
    return replace(Stored.of(result, model), model_file=own_name)


def _lay_out_neighbours(document: Json, request: Json, desk: Desk) -> Path | None:
    """Only the file of the command line has any. Each name is pointed at a copy in the job's folder."""
    tables = list(find_file_tables(document)) if list_named_files(document) else []
    for number, table in enumerate(tables):
        name = table["file"] = table["file"].replace("\\", "/")
        if not request["is_start_file"] or name not in desk.neighbours:
            remedy = "Paste the numbers in, or start from the model file that names it: mcprop serve FILE."
            raise McpropError(f"the model names the file {name!r}, and the page reads no file by its name", remedy)
        parts = PurePosixPath(name).parts
        if not parts or any(part != make_plain_name(part) for part in parts):
            table["file"] = f"{number}/{make_plain_name(name)}"
        Path(table["file"]).parent.mkdir(parents=True, exist_ok=True)
        Path(table["file"]).write_bytes(desk.neighbours[name])
    return Path() if tables else None


def run_model(request: Json, desk: Desk) -> Json:
    """The statements, verdicts and warnings lead. The plots, which take longer, are a job of their own."""
    result = desk.compute_once("model", request, compute_model).result
    document = describe(result)
    if not isinstance(result, mc.Result):
        return {"lead": "", "rest": render(document)}
    paragraphs = [each for each in document.blocks if isinstance(each, Paragraph)]
    openings = tuple(f"{name} = " for name in (*result.outputs, *result.complex))
    statements = [each for each in paragraphs if each.tone == "strong" and each.text.startswith(openings)]
    verdicts = [each for each in paragraphs if each.lead and each.tone in VERDICT_TONES.values()]
    lead = [each for each in paragraphs if each in statements or each in verdicts]
    moved = lead if len(statements) == 1 else verdicts  # several statements head their budgets too
    rest = [each for each in document.blocks if each not in moved]
    return {
        "lead": render(replace(document, blocks=lead, annex=(), decision_rule="")),
        "rest": render(replace(document, blocks=rest, warnings=())),
    }


def plot_model(request: Json, desk: Desk) -> Json:
    """Nothing, if a newer run has taken the place of this one."""
    result = desk.compute_once("model", request, compute_model).result if desk.has("model", request) else None
    if not isinstance(result, mc.Result):
        return {"plots": ""}
    names = [name for name, output in result.outputs.items() if has_spread(output)][:_MOST_PLOTTED]
    draws = {name: functools.partial(_draw_density, result, name) for name in names}
    figures = [Figure(draw, f"The probability density of {name}.", 2.5) for name, draw in draws.items()]
    return {"plots": render(Document("", figures))}


def _draw_density(result: mc.Result, name: str, ax: Axes) -> None:
    plots.density(result, name, ax=ax)
