"""What a user's program can see of the package, as plain data.

`python -m tests.release.observe > tests/release/VERSION.json` records it for a new release. Only
public names are used, so that it runs on any release.
"""

import inspect
import json
import subprocess
import sys
import tomllib
from importlib.metadata import entry_points
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

import excess_deaths as ed
from excess_deaths import book

HERE = Path(__file__).parent
METHODS = [
    "calibrated",
    "mean-deaths",
    "last-rate",
    "rate-change",
    "rate-trend",
    "rate-composite",
    "poisson",
    "karlinsky-kobak",
    "euromomo",
    "farrington",
    "ons",
    "who",
    "excessmort",
]


def parameters(function):
    """Each parameter's name, kind and default, in order."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(prefix, thing, names):
    found = {f"{prefix}.{name}": getattr(thing, name) for name in names if name[0] != "_"}
    return {
        name: parameters(each) if inspect.isfunction(each) or inspect.ismethod(each) else []
        for name, each in found.items()
    }


def returned():
    """One of each thing that a public function returns."""
    denmark = ed.datasets.denmark()
    people = pd.DataFrame({"entry": 0, "exit": range(1, 9), "event": 1, "x": [0, 1, 1, 0] * 2})
    counts = pd.DataFrame({"deaths": [5, 9, 14, 3, 8, 20], "town": list("abcabc")})
    return {
        "estimate": ed.estimate(denmark, 2007, method="poisson", draws=100),
        "backtest": ed.backtest(denmark, "mean-deaths", targets=2007, by="age"),
        "cox": ed.cox(people, covariates=["x"]),
        "fit": ed.bayes.fit("deaths ~ 1", counts, [ed.bayes.iid("town")], draws=100),
    }


def names():
    """Every public name, with its parameters if it is a function."""
    found = {}
    for module in filter(None, (ed, ed.bayes, ed.datasets, getattr(ed, "table", None), book)):
        found |= members(module.__name__, module, module.__all__)
    for name, thing in returned().items():
        found |= members(f"{name}()", thing, dir(thing))
    return found | members("colors", book.colors, book.colors._fields)


def command(line):
    words = [sys.executable, "-m", "excess_deaths", *line.split()]
    return subprocess.check_output(words, cwd=HERE, stderr=subprocess.DEVNULL).decode()


def flags():
    (script,) = entry_points(group="console_scripts", name="excess-deaths")
    commands = script.load().commands
    return {name: [o for p in each.params for o in p.opts] for name, each in commands.items()}


def fields():
    """The columns of each table that is handed back, and the keys of the command's JSON."""
    result, tested, cox, fit = returned().values()
    tables = {
        "read_deaths": ed.read_deaths(HERE / "table.csv"),
        "rows": result.rows,
        "summary": result.summary(["age", "start"]),
        "cases": tested.cases,
        "scores": tested.summary("age"),
        "baseline_hazard": cox.baseline_hazard,
        "conf_int": cox.conf_int(),
        "hyper": fit.hyper,
        "true_interaction": ed.true_interaction([100, 200, 150, 350], [1e4] * 4).reset_index(),
    }
    found = {name: list(table) for name, table in tables.items()}
    for line in (
        "inspect table.csv",
        "estimate table.csv --period 2019 --by region",
        "backtest table.csv --years 3 --method mean-deaths",
    ):
        answer = json.loads(command(f"{line} --format json"))
        found[f"{line}: keys"], found[f"{line}: rows"] = list(answer), list(answer["rows"][0])
    return found


def tables():
    """Denmark's real weeks in three shapes, and simulated days."""
    weeks = ed.datasets.denmark().query("age in ['1-4', '65-74', '85+']")
    year = (weeks["start"] + pd.Timedelta(days=3)).dt.year
    sums = {"start": "min", "end": "max", "deaths": "sum", "population": "mean"}
    years = weeks.groupby([year.rename("year"), "age"], observed=True).agg(sums)
    small = weeks["deaths"].between(1, 9)
    hidden = weeks.assign(deaths=weeks["deaths"].mask(small, 1), deaths_max=9.0)
    day = pd.date_range("2001-01-01", "2007-12-31")
    mean = 40 + 6 * np.cos(2 * np.pi * day.day_of_year / 365.25)
    # RandomState, because NumPy promises never to change its stream.
    deaths = np.random.RandomState(0).poisson(mean)
    days = pd.DataFrame({"start": day, "end": day, "deaths": deaths, "population": 1.5e6})
    return {
        "weeks": weeks,
        "years": years.reset_index("age").reset_index(drop=True),
        "suppressed": hidden.assign(deaths_max=hidden["deaths_max"].where(small)),
        "days": days,
        "months": days.groupby(day.to_period("M")).agg(sums).assign(completeness=0.9),
    }


def numbers(method):
    """Each table's observed and expected deaths and bounds, or None if the method refuses it."""
    found = {}
    for name, table in tables().items():
        try:
            result = ed.estimate(table, 2007, "2002:2006", method, draws=500)
        except ed.DataError:
            found[name] = None
            continue
        rows = pd.concat([result.summary(), *([result.summary("age")] if "age" in table else [])])
        rows = rows[["observed", "expected", "excess_low", "excess_high"]].round(6)
        found[name] = json.loads(rows.to_json(orient="values"))
    return found


def self_checks():
    """The answer to each exercise, by its key."""
    return {
        f"{file.name.removesuffix('.toml')}/{key}": entry["answer"]
        for file in sorted((files(book) / "answers").iterdir(), key=str)
        for key, entry in tomllib.loads(file.read_text(encoding="utf-8")).items()
    }


def fetched():
    """The name and checksum of each file that `fetch` stores."""
    catalogue = pd.read_csv(HERE.parents[1] / "data" / "catalogue.tsv", sep="\t")
    return dict(zip(catalogue["file"], catalogue["sha256"], strict=True))


if __name__ == "__main__":
    parts = {each.__name__: each() for each in (names, flags, fields, self_checks, fetched)}
    parts["numbers"] = {method: numbers(method) for method in METHODS}
    blocks = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in each.items())
        + "\n}"
        for part, each in parts.items()
    )
    print("{" + ",\n".join(blocks) + "}")
