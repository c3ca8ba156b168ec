"""Leave one set of age bands, which neither overlap nor change."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from .._core.ages import band, bounds
from .._core.notes import option
from . import dates, sums
from .messages import Step, note, refusal
from .respelling import is_yearless
from .values import Options
from .words import COUNT, MOST, TOTAL, UNKNOWN

Span = tuple[int, float]


def spans(labels: Iterable[str]) -> dict[str, Span]:
    return {label: span for label in labels if (span := bounds(label))}


def shared(labels: Iterable[str]) -> dict[str, str]:
    """For each band, youngest first, the narrowest that holds it and cuts through no other."""
    known = spans(labels)
    merged: list[Span] = []
    for low, high in sorted(known.values()):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return {
        label: band(first, last)
        for first, last in merged
        for label, (low, _) in known.items()
        if first <= low <= last
    }


def harmonised(rows: pd.DataFrame, options: Options) -> Step[pd.DataFrame]:
    if "age" not in rows:
        return rows
    unwanted, ages = options.without("age"), rows["age"].unique()
    if unwanted:
        total = rows["age"] == TOTAL
        keys = [rows[name] for name in sums.keys(rows, "age")]
        if total.groupby(keys, observed=True).any().all():
            return rows[total | rows["start"].isna()]
    spoilt = [age for age in ages if unwanted and (dates.kind(age) or is_yearless(age))]
    _check_other_labels([age for age in ages if age not in spoilt])
    if all(label == wide for label, wide in shared(ages).items()):
        return rows
    group = rows.groupby(sums.keys(rows, "age"), dropna=False, observed=True).ngroup().to_numpy()
    used = ~_unused(rows, group)
    rows, group = rows[used], group[used]
    codes, labels = pd.factorize(rows["age"])
    present = np.zeros((group.max() + 1, len(labels)), dtype=bool)
    present[group, codes] = True
    sets, which = np.unique(present, axis=0, return_inverse=True)
    spare = np.array([labels.isin(_spare(spans(labels[each]), unwanted)) for each in sets])
    twice = spare[which.ravel()[group], codes]
    if twice.any():
        aside = rows[twice]
        yield note("ages-twice", ages=aside["age"].unique(), amount=options.amount(aside))
    rows = rows[~twice]
    if unwanted and (touching := _touching(spans(rows["age"].unique()))):
        yield note("bands-touch", one=touching[0], other=touching[1])
    wider = shared(rows["age"].unique())
    if not unwanted and any(label != wide for label, wide in wider.items()):
        yield note("ages-change", ages=dict.fromkeys(wider.values()))
    return merged(rows, wider, whole=bool(options.absent))


def _unused(rows: pd.DataFrame, group: np.ndarray) -> np.ndarray:
    """Bands that hold nothing, inside one that has deaths, only fill their places in a grid."""
    known, unused = spans(rows["age"].unique()), np.zeros(len(rows), dtype=bool)
    for label, (low, high) in known.items():
        inner = [n for n, its in known.items() if n != label and low <= its[0] <= its[1] <= high]
        if not inner:
            continue
        inside = rows["age"].isin(inner).to_numpy()
        whole = np.bincount(group, rows[COUNT].where(rows["age"] == label, 0))
        parts = rows[inside & (whole > 0)[group]].groupby("age", observed=True)[COUNT].sum()
        if parts.max() > 1.1 * rows[MOST][rows["age"] == label].sum() + 5:
            raise refusal("band-too-small", band=label, part=parts.idxmax())
        held = np.bincount(group, inside & (rows[MOST] > 0))
        unused |= inside & ((held == 0) & (whole > 0))[group]
    return unused


def _check_other_labels(labels: Sequence[str]) -> None:
    """Beside bands that hold every age, a label such as "of which 85+" must count some again."""
    known = spans(labels)
    others = [label for label in labels if label not in (*known, TOTAL, UNKNOWN)]
    if others and _reach(known.values(), 0) == math.inf:
        bands = option("where", "age", *(f"not {label}" for label in others))
        raise refusal("not-a-band", labels=others, way=bands)


def _reach(bands: Iterable[Span], low: float) -> float:
    """The first age, from `low` on, that none of the bands holds."""
    for first, last in sorted(bands):
        low = max(low, last + 1) if first <= low else low
    return low


def merged(rows: pd.DataFrame, wider: dict[str, str], whole: bool = False) -> pd.DataFrame:
    """Add bands into wider ones. One that lacks some ages has no upper bound, unless `whole`."""
    if all(label == wide for label, wide in wider.items()):
        return rows
    # Only the ages that have a row somewhere are expected, which the oldest may not.
    width = {label: len(years([span])) for label, span in spans(wider).items()}
    given = spans(rows["age"].unique())
    expected = {
        wide: len(years(span for label, span in given.items() if wider[label] == wide))
        for wide in wider.values()
    }
    new = rows.assign(age=rows["age"].map(wider).fillna(rows["age"]))
    group = new.groupby(sums.keys(new), dropna=False, observed=True).ngroup()
    covered = rows["age"].map(width).groupby(group).transform("sum")
    short = (covered < new["age"].map(expected)) & rows["start"].notna()
    new[MOST] = new[MOST] if whole else new[MOST].mask(short, math.inf)
    return sums.added(new, sums.keys(new))


def _touching(known: dict[str, Span]) -> tuple[str, str] | None:
    """Two bands that share one year, as a misprint makes them: 40-45 and 45-49."""
    for one, other in pairwise(sorted(known, key=known.__getitem__)):
        low, high = known[one]
        if low < high and high == known[other][0]:
            return one, other
    return None


def _spare(known: dict[str, Span], unwanted: bool) -> list[str]:
    """Of bands given side by side, those to drop: one that others fill, or else those inside it."""
    kept = dict(known)
    for label, (low, high) in sorted(known.items(), key=lambda item: (item[1][0], -item[1][1])):
        inside = {name: its for name, its in kept.items() if low <= its[0] and its[1] <= high}
        inside.pop(label, None)
        if label not in kept or not inside:
            continue
        for name in [label] if _reach(inside.values(), low) >= high + 1 else inside:
            del kept[name]
    for one, other in pairwise(sorted(kept, key=kept.__getitem__)):
        end, start = kept[one][1], kept[other][0]
        if start < end:
            needless = years(known[n] for n in known if n != one) == years(known.values())
            way = option("where", "age", f"not {one if needless else other}")
            raise refusal("bands-overlap", one=one, other=other, way=way)
        if start == end and not unwanted:
            way = option("columns", "age", None)
            raise refusal("bands-misprinted", one=one, other=other, way=way)
    return [label for label in known if label not in kept]


def years(held: Iterable[Span]) -> set[int]:
    """The single ages in some bands. An open band ends at 200 here."""
    return {age for low, high in held for age in range(low, int(min(high, 200)) + 1)}
