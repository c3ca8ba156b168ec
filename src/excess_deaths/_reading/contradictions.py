"""A column or a heading that says the rows are not what they were read as stops the reading."""

import re
from itertools import filterfalse, pairwise

import numpy as np
import pandas as pd

from .._core import calendar
from .._core.notes import option
from . import dates, labels, numbers, outcomes, words
from .messages import line, refusal
from .values import Options, Roles
from .words import COUNT, each

_UNIT = (
    ".*(units?|uom|einheit|unidad|unite|scale|scalarfactor|measure|indicator|variable|metric"
    "|statistic|outcome)(ofmeasure|name|label)?"
)
_DAYS = (
    "((n|no|nr|num|number|aantal|anzahl|nb|nombre)(of|de)?)?(days|dagen|tage|jours|dias)"
    "((in|per|of)?(the)?(week|month|period)|covered|count)?|(week|period)?(length|duration)(days)?"
    "|(week|period|extra)days|daycount"
)
_LONGER = "((n|no|nr|num|number)(of)?)?{}((in|per)(the)?(month|year|period)|covered|reported)?"
_FREQUENCIES = "daily weekly fortnightly 4weekly monthly quarterly annual yearly day week month"
_AGE_UNIT = (
    ".*(age|edad|idade|alter).*(units?|type|tipo|measure|unidad|einheit)"
    "|(unit|tipo|uni).*(age|dade?)|cod(edad|idade)"
)


def check(cells: pd.DataFrame, used: Roles, when: pd.DataFrame, options: Options) -> None:
    """`used` has the column of each part, and `when` the dates that were read for each row."""
    dated = when["kind"].isin(dates.UNITS).to_numpy()
    cells, when = cells[dated], when[dated]
    if cells.empty:
        raise refusal("no-dates")
    _check_heading(cells, used, when, options)
    spare = [name for name in words.spare(cells, used) if not options.mentions(name)]
    for name in spare:
        _check_unit(cells[name], used[COUNT], options)
        _check_length(cells[name], when)
        _check_year(cells[name], when)
        _check_days(cells[name], when)
    for counts, after in pairwise(cells):
        if counts == used[COUNT] and after in spare:
            _check_split(cells[counts], cells[after])


def _check_heading(cells: pd.DataFrame, used: Roles, when: pd.DataFrame, options: Options) -> None:
    heading = used[COUNT].replace("_", " ")
    years = list(map(int, words.years_in(heading)))
    ours = calendar.middle(when).dt.year
    if options.measure == "deaths" and len(years) == 1 and not (ours == years[0]).mean() > 0.4:
        right = used[COUNT].replace(str(years[0]), str(ours.mode()[0]))
        way = option("columns", "deaths", right if right in cells else "NAME")
        if right in cells or ours.nunique() < 3:  # over many years, it is a release's or a census's
            raise refusal("heading-year", column=used[COUNT], year=ours.mode()[0], way=way)
    sexes = labels.sexes_in(heading)
    theirs = set(map(labels.sex, cells[used["sex"]].unique())) if "sex" in used else set()
    if len(sexes) == 1 and (other := {"male", "female"} & theirs - sexes):
        way = option("where", "sex", *sexes)
        raise refusal("heading-sex", column=used[COUNT], other=other.pop(), way=way)


def _check_unit(column: pd.Series, counts: str, options: Options) -> None:
    """A column named "value" holds whatever the column beside it says."""
    name, vague = str(column.name), words.is_a(words.NUMBER, counts) or counts.startswith("<")
    if not (words.is_a(_UNIT, name) or (vague and words.is_a(words.REMARK, name))):
        return
    other = words.OTHER_MEASURE
    other = other.replace("|cumulative", "") if options.cumulative else other
    other = other.replace("|population", "") if options.measure == "population" else other
    texts = list(column.unique())
    scaled = [text for text in texts if re.search(words.SCALED, text)] + outcomes.alive(texts)
    wrong = [text for text in texts if text in scaled or re.search(other, _bare(text, vague))]
    if wrong and (len(texts) == 1 or words.is_a(_UNIT, name)):
        right = [text for text in texts if text not in wrong]
        way = option("where", name, right[0]) if right else option("columns", name, None)
        raise refusal("other-unit" if right else "not-counts", column=name, unit=wrong[0], way=way)


def _bare(text: str, vague: bool) -> str:
    """Without the words that only say who died, as in "Deaths among cases"."""
    names_deaths = re.search("(?i)death|fatal", text) and not (vague and "births" in text.lower())
    others = r"(?i)cases|population|births|hospitali\w+"
    return re.sub(others, "", text) if names_deaths else text


def _check_length(column: pd.Series, when: pd.DataFrame) -> None:
    name, days = str(column.name), calendar.days(when).to_numpy()
    longer = {"weeks": 7, "months": 30.44}
    each_of = [size for unit, size in longer.items() if words.is_a(_LONGER.format(unit), name)]
    each_of = [size for size in each_of if size == 7 or days.min() > 88]
    # In any language, a column of sevens that changes only at New Year gives the weeks' days.
    sevens = days[0] == 7 and (column.iloc[:200] == "7").mean() >= 0.5
    sevens = sevens and when["end"][(column != "7").to_numpy()].dt.month.isin([12, 1]).all()
    if (each_of or sevens or words.is_a(_DAYS, name)) and numbers.fill(column):
        stated = pd.to_numeric(column, errors="coerce").to_numpy(float) * max([1, *each_of])
        wrong = np.abs(stated - days) > (7 if days.max() > 300 else 1.5 if days.max() > 27 else 0.5)
        counter = len(stated) > 2 and set(np.diff(pd.unique(stated))) == {days[0]}
        wrong &= (stated != 0) & (not counter)  # 0 is a week's days less seven
    elif words.is_a("freq(uency)?|(time|period)(unit|type)|periodicity|interval", name):
        stated = each(column, words.key)
        stated = stated.where(stated.isin(_FREQUENCIES.split()), "")
        start = stated.replace({"daily": "day", "annual": "year"}).str[:3].to_numpy()
        wrong = (start != "") & (start != when["kind"].astype(str).str[:3].to_numpy())
        wrong &= (days == 1) | (when["kind"] != "day").to_numpy()  # not rows with both their ends
    else:
        return
    if wrong.any():
        at, right = wrong.argmax(), column[~wrong].unique()
        other = option("columns", name, None)
        ways = {"way": option("where", name, *right) if len(right) else other, "other": other}
        place = f"{line(column.index)} {column.index[at]}"
        code = "other-length" if len(right) else "other-lengths"
        raise refusal(code, column=name, cell=column.iloc[at], place=place, days=days[at], **ways)


def _check_year(column: pd.Series, when: pd.DataFrame) -> None:
    """A financial year, or a week at New Year, may be one out. The user's year may not."""
    name = str(column.name)
    if words.part(name) == "year" or name == "<year>":
        stated = each(column, lambda text: dates.parse(text).year * (dates.kind(text) == "year"))
        apart = np.abs(stated.to_numpy() - calendar.middle(when).dt.year.to_numpy())
        wrong = (stated.to_numpy() > 0) & (apart > (0 if name == "<year>" else 1))
        if wrong.mean() > (0.6 if name == "<year>" else 0.02):
            at, way = wrong.argmax(), option("columns", name.strip("<>"), None)
            day = when["start"].iloc[at]
            pattern = option("date_format", f"{day.year}-%m-%d")
            raise refusal("year-differs", year=column.iloc[at], day=day, way=way, pattern=pattern)


def _check_days(column: pd.Series, when: pd.DataFrame) -> None:
    """Beside a week's number, "28 Dec - 03 Jan" says which calendar it is of."""
    texts, name = column.iloc[:200], str(column.name)
    ranged = words.matches(texts, r".*\d.* (-|to|bis) .*\d.*") & (when["kind"].iloc[:200] == "week")
    if (words.part(name) in words.TIME or "date" in words.key(name)) and ranged.all():
        days = [list(map(int, re.findall(r"\d{1,4}", text))) for text in texts]
        named = [day in its for day, its in zip(when["start"].dt.day, days, strict=False)]
        if np.mean(named) < 0.5:
            way, first = option("columns", name, None), when["start"].iloc[0]
            raise refusal("other-days", column=name, cell=texts.iloc[0], day=first, way=way)


def _check_split(counts: pd.Series, after: pd.Series) -> None:
    """An unquoted 1,234 leaves 1 as the count, and 234 in a column that holds no other number."""
    small = words.matches(counts, r"[1-9]\d?")
    split = small & words.matches(after, r"\d{3}")
    apart = words.is_a(words.REMARK, str(after.name)) or (all(small == split) and not split.all())
    if split.any() and apart and all(each(after, numbers.is_number) == split):
        at = split.argmax()
        number = f"{counts.iloc[at]},{after.iloc[at]}"
        raise refusal("split-number", line=counts.index[at], number=number)


def age_unit(cells: pd.DataFrame, roles: Roles, options: Options) -> str | None:
    """The column that says whether each age is in years, months or days."""
    for name in filterfalse(options.without, words.spare(cells, roles) if "age" in roles else []):
        if words.is_a(_AGE_UNIT, name) and not cells[name].str.contains("-").any():
            return name
        if re.search("unit|unidad|einheit|enhet|^age(in|u)|dade?$", words.key(name)):
            texts = [text for text in cells[name].iloc[:2000].unique() if text]
            if texts and all(map(labels.per_year, texts)):
                return name
    return None


def with_age_units(cells: pd.DataFrame, roles: Roles, options: Options) -> pd.DataFrame:
    """Each age with its unit beside it, if that is not years."""
    if not (name := age_unit(cells, roles, options)):
        unit = re.search("^age(in)?(months|weeks|days)$", words.key(roles.get("age", "")))
        if unit:
            ages = each(cells[roles["age"]], lambda age: age + f" {unit[2]}" * age.isdecimal())
            cells = cells.assign(**{roles["age"]: ages.to_numpy()})
        return cells
    units = [text for text in cells[name].unique() if not words.is_unknown(text)]
    odd = [text for text in units if not labels.per_year(text)]
    if odd and len(units) > 1 and not options.without("age"):
        raise refusal("age-unit", column=name, units=odd, way=option("columns", "age", None))
    short = {text for text in units if (labels.per_year(text) or len(units)) > 1}
    pairs = cells[[roles["age"], name]]
    ages = each(pairs, lambda age, unit: f"{age} {unit}" if unit in short else age)
    return cells.assign(**{roles["age"]: ages.to_numpy()}).drop(columns=name)
