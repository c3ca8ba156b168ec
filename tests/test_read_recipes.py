"""Run the recipes of docs/recipes.md, as they are printed, on the examples beside them."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import excess_deaths as ed
from tests.reading import cell, spans
from tools import ROOT

PAGE = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
IMPORTS, *RECIPES = re.findall(r"```python\n(.*?)```", PAGE, re.S)
FRAME = pd.DataFrame({"year": [2019, 2020], "deaths": [100, 120]})
PX = """CHARSET="ANSI";
LANGUAGE="en";
STUB="Year";
HEADING="Demographic characteristic and indicator";
VALUES("Year")="2019","2020";
VALUES("Demographic characteristic and indicator")="Deaths - Total","Deaths in December";
DATA=
900 "..."
2400 220;
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each example on the page, under the name that the next recipe opens."""
    monkeypatch.chdir(tmp_path)
    for text, name in re.findall(r'```text\n(.*?)```.*?read_csv\("(.*?)"', PAGE, re.S):
        Path(name).write_text(text)


def run(name, which=0):
    recipe = [recipe for recipe in RECIPES if f'"{name}"' in recipe][which]
    assert recipe.endswith("deaths = ed.read_deaths(frame)\n")
    exec(IMPORTS + recipe, names := {})
    return names["deaths"]


@pytest.mark.parametrize(
    ("name", "periods", "counts"),
    [
        ("financial_months.csv", ["2019-12-01 2019-12-31", "2020-01-01 2020-01-31"], [510, 560]),
        ("financial_weeks.csv", ["2020-03-30 2020-04-05", "2020-04-06 2020-04-12"], [120, 130]),
        ("financial_years.csv", ["2018-07-01 2019-06-30", "2019-07-01 2020-06-30"], [6100, 6400]),
        (
            "calendar_years.csv",
            ["2019-12-23 2019-12-29", "2019-12-30 2020-01-05", "2020-01-06 2020-01-12"],
            [700, 710, 690],
        ),
        (
            "blocks.csv",
            ["2019-11-01 2019-11-30", "2019-12-01 2019-12-31", "2020-01-01 2020-01-31"],
            [510, 560, 620],
        ),
        ("seasons.csv", ["2018-12-24 2018-12-30", "2018-12-31 2019-01-06"], [120, 130]),
        ("two_dates.csv", ["2019-12-30 2020-01-05", "2020-01-06 2020-01-12"], [120, 130]),
        ("thousands.csv", ["2019-01-01 2019-12-31", "2020-01-01 2020-12-31"], [61200, 70100]),
    ],
)
def test_a_layout(name, periods, counts):
    deaths = run(name)
    assert (spans(deaths), deaths["deaths"].tolist()) == (periods, counts)


def test_cut_weeks_become_weeks_or_years():
    deaths = run("cut_weeks.csv")
    assert spans(deaths)[1] == "2019-12-30 2020-01-05"
    assert deaths["deaths"].tolist() == [700] * 3

    days = [6, *[7] * 50, 9, 5]
    rows = pd.DataFrame({"year": [2019] * 52 + [2020], "week": [*range(1, 53), 1], "days": days})
    rows["deaths"] = 100 * rows["days"]
    rows.to_csv("cut_weeks.csv", index=False)
    assert run("cut_weeks.csv", 1)["deaths"].tolist() == [36500]
    rows.drop(20).to_csv("cut_weeks.csv", index=False)
    with pytest.raises(AssertionError, match="do not fill"):
        run("cut_weeks.csv")


def test_several_tables_in_a_sheet():
    book = openpyxl.Workbook()
    for title, count in (("Men", 100), ("Women", 200)):
        for row in ([title], ["year", "deaths"], [2019, count], [2020, count + 1], []):
            book.active.append(row)
    book.save("tables.xlsx")
    assert [cell(run("tables.xlsx"), sex=sex) for sex in ("male", "female")] == [201, 401]
    book.active["B3"] = "1001"
    book.save("tables.xlsx")
    with pytest.raises(AssertionError, match="footnote"):
        run("tables.xlsx")


@pytest.mark.parametrize(
    ("name", "kind", "save"),
    [
        ("deaths.dta", "Stata", lambda path: FRAME.to_stata(path, write_index=False)),
        ("deaths.dta", "Stata", lambda path: FRAME.to_stata(path, write_index=False, version=118)),
        ("deaths.sav", "SPSS", lambda path: pyreadstat.write_sav(FRAME, str(path))),
        ("deaths.parquet", "Parquet", FRAME.to_parquet),
        ("deaths.px", "PC-Axis", lambda path: path.write_text(PX)),
        (
            "deaths.json",
            "JSON",
            lambda path: path.write_text(json.dumps({"data": FRAME.to_dict("records")})),
        ),
    ],
)
def test_a_format_is_refused_by_its_content_and_read_by_its_recipe(name, kind, save):
    save(Path(name))
    with pytest.raises(ed.DataError, match=f"{kind}.*docs/recipes.md.*Other formats"):
        ed.read_deaths(shutil.copy(name, "unnamed"))
    assert cell(run(name)) == 220


@pytest.mark.samples
@pytest.mark.filterwarnings("ignore::excess_deaths.DataWarning")
def test_real_files(samples):
    offices = samples / "formats" / "offices"
    with pytest.raises(ed.DataError, match="PC-Axis"):
        ed.read_deaths(shutil.copyfile(offices / "swiss_monthly.px", "deaths.px"))
    deaths = run("deaths.px")
    assert cell(deaths[deaths["start"].dt.year == 2019]) == 67_780

    shutil.copyfile(samples / "faults" / "weeks_cut_at_new_year.csv", "cut_weeks.csv")
    assert run("cut_weeks.csv")["deaths"].tolist() == [700] * 5

    rows = pd.read_csv(offices / "netherlands_cut_weeks.csv")
    rows.assign(days=rows["n_days"] + 7).to_csv("cut_weeks.csv", index=False)
    assert cell(run("cut_weeks.csv", 1), start=pd.Timestamp("2020")) == 84_317
    weeks = run("cut_weeks.csv")
    assert cell(weeks, start=pd.Timestamp("2020-12-21")) == pytest.approx(3131 * 7 / 11)
