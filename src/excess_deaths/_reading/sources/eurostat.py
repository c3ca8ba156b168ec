"""Eurostat's four layouts. Each is brought to one row for each value, with a column per key."""

import re

import pandas as pd

from ..._core.errors import DataError
from ..._core.notes import Note
from ..._display.text import listing
from .. import dates, headers, layout, wide, words
from ..files import Sheet
from ..messages import Step
from ..values import Options, Raw
from ..words import COUNT, each
from .common import asked_for, named, table

_DATASETS = {
    "deaths": r"demo_(r_)?(mw|mmonth|magec|deaths)|hlth_cd_aro",
    "population": r"demo_(r_)?(pjan|d2jan)",
}


def bulk(sheets: list[Sheet], options: Options) -> Step[Raw | None]:
    """The keys share the first column, and a flag shares a value's cell."""
    packed = any("\\time" in cell.lower() for s in sheets for row in s.head[:9] for cell in row[:9])
    cells = table(sheets, r".+time(period)?") if packed else None
    if cells is None:
        return None
    times = [name for name in cells if dates.kind(name) in (*dates.UNITS, "unknown")]
    if not times:
        return None
    long = cells[times].copy()
    for name in cells.columns.difference(times):
        keys = name.split("\\")[0].split(",")
        values = cells[name].str.split(",", n=len(keys) - 1, expand=True)
        long[keys] = values.reindex(columns=range(len(keys))).astype(object).fillna("")
    return (yield from _raw(wide.stacked(long, times, {"time": times}, "value"), "", options))


def explorer(sheets: list[Sheet], options: Options) -> Step[Raw | None]:
    cells = table(sheets, "time", "geo", "unit", "value")
    return None if cells is None else (yield from _raw(cells, "", options))


def sdmx(sheets: list[Sheet], options: Options) -> Step[Raw | None]:
    cells = table(sheets, "timeperiod.*", "obsvalue.*")
    if cells is None:
        return None
    cells = cells.set_axis(headers.distinct(name.split(":")[0] for name in cells), axis=1)
    flow = named(cells, flow="dataflow|structureid")
    return (yield from _raw(cells, cells[flow["flow"]].iloc[0] if flow else "", options))


def browser(sheets: list[Sheet], options: Options) -> Step[Raw | None]:
    """A sheet for each slice, whose keys stand above the table. Flags have columns of their own."""
    pieces, title = [], ""
    for sheet in sheets:
        at = sheet.find("time(period)?")
        if sheet.find("dataextractedon.*") is None or at is None:
            continue
        above = [filled for row in sheet.head[:at] if len(filled := [c for c in row if c]) == 2]
        header, second = sheet.head[at], sheet.head[at + 1] if at + 1 < len(sheet.head) else []
        times = [name for name in header if dates.kind(name) in (*dates.UNITS, "unknown")]
        if not times:
            continue
        first = header.index(times[0])
        # Where there are both, the code takes the key's name and the label is kept beside it.
        keys = headers.distinct(re.sub(r"(?i) \((labels|codes)\)", "", n) for n in second[:first])
        if not first or len(keys) < first or len({*keys, *times}) < first + len(times):
            continue
        cells = layout.cells(sheet, at + 1, [*keys, *header[first:], "last flag"])
        piece = cells.loc[(cells[times] != "").any(axis=1), [*keys, *times]]
        for name, value in above:
            if name.lower().startswith("dataset"):
                title = value
            elif not name.lower().startswith("last updated"):
                piece = piece.assign(**{_bare(name): _bare(value)})
        pieces.append(wide.stacked(piece, times, {"time": times}, "value"))
    if not pieces:
        if any(sheet.find("dataextractedon.*estat") is not None for sheet in sheets):
            raise DataError("No sheet has the time across its columns. Download it as SDMX-CSV.")
        return None
    return (yield from _raw(pd.concat(pieces).fillna(""), title, options))


def _bare(text: str) -> str:
    return re.sub(r" \[.*\]$", "", text)


def _raw(cells: pd.DataFrame, dataset: str, options: Options) -> Step[Raw]:
    roles = named(
        cells,
        date="time|timeperiod",
        count="(obs)?value",
        region="geo|geopoliticalentity.*",
        age="age|ageclass",
        sex="sex",
    )
    if "date" not in roles or COUNT not in roles:
        what = "values" if "date" in roles else "time"
        raise DataError(f"The table has no column of {what}. Download it as SDMX-CSV.")
    units = set(cells[list(named(cells, unit="unit(ofmeasure)?").values())].to_numpy().ravel())
    other = [
        unit
        for unit in units
        if not words.is_a("|nr.*|number|anzahl|nombre|person(s|en|nes)?|per", unit)
    ]
    code = re.search(r"(demo|hlth)_\w+", dataset.lower())
    if (other and len(other) == len(units - {""})) or (
        code and not re.match(_DATASETS[options.measure], code[0])
    ):
        raise DataError(
            f"This table{f' ({code[0]})' if code else ''} holds no counts of {options.measure}"
            f"{f': its unit is {listing(other)}' if other else ''}. Download "
            + (
                "demo_r_mwk_ts or demo_r_mwk_05."
                if options.measure == "deaths"
                else "demo_pjangroup."
            )
        )
    values = cells[roles[COUNT]]
    cells = cells.assign(**{roles[COUNT]: each(values, _unflagged).to_numpy()})
    flags = [values, *(cells[name] for name in named(cells, flag="obsflag|obsstatus").values())]
    if any(words.matches(flag, r"(?i)(.*\d ?)?[a-z]?p[a-z]?").any() for flag in flags):
        yield Note("provisional", "The source flags some of its counts as provisional.")
    for part in ("region", "age", "sex"):  # SDMX with labels has "SE:Sweden"
        if part in roles:
            cells[roles[part]] = each(
                cells[roles[part]], lambda text: text.split(":")[0]
            ).to_numpy()
    if options.measure == "population":
        cells[roles["date"]] = cells[roles["date"]].str.replace(
            r"^(\d{4})$", r"\1-01-01", regex=True
        )
    roles |= named(cells, month="month")
    return Raw(cells, roles, "iso", {",": "."}, disjoint=_are_countries(cells, roles, options))


def _are_countries(cells: pd.DataFrame, roles: dict[str, str], options: Options) -> bool:
    """Whether the rows differ only by country, age and sex. Regions, blocs and causes may nest."""
    if "region" not in roles:
        return False
    rows = asked_for(cells, roles, options)
    others = [n for n in rows if n not in roles.values() and not words.is_a(words.REMARK, n)]
    codes = rows[roles["region"]].unique()
    return all(re.fullmatch("(?!EU|EA|FX)[A-Z]{2}", code) for code in codes) and all(
        rows[name].nunique() == 1 for name in others
    )


def _unflagged(text: str) -> str:
    return text if text.isdecimal() else re.sub(r"(?<=[\d:]) ?\(?[a-zA-Z@]{1,3}\)?$", "", text)
