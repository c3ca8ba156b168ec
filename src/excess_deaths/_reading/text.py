"""Tell how a text table is written: its encoding and its separator."""

import codecs
import re
from collections.abc import Iterable

from . import words
from .messages import bad_option, refusal

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FIELD = re.compile(r"(?=.*\d).{1,28}")
_RECIPE = "Read it with pandas, as docs/recipes.md shows under 'Other formats'"
_NO_TABLE = "not a text table or a workbook. Export the data as CSV"
_OTHER_KINDS = {
    rb"PK\x03\x04|\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc|.{257}ustar": "an archive. Unpack it first",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": f"in Stata's format. {_RECIPE}",
    rb"\$FL[23]": f"in SPSS's format. {_RECIPE}",
    rb"PAR1": f"Parquet. {_RECIPE}",
    rb'(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGE|MATRIX|DECIMALS) ?=[" \d]': f"PC-Axis. {_RECIPE}",
    rb'\s*(\{|\[\s*[\[{"])': f"JSON. {_RECIPE}",
    rb"%PDF|\x89PNG|RD[XA]\d": _NO_TABLE,
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "HTML or XML. Export the data as CSV",
}


def dialect(start: bytes, blocks: Iterable[bytes], separator: str | None) -> tuple[str, str, str]:
    """The encoding, the separator, and both in words. `blocks` are the whole of the file."""
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, start.removeprefix(codecs.BOM_UTF8)):
            raise refusal("other-kind", kind=kind)
    encoding = _encoding(start, blocks)
    sample = start.decode(encoding, "ignore")
    if not sample.strip():
        raise refusal("empty-file")
    if sample.count("\0") > 3:
        raise refusal("other-kind", kind=_NO_TABLE)
    if separator is None:
        separator = _separator(re.split(r"\r\n?|\n", sample)[:200])
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(separator, separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise bad_option("separator", "one character, 'tab' or 'space'", separator)
    name = encoding.removesuffix("-sig").upper().replace("CP", "Windows-").replace("_", "-")
    marks = _SEPARATORS.get(separator, repr(separator))
    return encoding, separator, f"{name} text separated by {marks}"


def _encoding(start: bytes, blocks: Iterable[bytes]) -> str:
    decoder, foreign = codecs.getincrementaldecoder("utf-8")(), b""
    for block in blocks:
        try:
            decoder.decode(b"" if foreign else block)
        except UnicodeDecodeError:
            foreign = foreign or block
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.45 * len(start):
            return encoding
    # Detectors often mistake a few accents among digits, so ask one only about other scripts.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", foreign):
        return "cp1252" if foreign else "utf-8-sig"
    import charset_normalizer

    best = charset_normalizer.from_bytes(foreign).best()
    return best.encoding if best else "latin-1"


def _separator(lines: list[str]) -> str:
    """The separator that cuts a short field with a digit out of most lines."""
    if stated := re.fullmatch(r'"?sep=([\t;|,])"?\W*', lines[0], re.I):
        return stated[1]
    if re.match(r"(?i)[\w,]+\\time\w* ?\t", lines[0]):  # Eurostat packs its keys in one column
        return "\t"
    if words.part(lines[0]) in words.TIME and not re.search("[\t;|,]", lines[0]):
        return ";"  # a single column, whose dates may hold spaces and commas
    bare = [re.sub('"[^"]*"', lambda q: re.sub(r"\W", "_", q[0]), line[:2000]) for line in lines]
    scores, heads = {}, {}
    for mark in _SEPARATORS:
        rows = [line.strip(" ").split(mark) for line in bare if mark in line.strip(" ")]
        scores[mark] = sum(any(map(_FIELD.fullmatch, map(str.strip, row))) for row in rows)
        heads[mark] = [cell for row in rows[:10] for cell in row[:10]]
    spaces, best = scores.pop(" "), max(scores.values())
    if (best <= 1 and spaces > 1) or best < spaces / 20:
        return " "
    likely = [mark for mark in scores if best and scores[mark] >= 0.6 * best]
    timed = (mark for mark in likely if any(words.part(cell) in words.TIME for cell in heads[mark]))
    return next(timed, likely[0] if likely else ",")
