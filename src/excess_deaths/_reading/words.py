"""What people call their columns and labels. Patterns match a `key`, in full."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from fnmatch import fnmatch
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

TOTAL, UNKNOWN = "total", "unknown"
DATES = ("date", "start", "end")
TIME = (*DATES, "day", "week", "month", "quarter", "year")
# The least and the most that a row counts, of the dead or of the living.
COUNT, MOST = "_count", "_count_max"
VALUES = (COUNT, MOST, "population", "completeness", "completeness_margin")
STRATA = ("age", "sex", "region")

DEATH = (
    "deaths?|died|dead|fatalities|deces|muertes|muertos|defunciones|fallecidos|obitos|decessi|morti"
    "|sterbefalle|todesfalle|gestorbene|overledenen|doda|dode|zgony"
)
PEOPLE = "populations?|pop|exposures?|personyears|bevolkerung|einwohner|poblacion|bevolking"
DEATH_DATE = (
    "dod|(date|day)(of)?death|death(date|day|dt)|datedied|diedon|sterbedatum|datedeces"
    "|fecha(de)?(defuncion|fallecimiento)|dtobito"
)
BIRTH_DATE = "dob|(date|day)(of)?birth|birth(date|day|dt)|geburtsdatum|fecha(de)?nacimiento"
_FILLER = "(total|all|causes?|allcauses?|number|num|no|n|of|count|observed|registered|recorded"
_FILLER += "|reported|daily|weekly|monthly|annual|yearly|from|nombre|numero|de|anzahl|ep|estimate"
_FILLER += "|estimates|midyear|mean|resident|size|ages|persons)*"
_PERIOD = "(date|week|period|month|year)?"
PARTS = {
    "start": _PERIOD + "(start(ing|s)?|begin(ning|s)?|commencing|from)(date|day|on)?|weekof",
    "end": _PERIOD + "(end(ing|ed|s)?|to)(date|day|on)?|endend",
    "date": f"date|dates|datetime|time|period|timeperiod|datum|fecha|periode|{DEATH_DATE}",
    "day": "day|tag|jour|dia|giorno",
    "week": "(year|death)?(iso|mmwr|epi|calendar)?(year)?(week|wk)(number|num|no|code|ofdeath)?"
    "|kw|woche|kalenderwoche|semaine|semana|settimana",
    "month": "(year|death)?month(number|name|code|ofdeath)?|monat|mois|mes|mese|maand",
    "quarter": "(year)?quarter|qtr|quartal|trimestre",
    "year": "(iso|mmwr|epi|calendar|death)?year(code|ofdeath)?|yr|cy|jahr|annee|ano|anio|anno|jaar",
    "age": "((single|five|ten)year)?age(group|grp|band|class|range|cat|category|atdeath|inyears"
    "|years)?s?|alter|altersgruppe|altersklasse|edad|grupo(de)?edad|leeftijd|eta",
    "sex": "sex|gender|sexe|sexo|sesso|geschlecht|geslacht",
    "region": "(region|country|state|province|provincia|canton|county|district|area|location|entity"
    "|geo|geography|jurisdiction|nation|bundesland|municipality|city|hb|healthboard)"
    "(name|code|ofoccurrence|ofresidence)?|kanton.*|countrycode|popcode",
    "deaths_max": "deathsmax",
    "completeness": "completeness",
    "completeness_margin": "completenessmargin",
    "population": f"{_FILLER}({PEOPLE}){_FILLER}",
    "deaths": f"{_FILLER}({DEATH}){_FILLER}|allcauses?",
}
# Taken for the counts only if no column is named for them.
NUMBER = "counts?|n|number|value|obsvalue|observed|total|freq|frequency|anzahl|nombre|outcome"
IDENTIFIER = (
    "(record|row|case|person|death|patient|cert|certificate|serial|registration|hospital|nhs"
    "|decedent|deceased|subject|individual|unique)?(id|identifier|no|nr|number|num)|index|uuid|row|record|column1|mrn"
)
# Columns that may tell rows apart, but do not divide the people.
REMARK = (
    ".*(flags?|status|qf|notes?|comments?|remarks?|version|vintage|revision|asof|updated?|source"
    "|measure|indicator|variable|metric|statistic|unit|series|scenario|variant|outcome)|type"
)
_TOTALS = (
    "(grand)?totals?|tot|sum|overall|both(sexes|genders)?|persons|people|insgesamt|gesamt|zusammen"
    "|totaal|totale|totalt|ensemble|tous|todos|ambos(sexos)?|all|(total)?all(ages?|agegroups|sexes"
    "|genders|persons|people|causes?|regions|areas|states|deaths|groups|races|years|weeks|months"
    "|places|locations|settings|counties)|statewide|kokomaa"
    "|(total|allcauses?)(deaths|mortality)|national|nationwide|wholecountry|mf|alle|samtliga|ialt"
    "|yhteensa|celkem|ogo.em|osszesen|toplam|всего|allcausesofdeath|(alle|alla|samtliga|toutes"
    "|todas|tutte)(le|les|las|as)?(caus[aes]+|[a-z]*(ursachen|oorzaken|orsaker|arsa[gk]er))"
)
_UNKNOWNS = (
    "|unk|(age|sex)?(unknown|not(stated|known|specified|reported)|unspecified|missing)(age|sex)?"
    "|unbekannt|inconnu|desconocido|onbekend"
)
OTHER_SEX = "others?|diverse?|x|indeterminate|undetermined|intersex|nonbinary|andere|autres?|otros?"
ALIVE = "(still)?alive|living|censored|survived|survivors?|recovered|discharged"
ALIVE += "|recuperad[oa]|viv[oa]|vivante?|guerie?|guarit[oa]|genesen|lebend"
# These are searched for in a text: numbers that are not deaths, not all deaths, or not single ones.
OTHER_MEASURE = (
    r"(?i)\b(rates?|per ?cent(age)?|ratio|excess|expected|predicted|average|cumulative"
    r"|population|births|cases|forecast|erwartete?|esperad[ao]s|attendus?"
    r"|hospital admissions$|hospitali[sz]ations|dalys?|yl[ld]s?|p_h?thab"
    r"|(per|je|por|pour) 1[\d,. ]+k?)\b|%"
)
SOME_DEATHS = r"(?i)covid|corona|influenza|pneumonia|cancer|respiratory|involving|due to|infant"
SCALED = (
    r"(?i)\b(thousands|millions)\b(?! (sep|mark))|(\bin |\(|\bx ?)(1[ ,.]?|['’])?000s?\b|in tausend"
)
_MARKS = set("*†‡§^)]")  # every footnote has one
_FOOTNOTE = (
    r"(?i)(?<=\S)( ?([*†‡§]+|\^\w|[(\[](\d\d?|[a-z]|notes? [\d, ]+)[)\]])| (\d\d?|[a-z])\)"
    r"|(?<=[a-z])\d\))+$"
)
_ASIDE = r"[(\[](n|no\.?|number|count|persons|years?|iso.*|mmwr|[dmy\W]+|all causes?|\w+day)[)\]]"


def clean(text: str) -> str:
    """Text with one kind of space, dash and digit, no space to spare, and nothing raised."""
    if not text.isascii():
        text = "".join("\1" if _is_raised(each) else each for each in text)
        # Between digits, a mark must leave something that is no number.
        text = re.sub(r"\x01(,?\x01|\)$)*", "", re.sub(r"(?<=\d)\x01+(?=\d)", "*", text))
        text = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", text))
        text = re.sub("[\u200b\ufeff]", "", text)
    return " ".join(text.replace("\0", "").split())


def _is_raised(character: str) -> bool:
    """Superscripts and circled figures, which would otherwise be normalised into digits."""
    form = unicodedata.decomposition(character)
    figure = unicodedata.category(character) == "No" and "fraction" not in form
    return character not in "ºª" and (figure or form.startswith(("<super>", "<sub>")))


def unmarked(text: str) -> str:
    """Without the footnote marks at its end: *, (1), [note 2], a) and the like."""
    if _MARKS.isdisjoint(text):
        return text
    bare = re.sub(_FOOTNOTE, "", text)
    return bare if len(re.findall(r"[(\[]", bare)) <= len(re.findall(r"[)\]]", bare)) else text


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def is_a(pattern: str, text: str) -> bool:
    """Whether a name fits, perhaps but for a unit or a footnote: "Deaths (number)", "Deaths 1"."""
    return bool(re.fullmatch(pattern, _bare_key(text)))


@lru_cache(maxsize=4096)
def _bare_key(text: str) -> str:
    return key(re.sub(_ASIDE, "", unmarked(text), flags=re.I))


@lru_cache(maxsize=4096)
def part(name: str) -> str | None:
    """The part that a column of this name plays."""
    if "%" in name:
        return None
    return next((part for part, pattern in PARTS.items() if is_a(pattern, name)), None)


def is_release(text: str) -> bool:
    """Whether it speaks of when the figures were given out, and not of when people died."""
    return bool(re.search("asof|releas|publi|updat|extract|version|vintage", key(text)))


def is_total(label: str) -> bool:
    return label.upper() == "_T" or is_a(_TOTALS, label)


def is_unknown(label: str) -> bool:
    return bool(re.fullmatch(_UNKNOWNS, key(label))) and (bool(key(label)) or len(label) < 2)


def fits(text: str, pattern: str) -> bool:
    """Whether a text fits a pattern of the user's, in which * stands for anything."""
    return "*" in pattern and fnmatch(text.casefold(), pattern.casefold().replace("[", "[[]"))


def spare(names: Iterable[str], roles: dict[str, str]) -> list[str]:
    """The columns that play no part."""
    return [name for name in names if name not in roles.values()]


def years_in(name: str) -> list[str]:
    return re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", name)


def distinct_rows(cells: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Which of the distinct rows each row is, and those rows as they first stand."""
    codes = cells.groupby(list(cells), sort=False, observed=True).ngroup().to_numpy()
    return codes, cells[~pd.Index(codes).duplicated()]


def each(cells: pd.Series | pd.DataFrame, function: Callable[..., Any]) -> pd.Series:
    """Apply a function once to each distinct cell, or to each distinct row of cells."""
    if isinstance(cells, pd.Series):
        codes, texts = pd.factorize(cells)
        found, name = list(map(function, texts.tolist())), cells.name
    else:
        codes, rows = distinct_rows(cells)
        found, name = [function(*row) for row in rows.to_numpy()], None
    results = pd.Series(found, dtype=None if found else bool, name=name)
    return results.take(codes).set_axis(cells.index)


def matches(column: pd.Series, pattern: str) -> np.ndarray:
    """Whether each cell, as it is written, fits a pattern in full."""
    fit = re.compile(pattern).fullmatch
    return each(column, lambda text: bool(fit(text))).to_numpy()
