"""Take the cells out of .xlsx, .xls and .ods workbooks.

Raised text is left out, because it marks a footnote, and an error such as #REF! is kept as text.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

import numpy as np

# Each row's number, with its cells by column, both from 0. Empty ones may be left out.
Rows = Iterator[tuple[int, Iterator[tuple[int, object]]]]
# Each sheet's name, whether it is visible, and its rows.
Pages = Iterator[tuple[str, bool, Callable[[], Rows]]]
Styles = dict[str | None, dict[str, str]]


def _level(runs: Iterable[tuple[str, bool]]) -> str:
    """Text without its raised runs, but for a heading's "Deaths (2018P)", which people type so."""
    text = ""
    for run, raised in runs:
        if not raised or (run.isalpha() and re.search(r"[^\W\d].*\d{4}$", text[-100:])):
            text += run
    return text


def xlsx(file: IO[bytes]) -> Pages:
    import openpyxl

    book = openpyxl.load_workbook(file, True, data_only=True, keep_links=False, rich_text=True)
    for page in book.worksheets:
        yield page.title, page.sheet_state == "visible", partial(_xlsx_rows, book, page)


def _xlsx_rows(book: Any, page: Any) -> Rows:
    """openpyxl's `iter_rows` calls this parser too, but loses the rich text of inline strings."""
    from openpyxl.worksheet._reader import INLINE_STRING, VALUE_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Element) -> Any:
            """Pass plain inline text off as a stored value, which is far quicker to read."""
            text = element.find(INLINE_STRING)
            if text is not None and len(text) == 1 and text[0].tag.endswith("}t"):
                text.tag, text.text, element.attrib["t"] = VALUE_TAG, text[0].text, "str"
            return super().parse_cell(element)

    formats = book.epoch, book._date_formats, book._timedelta_formats
    parser = Parser(page._get_source(), page._shared_strings, True, *formats, True)
    for line, cells in parser.parse():
        yield line - 1, ((cell["column"] - 1, _xlsx_value(cell, book)) for cell in cells)


def _xlsx_value(cell: dict[str, Any], book: Any) -> object:
    if not isinstance(runs := cell["value"], list):
        return runs
    font = book._fonts[book._cell_styles[cell["style_id"]].fontId]  # for a run that names none
    return _level((str(r), getattr(r, "font", font).vertAlign == "superscript") for r in runs)


def xls(file: IO[bytes]) -> Pages:
    import xlrd

    content, log = file.read(), io.StringIO()
    _check_chains(xlrd.compdoc.CompDoc(content, log))
    book = xlrd.open_workbook(None, log, 0, False, content, formatting_info=True, ragged_rows=True)

    def value(page: Any, row: int, column: int) -> object:
        cell = page.cell(row, column)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:  # until the year 9839
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if runs := page.rich_text_runlist_map.get((row, column)):
            runs = [(0, book.xf_list[cell.xf_index].font_index), *runs, (None, None)]
            spans = ((cell.value[a:b], book.font_list[f]) for (a, f), (b, _) in pairwise(runs))
            return _level((text, font.escapement == 1) for text, font in spans)
        return cell.value

    def rows(page: Any) -> Rows:
        for row in range(page.nrows):
            yield row, enumerate(map(partial(value, page, row), range(page.row_len(row))))

    return ((page.name, not page.visibility, partial(rows, page)) for page in book.sheets())


def _check_chains(container: Any) -> None:
    """xlrd would follow for ever a small workbook's sectors that lead round in a circle."""
    for entry in container.dirlist:
        if entry.name.lower().endswith("book") and entry.tot_size < container.min_size_std_stream:
            sector = entry.first_SID
            for _ in container.SSAT:
                sector = container.SSAT[sector] if sector >= 0 else sector
            if sector >= 0:
                raise ValueError("its sectors form a loop")


def ods(file: IO[bytes]) -> Pages:
    archive = ZipFile(file)
    styles: Styles = {}
    rows, line = [], 0
    for part in filter(archive.namelist().__contains__, ["styles.xml", "content.xml"]):
        for _, node in iterparse(archive.open(part)):
            node.tag = node.tag.rpartition("}")[2]
            node.attrib = {name.rpartition("}")[2]: text for name, text in node.items()}
            if node.tag == "style":
                parent = styles.get(node.get("parent-style-name"), {})
                styles[node.get("name")] = parent | dict(p for each in node for p in each.items())
            elif node.tag == "table-row":
                lines = range(line, line := line + int(node.get("number-rows-repeated", 1)))
                if cells := list(_ods_cells(node, styles)):
                    rows.append((lines, cells))
                node.clear()
            elif node.tag == "table":
                visible = styles.get(node.get("style-name"), {}).get("display") != "false"
                yield node.get("name", ""), visible, partial(_ods_rows, rows)
                rows, line = [], 0


def _ods_cells(row: Element, styles: Styles) -> Iterator[tuple[range, object]]:
    column = 0
    for cell in row:
        columns = range(column, column := column + int(cell.get("number-columns-repeated", 1)))
        text = _level(_ods_runs(cell, styles)).strip()
        if "value" in cell.attrib and not text.startswith(("#", "Err:")):
            yield columns, float(cell.attrib["value"])
        elif text := cell.get("date-value", "")[:10] or text or cell.get("string-value", ""):
            yield columns, text


def _ods_runs(node: Element, styles: Styles, position: str = "") -> Iterator[tuple[str, bool]]:
    position = styles.get(node.get("style-name"), {}).get("text-position", position)
    raised = bool(re.match("super|[1-9]", position))
    gap = {"p": "\n", "line-break": "\n", "tab": " ", "s": " "}  # one space, however many
    yield gap.get(node.tag, "") + (node.text or ""), raised
    for child in node:
        if child.tag not in ("annotation", "frame"):
            yield from _ods_runs(child, styles, position)
        yield child.tail or "", raised


def _ods_rows(rows: list[tuple[range, list[tuple[range, object]]]]) -> Rows:
    for lines, cells in rows:
        for line in lines:
            yield line, ((column, value) for columns, value in cells for column in columns)


def as_text(value: object, decimal: str = ".") -> str:
    """A typed cell, spelt with this decimal mark."""
    if isinstance(value, float | np.floating | Decimal):
        if float(value).is_integer():
            return str(int(value))
        # A fourth decimal keeps a true 1.234 from looking like a thousand.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", str(value)).replace(".", decimal)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)
