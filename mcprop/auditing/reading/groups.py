"""Budgets side by side that share their rows: a group of columns for each sieve, point or channel."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mcprop.auditing.reading.blocks import Block, cell_at
from mcprop.auditing.reading.columns import Chosen, Found, Reading, choose_reading
from mcprop.auditing.reading.figures import CHAIN, SIZES, label_of
from mcprop.auditing.reading.labels import LIKELY, is_figure, is_words, weigh_heading
from mcprop.io.tables.grid import Record
from mcprop.io.tables.headings import fold
from mcprop.io.tables.numbers import Notation

_MOST_SHARED, _WIDEST_GROUP, _ROWS_COMPARED = 20, 20, 40

_Groups = Sequence[range]


def read_groups(whole: Block, notation: Notation, chosen: Chosen) -> list[Found]:
    """A budget for each group of columns, with the columns outside the groups; else the block as one, if it is one."""
    if (groups := _find_repeated_headings(whole)) and (found := _read_each(whole, groups, notation, chosen)):
        return found
    splits = (_read_each(whole, groups, notation, chosen) for groups in _list_splits(whole))
    reading = choose_reading(whole, notation, chosen)
    rivals = [*filter(_are_copies, splits), *([[Found(whole, reading, notation)]] if reading else [])]
    return max(rivals, key=lambda found: sum(each.reading.weight for each in found), default=[])


def _read_each(whole: Block, groups: _Groups, notation: Notation, chosen: Chosen) -> list[Found]:
    """Nothing, unless every group is a budget. One that a slip or its few digits mislead is read as most are."""
    titles = [next((each.text for each in whole.headings if each.index in group), "") for group in groups]
    titles = titles if len(set(titles)) == len(titles) else [""] * len(titles)
    columns = frozenset(range(groups[0].start, groups[-1].stop))
    blocks = [
        replace(whole, beside=columns - set(group), title=title).keep_own()
        for group, title in zip(groups, titles, strict=True)
    ]
    readings = [choose_reading(block, notation, chosen) for block in blocks]
    chains = [own and _move_chain(own, group, groups[0]) for own, group in zip(readings, groups, strict=True)]
    usual = max(range(len(groups)), key=lambda place: chains.count(chains[place]) if chains[place] else 0)
    is_usual = 2 * chains.count(chains[usual]) > sum(map(bool, chains))
    if (model := readings[usual]) and is_usual and not chosen and len(set(map(_list_hints, blocks))) == 1:
        for place in (place for place, chain in enumerate(chains) if chain != chains[usual]):
            own = choose_reading(blocks[place], notation, _move_chain(model, groups[usual], groups[place]))
            readings[place] = own and replace(own, standing=model.standing, weight=0)
    found = [Found(block, reading, notation) for block, reading in zip(blocks, readings, strict=True) if reading]
    return found if len(found) == len(groups) else []


def _move_chain(reading: Reading, group: range, onto: range) -> Chosen:
    """The columns of its arithmetic, as a user would name them for another group."""
    indices = {key: heading.index for key, heading in reading.columns.items() if key in CHAIN}
    shift = onto.start - group.start
    return dict.fromkeys(CHAIN) | {key: i + 1 + shift * (i in group) for key, i in indices.items()}


def _find_repeated_headings(block: Block) -> _Groups:
    """The same headings again, but for the number of a point. Columns before the first of them belong to all."""
    names = [fold(re.sub(r"(?<= )[\d.,]+", "", heading.name)) for heading in block.headings]
    for start, name in enumerate(names[:_MOST_SHARED]):
        if not name or name not in names[start + 1 :]:
            continue
        period = names.index(name, start + 1) - start
        starts = [i for i in range(start, len(names), period) if names[i : i + period] == names[start : start + period]]
        hints = [weigh_heading(heading.text) for heading in block.headings[start : start + period]]
        names_a_size = any(own.get(size, 0) >= LIKELY for own in hints for size in (*SIZES, "divisor"))
        if len(starts) > 1 and (period > 2 or (period > 1 and names_a_size)):
            edges = [block.headings[i].index for i in starts] + [max(len(each.cells) for each in block.body)]
            return [range(a, b) for a, b in itertools.pairwise(edges)]
    return []


def _list_splits(block: Block) -> Iterator[_Groups]:
    """By the spacing of the marks. Where the groups begin is left to their arithmetic: any start will do that makes
    them look alike.
    """
    rows = [record for record in block.body[:_ROWS_COMPARED] if not label_of(record).kind]
    for marks in dict.fromkeys(_list_marks(block)):
        for count in range(1, min(len(marks) // 2, 4) + 1):  # of marks in each group: ν_eff may stand beside u_c
            widths = {later - earlier for earlier, later in zip(marks, marks[count:], strict=False)}
            if len(widths) > 1 or len(marks) % count or not 1 < (width := widths.pop()) <= _WIDEST_GROUP:
                continue
            for start in range(marks[0], max(marks[count - 1] - width, -1), -1):
                groups = [range(start + i * width, start + (i + 1) * width) for i in range(len(marks) // count)]
                if len({tuple(_sketch_column(rows, index) for index in group) for group in groups}) == 1:
                    yield groups
            break


def _list_marks(block: Block) -> Iterator[tuple[int, ...]]:
    """The columns of a row that may have something for each group: of u_c or U; else the last row, or the titles."""
    records = (*block.body, *block.above)
    total = next((each for kind in ("u", "expanded") for each in records if label_of(each).kind == kind), None)
    for record in [total] if total else block.body[-1:]:
        figures = {i: cell for i, cell in enumerate(record.cells) if cell != "" and is_figure(cell)}
        if len(set(figures.values())) > 1:
            yield tuple(figures)
    if not total:
        yield from (tuple(i for i, cell in enumerate(each.cells) if i and cell != "") for each in block.above[-1:])
        indices = [heading.index for heading in block.headings]
        yield tuple(i for i in indices if i + 1 not in indices)


def _sketch_column(rows: Sequence[Record], index: int) -> str:
    """Whether it mostly holds figures, words or nothing."""
    cells = [cell_at(record, index) for record in rows]
    figures, words = sum(map(is_figure, cells)), sum(map(is_words, cells))
    return "words" if words > figures else "figures" if figures else ""


def _are_copies(found: Sequence[Found]) -> bool:
    """Headed alike, and at least half of them borne out by their figures."""
    is_borne_out = 2 * sum(each.reading.is_borne_out for each in found) >= len(found)
    return is_borne_out and len({_list_hints(each.block) for each in found}) == 1


def _list_hints(block: Block) -> frozenset[str]:
    """In one budget whose u and contributions both have a total, the two halves are headed differently."""
    hints = (weigh_heading(heading.text) for heading in block.headings)
    return frozenset(key for own in hints for key in CHAIN if own.get(key, 0) >= LIKELY)
