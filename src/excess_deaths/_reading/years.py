"""Stop rows whose year, quarter or month is not the calendar's, as it was read to be."""

import re

import numpy as np
import pandas as pd

from .._core.calendar import middle
from .._core.columns import stratum_codes
from .._core.notes import option
from . import sums, words
from .dates import UNITS
from .messages import line, refusal
from .values import Roles

# These are searched for in the `key` of a heading or a title.
_ENDING = "(year|12months|twelvemonths)(end(ed|ing)?|to(?!tal|date))"
_NOT_DECEMBER = rf"{_ENDING}(in)?\d*(st|th)?(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov)"
_FISCAL = f"fiscal|financial|season|^fy|{_NOT_DECEMBER}"


def in_titles(titles: list[str]) -> str:
    """A title that speaks of years which do not end in December."""
    pattern = f"(fiscal|financial)year|{_NOT_DECEMBER}"
    titles = [title for title in titles if "calendaryear" not in words.key(title)]
    return next((title for title in titles if re.search(pattern, words.key(title))), "")


def check_heading(cells: pd.DataFrame, chosen: Roles, when: pd.DataFrame) -> None:
    """Under "Fiscal year", 2019 is no calendar year. Under "Quarter", Mar-2019 is no month."""
    name, *others = chosen.values()
    heading, months = words.key(name), when["start"][when["kind"] == "month"].dt.month
    if len(months):
        quarters = "quarter" in heading and (months % 3).nunique() == 1
        wrong = re.search(_ENDING, heading) or quarters
    else:
        wrong = re.search(_FISCAL, heading) and when["kind"].isin(["year", "quarter"]).any()
    if wrong and not others:
        raise refusal("other-period", column=name, label=cells[name].iloc[0])


def check_order(rows: pd.DataFrame, kinds: pd.Series, chosen: Roles) -> None:
    """If a group's rows go back in time within a year, some may belong to another year."""
    column = chosen.get("year") if len(chosen) > 1 else None
    weekly = (kinds == "week").any()
    if column == "<calendar year>" or not (column or weekly):
        return
    rows = rows[kinds.isin(["week"] if weekly else UNITS[:4]).to_numpy()]
    days = middle(rows)
    series = [days.dt.year.to_numpy(), stratum_codes(rows, sums.strata(rows))]
    steps = days.groupby(series).diff().dt.days
    if column:
        distinct = days.drop_duplicates()
        years = distinct.groupby(distinct.dt.year.to_numpy())
        turns = [_turns(its.to_numpy()) and (steps < 0).any() for _, its in years]
        if sum(turns) > 1 or turns == [True] or re.search(_FISCAL, words.key(column)):
            first = days.dt.year.min()
            way = option("columns", "year", f"{first}-{(first + 1) % 100:02}")
            code = "one-season" if len(turns) == 1 else "fiscal-years"
            raise refusal(code, column=column.strip("<>"), way=way)
    # A year that ends in week 1, or starts in week 52, has given that week the year of one day.
    beside = steps.groupby(series)
    back = (steps <= -357) & (beside.shift(1).isna() | beside.shift(-1).isna())
    if weekly and back.any() and (steps.dropna() == 7).mean() >= 0.5:
        raise refusal("year-of-day", line=line(rows.index), number=str(back.idxmax()))


def _turns(days: np.ndarray) -> bool:
    """Whether a year's days rise, go back once to before the first of them, and rise again."""
    once = len(days) > 3 and (days[1:] < days[:-1]).sum() == 1
    return once and days[-1] < days[0] and days[0] < days[1]
