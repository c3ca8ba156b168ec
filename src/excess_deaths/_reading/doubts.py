"""Warn of numbers that were read as they stand, but may not be what their part needs."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._core import calendar
from .._core.notes import option
from . import words
from .messages import Step, note
from .values import Options, Roles
from .words import COUNT

_SUBJECT = "(underlying)?cause(ofdeath)?|place(name|ofdeath)?"
_WEIGHT = (
    "(sampl(e|ing)|survey|record|case|person|final)(weight|wt)|wgt"
    "|(n|no|num|number)?(of)?(victims|persons|people|decedents)"
)


def of_counts(counts: np.ndarray, used: Roles, when: pd.DataFrame, options: Options) -> Step[None]:
    heading = used[COUNT].strip("<>")
    other = re.search(words.OTHER_MEASURE, heading.replace("_", " "))
    named = re.search(words.DEATH, words.key(heading)) and not other
    vague = options.measure == "deaths" and not named
    if _spoilt_thousands(counts):
        yield note("spoilt-thousands", column=heading)
    elif vague and np.count_nonzero(counts % 1) > len(counts) / 2:
        yield note("fractions", column=heading)
    living = used.get("population" if options.measure == "deaths" else COUNT, "")
    if "personyears" in words.key(living) and 1 < calendar.days(when).median() < 300:
        yield note("person-years", column=living)


def of_series(cells: pd.DataFrame, used: Roles, when: pd.DataFrame, options: Options) -> Step[None]:
    """A cause or a place that is not needed to tell rows apart may still change between them."""
    strata = [name for part, name in used.items() if part not in words.TIME + words.VALUES]
    for name in words.spare(cells, used):
        if words.is_a(_SUBJECT, name) and not options.mentions(name):
            series = cells.loc[when["start"].notna(), [*strata, name]].drop_duplicates()
            if len(series) > (len(series[strata].drop_duplicates()) if strata else 1):
                texts = series[name].unique()
                way = option("columns", "group", name)
                yield note("spliced", column=name, labels=texts, way=way)


def _spoilt_thousands(counts: np.ndarray) -> bool:
    """Whether whole counts stop at 999, and small fractions stand where the thousands should."""
    fractions, whole = counts[counts % 1 > 0], counts[counts % 1 == 0]
    if not (len(fractions) and 300 <= whole.max(initial=0) < 1000 and fractions.min() > 1):
        return False
    thousandths = np.allclose(fractions, fractions.round(3), 0, 1e-9)
    return fractions.max() < 100 and thousandths and not np.allclose(fractions, fractions.round(1))


def of_records(
    sample: pd.DataFrame, unused: Iterable[str], roles: Roles, options: Options
) -> Step[None]:
    for name in (name for name in unused if name in sample and not options.without(name)):
        if words.is_a(_WEIGHT, name) and not sample[name].isin(["", "1", "1.0"]).all():
            yield note("weights", column=name, way=option("columns", name, None))
    if re.search("group|grp|band|cat|class|code|gruppe|grupo", words.key(roles.get("age", ""))):
        ages = pd.to_numeric(sample[roles["age"]], errors="coerce")
        if ages.notna().mean() > 0.5 and ages[ages < 99].max() < 30:
            yield note("age-codes", column=roles["age"], way=option("columns", "age", None))
