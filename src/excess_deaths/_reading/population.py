"""Give each row of deaths its mean population, from a file that may be cut differently."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._core import calendar
from .._core.columns import label, stratum_codes
from .._core.notes import option
from .._core.ranges import Range
from . import bands, labels, sums
from .messages import Step, note, refusal
from .values import Options
from .words import COUNT, MOST, key

REACH = pd.Timedelta(days=3 * 366)  # how far a trend is carried beyond the population's own dates


def joined(rows: pd.DataFrame, people: pd.DataFrame, options: Options) -> Step[pd.DataFrame]:
    rows = rows.drop(columns="population", errors="ignore")
    sexes = labels.sexes_in(" ".join(options.columns.get(COUNT, [])))
    headed = len(sexes) == 1 and "sex" not in rows and "sex" in people
    if headed and set(people["sex"]) == sexes:
        people = people.drop(columns="sex")
    elif headed:
        yield note("heading-of-some", way=option("where", "sex", *sexes))
    rows, people = yield from _same_strata(rows, people[people["start"].notna()])
    rows = yield from without_unknown(rows)
    if "age" in rows:
        rows, people = yield from _same_ages(rows, people)
    people = people[np.isfinite(people[MOST])]
    rows = (yield from _within_reach(rows, people, options)).reset_index(drop=True)
    dated, names = rows[rows["start"].notna()], sums.strata(rows)
    series = dict(list(people.groupby(names, observed=True))) if names else {(): people}
    yield from _note_jump(people[people["end"] >= dated["start"].min()])
    values = pd.Series(np.nan, rows.index)
    for group, its_rows in dated.groupby(names, observed=True) if names else [((), dated)]:
        if group not in series:
            others = [name for name in names if not rows[name].isin(people[name]).all()]
            name = [*others, names[-1]][0]
            way = option("columns", name, None)
            if others and len(shared := people[name][people[name].isin(rows[name])].unique()):
                way = option("where", name, *shared)
            ours, theirs = label(its_rows[names].iloc[0]), list(map(", ".join, series))
            raise refusal("no-population", group=ours, theirs=theirs, way=way)
        values[its_rows.index] = _interpolated(series[group].sort_values("start"), its_rows)
    if not dated["start"].isin(people["start"]).all() or not dated["end"].isin(people["end"]).all():
        yield note("population-interpolated")
    return rows.assign(population=values)


def _same_strata(
    rows: pd.DataFrame, people: pd.DataFrame
) -> Step[tuple[pd.DataFrame, pd.DataFrame]]:
    for name in sums.strata(people):
        theirs = people[name].unique()
        if name not in rows:
            if name not in ("age", "sex") and len(theirs) > 1:
                one, every = option("where", name, theirs[0]), option("columns", name, None)
                raise refusal("population-finer", name=name, labels=theirs, one=one, all=every)
            if _are_some(name, theirs, [[age] for age in range(1, 85)]):
                yield note("population-of-some", name=name, labels=theirs)
            elif len(theirs) == 1:
                yield note("population-label", name=name, label=theirs[0])
            people = sums.added_over(people, name)
        elif name != "age":
            ours = {key(text) or text: text for text in rows[name].unique()}
            if name == "region" and len(theirs) == len(ours) == 1 and key(theirs[0]) not in ours:
                yield note("population-elsewhere", theirs=theirs[0], ours=rows[name].iloc[0])
                ours = {key(theirs[0]): rows[name].iloc[0]}
            spelt = {text: ours.get(key(text) or text, text) for text in theirs}
            people = people.assign(**{name: people[name].map(spelt)})
    for name in [name for name in sums.strata(rows) if name not in people]:
        if _are_some(name, rows[name].unique(), [range(46), range(65, 201)]):  # few may die young
            yield note("deaths-of-some", name=name, labels=rows[name].unique())
        if rows[name].nunique() == 1:
            only = rows[name].iloc[0]
            yield note("population-assumed", name=name, label=only)
            people = people.assign(**{name: only})
        else:
            yield note("population-coarser", name=name)
            rows = sums.added_over(rows, name)
    return rows, people


def _are_some(name: str, names: Iterable[str], needed: Iterable[Iterable[int]]) -> bool:
    """Whether the labels leave out a sex, or the whole of any of these sets of ages."""
    if name == "sex":
        return len({"female", "male"} & set(names)) == 1
    ages = bands.years(bands.spans(names).values()) if name == "age" else set()
    return bool(ages) and any(map(ages.isdisjoint, needed))


def without_unknown(rows: pd.DataFrame) -> Step[pd.DataFrame]:
    """Deaths of unknown age have no population: share them out as the known deaths are shared."""
    for name in sums.strata(rows):
        if not (unknown := sums.unknown(rows, name)).any():
            continue
        group = rows.groupby(sums.keys(rows, name), dropna=False, observed=True).ngroup()
        weight = (rows[COUNT] + 1e-9).mask(unknown, 0)
        share = weight / weight.groupby(group).transform("sum")
        if rows[MOST][unknown].any():
            yield note("unknown-shared", deaths=rows[COUNT][unknown].sum(), name=name)
        rows = rows.copy()
        for column in (COUNT, MOST):
            extra = rows[column].where(unknown, 0).groupby(group).transform("sum")
            rows[column] += (extra * share).fillna(0)
        rows = rows[~unknown | (share.isna() & (rows[COUNT] > 0))]
    return rows


def _same_ages(rows: pd.DataFrame, people: pd.DataFrame) -> Step[tuple[pd.DataFrame, pd.DataFrame]]:
    ours, theirs = bands.spans(rows["age"].unique()), bands.spans(people["age"].unique())
    wider = bands.shared([*ours, *theirs])
    for wide, (low, high) in bands.spans({wider[name] for name in ours}).items():
        for what, spans in (("deaths", ours), ("population", theirs)):
            ages = bands.years(span for name, span in spans.items() if wider[name] == wide)
            # Single years often stop at 100 or so, with no sign that the last is open.
            if not ages or not ages >= bands.years([(low, min(high, 99))]):
                way = option("columns", "age", None)
                raise refusal("ages-apart", ours=ours, theirs=theirs, what=what, band=wide, way=way)
    if any(wider[name] != name for name in ours):
        yield note("ages-merged", ages=dict.fromkeys(wider[name] for name in wider if name in ours))
    rows = bands.merged(rows, {name: wider[name] for name in ours})
    return rows, bands.merged(people, {name: wider[name] for name in theirs})


def _within_reach(rows: pd.DataFrame, people: pd.DataFrame, options: Options) -> Step[pd.DataFrame]:
    if people["start"].nunique() == 1:
        yield note("population-constant")
        return rows
    known, day = Range(people["start"].min(), people["end"].max()), calendar.middle(rows)
    early = day < known.first - REACH
    if (day > known.last + REACH).any() or early.sum() == day.count():
        way = option("where", "year", f"{known.first.year - 2}:{known.last.year + 2}")
        extent = Range(rows["start"].min(), rows["end"].max())
        raise refusal("beyond-population", known=known, extent=extent, way=way)
    if early.any():
        amount = options.amount(rows[early])
        yield note("before-population", year=f"{known.first:%Y}", amount=amount)
    if (beyond := ~known.holds(day) & day.notna() & ~early).any():
        years = sorted(set(day[beyond].dt.year.astype(int)))
        yield note("population-extrapolated", known=known, years=list(map(str, years)))
    return rows[~early]


def _note_jump(people: pd.DataFrame) -> Step[None]:
    """A series rebased on a census may jump, and a rate-based baseline will jump with it."""
    people = people.sort_values("start", ignore_index=True)
    before = (
        people[["start", COUNT]]
        .groupby(stratum_codes(people, sums.strata(people)), observed=True)
        .shift()
    )
    yearly = (people["start"] - before["start"]).dt.days <= 366
    change = (people[COUNT] / before[COUNT] - 1)[yearly & (before[COUNT] >= 10_000)]
    jumps = change[change.abs() > 0.08].abs()
    if len(jumps):
        worst = jumps.groupby(people["start"]).idxmax()[::-1]  # of each date, the latest first
        steps = "; by ".join(
            f"{change[row]:+.0%} in one step, at {sums.first(people.loc[[row]])}"
            for row in worst.head(3)
        )
        more = f"; and at {len(worst) - 3} earlier dates" if len(worst) > 3 else ""
        yield note("population-jump", steps=steps + more)


def _interpolated(people: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """The mean headcount over each row.

    A spline through the running total of person-days gives a smooth headcount whose every year
    keeps its own person-years, which a line through the mid-year values does not.
    """
    from scipy.interpolate import CubicSpline

    first, last = _days(people)
    start, end = _days(rows)
    size, middle = people[COUNT].to_numpy(), (first + last) / 2
    if len(size) == 1:
        return np.full(len(rows), size[0])
    day = np.arange(min(start.min(), first[0]), max(end.max(), last[-1])) + 0.5
    daily = np.interp(day, middle, size)
    for edge, outside in ((0, day < middle[0]), (-1, day > middle[-1])):
        # The trend of the last year or so, lest one week's step be carried on for years.
        away = np.abs(middle - middle[edge])
        other = np.abs(np.where(away > 0, away, np.inf) - 365).argmin()
        slope = (size[edge] - size[other]) / (middle[edge] - middle[other])
        trend = size[edge] + slope * (day[outside] - middle[edge])
        daily[outside] = np.maximum(trend, size[edge] / 2)
    if (first[1:] == last[:-1]).all():
        inside = (day > first[0]) & (day < last[-1])
        lived = CubicSpline([first[0], *last], [0, *np.cumsum(size * (last - first))])
        smooth = lived(day[inside] + 0.5) - lived(day[inside] - 0.5)
        steps = size[np.searchsorted(last, day[inside])]
        daily[inside] = smooth if (smooth > 0).all() else steps
    total = np.concatenate([[0], np.cumsum(daily)])
    start, end = start - int(day[0] - 0.5), end - int(day[0] - 0.5)
    return np.round((total[end] - total[start]) / (end - start), 4)


def _days(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The midnights that begin and end each row."""
    start, end = (rows[name].to_numpy("datetime64[D]").astype(int) for name in ("start", "end"))
    return start, end + 1
