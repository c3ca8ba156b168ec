"""Set aside the labels that others are known to count too: EU27, "of which", a nation's row."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._core.ages import bounds
from .._core.notes import option
from . import relations
from .messages import Step, note, refusal
from .values import Options
from .words import COUNT, TOTAL, UNKNOWN, key

_BLOCS = (
    r"(eu|ea|eea)\d\d.*|eu|efta|oecd|world|europeanunion.*|euroarea.*|europeanfreetrade.*"
    r"|.*(income|developed|developing)(countries|regions|states).*|detot|fx"
)
_CONTINENTS = r"(africa|americas?|asia|europe|oceania|latinamerica.*|northernamerica)(un)?"
_SUBSET = r"\W*(of wh(ich|om)|o/w|including|incl|thereof|darunter|dont|di cui|waarvan|varav)\b"
_INSIDE = r".+, (.+)|(.+?)(?: ?[>:|] ?| - ).+|([A-Z]{2}-\w+)-\w+|(\d\d)\d{3}"
# Among other things than places, these name a group of its own as often: White/Black.
_INSIDE_A_PLACE = r"|.+ \((.+)\)|(.+?) ?/ ?.+"
_PLACES = "region|place$|area|town|ort$|gebiet|commune|territor"
_PEOPLES = "race|ethnic"  # among whom "White, Hispanic" may be no part of "Hispanic"
_NATIONS = {
    "unitedstates|usa?": "alabama|california|florida|newyork|texas|tx|ny",
    "unitedkingdom|uk|greatbritain": "england|wales|scotland|englandandwales",
    "englandandwales": "england",
}


def without_subsets(rows: pd.DataFrame, name: str, options: Options) -> Step[pd.DataFrame]:
    """A row headed "of which" is already in another, unless that other is the total."""
    labels = [label for label in rows[name].unique() if label != TOTAL]
    inside = [label for label in labels if re.match(_SUBSET, label, re.I)]
    ways = any(re.match("(?i)excl", label) for label in labels)  # of counting the same deaths
    if len(inside) in (0, len(labels)) or ways or name == "age":  # `bands` checks the ages
        return rows
    aside = rows[name].isin(inside)
    yield note("subsets", name=name, labels=inside, amount=options.amount(rows[aside]))
    return rows[~aside]


def without_sums(rows: pd.DataFrame, name: str, options: Options) -> Step[pd.DataFrame]:
    """Set aside the sums of some labels, and call the sum of them all "total"."""
    labels = [label for label in rows[name].unique() if label != TOTAL]
    found = _by_name(labels, "*" in options.asked(name)) if name not in ("age", "sex") else {}
    if len(labels) < 3 and not found:  # a sum needs two parts
        return rows
    counts = relations.grid(rows[~rows[name].isin([TOTAL, *found])], name)
    empty = set(labels) - set(counts)
    for left, right, always, _ in relations.found(counts, stretches=False):
        if always and len(left) == 1 and len(right) > 1:
            found[left[0]] = max(found.get(left[0], set()), set(right) | empty, key=len)
    for label in found:  # a sum of sums holds their parts
        for part in sorted(found[label] & set(found)):
            found[label] = found[label] | found[part]
    if whole := _near_whole(counts.drop(columns=list(found), errors="ignore"), name):
        found[whole] = set(labels)
    if not found or len(found) == len(labels):
        return rows
    sizes, kept = rows[COUNT].groupby(rows[name].to_numpy()).sum(), set(labels) - set(found)
    wholes = [label for label, parts in found.items() if parts >= kept]
    if wholes and TOTAL not in set(rows[name]):
        if _is_named_total(whole := wholes[0]) and sizes[list(kept)].sum() > 1.1 * sizes[whole]:
            ways = {"one": whole, "rest": f"not {whole}", "every": "*"}
            ways = {its: option("where", name, label) for its, label in ways.items()}
            raise refusal("doubtful-total", name=name, label=whole, **ways)
        yield note("unnamed-total", name=name, label=whole)
        rows = rows.assign(**{name: rows[name].astype(object).replace(whole, TOTAL)})
        del found[whole]
    if (aside := rows[name].isin(found)).any():
        # Continents may be groups of their own, such as birthplaces, and so may most of the labels.
        unproven = [label for label, parts in found.items() if not parts]
        continents = [label for label in unproven if re.fullmatch(_CONTINENTS, key(label))]
        few = 0 < sizes[continents].sum() < 0.9 * sizes[list(kept)].sum()
        grave = len(unproven) > len(labels) / 2 or (few and "world" not in map(key, found))
        yield note("aggregates", grave, name=name, labels=found, amount=options.amount(rows[aside]))
    held = {label: sizes[list(parts & kept or kept)].sum() for label, parts in found.items()}
    if short := [label for label in found if held[label] < 0.9 * sizes[label]]:
        yield note("parts-short", labels=short, way=option("where", name, short[0]))
    return rows[~aside]


def without_named_parts(rows: pd.DataFrame, name: str, options: Options) -> Step[pd.DataFrame]:
    """A place such as "Alton, Westshire" is in "Westshire", if that has deaths enough."""
    counts = None
    for whole, parts in named_parts(rows[name].unique(), name, sure=True).items():
        counts = relations.grid(rows, name) if counts is None else counts
        both = counts.reindex(columns=[whole, *parts], fill_value=0)
        if (both[whole] >= both[parts].sum(axis=1)).all():
            aside = rows[name].isin(parts)
            yield note("named-parts", labels=parts, whole=whole, amount=options.amount(rows[aside]))
            rows = rows[~aside]
    return rows


def named_parts(names: Iterable[str], name: str, sure: bool) -> dict[str, list[str]]:
    """The labels that each one's name seems to include, or only those of which it is `sure`."""
    places, labels = bool(re.search(_PLACES, name)), set(names) - {TOTAL, UNKNOWN}
    inside: dict[str, list[str]] = {}
    for label in [] if sure and re.search(_PEOPLES, name) else sorted(labels):
        match = re.fullmatch(_INSIDE + _INSIDE_A_PLACE * places, label)
        joined = labels.intersection(re.split(" and | & ", label)) - {label}
        if match and (whole := match[match.lastindex or 0]) in labels:
            inside.setdefault(whole, []).append(label)
        elif joined and (places or not sure):
            inside.setdefault(label, []).extend(sorted(joined))
    return inside


def _is_named_total(label: str) -> bool:
    return bool(re.search(r"\b(sub)?total\b", label, re.I))


def _by_name(labels: list[str], separate: bool) -> dict[str, set[str]]:
    """Each aggregate, with its parts if they are known. The user may say they are `separate`."""
    pattern = _BLOCS if separate else f"{_BLOCS}|{_CONTINENTS}"
    blocs = (label for label in labels if re.fullmatch(pattern, key(label)))
    found: dict[str, set[str]] = {label: set() for label in blocs}
    for nation, parts in _NATIONS.items():
        if any(re.fullmatch(parts, key(label)) for label in labels):
            found |= {label: set() for label in labels if re.fullmatch(nation, key(label))}
    totals = [] if separate else list(filter(_is_named_total, labels))
    found |= {label: set(labels) if len(totals) == 1 else set() for label in totals}
    return found | {code: set(its) for code, its in _nuts(labels).items() if code[:2] in labels}


def _nuts(labels: Iterable[str]) -> dict[str, list[str]]:
    """NUTS codes: DE holds DE1, which holds DE11. But R1 does not hold R10."""
    codes = sorted(label for label in labels if re.fullmatch(r"[A-Z]{2}[0-9A-Z]{0,3}", label))
    under = {code: [its for its in codes if its != code and its.startswith(code)] for code in codes}
    return {code: parts for code, parts in under.items() if re.search(r"\d", "".join(parts))}


def nested(counts: pd.DataFrame) -> dict[str, list[str]]:
    """Without its country, DE1 may be one of DE1 to DE12, unless it has deaths enough for more."""
    found = {}
    for code, parts in _nuts(counts.columns).items():
        nearest = [part for part in parts if len(part) == min(map(len, parts))]
        if (counts[code] >= counts[nearest].sum(axis=1)).all():
            found[code] = parts
    return found


def _near_whole(counts: pd.DataFrame, name: str) -> str | None:
    """A label that is the sum of all the others, but for rounding or a few deaths."""
    if counts.shape[1] < 3:
        return None
    label, top, others = relations.largest(counts)
    if not len(top) or np.mean(np.abs(top - others.sum(axis=1)) <= 0.03 * top) < 0.9:
        return None
    if relations.by_chance(counts, top):
        return None
    varied = len(top) > 2 and np.linalg.matrix_rank(others[:500]) > 1
    odd_one = name == "sex" or (name == "age" and not bounds(label))
    odd_one &= label not in ("female", "male", UNKNOWN)
    close = relations.closeness(top, others.sum(axis=1)) <= (0.2 if len(top) >= 10 else 0)
    return label if (varied or odd_one) and close else None
