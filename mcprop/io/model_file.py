"""Model files: TOML that states a model as data, and cannot run code."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path

from mcprop.errors import McpropError, located
from mcprop.io.file_inputs import InputReader
from mcprop.io.model_tables import build_model
from mcprop.io.other_formats import has_model_tables, name_other_format
from mcprop.io.text import HDF5_SIGNATURE, read_text, without_fence
from mcprop.io.toml_tables import parse_toml
from mcprop.model.model import Model, notes_of, with_notes, with_sources
from mcprop.results.records import leaves
from mcprop.system.atomic import is_readable

_KINDS = {".toml": "toml", ".um": "nist", ".yaml": "suncal", ".yml": "suncal"}
_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_FOR_TABLES = "Check a budget sheet with mcprop audit, or write it as a model file with mcprop convert."
_FOR_OTHER_FORMATS = (
    "mcprop reads its own TOML, Suncal's YAML and the NIST Uncertainty Machine's files. "
    "`mcprop example dripper` writes a file to start from."
)


def load_model(path: str | os.PathLike[str], *, encoding: str | None = None) -> Model:
    """Read a model file, or a file of the NIST Uncertainty Machine or of Suncal.

    Files that a model file names are looked for beside it. `encoding` is detected unless it is given.
    """
    if Path(path).suffix.lower() in _SHEET_SUFFIXES:
        raise McpropError("this is a table, not a model file", _FOR_TABLES, os.fspath(path))
    return read_model(path, encoding=encoding)


def read_model(path: str | os.PathLike[str], *, encoding: str | None = None, calculation: int | None = None) -> Model:
    """`calculation` chooses, from 1, among those of a Suncal file."""
    text = unicodedata.normalize("NFC", without_fence(_read_model_text(path, encoding)))
    with located(os.fspath(path)):
        kind = _detect_kind(path, text)
        if calculation is not None and kind != "suncal":
            raise McpropError("only a Suncal file has calculations", "Leave out the option `calculation`.")
        if not text.strip():
            raise McpropError("the file is empty", "Check that it was saved in full.")
        if kind in ("toml", None):
            with _naming_other_format(text, kind):
                document = parse_toml(text)
            model = build_model_with_files(document, Path(path).parent)
            return with_sources(model, name_sources(Path(path).name, document))
        from mcprop.io.foreign import nist, suncal

        is_foreign = nist.is_nist(text) if kind == "nist" else re.search(r"\b(mode|functions)\W?:", text)
        with nullcontext() if is_foreign else _naming_other_format(text, kind):
            translation = nist.translate(text) if kind == "nist" else suncal.translate(text, calculation)
        model = build_model_with_files(translation.document)
    return with_sources(with_notes(model, [*notes_of(model), *translation.notes]), [Path(path).name])


def name_sources(own_name: str, document: Mapping[str, object]) -> list[str]:
    """A model file and those that it names, as a report lists them: with no absolute path."""
    return [own_name, *(Path(name).name if os.path.isabs(name) else name for name in list_named_files(document))]


def list_named_files(document: Mapping[str, object]) -> list[str]:
    """The tables and stored results that a model file names. An input or an output may itself be called "file"."""
    found = (name for keys, name in leaves(document) if len(keys) > 2 and keys[-1] == "file")
    return [name.replace("\\", "/") for name in found if isinstance(name, str)]


@contextmanager
def _naming_other_format(text: str, kind: str | None) -> Iterator[None]:
    """Where reading fails because the file is of another kind altogether, say that."""
    try:
        yield
    except McpropError as error:
        from mcprop.io.foreign import nist, suncal

        is_ours = has_model_tables(text)
        for matches, program, ending in (
            (is_ours and kind in ("nist", "suncal"), "mcprop", ".toml"),
            (not is_ours and nist.is_nist(text), "the NIST Uncertainty Machine", ".um"),
            (not is_ours and suncal.is_suncal(text), "Suncal", ".yaml"),
        ):
            if matches:
                raise McpropError(f"this looks like a model file of {program}", f"End its name in {ending}.") from None
        if (name := name_other_format(text)) is None:
            raise
        detail = f" of Suncal ({error.cause})" if (kind, name) == ("suncal", "a YAML file") else ""
        remedy = _FOR_TABLES if name == "a table" else _FOR_OTHER_FORMATS
        raise McpropError(f"this is {name}, not a model file{detail}", remedy) from None


def _read_model_text(path: str | os.PathLike[str], encoding: str | None) -> str:
    try:
        return read_text(path, encoding=encoding)
    except McpropError:
        if not _is_hdf5(path):
            raise
    remedy = "Use mcprop show or mcprop rerun (in Python, load_result). A checkpoint goes after --checkpoint."
    raise McpropError("this looks like a stored result, not a model file", remedy, os.fspath(path))


def _is_hdf5(path: str | os.PathLike[str]) -> bool:
    if not is_readable(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE


def _detect_kind(path: str | os.PathLike[str], text: str) -> str | None:
    """Which of toml, nist and suncal a file is: by the extension, else by the content."""
    if kind := _KINDS.get(Path(path).suffix.lower()):
        return kind
    from mcprop.io.foreign import nist, suncal

    return "nist" if nist.is_nist(text) else "suncal" if suncal.is_suncal(text) else None


def is_sheet(path: str | os.PathLike[str], *, encoding: str | None = None) -> bool:
    return Path(path).suffix.lower() in _SHEET_SUFFIXES or not _detect_kind(path, _read_model_text(path, encoding))


def build_model_with_files(document: Mapping[str, object], folder: Path | None = None) -> Model:
    """The model of a parsed file. With no `folder`, it may name no other file."""
    return build_model(document, lambda coordinates: InputReader(folder, coordinates))
