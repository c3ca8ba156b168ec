"""One spelling for each label: "female", "5-9", "85+", "total", "unknown"."""

import math
import re
from itertools import pairwise, permutations, product

import pandas as pd

from .._core.ages import band, bounds
from .._core.notes import option
from . import dates, words
from .messages import refusal
from .words import TOTAL, UNKNOWN

_SEXES = {
    "female": "f|w|females?|wom[ae]n|girls|femmes?|frau(en)?|weiblich|mujer(es)?|vrouwen|femmine",
    "male": "m|males?|m[ae]n|boys|hommes?|mann(er|lich|en)?|hombres?|maschi",
    TOTAL: "t|b",
    UNKNOWN: "u|na",
}
_FILLER = (
    r"years?( old| of age)?|yrs?|jahren?|jahr|jaar|ans?|a[nñ]os?|anni|aged?s?|from|von|de|y|group"
)
_OPEN = (
    r"(?:>=|≥|ge) ?(\d+)|(\d+) ?(?:\+|-|plus|w|(?:and|or|&) (?:over|older|above|more|up)"
    r"|(?:und|u\.) (?:mehr|älter)|et plus|ou plus|o? ?m[aá]s|of ouder)"
)
_ABOVE = r"(?:>|gt|over|above|older than|more than|über) ?(\d+)"
_BELOW = r"(?:<|lt|u|under|unter|below|less than|younger than|moins|menos) ?(\d+)"
_UP_TO = r"(?:<=|≤|le|up to) ?(\d+)|(\d+) (?:and|or) (?:under|younger|less)"
_BETWEEN = r"(\d+) ?(?:-+|to|t|bis|a|à|tot|\.\.| ) ?(<|under |unter )?(\d+)"

_PER_YEAR = {
    "y|yrs?|years?|a|an[no]?[os]?s?|jahre?": 1,
    "m|mos?|mon|mths?|months?|mes(es)?|mois|monate?": 12,
    "w|wks?|weeks?|seman[as]+|semaines?|wochen?": 52.2,
    "d|days?|dias?|jours?|tage?": 365.25,
    "h|hrs?|hours?|horas?|heures?|stunden?": 8766,
    "mi|mins?|minut[eosn]+": 525_960,
}


def per_year(unit: str) -> float | None:
    """How many of this unit of age make a year."""
    return next((count for pattern, count in _PER_YEAR.items() if words.is_a(pattern, unit)), None)


def completed_years(text: str) -> int | None:
    """One person's age: 71, 71.5 or "18 months"."""
    match = re.fullmatch(r"(\d{1,6})([.,]\d+)? ?(\D*)", text)
    parts = match and (per_year(match[3]) if match[3] else 1)
    return int(int(match[1]) / parts) if match and parts and "+" not in text else None


def sex(text: str) -> str:
    return next((name for name, pattern in _SEXES.items() if words.is_a(pattern, text)), _any(text))


def sexes_in(heading: str) -> set[str]:
    return {sex(word) for word in re.findall(r"[^\W\d_]{3,}", heading)} & {"male", "female"}


def age(text: str) -> str | None:
    """A band as the table spells it, or None."""
    text = words.unmarked(text)
    if interval := re.fullmatch(r"\[(\d+), ?(\d+|inf)([)\]])", text.lower()):
        low, high, close = interval.groups()
        text = f"{low}+" if high == "inf" else f"{low}-{'<' * (close == ')')}{high}"
    text = re.sub(rf"(?<![^\W\d])({_FILLER})(?![^\W\d])", " ", text.lower().replace("_", " "))
    text = " ".join(re.sub(r"^y(?=[lg][te])|[:'()]|(?<=\d)[.,]0+$", " ", text).split())
    span: tuple[int, float] | None = None
    if text.isdecimal():
        span = int(text), int(text)
    elif match := re.fullmatch(f"{_OPEN}|{_ABOVE}", text):
        span = int(match[match.lastindex or 0]), math.inf
    elif match := re.fullmatch(_BELOW, text):
        span = 0, int(match[1]) - 1
    elif match := re.fullmatch(_UP_TO, text):
        span = 0, int(match[1] or match[2])
    elif match := re.fullmatch(_BETWEEN, text):
        span = int(match[1]), math.inf if int(match[3]) >= 130 else int(match[3]) - bool(match[2])
    return band(*span) if span and span[0] <= min(span[1], 130) else None


def _any(text: str) -> str:
    if words.is_total(text):
        return TOTAL
    # A spreadsheet is kept from running a label as a formula by an apostrophe before it.
    return UNKNOWN if words.is_unknown(text) else re.sub(r"^'(?=[-=+@])", "", text)


def plain(part: str, text: str) -> str:
    """Our spelling of one label, seen alone."""
    if part == "age":
        return age(text) or (UNKNOWN if words.key(text) in ("ns", "na", "999") else _any(text))
    return sex(text) if part == "sex" else _any(text)


def translation(
    part: str, column: pd.Series, bands: bool = True, wanted: bool = True
) -> dict[str, str]:
    """Our spelling of each label of a column. With `bands`, 0, 5, 10 are 0-4, 5-9, 10+."""
    uses = column.value_counts()
    found = {text: plain(part, text) for text in column.unique()}
    # north, North. and North* are one label: the commonest. Area (1) and Area (2) are two.
    bare = {label.casefold().rstrip(".") for label in found.values()}
    forms = {text: label.casefold().rstrip(".") for text, label in found.items()}
    for text, form in forms.items():
        forms[text] = words.unmarked(form) if words.unmarked(form) in bare else form
    spellings: dict[str, str] = {}
    for text in uses.index[uses > 0]:
        spellings.setdefault(forms[text], found[text])
    found = {text: spellings[form] for text, form in forms.items()}
    # Beside hombre or varón, M is mujer. In Dutch, V is vrouw.
    man = "v" if "v" in spellings and words.key(str(column.name)) == "sexo" else "h"
    if part == "sex" and man in spellings:
        meant = {man: "male"} | ({} if "female" in spellings else {"male": "female"})
        found = {text: meant.get(label.lower(), label) for text, label in found.items()}
    return _ages(found, bands, wanted) if part == "age" else found


def _ages(found: dict[str, str], bands: bool, wanted: bool) -> dict[str, str]:
    spans = {text: span for text in found if (span := bounds(age(text)))}
    if wanted:
        spans |= _undated([text for text in found if text not in spans], set(spans.values()))
    lows = sorted({low for low, _ in spans.values()})
    ranges = {text: span for text, span in spans.items() if span[0] < span[1] < math.inf}
    above = [text for text in spans if re.search(_ABOVE, text.lower())]
    firm = {low for text, (low, _) in spans.items() if text not in above}
    touching = any(high in firm for _, high in ranges.values())
    inclusive = any(high + 1 in lows and high not in lows for low, high in ranges.values() if low)
    singles = sum(low == high for low, high in spans.values())
    if touching and not inclusive and singles < 2:  # 30-35, 35-40
        for text, (low, high) in ranges.items():
            spans[text] = low, high - (high in lows or (low == lows[-1] and high % 5 == 0))
    else:  # 15-64, >64
        highs = {high for _, high in spans.values()}
        spans |= {text: (spans[text][0] + 1, math.inf) for text in above if spans[text][0] in highs}
    starts = len(lows) > 1 and lows[-1] > 1 and all(low % 5 == 0 or low == 1 for low in lows)
    if bands and starts and not ranges:
        ends = dict(zip(lows, [*lows[1:], math.inf], strict=True))
        spans = {text: (low, ends[low] - 1) for text, (low, _) in spans.items()}
    return found | {text: band(*span) for text, span in spans.items()}


def _undated(texts: list[str], known: set[tuple[int, float]]) -> dict[str, tuple[int, float]]:
    """Undo a spreadsheet's work: it turns 1-4 into 4 January, and 10-14 into October 2014."""
    choices = {}
    for text in texts:
        when, tokens = dates.parse(text), re.findall(r"\d+|[^\W\d]+", text)
        figures = {each for _, day in when.days for each in (day.day, day.month, day.year % 100)}
        if len(tokens) == 2 and any(map(dates.month_number, tokens)):
            pieces = (token[-2:] if token.isdecimal() else token for token in tokens)
            figures = {dates.number_in_year(piece) or 0 for piece in pieces}
        if figures:
            choices[text] = [(a, b) for a, b in permutations(figures, 2) if a < b and a <= 12]
    if not choices:
        return {}
    fits = [
        guess
        for guess in (product(*choices.values()) if len(choices) < 6 else [])
        if all(a[1] + 1 == b[0] for a, b in pairwise(sorted(known | set(guess))))
    ]
    if len(fits) != 1:
        raise refusal("spoilt-ages", ages=choices, way=option("columns", "age", None))
    return dict(zip(choices, fits[0], strict=True))
