"""Every format has the same numbers, and keeps text as text. Every table here is simulated."""

import re
import subprocess
import zipfile
from unittest import mock
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape
from PIL import Image

import excess_deaths as ed
from excess_deaths._report.findings import gather
from excess_deaths._report.formats import pictures
from excess_deaths._report.formats.text import by_direction
from excess_deaths._report.question import Question
from tests.reports import LABELS, embedded, five_regions, prose, rendered
from tests.tables import yearly

FIELDS = list(ed.Result.FIELDS)
HEBREW = "חיפה"
AWKWARD = [*LABELS[:4], HEBREW, "#N/A", "007", "a_x0041_b", "bell\x07 \u202eturned"]
SHOWN = [label.replace("\x07", "\ufffd").replace("\u202e", "\ufffd") for label in AWKWARD]
SHEETS = {
    "Total": "total",
    "Running total": "cumulative",
    "By region": "groups",
    "Methods": "methods",
}


def write(table, period, folder, **options):
    paths = [folder / f"r.{form}" for form in ("html", "docx", "xlsx", "svg", "png")]
    with mock.patch.object(pictures.mpl, "__version_info__", (3, 11)):  # an older one is refused
        return ed.report(table, period, path=paths, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    made = write(
        five_regions(AWKWARD), "2017-03:2017-05", folder, title="=SUM(1) $x$ <b>", place=HEBREW
    )
    assert set(made.paths) == set(folder.iterdir()) and made.path.name == "r.html"
    return folder


def page(folder):
    return (folder / "r.html").read_text(encoding="utf-8")


def plain(text):
    return " ".join(text.replace("\u200e", "").split())


def word_tables(folder):
    tables = docx.Document(folder / "r.docx").tables[1:-1]  # not the main figures, or the record
    return [[[plain(cell.text) for cell in row.cells] for row in table.rows] for table in tables]


def svg_texts(file):
    return [plain(each.text) for each in ElementTree.parse(file).iterfind(".//{*}text")]


def numbers_in(cells):
    return [
        float(n.replace(",", "").replace("−", "-"))
        for n in re.findall(r"−?\d[\d,.]*", " ".join(cells))
    ]


def test_every_format_has_the_same_numbers(folder):
    numbers, sheets = embedded(page(folder)), pd.read_excel(folder / "r.xlsx", None)
    truth = ed.estimate(five_regions(AWKWARD), "2017-03:2017-05").summary("region")
    assert sheets["By region"][FIELDS].to_numpy() == pytest.approx(
        truth[FIELDS].to_numpy(), abs=1e-3
    )
    sheets["Earlier years"] = sheets["Earlier years"][:0:-1]
    for sheet, table in (
        SHEETS | {"Earlier years": "earlier", "By month": "before|periods"}
    ).items():
        ours = numbers[numbers["table"].str.fullmatch(table)]
        assert sheets[sheet][FIELDS].to_numpy() == pytest.approx(
            ours[FIELDS].to_numpy(), nan_ok=True
        )
        assert list(sheets[sheet]["end"]) == list(pd.to_datetime(ours["end"]))

    def cells(row):
        return [
            prose(cell) for cell in re.findall("<t[hd](?: scope[^>]*)?>(.*?)</t[hd]>", row, re.S)
        ]

    tables = re.findall("<table.*?</table>", page(folder), re.S)
    on_page = [list(map(cells, re.findall("<tr.*?</tr>", table, re.S))) for table in tables]
    assert word_tables(folder) == on_page and len(on_page) == 4

    drawn = [
        text for text in svg_texts(folder / "r-by-region.svg") if " to " in text and "(" in text
    ]
    shown = ["observed", "expected", "excess", "excess_low", "excess_high", "p_score"]
    for (_, row), written, label in zip(truth.iterrows(), on_page[0][1:], drawn, strict=True):
        assert numbers_in(written[1:5]) == pytest.approx(list(row[shown]), abs=0.51)
        assert numbers_in([label]) == numbers_in(written[3:4])


def test_every_format_has_the_same_words(folder):
    paragraphs = [plain(each.text) for each in docx.Document(folder / "r.docx").paragraphs]
    notes = pd.read_excel(folder / "r.xlsx", "Notes", header=None)[1].dropna().map(plain)
    sentences = re.findall("<(?:blockquote|li)>(.*?)</(?:blockquote|li)>", page(folder))
    assert len(sentences) > 5
    for sentence in (prose(re.sub("</?bdi>", "", each)) for each in sentences):
        assert sentence in paragraphs and sentence in set(notes)


def test_word_has_real_headings_header_rows_and_alt_text(folder):
    file = docx.Document(folder / "r.docx")
    headings = [each.text for each in file.paragraphs if each.style.name == "Heading 1"]
    assert headings == [prose(each) for each in re.findall("<h2>(.*?)</h2>", page(folder))]
    described = file.element.xpath("//wp:docPr/@descr")
    assert len(described) == 2 and all("Line chart" in each for each in described)
    assert len(file.element.xpath("//w:tbl/w:tr[1]/w:trPr/w:tblHeader")) == len(file.tables) - 1
    assert file.element.xpath("//w:r[w:rPr/w:rtl]/w:t/text()").count(HEBREW) >= 3
    assert file.styles["Quote"].element.xpath(".//w:sz/@w:val | .//w:szCs/@w:val") == ["26", "26"]
    assert file.paragraphs[0].text == file.core_properties.title == "=SUM(1) $x$ <b>"


def test_labels_stay_text_in_every_format(folder):
    assert {row[0] for row in word_tables(folder)[0][1:]} == set(SHOWN)
    assert {*SHOWN, "=SUM(1) $x$ <b>"} <= set(svg_texts(folder / "r-by-region.svg"))
    book = openpyxl.load_workbook(folder / "r.xlsx")
    labels = book["By region"]["A"][1:]
    assert {unescape(cell.value) for cell in labels} == set(SHOWN)
    assert {cell.data_type for cell in labels} == {"s"}
    assert {cell.data_type for cell in book["By region"]["D"][1:]} == {"n"}
    with zipfile.ZipFile(folder / "r.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_each_chart_is_a_picture_with_its_description(folder):
    names = {"r", "r-running-total", "r-by-region", "r-methods", "r-earlier-years"}
    assert {each.stem for each in folder.glob("*.png")} == names
    assert {each.stem for each in folder.glob("*.svg")} == names
    with Image.open(folder / "r.png") as image:
        assert image.width >= 1500 and image.text["Description"].startswith("Line chart")
    assert {"Observed", "Deaths per month"} <= set(svg_texts(folder / "r.svg"))


def test_a_letter_that_no_font_has_is_refused_for_png_and_kept_in_svg(quick, tmp_path, monkeypatch):
    usual = [each for each in pictures.font_manager.fontManager.ttflist if "DejaVu" in each.name]
    monkeypatch.setattr(pictures.font_manager.fontManager, "ttflist", usual)
    with pytest.raises(ed.DataError, match="letters 京, 東.*svg"):
        ed.report(
            yearly([100] * 6), 2020, path=[tmp_path / "r.html", tmp_path / "r.png"], place="東京"
        )
    assert not list(tmp_path.iterdir())
    made = ed.report(yearly([100] * 6), 2020, path=tmp_path / "r.svg", place="東京")
    assert "Excess deaths in 東京" in svg_texts(made.path)


def test_every_format_hides_small_counts(quick, tmp_path):
    counts = {"A": 7, "B": 40, "C": 500, "D": 600}
    rows = pd.concat(yearly([300, 300, count], region=name) for name, count in counts.items())
    write(rows, 2017, tmp_path, baseline="2015:2016", method="mean-deaths", hide_below=10)
    sheets = pd.read_excel(tmp_path / "r.xlsx", None)
    assert list(sheets["By region"]["observed"]) == [500, 600, 47]
    assert [row[1] for row in word_tables(tmp_path)[0][1:]] == ["500", "600", "47"]
    texts = [" ".join(svg_texts(file)) for file in tmp_path.glob("*region.svg")]
    texts += [sheet.to_csv(index=False) for sheet in sheets.values()]
    texts += docx.Document(tmp_path / "r.docx").element.xpath("//w:t/text() | //@descr")
    with Image.open(tmp_path / "r-by-region.png") as image:
        texts.append(image.text["Description"])
    assert not re.search(r"(?<![\w.,])(7|40|293|260)(?![\w.])", " ".join(texts))


def test_a_stratum_may_have_any_name_and_a_table_any_century(quick, tmp_path):
    name = "../[a]:'b'*" + "long" * 20
    rows = pd.concat(
        yearly([100] * 6, 1860, **{name: a, name + "er": b}) for a in "xy" for b in "xy"
    )
    made = write(rows, 1865, tmp_path, method="mean-deaths")
    assert {each.parent for each in made.paths} == {tmp_path} and len(made.paths) == 3 + 2 * 6
    sheets = pd.read_excel(tmp_path / "r.xlsx", None)
    assert sum(each.startswith("By .. a b") for each in sheets) == 2 and max(map(len, sheets)) <= 31
    assert sheets["Total"]["start"].item() == "1865-01-01"


@pytest.mark.office
def test_libreoffice_opens_both_files_and_runs_nothing(folder, tmp_path):
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    for name, form in (("r.docx", "txt:Text (encoded):UTF8"), ("r.xlsx", "ods")):
        convert = [*command, "--convert-to", form, "--outdir", tmp_path, folder / name]
        subprocess.run(convert, check=True, capture_output=True, timeout=300)
    text = plain((tmp_path / "r.txt").read_text(encoding="utf-8"))
    assert "6. What was done to the data?" in text and all(label in text for label in SHOWN)
    with zipfile.ZipFile(tmp_path / "r.ods") as archive:
        cells = archive.read("content.xml").decode()
    assert "table:formula" not in cells and ">=1+1<" in cells and ">a_x0041_b<" in cells


@pytest.mark.browser
def test_a_right_to_left_name_leaves_its_numbers_in_order(quick, browser):
    rows = pd.concat([yearly([100] * 5 + [300], region=HEBREW), yearly([100] * 6, region="N")])
    tab = browser.new_page(viewport={"width": 1200, "height": 800})
    tab.set_content(rendered(gather(rows, Question(2020, method="poisson"))))
    lefts = tab.get_by_text("The largest excess was in").evaluate(
        """(paragraph, words) => words.map(word => {
            paragraph.style.whiteSpace = "nowrap";
            const walk = document.createTreeWalker(paragraph, NodeFilter.SHOW_TEXT);
            while (!walk.nextNode().data.includes(word));
            const range = new Range(), at = walk.currentNode.data.indexOf(word);
            range.setStart(walk.currentNode, at);
            range.setEnd(walk.currentNode, at + word.length);
            return range.getBoundingClientRect().left;
        })""",
        [HEBREW, "+200"],
    )
    assert lefts[0] < lefts[1]


@pytest.mark.browser
@pytest.mark.parametrize("width", [360, 600])
def test_a_long_table_keeps_its_headings_on_a_phone(quick, browser, width):
    people = {"population": 30_000_000}
    rows = pd.concat(yearly([400_000] * 5 + [900_000], region=f"R{n}", **people) for n in range(38))
    found = gather(rows, Question(2020, method="poisson"))
    tab = browser.new_page(viewport={"width": width, "height": 600})
    tab.set_content(rendered(found))
    tab.locator("#groups tbody tr").nth(30).scroll_into_view_if_needed()
    assert tab.locator("#groups thead").bounding_box()["y"] == pytest.approx(0, abs=1)
    assert tab.evaluate("document.documentElement.scrollWidth") == width
    tab.add_style_tag(content=".figures { letter-spacing: 0.2em }")  # as a wider font would be
    assert tab.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.parametrize(
    "text, names",
    [
        ("in “תל אביב-יפו (מחוז 5)”: +770", ["תל אביב-יפו (מחוז 5)"]),
        ("of 'القاهرة 2', 'חיפה' were", ["القاهرة 2", "חיפה"]),
        ("in חיפה (95% interval: 1 to 3)", ["חיפה"]),
        ("Deaths in חיפה · 2020", ["חיפה"]),
        ("2020: תמותה עודפת, טיוטה", ["2020: תמותה עודפת, טיוטה"]),
        ("2020", []),
    ],
)
def test_a_right_to_left_name_keeps_its_own_numbers_and_brackets(text, names):
    assert by_direction(text)[1::2] == names and "".join(by_direction(text)) == text


def test_the_call_that_repeats_a_report_can_be_copied_from_every_format(folder):
    cells = pd.read_excel(folder / "r.xlsx", "Notes", header=None)[1].dropna()
    record = docx.Document(folder / "r.docx").tables[-1]
    for call in (cells.iloc[-1], record.rows[-1].cells[1].text):
        assert f"place='{HEBREW}'" in call


def test_right_to_left_words_are_not_drawn_backwards(quick, tmp_path, monkeypatch):
    monkeypatch.setattr(pictures.mpl, "__version_info__", (3, 10, 0))
    with pytest.raises(ed.DataError, match="backwards.*svg"):
        ed.report(yearly([100] * 6), 2020, path=tmp_path / "r.png", place=HEBREW)


def test_a_chart_that_stands_alone_claims_no_baseline_but_its_own(folder):
    alone = {name: " ".join(svg_texts(folder / f"r{name}.svg")) for name in ("", "-earlier-years")}
    assert "baseline March 2012 to February 2017" in alone[""]
    assert "February 2017" not in alone["-earlier-years"] and "hollow if" in alone["-earlier-years"]


def test_the_workbook_explains_every_column_of_numbers(folder):
    sheets = pd.read_excel(folder / "r.xlsx", None)
    explained = set(sheets.pop("Summary").iloc[:, 0])
    columns = {name for sheet in sheets.values() for name in sheet.select_dtypes("number")}
    assert "bias" in columns and {re.sub("_low|_high", "", each) for each in columns} <= explained
