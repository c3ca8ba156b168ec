"""Labels are added together only with evidence, or with a note that there was none.

Each sign that a stratum's labels overlap comes with the labels that would not.
"""

import re
from collections.abc import Iterator
from itertools import chain, permutations

import numpy as np
import pandas as pd

from .._core.notes import Note, option
from . import aggregates, bands, labels, relations, sums, words
from .messages import Step, note, refusal
from .values import Counts, Options, Sign
from .words import COUNT, TOTAL, UNKNOWN, each, key

# Separate groups show these often enough by chance, so they warn where the others refuse.
_WEAK = ("sign-twins", "sign-about", "sign-most", "sign-follows", "sign-named", "sign-subtotal")
_ALL = (
    r"(?i)(all(?! saints| souls| hallows)|any|alle|alla|tout|tous|toutes|tod[ao]s|tutt[ei]"
    r"|kaikki|wszystkie|všechny|összes|все|A00-[YZ]\d\d)\b|.*gesamt"
)
_REMAINDER = r"(?i)other|ander|autre|otr[ao]|non|natur"
_LARGE = "country|nation|state|region|province|canton|bundesland"
_BASES = (
    r"(?i)regist(?:r|ered)|oc+urr|provis|prelim|\bfinal\b|(?:un)?(?:revised|weighted|adjusted)"
    r"|\breported|estimated|imputed|corrected|underlying|mention|date of (?:death|report)"
    r"|residence|(?:sterbe|melde)dat|original|tot_in|tot_resid|^(?:in|ex)cl|lieu de d\w+"
)
_BREAKDOWN = ".*(breakdown|stratif|dimension|groupby|variable).*"


def resolved(counts: Counts, options: Options) -> Step[pd.DataFrame]:
    raw, strata = counts.raw, sums.strata(counts.rows)
    rows = counts.rows.astype(dict.fromkeys(strata, "category"))  # which are quicker to group by
    for name in strata:
        given = rows
        if rows[name].nunique() > 1:
            rows = yield from aggregates.without_subsets(rows, name, options)
            rows = yield from aggregates.without_sums(rows, name, options)
        names = [label for label in rows[name].unique() if label != TOTAL]
        if len(names) < 2 or raw.disjoint or _has_total(rows, name):
            continue
        asked = options.asked(name)
        # The plain layout is how tables are stored, and what was stored must open whole.
        vouched = raw.ours or "*" in asked or {label.casefold() for label in names} <= asked
        if not vouched:
            rows = yield from aggregates.without_named_parts(rows, name, options)
            names = [label for label in rows[name].unique() if label != TOTAL]
        seen = [sign for sign in counts.signs.get(name, []) if set(sign.ways[0]) & set(names)]
        if not seen and (len(names) < 2 or _tile(names, name)):
            continue
        grid = _comparable(rows[rows[name] != TOTAL], name)
        found = chain(seen, _signs_in_labels(names, name), _signs_in_counts(grid, name))
        sizes, doubt = given[COUNT].groupby(given[name].to_numpy()).sum(), None
        for sign in found:
            if not vouched and sign.reason.code not in _WEAK:
                raise _refusal(sign, sizes, names, name)
            doubt = doubt or sign
        if doubt:
            way = _way(doubt.ways[0], names, name)
            yield note("possible-overlap", name=name, reason=doubt.reason, way=way)
        # A whole that was set aside is a check, if the rest make up nearly all of it and no more.
        elif not (sizes[names].sum() / sizes.drop(names)).between(0.99, 1).any():
            yield note("unchecked-labels", name=name, labels=names)
    return rows.astype(dict.fromkeys(strata, object))


def _comparable(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The labels' grid. A nation by age, beside regions of all ages, is compared by period."""
    if not relations.stands_apart(grid := relations.grid(rows, name)):
        return grid
    # Over the other strata, each label has the greater of their totals and their parts.
    keys = ["start", "end", name]
    totals = [(rows[other] == TOTAL).to_numpy() for other in sums.keys(rows, name)[2:]]
    ways = rows.groupby([*keys, *totals], observed=True)[COUNT].sum()
    return relations.grid(ways.groupby(keys, observed=True).max().reset_index(), name)


def _has_total(rows: pd.DataFrame, name: str) -> bool:
    """Whether there is a total to check nearly every sum against, which `totals` will do."""
    dated = rows[rows["start"].notna()]
    if not (total := dated[name] == TOTAL).any():
        return False
    groups = total.groupby([dated[each] for each in sums.keys(rows, name)], observed=True)
    return groups.any()[groups.size() > 1].mean() > 0.98


def _tile(names: list[str], name: str) -> bool:
    """Whether the labels are sexes, or age bands of which none overlaps another."""
    known = [label for label in names if label != UNKNOWN]
    sexes = [label if words.is_a(words.OTHER_SEX, label) else labels.sex(label) for label in known]
    if {"female", "male"} & set(sexes) and len(set(sexes)) == len(sexes):
        return all(sex in ("female", "male") or words.is_a(words.OTHER_SEX, sex) for sex in sexes)
    if len(bands.spans(known)) < len(known):
        return False
    apart = len(set(bands.shared(known).values())) == len(known)
    return name == "age" or (apart and not all(map(str.isdecimal, known)))  # `bands` sees to age


def _refusal(sign: Sign, sizes: pd.Series, names: list[str], name: str) -> Exception:
    """`sizes` still has the sums that were set aside. One that holds all the rest is a way out."""
    sizes = sizes.sort_values(ascending=False, kind="stable")
    shares = [f"{label!r} {share:.0%}" for label, share in (sizes / sizes.sum()).items()]
    kept, top = sizes.reindex(sign.ways[0]).sum(), sizes.index[0]
    offered = any(top in way for way in sign.ways if sizes.reindex(way).sum() == kept)
    whole = not offered and (abs(sizes[top] - kept) <= 0.03 * kept or top not in names)
    ways = [[top]] * bool(whole and sizes[top] >= 0.97 * kept) + sign.ways
    flags = _either([_way(way, list(sizes.index), name) for way in ways])
    other = option("where", name, "*")
    return refusal("overlap", name=name, reason=sign.reason, shares=shares, ways=flags, other=other)


def _way(kept: list[str], names: list[str], name: str) -> Note:
    dropped = [f"not {label}" for label in names if label not in kept]
    return option("where", name, *(dropped if 0 < len(dropped) < len(kept) - 3 else kept))


def _either(ways: list[Note]) -> Note:
    return ways[0] if len(ways) == 1 else note("either", one=ways[0], other=_either(ways[1:]))


def signs_in_cells(
    cells: pd.DataFrame, column: str, rows: pd.DataFrame, name: str
) -> Iterator[Sign]:
    """An empty label, or one that repeats another column's, may stand for the whole."""
    blanks = rows[name].to_numpy()[cells[column].isin(["", "-", ".", "NA", "N/A", "NULL"])]
    if len(blanks) and (blank := blanks[0]) in (counts := _comparable(rows, name)):
        others = counts.drop(columns=[blank, TOTAL], errors="ignore").max(axis=1)
        both = (others > 0) & (counts[blank] > 0)
        if both.any() and (counts[blank] >= others)[both].mean() >= 0.9:
            yield Sign(note("sign-blank"), [[blank]])
    own = {text for text in cells[column].unique() if re.search(r"[^\W\d]{2}", text)}
    own = {key(text) for text in own if labels.plain("", text) not in (TOTAL, UNKNOWN)}
    for other in cells.columns.drop(column) if len(own) > 1 else []:
        texts = cells[other].unique()[:5000]
        levels = [text for text in texts[:6] if words.part(text) == "region"]
        if len(levels) > 1 and (tops := [text for text in levels if words.is_a(_LARGE, text)]):
            wholes = list(rows[name][(cells[other] == tops[0]).to_numpy()].unique())
            if other not in (name, column) and len(wholes) < rows[name].nunique():
                yield Sign(note("sign-levels", column=other, labels=levels), [wholes])
        if 1 < len(texts) < len(own) and words.is_a(_BREAKDOWN, other):
            kinds = rows.groupby(cells[other].to_numpy())
            deaths, lists = kinds[COUNT].sum(), [list(its) for its in kinds[name].unique()]
            if deaths.min() > 0.8 * deaths.max() and sum(map(len, lists)) <= len(own) + len(lists):
                fullest = [lists[at] for at in np.argsort(-deaths.to_numpy(), kind="stable")]
                yield Sign(note("sign-breakdowns", column=other, labels=texts), fullest)
        if own.isdisjoint(key(text) for text in texts if not text.isdecimal()):
            continue
        same = each(cells[[column, other]], lambda a, b: key(a) == key(b) and key(a) in own)
        keys = [its.to_numpy() for its in (cells[other], same, rows[name])]
        means = rows[COUNT].groupby(keys, observed=True).mean()
        sizes = means.groupby(level=[0, 1], observed=True).sum().unstack()
        sizes = sizes.reindex(columns=[True, False])
        if len(sizes := sizes.dropna()) and (sizes[True] >= sizes[False]).mean() >= 0.9:
            wholes = list(rows[name][same.to_numpy()].unique())
            yield Sign(note("sign-repeated", labels=wholes, column=other), [wholes])


def _signs_in_labels(names: list[str], name: str) -> Iterator[Sign]:
    """Labels of several kinds, ranges inside ranges, or ways of counting the same deaths."""
    ages = [label for label in names if labels.age(label) and not label.isalnum()]
    sexes = [label for label in names if len(label) > 1 and labels.sex(label) in ("male", "female")]
    beside = f"{words.OTHER_SEX}|children"
    groups = [its for its in names if its != UNKNOWN and not words.is_a(beside, its)]
    for kind, some in (("ages", ages if name != "age" else []), ("sexes", sexes)):
        rest = [label for label in groups if label not in some and not label.isdecimal()]
        if len(some) > 1 and rest:
            yield Sign(note("sign-mixed", kind=kind, labels=rest), [some])
    spans = {}
    if len(ages) > 1 and name != "age":
        ours = labels.translation("age", pd.Series(ages))
        spans = {label: bands.spans([ours[label]])[ours[label]] for label in ages}
    ranges = {}
    for label in names[:300]:
        codes = re.findall(r"\b([A-Z]\d\d)(?:-([A-Z]\d\d))?\b(?!\.\d)", label)  # as in C00-C97
        if len(codes) == 1 and not re.search(r"(?i)other|rest|remain|exc", label):
            ranges[label] = codes[0][0], codes[0][1] or codes[0][0]
    for extents in (spans, ranges):
        pairs = permutations(extents, 2)
        inside = {part: whole for part, whole in pairs if _within(extents[part], extents[whole])}
        if inside:
            reason = note("sign-inside", part=min(inside), whole=inside[min(inside)])
            yield Sign(reason, [[label for label in names if label not in inside]])
    named = words.is_a(".*(basis|definition|datetype|counttype|release|edition|dataset)", name)
    bases = {tuple(re.findall(_BASES, label.lower())) for label in names} - {()}
    if len(names) < 7 and (named or len(bases) > 1):
        yield Sign(note("sign-bases"), [[label] for label in names])
    cleared = aggregates.named_parts(names, name, sure=True)  # by their counts
    for label, parts in aggregates.named_parts(names, name, sure=False).items():
        if label not in cleared:
            kept = [each for each in names if each not in parts]
            yield Sign(note("sign-named", label=label, parts=parts), [kept])


def _within(part: tuple, whole: tuple) -> bool:
    return part != whole and whole[0] <= part[0] and part[1] <= whole[1]


def _signs_in_counts(counts: pd.DataFrame, name: str) -> Iterator[Sign]:
    """Counts that are sums of others, if only roughly or for a while."""
    if counts.shape[1] < 2:
        return
    names = list(counts)
    if runs := relations.breakdowns(counts):
        yield Sign(note("sign-sum", left=runs[0], right=runs[1], when=""), sorted(runs, key=len))
    for left, right, always, since in relations.found(counts, stretches=True):
        when = "" if always else note("sign-since", day=f"{since:%Y-%m-%d}")
        code = "sign-sum" if len(left + right) > 2 else "sign-twins"
        reason = note(code, left=left, right=right, when=when)
        sides = sorted([left, right], key=lambda side: (counts[side].sum(axis=1) > 0).sum())
        yield Sign(reason, [[label for label in names if label not in side] for side in sides])
    for label, parts in (subtotals := relations.subtotals(counts)).items():
        kept = [each for each in names if each not in subtotals]
        yield Sign(note("sign-subtotal", label=label, parts=parts), [kept])
    nested = aggregates.nested(counts)
    inner = set(chain(*nested.values()))
    for label, parts in nested.items():
        kept = [each for each in names if each not in inner]
        yield Sign(note("sign-named", label=label, parts=parts), [kept])
    label, top, others = relations.largest(counts)
    if not len(top) or name == "age":
        return
    rest, ratio = [each for each in names if each != label], others.sum(axis=1) / top
    times = max(round(np.median(ratio)), 1)
    steady = relations.closeness(top * times, others.sum(axis=1)) < 0.2 and len(top) > 10
    steady = (steady or times == 1) and np.mean(np.abs(ratio - times) <= 0.03) >= 0.9
    steady &= not relations.by_chance(counts, top)
    suicides = re.search("(?i)firearm|hanging|poison", " ".join(names))
    if "method" in name and not suicides and abs(np.median(ratio) / len(rest) - 1) < 0.2:
        yield Sign(note("sign-bases"), [[each] for each in names])
    elif steady and len(names) > 2 * times:
        code = "sign-as-many" if len(names) > 4 else "sign-about"
        share = "about" if times == 1 else f"1/{times} of"
        yield Sign(note(code, label=label, times=share), [[label], rest])
    elif np.mean(ratio <= 1) >= 0.9 and not re.search(_REMAINDER, label):
        if re.match(_ALL, label) and not any(re.match(_ALL, each) for each in rest):
            yield Sign(note("sign-all", label=label), [[label], rest])
        elif re.search("caus|ursach|icd|diagnos", name):
            yield Sign(note("sign-most", label=label), [[label]])
    if relations.follows(top, others.sum(axis=1)):
        yield Sign(note("sign-follows", label=label), [[label]])
