"""Turn running totals into the count of each period."""

import numpy as np
import pandas as pd

from .._core import calendar
from .._core.columns import stratum_codes
from .._core.notes import option
from . import sums
from .messages import Step, note, refusal
from .values import Options
from .words import COUNT, MOST


def differenced(rows: pd.DataFrame, options: Options) -> Step[pd.DataFrame]:
    """A fall is a revision of the periods before it. A rise over several periods is a gap."""
    exact = rows[COUNT] == rows[MOST]
    rows = rows[rows["start"].notna() & exact]
    rows = rows.sort_values("start", kind="stable", ignore_index=True)
    series = stratum_codes(rows, sums.strata(rows))
    before = rows[COUNT].groupby(series).shift()
    # A week that lies across New Year may be counted with either year.
    days = calendar.middle(rows), rows["end"], rows["start"]
    afresh = pd.concat([_afresh(rows, before, series, day.dt.year) for day in days], axis=1)
    afresh = afresh.any(axis=1)
    group = afresh.groupby([series, afresh.groupby(series).cumsum().to_numpy()]).ngroup()
    revised = rows[COUNT][::-1].groupby(group).cummin()[::-1]
    if (plunge := ~afresh & (rows[COUNT] < before / 2 - 10)).any():
        raise refusal("totals-plunge", first=sums.first(rows[plunge]))
    if (fall := ~afresh & (rows[COUNT] < before)).sum() > max((rows[COUNT] > before).sum() / 2, 2):
        raise refusal("totals-fall", falls=str(fall.sum()), way=option("columns", "deaths", "NAME"))
    if fall.any():
        size = (before - rows[COUNT])[fall].sum()
        yield note("revisions", falls=str(fall.sum()), first=sums.first(rows[fall]), deaths=size)
    count = revised.groupby(group).diff()
    follows = rows["start"] - rows["end"].groupby(series).shift() == calendar.DAY
    follows |= bool(options.absent) and exact.all()  # nobody died in the periods between
    # A first total is one period's only if it opens a year, or is no larger than such a count.
    usual = count.groupby(series).transform(lambda its: its.dropna().head(5).median())
    opens = follows | (days[0].dt.day_of_year <= calendar.days(rows))
    alone = (afresh & opens) | (before.isna() & (revised <= 1.5 * usual + 4 * np.sqrt(usual + 1)))
    count = count.where(follows).mask(alone, revised)
    yield note("differenced", restarts=str(days[1].dt.year[afresh].nunique()))
    if count.isna().all():
        raise refusal("no-differences")
    if (unknown := count.isna()).any():
        yield note("undivided", rows=str(unknown.sum()), first=sums.first(rows[unknown]))
    return rows.assign(**{COUNT: count.fillna(0), MOST: count.fillna(np.inf)})


def _afresh(
    rows: pd.DataFrame, before: pd.Series, series: np.ndarray, year: pd.Series
) -> pd.Series:
    """Where a year starts from 0. All strata are judged together, as a small one cannot show it."""
    new_year = (year.groupby(series).diff() > 0) & (calendar.days(rows) < 364)
    now, then = (each[new_year].groupby(year).sum() for each in (rows[COUNT], before))
    return new_year & year.isin(now.index[now < 0.6 * then])
