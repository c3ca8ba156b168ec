"""Turn a file of deaths, as it comes, into the table. docs/formats.md is the manual.

`steps` runs these in order, for the deaths and for a population alike. `files` or `frames` opens a
source; `sources` or `plain` finds its cells; `counts` or `records` makes rows of them, with `roles`
for the columns and `periods` for the dates; `joining` puts several together; and `overlaps`,
`bands` and `totals` leave each person counted once. Then come `population` and `finish`. On the
way, `contradictions`, `years` and `outcomes` stop a wrong reading, and `doubts` warns of a doubtful
one. Each step takes `values`, yields `messages`, and returns new values.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from .._core.columns import noted, notes
from .._core.errors import DataWarning
from .._core.notes import Note
from . import finish, frames, steps
from . import population as people
from .messages import Step, run
from .values import Options, Shares


def read_deaths(
    path: steps.Source,
    population: steps.Source | None = None,
    *,
    columns: Mapping[str, str | int | Sequence[str] | None] | None = None,
    where: Mapping[str, str | int | Sequence[str | int]] | None = None,
    sheet: str | Sequence[str] | None = None,
    separator: str | None = None,
    header: int | Sequence[int] | None = None,
    date_format: str | None = None,
    date_order: str | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    missing: str | Sequence[str] | None = None,
    absent: str | None = None,
    cumulative: bool = False,
    completeness: Shares | None = None,
    covariates: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a file or a DataFrame of deaths into the table that `estimate` takes.

    The file is a text table or a workbook: long, wide or one row per death, or a download from a
    statistical office. Most need no option. Where a guess would be unsafe, the error gives the
    option to add.

    Parameters
    ----------
    path
        The file of deaths, a list of files such as one for each year, or a DataFrame.
    population
        The same for the population, at any frequency and in any age bands. `columns`, `where` and
        the options that say how cells are spelt apply to it too.
    columns
        Which column plays which part, as in ``{"deaths": "Total", "end": "Date"}``. The parts are
        `deaths`, `date`, `start`, `end`, `year`, `quarter`, `month`, `week`, `day`, `population`,
        `completeness`, `deaths_max`, `age`, `sex` and `region`; any other key makes a stratum.
        None does without: ``{"sex": None}`` adds the sexes together, and ``{"deaths": None}`` says
        that each row is one death. A list names columns that each hold one label's counts.
    where
        Keep only the rows with one of these labels, as in ``{"region": "SE", "sex": "total"}``. A
        key is a part or one of the file's columns; `year` and `date` take ranges.
    sheet
        The workbook's sheet, or a list or a pattern such as ``"Deaths 20*"``.
    separator, header
        The character between cells; and the header's line or lines, from 1, or 0 for none.
    date_format
        A `strftime` pattern, such as ``"WK-%G%V"``.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/2020.
    weeks
        The week calendar: "iso" (Monday to Sunday) or "mmwr" (Sunday to Saturday).
    decimal
        The decimal mark, "." or ",", for numbers such as 1.234.
    missing
        Texts that mean no count, such as ``["Not collected", "9999"]``.
    absent
        "zero", if a row or cell that is not there holds no deaths.
    cumulative
        Whether the counts are running totals, which may start again each year.
    completeness
        The share of deaths registered in each range, as in ``{"2020-W51": 0.9, "2020-W52": 0.5}``
        or ``{"2015:2019": 0.7}``. A pair, ``(0.6, 0.8)``, is the least and the most that it may
        be. Other rows are complete.
    covariates
        Columns of measurements, such as ``["temperature"]``, to keep as floats for `estimate`. An
        empty cell is NaN. Rows that are added together must agree in them.

    Returns
    -------
    pandas.DataFrame
        `start`, `end`, the strata and `deaths`, with `deaths_max`, `population` and `completeness`
        where they are known. ``table.attrs["notes"]`` says how the file was understood and what
        was set aside. A note that casts doubt on the counts is also given as a warning.

    Raises
    ------
    DataError
        If the file cannot be read, is ambiguous or too large, or would count a death twice.

    Examples
    --------
    >>> import pandas as pd
    >>> counts = pd.DataFrame(
    ...     {"Week": ["2020-W01", "2020-W02"], "Women": [510, 498], "Men": [530, 541]}
    ... )
    >>> deaths = ed.read_deaths(counts)
    >>> deaths
           start        end     sex  deaths
    0 2019-12-30 2020-01-05  female     510
    1 2019-12-30 2020-01-05    male     530
    2 2020-01-06 2020-01-12  female     498
    3 2020-01-06 2020-01-12    male     541
    >>> deaths.attrs["notes"][-1]
    'The table has 2,079 deaths by week, sex, from 2019-12-30 to 2020-01-12.'

    The same from a file, with the sexes added together:

    >>> counts.to_csv("deaths.csv", index=False)
    >>> ed.read_deaths("deaths.csv", columns={"sex": None})["deaths"].tolist()
    [1040, 1039]
    """
    options = Options.of(
        columns=columns,
        where=where,
        sheet=sheet,
        separator=separator,
        header=header,
        date_format=date_format,
        date_order=date_order,
        weeks=weeks,
        decimal=decimal,
        missing=missing,
        absent=absent,
        cumulative=cumulative,
        covariates=covariates,
    )
    table, said = run(_read(path, population, completeness or {}, options))
    said = [note for note in said if note.code != "fitted"]
    earlier: tuple[Note, ...] = ()
    if isinstance(path, pd.DataFrame):
        earlier, table = notes(path), frames.as_given(path, table, options.covariates)
        table.attrs |= {name: path.attrs[name] for name in {"doubt"} & set(path.attrs)}
    for note in said:
        if note.severity == "warning" and note not in earlier:
            warnings.warn(note, DataWarning, stacklevel=2)
    return noted(table, *earlier, *said)


def _read(
    path: steps.Source,
    population: steps.Source | None,
    completeness: Shares,
    options: Options,
) -> Step[pd.DataFrame]:
    if population is None:
        deaths = yield from steps.read(path, options)
    else:
        living, said = run(steps.read(population, options.for_population()))
        fitted = frozenset(note.figures["option"] for note in said if note.code == "fitted")
        ages = list(living.rows["age"].unique()) if "age" in living.rows else None
        deaths = yield from steps.read(path, replace(options, optional=fitted), ages)
        yield from (Note(its.code, "Population: {note}", its.severity, note=its) for its in said)
        deaths = replace(deaths, rows=(yield from people.joined(deaths.rows, living.rows, options)))
    return (yield from finish.finished(deaths, completeness, options))
