"""What the steps pass to one another. None of it is changed once it is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.notes import Note
from .._core.ranges import Range, parse_ranges
from .._display.text import as_list
from .messages import bad_option, note
from .words import COUNT, MOST, key

Roles = dict[str, str]  # the column that plays each part
Shares = Mapping[str, float | tuple[float, float]]  # the completeness in each range
_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "weeks": ("iso", "mmwr"),
    "decimal": (".", ","),
    "absent": ("zero",),
}


@dataclass(frozen=True)
class Options:
    """What the user said of one source. `measure` is what it should count.

    `times` are the ranges that `where` asks for, and `names` those of the sheet and file in hand.
    `optional` are the columns and labels that need not be here, as the population had them.
    """

    columns: dict[str, list[str]]
    where: dict[str, list[str]]
    times: list[Range]
    sheet: list[str]
    header: list[int]
    missing: list[str]
    covariates: list[str]
    separator: str | None
    date_format: str | None
    date_order: str | None
    weeks: str | None
    decimal: str | None
    absent: str | None
    cumulative: bool
    measure: str = "deaths"
    names: dict[str, str] = field(default_factory=dict)
    optional: frozenset[str] = frozenset()

    @classmethod
    def of(cls, **given: Any) -> "Options":
        """From any of the keywords of `read_deaths`."""
        own = ("times", "measure", "names", "optional")
        given = {each.name: None for each in fields(cls) if each.name not in own} | given
        for name, allowed in _CHOICES.items():
            if given[name] is not None and str(given[name]).lower() not in allowed:
                raise bad_option(name, " or ".join(map(repr, allowed)), given[name])
            given[name] = given[name] and given[name].lower()
        for name in ("sheet", "header", "missing", "covariates"):
            given[name] = [str(each) for each in as_list(given[name])]
        lines, running = given["header"], given["cumulative"]
        if running not in (True, False, None):
            raise bad_option("cumulative", "True or False", running)
        if not all(map(str.isdecimal, lines)) or ("0" in lines and len(lines) > 1):
            raise bad_option("header", "lines, or 0", lines)
        parts, columns = {"deaths": COUNT, "deaths_max": MOST}, _lists("columns", given["columns"])
        columns = {parts.get(part, part): names for part, names in columns.items()}
        where, times = _lists("where", given["where"]), []
        for name in [name for name in where if key(name) in ("year", "date")]:
            if not all(text.startswith("not ") for text in where[name]):
                times += parse_ranges(where.pop(name))
        given |= {"columns": columns, "where": where, "header": sorted(map(int, lines))}
        given["cumulative"] = bool(running)
        return cls(**given, times=times)

    def for_population(self) -> "Options":
        """What says how cells are spelt holds for both files. What describes one file does not."""
        columns = {part: names for part, names in self.columns.items() if part != COUNT}
        if names := columns.pop("population", None):
            columns[COUNT] = names
        own: dict[str, Any] = {"sheet": [], "header": [], "times": [], "covariates": []}
        own |= {"separator": None, "absent": None, "cumulative": False}
        return replace(self, **own, columns=columns, measure="population")

    def without(self, name: str) -> bool:
        """Whether the user chose to do without this part or column."""
        unwanted = [part for part, columns in self.columns.items() if not columns]
        return name in unwanted or (key(name) != "count" and key(name) in map(key, unwanted))

    def mentions(self, column: str) -> bool:
        """Whether the user has said what to do with this column."""
        return self.without(column) or key(column) in map(key, self.where)

    def asked(self, name: str) -> set[str]:
        """The labels that `where` lists for a stratum."""
        lists = (its for given, its in self.where.items() if key(given) == key(name))
        return {label.casefold() for its in lists for label in its}

    def amount(self, rows: pd.DataFrame) -> Note:
        """How much some rows hold, for a note."""
        counted = note("rows" if len(rows) != 1 else "row", rows=len(rows))
        if self.measure != "deaths":
            return counted
        return note("amount", rows=counted, deaths=float(rows[COUNT].sum()))


@dataclass(frozen=True)
class Raw:
    """A table's cells as text, indexed by their line, and what its format tells of them.

    `roles` maps parts to columns. `marks` gives the decimal mark to assume when the only clue is
    a point, or a comma, before three digits. `absent` is the least and most deaths of a cell that
    has no row. A format is `disjoint` if its labels never overlap, and `ours` is the plain layout.
    """

    cells: pd.DataFrame
    roles: Roles = field(default_factory=dict)
    weeks: str | None = None
    marks: dict[str, str] = field(default_factory=dict)
    absent: tuple[int, int] | None = None
    disjoint: bool = False
    ours: bool = False
    records: bool = False
    title: str = ""

    def emptied(self) -> "Raw":
        """Without the cells, whose memory can be freed once they are read."""
        return replace(self, cells=pd.DataFrame())


@dataclass(frozen=True)
class Sign:
    """A reason to think that a stratum's labels overlap, and each set of labels that would not."""

    reason: Note
    ways: list[list[str]]


@dataclass(frozen=True)
class Counts:
    """Dated and labelled rows, which may yet count a person twice. Each count is a range.

    `margins` are the totals over time, `measured` the rows of each covariate, and `signs` those
    that only the cells could show.
    """

    rows: pd.DataFrame
    margins: pd.DataFrame
    raw: Raw
    measured: dict[str, pd.DataFrame] = field(default_factory=dict)
    signs: dict[str, list[Sign]] = field(default_factory=dict)


def _lists(option: str, given: Mapping[str, Any] | None) -> dict[str, list[str]]:
    if not isinstance(given, Mapping | None):
        raise bad_option(option, 'a mapping such as {"region": "..."}', given)
    result = {}
    for name, value in (given or {}).items():
        values = list(value) if isinstance(value, set | range) or np.ndim(value) else [value]
        result[str(name).strip()] = [str(its).strip() for its in values if its not in (None, "")]
    return result
