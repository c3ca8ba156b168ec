"""The last steps: gaps, unknowns and completeness, and a review of the finished table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._core import calendar, coverage, sanity
from .._core.checks import checked
from .._core.columns import strata
from .._core.notes import option
from .._core.ranges import Range
from . import bands, covariates, population, sums
from .messages import Step, bad_option, note, refusal
from .values import Counts, Options, Shares
from .words import COUNT, MOST, STRATA, UNKNOWN, VALUES


def finished(counts: Counts, completeness: Shares, options: Options) -> Step[pd.DataFrame]:
    if not counts.rows["start"].count():
        raise refusal("no-dates")
    rows, years = yield from _undated(counts.rows)
    rows = _unknowns((yield from _without_gaps(rows, options)))
    if "population" in rows:
        rows = yield from _with_population((yield from _with_oldest_merged(rows)))
    rows = _with_completeness(rows, completeness)
    hidden = rows[MOST] != rows[COUNT]
    if hidden.any():
        least, most = rows.loc[hidden, [COUNT, MOST]].sum()
        yield note("suppressed-counts", cells=hidden.sum(), least=least, most=most)
    rows[MOST] = rows[MOST].where(hidden)
    if (rows[COUNT] % 1 == 0).all() and rows[COUNT].max() < 2**53:
        rows[COUNT] = rows[COUNT].astype("int64")
    names = sorted(sums.strata(rows), key=lambda name: (*STRATA, name).index(name))
    rows = rows.rename(columns={COUNT: "deaths", MOST: "deaths_max"})
    rows = rows if hidden.any() else rows.drop(columns="deaths_max")
    values = ["deaths", "deaths_max", *VALUES[2:]]
    rows = rows[["start", "end", *names, *(name for name in values if name in rows)]]
    # The checks sort and group by the labels often, which is quicker with categories than text.
    rows = rows.astype(dict.fromkeys(names, "str")).astype(dict.fromkeys(names, "category"))
    table = checked(rows)
    yield from _review(table, options)
    table = table.astype({name: "str" for name in names if name != "age"})
    table = covariates.joined(table, counts.measured) if counts.measured else table
    if years:
        table.attrs["undated"] = years
    return table


def _undated(rows: pd.DataFrame) -> Step[tuple[pd.DataFrame, dict[str, float]]]:
    """One row for each stratum's undated deaths, and their number in each year that is known."""
    undated = rows[rows["start"].isna() & (rows[MOST] > 0)]
    rows = rows[rows["start"].notna()]
    if undated.empty:
        return rows, {}
    counts = undated.groupby(undated["end"].dt.year, observed=True)[COUNT].sum()[::-1]
    years = {f"{year:.0f}": float(count) for year, count in counts.items()}
    detail = [note("in-year", deaths=count, year=year) for year, count in years.items()]
    when = note("in-years", years=detail) if detail else ""
    yield note("undated-rows", deaths=undated[COUNT].sum(), years=when)
    undated = sums.added(undated.assign(end=undated["start"]), sums.keys(rows))
    return pd.concat([rows, undated], ignore_index=True), years


def _without_gaps(rows: pd.DataFrame, options: Options) -> Step[pd.DataFrame]:
    partial = np.isinf(rows[MOST])
    gaps = rows[partial]
    if partial[rows["start"].notna()].all():
        raise refusal("all-partial", first=sums.first(gaps), way=option("absent", "zero"))
    if len(gaps):
        yield note("partial-sums", amount=options.amount(gaps), first=sums.first(gaps))
    return rows[~partial].reset_index(drop=True)


def _unknowns(rows: pd.DataFrame) -> pd.DataFrame:
    """A stratum of unknowns is dropped if it is empty, and is 0 wherever it has no row."""
    names = sums.strata(rows)
    for name in names:
        if not (unknown := sums.unknown(rows, name)).any():
            continue
        most = rows[unknown].groupby(names, observed=True)[MOST].transform("sum")
        empty = most.reindex(rows.index) == 0
        rows, unknown = rows[~empty], unknown[~empty]
        cells = rows.loc[rows["start"].notna(), sums.keys(rows, name)]
        rows = sums.filled(rows, sums.crossed(cells, rows.loc[unknown, names]))
    return rows


def _with_oldest_merged(rows: pd.DataFrame) -> Step[pd.DataFrame]:
    """In a small country there are years in which nobody is 105."""
    spans = bands.spans(rows["age"].unique()) if "age" in rows else {}
    empty = bands.spans(rows["age"][rows["population"] == 0].unique()) if spans else {}
    youngest = min((low for low, _ in empty.values()), default=0)
    edge = max((low for low, _ in spans.values() if low < youngest), default=0)
    if edge < 80:
        return rows
    yield note("oldest-merged", age=str(edge))
    return bands.merged(rows, {n: n if low < edge else f"{edge}+" for n, (low, _) in spans.items()})


def _with_population(rows: pd.DataFrame) -> Step[pd.DataFrame]:
    """A column of population with holes in it is dropped, and the deaths are read without it."""
    known = (rows[sums.strata(rows)] != UNKNOWN).all(axis=1)
    dated = rows["start"].notna()
    if (lacking := dated & known & rows["population"].isna()).any():
        first = sums.first(rows[lacking])
        yield note("population-unused", lacking=lacking.sum(), rows=len(rows), first=first)
        return rows.drop(columns="population")
    uncounted = dated & ~known & ~(rows["population"] > 0)
    return (yield from population.without_unknown(rows)) if uncounted.any() else rows


def _with_completeness(rows: pd.DataFrame, shares: Shares) -> pd.DataFrame:
    if not isinstance(shares, Mapping):
        raise bad_option("completeness", 'a mapping such as {"2020-W52": 0.5}', shares)
    rows = rows.reset_index(drop=True)
    if shares and "completeness" not in rows:
        rows["completeness"] = np.where(rows["start"].notna(), 1.0, np.nan)
    done = np.zeros(len(rows), dtype=bool)
    for text, share in shares.items():
        inside = Range.parse(text).holds(calendar.middle(rows))
        ends = list(share) if isinstance(share, list | tuple) else [share] * 2
        numbers = len(ends) == 2 and all(isinstance(end, int | float | np.number) for end in ends)
        if not (numbers and 0 < ends[0] <= ends[1] <= 1):
            raise refusal("bad-share", range=text, share=share)
        if not inside.any() or (inside & done).any():
            fault = "overlaps another" if inside.any() else "holds the middle day of no row"
            raise refusal("bad-range", range=text, fault=fault)
        rows.loc[inside, "completeness"] = float(np.mean(ends))
        if ends[0] < ends[1] or "completeness_margin" in rows:
            margin = rows.get("completeness_margin", 0 * rows["completeness"])
            rows["completeness_margin"] = margin.mask(inside, (ends[1] - ends[0]) / 2)
        done |= inside
    return rows


def _review(table: pd.DataFrame, options: Options) -> Step[None]:
    """Say what the table holds, and what in it looks wrong. Nothing is changed."""
    names = strata(table)
    dated = table[table["start"].notna()]
    unit, deaths = calendar.frequency(dated), float(table["deaths"].sum())
    first, last = f"{dated['start'].min():%Y-%m-%d}", f"{dated['end'].max():%Y-%m-%d}"
    yield note("table", deaths=deaths, by=[unit, *names], first=first, last=last)
    totals = dated.groupby(["start", "end"], as_index=False)["deaths"].agg(["sum", "size"])
    holes = sums.holes(totals)
    if len(holes):
        yield note("missing-periods", gaps=coverage.runs(holes))
    if unit == "month" and len(totals) > 3 and (totals["start"].dt.month % 3).nunique() == 1:
        yield note("every-third-month")
    if uneven := int((totals["size"].max() - totals["size"]).sum()):
        yield note("missing-rows", rows=uneven)
    if (len(holes) or uneven) and 0 < dated["deaths"].min() <= 2 and not options.absent:
        yield note("never-zero")
    if len(totals) > 8 and not uneven:
        yield from _note_partial_start(totals, unit)
        yield from _note_strays(totals)
    if not options.cumulative and (running := sanity.running_totals(table)):
        yield running
    if "population" in dated:
        person_years = (dated["population"] * calendar.days(dated)).sum() / 365.25
        if deaths > person_years and (len(totals) > 8 or deaths >= 100):
            yield note("population-too-small")
    if tail := coverage.incomplete_tail(table):
        yield note("incomplete-end", tail=tail)


def _note_partial_start(totals: pd.DataFrame, unit: str) -> Step[None]:
    days = calendar.days(totals)
    usual = np.median((totals["sum"] / days).iloc[1:5]) * days.iloc[0]
    if totals["sum"].iloc[0] < min(0.75 * usual, usual - 4 * np.sqrt(usual)):
        first = Range(totals["start"].iloc[0], totals["end"].iloc[0])
        yield note("partial-start", unit=unit, first=first)


def _note_strays(totals: pd.DataFrame) -> Step[None]:
    """A missing count is often typed as 0 or 9999, and a slip of the finger adds a digit."""
    counts = totals["sum"].where(totals["sum"] > 0)
    beside = pd.concat([counts.ffill().shift(), counts.bfill().shift(-1)], axis=1)
    empty = counts.isna() & (beside.min(axis=1, skipna=False) >= 50)
    huge = counts > 7 * beside.max(axis=1) + 100
    if (stray := empty | huge).any():
        yield note("stray-counts", periods=coverage.runs(totals[stray]))
