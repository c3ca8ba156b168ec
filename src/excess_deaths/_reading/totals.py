"""Count each death once where totals stand beside their parts, and check one against the other."""

import re

import numpy as np
import pandas as pd

from .._core import calendar
from .._core.columns import describe
from .._core.notes import Note, option
from . import sums
from .messages import Step, note, refusal
from .values import Options
from .words import COUNT, MOST, TOTAL, UNKNOWN

PARTS, MOST_PARTS = f"{COUNT}_parts", f"{MOST}_parts"
ROUNDING = 0.5  # fractional counts seldom add up exactly
_NO_PEOPLE = (
    "caus|icd|diagnos|ursach|manner|place_of_death"  # these divide the dead, not the living
)


def resolved(rows: pd.DataFrame, margins: pd.DataFrame, options: Options) -> Step[pd.DataFrame]:
    """Rows with no total among them. `margins` are totals over time, which are only checked."""
    # Sex comes first, so that a file by either age or sex keeps its ages.
    for name in sorted(sums.strata(rows), key=lambda name: (name != "sex", name != "age")):
        if (rows[name] == TOTAL).all():
            rows = rows.drop(columns=name)
            continue
        if name != "sex" and _repeats_population(rows, name):
            if options.without(name) and re.search(_NO_PEOPLE, name):
                parts = rows[~rows[name].isin([TOTAL, UNKNOWN])]
                again = rows.index.isin(parts.index[parts.duplicated(sums.keys(rows, name))])
                rows = rows.assign(population=rows["population"].mask(again, 0))
            else:
                yield note("population-repeated", name=name)
        if options.without(name):
            yield note("added-up", name=name)
            rows = _collapsed(rows, name)
        elif (rows[name] == TOTAL).any():
            rows, grand = yield from _resolve(rows, name, options)
            margins = pd.concat([margins, grand], ignore_index=True)
    margins = margins.reset_index(drop=True)
    gone = margins[[name for name in sums.strata(margins) if name not in rows]]
    margins = margins[((gone == TOTAL) | gone.isna()).all(axis=1)].drop(columns=gone.columns)
    if len(margins) and len(rows):
        both = margins.join(_matching(margins, rows).add_suffix("_parts"))
        yield from _report(both[_over(both) + _under(both) > 0], sums.strata(rows))
    return rows


def _repeats_population(rows: pd.DataFrame, name: str) -> bool:
    """Whether all of a stratum's labels have the same population, which may be everyone's."""
    if "population" not in rows:
        return False
    parts = rows[~rows[name].isin([TOTAL, UNKNOWN]) & (rows["population"] > 0)]
    sizes = parts.groupby(sums.keys(rows, name), observed=True)["population"]
    return sizes.size().max() > 1 and sizes.nunique().max() == 1


def _collapsed(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Drop a stratum: take its total where there is one, and elsewhere the sum of its parts."""
    total = rows[name] == TOTAL
    both = pd.concat([rows[total].drop(columns=name), sums.added_over(rows[~total], name)])
    return both.drop_duplicates(sums.keys(both)).reset_index(drop=True)


def _resolve(
    rows: pd.DataFrame, name: str, options: Options
) -> Step[tuple[pd.DataFrame, pd.DataFrame]]:
    """The rows with either the totals over a stratum or their parts, and the grand totals."""
    by = sums.keys(rows, name)
    totals, parts = rows[rows[name] == TOTAL], rows[rows[name] != TOTAL]
    both = totals.merge(sums.added_over(parts, name), "left", on=by, suffixes=("", "_parts"))
    # A grand total has no parts of its own unless the other totals are there too.
    grand = both[PARTS].isna() & (both[by[2:]] == TOTAL).any(axis=1)
    grand[grand] = _matching(both.loc[grand, rows.columns], parts)[COUNT].notna().to_numpy()
    margins, both = both.loc[grand, rows.columns], both[~grand]
    whole = both["start"].notna() & (both[by[2:]] != UNKNOWN).all(axis=1)
    partial = whole & ~np.isfinite(both[MOST_PARTS])
    both = both.fillna({PARTS: 0})
    both[MOST_PARTS] = both[MOST_PARTS].where(np.isfinite(both[MOST_PARTS]), both[PARTS])
    over, under = _over(both), _under(both)
    if (lacking := partial & (under > 0)).any():
        first = describe(both[lacking].iloc[0], by[2:])
        yield note("only-totals", name=name, lacking=lacking.sum(), rows=len(both), first=first)
        return _collapsed(rows, name), margins[:0]
    if over.sum() > 0.02 * both[COUNT].sum():
        example, way = _example(both[over > 0], by[2:]), option("where", name, TOTAL)
        if totals[COUNT].mean() < parts.groupby(name, observed=True)[COUNT].mean().max() / 2:
            way = option("where", name, f"not {TOTAL}")
            raise refusal("small-total", name=name, example=example, way=way)
        raise refusal("parts-exceed", name=name, example=example, way=way)
    yield note("totals", name=name, amount=options.amount(totals))
    proven = whole & (both[MOST] - both[PARTS] <= ROUNDING)
    parts = yield from _with_zeros(parts, both.loc[proven & partial, by], name)
    if over.sum() > under.sum() / 4:  # differences both ways come of rounding or revision
        yield from _report(both[over + under > 0], by[2:])
        return parts, margins
    yield from _report(both[over > 0], by[2:])
    if not under.any():
        return parts, margins
    rest = both[list(rows.columns)].assign(**{name: UNKNOWN, COUNT: under, MOST: under})
    rest = rest[under > 0].drop(columns="population", errors="ignore")
    grave = under.sum() > 0.02 * both[COUNT].sum()
    example, amount = _example(both[under > 0], by[2:]), options.amount(rest)
    yield note("totals-exceed", grave, name=name, example=example, amount=amount)
    return sums.added(pd.concat([parts, rest], ignore_index=True), sums.keys(parts)), margins


def _with_zeros(parts: pd.DataFrame, proven: pd.DataFrame, name: str) -> Step[pd.DataFrame]:
    """Where the parts that are given make up the total, those that are left out are zero."""
    if proven.empty:
        return parts
    settled = parts.merge(proven.assign(_proven=True), "left")["_proven"].notna().to_numpy()
    parts = parts.assign(**{MOST: parts[MOST].mask(settled, parts[COUNT])})
    labels = parts.loc[parts[name] != UNKNOWN, sums.strata(parts)]
    whole = sums.filled(parts, sums.crossed(proven, labels))
    if len(whole) > len(parts):
        yield note("absent-zeros", name=name, rows=len(whole) - len(parts))
    return whole


def _over(both: pd.DataFrame) -> pd.Series:
    excess = both[PARTS] - both[MOST]
    return excess.where(excess > ROUNDING, 0)


def _under(both: pd.DataFrame) -> pd.Series:
    shortfall = both[COUNT] - both[MOST_PARTS]
    return shortfall.where(shortfall > ROUNDING, 0)


def _matching(margins: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """For each margin, the sum of the rows that it stands for."""

    def labels(table: pd.DataFrame) -> pd.DataFrame:
        year = calendar.middle(table).fillna(table["end"]).dt.year.astype(float)
        named = table[sums.strata(rows)]
        return named.mask(named == TOTAL).assign(start=table["start"], _year=year, _all=0)

    result = pd.DataFrame(np.nan, margins.index, [COUNT, MOST])
    if margins.empty:
        return result
    wanted, have = labels(margins), labels(rows).join(rows[[COUNT, MOST]])
    for _, same in wanted.groupby([wanted[name].isna() for name in wanted], observed=True):
        by = list(same.dropna(axis=1))
        summed = have.groupby(by, as_index=False, observed=True)[[COUNT, MOST]].sum()
        result.loc[same.index] = same[by].merge(summed, "left")[[COUNT, MOST]].to_numpy()
    return result


def _example(both: pd.DataFrame, names: list[str]) -> Note:
    row = both.iloc[(both[COUNT] - both[PARTS]).abs().argmax()]
    when = describe(row, names)
    if pd.isna(row["start"]):
        when = when.replace("no date", "all dates" if pd.isna(row["end"]) else f"{row['end']:%Y}")
    return note("example", when=when, total=row[COUNT], parts=row[PARTS])


def _report(wrong: pd.DataFrame, names: list[str]) -> Step[None]:
    if len(wrong):
        grave = ((wrong[COUNT] - wrong[PARTS]).abs() > 0.02 * wrong[COUNT] + 20).any()
        example = _example(wrong, names)
        yield note("totals-contradict", grave or len(wrong) < 3, rows=len(wrong), example=example)
