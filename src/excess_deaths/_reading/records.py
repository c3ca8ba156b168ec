"""Files with one row per death: read in pieces, counted, and given their days with no death."""

import re
from array import array
from itertools import filterfalse
from operator import itemgetter

import numpy as np
import pandas as pd

from .._core import ages, coverage
from .._core.columns import stratum_codes
from .._core.notes import option
from . import (
    contradictions,
    dates,
    doubts,
    labels,
    layout,
    numbers,
    outcomes,
    periods,
    respelling,
    sums,
    words,
)
from .files import Sheet
from .headers import Header, distinct
from .messages import Step, line, note, refusal
from .roles import filtered, find, noted, require
from .values import Counts, Options, Raw, Roles
from .words import COUNT, MOST, TIME, UNKNOWN, VALUES

MOST_RECORDS = 25_000_000
EDGES = [0, 15, 45, 65, 75, 85]
_CLOCK = re.compile(dates.TIME_OF_DAY)
_DATE_LIKE = re.compile(r"(?=.*\d)[^:]{1,30}")


def are_records(sample: pd.DataFrame, roles: Roles, options: Options) -> bool:
    """With no column that could hold counts, each row is taken for one death."""
    if options.measure != "deaths" or COUNT in roles or options.without(COUNT):
        return options.without(COUNT)
    spare = words.spare(sample, roles)
    ids = _identifiers(sample, roles)
    figures = [name for name in spare if name not in ids and numbers.fill(sample[name])]
    if any(re.search(words.DEATH, words.key(name)) for name in figures) or "population" in roles:
        return False
    personal = bool(ids) or any(words.is_a(words.BIRTH_DATE, name) for name in spare)
    died = words.is_a(words.DEATH_DATE, roles.get("date", ""))
    if figures:
        return personal and died
    # A bare list of distinct dates may be a table that has lost its counts.
    return personal or died or bool(roles and sample[list(roles.values())].duplicated().any())


def _identifiers(sample: pd.DataFrame, roles: Roles) -> list[str]:
    named = [name for name in words.spare(sample, roles) if words.is_a(words.IDENTIFIER, name)]
    return [roles["id"]] if "id" in roles else named


def _names_people(sample: pd.DataFrame, name: str, roles: Roles) -> bool:
    """Whatever its heading, a column whose rows repeat only with their date, age and sex."""
    size, known = sample[name].nunique(), list(roles.values())
    dated = max(sample[roles[part]].nunique() for part in TIME if part in roles)
    if name in known or not dated < size < len(sample) or dates.fill(sample[name]):
        return False
    return len(sample[[name, *known]].drop_duplicates()) == size


def load(
    sheet: Sheet, header: Header, sample: pd.DataFrame, roles: Roles, options: Options
) -> Step[Raw]:
    """Only the columns that are needed, as categories, so that memory holds millions of rows."""
    if options.covariates or options.cumulative:
        raise refusal("records-covariate" if options.covariates else "records-cumulative")
    names = layout.trimmed(header.names)
    positions = {name: number for number, name in enumerate(distinct(names))}
    ids = [name for name in _identifiers(sample, roles) if not options.without(name)]
    roles = {part: roles[part] for part in roles if not (part in VALUES or options.without(part))}
    require(sample, roles, options, counts=False)
    wanted = filterfalse(options.without, sample)
    ids = ids or [name for name in wanted if _names_people(sample, name, roles)]
    asked = [column for name in options.where for column in find(sample, name)]
    asked += outcomes.columns(sample, options)
    asked += filter(None, [contradictions.age_unit(sample, roles, options)])
    used = {name for part, name in roles.items() if part != "id"}
    kept = [name for name in positions if name in asked or name in used]
    timed = [roles[part] for part in TIME if roles.get(part) in positions] or kept[:1]
    if not timed:
        raise refusal("no-dates")
    books = {name: _Codes(name in timed, not options.date_format) for name in kept}
    hashes = {name: array("q") for name in ids if name in positions}
    when, texts, skipped = books[timed[0]], [], 0
    for rows in layout.pieces(sheet, header.last, len(names), MOST_RECORDS + 1):
        first = len(when.column)
        for name, book in books.items():
            book.column.fromlist([*map(book.__getitem__, map(itemgetter(positions[name]), rows))])
        for name, column in hashes.items():
            column.fromlist([*map(hash, map(itemgetter(positions[name]), rows))])
        if when.doubtful and not when.doubtful.isdisjoint(codes := when.column[first:]):
            for number, (code, row) in enumerate(zip(codes, rows, strict=True), first):
                if code not in when.doubtful:
                    continue
                # A frame has no footnotes: there, a row with an empty date is an undated death.
                undated = sheet.from_frame and not row[positions[timed[0]]]
                if not (undated and (any(row) or len(row) == 1)) and not _is_record(row, names):
                    texts.append(number)
                    skipped += any(map(str.strip, row))
    if len(when.column) > MOST_RECORDS:
        raise refusal("too-many-records", most=MOST_RECORDS)
    columns = {name: book.categories() for name, book in books.items()}
    columns |= {f"<id> {name}": np.frombuffer(column, np.int64) for name, column in hashes.items()}
    cells = pd.DataFrame(columns, layout.lines(sheet, header.last, len(when.column)), copy=False)
    cells = cells.drop(cells.index[texts]) if texts else cells
    if skipped:
        yield note("text-among-records", line=line(cells.index).title(), rows=skipped)
    if unused := [name for name in positions if name not in kept]:
        yield note("unused-columns", columns=list(map(repr, unused)))
    yield from doubts.of_records(sample, unused, roles, options)
    constants = {name: sample[name].iloc[0] for name in sample if name not in positions}
    return Raw(cells.assign(**constants), roles, records=True)


def _is_record(row: list[str], names: list[str]) -> bool:
    """Whether a row with no plain date is a death, and not a footnote, a total or a header."""
    filled = [cell for cell in map(words.clean, row) if cell]
    if not filled or filled == [name for name in names if name] or words.is_total(filled[0]):
        return False
    if len(names) == 1:
        return len(filled[0]) < 20
    return len(filled) > 1 or filled[0].isdecimal()


class _Codes(dict[str, int]):
    """Numbers each text of a column as it is first met. `doubtful` are those unlike a date."""

    def __init__(self, timed: bool, without_clock: bool) -> None:
        self.timed, self.without_clock = timed, timed and without_clock
        self.column = array("i")
        self.doubtful: set[int] = set()

    def __missing__(self, text: str) -> int:
        if self.without_clock and (clock := _CLOCK.search(text)):  # or every record would be new
            return self[text[: clock.start()]]
        if self.timed and not _DATE_LIKE.fullmatch(text):
            self.doubtful.add(len(self))
        return self.setdefault(text, len(self))

    def categories(self) -> pd.Categorical:
        codes, texts = pd.factorize(np.array(list(map(words.clean, self)), dtype=object))
        return pd.Categorical.from_codes(codes.astype(np.int32)[self.column], texts)


def _each_once(cells: pd.DataFrame, roles: Roles) -> Step[pd.DataFrame]:
    """A person may have a row for each cause. The user must say that the identifier is theirs."""
    ids = [name for name in cells if name.startswith("<id> ")]
    for name in ids:
        ordered, column = np.sort(cells[name].to_numpy()), name.removeprefix("<id> ")
        repeats = np.setdiff1d(ordered[1:][ordered[1:] == ordered[:-1]], [hash("")])
        if not len(repeats):
            continue
        again = cells[cells[name].isin(repeats)]
        copies = again.filter([name, *roles.values()]).duplicated()
        lines = list(map(str, again.index[again[name] == again[name].iloc[copies.argmax()]]))
        figures = {"column": column, "line": line(cells.index), "lines": lines}
        if roles.get("id") == column:
            if (differ := again[name][~copies].duplicated()).any():
                yield note("ids-differ", column=column, rows=differ.sum())
            yield note("ids-once", column=column, rows=copies.sum())
            cells = cells.drop(again.index[copies])
        # What many rows share, as a hospital's number is, names no person.
        elif copies.any() and len(again) < (25 if copies.mean() > 0.3 else 4) * len(repeats):
            way, other = option("columns", "id", column), option("columns", column, None)
            raise refusal("ids-repeat", repeats=copies.sum(), **figures, way=way, other=other)
        else:
            yield note("ids-shared", **figures)
    return cells.drop(columns=ids)


def counted(raw: Raw, bands: list[str] | None, options: Options) -> Step[Counts]:
    """Count the records by period and stratum. `bands` are the population's, if it has any."""
    frame = yield from filtered(raw.cells, raw.roles, False, options)
    frame = yield from _each_once(frame, raw.roles)
    yield from outcomes.check(frame, options)
    roles = {part: name for part, name in raw.roles.items() if part != "id"}
    yield from noted(roles, options)
    frame = contradictions.with_age_units(frame, roles, options)
    frame, roles = respelling.respelt(frame, roles, options)
    frame, roles = yield from respelling.with_years(frame, roles, options)
    chosen = periods.choose(frame, roles)
    named = {part: name for part, name in roles.items() if part not in TIME}
    yield note("records", rows=len(frame))
    columns = {name: frame[name] for name in chosen.values()}
    for part, name in named.items():
        ours = labels.translation(part, frame[name], bands=False)
        ours = (yield from _banded(ours, bands)) if part == "age" else ours
        codes, texts = pd.factorize(frame[name])
        columns[f"<{part}>"] = pd.Categorical([ours[text] for text in texts]).take(codes)
    table = pd.DataFrame(columns).groupby(list(columns), observed=True, as_index=False).size()
    lines = frame[list(chosen.values())].drop_duplicates().reset_index(names="_line")
    table = table.merge(lines).set_index("_line").rename_axis(frame.index.name)
    # Many deaths on each of a few dates may be a date for each week or month.
    few = len(lines) > 2 and len(frame) >= 10 * len(lines)
    when = yield from periods.spans(table, chosen, None, options, daily=True)
    if few and (when["start"].drop_duplicates().sort_values().diff().dt.days.min() >= 7):
        when = yield from periods.spans(table, chosen, None, options)
    rows = when[["start", "end"]].assign(**{part: table[f"<{part}>"] for part in named})
    rows[COUNT] = table["size"].astype(float)
    rows = rows.assign(**{MOST: rows[COUNT]}).reset_index(drop=True)
    return Counts(rows, rows[:0], raw.emptied())


def _banded(ours: dict[str, str], bands: list[str] | None) -> Step[dict[str, str]]:
    years = {text: labels.completed_years(label) for text, label in ours.items()}
    single = {text: age for text, age in years.items() if age is not None}
    if not single or len(single) < sum(bool(ages.bounds(label)) for label in ours.values()) / 2:
        return ours
    edges = sorted(span[0] for label in bands or [] if (span := ages.bounds(label)))
    edges = edges if 1 < len(edges) <= 25 and edges[0] == 0 else EDGES
    names = ages.bands(edges)
    yield note("ages-grouped", ages=names)
    result = {}
    for text, label in ours.items():
        low, high = (single[text],) * 2 if text in single else ages.bounds(label) or (999, 999)
        first, last = np.searchsorted(edges, [low, high], side="right") - 1
        result[text] = names[first] if low <= 125 and first == last else UNKNOWN
    if odd := [text for text in ours if result[text] == UNKNOWN and ours[text] != UNKNOWN]:
        yield note("odd-ages", ages=list(map(repr, odd)))
    return result


def with_zeros(rows: pd.DataFrame) -> Step[pd.DataFrame]:
    """Every stratum in every period from the first death to the last."""
    names = sums.strata(rows)
    undated, dated = rows[rows["start"].isna()], rows[rows["start"].notna()]
    if dated.empty:
        raise refusal("no-dates")
    grid = _calendar(dated)
    code = stratum_codes(dated, names)
    groups = dated[names].iloc[np.unique(code, return_index=True)[1]].astype(object)
    sums.check_size(len(grid) * len(groups))
    counts = np.zeros((len(grid), len(groups)))
    np.add.at(counts, (grid["start"].searchsorted(dated["start"]), code), dated[COUNT])
    silent = np.zeros(counts.shape, dtype=bool)
    region = groups["region"].to_numpy() if "region" in names else np.zeros(len(groups))
    for label in set(region) - {UNKNOWN}:
        silent[:, region == label] = _silence(counts[:, region == label].sum(axis=1), grid)[:, None]
    silent |= _silence(counts.sum(axis=1), grid)[:, None]
    if silent.any():
        some = "" if silent.all(axis=1).any() else " in some regions"
        yield note("no-records", some=some, gaps=coverage.runs(grid[silent.any(axis=1)]))
    period, group = np.nonzero(~silent)
    yield note("zero-periods")
    whole = grid.take(period).reset_index(drop=True).join(groups.take(group).reset_index(drop=True))
    whole[COUNT] = counts[~silent]
    whole = pd.concat([whole, undated.astype(dict.fromkeys(names, object))], ignore_index=True)
    return whole.assign(**{MOST: whole[COUNT]})


def _calendar(dated: pd.DataFrame) -> pd.DataFrame:
    lengths = (dated["end"] - dated["start"]).dt.days + 1
    if lengths.max() > 1.12 * lengths.min():  # months run from 28 days to 31
        raise refusal("records-mixed", least=lengths.min(), most=lengths.max())
    days = int(lengths.min())
    step = pd.DateOffset(months=round(days / 30)) if days > 7 else pd.Timedelta(days=days)
    starts = pd.date_range(dated["start"].min(), dated["start"].max(), freq=step, unit="us")
    return pd.DataFrame({"start": starts, "end": starts + step - pd.Timedelta(days=1)})


def _silence(counts: np.ndarray, grid: pd.DataFrame) -> np.ndarray:
    """Stretches of over a week with no death, in which 25 or more would be usual."""
    run = np.cumsum(counts > 0)
    length = np.bincount(run, counts == 0)[run]
    days = (grid["end"].iloc[0] - grid["start"].iloc[0]).days + 1
    usual = np.median(counts[counts > 0]) * (counts > 0).mean() if counts.any() else 0
    return (counts == 0) & (length * days > 7) & (length * usual >= 25)
