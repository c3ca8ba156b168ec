"""Numbers as people write them. A count is a range: exact, suppressed, or missing (0 to ∞)."""

import math
import re
from itertools import filterfalse

import numpy as np
import pandas as pd

from .._core.notes import option
from .messages import CountText, Step, line, note, refusal
from .values import Options
from .words import clean, each, unmarked

_MISSING = (
    r"|[.:…?\-]+|n/?a|n\.a\.?|#n/a|nan|null|none|missing|not (available|applicable)|\[[xz]\]"
    r"|(no|insufficient) data"
)
# In 51201), the last digit is a footnote's.
_FOOTNOTE = re.compile(r"(?<=\d)( ?[pPrReE]|(\d| ?\*+)\)| \d/)$")
_RANGE = r"(?:suppressed)? ?\(?(?:counts )?(\d+) ?(?:-|to) ?(\d+)\)?"
_UNDER = r"(?:suppressed)? ?\(?(?:(<=|≤)|<|less than|fewer than|under) ?(\d+)\)?"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}}"
    fraction = rf"[{decimal}]\d+"
    plain = rf"(\d+({fraction})?|{fraction})([eE][-+]?\d+)?"
    return re.compile(rf"[-+]?({plain}|({grouped})({fraction})?)")


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_number(text: str) -> bool:
    return text.isdecimal() or any(style.fullmatch(text) for style in _STYLES.values())


def is_missing(text: str) -> bool:
    return bool(re.fullmatch(_MISSING, text.lower()))


def fill(column: pd.Series) -> bool:
    """Whether numbers make up most of a column."""
    texts = [text for text in column.iloc[:2000] if not is_missing(text)]
    return sum(map(is_number, texts)) > len(texts) / 2


def are_whole(column: pd.Series) -> bool:
    """Whether a column could hold counts."""
    whole = re.compile(r"\d+(\.0+)?|\d{1,3}([ ,.]\d{3})+|.*[^-\d.,].*|[-.]*")
    return fill(column) and all(map(whole.fullmatch, column.iloc[:2000].unique()))


def clues(frame: pd.DataFrame) -> dict[str, str]:
    """A 12,5 in any column shows that a point parts thousands, and a 12.5 that a comma does."""
    texts = pd.unique(frame.iloc[:200].to_numpy().ravel())
    shown = {m[1] for text in texts if (m := re.fullmatch(r"-?\d{1,3}([.,])(\d\d?|\d{4,})", text))}
    return {".,".replace(mark, ""): mark for mark in shown} if len(shown) == 1 else {}


def decimal_mark(column: pd.Series, marks: dict[str, str], options: Options) -> Step[str]:
    """The decimal mark of a column. `marks` is what the format suggests: see Raw."""
    if options.decimal:
        return options.decimal
    texts = list(filter(is_number, pd.unique(column.to_numpy(object))))
    marked = [text for text in texts if "." in text or "," in text]
    fits = [mark for mark, style in _STYLES.items() if all(map(style.fullmatch, marked))]
    if not marked or len(fits) == 1:
        return fits[0]
    if not fits:
        point, comma = (next(filterfalse(_STYLES[mark].fullmatch, marked)) for mark in ",.")
        raise refusal("two-marks", column=column.name, point=point, comma=comma)
    mark = "." if "." in marked[0] else ","
    other = ".,".replace(mark, "")
    whole = [float(text) for text in texts if text.isdigit()]
    if marks.get(mark) == mark:
        return mark
    # Beside 987, 1.012 is thousands. So is 1.230 beside 12, which would be 12.000 were it not.
    padded = any(text.endswith("0") for text in marked)
    if mark in marks or (whole and (1 if padded else 300) <= max(whole) < 1000):
        cell, number = CountText(marked[0]), CountText(marked[0].replace(mark, ""))
        yield note("thousands-mark", column=column.name, cell=cell, number=number)
        return other
    ways = {"large": option("decimal", other), "small": option("decimal", mark)}
    units, rest = marked[0].split(mark, 1)
    raise refusal("unclear-mark", place=_place(column, marked[0]), units=units, rest=rest, **ways)


def ranges(column: pd.Series, marks: dict[str, str], options: Options) -> Step[np.ndarray]:
    """The least and most that each cell can be, in two columns."""
    column = _blanked(column, options)
    if (values := _bare(column, options)) is not None:
        return np.column_stack([values, values])
    codes, given = pd.factorize(column.to_numpy(object))
    texts = list(map(_without_footnote, given))
    if glued := list(filter(re.compile(r"[\d,. ]*\d\d\)").fullmatch, given)):
        yield note("glued-footnote", cell=CountText(glued[0]), number=CountText(glued[0][:-2]))
    column = pd.Series(np.array(texts, dtype=object)[codes], column.index, object, column.name)
    mark = yield from decimal_mark(column, marks, options)
    found = [_range(text.lower(), mark) for text in texts]
    if bad := [text for text, its in zip(texts, found, strict=True) if its is None or its[0] < 0]:
        code = "negative" if is_number(bad[0]) and bad[0][0] == "-" else "not-a-number"
        way = option("missing", [*options.missing, *bad[:10]])
        raise refusal(code, place=_place(column, bad[0]), way=way)
    return np.array(found, dtype=float).reshape(-1, 2)[codes]


def _without_footnote(text: str) -> str:
    marked = text[:1].isdecimal() and not text.isdecimal()
    return _FOOTNOTE.sub("", unmarked(text)) if marked else text


def _blanked(column: pd.Series, options: Options) -> pd.Series:
    """With "NA" for each text that the user says is no number."""
    texts = {clean(text).casefold() + end for text in options.missing for end in ("", ".0")}
    grouped = [f"{int(text):,}" for text in texts if text.isdecimal()]
    texts |= {text.replace(",", mark) for text in grouped for mark in ",. "}
    return each(column, lambda t: "NA" if t.casefold() in texts else t) if texts else column


def exact(column: pd.Series, marks: dict[str, str], options: Options) -> Step[np.ndarray]:
    """The numbers of a column that may have none for some rows. 90% is 0.9."""
    if (values := _bare(_blanked(column, options), options)) is not None:
        return values
    percent = column.str.endswith("%").to_numpy(bool)
    column = each(column, lambda text: unmarked(text).rstrip("% "))
    least, most = (yield from ranges(column.where(column.map(is_number), ""), marks, options)).T
    return np.where(least == most, least, np.nan) / np.where(percent, 100, 1)


def signed(column: pd.Series, marks: dict[str, str], options: Options) -> Step[np.ndarray]:
    """Measurements, which may be negative. An empty cell is NaN, and true and false are 1 and 0."""
    column = _blanked(column, options)
    mark = yield from decimal_mark(column, marks, options)

    def number(text: str) -> float:
        if is_missing(text):
            return math.nan
        if text.lower() in ("true", "false"):
            return float(text.lower() == "true")
        if _STYLES[mark].fullmatch(text) and (value := _range(text.lower(), mark)):
            return value[0]
        raise refusal("not-a-measurement", place=_place(column, text))

    return each(column, number).to_numpy(float)


def _bare(column: pd.Series, options: Options) -> np.ndarray | None:
    """A short cut for a column of nothing but digits, and points that cannot part thousands."""
    text = "\n".join(column.to_numpy(object)) + "\n"
    doubtful = "." in text and (options.decimal == "," or not re.search(r"\.(?!\d{3}\n)", text))
    if doubtful or ".\n" in text or re.search(r"[^0-9.\n]", text):
        return None
    try:
        values = column.to_numpy(object).astype(float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _range(text: str, mark: str) -> tuple[float, float] | None:
    if text.isdecimal() and len(text) < 16:  # most cells, so the patterns are spared
        return int(text), int(text)
    if _STYLES[mark].fullmatch(text):
        value = float(re.sub(rf"[^-+\de{mark}]", "", text).replace(",", "."))
        return (value, value) if math.isfinite(value) else None
    if is_missing(text):
        return 0, math.inf
    if (between := re.fullmatch(_RANGE, text)) and int(between[1]) <= int(between[2]):
        return int(between[1]), int(between[2])
    if (under := re.fullmatch(_UNDER, text)) and int(under[2]):
        return 0, int(under[2]) - (not under[1])
    return None


def _place(column: pd.Series, text: str) -> str:
    number = column.index[(column == text).to_numpy()][0]
    return f"{text[:40]!r} on {line(column.index)} {number} of {str(column.name).strip('<>')!r}"
