"""Find a table's header among titles and notes, and name its columns."""

import re
from collections.abc import Iterable
from itertools import compress, zip_longest
from typing import NamedTuple

import numpy as np

from . import dates, labels, numbers, words
from .files import Sheet
from .messages import refusal
from .values import Options
from .wide import LEVEL, facets

_WITHIN_A_YEAR = ("day", "week", "month", "pair")


class Header(NamedTuple):
    """Its first and last rows. If time runs along it, the counts start in the column `across`."""

    first: int
    last: int
    names: list[str]
    across: int = 0


def header(sheet: Sheet, options: Options) -> Header | None:
    """None if nothing looks like a table."""
    head = sheet.head
    if sheet.from_frame:
        return Header(0, 0, distinct(head[0]))
    if options.header == [0]:
        return Header(-1, -1, distinct([""] * max(map(len, head), default=0)))
    if options.header and (options.header[-1] > len(head) or not any(head[options.header[-1] - 1])):
        raise refusal("no-such-header", line=options.header[-1], most=len(head))
    named = {words.key(name) for names in options.columns.values() for name in names}
    filled = [number for number, row in enumerate(head) if any(row) and not row[0].startswith("#")]
    rows = [line - 1 for line in options.header]
    for at in rows or filled[:60]:
        if across := _time_across(head, at):
            return Header(at, at, head[at], across)
        if not rows and not _is_heading(head[at]) and sum(map(bool, head[at])) > 2:
            break
    if not rows:
        scores = {number: _score(head[number], named) for number in filled[:60]}
        if not any(scores.values()):
            return None
        rows = _block(head, max(scores, key=scores.__getitem__))
    names = head[rows[-1]]
    for number in rows[-2::-1]:
        names = _under(head[number], names, named)
    # A heading may be wrapped over lines, of which only one says "deaths".
    for row in head[max(rows[0] - 1, 0) : rows[-1] + 2]:
        if sum(map(bool, row[1:])) > 1 and not _figures(row):
            names = [
                _qualified(*cells) for cells in zip(names, row + names[len(row) :], strict=False)
            ]
    return Header(rows[0], rows[-1], names)


def _qualified(name: str, cell: str) -> str:
    some = words.part(name) == "deaths" and re.search(words.SOME_DEATHS, cell)
    return f"{name} {cell}" if some else name


def unknown(sheet: Sheet) -> Header | None:
    """Where no name is known: the row of text just above the first row of figures."""
    full = [number for number, row in enumerate(sheet.head) if sum(map(bool, row)) > 1]
    above = [number for number in full if not _figures(sheet.head[number])]
    at = next((number for number in above if number + 1 in full and number + 1 not in above), None)
    if at is not None and at - 1 in above and not sheet.head[at][0]:
        return Header(at - 1, at, _under(sheet.head[at - 1], sheet.head[at], set()))
    return None if at is None else Header(at, at, sheet.head[at])


def _figures(row: list[str]) -> list[str]:
    return [cell for cell in row if numbers.is_number(cell) or dates.kind(cell) in dates.UNITS]


def _is_heading(row: list[str]) -> bool:
    """A number that is not one of a run of periods or ages rules a row out."""
    if len(figures := _figures(row)) < 2:
        return not figures or (figures == ["0"] and "1-4" in map(labels.age, row[:20]))
    years = [dates.parse(cell).year for cell in figures if dates.kind(cell) == "year"]
    steps = np.abs(np.diff(list(dict.fromkeys(years))))
    if len(years) == len(figures) and len(steps) and (steps == 1).mean() >= 0.5:
        return True
    bare = sum(cell.isdecimal() and len(cell) < 6 for cell in figures)  # 2123 may be a count
    if bare < len(figures):
        if bare and len(figures) - bare <= 2:
            return False
        return set(map(dates.kind, figures)) <= {*dates.UNITS}
    steps = np.abs(np.diff([int(cell) for cell in dict.fromkeys(figures)]))
    return len(years) < len(figures) and len(steps) > 2 and len(set(steps)) == 1


def _score(row: list[str], named: set[str]) -> float:
    """How much a row looks like a header."""
    cells, figures = [cell for cell in row if cell], _figures(row)
    known = sum(
        words.key(cell) in named or bool(words.part(cell)) or words.is_a(words.NUMBER, cell)
        for cell in cells[:60]
    )
    small = figures and all(cell.isdigit() and len(cell) < 4 for cell in figures)
    if not _is_heading(row) or (small and not known):
        return 0
    return known + min(len(figures), 3) / 2 + min(len(cells), 9) / 10 * bool(known or figures)


def _time_across(head: list[list[str]], at: int) -> int:
    """The column of the first period, in a row such as "Week ending, 3 Jan, 10 Jan"."""
    cells = [(number, cell) for number, cell in enumerate(head[at]) if cell]
    part = len(cells) > 3 and words.part(re.sub(r"[\d, ]+$", "", cells[0][1]))
    # A pivot table has a row of its own for the names of the columns at its side.
    pivot = any(row and words.part(row[0]) and not any(row[1:]) for row in head[at + 1 : at + 4])
    if part not in words.TIME or pivot:
        return 0
    if part == "year":
        periods = [place for place, cell in cells if dates.kind(cell) == "year"]
    else:
        dated = [place for place, cell in cells if dates.parse(cell).kind in _WITHIN_A_YEAR]
        counted = cells if part in ("week", "month") else []
        periods = [place for place, cell in counted if dates.number_in_year(cell)] or dated
    below = next((row for row in head[at + 1 :] if any(row)), [""])
    down = dates.kind(below[0]) in dates.UNITS[:3] or dates.number_in_year(below[0]) is not None
    return periods[0] if len(periods) > max(2, len(cells) / 2) and not down else 0


def _block(head: list[list[str]], at: int) -> list[int]:
    """The rows of a header that has several, such as each year over "male" and "female"."""
    first = last = at
    while last < min(len(head) - 2, at + 3) and _continues(head[first : last + 1], head[last + 1]):
        last += 1
    while first > max(last - 3, 0) and _crowns(head[first - 1], head[first : last + 1]):
        first -= 1
    return list(range(first, last + 1))


def _continues(upper: list[list[str]], row: list[str]) -> bool:
    """Whether a row belongs to the header above it."""
    if not any(row) or not _is_heading(row):
        return False
    if not any(row[1:]):  # a pivot table names its side in a row of its own
        side_named = _score(upper[-1][:1], set()) > 1 and not _figures(upper[0])
        return bool(words.part(row[0])) and not side_named
    stub = not row[0] or bool(words.part(row[0]))
    if _figures(row) and not stub:
        return False
    tops = [next(filter(None, column), "") for column in zip_longest(*upper, fillvalue="")]
    pairs = zip_longest(tops[1:], row[1:], fillvalue="")
    spanned = stub and any(cell and (not top or tops.count(top) > 1) for top, cell in pairs)
    return spanned or _names_groups(row)


def _crowns(row: list[str], lower: list[list[str]]) -> bool:
    """Whether a row belongs to the header below it, whose names would not do alone."""
    if not any(row[1:]) or row[0].endswith(":"):
        return False
    names = [cell for cell in lower[0] if cell]
    names_side = not lower[0][0] and bool(words.part(row[0]))
    needed = len(set(names)) < len(names) or _names_groups(names) or names_side
    years = all(dates.kind(cell) == "year" for cell in _figures(row))
    return needed and (years or _is_heading(row))


def _names_groups(row: list[str]) -> bool:
    return sum(bool(facets(cell)) for cell in row) > 1


def _under(upper: list[str], lower: list[str], named: set[str]) -> list[str]:
    """Join two rows of a header. A merged cell stands only over the first of its columns."""
    tops, bottoms = zip(*zip_longest([*upper, ""], [*lower, ""], fillvalue=""), strict=True)
    groups = list(tops)
    # A name that was centred over its columns stands after the first of them.
    first = next((n for n, cell in enumerate(bottoms) if cell and bottoms.count(cell) > 1), 0)
    late = next((n for n in range(first, len(tops)) if tops[n]), first)
    lowest = [cell for cell in bottoms[first:] if cell]
    block = list(dict.fromkeys(lowest))
    whole = bool(first) and lowest == block * (len(lowest) // len(block))
    if whole and not any(tops[1:late]) and late - first < len(block):
        groups[first:] = [*tops[late:], *[""] * (late - first)]
    for number in range(2, len(groups)):
        groups[number] = groups[number] or groups[number - 1]
    faceted = [bool(cell) and facets(cell) is not None for cell in bottoms]
    over = set(compress(groups, faceted))
    telling = len(over) > 1 or any(map(_tells, over))
    names = []
    for group, top, bottom, facet in zip(groups, tops, bottoms, faceted, strict=True):
        own = bottoms.count(bottom) == 1 and (words.key(bottom) in named or words.part(bottom))
        if not bottom or (words.key(top) in named and words.is_a(words.NUMBER, bottom)):
            names.append(top)
        elif not group or (facet and not telling) or (own and not facet):
            names.append(bottom)
        else:
            names.append(group + LEVEL + bottom)
    return names


def _tells(top: str) -> bool:
    """Whether a cell over some columns of counts says what they hold, and is no mere title."""
    return bool(facets(top) or words.part(top) in words.TIME or re.search(words.OTHER_MEASURE, top))


def distinct(names: Iterable[str]) -> list[str]:
    """Name the unnamed columns, and tell apart those that share a name."""
    result: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = name or f"column {number}"
        copy = 1
        while (new := name if copy == 1 else f"{name} ({copy})") in result:
            copy += 1
        result[new] = None
    return list(result)
