"""Numbers as they are written in a report."""

from __future__ import annotations

from mcprop.analysis.rounding import brief, rounded

ABSENT = "-"


def number(value: float | None, digits: int = 3) -> str:
    return ABSENT if value is None or value != value else brief(value, digits)


def amount(text: str, unit: str | None) -> str:
    return text if unit in (None, "", "1") or text == ABSENT else f"{text} {unit}"


def share(fraction: float | None) -> str:
    return ABSENT if fraction is None else f"{100 * fraction + 0.0:.1f} %"


def to_place_of(u: float, values: list[float | None], digits: int = 2) -> list[str]:
    """Each value rounded to the last place of `u` (GUM 7.2.6)."""
    present = [value for value in values if value is not None and value == value]
    texts = iter(rounded(present, u, digits) if present else [])
    return [next(texts) if value is not None and value == value else ABSENT for value in values]


def plus_minus(estimate: float, expanded: float, unit: str | None, digits: int = 2) -> str:
    text = " ± ".join(rounded([estimate, expanded], expanded, digits))
    return amount(f"({text})", unit) if amount(text, unit) != text else text
