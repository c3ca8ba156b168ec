"""The field's downloads: simulated files in their layouts, and real ones where they are at hand."""

import openpyxl
import pandas as pd
import pytest

import excess_deaths as ed
from excess_deaths._core import calendar
from excess_deaths._core.ranges import Range
from excess_deaths.datasets import _catalogue
from tests.reading import FORMATS, cell, grid, notes, resaved, spans, write


def simulated(name):
    return (FORMATS / name).read_text(encoding="utf-8")


def weekly(table):
    return table.groupby("start")["deaths"].sum().tolist()


LAENDER = (
    "Sterbefälle nach Monaten 2019,, / Bundesland,Monate, / ,Januar,Februar / Deutschland,30,34"
    " / Bayern,20,23 / Bremen,10,11"
)

# Each file's first period, and the deaths in it, added up from the file.
SIMULATED = {
    "stmf_input.csv": ("STMF input", "2020-12-21 2020-12-27", 3006),
    "stmf_output.csv": ("STMF output", "2020-12-21 2020-12-27", 3022),
    "hmd_deaths.txt": ("Human Mortality", "2018-01-01 2018-12-31", 15013.21),
    "world_mortality.csv": ("World Mortality", "2020-12-21 2020-12-27", 1482),
    "eurostat.tsv": ("Eurostat's TSV", "2020-12-21 2020-12-27", 4428),
    "eurostat_explorer.csv": ("explorer", "2020-12-21 2020-12-27", 4428),
    "eurostat_sdmx.csv": ("SDMX", "2020-12-21 2020-12-27", 4428),
    "eurostat_browser.csv": ("browser", "2020-12-21 2020-12-27", 4428),
    "wonder.txt": ("WONDER", "2020-01-01 2020-01-31", 1519),
    "nchs.csv": ("NCHS", "2015-12-27 2016-01-02", 3391),
    "swiss.csv": ("Swiss", "2020-12-21 2020-12-27", 1450),
    "destatis.csv": ("Destatis", "2019-12-16 2019-12-22", 9126),
    "ons.csv": ("ONS", "2019-12-28 2020-01-03", 1213),
    "statline.csv": ("StatLine", "2019-12-23 2019-12-29", 700),
    "statline_labelled.csv": ("StatLine", "2019-12-23 2019-12-29", 700),
    "rki.tsv": ("Koch", "2021-12-27 2022-01-02", 1000),
}


@pytest.mark.filterwarnings("ignore:Set aside 'European Union")
@pytest.mark.parametrize("name", SIMULATED)
def test_each_layout_is_known_however_it_was_saved(tmp_path, name):
    source, first, deaths = SIMULATED[name]
    where = {"region": "Aland"} if name.startswith("world") else None
    table = ed.read_deaths(FORMATS / name, where=where)
    assert source in table.attrs["notes"][0]
    assert (spans(table)[0], cell(table, start=first[:10])) == (first, pytest.approx(deaths))
    for copy in resaved(FORMATS / name, tmp_path):
        pd.testing.assert_frame_equal(ed.read_deaths(copy, where=where), table)


@pytest.mark.parametrize(
    "text",
    [
        "TIME,GEO,UNIT,Value / 2019M01,Schweden,Anzahl,5 / 2019M02,Schweden,Anzahl,6",
        "freq,unit,month,geo\\TIME_PERIOD\t2019 / A,NR,M01,SE\t5 / A,NR,M02,SE\t6",
        "CalendarYear;Week;NumberOfDeaths;Expected / 2019;1;5;4 / 2019;2;6;4",
    ],
)
def test_other_downloads_of_the_same_sources(tmp_path, text):
    table = ed.read_deaths(write(tmp_path, text))
    assert table["deaths"].tolist() == [5, 6] and table["end"].dt.year.tolist() == [2019] * 2
    assert "plain table" not in table.attrs["notes"][0]


def test_what_the_layouts_say_besides_counts():
    def read(name, **options):
        return ed.read_deaths(FORMATS / name, **options)

    assert set(read("stmf_output.csv")["population"].round(-2)) == {1e6, 3e6}
    assert cell(read("eurostat.tsv").query("start.isna()")) == 7
    infants = read("wonder.txt").query("age == '0'")
    assert infants["deaths"].tolist() == [1, 12, 0]
    assert infants["deaths_max"].fillna(0).tolist() == [9, 0, 0]
    assert read("nchs.csv")["deaths_max"].dropna().tolist() == [9]
    assert list(read("destatis.csv")["age"].unique()) == ["0-29", "30-34", "35+"]
    assert spans(read("world_mortality.csv", where={"region": "Beland"}))[1].endswith("02-29")
    joined = read("hmd_deaths.txt", population=FORMATS / "hmd_exposures.txt")
    assert (joined["deaths"] / joined["population"]).between(0.0098, 0.0102).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((FORMATS / "hmd_exposures.txt").read_text(), "not deaths by period"),
        ((FORMATS / "world_mortality.csv").read_text(), "by week and by month.*where="),
        ((FORMATS / "eurostat.tsv").read_text().replace("NR", "PC"), "its unit is PC"),
        ((FORMATS / "eurostat_sdmx.csv").read_text().replace("R_MWK_TS", "FMONTH"), "demo_fmonth"),
        (simulated("ons.csv") + simulated("ons.csv"), "second table starts on line"),
        (simulated("ons.csv").replace("Total deaths, all", "Home, all"), "no row of deaths at all"),
        (simulated("statline.csv").replace("21700", "21800"), "code 21800.*not known"),
        (simulated("statline.csv").replace("2020W102", "2020W154"), "does not fit the calendar"),
        (simulated("statline.csv") + "99;1100;10000;2020W101;5", "repeats the period"),
        (simulated("statline_labelled.csv").replace("5 dagen", "6 dagen"), "does not fit"),
        ("Onderwerp;2019 week 53 (2 dagen);2020 week 1 (5 dagen) / Overledenen;2;5", "cut at New"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(ed.DataError, match=f"(?s){cause}"):
        ed.read_deaths(write(tmp_path, text))


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_ons_has_ages_by_sex_or_regions_and_keeps_deaths_of_unknown_age():
    ages = ed.read_deaths(FORMATS / "ons.csv")
    assert weekly(ages) == [1213, 1320, 1100]
    assert cell(ages, age="85+", sex="female") == 400 + 450 + 350
    assert ages.query("age == 'unknown'")["deaths"].tolist() == [3, 0, 0]
    regions = ed.read_deaths(FORMATS / "ons.csv", columns={"region": "Region"})
    assert weekly(regions) == [1213, 1320, 1100]
    assert set(regions["region"]) == {"North East", "Wales", "unknown"}
    assert weekly(ed.read_deaths(FORMATS / "ons.csv", where={"region": "Wales"})) == [410, 420, 400]


def test_ons_in_other_years(tmp_path):
    rows = grid(FORMATS / "ons.csv")
    expected = ed.read_deaths(FORMATS / "ons.csv")
    # Until 2015 the labels share one column.
    narrow = [[row[1] or row[0], *row[2:]] for row in rows]
    # In 2021 the year before has a row, and a column for its week 53.
    later = [list(row) for row in rows]
    later[1][-1], later[2][-1], later[3][0] = "53 7", "2019", "Total deaths, all ages (2020)"
    later.insert(3, ["Total deaths, all ages (2019)", "", "9", "9", "9", "9"])
    for layout in (narrow, later):
        path = workbook(tmp_path / "ons.xlsx", Contents=[["Contents"]], Figures=layout)
        pd.testing.assert_frame_equal(ed.read_deaths(path), expected)
    with pytest.warns(ed.DataWarning, match="10-Jan-19"):
        misprinted = ed.read_deaths(
            write(tmp_path, simulated("ons.csv").replace("10-Jan-20", "10-Jan-19"))
        )
    pd.testing.assert_frame_equal(misprinted, expected)


@pytest.mark.filterwarnings("ignore:Totals that contradict")
def test_ons_ages_that_do_not_make_the_total(tmp_path):
    near = ed.read_deaths(write(tmp_path, simulated("ons.csv").replace('"1,320"', '"1,318"')))
    assert "add up to 3,630 deaths, and its totals to 3,631" in notes(near)
    far = ed.read_deaths(write(tmp_path, simulated("ons.csv").replace('"1,320"', '"1,520"')))
    assert (list(far), weekly(far)) == (["start", "end", "deaths"], [1213, 1520, 1100])


def test_ons_sheet_of_one_cause_is_read_only_on_request_and_with_a_warning(tmp_path):
    rows = grid(FORMATS / "ons.csv")
    covid = [*rows[:3], ["Deaths involving COVID-19, all ages1", "", "1", "2", "3"]]
    path = workbook(tmp_path / "ons.xlsx", Covid=covid, Figures=rows)
    assert cell(ed.read_deaths(path)) == 3633
    with pytest.warns(ed.DataWarning, match="COVID-19.*not the registered deaths from all"):
        assert weekly(ed.read_deaths(path, sheet="Covid")) == [1, 2, 3]


@pytest.mark.parametrize("name", ["statline.csv", "statline_labelled.csv"])
def test_statline_joins_cut_weeks_and_sets_aside_a_lone_part(name):
    table = ed.read_deaths(FORMATS / name)
    assert weekly(table) == [700, 200 + 510, 720]
    assert spans(table)[1] == "2019-12-30 2020-01-05"
    assert cell(table, age="80+") == 400 + 110 + 300 + 410
    assert list(table["age"].unique()) == ["0-64", "65-79", "80+"]
    assert "other part is not in the file" in notes(table)


@pytest.mark.parametrize("year", range(2014, 2022))
def test_statline_weeks_are_whole_whichever_day_starts_the_year(tmp_path, year):
    days = pd.Series(pd.date_range(f"{year - 1}-01-01", f"{year + 1}-12-31"))
    iso = days.dt.isocalendar().astype(int)
    number = iso["week"].mask(iso["year"] < days.dt.year, 0).mask(iso["year"] > days.dt.year, 53)
    codes = days.dt.strftime("%Y") + number.map(lambda n: f"W1{n:02}" if n else "X000")
    counts = pd.concat([codes, days.dt.strftime("%YJJ00")]).value_counts().sort_index()
    frame = (10 * counts).rename_axis("Perioden").reset_index(name="Overledenen_1")
    table = ed.read_deaths(write(tmp_path, frame))
    assert set(table["deaths"]) == {70}
    assert table["start"].tolist() == days[:-6][days.dt.day_of_week == 0].tolist()
    frame.loc[frame["Perioden"] == f"{year}JJ00", "Overledenen_1"] += 100
    with pytest.warns(ed.DataWarning, match=f"a row for {year} has"):
        ed.read_deaths(write(tmp_path, frame))


def test_statline_cut_week_with_a_part_missing_is_a_gap(tmp_path):
    text = "Perioden;Overledenen_1 / 2019W152;700 / 2019W153;. / 2020W101;510 / 2020W102;720"
    assert weekly(ed.read_deaths(write(tmp_path, text))) == [700, 720]


def test_destatis_days_years_and_sexes(tmp_path):
    def sheet(title, *rows):
        return [["", f"Sterbefälle nach {title}"], [], *rows]

    path = workbook(
        tmp_path / "destatis.xlsx",
        D_2019_2020_Tage=sheet(
            "Tagen 2019 bis 2020",
            ["Jahr", "Sterbedatum"],
            ["", "28.02.", "29.02.", "01.03.", "Insgesamt"],
            [2020, 21, 22, 23, 66],
            [2019, 11, "X", 13, 24],
        ),
        BL_2019_Monate_Weiblich=sheet(
            "Monaten 2019",
            ["Bundesland (Wohnort)", "Monate", "", "Insgesamt 1"],
            ["", "Januar", "Februar"],
            ["Deutschland", 30, 34, 64],
            ["Bayern", 20, 23, 43],
            ["Bremen", 10, 11, 21],
            ["1 Eine Fußnote."],
        ),
    )
    days = ed.read_deaths(path, sheet="D_2019_2020_Tage")
    assert days["deaths"].tolist() == [11, 13, 21, 22, 23]
    assert spans(days)[3] == "2020-02-29 2020-02-29"
    months = ed.read_deaths(path, sheet="BL_2019_Monate_Weiblich")
    assert (spans(months)[1], cell(months, sex="female")) == ("2019-02-01 2019-02-28", 64)
    with pytest.raises(ed.DataError, match="sheet.*D_2019_2020_Tage"):
        ed.read_deaths(path)
    with pytest.raises(ed.DataError, match="Deutschland holds"):
        ed.read_deaths(
            path, sheet="BL_2019_Monate_Weiblich", where={"region": ["Deutschland", "Bayern"]}
        )


NAMED = {"deaths": "Sterbefallzahl", "end": "Wochendatum"}


@pytest.mark.parametrize(
    ("options", "strata", "deaths"),
    [
        ({}, ["age"], [1000, 1100]),
        ({"columns": NAMED}, ["age"], [1000, 1100]),
        ({"columns": {"region": "Gruppe"}}, ["region"], [1000, 1100]),
        ({"where": {"Gruppe": "Deutschland"}}, [], [1000, 1100]),
        ({"where": {"age": "total"}}, [], [1000, 1100]),
        ({"where": {"Gruppe": "Bayern"}}, ["region"], [600, 650]),
        ({"where": {"region": ["Bayern", "Bremen"]}}, ["region"], [700, 760]),
        ({"where": {"Gruppe": ["0-64 Jahre", "85+ Jahre"]}}, ["age"], [650, 720]),
        ({"where": {"Gruppe": "Krankenhäuser"}}, ["place"], [450, 500]),
        ({"columns": NAMED, "where": {"Gruppe": ["Bayern", "Bremen"]}}, ["gruppe"], [700, 760]),
    ],
)
def test_rki_counts_no_death_twice(options, strata, deaths):
    table = ed.read_deaths(FORMATS / "rki.tsv", **options)
    assert (list(table)[2:-1], weekly(table)) == (strata, deaths)
    assert "ending 2022-01-09. Their counts are its nowcasts" in notes(table)


@pytest.mark.parametrize("other", ["85+ Jahre", "Deutschland", "Krankenhäuser"])
def test_rki_refuses_a_mixture(other):
    with pytest.raises(ed.DataError, match="some of the same deaths"):
        ed.read_deaths(FORMATS / "rki.tsv", where={"Gruppe": ["Bayern", other]})


@pytest.mark.parametrize(
    ("zeros", "small", "suppressed", "absent"),
    [
        ("True", "True", [1, 9], None),
        ("True", "False", [1, 9], [1, 9]),
        ("True", "Disabled", [1, 9], [1, 9]),
        ("False", "True", [1, 9], [0, 0]),
        ("False", "False", [1, 9], [0, 9]),
        ("False", "Disabled", [1, 9], [0, 9]),
        ("Disabled", "True", [0, 9], [0, 9]),
        ("Disabled", "False", [0, 9], [0, 9]),
        ("Disabled", "Disabled", [0, 9], [0, 9]),
    ],
)
@pytest.mark.filterwarnings("ignore:Counts are small")
def test_wonder_rows_that_the_query_hid(tmp_path, zeros, small, suppressed, absent):
    text = simulated("wonder.txt").replace("Values: False", f"Values: {zeros}")
    table = ed.read_deaths(write(tmp_path, text.replace("ssed: True", f"ssed: {small}")))
    infants = table.query("age == '0'")[["deaths", "deaths_max"]].ffill(axis=1)
    assert infants.to_numpy().tolist() == [suppressed, [12, 12], *filter(None, [absent])]


def world(tmp_path, *series):
    rows = [f"{name},{year},{n},weekly,{100 + n}" for name, year, weeks in series for n in weeks]
    return write(tmp_path, " / ".join(["country_name,year,time,time_unit,deaths", *rows]))


def test_world_mortality_has_two_calendars(tmp_path):
    path = world(tmp_path, ("United States", 2015, [1, 2]), ("Aland", 2015, [1, 2, 3]))
    assert spans(ed.read_deaths(path, where={"region": "Aland"}))[0] == "2014-12-29 2015-01-04"
    alone = ed.read_deaths(path, where={"country_name": "United States"})
    assert spans(alone)[0] == "2015-01-04 2015-01-10"
    with pytest.warns(ed.DataWarning, match="United States run from Sunday"):
        both = ed.read_deaths(path)
    assert cell(both, region="United States", start="2015-01-05") == 101
    assert cell(ed.read_deaths(path, weeks="iso"), start="2014-12-29") == 202


def test_world_mortality_week_53_beats_the_name(tmp_path):
    path = world(tmp_path, ("United States", 2015, [52, 53]))
    assert spans(ed.read_deaths(path))[1] == "2015-12-28 2016-01-03"
    with pytest.warns(ed.DataWarning, match="Aland has no week 53 in 2015"):
        ed.read_deaths(world(tmp_path, ("Aland", 2015, [52]), ("Aland", 2016, [1])))


def test_world_mortality_year_zero_is_no_year(tmp_path):
    path = world(tmp_path, ("Fiji", 0, [1, 2]), ("Fiji", 2020, [1, 2]), ("Aland", 2020, [1, 2]))
    fiji = ed.read_deaths(path, where={"region": "Fiji"})
    assert (weekly(fiji), "year 0 of Fiji" in notes(fiji)) == ([101, 102], True)
    assert "Fiji" not in notes(ed.read_deaths(path, where={"region": "Aland"}))


def advice(error):
    """The option that a refusal offers."""
    way = error.note.figures["cause"].figures["way"].figures
    return {way["keyword"]: way["value"]}


@pytest.mark.parametrize(
    ("text", "options", "deaths"),
    [
        (simulated("statline.csv").replace("21700", "21800"), {}, 2130),
        (simulated("rki.tsv"), {"where": {"Gruppe": ["Bayern", "85+ Jahre"]}}, 1250),
        (simulated("rki.tsv").replace("Jahre", "x").replace("Deutschland", "y"), {}, 1250),
        (LAENDER, {"where": {"region": ["Deutschland", "B*"]}}, 64),
        (LAENDER.replace(" 2019", ""), {}, 64),
    ],
    ids=["codes", "mixture", "no ages", "nation", "no year"],
)
def test_a_refusal_offers_an_option_that_works(tmp_path, text, options, deaths):
    path = write(tmp_path, text)
    with pytest.raises(ed.DataError) as refusal:
        ed.read_deaths(path, **options)
    assert cell(ed.read_deaths(path, **advice(refusal.value))) == deaths


@pytest.mark.parametrize(
    ("text", "where", "vouched"),
    [
        (simulated("rki.tsv"), {"region": "*"}, True),
        (LAENDER, {"region": "not Deutschland"}, True),
        (simulated("nchs.csv"), None, True),
        (simulated("wonder.txt").replace("Ten-Year Age Groups", "Race"), None, True),
        (simulated("wonder.txt").replace("Ten-Year Age Groups", "Cause List"), None, False),
        ("TIME,GEO,UNIT,Value / 2019,SE,NR,900 / 2019,BE,NR,1200", None, True),
        ("TIME,GEO,UNIT,Value / 2019,SE11,NR,900 / 2019,BE,NR,1200", None, False),
    ],
    ids=["rki", "destatis", "nchs", "races", "causes", "countries", "regions"],
)
@pytest.mark.filterwarnings("ignore::excess_deaths.DataWarning")
def test_a_format_vouches_only_for_labels_that_cannot_overlap(tmp_path, text, where, vouched):
    text = text.replace("Suppressed\t", "1400\t").replace('"Total"', '"---"')
    table = ed.read_deaths(write(tmp_path, text), where=where)
    codes = {note.code for note in table.attrs["notes"]}
    assert codes.isdisjoint({"unchecked-labels", "possible-overlap"}) == vouched


def test_ons_workbooks_of_several_years_are_joined(tmp_path):
    older = simulated("ons.csv")
    for day in (3, 10, 17, 24):
        older = older.replace(f"{day:02}-Jan-20", f"{day + 1:02}-Jan-19")
    older = older.replace("01-84", "01-64").replace("85+", "65+")
    table = ed.read_deaths([write(tmp_path, older, "2019.csv"), FORMATS / "ons.csv"])
    assert weekly(table) == [1213, 1320, 1100] * 2
    assert list(table["age"].unique()) == ["0", "1+", "unknown"]


def during(table, period, **labels):
    return cell(table[Range.parse(period).holds(calendar.middle(table))], **labels)


TWO = {"where": {"region": ["SE", "BE"]}}
EUROSTAT = [(2019, {"region": "SE"}, 85_936), ("2020-W14", {"region": "BE"}, 4_021)]
REAL = {
    "stmf_output_australia.csv": ({}, [(2019, {}, 164_394), ("2020-W14", {"age": "85+"}, 1_286)]),
    "eurostat_2020.tsv": (TWO, EUROSTAT),
    "eurostat_2025.tsv": (TWO, EUROSTAT),
    "eurostat_explorer.csv": (
        {"where": {"region": ["Sweden", "Belgium"]}},
        [(2019, {"region": "Sweden"}, 85_936), ("2020-W14", {"region": "Belgium"}, 4_021)],
    ),
    "eurostat_browser.xlsx": (
        {"sheet": "Sheet 1", "where": {"region": "BE"}},
        [(2019, {}, 108_436), ("2020-W14", {"age": "80+"}, 2_601)],
    ),
    "wonder_yearly.txt": (
        {},
        [(2019, {}, 2_854_691), (2019, {"sex": "female", "age": "80"}, 33_085)],
    ),
    # Each of the twelve suppressed cells of 2019 counts as its least, 1.
    "wonder_monthly_suppressed.txt": (
        {},
        [(2019, {}, 212_387 + 12), ("2020-04", {"age": "80-84"}, 3_482)],
    ),
    "wonder_monthly_states.txt": (
        {},
        [(2019, {}, 2_854_838), ("2020-04", {"region": "New York"}, 41_699)],
    ),
    "nchs_weekly_states.csv": ({"where": {"region": "United States"}}, [(2018, {}, 2_839_076)]),
    "hmd_usa_deaths.txt": (
        {},
        [(2019, {}, 2_854_837.89), (2020, {"sex": "male", "age": "80-84"}, 213_114.51)],
    ),
    "destatis.xlsx": ({}, [(2020, {}, 1_001_448), ("2020-W14", {"age": "80-84"}, 4_060)]),
    "ons_2020.xlsx": ({"where": {"age": "*"}}, [("2020-04-11:2020-04-17", {"age": "90+"}, 5_157)]),
    "netherlands_statline.csv": ({}, [("2020-W01", {}, 3_102)]),
    "offices/destatis_2020.xlsx": ({"sheet": "D_2019_Monate"}, [(2019, {}, 936_591)]),
    "swiss_office_weekly.csv": ({}, [(2020, {}, 76_391), ("2020-W14", {"age": "65+"}, 1_687)]),
}


@pytest.mark.samples
@pytest.mark.parametrize("name", REAL)
def test_real_downloads_give_their_totals(samples, name):
    options, checks = REAL[name]
    table = ed.read_deaths(samples / "formats" / name, **options)
    for period, labels, deaths in checks:
        assert during(table, period, **labels) == pytest.approx(deaths, abs=0.1)


@pytest.mark.samples
def test_real_downloads_in_detail(samples):
    folder = samples / "formats"
    sweden = ed.read_deaths(folder / "eurostat_2020.tsv", where={"geo": "SE"})
    assert "2,616 in 2019" in notes(sweden)
    assert cell(ed.read_deaths(folder / "eurostat_browser.xlsx")) == 55_809_167  # as in 1.0
    states = ed.read_deaths(folder / "nchs_weekly_states.csv")
    assert cell(states, region="New York City", start="2014-12-28") == 1_149
    assert "United States" not in set(states["region"])
    assert "(2013-12-29:2014-01-04) looks partial" in notes(states)
    usa = ed.read_deaths(folder / "hmd_usa_deaths.txt", folder / "hmd_usa_exposures.txt")
    lived = usa.assign(deaths=usa["population"])
    assert during(lived, 2019) == pytest.approx(328_414_164.92, abs=0.5)
    assert during(lived, 2020, sex="male", age="80-84") == pytest.approx(2_657_951.91, abs=0.01)


@pytest.mark.samples
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("eurostat_sdmx_percentages.csv", "holds no counts of deaths"),
        ("hmd_usa_exposures.txt", "Exposures file as `population`"),
    ],
)
def test_real_downloads_that_are_refused(samples, name, cause):
    with pytest.raises(ed.DataError, match=cause):
        ed.read_deaths(samples / "formats" / name)


@pytest.mark.study_data
@pytest.mark.filterwarnings("ignore:.*deaths have no date")
@pytest.mark.parametrize("country", ["USA", "SWE", "CAN"])
def test_stmf_files_give_their_own_totals(country):
    path = _catalogue.path(f"stmf/{country}.csv")
    file, table = pd.read_csv(path, dtype=str), ed.read_deaths(path)
    total = file.query("Sex == 'b' and Age == 'TOT'")["Deaths"].astype(float).sum()
    # Canada rounds every cell to 5, so its parts do not quite make its totals.
    assert cell(table) == pytest.approx(total, rel=1e-3 if country == "CAN" else 1e-9)
    if country == "USA":
        assert list(table["age"].unique()) == ["0-24", "25-44", "45-64", "65-74", "75-84", "85+"]
    assert (
        ed.estimate(table, 2019, "2016:2018", "poisson", draws=100).summary()["p_score"].abs().max()
        < 9
    )


@pytest.mark.study_data
@pytest.mark.parametrize(
    ("name", "options", "query", "column"),
    [
        (
            "world/world_mortality.csv",
            {"where": {"region": "Peru"}},
            "country_name == 'Peru'",
            "deaths",
        ),
        ("us/states_weekly.csv", {}, "region != 'United States'", "total_deaths"),
        ("ecuador/national_weekly.csv", {}, "year > 0", "total_deaths"),
        ("scotland/age_sex.csv", {}, "HB == 'S92000003' and AgeGroup != 'All ages'", "Deaths"),
        ("scotland/deprivation.csv", {}, "Deaths > 0", "Deaths"),
    ],
)
def test_other_study_files_give_their_own_totals(name, options, query, column):
    path = _catalogue.path(name)
    assert cell(ed.read_deaths(path, **options)) == pd.read_csv(path).query(query)[column].sum()


@pytest.mark.study_data
def test_wide_study_files():
    ecuador = ed.read_deaths(_catalogue.path("ecuador/deaths_2020.csv"), columns={"year": 2020})
    assert (cell(ecuador), ecuador["region"].nunique()) == (116_780, 24)
    deaths, people = (
        _catalogue.path(f"switzerland/{n}.csv") for n in ("deaths_2022", "population")
    )
    swiss = ed.read_deaths(deaths, people, columns={"region": None})
    assert cell(swiss) == 21_650
    assert swiss.groupby("start")["population"].sum().between(8.6e6, 8.9e6).all()
    with pytest.raises(ed.DataError, match="something other than deaths"):
        ed.read_deaths(people)


@pytest.mark.samples
def test_real_workbooks_sheet_by_sheet(samples):
    def read(name, **options):
        return ed.read_deaths(samples / "formats" / name, **options)

    assert cell(read("ons_2020.xlsx")) == 614_114
    assert cell(read("ons_2020.xlsx", columns={"region": "Region"})) == 614_114
    assert during(read("offices/destatis_2020.xlsx"), 2018) == 952_295
    for sheet in ("D_2019_Tage", "BL_2019_Tage", "BL_2019_Monate"):
        assert cell(read("offices/destatis_2020.xlsx", sheet=sheet)) == 936_591
    for sheet in ("D_2016_2022_Tage", "BL_2016_2022_Tage", "BL_2016_2022_KW_AG_Ins"):
        assert during(read("destatis.xlsx", sheet=sheet), "2020-W01:2020-W53") == 1_001_448


@pytest.mark.samples
def test_the_robert_koch_institute_agrees_with_its_own_total(samples):
    path = samples / "data" / "germany" / "weekly.tsv"
    nation = pd.read_csv(path, sep="\t").query("Gruppe == 'Deutschland'")
    assert weekly(ed.read_deaths(path)) == nation["Sterbefallzahl"].tolist()


@pytest.mark.study_data
@pytest.mark.parametrize("country", ["United States", "South Africa", "Puerto Rico", "Canada"])
def test_world_mortality_reads_as_it_loads(country):
    table = ed.read_deaths(_catalogue.path("world/world_mortality.csv"), where={"region": country})
    assert spans(table) == spans(ed.datasets.world_mortality(country))
    assert set(table["start"].dt.day_name()) == {"Monday" if country == "Canada" else "Sunday"}
