"""Programs and files from each release still work. `tests/release` holds what each did.

Anything may be added. A pinned number changes only with a correction to its method.
"""

import json

import numpy as np
import pytest

import excess_deaths as ed
from excess_deaths import book
from tests.release import observe

RELEASES = {
    file.stem: json.loads(file.read_text(encoding="utf-8"))
    for file in sorted(observe.HERE.glob("*.json"))
}


def pinned(part):
    """What each release had, by name."""
    return [item for pins in RELEASES.values() for item in pins[part].items()]


def test_every_name_takes_the_arguments_that_it_took():
    now = observe.names()
    for name, parameters in pinned("names"):
        assert all(each in now[name] for each in parameters), name
        positional = [each for each in parameters if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        added = [each for each in now[name] if each not in parameters]
        assert all(default is not None for _, _, default in added), name


def test_every_command_takes_the_flags_that_it_took():
    now = observe.flags()
    for command, flags in pinned("flags"):
        assert set(flags) <= set(now[command])


def test_every_output_has_its_fields_in_their_order():
    now = observe.fields()
    for output, fields in pinned("fields"):
        assert [field for field in now[output] if field in fields] == fields, output


def test_a_result_holds_text_where_it_held_text():
    result = ed.estimate(ed.datasets.denmark(), 2007, method="mean-deaths")
    assert (result.method, result.period, result.baseline) == ("mean-deaths", "2007", "2002:2006")
    assert list(vars(result))[:6] == ["rows", "draws", "method", "period", "baseline", "notes"]
    assert isinstance(result.notes, tuple) and json.loads(json.dumps(result.notes)) == [
        "No baseline was given, so it is the 5 years before the period."
    ]


def test_a_stored_table_opens_whole_and_is_written_as_it_was():
    stored = observe.HERE / "table.csv"
    table = ed.read_deaths(stored)
    assert (len(table), table["deaths"].sum(), table["deaths_max"].sum()) == (25, 1048.5, 18)
    assert set(table["region"]) == {"=South", "Århus, north"}
    again = observe.command("inspect table.csv --format csv")
    assert again.splitlines() == stored.read_text(encoding="utf-8").splitlines()


def test_a_fetched_folder_still_has_the_files_that_are_looked_for():
    assert set(pinned("fetched")) <= set(observe.fetched().items())


def test_every_self_check_accepts_the_answer_that_it_accepted(capsys):
    for key, answer in pinned("self_checks"):
        book.check(key, answer)
    assert len(capsys.readouterr().out.splitlines()) == len(pinned("self_checks"))


@pytest.mark.parametrize("release", RELEASES)
def test_calibrated_stays_near_the_numbers_that_it_gave(release):
    """Its trend and its draws were corrected after 1.0, because rising deaths gave false alarms.

    Bounds must stay within a quarter of the interval's width, and so must 1.0's expected deaths.
    """
    now = observe.numbers("calibrated")
    for table, then in RELEASES[release]["numbers"]["calibrated"].items():
        ours, then = np.array(now[table], float), np.array(then, float)
        np.testing.assert_array_equal(ours[:, 0], then[:, 0], err_msg=table)
        assert (abs(ours - then) <= (then[:, [3]] - then[:, [2]]) / 4).all(), table
        if release != "1.0":
            np.testing.assert_allclose(ours[:, 1], then[:, 1], rtol=1e-4, err_msg=table)


@pytest.mark.parametrize("method", [name for name in observe.METHODS if name != "calibrated"])
def test_every_method_gives_the_numbers_that_it_gave(method):
    now = observe.numbers(method)
    earlier = [tables for name, tables in pinned("numbers") if name == method]
    for table, then in (item for tables in earlier for item in tables.items()):
        if then is not None:
            ours, then = np.array(now[table], float), np.array(then, float)
            np.testing.assert_allclose(ours[:, :2], then[:, :2], rtol=1e-6, err_msg=table)
            # Rounding on another processor can move a draw by one death.
            np.testing.assert_allclose(ours[:, 2:], then[:, 2:], atol=1, err_msg=table)
