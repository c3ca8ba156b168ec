"""Bring the cells of time to spellings that `dates` knows, and give each its year."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial

import numpy as np
import pandas as pd

from .._core.notes import option
from . import dates, numbers, words
from .messages import Step, note, refusal
from .values import Options, Roles
from .words import COUNT, TIME, each

_IN_FIGURES = r"\d\d?[/.-]\d\d?[/.-]\d"
_OF_WHAT = "(epidemiologic(al)?|report(ing|ed)?|regist(ration|ered)|occurrence|sterbe|melde)?"
_OF_WHAT += (
    "({})(number|no)?(epidemiologica|(of|de)(year|occurrence|registration|defuncion|deces))?"
)
_UNITS = {"week": "week|woche|semana|semaine", "month": "month|monat|mes|mois"}
_SEASON_TOTAL = "Total of 12 months"  # which, being of no calendar year, is not checked against one


def formatted(text: str, pattern: str) -> str | None:
    """A label that fits a `strftime` pattern, in our spelling."""
    # An ISO week's number is read as a day of the year, so that `weeks` can give it its calendar.
    numbered = pattern.replace("%V", "%j").replace("%G", "%Y").replace("%g", "%y")
    if weekly := numbered.count("%j") > pattern.count("%j") and not re.search("%[uwaA]", pattern):
        pattern = numbered
    dated = bool(re.search("%[YyG]", pattern))
    if "%j" in pattern and not (dated or weekly):  # which day it is depends on the year
        return None
    text = re.sub(r"[^\W\d_]{3,}\.?", partial(_in_english, pattern), text)
    with suppress(ValueError, OverflowError, re.error):
        if re.search("%[WU]", pattern) and not re.search("%[duwaA]", pattern):  # a whole week
            first = datetime.strptime(f"{text}|{int('%W' in pattern)}", f"{pattern}|%w")
            return f"{first:%Y-%m-%d}/{first + timedelta(6):%Y-%m-%d}" if dated else None
        day = datetime.strptime(*((text, pattern) if dated else (f"{text}|2000", f"{pattern}|%Y")))
        if weekly:
            return f"{day:%Y-}" * dated + f"W{day.timetuple().tm_yday:02}"
        if re.search("%[djuwaA]", pattern):
            return f"{day:%Y-%m-%d}" if dated else f"{day:%d %b}"
        return f"{day:%b}" + f" {day:%Y}" * dated if re.search("%[mbB]", pattern) else f"{day:%Y}"
    return None


def _in_english(pattern: str, word: re.Match[str]) -> str:
    month, form = dates.month_number(word[0]), re.search(r"%[bB]\.?", pattern)
    return f"{datetime(2000, month, 1):{form[0]}}" if month and form else word[0]


def spellings(texts: Iterable[str], options: Options, share: float = 0.5) -> dict[str, str]:
    """New spellings for some labels of time: by the user's pattern, or with months in English."""
    texts = list(texts)
    english = dates.in_english(texts, share)
    if not options.date_format:
        return english
    found = {text: formatted(english.get(text, text), options.date_format) for text in texts}
    return english | {text: new for text, new in found.items() if new}


def respelt(cells: pd.DataFrame, roles: Roles, options: Options) -> tuple[pd.DataFrame, Roles]:
    """If no column is named for days, weeks or months, one may be known by its look."""
    timed = [roles[part] for part in TIME if part in roles]
    spare = [] if set(roles) & set(TIME[:-1]) else words.spare(cells, roles)
    looks = []
    for name in timed + [name for name in spare if not re.search("birth|dob", words.key(name))]:
        texts = cells[name].unique() if name in timed else cells[name].iloc[:2000].unique()
        if name in spare and "year" in roles and (unit := _named_unit(name)):
            looks.append({unit: name})
            continue
        if name in spare and all(re.fullmatch(r"[-\d.,]{0,5}", text) for text in texts):
            continue
        if new := spellings(texts, options, 0.5 if name in timed else 0.9):
            new = spellings(cells[name].unique(), options, 0) if name in spare else new
            other = [text for text in texts if text not in new and re.match(_IN_FIGURES, text)]
            if options.date_format and other:
                raise refusal("other-format", cell=other[0], column=name, given=options.date_format)
            cells = cells.assign(**{name: each(cells[name], partial(_respelt, new))})
        if name in spare and (part := _look(cells[name], "year" in roles)):
            looks.append({part: name})
    found = len(looks) == 1 and not _is_yearly(cells, roles, *looks[0].values())
    return cells, roles | (looks[0] if found else {})


def _is_yearly(cells: pd.DataFrame, roles: Roles, name: str) -> bool:
    """Whether each group has one row a year, so that a column such as "Worst month" is a remark."""
    if "year" not in roles or cells[roles["year"]].nunique() < 3:
        return False
    texts = [
        its for its in words.spare(cells, roles) if its != name and not numbers.fill(cells[its])
    ]
    named = [its for part, its in roles.items() if part not in words.VALUES]
    return cells[name].nunique() > 1 and not cells[named + texts].duplicated().any()


def _named_unit(name: str) -> str | None:
    """The unit under a heading such as "Reporting week", which serves if there is no plainer."""
    return next((u for u, its in _UNITS.items() if words.is_a(_OF_WHAT.format(its), name)), None)


def _respelt(new: dict[str, str], text: str) -> str:
    return new.get(text, text)


def _look(column: pd.Series, has_year: bool) -> str | None:
    texts = [text for text in column.iloc[:200] if text and not words.is_total(text)]
    if np.mean([dates.kind(text) in dates.UNITS for text in texts] or 0) > 0.5:
        return None if has_year else "date"
    if np.mean([is_yearless(text) and not text[-1].isdigit() for text in texts] or 0) > 0.9:
        return "date"
    units = {dates.part_of_year(text) if len(text) > 2 else None for text in texts}
    return units.pop() if len(set(texts)) > 1 and units in ({"month"}, {"week"}) else None


def is_yearless(text: str) -> bool:
    """1 March, Mar 01 or 01/03."""
    text = words.unmarked(text)
    short = len(re.findall(r"\d+|[^\W\d_]{3,}", text)) == 2 and not re.search(r"\d{3}", text)
    return short and dates.parse(f"{text} 2000").kind == "day"


def with_years(
    cells: pd.DataFrame, roles: Roles, options: Options, title: str = ""
) -> Step[tuple[pd.DataFrame, Roles]]:
    """The year of a week, month or day that has none: from a season, a column or a name."""
    timed = {part: roles[part] for part in TIME[:-1] if part in roles}
    stated = cells.get(roles.get("year"))
    yearless = [name for name in timed.values() if _mostly_yearless(cells[name], stated)]
    if any(dates.fill(cells[name]) for name in timed.values() if name not in yearless):
        return cells, roles
    piece = timed.get("week") or timed.get("month")
    column = roles.get("year", "<year>")
    for name in filter(dates.season, options.names.values() if piece else []):
        cells = cells if column in cells else cells.assign(**{column: name})
    possible = list(cells) if column == "<year>" else [column]
    seasons = [name for name in possible if _are_seasons(cells[name])]
    if piece and seasons:
        years = _calendar_years(cells[seasons[0]], cells[piece])
        if "<year>" in cells and cells["<year>"].iloc[0] not in [*years, *cells[seasons[0]]]:
            way = option("columns", "year", seasons[0])
            raise refusal("other-season", column=seasons[0], year=cells["<year>"].iloc[0], way=way)
        first = cells[piece].iloc[years.argmin()]
        yield note("seasons", column=seasons[0].strip("<>"), first=first)
        cells, new = cells.drop(columns="<year>", errors="ignore"), "<calendar year>"
        return cells.assign(**{new: years.to_numpy()}), roles | {"year": new}
    for name in [] if timed or "year" in roles else options.names.values():
        if dates.kind(name) in dates.UNITS[1:4] and not dates.season(name):  # as "Dec 2019" is
            yield note("period-from-name", name=name)
            return cells.assign(**{"<date>": name}), roles | {"date": "<date>"}
    given = cells[column].unique() if roles.get("year") == "<year>" else []
    if "year" not in roles or len(given) == 1:
        year = yield from _named_year("".join(given), roles.get(COUNT, ""), title, options)
        if year:
            cells, roles = cells.assign(**{"<year>": year}), roles | {"year": "<year>"}
    for name in yearless if "year" in roles else []:
        whole = each(cells[[name, roles["year"]]], _with_year)
        cells = cells.assign(**{name: whole.to_numpy()})
    return cells, roles


def _named_year(given: str, heading: str, title: str, options: Options) -> Step[str]:
    """The year that was `given`, or that is in a name. Each is checked against the `title`."""
    name = next(filter(_only_year, [heading, *options.names.values()]), "")
    named, titled = _only_year(name), "" if words.is_release(title) else _only_year(title)
    # A title may be right where a sheet's name is wrong, but not where the counts' heading is.
    its = next((key for key, text in options.names.items() if text == name != heading), "")
    rival = titled if named and its and titled != named else ""
    if rival and not given:
        one, other = option("columns", "year", rival), option("columns", "year", its)
        raise refusal("two-years", name=name, title=title[:80], one=one, other=other)
    if name and given not in ("", name, named, rival):
        raise refusal("other-year", name=name, way=option("columns", "year", named))
    if name and not given:
        yield note("year-from-name", year=named, name=name)
    year = named if given in ("", name) else given
    if titled and not rival and _only_year(year) not in ("", titled):
        yield note("title-differs", year=year, title=title[:80])
    return year


def _only_year(text: str) -> str:
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d|[-/_]\d)", text)
    return years[0] if len(years) == 1 else ""


def _mostly_yearless(column: pd.Series, years: pd.Series | None) -> bool:
    """Mar-20 is a month, unless a column of years says that it is not of 2020."""
    texts = column.iloc[:200]
    if sum(map(is_yearless, texts)) <= len(texts) / 2:
        return False
    if years is None:
        return not dates.fill(column)
    return np.mean([a[-2:] == b[-2:] for a, b in zip(texts, years, strict=False)]) < 0.5


def _with_year(text: str, year: str) -> str:
    if dates.parse(year).kind != "year":
        return year if words.is_total(year) else f"{text} {year}"
    return f"{words.unmarked(text)} {dates.parse(year).year}" if text else text


def _are_seasons(column: pd.Series) -> bool:
    texts = [text for text in column.iloc[:2000].unique() if re.match(r".{0,9}\d{4}.{0,9}$", text)]
    if words.is_a(".*(season|saison|temporada)", str(column.name)):  # even one that is called 2019
        others = [text for text in texts if not dates.season(text)]
        return bool(texts) and all(dates.kind(text) == "year" for text in others)
    return bool(texts) and all(map(dates.season, texts))


def _calendar_years(seasons: pd.Series, pieces: pd.Series) -> pd.Series:
    """The order of the rows shows where a season turns the year: 40 to 52, then 1 to 39."""
    first = each(seasons, dates.season).astype(float).to_numpy()
    number = each(pieces, dates.number_in_year).astype(float).to_numpy()
    cuts = []
    for _, its in pd.Series(number).dropna().groupby(first[~np.isnan(number)], observed=True):
        for order in (its.unique(), its.unique()[::-1]):
            if len(order) > 2 and (np.diff(order) < 0).sum() == 1 and order[-1] < order[0]:
                cuts.append((order[0], order[-1]))
    if not cuts or min(cuts)[0] <= max(last for _, last in cuts):
        raise refusal("unclear-seasons", column=str(seasons.name).strip("<>"))
    years = pd.Series(first + (number < min(cuts)[0]), seasons.index).map("{:.0f}".format)
    total = each(pieces, lambda text: dates.parse(text).kind in ("total", "margin"))
    return years.mask(total.to_numpy(), _SEASON_TOTAL).mask(np.isnan(first), seasons.to_numpy())
