"""A file that no source knows: find its table, and tell counts from records."""

import re
from dataclasses import replace

from .._core.notes import option
from . import covariates, dates, headers, layout, numbers, records, respelling, roles, words, years
from .files import Sheet, several
from .headers import Header
from .messages import Step, note, refusal, run
from .values import Options, Raw, Roles
from .words import COUNT


def read(sheets: list[Sheet], options: Options) -> Step[Raw]:
    sheet, header = _table(sheets, options)
    at, names = header.last, header.names
    place = "frame" if sheet.from_frame else "sheet" if sheet.name else "text"
    where = note(f"in-{place}", line=str(header.first + 1), sheet=sheet.name)
    yield note("format", kind=sheet.description, where=where if at >= 0 else ", with no header")
    if header.across:
        yield note("turned")
        return Raw(layout.turned(sheet, header, bool(options.header)), marks=_marks(sheet, False))
    sample = layout.cells(sheet, at, names, most=2000)
    if sample.empty:
        raise refusal("no-rows")
    sample = sample.drop(columns=list(covariates.columns(sample, options).values()))
    (sample, named, listed), _ = run(roles.assigned(sample, {}, options))
    if not listed and records.are_records(sample, named, options):
        _, named = respelling.respelt(sample, named, options)
        return (yield from records.load(sheet, header, sample, named, options))
    _check_subject(sheet, named, bool(listed), options)
    titles = [cell for row in sheet.head[: max(at, 0)] for cell in row] + [named.get(COUNT, "")]
    if scaled := [text for text in titles if re.search(words.SCALED, text)]:
        yield note("scaled", heading=scaled[0][:80], measure=options.measure)
    if odd := years.in_titles(titles):
        parts = respelling.respelt(sample, named, options)[1]
        if {*parts, *map(dates.kind, names)} & {*words.TIME} <= {"year", "quarter"}:
            yield note("title-year", heading=odd[:80])
    ours = {"start", "end", "deaths"} <= set(names)
    title = next((text for text in titles[:-1] if re.search(words.DEATH, words.key(text))), "")
    raw = Raw(layout.cells(sheet, at, names), marks=_marks(sheet, ours), title=title)
    if sheet.separator == " " and raw.cells.shape[1] > 2 and numbers.fill(raw.cells.iloc[:, -1]):
        short = (raw.cells.iloc[:, -1] == "") & raw.cells.iloc[:, 1].map(numbers.is_number)
        if short.any():
            yield note("short-line", line=str(short.idxmax()))
    return replace(raw, ours=ours and names[:2] == ["start", "end"])


def _marks(sheet: Sheet, ours: bool) -> dict[str, str]:
    """Where commas part the cells, "1,234" is thousands. In our own layout, 1.234 is not."""
    return {",": "."} | ({".": "."} if ours else {}) if sheet.separator == "," else {}


def _table(sheets: list[Sheet], options: Options) -> tuple[Sheet, Header]:
    if options.header and len(sheets) > 1:
        raise several(sheets)
    found = [(sheet, header) for sheet in sheets if (header := headers.header(sheet, options))]
    if len(found) > 1:  # a cover sheet may have a line that looks like a header, but no numbers
        found = [(sheet, header) for sheet, header in found if _has_data(sheet, header)]
    found = found or [(sheet, header) for sheet in sheets if (header := headers.unknown(sheet))]
    if len(found) > 1:
        raise several(sheet for sheet, _ in found)
    if found and any(found[0][1].names):
        return found[0]
    first = next((row for sheet in sheets for row in sheet.head if sum(map(bool, row)) > 1), [])
    numeric = [at for at, cell in enumerate(first, 1) if at > 1 and numbers.is_number(cell)]
    numeric = [at for at in numeric if len(first[at - 1]) < 6] or numeric  # not a population
    parts = {"date": "column 1", options.measure: f"column {numeric[-1] if numeric else 2}"}
    raise refusal("no-header", way=option("header", 0), columns=option("columns", parts))


def _check_subject(sheet: Sheet, named: Roles, listed: bool, options: Options) -> None:
    """Counts with no telling name are trusted, unless the file speaks only of other things."""
    text = " ".join(words.key(cell) for row in sheet.head[:12] for cell in row[:200])
    ours, others = words.DEATH + "|mortal|cause", "population|bevolk|poblacion|births|geburt"
    if options.measure == "population":
        ours, others = words.PEOPLE, words.DEATH
    chosen = COUNT in options.columns or listed
    if not (chosen or "population" in named or re.search(ours, text)) and re.search(others, text):
        way = option("columns", options.measure, named.get(COUNT, "NAME"))
        raise refusal("other-subject", measure=options.measure, way=way)


def _has_data(sheet: Sheet, header: Header) -> bool:
    below = sheet.head[header.last + 1 :]
    figures = (any(map(numbers.is_number, row)) or "day" in map(dates.kind, row) for row in below)
    known = any(words.part(name) or dates.kind(name) in dates.UNITS for name in header.names)
    return sum(figures) > (not header.across) and known
