"""A list of people may hold some who did not die."""

import re
from collections.abc import Iterable
from itertools import filterfalse

import pandas as pd

from .._core.notes import option
from . import words
from .messages import Step, note, refusal
from .values import Options

_LIVED = "alive|survived|stillb(irth|orn)"  # where yes is no death
_OUTCOME = (
    "(final|vital|patient|discharge)?(outcome|status)"
    f"|(is|has)?(death|died|dead|deceased|{_LIVED})(yn|flag)?"
)


def columns(cells: pd.DataFrame, options: Options) -> list[str]:
    """The columns of a list of people that may say that some are alive."""
    found = []
    for name in filterfalse(options.mentions, cells):
        texts = cells[name].unique()[:50]
        births = words.is_a("(event|record)type", name) and re.search("(?i)birth", " ".join(texts))
        left = words.is_a("(discharge)?disposition", name) and not _dated_by_death(cells)
        if births or left or words.is_a(_OUTCOME, name) or alive(texts):
            found.append(name)
    return found


def _dated_by_death(cells: pd.DataFrame) -> bool:
    return any(words.is_a(words.DEATH_DATE, name) for name in cells)


def alive(texts: Iterable[str]) -> list[str]:
    return [text for text in texts if words.is_a(words.ALIVE, text)]


def check(cells: pd.DataFrame, options: Options) -> Step[None]:
    for name in columns(cells, options):
        texts, lived = list(cells[name].unique()), re.search(_LIVED, words.key(name))
        known = [text for text in texts if not words.is_unknown(text) and text != "U"]
        died = "no?|false|0" if lived else "y|yes|true|1" + "|d" * ({*known} == {"A", "D"})
        died += f"|({words.DEATH}|deceased|fatal|expired).*"
        dead = [text for text in known if words.is_a(died, text)]
        others = [text for text in known if text not in dead]
        empty = not (lived or _dated_by_death(cells)) and (cells[name] == "").mean() > 0.1
        kept = dead or [text for text in texts if not words.is_a(words.ALIVE, text)] or ["LABEL"]
        way, other = option("where", name, *kept), option("columns", name, None)
        if alive(others) or (dead and others and "disposition" not in words.key(name)):
            raise refusal("some-alive", column=name, labels=others, way=way, other=other)
        if dead and (others or empty):
            yield note("maybe-alive", column=name, labels=others or ["empty"], way=way, other=other)
