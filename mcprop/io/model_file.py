"""Model files: TOML that states a model as data, and cannot run code."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcprop.errors import McpropError, located
from mcprop.io.input_tables import InputReader, table
from mcprop.io.text import read_text
from mcprop.model.model import Model
from mcprop.quantities.correlation import Correlation

FORMAT_VERSION = 1
_SETTINGS = ("title", "description", "coverage", "k")
_KEYS = ("version", *_SETTINGS, "outputs", "inputs", "fits", "correlations", "coordinates")
_CORRELATION_KEYS = ("between", "r", "covariance", "together", "dof", "distribution")


def load_model(path: str | os.PathLike[str], *, encoding: str | None = None) -> Model:
    """Read a model file. Files that it names are looked for beside it."""
    text = read_text(path, encoding=encoding)
    with located(os.fspath(path)):
        return model_from(parse_toml(text), Path(path).parent)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rstrip(")").partition(" (at ")
        number = re.match(r"line (\d+)", place)
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        raise McpropError(
            f"this is not TOML ({cause[:1].lower()}{cause[1:]})", _toml_remedy(line, cause), place
        ) from None
    except (RecursionError, ValueError):
        raise McpropError(
            "the file is nested too deep, or has a number too long", "Check its brackets and numbers."
        ) from None


def _toml_remedy(line: str, cause: str) -> str:
    if "twice" in cause or "overwrite" in cause or "Duplicate" in cause:
        return "State each key and each [table] once."
    for pattern, remedy in (
        (r"[“”‘’„]", 'Use straight quotes (").'),
        (r"\u00a0", "Replace the non-breaking spaces with plain ones."),
        (r"=\s*-?\d+,\d", "Write numbers with a decimal point."),
        (r"[=,\[]\s*-?\.\d|\d\.(?:\s|$)", "Give a decimal point a digit on each side, like 0.5."),
        (r"=\s*−", "Use the keyboard's minus sign."),
        (r"=\s*(True|False)", "Write true and false in lower case."),
        (r"=\s*[^\s\"'\[{]", 'Text, expressions and amounts with a unit go in quotes, like "0.5 g".'),
        (
            r"^\s*[^=#]*[^\x00-\x7f][^=]*(=|\])",
            'A name with other than ASCII letters goes in quotes, like [inputs."ρ"].',
        ),
    ):
        if re.search(pattern, line):
            return remedy
    return "Look for a missing quote, bracket or comma. `mcprop example dripper` writes a file to start from."


def model_from(document: Mapping[str, Any], folder: Path | None = None) -> Model:
    """The model of a parsed file. With no `folder`, it may name no other file."""
    version = document.get("version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise McpropError(
            f"the file is of format version {version!r}, not {FORMAT_VERSION}", "Upgrade mcprop.", "version"
        )
    document = table(document, _KEYS)
    parts = {}
    for key in ("outputs", "inputs", "fits", "coordinates"):
        with located(key):
            parts[key] = table(document.get(key, {}))
    if not parts["outputs"]:
        raise McpropError("the file has no outputs", 'Add an [outputs] table, with a line like Q = "m / t".')
    reader = InputReader(folder, parts["coordinates"])
    inputs = reader.inputs(parts["inputs"], parts["fits"])
    settings = {key: document[key] for key in _SETTINGS if key in document}
    model = Model(parts["outputs"], inputs, correlations=_correlations(document.get("correlations", [])), **settings)
    model._notes = tuple(reader.notes)
    return model


def _correlations(given: Any) -> list[Correlation]:
    if not isinstance(given, list):
        raise McpropError(
            "this is not a list", "Head each entry [[correlations]], with double brackets.", "correlations"
        )
    statements = []
    for number, entry in enumerate(given, 1):
        with located(f"correlations entry {number}"):
            entry = table(entry, _CORRELATION_KEYS)
            statements.append(Correlation(entry.pop("between", None), **entry))
    return statements
