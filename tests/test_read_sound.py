"""Sound files that look a little like faulty ones are read with no alarm. All are simulated."""

import numpy as np
import pandas as pd
import pytest

import excess_deaths as ed
from tests.reading import cell, spans, write

pytestmark = pytest.mark.filterwarnings("error::excess_deaths.DataWarning")


@pytest.mark.parametrize(
    ("headings", "means"),
    [
        ("race", {"White": 900, "Black": 150, "White/Black": 9}),
        ("kind", {"Respiratory (Other)": 50, "Other": 90, "Cancer": 200}),
        ("ward", {"Acute Admissions": 120, "ICU": 200, "Oncology": 90}),
        ("method", {"Firearm": 500, "Hanging": 460}),
        ("group", {"Men": 500, "Women": 400, "Children": 20}),
        ("service", {"North": 50, "South": 60, "Countywide": 12}),
        ("district,category", {"A,Urban": 500, "B,Urban": 400, "C,Rural": 600, "D,Rural": 250}),
    ],
)
def test_separate_groups(tmp_path, headings, means):
    rng = np.random.default_rng(0)
    rows = [
        (y, label, rng.poisson(mean)) for y in range(2010, 2018) for label, mean in means.items()
    ]
    text = "\n".join([f"year,{headings},deaths", *("{},{},{}".format(*row) for row in rows)])
    assert cell(ed.read_deaths(write(tmp_path, text))) == sum(row[2] for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "year,deaths,Deaths per week / 2018,50,1 / 2019,60,1",
        "year,deaths,Peak month / 2018,50,1 / 2019,60,12",
        "year,Indicator name,deaths / 2018,Deaths among cases,50 / 2019,Deaths among cases,60",
        "year,Measure name,value / 2018,Fatal cases,50 / 2019,Fatal cases,60",
        ",,Sex,,Age,, / Year,Total,Male,Female,0-64,65+,Total / 2018,50,26,24,9,41,50"
        " / 2019,60,31,29,13,47,60",
        "By calendar year (not financial year) / year,deaths / 2018,50 / 2019,60",
        "year deaths flag / 2018 50 / 2019 60 p",
        "year,country,deaths / 2018,Fiji,40 / 2018,Samoa,10 / 2018,Oceania,50 / 2019,Fiji,45"
        " / 2019,Samoa,15 / 2019,Oceania,60",
        ",,Male,,,Female,, / Year,Total,0-64,65+,Total,0-64,65+,Total / 2018,50,5,21,26,4,20,24"
        " / 2019,60,7,24,31,6,23,29",
    ],
)
def test_two_years(tmp_path, text):
    table = ed.read_deaths(write(tmp_path, text))
    assert (spans(table)[0], cell(table)) == ("2018-01-01 2018-12-31", 110)


@pytest.mark.parametrize(
    "columns",
    [
        {"Record type": [1, 2]},
        {"Disposition": ["Expired", "DOA"]},
        {"age": [30, 90]},
        {"Stillbirth": ["N", "U"]},
        {"Status": ["D", "P"]},
    ],
)
def test_a_list_of_deaths(columns):
    rows = pd.DataFrame({"date of death": pd.date_range("2020-01-01", periods=2), **columns})
    rows["id"] = [7, 3]
    assert cell(ed.read_deaths(rows, pd.DataFrame({"year": [2020], "population": 9000}))) == 2


def test_seasons_with_the_latest_first():
    days = [pd.date_range(first, periods=52, freq="7D") for first in ("2018-10-01", "2017-10-02")]
    rows = pd.DataFrame({"week": days[0].append(days[1]).strftime("%G-W%V"), "deaths": 10})
    assert cell(ed.read_deaths(rows)) == 1040


def test_estimates_that_are_called_deaths():
    rows = pd.DataFrame({"year": [2018, 2019], "Estimated deaths": [50.5, 59.5]})
    assert cell(ed.read_deaths(rows, columns={"deaths": "Estimated deaths"})) == 110


def test_dated_months_under_a_financial_years_title(tmp_path):
    text = "In the financial year / region,Nov 2019,Dec 2019,Jan 2020 / North,30,40,40"
    assert cell(ed.read_deaths(write(tmp_path, text))) == 110


def test_smooth_series_that_move_together():
    years = np.arange(20)
    urban = 500 + 4 * years + 9 * (years % 3)
    wide = pd.DataFrame({"Urban": urban, "Rural": (urban * (0.8 - 0.002 * years)).round()})
    rows = wide.assign(year=2000 + years).melt("year", var_name="area", value_name="deaths")
    assert cell(ed.read_deaths(rows)) == wide.to_numpy().sum()


def test_a_month_that_is_only_a_remark_on_its_year():
    rows = pd.DataFrame({"year": [2017, 2018, 2019], "Worst month": ["Jan", "Mar", "Jan"]})
    assert spans(ed.read_deaths(rows.assign(deaths=50)))[0] == "2017-01-01 2017-12-31"
