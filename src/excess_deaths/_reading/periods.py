"""Turn a table's columns of time into the first and last day of each row."""

import re
from datetime import date, timedelta
from itertools import compress

import numpy as np
import pandas as pd

from .._core.errors import DataError
from .._core.notes import option
from . import calendars, dates, respelling, words
from .calendars import MONTHS, Span, weeks_in
from .dates import UNITS, When
from .messages import Step, line, note, refusal
from .values import Options, Roles

_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_GIVE_YEAR = option("columns", "year", "2020")


def choose(frame: pd.DataFrame, roles: Roles) -> dict[str, str]:
    """Of the columns of time, those that say most exactly when."""
    given = {part: roles[part] for part in words.TIME if part in roles}
    whole = {part: name for part, name in given.items() if dates.fill(frame[name])}
    if "start" in whole and "end" in whole:
        return {"start": given["start"], "end": given["end"]}
    # One date on every row is the day of the download.
    if "date" in whole and len(whole) > 1 and frame[whole["date"]].nunique() == 1:
        del whole["date"]
    units = {part: _commonest(frame[name], part) for part, name in whole.items()}
    options = [(UNITS.index(units[part]), part == "date", {part: whole[part]}) for part in whole]
    year = next((whole[part] for part in whole if units[part] == "year"), None)
    pieces = {part: given[part] for part in UNITS[:4] if part in given and part not in whole}
    if "day" in pieces and "month" in pieces and year:
        options.append((0, True, {"year": year, "month": pieces["month"], "day": pieces["day"]}))
    elif pieces.keys() - {"day"} and year:
        part = next(part for part in pieces if part != "day")
        options.append((UNITS.index(part), True, {"year": year, part: pieces[part]}))
    elif "day" in pieces and year and 31 < pd.to_numeric(frame[given["day"]], "coerce").max() < 367:
        options.append((0, True, {"year": year, "day": pieces["day"]}))
    if options:
        return min(options, key=lambda option: option[:2])[2]
    firsts = frame[list(pieces.values())].head(1).to_numpy().ravel()
    if "year" not in given and any(map(dates.number_in_year, firsts)):
        raise refusal("no-year", parts=pieces, way=_GIVE_YEAR)
    return dict([*given.items()][:1])


def _commonest(column: pd.Series, part: str) -> str:
    kinds = [dates.parse(text).kind for text in column.iloc[:200]]
    found = max((*UNITS, "pair"), key=kinds.count)
    return found if found != "pair" else "week" if part == "week" else "month"


def _read(labels: pd.DataFrame, chosen: Roles) -> list[When]:
    """What each row of labels says. Of a start and an end, that is the start."""
    rows, firsts = labels.to_numpy(), list(labels.iloc[:, 0])
    if "end" in chosen and "start" in chosen:
        return list(map(dates.parse, firsts))
    found = [_joined(dict(zip(chosen, row, strict=True))) for row in rows]
    if sum(when.kind == "year" for when in found) > len(found) / 2:  # 20181 is no serial date here
        found = [When("") if _is_serial(when) else when for when in found]
    pairs = [when for when in found if when.kind == "pair"]
    if len(pairs) > 1 and all(when.number == (when.year + 1) % 100 for when in pairs):
        raise refusal("not-january", label=firsts[0])
    short = list(compress(found, (re.fullmatch(r"\D+\d\d", text) for text in firsts)))
    years, months = {when.year for when in short}, {when.number for when in short}
    if len(years) > 2 * len(months) and (len(months) < 12 or 1931 in years):
        raise refusal("days-with-no-year", label=firsts[0], way=_GIVE_YEAR)
    no_months = "month" not in chosen and any(when.number > 12 for when in pairs)
    unit = "week" if "week" in chosen or no_months else "month"
    return [when._replace(kind=unit) if when.kind == "pair" else when for when in found]


def _is_serial(when: When) -> bool:
    return "serial" in dict(when.days)


def _joined(label: dict[str, str]) -> When:
    if len(label) == 1:
        return dates.parse(*label.values())
    year = dates.parse(label.pop("year"))
    others = [dates.parse(text).kind for text in label.values()]
    if {"total", "margin"} & {year.kind, *others}:
        whole = year.kind != "margin" and set(others) <= {"total", "blank"}
        return When("total" if whole else "margin", year.year)
    figures = [dates.number_in_year(text) for text in label.values()]
    if year.kind != "year" or year.span:
        return When(year.kind if year.kind in ("blank", "unknown") else "")
    if (99 in figures and list(label) != ["day"]) or {"blank", "unknown"} & set(others):
        return When("blank" if "blank" in others else "unknown", year.year)
    if list(label) == ["day"]:  # of the year
        day = pd.to_datetime(f"{year.year} {label['day']}", format="%Y %j", errors="coerce")
        return dates.parse(f"{day:%Y-%m-%d}") if day.year == year.year else When("")
    if None in figures:
        return When("")
    if "day" in label:
        return dates.parse("{}-{}-{}".format(year.year, *figures))
    return When(*label, year.year, figures[0] or 0)  # type: ignore[call-arg, arg-type]


def spans(
    frame: pd.DataFrame, chosen: Roles, weeks: str | None, options: Options, daily: bool = False
) -> Step[pd.DataFrame]:
    """`kind`, `start` and `end`. An undated row or a total may have its year's end."""
    codes, labels = words.distinct_rows(frame[list(chosen.values())])
    found = _read(labels, chosen)
    stated = options.weeks or weeks or calendars.named_calendar(frame)
    if len(chosen) == 2 and "end" in chosen:
        lasts = list(map(dates.parse, labels[chosen["end"]]))
        both = yield from _each(found + lasts, pd.concat([labels] * 2), chosen, stated, options)
        result = [(one[0], other[1]) for one, other in zip(both, both[len(found) :], strict=False)]
    else:
        result = yield from _each(found, labels, chosen, stated, options)
        days = {span[0] for when, span in zip(found, result, strict=True) if when.kind == "day"}
        if days and not daily:
            wider = yield from calendars.grown(sorted(filter(None, days)), chosen, stated, options)
            pairs = zip(found, result, strict=True)
            result = [wider[span[0]] if when.kind == "day" else span for when, span in pairs]
    table = pd.DataFrame(result, columns=["start", "end"]).astype("datetime64[us]")
    table["kind"] = pd.Categorical([when.kind for when in found])
    return table.take(codes).set_axis(frame.index)


def _each(
    found: list[When], labels: pd.DataFrame, chosen: Roles, stated: str | None, options: Options
) -> Step[list[Span]]:
    numbered = {(when.year, when.number) for when in found if when.kind == "week" and not when.span}
    calendar = yield from calendars.calendar_of(numbered, stated, options)
    order = yield from _order(found, labels, options)
    result: list[Span] = []
    for at, when in enumerate(found):
        months, number = MONTHS.get(when.kind, 0), 1 if when.kind == "year" else when.number
        if when.span:
            result.append(when.span)
        elif when.kind == "day" and (day := _day(when, order)):
            result.append((day, day))
        elif when.kind == "week" and 1 <= number <= weeks_in(when.year, calendar):
            result.append(calendars.week_span(when.year, number, calendar))
        elif when.kind == "week":
            other, place = "mmwr" if calendar == "iso" else "iso", _place(labels, at)
            code = "no-such-week" if 1 <= number <= weeks_in(when.year, other) else "odd-week"
            week, way = f"{calendar.upper()} week {number}", option("weeks", other)
            raise refusal(code, place=place, year=when.year, week=week, way=way)
        elif 1 <= number * months <= 12:
            first = date(when.year, (number - 1) * months + 1, 1)
            result.append((first, calendars.later(first, months) - timedelta(1)))
        elif when.kind in ("total", "margin", "unknown", "blank"):
            result.append((None, date(when.year, 12, 31) if when.year else None))
        else:
            stray = sum(not each.kind for each in found) < len(found) / 2
            raise _not_a_date(labels, at, chosen, order, stray)
    return result


def _place(labels: pd.DataFrame, at: int) -> str:
    return f"{' '.join(labels.iloc[at])[:60]!r} on {line(labels.index)} {labels.index[at]}"


def _not_a_date(labels: pd.DataFrame, at: int, chosen: Roles, order: str, stray: bool) -> DataError:
    """A stray label can be left out. If most are like it, they need a year or a pattern."""
    row, place = labels.iloc[at], _place(labels, at)
    if re.search(r"\d.*\w( - | to | bis )\d.*\D\d{2}", place.rsplit(" on ")[0]):
        return refusal("two-dates", place=place)
    name = max(row.index, key=lambda its: (not dates.parse(row[its]).kind, len(row[its])))
    pattern = re.sub(r"(19|20)\d\d", "%Y", row[name], count=1)
    fields = ["%m", "%d"] if re.match(r"\D*%Y", pattern) else ["%d", "%m"]
    if len(re.findall(r"\d\d?", pattern)) < 2:
        fields = ["%V" if "week" in chosen or re.search(r"%Y-?S\d\d", pattern) else "%m"]
    for field in fields:
        pattern = re.sub(r"\d\d?", field, pattern, count=1)
    if not stray and respelling.is_yearless(row[name]):
        return refusal("no-year", parts="day", way=_GIVE_YEAR)
    if re.match(r"(?i)FY ?\d", row[name]):
        return refusal("other-period", column=name, label=row[name])
    if len(row) == 1 and (unit := dates.part_of_year(row[name])) and not stray:
        way = _GIVE_YEAR if name[0] == "<" else option("columns", {unit: name, "year": "2020"})
        return refusal("year-above", place=place, way=way)
    half = re.search(r"(?<![^\W\d])[HS][12]\b", row[name])  # half a year is no month
    fits = "%" in pattern and respelling.formatted(row[name], pattern)
    if not stray and len(row) == 1 and not half and fits:
        way = option("date_format", pattern.replace("%Y", "%G" if "%V" in pattern else "%Y"))
        return refusal("unknown-format", place=place, way=way)
    way = option("where", name.strip("<>"), f"not {row[name]}")
    return refusal("not-a-date", place=place, order=order and f" in the order {order}", way=way)


def _day(when: When, order: str) -> date | None:
    return next((day for its, day in when.days if its in ("", "serial", order)), None)


def _order(found: list[When], labels: pd.DataFrame, options: Options) -> Step[str]:
    """The order of day, month and year: the only one that fits, or that spaces the rows evenly."""
    if serial := [when.days[0][1] for when in found if _is_serial(when)]:
        yield note("serial-dates" if max(serial).year > 1990 else "early-serial-dates")
    open_ = {at: when for at, when in enumerate(found) if when.days and when.days[0][0] in _ORDERS}
    if not open_:
        return ""
    # A spreadsheet that expects the other order makes dates of the days up to 12, and only those.
    typed = [when.days[0][1] for at, when in enumerate(found) if when.days and at not in open_]
    left = all(len({its for its, _ in when.days} - {"ymd"}) == 1 for when in open_.values())
    if left and len({day.month for day in typed}) > 2 and max(day.day for day in typed) <= 12:
        raise refusal("half-swapped", place=_place(labels, min(open_)))
    readings = {order: [_day(when, order) for when in open_.values()] for order in _ORDERS}
    fits = [order for order, days in readings.items() if all(days)]
    if options.date_order or not fits:
        fits = [options.date_order or min(readings, key=lambda order: readings[order].count(None))]
    if len({tuple(readings[order]) for order in fits}) > 1:
        fits = [order for order in fits if _even(readings[order])] or fits
        dotted = re.match(r"\d+\.", labels.iloc[min(open_), 0])  # with dots, the day is first
        fits = [order for order in fits if not dotted or order == "dmy"] or fits
    for at, when in open_.items():
        if len(days := {str(_day(when, order)) for order in fits}) > 1:
            way, other = option("date_order", fits[0]), option("date_order", fits[1])
            place, either = _place(labels, at), " or ".join(sorted(days))
            raise refusal("unclear-order", place=place, days=either, way=way, other=other)
    yield note("date-order", order=_ORDERS[fits[0]])
    return fits[0]


def _even(days: list) -> bool:
    gaps = np.diff([day.toordinal() for day in sorted(set(days))])
    kinds = ((1, 1), (7, 7), (28, 31), (89, 92), (365, 366))
    steady = any(((gaps >= low) & (gaps <= high)).all() for low, high in kinds)
    return len(gaps) > 1 and (steady or (len(gaps) > 40 and gaps.max() <= 7))


def never_were(frame: pd.DataFrame, chosen: Roles, least: np.ndarray, weeks: str) -> np.ndarray:
    """A grid may have a cell for 29 February, or a 0 for week 53, in a year that has none."""
    codes, labels = words.distinct_rows(frame[list(chosen.values())])
    empty, unreal = np.bincount(codes, least) == 0, np.zeros(len(labels), dtype=bool)
    for at, when in enumerate(_read(labels, chosen)):
        if when.kind == "week" and when.number == 53:
            unreal[at] = empty[at] and weeks_in(when.year, weeks) < 53
        elif not when.kind:
            unreal[at] = bool(re.search(r"\b(29|30|31|366)\b", " ".join(labels.iloc[at])))
    return unreal[codes]
