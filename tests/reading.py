"""Write small files for the tests of read_deaths, and save them again as people do."""

import csv
import io
import re
from pathlib import Path

import openpyxl
import pytest

import excess_deaths as ed

FORMATS = Path(__file__).with_name("formats")


def write(folder, content, name="deaths.csv"):
    """Save a DataFrame, or text in which " / " ends a line."""
    path = folder / name
    text = content if isinstance(content, str) else content.to_csv(index=False)
    path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return path


def notes(table):
    return " ".join(table.attrs["notes"])


def codes(table):
    return {note.code: note.severity for note in table.attrs["notes"]}


def refusal(source, **options):
    """The code with which a source is refused."""
    with pytest.raises(ed.DataError) as error:
        ed.read_deaths(source, **options)
    return error.value.note.code


def cell(table, **labels):
    """The deaths in the rows that have these labels."""
    for name, label in labels.items():
        table = table[table[name] == label]
    return table["deaths"].sum()


def spans(table):
    rows = table.dropna(subset="start").drop_duplicates("start")
    return [f"{a:%Y-%m-%d} {b:%Y-%m-%d}" for a, b in zip(rows["start"], rows["end"], strict=True)]


def grid(path):
    """The cells of a text file, found without the reader's help."""
    text = path.read_text(encoding="utf-8-sig")
    if path.name.startswith("hmd"):
        title, *lines = text.splitlines()
        return [[title.replace("\t", "")], *(line.split() for line in lines)]
    mark = next((mark for mark in "\t;" if mark in text.splitlines()[0]), ",")
    return list(csv.reader(io.StringIO(text), delimiter=mark))


def save(rows, path, separator=",", encoding="utf-8", end="\n", quoting=csv.QUOTE_MINIMAL):
    """Save rows as text, or if the name ends in .xlsx, as a workbook with real numbers."""
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([float(c) if re.fullmatch(r" *\d+(\.\d+)? *", str(c)) else c for c in row])
        book.save(path)
        return path
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    return path


def resaved(path, folder):
    """Copies of a text file: with semicolons and decimal commas, in UTF-16, and as a workbook."""
    rows = grid(path)
    commas = [[re.sub(r"^( *\d+)\.(\d+ *)$", r"\1,\2", cell) for cell in row] for row in rows]
    yield save(commas, folder / "semicolons.csv", ";", "utf-8-sig", "\r\n")
    yield save(rows, folder / "unicode.txt", "\t", "utf-16", "\r\n")
    yield save(rows, folder / "book.xlsx")
