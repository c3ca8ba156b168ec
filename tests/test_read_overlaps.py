"""Labels are added only with evidence, or with a note. The counts are simulated."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import excess_deaths as ed
from tests.reading import cell, codes, write

pytestmark = pytest.mark.filterwarnings("ignore::excess_deaths.DataWarning")


def groups(periods=60, seed=0, **means):
    months = pd.period_range("2015-01", periods=periods, freq="M").astype(str).rename("month")
    rng = np.random.default_rng(seed)
    return pd.DataFrame({n: rng.poisson(mean, periods) for n, mean in means.items()}, months)


def long(wide, name="place"):
    return wide.melt(var_name=name, value_name="deaths", ignore_index=False).reset_index()


def refused(rows, **options):
    with pytest.raises(ed.DataError, match="seem to overlap") as error:
        ed.read_deaths(rows, **options)
    return str(error.value)


@pytest.mark.parametrize("seed", range(12))
def test_separate_groups_are_read_with_a_caveat_and_no_alarm(seed):
    rng = np.random.default_rng(seed)
    size, periods = rng.choice([2, 3, 8, 40]), rng.choice([3, 8, 60, 200])
    means = np.full(size, 300) if seed % 3 == 0 else rng.lognormal(rng.uniform(0, 7), 1, size)
    wide = groups(periods, seed, **{f"Town {n}": mean for n, mean in enumerate(means)})
    table = ed.read_deaths(long(wide))
    assert table["deaths"].sum() == wide.to_numpy().sum()
    assert codes(table)["unchecked-labels"] == "caveat"


@pytest.mark.parametrize(
    ("name", "labels", "total"),
    [
        ("age", ["0-64", "65+"], False),
        ("sex", ["F", "M", "Diverse"], False),
        ("group", ["0-64", "65+"], False),
        ("place", ["North", "South"], True),
    ],
)
def test_ages_sexes_and_a_total_are_evidence(name, labels, total):
    wide = groups(**dict.fromkeys(labels, 200))
    wide = wide.assign(Total=wide.sum(axis=1)) if total else wide
    assert "unchecked-labels" not in codes(ed.read_deaths(long(wide, name)))


@pytest.mark.parametrize(("share", "checked"), [(1.004, True), (1.2, False), (0.9, False)])
def test_a_nation_that_was_set_aside_is_a_check_if_its_states_nearly_make_it_up(share, checked):
    wide = groups(Texas=4000, Ohio=2000)
    wide["United States"] = (share * wide.sum(axis=1)).round() + groups(seed=1, x=8)["x"]
    found = codes(ed.read_deaths(long(wide, "state")))
    assert "aggregates" in found and ("unchecked-labels" not in found) == checked


def test_the_caveat_stands_beside_the_estimate():
    table = ed.read_deaths(long(groups(North=200, South=90)))
    result = ed.estimate(table, "2019", method="mean-deaths", draws=100)
    assert any("'North', 'South' were added together unchecked" in note for note in result.notes)


def test_two_breakdowns_with_no_total_are_refused():
    cells = groups(a=300, b=200, c=90, d=500)
    wide = pd.DataFrame({"North": cells.a + cells.b, "South": cells.c + cells.d})
    wide = wide.assign(Urban=cells.a + cells.c, Rural=cells.b + cells.d)
    assert "'Rural' 32%" in refused(long(wide))


@pytest.mark.parametrize("stretch", [slice(0, 14), slice(25, 40), slice(46, 60)])
def test_a_label_that_is_a_sum_for_a_while_is_refused(stretch):
    wide = groups(A=300, X=50, B=200, Y=70, Metro=640, Z=900)
    wide.iloc[stretch, 4] = (wide.A + wide.B).iloc[stretch]
    assert "the deaths of 'Metro' are those of 'B', 'A' added" in refused(long(wide))


def test_a_sum_that_is_a_few_deaths_out_is_refused():
    wide = groups(A=3000, X=500, B=2000, Z=9000, few=2)
    wide = wide.assign(Metro=wide.A + wide.B + wide.few).drop(columns="few")
    assert "'Metro'" in refused(long(wide))


def test_subtotals_are_found_among_more_labels_than_periods():
    towns = groups(5, **{f"Town {n}": 900 + 70 * n for n in range(30)})
    blocks = [towns.iloc[:, first : first + 6] for first in range(0, 30, 6)]
    wide = pd.concat(
        [b.assign(**{f"Shire {n}": b.sum(axis=1)}) for n, b in enumerate(blocks)], axis=1
    )
    assert ed.read_deaths(long(wide))["deaths"].sum() == towns.to_numpy().sum()


def test_a_name_repeated_from_another_column_is_refused_only_if_it_is_the_largest():
    rows = long(groups(Utopia=900, Port=100, Hill=200)).assign(country="Utopia")
    assert "where={'place': 'Utopia'}" in refused(rows)
    rows = long(groups(Utopia=250, Port=100, Hill=200)).assign(country="Utopia")
    assert ed.read_deaths(rows)["place"].nunique() == 3


def test_a_small_empty_label_is_unknown_and_a_large_one_is_asked_about():
    rows = long(groups(**{"North": 300, "South": 200, "": 6}))
    assert set(ed.read_deaths(rows)["place"]) == {"North", "South", "unknown"}
    assert "empty label" in refused(long(groups(**{"North": 300, "South": 200, "": 1900})))


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["Circulatory (I00-I99)", "Ischaemic (I20-I25)", "Cancer (C00-C97)"], "lies inside"),
        (["0-64", "65+", "85+"], "'85+' lies inside '65+'"),
        (["Men", "Women", "Hospital"], "some are sexes"),
        (["Date of registration", "Date of occurrence"], "ways of counting"),
        (["Todas las zonas", "Norte", "Sur"], "sounds like a total"),
    ],
)
def test_labels_that_say_they_overlap_are_refused(labels, cause):
    assert cause in refused(long(groups(**dict(zip(labels, [900, 200, 100], strict=False)))))


def test_the_user_can_vouch_for_labels_and_is_still_warned():
    wide = groups(Registered=400, Occurred=410)
    with pytest.warns(ed.DataWarning, match="may overlap"):
        table = ed.read_deaths(long(wide), where={"place": "*"})
    assert table["deaths"].sum() == wide.to_numpy().sum()


def test_a_stored_table_opens_whole_whatever_its_labels(tmp_path):
    rows = long(groups(**{"Shire": 900, "Alton, Shire": 200, "0-64": 100, "65+": 700}))
    months = pd.PeriodIndex(rows.pop("month"), freq="M")
    rows.insert(0, "start", months.start_time.date)
    rows.insert(1, "end", months.end_time.date)
    with warnings.catch_warnings(record=True, action="always") as raised:
        assert ed.read_deaths(write(tmp_path, rows))["deaths"].sum() == rows["deaths"].sum()
    assert "may overlap" in str(raised[0].message)


def test_a_column_of_measurements_is_no_stratum_but_a_code_is():
    rows = long(groups(A=300, B=200))
    measured = rows.assign(upper_bound=rows.pop("place").map({"A": 340, "B": 230}))
    with pytest.raises(ed.DataError, match="Rows repeat"):
        ed.read_deaths(measured)
    coded = measured.rename(columns={"upper_bound": "area_code"})
    assert set(ed.read_deaths(coded)["region"]) == {"340", "230"}


def test_three_breakdowns_show_in_two_years_and_the_advice_keeps_one(tmp_path):
    text = "year,group,deaths / 2019,Town,3000 / 2019,Land,1010 / 2019,Wed,2500 / 2019,Single,1510"
    text += " / 2019,X,10 / 2019,Y,4000 / 2020,Town,3100 / 2020,Land,1120 / 2020,Wed,2400"
    text += " / 2020,Single,1820 / 2020,X,20 / 2020,Y,4200"
    assert "Choose with where={'group': ['Town', 'Land']} or" in refused(write(tmp_path, text))


@pytest.mark.parametrize("blank", ["-", "NA", "NULL"])
def test_a_mark_for_no_label_may_be_the_whole(blank):
    assert "empty label" in refused(long(groups(**{blank: 1900, "Port": 300})))


@pytest.mark.parametrize(
    ("whole", "part"), [("Ohio", "Ohio/Adams"), ("39", "39001"), ("US-OH", "US-OH-001")]
)
def test_a_place_that_is_named_or_coded_inside_another_is_set_aside(whole, part):
    wide = groups(**{whole: 900, part: 200, "49": 500})
    table = ed.read_deaths(long(wide, "region"))
    assert set(table["region"]) == {whole, "49"} and codes(table)["named-parts"] == "warning"


def test_places_of_several_levels_are_refused():
    rows = long(groups(Ohio=900, Adams=200, Utah=500), "region")
    rows["level"] = np.where(rows["region"] == "Adams", "County", "State")
    assert "where={'region': ['Ohio', 'Utah']}" in refused(rows)


@pytest.mark.parametrize(
    ("name", "labels"),
    [("tipo", ["Ocurrencia", "Registro"]), ("by", ["Residence", "Occurrence"]), ("method", "AB")],
)
def test_ways_of_counting_are_refused(name, labels):
    assert "ways of counting" in refused(long(groups(**dict.fromkeys(labels, 400)), name))


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("method", ["Firearm", "Poisoning", "Hanging"]),
        ("marital", ["Married", "Registered partner", "Formerly registered"]),
        ("hospital", ["All Saints", "Royal", "General"]),
    ],
)
def test_labels_that_only_sound_as_if_they_overlap_are_read(name, labels):
    wide = groups(**dict(zip(labels, [900, 200, 100], strict=True)))
    assert ed.read_deaths(long(wide, name))["deaths"].sum() == wide.to_numpy().sum()


def test_setting_most_labels_aside_for_their_names_is_a_warning():
    table = ed.read_deaths(long(groups(Europe=500, Asia=100, Native=2000), "origin"))
    assert codes(table)["aggregates"] == "warning"


def test_deaths_are_not_added_to_other_events():
    rows = long(groups(Lebendgeborene=500, Gestorbene=600), "merkmal")
    with pytest.raises(ed.DataError, match="'merkmal': 'Gestorbene'"):
        ed.read_deaths(rows)


def test_an_identifier_is_known_by_its_repeats_whatever_its_heading():
    people = pd.DataFrame({"akte": [f"A{n}" for n in range(12)], "age": range(60, 72)})
    people["dod"] = [f"2020-03-0{n % 4 + 1}" for n in range(12)]
    rows = people.merge(pd.Series(["I21", "E11"], name="icd"), how="cross")
    with pytest.raises(ed.DataError, match="'id': 'akte'"):
        ed.read_deaths(rows)
    assert ed.read_deaths(rows, columns={"id": "akte"})["deaths"].sum() == 12


def test_a_number_that_a_few_hospitals_share_is_no_person():
    days = [f"2020-03-{n % 11 + 1:02}" for n in range(60)]
    rows = pd.DataFrame({"hospital_no": [f"H{n % 5}" for n in range(60)], "dod": days})
    assert ed.read_deaths(rows)["deaths"].sum() == 60


def test_periods_in_which_labels_have_no_rows_are_no_evidence_of_a_sum():
    """Three months happen to match, just before those places stop reporting."""
    wide = groups(40, A=600, B=1100, C=1700, D=5000, E=90).astype(float)
    wide.iloc[27:30, 2] = wide.iloc[27:30, :2].sum(axis=1) + [7, -4, 9]
    wide.iloc[30:, :3] = np.nan
    assert ed.read_deaths(long(wide).dropna())["deaths"].sum() == wide.sum().sum()


@pytest.mark.parametrize("seed", range(12))
def test_separate_groups_that_start_and_stop_at_any_time_are_read(seed):
    rng = np.random.default_rng(seed)
    means = {f"Town {n}": mean for n, mean in enumerate(rng.lognormal(6, 1, 30))}
    wide = groups(200, seed, **means).astype(float)
    for town in range(5, 30):
        wide.iloc[: rng.integers(50), town] = wide.iloc[rng.integers(150, 160) :, town] = np.nan
    assert ed.read_deaths(long(wide).dropna())["deaths"].sum() == wide.sum().sum()


@pytest.mark.parametrize("seed", range(40))
def test_a_few_single_deaths_are_no_evidence_of_a_sum(seed):
    wide = groups(12, seed, **{f"Town {n}": 0.3 for n in range(6)})
    assert cell(ed.read_deaths(long(wide))) == wide.to_numpy().sum()


def test_a_label_that_is_left_out_does_not_come_back_through_the_total():
    wide = groups(**{"0-14": 5, "15-64": 100, "65+": 400})
    table = ed.read_deaths(
        long(wide.assign(Total=wide.sum(axis=1)), "age"), where={"age": "not 0-14"}
    )
    assert cell(table) == wide.iloc[:, 1:].to_numpy().sum()


def test_continents_may_be_groups_of_their_own():
    wide = groups(Sweden=800, Finland=50, Norway=30, Africa=20, Asia=15)
    assert codes(ed.read_deaths(long(wide)))["aggregates"] == "warning"
    assert cell(ed.read_deaths(long(wide), where={"place": "*"})) == wide.to_numpy().sum()


@pytest.mark.parametrize(
    ("means", "warned"),
    [
        ({"United Kingdom": 1100, "Scotland": 100}, True),
        ({"ES": 800, "ES30": 100, "PT": 2000}, True),
        ({"ES": 800, "ES30": 100, "ES51": 700, "PT": 200}, False),
    ],
)
def test_a_whole_is_not_quietly_dropped_for_a_few_of_its_parts(means, warned):
    assert ("parts-short" in codes(ed.read_deaths(long(groups(**means))))) == warned


def test_a_label_with_total_in_its_name_may_be_a_group_of_its_own():
    wide = groups(**{"Hospital (total)": 200, "Home": 200, "Care home": 150})
    with pytest.raises(ed.DataError, match="If it is a group of its own"):
        ed.read_deaths(long(wide))
    assert cell(ed.read_deaths(long(wide), where={"place": "*"})) == wide.to_numpy().sum()


def test_a_place_that_names_another_includes_it():
    wide = groups(**{"Trinidad and Tobago": 500, "Tobago": 60, "Grenada": 90})
    table = ed.read_deaths(long(wide, "country"))
    assert cell(table) == wide.drop(columns="Tobago").to_numpy().sum()
    assert codes(table)["named-parts"] == "warning"


@pytest.mark.parametrize(
    ("name", "label", "other"),
    [("drug", "Opioids and stimulants", "Opioids"), ("race", "White, Hispanic", "Hispanic")],
)
def test_a_group_that_names_another_is_added_to_it_with_a_warning(name, label, other):
    wide = groups(**{label: 30, other: 60, "Other": 70})
    table = ed.read_deaths(long(wide, name))
    assert cell(table) == wide.to_numpy().sum() and codes(table)["possible-overlap"] == "warning"


@pytest.mark.parametrize("seed", range(5))
def test_a_whole_with_deaths_that_its_parts_lack_is_suspected(seed):
    wide = groups(60, seed, A=100, B=130, C=170, D=200, unplaced=40)
    rows = long(wide.assign(Freedonia=wide.sum(axis=1)).drop(columns="unplaced"))
    assert codes(ed.read_deaths(rows))["possible-overlap"] == "warning"
    city = long(groups(60, seed, A=100, B=130, C=170, D=200, City=700))
    assert "possible-overlap" not in codes(ed.read_deaths(city))


def test_a_column_may_say_that_the_labels_are_several_breakdowns():
    wide = groups(White=600, Black=150, Hospital=450, Home=380)
    kinds = {"White": "Race", "Black": "Race", "Hospital": "Place", "Home": "Place"}
    rows = long(wide, "group").assign(breakdown=lambda rows: rows["group"].map(kinds))
    assert "Choose with where={'group': ['Hospital', 'Home']}" in refused(rows)


@pytest.mark.parametrize(
    "labels",
    [
        ("TOT_IN", "TOT_RESID"),
        ("Original", "Seasonally adjusted"),
        ("Including late", "Excluding late"),
        ("Lieu de domicile", "Lieu de décès"),
    ],
)
def test_two_ways_of_counting_are_not_added(labels):
    assert "ways of counting" in refused(long(groups(**dict.fromkeys(labels, 500)), "kind"))


def test_bands_that_are_not_yet_in_use_may_hold_zeros():
    wide = groups(12, **{"0-64": 100, "65+": 450, "65-74": 150, "75+": 300})
    wide.iloc[6:, 1] = wide.iloc[:6, 2:] = 0
    assert cell(ed.read_deaths(long(wide, "age"))) == wide.to_numpy().sum()


def test_the_band_to_leave_out_is_one_that_the_rest_can_do_without():
    wide = groups(**{"0-14": 10, "0-17": 12, "15-44": 30, "45+": 500})
    with pytest.raises(ed.DataError, match="'not 0-17'"):
        ed.read_deaths(long(wide, "age"))


def test_a_total_under_the_last_block_is_not_given_its_label(tmp_path):
    blocks = "{0},North,m,1 / {0},,f,2 / {0},South,m,10 / {0},,f,20 / {0},,Total,33"
    text = " / ".join(["year,region,sex,deaths", blocks.format(2018), blocks.format(2019)])
    table = ed.read_deaths(write(tmp_path, text))
    assert (cell(table), cell(table, region="South")) == (66, 60)


def test_the_column_that_is_offered_is_the_total():
    wide = groups(**{"Hospital deaths": 400, "Home": 300})
    with pytest.raises(ed.DataError, match="'deaths': 'All places'"):
        ed.read_deaths(wide.assign(**{"All places": wide.sum(axis=1)}))


def test_a_header_may_start_its_ages_at_a_bare_0(tmp_path):
    text = "period,0,1-4,5-64,65+ / 2019-01,5,2,100,400 / 2019-02,4,1,90,380"
    assert cell(ed.read_deaths(write(tmp_path, text)), age="0") == 9


@pytest.mark.parametrize(
    ("whole", "every_age"), [("Freedonia", "All ages"), ("Not stated", "Not stated")]
)
def test_margins_that_are_never_crossed_are_not_added(whole, every_age):
    cells = groups(a=300, b=200, c=90, d=500)
    ages = long(pd.DataFrame({"0-64": cells.a + cells.c, "65+": cells.b + cells.d}), "age")
    places = long(pd.DataFrame({"North": cells.a + cells.b, "South": cells.c + cells.d}), "region")
    rows = pd.concat([ages.assign(region=whole), places.assign(age=every_age)], ignore_index=True)
    assert "added together" in refused(rows)
    assert (
        cell(ed.read_deaths(rows, where={"region": ["North", "South"]})) == cells.to_numpy().sum()
    )


def test_a_few_deaths_that_add_up_in_every_period_are_a_total():
    wide = groups(6, A=0, B=0).assign(A=[1, 0, 2, 0, 1, 0], B=[0, 0, 1, 1, 2, 0])
    assert cell(ed.read_deaths(long(wide.assign(Freedonia=wide.sum(axis=1))))) == 8


def margins(wide, places, ages, places_first):
    """Each place's deaths with no age, and each age's with no place."""
    rows = []
    for month, counts in zip(wide.index, wide.to_numpy(), strict=True):
        crossed = counts.reshape(len(places), len(ages))
        by_place = [(month, place, "", crossed[at].sum()) for at, place in enumerate(places)]
        by_age = [(month, "", age, crossed[:, at].sum()) for at, age in enumerate(ages)]
        rows += by_place + by_age if places_first else by_age + by_place
    return pd.DataFrame(rows, columns=["month", "region", "age", "deaths"])


@pytest.mark.parametrize("places_first", [True, False])
@pytest.mark.parametrize("places", [["North", "South"], ["North", "South", "East", "West"]])
@pytest.mark.parametrize("ages", [["0-64", "65+"], ["0-14", "15-64", "65+"]])
def test_margins_with_empty_labels_are_not_added(tmp_path, places, ages, places_first):
    wide = groups(12, **{f"{n}": 200 + 90 * n for n in range(len(places) * len(ages))})
    path = write(tmp_path, margins(wide, places, ages, places_first))
    assert re.search("where={'(age|region)': 'unknown'}", refused(path))
    for dropped, kept, labels in (("region", "age", ages), ("age", "region", places)):
        table = ed.read_deaths(path, where={dropped: "unknown"})
        assert table["deaths"].sum() == wide.to_numpy().sum()
        assert set(table[kept]) == set(labels)


@pytest.mark.parametrize("periods", [1, 2])
@pytest.mark.parametrize("first", [True, False])
def test_subtotals_are_doubted_where_periods_are_too_few_to_prove_them(periods, first):
    north, south = groups(periods, A=900, B=700, C=500), groups(periods, 1, D=1200, E=300)
    for name, part in {"North": north, "South": south}.items():
        part.insert(0 if first else part.shape[1], name, part.sum(axis=1))
    table = ed.read_deaths(long(north.join(south)))
    (doubt,) = [note for note in table.attrs["notes"] if note.code == "possible-overlap"]
    assert "where={'place': ['A', 'B', 'C', 'D', 'E']}" in doubt


def test_nested_codes_are_doubted_without_their_country():
    wide = groups(DE11=900, DE12=700, DE21=1200, rest=500, more=800)
    wide["DE1"] = wide["DE11"] + wide["DE12"] + wide.pop("rest")
    wide["DE2"] = wide["DE21"] + wide.pop("more")
    table = ed.read_deaths(long(wide))
    (doubt,) = [note for note in table.attrs["notes"] if note.code == "possible-overlap"]
    assert "where={'place': ['DE1', 'DE2']}" in doubt


def test_numbered_codes_are_not_taken_for_nested_ones():
    wide = groups(**{f"HB{n}": 300 + n for n in range(1, 13)})
    assert "possible-overlap" not in codes(ed.read_deaths(long(wide)))
