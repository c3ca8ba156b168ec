"""Find the labels whose counts are sums of others', more closely than chance allows.

Were a label one more group of people, it would differ from any such sum by about √(both counts).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from . import sums
from .words import COUNT

SURPRISE = 14  # matches must be as unlikely as exp(-14), one in a million


class Relation(NamedTuple):
    """The labels on the `left` add up to those on the `right`: `always`, or for a time `since`."""

    left: list[str]
    right: list[str]
    always: bool
    since: pd.Timestamp


def grid(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """A column for each label, in the file's order. Each period of each other group is a row."""
    rows = rows[rows["start"].notna()]
    codes, labels = pd.factorize(rows[name])
    group = rows.groupby(sums.keys(rows, name), observed=True).ngroup().to_numpy()
    if rows.empty or len(labels) * (group.max() + 1) > 4 * sums.MOST_ROWS:
        return pd.DataFrame()
    counts = np.zeros((group.max() + 1, len(labels)))
    counts[group, codes] = rows[COUNT]
    starts = rows["start"].groupby(group).first()
    return pd.DataFrame(counts, starts, list(labels)).loc[:, counts.any(axis=0)]


def stands_apart(counts: pd.DataFrame) -> bool:
    """Whether the label with most deaths shares no row with another, so none can be compared."""
    if counts.shape[1] < 2:
        return False
    given = counts.to_numpy() > 0
    return given[given[:, counts.to_numpy().sum(axis=0).argmax()]].sum(axis=1).max() == 1


def closeness(one: np.ndarray, other: np.ndarray) -> float:
    """The mean gap in Poisson SDs: 0.8 for separate groups of the same size, 0 for a sum."""
    return float(np.mean(np.abs(one - other) / np.sqrt(np.maximum(one + other, 1))))


def by_chance(counts: pd.DataFrame, top: np.ndarray) -> bool:
    """Whether the periods that `largest` compares hold few deaths, and leave out others."""
    return bool(top.sum() < 20 and counts.to_numpy().sum() > 2.1 * top.sum())


def follows(whole: np.ndarray, parts: np.ndarray) -> bool:
    """A whole with deaths that its parts hide or lack still shares their ups and downs."""
    share = np.median(parts / whole)
    above = len(whole) > 10 and whole.mean() >= 10 and (parts <= whole).all() and share > 0.6
    noisy = above and closeness(whole[1:], whole[:-1]) > 0.5 and np.ptp(parts / whole) > 0.02
    return bool(noisy and closeness(whole * share, parts) < 0.35)


def found(counts: pd.DataFrame, stretches: bool) -> Iterator[Relation]:
    """Over the whole of the time, and then within shorter `stretches` of it."""
    yield from _among_neighbours(counts)
    if not 1 < counts.shape[1] <= 500:
        return
    values, (periods, labels) = counts.to_numpy(), counts.shape
    samples = [slice(0, None, max(periods // 2000, 1))]
    size = max(labels + 6, periods // 200)
    if stretches and size < periods:
        tries = int(np.clip(2e7 / size / labels**2, 8, 200))
        firsts = np.unique(np.linspace(0, periods - size, tries).astype(int))
        samples += [slice(first, first + size) for first in firsts]
    for sample in samples:
        for left, right, always in _by_regression(values[sample], values):
            names = list(counts.columns[left]), list(counts.columns[right])
            yield Relation(*names, always, counts.index[sample.start])


def _by_regression(sample: np.ndarray, whole: np.ndarray) -> Iterator[tuple[list, list, bool]]:
    """The columns on each side of a sum in the `sample`, and whether it holds in the `whole`.

    Each label is regressed on the smaller ones. A sum has weights of 1, and leaves nothing.
    """
    sample = np.array(list({row.tobytes(): row for row in sample}.values()))  # each row once
    order = np.argsort(sample.sum(axis=0), kind="stable")
    order = order[np.count_nonzero(sample, axis=0)[order] > 0]
    values, free = sample[:, order], np.ones(len(order), dtype=bool)
    if len(values) < 5:
        return
    left_over, sizes = np.zeros(len(order)), values.sum(axis=0)
    triangle = np.asarray(np.linalg.qr(values, mode="r"))
    left_over[: len(values)] = np.abs(np.diag(triangle))
    for column in np.flatnonzero(left_over < 0.4 * np.sqrt(sizes))[:100]:
        smaller = np.flatnonzero(free[:column])
        if not len(smaller) or sizes[column] < 50:
            continue
        if len(smaller) == column and left_over[:column].min() > 1e-6:  # the same, but quicker
            weights = np.linalg.solve(triangle[:column, :column], triangle[:column, column]).round()
        else:
            weights = np.linalg.lstsq(values[:, smaller], values[:, column])[0].round()
        left, right = [column, *smaller[weights == -1]], list(smaller[weights == 1])
        one, other = values[:, left].sum(axis=1), values[:, right].sum(axis=1)
        some = one + other > 0  # where neither side has a death, their agreement shows nothing
        enough = some.sum() >= 10 and len(values) >= len(smaller) + 5
        near = enough and closeness(one[some], other[some]) <= 0.12
        if not right or not (near or np.allclose(one, other)):
            continue
        # Series that are multiples of one another, as made-up ones often are, prove nothing.
        needed = min(len(right), 2) if len(left) == 1 else len(left + right) - 1
        if np.linalg.matrix_rank(values[:, left + right]) >= needed:
            ours, theirs = (whole[:, order[side]].sum(axis=1) for side in (left, right))
            always = np.allclose(ours, theirs)
            if always or near or _surprise(one, other) >= SURPRISE:
                free[column] = False
                yield list(order[left]), list(order[right]), always


def _among_neighbours(counts: pd.DataFrame) -> Iterator[Relation]:
    """A subtotal usually stands just before its parts or just after, which few periods can show."""
    sample = counts.iloc[:: max(len(counts) // 400, 1)]
    values, starts = sample.to_numpy(), sample.index
    totals = values.cumsum(axis=1)
    for column in range(values.shape[1]) if values.shape[1] <= 5000 else []:
        own = values[:, [column]]
        after = totals[:, column + 2 : column + 300] - totals[:, [column]]
        before = np.cumsum(values[:, :column][:, :-300:-1], axis=1)[:, 1:]
        for step, others in ((1, after), (-1, before)):
            equal = (np.abs(others - own) < 0.5) & (own > 0)
            for more in np.flatnonzero(equal.sum(axis=0) > 1)[:20]:
                parts = column + step * np.arange(1, more + 3)
                telling = _surprise(own[:, 0], others[:, more]) >= SURPRISE + np.log(equal.size) / 2
                if telling and np.linalg.matrix_rank(values[equal[:, more]][:, parts]) > 1:
                    label, right = counts.columns[column], list(counts.columns[parts])
                    always = np.allclose(counts[label], counts[right].sum(axis=1))
                    yield Relation([label], right, always, starts[equal[:, more].argmax()])


def subtotals(counts: pd.DataFrame) -> dict[str, list[str]]:
    """Labels that are the sum of their neighbours, where periods are too few to prove it."""
    found, least = {}, max(4, 2 * np.log(counts.shape[1]))  # many labels give chance many tries
    for step in (1, -1) if len(counts) < 5 and counts.shape[1] <= 5000 else ():
        names, values = counts.columns[::step], counts.to_numpy().T[::step]
        for at, own in enumerate(values):
            running = values[at + 1 : at + 300].cumsum(axis=0)[1:]
            equal = (np.abs(running - own) < 0.5).all(axis=1)
            if equal.any() and _surprise(own, own) >= least:
                found[names[at]] = list(names[at + 1 : at + 3 + equal.argmax()])
    return found


def breakdowns(counts: pd.DataFrame) -> list[list[str]]:
    """Runs of labels that each add up to the same, which two periods are enough to show."""
    totals = counts.to_numpy().cumsum(axis=1)
    for runs in range(min(counts.shape[1] - 1, 6), 1, -1):
        whole = totals[:, -1] / runs
        ends = [np.isclose(totals.T, whole * n, 0, 0.1).all(axis=1) for n in range(1, runs)]
        if all(map(np.any, ends)) and _surprise(whole, whole) >= SURPRISE / 2:
            parts = np.split(counts.columns.to_numpy(), [end.argmax() + 1 for end in ends])
            return list(map(list, parts)) if np.linalg.matrix_rank(totals[:500]) > 1 else []
    return []


def _surprise(one: np.ndarray, other: np.ndarray) -> float:
    """Minus the log of the chance of the most telling unbroken run of exact matches."""
    equal = np.abs(one - other) < 0.5
    fresh = equal & (one > 0) & (np.diff(one, prepend=-1) != 0)
    return float(np.bincount(np.cumsum(~equal), fresh * np.log(4 * np.pi * one + 1) / 2).max())


def largest(counts: pd.DataFrame) -> tuple[str, np.ndarray, np.ndarray]:
    """The label with most deaths, its counts and the others', where both have some."""
    label = (counts.sum() / (counts > 0).sum()).idxmax()
    top, others = counts[label].to_numpy(), counts.drop(columns=label).to_numpy()
    given = (top > 0) & others.any(axis=1)
    return label, top[given], others[given]
