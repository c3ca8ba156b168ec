"""Make a wide table long: its columns each hold the counts of one period, age or sex."""

import re

import numpy as np
import pandas as pd

from .._core.notes import option
from . import dates, labels, numbers, respelling, words
from .messages import Step, note, refusal
from .values import Options, Roles
from .words import COUNT, TIME, TOTAL

LEVEL = " / "  # joins the rows of a header
Spread = dict[str, dict[str, str]]


def facets(name: str, measure: str = "deaths") -> dict[str, str] | None:
    """What a column of counts stands for: {} for a total, None if it is no such column."""
    found: dict[str, str] = {}
    levels = name.split(LEVEL)
    for above, level in zip(["", *levels], levels, strict=False):
        if (unit := words.part(above)) in dates.UNITS[:4] and level.isdecimal():
            found[str(unit)] = level
        elif level is levels[-1] or words.part(level) not in (*TIME, *words.STRATA):
            if (its := _facets(level, measure)) is None:
                return None
            found |= its
    return found


def _facets(name: str, measure: str) -> dict[str, str] | None:
    if (kind := dates.kind(name)) in dates.UNITS or re.fullmatch(r"\d{4}[-/]\d{4}", name):
        return {"year" if kind == "year" else "date": name}
    noise = rf"\b({words.DEATH if measure == 'deaths' else words.PEOPLE}|number( of)?|sex\b:?)\b:?"
    text = words.unmarked(name).replace("_", " ")
    text = re.sub(noise + r"|variant: estimates", " ", text, flags=re.I)
    found = {}
    if year := re.search(r"\b(19|20)\d\d\b", text):
        found["year"], text = year[0], text.replace(year[0], " ", 1)
    for word in [] if dates.part_of_year(text) else re.findall(r"\b[^\W\d]+\b", text):
        sex = labels.sex(word)
        if sex in ("male", "female") or (word.lower() == "all" and "sex" in name.lower()):
            found["sex"], text = sex, re.sub(rf"\b{word}\b", " ", text, count=1)
    text = text.strip(" -,:/()")
    if not text or words.is_total(text):
        return found
    if unit := dates.part_of_year(text):
        return found | {unit: text}
    if words.is_unknown(text) or words.is_a(words.OTHER_SEX, text):
        return found | {"rest": text}
    if labels.age(text):
        return found | {"age": text}
    return found | {"date": text} if respelling.is_yearless(text) else None


def lengthened(
    cells: pd.DataFrame, roles: Roles, listed: dict[str, list[str]], options: Options
) -> Step[tuple[pd.DataFrame, dict[str, str]]]:
    """Stack the columns that the user `listed` for a part, or else those that headings show."""
    spread = _listed(listed)
    if not spread and COUNT not in options.columns:
        spread = _guessed(cells, roles, options)
        yield from _check_neighbours(cells, spread, roles, options)
    twins = [f"{name} (2)" for name in spread if f"{name} (2)" in cells]
    left = [
        n for n in twins if not (n in spread or options.without(n)) and numbers.are_whole(cells[n])
    ]
    if left:
        yield note("column-beside-counts", column=left[0], way=option("columns", left[0], None))
    if not spread:
        return cells, roles
    parts = list(dict.fromkeys(part for its in spread.values() for part in its))
    yield note("wide", columns=spread, parts=" and ".join(parts))
    # Whatever the other values are, they are not of each stacked column.
    roles = {part: name for part, name in roles.items() if part not in words.VALUES}
    roles |= {part: f"<{part}>" for part in parts} | {COUNT: "<counts>"}
    headings = {f"<{part}>": [its.get(part, TOTAL) for its in spread.values()] for part in parts}
    return stacked(cells, list(spread), headings, "<counts>"), roles


def stacked(
    frame: pd.DataFrame, names: list[str], headings: dict[str, list[str]], value: str
) -> pd.DataFrame:
    """One row for each cell of the named columns, with the `headings` of its column."""
    long = frame.drop(columns=names).take(np.repeat(np.arange(len(frame)), len(names))).copy()
    for name, texts in headings.items():
        long[name] = np.tile(np.array(texts, dtype=object), len(frame))
    long[value] = frame[names].to_numpy().ravel()
    return long


def _listed(listed: dict[str, list[str]]) -> Spread:
    spread = {name: {part: name} for part, names in listed.items() for name in names}
    years = {name: words.years_in(name) for name in spread}
    yearly = all(len(its) == 1 for its in years.values()) and {COUNT, "year"} & set(listed)
    if yearly and len({its[0] for its in years.values()}) == len(years):
        return {name: {"year": its[0]} for name, its in years.items()}
    return _renamed(spread, COUNT, "group")


def _guessed(cells: pd.DataFrame, roles: Roles, options: Options) -> Spread:
    taken = {name for part, name in roles.items() if part != COUNT}
    names = [name for name in cells if name not in taken and not options.without(name)]
    named_counts = COUNT in roles and not words.is_total(roles[COUNT])
    new = {} if named_counts else respelling.spellings(names, options, 0.4)
    spread: Spread = {}
    part = None
    for name in names:
        found = facets(new.get(name, name), options.measure)
        if found and "rest" in found:  # "Other" or "Unknown" is of the kind of the columns before
            rest = found.pop("rest")
            fits = part and part not in found and (part == "sex" or words.is_unknown(rest))
            found = found | {str(part): rest} if fits else None
        again = found == {} and any(cells[name].equals(cells[n]) for n in spread if not spread[n])
        if found is not None and not again:  # each block of columns may repeat the total
            spread[name], part = found, next(reversed(found), part)
    spread = _numbered(spread, roles)
    parts = {part for its in spread.values() for part in its}
    twice = [name for name in spread if f"{name} (2)" in cells]
    given = {part for part, name in roles.items() if not name.startswith("<")}
    if sum(map(bool, spread.values())) < 2 or parts & given:
        return {}
    if named_counts and (parts & set(TIME) or "population" in roles or twice):
        return {}
    if twice:
        firsts = [name for name in spread if not name.endswith(")") and spread[name]]
        way = option("columns", next(iter(spread[firsts[0]])), *firsts) if firsts else "`columns`"
        raise refusal("same-heading", column=twice[0], way=way)
    return spread


def _numbered(spread: Spread, roles: Roles) -> Spread:
    """Headings from 1 are no ages, and 2018-19 beside 2019-20 is no month."""
    dated = [its["date"] for its in spread.values() if "date" in its]
    if len(dated) > 1 and all(map(dates.season, dated)):
        return _renamed(spread, "date", "year")
    numbered = [name for name, its in spread.items() if its.get("age", "").isdecimal()]
    plain = [int(spread[name]["age"]) for name in numbered]
    if not plain or min(plain) != 1 or max(plain) > 53 or "date" in roles:
        return spread
    unit = "day" if "month" in roles else "month" if max(plain) == 12 else "week"
    if max(plain) < 12 or "week" in roles or (unit == "day" and not 28 <= max(plain) <= 31):
        raise refusal("numbered-columns", way=option("columns", "month", *numbered))
    return _renamed(spread, "age", unit)


def _renamed(spread: Spread, old: str, new: str) -> Spread:
    return {
        name: {new if part == old else part: text for part, text in its.items()}
        for name, its in spread.items()
    }


def _check_neighbours(
    cells: pd.DataFrame, spread: Spread, roles: Roles, options: Options
) -> Step[None]:
    """With no total to check against, a column of counts that is left out would go unnoticed."""
    if not spread or not all(spread.values()):
        return
    places = [number for number, name in enumerate(cells) if name in spread]
    for number, name in enumerate(cells):
        known = name in (*spread, *roles.values()) or options.mentions(name) or words.part(name)
        other = re.search(words.OTHER_MEASURE + "|covid", name.replace("_", " "))
        if number > places[0] and not (known or other) and numbers.are_whole(cells[name]):
            way = option("columns", name, None)
            if number < places[-1] and LEVEL not in name:
                raise refusal("column-among-counts", column=name, way=way)
            yield note("column-beside-counts", column=name, way=way)
