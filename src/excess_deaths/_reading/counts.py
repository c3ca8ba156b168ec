"""Read the cells of a table of counts into rows, totals and all."""

import re

import numpy as np
import pandas as pd

from .._core.notes import Note, option
from . import (
    contradictions,
    covariates,
    dates,
    doubts,
    labels,
    numbers,
    overlaps,
    periods,
    respelling,
    roles,
    sums,
    wide,
    words,
    years,
)
from .messages import CountText, Step, line, note, refusal
from .values import Counts, Options, Raw, Roles
from .words import COUNT, DATES, MOST, TIME, TOTAL, UNKNOWN, VALUES, each


def read(raw: Raw, options: Options) -> Step[Counts]:
    cells, measured = yield from covariates.taken_out(raw, options)
    cells, named, listed = yield from roles.assigned(cells, raw.roles, options)
    cells = yield from _filled_down(cells, named, options)
    if COUNT not in raw.roles:
        cells, named = yield from wide.lengthened(cells, named, listed, options)
    cells, named = respelling.respelt(cells, named, options)
    cells, named = yield from respelling.with_years(cells, named, options, raw.title)
    roles.require(cells, named, options)
    if not set(named) & set(TIME):  # a population with no date
        cells, named = cells.assign(**{"<year>": "2000"}), named | {"year": "<year>"}
    chosen = periods.choose(cells, named)
    cells = yield from _without_text(cells, named, chosen, options)
    cells = contradictions.with_age_units(cells, named, options)
    # Labels are spelt before any is left out, as "5" among "0" and "10" is a band.
    spelling = {
        part: labels.translation(part, cells[name], wanted=not options.without(part))
        for part, name in named.items()
        if part not in TIME + VALUES
    }
    marks = raw.marks | numbers.clues(cells.head(200).join(measured.add_prefix("<covariate> ")))
    cells = yield from roles.filtered(cells, named, True, options)
    ranges = yield from numbers.ranges(cells[named[COUNT]], marks, options)
    weeks = options.weeks or raw.weeks or "iso"
    given = yield from _given(cells, ranges, named[COUNT], chosen, weeks, options)
    cells, ranges = cells[given], ranges[given]
    when = yield from periods.spans(cells, chosen, raw.weeks, options)
    years.check_heading(cells, chosen, when)
    groups = roles.strata(cells, named, when)
    used = chosen | groups | {part: named[part] for part in VALUES if part in named}
    if not raw.roles and not raw.ours:
        contradictions.check(cells, used, when, options)
        yield from doubts.of_counts(ranges[:, 0], used, when, options)
        yield from doubts.of_series(cells, used, when, options)
    yield from roles.noted(used, options)
    yield from _note_unused(cells, used)

    rows = when[["start", "end"]].copy()
    for part, name in groups.items():
        ours = spelling.get(part) or labels.translation(part, cells[name])
        rows[part] = pd.Series(each(cells[name], ours.get).to_numpy(), rows.index, object)
        changed = [text for text in ours if ours[text] != labels.plain(part, text)]
        if part == "age" and changed:
            yield note("ages-read", ages=[f"{text!r} as {ours[text]}" for text in changed])
    rows[COUNT], rows[MOST] = ranges.T
    for part in (part for part in VALUES[1:] if part in named):
        values = yield from numbers.exact(cells[named[part]], marks, options)
        rows[part] = np.where(np.isnan(values), rows.get(part, np.nan), values)
    seen = {
        part: list(overlaps.signs_in_cells(cells, name, rows, part))
        for part, name in groups.items()
    }
    years.check_order(rows, when["kind"], chosen)
    rows, margins = yield from _without_time_totals(rows, when["kind"], options)
    _check_repeats(rows, cells.drop(columns=list(used.values())))
    found = yield from covariates.numbers_of(measured, rows, marks, options)
    rows = sums.added(rows, sums.keys(rows)) if rows["start"].hasnans else rows
    return Counts(rows.reset_index(drop=True), margins, raw.emptied(), found, seen)


def _given(
    cells: pd.DataFrame, ranges: np.ndarray, name: str, chosen: Roles, weeks: str, options: Options
) -> Step[np.ndarray]:
    """Which cells to keep: not those with no count, nor those of periods that never were."""
    least, counted = ranges[:, 0], np.isfinite(ranges[:, 1])
    given, gaps = counted, ~counted
    if options.absent:  # an empty cell will be filled in with 0, but one that says "NA" is a gap
        gaps &= ~cells[name].isin(["", "-"]).to_numpy()
        given = counted | gaps
    if gaps.any():
        yield note("empty-cells", cells=gaps.sum())
    doubtful = (least == 0) | options.cumulative
    if (given & doubtful).any():
        given = given & ~(doubtful & periods.never_were(cells, chosen, least, weeks))
    if not counted[given].any():
        raise refusal("no-count-left", measure=options.measure)
    return given


def with_absent(rows: pd.DataFrame, raw: Raw, options: Options) -> Step[pd.DataFrame]:
    """Fill in the cells that have no row, if the user or the format says what they hold."""
    names, dated = sums.strata(rows), rows[rows["start"].notna()]
    if options.absent or raw.absent:
        least, most = (0, 0) if options.absent else raw.absent or (0, 0)
        leaves = dated[(dated[names] != TOTAL).all(axis=1)]
        times = leaves[["start", "end"]]
        if options.absent and len(leaves):
            times = pd.concat([times, sums.holes(dated)])
        cells = sums.crossed(times, leaves[names]) if names else times
        whole = sums.filled(rows, cells, least, most)
        if (new := len(whole) - len(rows)) and options.absent:
            yield note("absent-zero", rows=new)
        elif new:
            yield note("hidden-rows", rows=new, least=least, most=most)
        rows = whole
    # These only held their places, so that they should not be taken for zeros.
    return rows[np.isfinite(rows[MOST]) | (rows[COUNT] > 0)].reset_index(drop=True)


def _note_unused(cells: pd.DataFrame, used: Roles) -> Step[None]:
    unused = [
        _constant(name, cells[name].iloc[0][:40]) if cells[name].nunique() == 1 else repr(name)
        for name in words.spare(cells, used)
        if not name.startswith("<")
    ]
    if unused:
        yield note("unused-columns", columns=unused)


def _constant(name: str, text: str) -> Note:
    return note("constant", column=name, cell=CountText(text) if re.search(r"\d", text) else text)


def _without_time_totals(
    rows: pd.DataFrame, kinds: pd.Series, options: Options
) -> Step[tuple[pd.DataFrame, pd.DataFrame]]:
    """Set aside rows for all dates, and years or months that stand among shorter periods."""
    names, kind = sums.strata(rows), kinds.array
    units = [unit for unit in dates.UNITS if unit in kind]
    if len(units) == 1 and (kind == units[0]).all():
        return rows, rows[:0]
    longer, shortest = kind.isin(units[1:]), kind.isin(units[:1])
    if longer.any() and names:
        groups = pd.MultiIndex.from_frame(rows[names])
        alone = longer & ~groups.isin(groups[shortest]) & (rows[names] != TOTAL).all(axis=1)
        if alone.any():
            name = "region" if "region" in names else names[0]
            way = option("where", name, rows[name][alone].iloc[0])
            raise refusal("mixed-units", units=" and by ".join(units), name=name, way=way)
    if rows["start"][longer].nunique() > rows["start"][shortest].nunique():
        place = f"{line(rows.index)} {rows.index[shortest][0]}"
        raise refusal("stray-unit", place=place, unit=units[0], others=units[-1])
    blank = kind == "blank"
    labelled = blank & (rows[names] == TOTAL).any(axis=1).to_numpy()
    whole = np.isclose(rows[COUNT][blank].sum(), rows[COUNT][shortest].sum()) and len(rows) > 2
    total = kind.isin(["total", "margin"]) | longer | labelled | (blank & whole)
    if total.any():
        yield note("time-totals", amount=options.amount(rows[total]))
    # Weeks do not add up to calendar years, so those cannot be checked against each other.
    checkable = (kind != "margin") & (~longer | ((kind == "year") & (units[:1] != ["week"])))
    margins = rows[total & checkable].copy()
    margins["start"] = pd.Series(pd.NaT, margins.index, rows["start"].dtype)
    margins[names] = margins[names].mask(margins[names] == UNKNOWN, TOTAL)
    return rows[~total], margins


def _check_repeats(rows: pd.DataFrame, spare: pd.DataFrame) -> None:
    dated = rows[rows["start"].notna()]
    if dated.empty:
        raise refusal("no-dates")
    group = dated.groupby(sums.keys(dated), observed=True).ngroup().to_numpy()
    again = pd.Series(group).duplicated().to_numpy()
    if not again.any():
        return
    same = dated[group == group[again][0]]
    theirs = spare.loc[same.index]
    differ = [name for name in spare if name[0] != "<" and theirs[name].nunique() > 1]
    differ.sort(key=lambda name: (numbers.fill(spare[name]), spare[name].nunique()))
    if rows[COUNT].max() == 1 and rows[COUNT].isin([0, 1]).all():
        way = note("if-records", way=option("columns", "deaths", None))
    elif differ and dates.fill(spare[differ[0]]) and not words.is_release(differ[0]):
        way = note("if-dates", column=differ[0], way=option("columns", "date", differ[0]))
    elif differ:
        one = option("where", differ[0], theirs[differ[0]].iloc[0] or UNKNOWN)
        every = option("columns", "group", differ[0])
        way = note("if-groups", column=differ[0], one=one, way=every)
    else:
        way = note("if-copies")
    place = {"line": line(rows.index), "lines": same.index.unique(), "when": sums.first(same)}
    raise refusal("repeats", **place, repeats=again.sum(), way=way)


def _filled_down(cells: pd.DataFrame, roles: Roles, options: Options) -> Step[pd.DataFrame]:
    """A label written once, at the top of its block of rows, as merged cells leave it."""
    labelled = [name for part, name in roles.items() if part not in VALUES + DATES]
    blanks = {name: cells[name].to_numpy() == "" for name in labelled}
    if not any(blank.sum() > 1 for blank in blanks.values()):
        return cells
    body, filled = (cells.to_numpy() != "").sum(axis=1) > 1, {}
    for name, blank in blanks.items():
        if blank[body].sum() > 1 and blank[body].mean() >= 0.5 and not blank[body][0]:
            filled[name] = cells[name].mask(blank).ffill().where(body, cells[name])
    if filled and COUNT in roles:  # if rows would then repeat, an empty label is one of its own
        keys = [name for part, name in roles.items() if part not in VALUES]
        keys += [name for name in cells if name not in keys and not numbers.fill(cells[name])]
        if cells.assign(**filled)[keys].duplicated().sum() > cells[keys].duplicated().sum():
            timed = [roles.get(part) for part in TIME]
            filled = {name: filled[name] for name in timed if name in filled}
    # A total under the last block alone is of all the blocks.
    named = [name for part, name in roles.items() if part not in TIME + VALUES]
    for name in (name for name in named if name in filled):
        total = cells[named].map(words.is_total).any(axis=1) & blanks[name]
        uncrossed = any(blanks[other][~blanks[name]].all() for other in named)
        if filled[name][total].nunique() == 1 < filled[name].nunique():
            filled[name] = filled[name].mask(total, TOTAL)
        elif uncrossed and filled[name][blanks[name]].nunique() == 1 < filled[name].nunique():
            del filled[name]  # the rows under the last label are another breakdown of them all
    for name in filled:
        yield note("filled-down", column=name)
    return cells.assign(**filled)


def _without_text(
    cells: pd.DataFrame, roles: Roles, chosen: Roles, options: Options
) -> Step[pd.DataFrame]:
    """Drop footnotes and rows of units: lines with neither a date nor a number to count."""
    timed = [name for name in chosen.values() if not name.startswith("<")]
    dated = np.zeros(len(cells), dtype=bool)
    for name in timed:
        dated |= each(cells[name], _says_when).to_numpy()
    doubtful = cells.loc[cells.index.isin(cells.index[~dated]), roles[COUNT]]
    counted = doubtful.index[words.matches(doubtful, r"(?=.*\d).{1,25}")]
    keep = dated | cells.index.isin(counted)  # the cells of a wide row are judged together
    if not keep.any():
        raise refusal("no-dated-count", columns=[*timed, roles[COUNT]])
    # A week or a month needs no year to be a row. But under the table, a 1 may open a footnote.
    for name in timed if not keep.all() else []:
        named = each(cells[name], dates.part_of_year).notna().to_numpy()
        numbered = each(cells[name], dates.number_in_year).notna().to_numpy()
        within = cells.index < cells.index[keep].max()
        keep |= (named | (numbered & within)) & words.matches(cells[roles[COUNT]], ".{1,25}")
    lines = cells.index[keep]
    between = ~keep & (cells.index > lines.min()) & (cells.index < lines.max())
    for number, row in cells.loc[between, timed].iterrows():
        if any(words.part(text) in TIME for text in row):
            if not options.header:
                way = option("header", int(cells.index[0]) - 1)
                raise refusal("second-table", line=number, way=way)
            keep &= cells.index < number
    if len(lines := cells.index[~keep].unique()):
        yield note("text-lines", line=line(cells.index), lines=list(map(str, lines)))
    for name in (roles[part] for part in TIME if part in roles):
        usual = keep & words.matches(cells[name], r"(?i).*\b(average|mean|avg)\b.*")
        if usual.any() and not usual[keep].all():
            yield note("averages", column=name, labels=cells[name][usual].unique())
            keep &= ~usual
    return cells[keep]


def _says_when(text: str) -> bool:
    when = dates.parse(text)
    return bool(when.year or when.days)
