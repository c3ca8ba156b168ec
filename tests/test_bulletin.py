"""The command `monitor`, on simulated releases in which one region's deaths rise by half."""

import json
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import excess_deaths as ed
from benchmarks import registers
from tests.reports import embedded, prose
from tests.test_cli import run

NAMES = {f"region {at:03}": f"Place {at}" for at in range(1, 8)} | {"region 000": "=<b>1+1</b>"}
QUICK = "--draws 400"


@pytest.fixture(scope="module")
def releases():
    means = np.full((190, 8), 2000)
    means[-1, 0] = 5000
    means[-2:, 1:6] = 2600
    found, _ = registers.weekly(means, 9)
    return {day: table.replace({"region": NAMES}) for day, table in found.items()}


@pytest.fixture(scope="module")
def folder(releases, tmp_path_factory):
    folder = tmp_path_factory.mktemp("releases")
    for day, table in releases.items():
        table.to_csv(folder / f"{day:%Y-%m-%d}.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def said(folder):
    """The bulletins go beside the releases, as they will when a scheduler runs in that folder."""
    files = " ".join(f"-o {folder}/bulletin.{form}" for form in ("html", "docx", "xlsx", "svg"))
    return json.loads(run(f"monitor {folder} {files} {QUICK} --format json").stdout)


def test_a_scheduler_is_told_which_alarms_are_new(said, releases):
    assert said["alarm"] is True and said["as_of"] == "2019-10-11" and len(said["files"]) == 4
    alarms, new = ({row["group"] for row in said[key]} for key in ("alarms", "new_alarms"))
    assert {"", "=<b>1+1</b>", "Place 1", "Place 5"} <= alarms
    assert "=<b>1+1</b>" in new and not new & {"", "Place 1"}
    rows = pd.DataFrame(said["rows"])
    assert len(rows) == 9 * 26
    assert (
        rows["reported"][rows["stratum"] == ""].iloc[-1]
        == releases[max(releases)]["deaths"].tail(8).sum()
    )


@pytest.mark.filterwarnings("ignore::excess_deaths.DataWarning")
def test_the_command_gives_the_numbers_that_python_does(said, releases):
    wanted = ed.monitor(ed.nowcast(releases), by="region", draws=400).set_index(["region", "start"])
    rows = pd.DataFrame(said["rows"]).query("stratum == 'region'").astype({"start": "M8[us]"})
    rows = rows.set_index(["group", "start"]).loc[wanted.index]
    for name in ("observed", "excess_low", "z", "alarm"):
        assert rows[name].tolist() == approx(wanted[name].tolist())


def test_every_format_has_the_same_numbers_and_keeps_labels_as_text(said, folder):
    last = [row for row in said["rows"] if not row["stratum"]][-1]
    page = (folder / "bulletin.html").read_text()
    word = docx.Document(folder / "bulletin.docx")
    cells = " ".join(cell.text for table in word.tables for row in table.rows for cell in row.cells)
    for text in (prose(page), cells):
        assert all(f"{last[name]:,.0f}" in text for name in ("reported", "observed", "excess"))
        assert "=<b>1+1</b>" in text
    assert "<b>1" not in page and len(embedded(page)) == len(said["rows"])
    book = openpyxl.load_workbook(folder / "bulletin.xlsx")
    header, first, *_ = book["The latest weeks"].values
    assert dict(zip(header, first, strict=True))["observed"] == approx(last["observed"])
    assert {cell.data_type for cell in book["Groups in alarm"]["B"]} == {"s"}


def test_the_page_says_what_changed_since_the_last_release(said, folder, releases):
    was = ed.nowcast(releases, as_of="2019-10-04").summary("start")["deaths"].iloc[-1]
    text = prose((folder / "bulletin.html").read_text())
    assert "Since the release of 4 October 2019" in text
    assert f"the week to 29 September 2019 was {round(was, -2):,.0f}, and is now" in text


@pytest.mark.browser
def test_the_page_prints_on_one_sheet_and_fits_a_phone(said, folder, browser):
    page = browser.new_page(viewport={"width": 375, "height": 700})
    page.goto((folder / "bulletin.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 1
    page.add_style_tag(content="table { letter-spacing: 0.2em }")  # as a wider font would be
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.office
def test_the_word_file_is_one_page(said, folder, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    words = ["--headless", "--convert-to", "pdf", "--outdir", tmp_path, folder / "bulletin.docx"]
    subprocess.run([shutil.which("soffice"), profile, *words], check=True, capture_output=True)
    assert (tmp_path / "bulletin.pdf").read_bytes().count(b"/Type/Page/") == 1


def test_an_earlier_day_is_replayed_with_its_holidays(said, folder, tmp_path):
    (tmp_path / "off.txt").write_text("2019-09-16\n2019-09-23\n")
    line = (
        f"monitor {folder} --as-of 2019-09-29 --where 'region=Place 7' -o {tmp_path}/b.html {QUICK}"
    )
    plain, off = (
        json.loads(run(f"{line} {flag} --format json").stdout)
        for flag in ("", f"--holidays {tmp_path}/off.txt")
    )
    assert plain["as_of"] == "2019-09-27" and plain["rows"][-1]["end"] == "2019-09-22"
    assert off["rows"][-1]["observed"] > 1.03 * plain["rows"][-1]["observed"]


def test_one_table_is_taken_as_complete(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = ed.datasets.denmark().query("end <= '1999-03-07'")
    table.to_csv("deaths.csv", index=False)
    text = run(f"monitor deaths.csv {QUICK}").stdout
    assert "Total deaths are in alarm" in text and "there were 1,484 deaths" in text
    assert "Since the week before" in prose((tmp_path / "bulletin.html").read_text())
    refused = run("monitor deaths.csv --as-of 1999-03-01")
    assert refused.exit_code == 2 and "needs earlier releases" in refused.stderr


def test_records_make_a_weekly_bulletin(tmp_path):
    records = registers.records(20, 1300)
    records[records["date of report"] <= "2019-09-27"].to_csv(tmp_path / "a.csv", index=False)
    line = f"monitor {tmp_path}/a.csv --frequency week -o {tmp_path}/b.html {QUICK} --format json"
    last = json.loads(run(line).stdout)["rows"][-1]
    assert (
        last["end"] == "2019-09-22" and last["reported"] < last["observed"] < last["observed_high"]
    )


def test_no_other_file_is_overwritten(folder, tmp_path):
    (tmp_path / "mine.html").write_text("my own page")
    assert run(f"monitor {folder} -o {tmp_path}/mine.html").exit_code == 2
    assert (tmp_path / "mine.html").read_text() == "my own page"
