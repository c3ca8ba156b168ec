"""Simulated rows are dated as their file means, or the reader says that they may not be."""

import calendar
from datetime import date

import openpyxl
import pandas as pd
import pytest

import excess_deaths as ed
from tests.reading import cell, codes, refusal, spans, write

pytestmark = pytest.mark.filterwarnings("ignore::excess_deaths.DataWarning")


def weeks(*pairs):
    return "year,week,deaths / " + " / ".join(f"{year},{week},10" for year, week in pairs)


@pytest.mark.parametrize(
    "text",
    [
        weeks((2019, 51), (2019, 52), (2019, 1), (2020, 2)),
        weeks((2022, 52), (2022, 1), (2022, 2), (2022, 3)),
        weeks(*((2019, n) for n in [*range(1, 53), 1]), (2020, 2)),
        "week,2022,2023 / 52,5,6 / 1,5,6 / 2,5,6 / 3,5,6",
    ],
)
def test_a_week_under_the_year_of_its_days_is_refused(tmp_path, text):
    assert refusal(write(tmp_path, text)) == "year-of-day"


@pytest.mark.parametrize("order", [["sex", "week"], ["week", "sex"]])
@pytest.mark.parametrize("rising", [True, False])
def test_a_year_of_weeks_is_read_in_any_order(order, rising):
    rows = pd.DataFrame([(2019, n, sex, n) for n in range(1, 53) for sex in "fm"][1:])
    rows.columns = ["year", "week", "sex", "deaths"]
    table = ed.read_deaths(rows.sort_values(order, ascending=rising, ignore_index=True))
    assert cell(table, start="2019-12-23") == 104


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Fiscal quarter,deaths / 2019 Q1,5 / 2019 Q2,6", {}),
        ("12 months ending,deaths / January 2020,50 / February 2020,60", {}),
        ("Year ended June,deaths / 2018,5 / 2019,6", {"columns": {"date": "Year ended June"}}),
        ("Fiscal year,deaths / 2018,5 / 2019,6", {"columns": {"date": "Fiscal year"}}),
        ("year,deaths / FY2018,5 / FY2019,6", {}),
        ("Year ending,deaths / Jun 2018,5 / Jun 2019,6", {}),
    ],
)
def test_a_period_that_is_not_the_calendars_is_refused(tmp_path, text, options):
    assert refusal(write(tmp_path, text), **options) == "other-period"


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Year ending,deaths / 2018-06-30,5 / 2019-06-30,6", "2017-07-01 2018-06-30"),
        ("Year ended December,deaths / 2018,5 / 2019,6", "2018-01-01 2018-12-31"),
        ("Quarter,deaths / 2019 Q1,5 / 2019 Q2,6", "2019-01-01 2019-03-31"),
    ],
)
def test_a_period_that_is_clear_is_read(tmp_path, text, first):
    part = "end" if "ending" in text else "date"
    table = ed.read_deaths(write(tmp_path, text), columns={part: text.split(",")[0]})
    assert spans(table)[0] == first


@pytest.mark.parametrize(
    ("title", "warned"),
    [("Year ended 30 June", True), ("By financial year", True), ("Year to 31 December", False)],
)
def test_a_title_may_say_that_years_are_not_the_calendars(tmp_path, title, warned):
    table = ed.read_deaths(write(tmp_path, f"{title} / year,deaths / 2018,5 / 2019,6"))
    assert ("title-year" in codes(table)) == warned


@pytest.mark.parametrize(
    ("heading", "first"),
    [
        *[(name, "2021-01-04 2021-01-10") for name in ("Reporting week", "Sterbewoche")],
        *[(name, "2021-01-01 2021-01-31") for name in ("Month of occurrence", "Sterbemonat")],
        *[(name, "2021-01-01 2021-12-31") for name in ("Week of gestation", "Birth month")],
    ],
)
def test_a_week_or_month_is_known_by_a_word_of_its_heading(tmp_path, heading, first):
    rows = [f"{year},{n},{10 + n}" for year in (2021, 2022) for n in (1, 2, 3)]
    table = ed.read_deaths(write(tmp_path, " / ".join([f"year,{heading},deaths", *rows])))
    assert spans(table)[0] == first


def test_a_sheet_may_be_named_for_its_month(tmp_path):
    book = openpyxl.Workbook(write_only=True)
    for name in ("Dec 2019", "Jan 2020"):
        sheet = book.create_sheet(name)
        for row in [("sex", "deaths"), ("f", 5), ("m", 6)]:
            sheet.append(row)
    book.save(path := tmp_path / "months.xlsx")
    table = ed.read_deaths(path, sheet="*")
    assert spans(table) == ["2019-12-01 2019-12-31", "2020-01-01 2020-01-31"]


def test_days_that_a_spreadsheet_swapped_are_told_from_two_spellings():
    days = pd.date_range("2020-01-01", "2020-04-30").date
    swapped = [date(2020, d.day, d.month) if d.day < 13 else f"{d:%d/%m/%Y}" for d in days]
    assert refusal(pd.DataFrame({"date": swapped, "deaths": 5})) == "half-swapped"
    changed = [d if d.month < 4 else f"{d:%d/%m/%Y}" for d in days]
    assert len(ed.read_deaths(pd.DataFrame({"date": changed, "deaths": 5}))) == len(days)


@pytest.mark.parametrize(("first", "warned"), [(21915, True), (43831, False)])
def test_days_counted_from_1960_are_suspected(first, warned):
    table = ed.read_deaths(pd.DataFrame({"date": range(first, first + 9), "deaths": 5}))
    assert ("early-serial-dates" in codes(table)) == warned


@pytest.mark.parametrize("top", [",2019,,,2020,,", ",,2019,,,2020,", ",,,2019,,,2020"])
def test_a_year_may_stand_over_any_of_its_columns(tmp_path, top):
    rows = [f"{month},1,2,3,10,20,30" for month in calendar.month_name[1:]]
    text = " / ".join([f"Month{top}", ",Male,Female,Total,Male,Female,Total", *rows])
    table = ed.read_deaths(write(tmp_path, text))
    assert table.groupby([table["start"].dt.year, "sex"])["deaths"].sum().tolist() == [
        24,
        12,
        240,
        120,
    ]


@pytest.mark.parametrize("last", ["2020p", "2020 (p)", "20201)"])
def test_a_provisional_year_does_not_hide_its_header(tmp_path, last):
    table = ed.read_deaths(write(tmp_path, f"sex;2018;2019;{last} / f;11;22;37 / m;14;29;31"))
    assert cell(table, start="2020-01-01") == 68


def test_an_empty_cell_among_spaces_is_doubted(tmp_path):
    text = "Month  2019  2020 / Jan    {}    27 / Feb      75    74"
    assert "short-line" in codes(ed.read_deaths(write(tmp_path, text.format("    "))))
    assert "short-line" not in codes(ed.read_deaths(write(tmp_path, text.format("  NA"))))


def test_a_financial_years_total_is_not_held_against_a_calendar_year(tmp_path):
    months = [*calendar.month_abbr[4:], *calendar.month_abbr[1:4]]
    rows = [f"{year},{'10,' * 12}120" for year in ("2017/18", "2018/19")]
    text = " / ".join([f"Financial year,{','.join(months)},Total", *rows])
    table = ed.read_deaths(write(tmp_path, text))
    assert cell(table) == 240 and "totals-contradict" not in codes(table)


@pytest.mark.parametrize("again", ["2021-01-03", "2021-01-10"])
def test_a_running_total_may_start_again_on_either_side_of_new_years_week(again):
    ends = pd.Series(pd.date_range("2020-11-01", periods=20, freq="7D"))
    totals = 100 * (ends.groupby(ends >= again).cumcount() + 1)
    table = ed.read_deaths(pd.DataFrame({"week ending": ends, "deaths": totals}), cumulative=True)
    assert table["deaths"].tolist() == [100] * 20


def test_the_pattern_that_is_offered_for_a_weeks_date_fits_it(tmp_path):
    path = write(tmp_path, "week,deaths / w/e 06/01/2019,5 / w/e 13/01/2019,6")
    with pytest.raises(ed.DataError, match="date_format='w/e %d/%m/%Y'"):
        ed.read_deaths(path)
    table = ed.read_deaths(path, date_format="w/e %d/%m/%Y", columns={"end": "week"})
    assert spans(table)[0] == "2018-12-31 2019-01-06"


def test_the_ninety_ninth_day_of_a_year_is_no_code_for_unknown():
    table = ed.read_deaths(pd.DataFrame({"year": 2019, "day": range(1, 366), "deaths": 5}))
    assert cell(table, start="2019-04-09") == 5


def test_every_third_month_may_be_a_quarter(tmp_path):
    table = ed.read_deaths(write(tmp_path, "year,Mar,Jun,Sep,Dec / 2019,90,91,95,92"))
    assert "every-third-month" in codes(table)


@pytest.mark.parametrize("days", ["30 Dec - 5 Jan", "12/30/2019 to 1/5/2020"])
def test_a_weeks_own_dates_may_agree_with_its_number(tmp_path, days):
    assert cell(ed.read_deaths(write(tmp_path, f"year,week,dates,deaths / 2020,1,{days},5"))) == 5


def test_extra_days_stop_the_reading(tmp_path):
    text = "year,week,extra_days,deaths / 2019,51,0,70 / 2019,52,2,90"
    assert refusal(write(tmp_path, text)) == "other-length"


def test_seasons_may_run_across_and_months_down(tmp_path):
    months = [*calendar.month_name[7:], *calendar.month_name[1:7]]
    text = " / ".join(["month,2017/18,2018/19,2019/20", *(f"{name},1,2,3" for name in months)])
    table = ed.read_deaths(write(tmp_path, text))
    assert (cell(table, start="2018-06-01"), cell(table, start="2018-07-01")) == (1, 2)


def test_a_running_total_after_a_missing_first_week_is_a_gap():
    starts = pd.Series(pd.date_range("2019-11-04", periods=20, freq="7D"))
    totals = 100 * (starts.groupby(starts >= "2019-12-30").cumcount() + 1)
    rows = pd.DataFrame({"week starting": starts, "deaths": totals})[starts != "2019-12-30"]
    assert ed.read_deaths(rows, cumulative=True)["deaths"].tolist() == [100] * 18


def titled(folder, titles):
    book = openpyxl.Workbook(write_only=True)
    for name, title in titles.items():
        sheet = book.create_sheet(name)
        for row in [(title,), (), ("month", "deaths"), ("Jan", 5), ("Feb", 6)]:
            sheet.append(row)
    book.save(path := folder / "titled.xlsx")
    return path


@pytest.mark.parametrize("name", ["2019", "Deaths 2019"])
def test_a_title_of_another_year_than_the_sheet_waits_for_a_choice(tmp_path, name):
    path = titled(tmp_path, {name: "Deaths by month, 2020"})
    assert refusal(path) == "two-years"
    for given, year in ((2020, 2020), (2019, 2019), ("sheet", 2019)):
        table = ed.read_deaths(path, columns={"year": given})
        assert set(table["start"].dt.year) == {year}
    assert refusal(path, columns={"year": 2018}) == "other-year"


def test_a_title_that_was_copied_to_the_next_sheet_gives_way_as_advised(tmp_path):
    path = titled(tmp_path, {"Deaths 2019": "Deaths in 2019", "Deaths 2020": "Deaths in 2019"})
    with pytest.raises(ed.DataError, match="columns={'year': 'sheet'}"):
        ed.read_deaths(path, sheet="*")
    table = ed.read_deaths(path, sheet="*", columns={"year": "sheet"})
    assert table.groupby(table["start"].dt.year)["deaths"].sum().to_dict() == {2019: 11, 2020: 11}


def test_a_year_that_was_given_is_doubted_under_a_title_of_another(tmp_path):
    path = titled(tmp_path, {"Table": "Deaths by month, 2020"})
    assert codes(ed.read_deaths(path, columns={"year": 2019}))["title-differs"] == "warning"
    assert "title-differs" not in codes(ed.read_deaths(path, columns={"year": 2020}))


@pytest.mark.parametrize(
    "title", ["Deaths in 2019", "Deaths, 2015 to 2020", "Deaths, published May 2021", "ONS 2021"]
)
def test_other_years_in_a_title_are_no_contradiction(tmp_path, title):
    assert set(ed.read_deaths(titled(tmp_path, {"2019": title}))["start"].dt.year) == {2019}


def test_the_heading_of_the_counts_outranks_a_title_with_a_warning(tmp_path):
    path = write(tmp_path, "Deaths in 2020 / month,Deaths 2019 / 1,5 / 2,6")
    table = ed.read_deaths(path, columns={"deaths": "Deaths 2019"})
    assert spans(table)[0] == "2019-01-01 2019-01-31"
    assert codes(table)["title-differs"] == "warning"
    assert refusal(path, columns={"deaths": "Deaths 2019", "year": 2020}) == "other-year"


@pytest.mark.parametrize("periods", ["month Jan Feb Mar Apr", "week 1 2 3 4"])
@pytest.mark.parametrize("text", ["Suppressed", "five", "*"])
def test_text_for_a_count_is_refused_wherever_the_year_comes_from(tmp_path, periods, text):
    rows = list(map(",".join, zip(periods.split(), ["deaths", "5", text, "6", "7"], strict=True)))
    dated = [f"{year},{row}" for year, row in zip(["year", *["2020"] * 4], rows, strict=True)]
    sources = {"dated.csv": (dated, {}), "bare.csv": (rows, {"year": 2020})}
    for name, (lines, columns) in sources.items():
        path = write(tmp_path, " / ".join(lines), name)
        assert refusal(path, columns=columns) == "not-a-number"
        table = ed.read_deaths(path, columns=columns, missing=[text])
        assert table["deaths"].tolist() == [5, 6, 7]


@pytest.mark.parametrize("text", ["Insufficient Data", "no data"])
def test_a_week_without_data_is_a_gap(tmp_path, text):
    path = write(tmp_path, f"week,deaths / 1,5 / 2,{text} / 3,7")
    assert ed.read_deaths(path, columns={"year": 2020})["deaths"].tolist() == [5, 7]


def test_a_numbered_footnote_under_weeks_is_no_week(tmp_path):
    path = write(tmp_path, "week,deaths / 1,5 / 2,6 / 3,7 / 1,Provisional")
    assert ed.read_deaths(path, columns={"year": 2020})["deaths"].tolist() == [5, 6, 7]
