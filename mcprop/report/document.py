"""A report as plain data, which the terminal and the HTML page each render. Its text is never markup."""

from __future__ import annotations

import functools
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal

from mcprop.errors import McpropError
from mcprop.results.details import ReportDetails

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Tone = Literal["plain", "strong", "good", "bad", "caution", "muted"]
VERDICT_TONES: dict[str, Tone] = {"validated": "good", "not validated": "bad", "undecided": "caution"}
HOW_READ = "How the sheet was read"  # the section of an annex under this heading opens the terminal's report


class Verbatim(str):
    """A user's own words, which the page neither typesets nor shortens."""


class Formula(str):
    """An expression or equation in the language of model files, which the page sets as mathematics."""


@dataclass(frozen=True)
class Heading:
    text: str
    is_page_only: bool = False  # the terminal leaves out its section, up to the next heading


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"
    lead: str = ""  # opening words that take the tone, leaving the rest plain
    is_hint: bool = False  # it names an option or a key, so the page leaves it out


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # aligned left; the others hold figures
    keys: int = 1  # the first columns, which name a row

    def drop_columns_of(self, *blanks: str) -> Table:
        """Without the columns that hold nothing but these texts."""
        kept = [i for i in range(len(self.columns)) if any(row[i] not in blanks for row in self.rows)]
        text_columns = [place for place, i in enumerate(kept) if i in self.text_columns]
        rows = [[row[i] for i in kept] for row in self.rows]
        return Table([self.columns[i] for i in kept], rows, text_columns, sum(i < self.keys for i in kept))


@dataclass(frozen=True)
class Figure:
    """A plot, drawn on the matplotlib axes that `draw` is given. The terminal leaves it out."""

    draw: Callable[[Axes], object]
    caption: str
    height: float = 3.0  # inches


@dataclass(frozen=True)
class Code:
    """Text whose lines and spaces matter."""

    text: str
    is_command: bool = False  # it wraps only between its options
    folded_under: str = ""  # a page opens it on a click on these words, and does not print it


Block = Heading | Paragraph | Table | Figure | Code


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    warnings: Sequence[str] = ()
    _: KW_ONLY
    details: ReportDetails | None = None
    sources: Sequence[str] = ()  # the names of the files that it rests on
    decision_rule: str = ""  # of any statement of conformity (ISO/IEC 17025 §7.8.6)
    annex: Sequence[Block] = ()  # raw readings, budgets and validation, after the signature
    symbols: Collection[str] = ()  # the names of its quantities, so that rho is set as ρ


def split_sections(blocks: Sequence[Block]) -> list[list[Block]]:
    """Each starts with its heading, except perhaps the first."""
    sections: list[list[Block]] = []
    for block in blocks:
        if isinstance(block, Heading) or not sections:
            sections.append([])
        sections[-1].append(block)
    return sections


@functools.singledispatch
def describe_by_type(result: object) -> Document:
    raise McpropError(f"a {type(result).__name__} is not a result of mcprop", "Give what propagate or sweep returned.")


describes = describe_by_type.register  # decorates the function that turns one type of result into a Document


@functools.singledispatch
def describe_for_page(result: object) -> Document:
    return describe_by_type(result)


describes_page = describe_for_page.register  # for a result whose page is laid out otherwise than its short report


def printable(text: str) -> str:
    """Control and direction characters, which could drive a terminal or reorder a figure, as visible escapes."""
    return "".join(char.encode("unicode_escape").decode() if _is_control(char) else char for char in text)


def _is_control(char: str) -> bool:
    is_direction = unicodedata.bidirectional(char) in ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")
    return char != "\n" and (is_direction or unicodedata.category(char) in ("Cc", "Cs"))
