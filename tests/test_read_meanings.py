"""Numbers and rows that are not the deaths, or the people, that they seem. All are simulated."""

import numpy as np
import pandas as pd
import pytest

import excess_deaths as ed
from tests import advice
from tests.reading import cell, codes, refusal, write

pytestmark = pytest.mark.filterwarnings("ignore::excess_deaths.DataWarning")
WEEKS = pd.date_range("2019-01-07", periods=10, freq="7D")


def yearly(**columns):
    """Two years of the same rows."""
    rows = pd.DataFrame(columns)
    return pd.concat([rows.assign(year=year) for year in (2018, 2019)], ignore_index=True)


def people(date="date", **columns):
    """Forty people, two a day. Each keyword's values repeat down its column."""
    rows = pd.DataFrame({"id": np.arange(40) * 7 % 40, date: WEEKS[0]})
    rows[date] += pd.to_timedelta(rows.index // 2, unit="D")
    return rows.assign(**{name: np.resize(values, 40) for name, values in columns.items()})


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("death_yn", ["Yes", "No"]),
        ("vital_status", ["D", "A"]),
        ("survived", ["0", "1"]),
        ("died", ["1", "0"]),
        ("record_type", ["Death", "Stillbirth"]),
        ("stillbirth", ["N", "Y"]),
    ],
)
def test_a_list_with_people_who_did_not_die_is_refused(name, values):
    rows, records = people(**{name: values}), {"deaths": None}
    with pytest.raises(ed.DataError, match=f"where=.'{name}': '{values[0]}'"):
        ed.read_deaths(rows, columns=records)
    assert cell(ed.read_deaths(rows, columns=records, where={name: values[0]})) == 20


@pytest.mark.parametrize(
    ("name", "values"), [("Disposition", ["Expired", "Home"]), ("Outcome", ["Died", ""])]
)
def test_a_list_with_people_who_may_not_have_died_is_doubted(name, values):
    rows = people(**{name: values})
    assert codes(ed.read_deaths(rows))["maybe-alive"] == "warning"
    assert cell(ed.read_deaths(rows, where={name: values[0]})) == 20


def test_an_outcome_may_be_empty_beside_a_date_of_death():
    assert cell(ed.read_deaths(people("date of death", outcome=["Died", ""]))) == 40


def test_a_flag_of_death_is_not_taken_for_a_reason_to_group_by_person():
    with pytest.raises(ed.DataError, match="If each row is one death"):
        ed.read_deaths(people(died=[1, 0]))


@pytest.mark.parametrize(
    ("columns", "doubts"),
    [
        ({"sample_weight": [1, 3]}, {"weights"}),
        ({"number of victims": [1, 2]}, {"weights"}),
        ({"age_group": [14, 15, 18]}, {"age-codes"}),
        ({"number of victims": [1], "birth weight": [3100, 2900], "age_group": [5, 85]}, set()),
    ],
)
def test_weights_and_codes_among_records_are_doubted(columns, doubts):
    assert {"weights", "age-codes"} & set(codes(ed.read_deaths(people("dod", **columns)))) == doubts


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"age": [80, 20], "AgeU": ["Years", "Days"]}, "age"),
        ({"age_months": [960, 20]}, "age_months"),
        ({"Age (days)": [29_300, 20]}, "Age (days)"),
    ],
)
def test_an_ages_unit_is_applied(columns, named):
    table = ed.read_deaths(people("dod", **columns), columns={"age": named})
    assert (cell(table, age="0-14"), cell(table, age="75-84")) == (20, 20)


def test_m_is_mujer_beside_varon_but_man_beside_vrouw():
    spanish = ed.read_deaths(yearly(sexo=["V", "M"], deaths=[5, 6]))
    dutch = ed.read_deaths(yearly(geslacht=["V", "M"], deaths=[5, 6]))
    assert (cell(spanish, sex="male"), cell(dutch, sex="male")) == (10, 12)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("UOM", "Rate"),
        ("Indicator Name", "Crude deaths per 1,000 people"),
        ("measure_name", "DALYs"),
        ("SCALAR_FACTOR", "thousands"),
        ("unit", "P_HTHAB"),
        ("Einheit", "je 1000 Einwohner"),
        ("variable", "Hospital admissions"),
    ],
)
def test_another_unit_stops_the_reading(name, unit):
    assert refusal(pd.DataFrame({"week start": WEEKS, "value": 12, name: unit})) == "not-counts"


@pytest.mark.parametrize(("heading", "warned"), [("value", True), ("deaths", False)])
def test_fractions_are_doubted_unless_they_are_called_deaths(heading, warned):
    table = ed.read_deaths(pd.DataFrame({"week start": WEEKS, heading: 10.25}))
    assert ("fractions" in codes(table)) == warned


@pytest.mark.parametrize(
    ("counts", "warned"),
    [([987, 1.065, 1.05, 964], True), ([987, 4.5, 2.5, 964], False), ([987.2, 1.065, 5, 9], False)],
)
def test_thousands_that_became_fractions_are_doubted(counts, warned):
    table = ed.read_deaths(pd.DataFrame({"year": range(2016, 2020), "deaths": counts}))
    assert ("spoilt-thousands" in codes(table)) == warned


@pytest.mark.parametrize("text", ["948*)", "948 e", "948 1/"])
def test_a_marked_count_is_kept(tmp_path, text):
    assert cell(ed.read_deaths(write(tmp_path, f"year;deaths / 2018;2 / 2019;{text}"))) == 950


def test_a_year_of_ten_months_stops_the_reading():
    rows = pd.DataFrame({"year": [2018, 2019, 2020], "months": [12, 12, 10], "deaths": 100})
    assert refusal(rows) == "other-length"
    assert cell(ed.read_deaths(rows, where={"months": 12})) == 200


def test_one_of_several_releases_is_offered():
    rows = pd.concat(
        pd.DataFrame({"week start": WEEKS, "deaths": 5, "as_of": day})
        for day in ("2020-01-10", "2020-02-10")
    )
    with pytest.raises(ed.DataError, match="where=.'as_of'"):
        ed.read_deaths(rows.reset_index(drop=True))


def test_causes_that_are_added_up_share_one_population():
    rows = yearly(cause=["Cancer", "Heart", "Other"], deaths=[30, 35, 40], population=10_000)
    table = ed.read_deaths(rows, columns={"cause": None})
    assert table[["deaths", "population"]].to_numpy().tolist() == [[105, 10_000]] * 2


@pytest.mark.parametrize(("sizes", "warned"), [([9000, 9000], True), ([9000, 2000], False)])
def test_everyones_population_on_each_row_is_doubted(sizes, warned):
    table = ed.read_deaths(yearly(age=["0-64", "65+"], deaths=[5, 60], population=sizes))
    assert ("population-repeated" in codes(table)) == warned


@pytest.mark.parametrize(
    ("dead", "living", "doubts"),
    [
        ({}, {"age": ["65-84", "85+"]}, {"population-of-some"}),
        ({}, {"age": ["0-14", "45+"]}, {"population-of-some"}),
        ({}, {"sex": ["male"]}, {"population-of-some"}),
        ({"age": ["65-84", "85+"]}, {}, {"deaths-of-some"}),
        ({"sex": ["female"]}, {}, {"deaths-of-some"}),
        ({}, {"age": ["0-64", "65+"]}, set()),
        ({"age": ["15-64", "65+"]}, {}, set()),
        ({"sex": ["male"]}, {"sex": ["male", "female"]}, set()),
    ],
)
def test_deaths_and_a_population_of_different_people_are_doubted(dead, living, doubts):
    deaths = yearly(**(dead or {"note": ["x"]})).assign(deaths=50)
    population = yearly(**(living or {"note": ["x"]}))
    table = ed.read_deaths(deaths, population.assign(population=9000 + population.index))
    assert {code for code in codes(table) if code.endswith("-of-some")} == doubts


def test_one_sexs_column_is_not_quietly_given_everyones_population():
    files = yearly(male_deaths=[50]), yearly(sex=["m", "f"], population=[5000, 5200])
    named = {"deaths": "male_deaths"}
    assert "heading-of-some" in codes(ed.read_deaths(*files, columns=named))
    table = ed.read_deaths(*files, columns=named, where={"sex": "male"})
    assert "warning" not in codes(table).values() and table["population"].tolist() == [5000] * 2


def test_a_population_in_thousands_is_doubted_in_a_short_file():
    assert "population-too-small" in codes(ed.read_deaths(yearly(deaths=[9000], population=[900])))


def test_a_weeks_person_years_are_doubted_and_a_years_are_not():
    weekly = pd.DataFrame({"week start": WEEKS, "deaths": 5, "person_years": 480})
    assert "person-years" in codes(ed.read_deaths(weekly))
    assert "person-years" not in codes(ed.read_deaths(yearly(deaths=[5], person_years=[480])))


def test_labels_that_the_population_does_not_share_can_be_done_without():
    files = yearly(sex=["m", "f"], deaths=[5, 6]), yearly(sex=[1, 2], population=[500, 520])
    with pytest.raises(ed.DataError, match="columns=.'sex': None"):
        ed.read_deaths(*files)
    assert ed.read_deaths(*files, columns={"sex": None})["population"].tolist() == [1020] * 2


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("Week,All,COVID-19 / starting,causes,deaths", {}),
        (",Total,COVID-19 / Week starting,registered,deaths", {"header": [1, 2]}),
        ("Week starting,Total,Deaths / ,deaths,involving COVID-19", {}),
    ],
)
def test_a_wrapped_heading_does_not_pass_one_cause_for_all(tmp_path, header, options):
    path = write(tmp_path, f"{header} / 2020-04-06,1500,150 / 2020-04-13,1510,160")
    outcomes = advice.followed(path, advice.flags(options))
    assert next(outcomes)["deaths"].sum() == 3010


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("year,N,S,E,W / 2019,9,8,7,6", "['N', 'S', 'E', 'W']"),
        ("Monat,Erwartete Todesfälle,Beobachtet / 2020-01,10,12", "'Beobachtet'"),
        ("2020-W02,100,500000 / 2020-W03,101,500000", "'column 2'"),
    ],
)
def test_the_columns_that_are_offered_hold_the_deaths(tmp_path, text, offered):
    with pytest.raises(ed.DataError) as error:
        ed.read_deaths(write(tmp_path, text))
    assert f"'deaths': {offered}" in str(error.value)


def test_a_band_with_fewer_deaths_than_one_inside_it_is_misprinted(tmp_path):
    text = "year,0-64,65+,75-84,85+ / 2019,900,{},1500,1700"
    assert refusal(write(tmp_path, text.format(800))) == "band-too-small"
    assert cell(ed.read_deaths(write(tmp_path, text.format(4000)))) == 4900


@pytest.mark.parametrize(("causes", "warned"), [(["COVID-19", "All"], True), (["All"] * 2, False)])
def test_a_series_whose_cause_changes_is_doubted(causes, warned):
    table = ed.read_deaths(pd.DataFrame({"year": [2019, 2020], "cause": causes, "deaths": 50}))
    assert ("spliced" in codes(table)) == warned


def test_a_coded_unit_of_age_is_not_passed_over():
    assert refusal(people("dod", edad=[71, 20], cod_edad=[4, 2])) == "age-unit"


def test_a_second_column_with_a_listed_heading_is_not_quietly_left(tmp_path):
    path = write(tmp_path, "year,0-64,65+,0-64,65+ / 2019,10,40,8,50")
    assert "column-beside-counts" in codes(ed.read_deaths(path, columns={"age": ["0-64", "65+"]}))
