"""Plain tables as an xlsx file. openpyxl takes ten times as long, and holds a file open for each sheet."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

from openpyxl.utils import get_column_letter

Cell = str | int | float | datetime | None
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DAY_0, _FIRST_DAY, _A_DAY = datetime(1899, 12, 30), datetime(1900, 3, 1), timedelta(days=1)
_LONGEST_TEXT, _WIDEST_COLUMN, _ROWS_MEASURED = 32_767, 50, 200
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _LINKS = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DATE_STYLE, _HEADER_STYLE, _NUMBER_STYLE = 1, 2, 3  # their places in `cellXfs`
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}">'
    '<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd\\ hh:mm"/></numFmts>'
    '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="4">'
    + "".join(
        f'<xf numFmtId="{number}" fontId="{font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" '
        'applyFont="1" applyAlignment="1"><alignment horizontal="left"/></xf>'
        for number, font in ((0, 0), (164, 0), (0, 1), (0, 0))
    )
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


class Sheet(NamedTuple):
    """A table whose header stays in view and has filters. Text is never taken for a formula."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def workbook(sheets: Sequence[Sheet]) -> bytes:
    """The content of the file."""
    paths = [f"worksheets/sheet{number + 1}.xml" for number in range(len(sheets))]
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    parts = {
        "[Content_Types].xml": _content_types(kinds | {"workbook.xml": "sheet.main"}),
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": _book(sheets),
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        "xl/styles.xml": _STYLES,
        **{f"xl/{path}": _sheet(sheet) for path, sheet in zip(paths, sheets, strict=True)},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for path, text in parts.items():
            archive.writestr(path, f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{text}')
    return content.getvalue()


def _content_types(kinds: dict[str, str]) -> str:
    parts = (f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>' for path, kind in kinds.items())
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{"".join(parts)}</Types>'
    )


def _relationships(kinds: dict[str, str]) -> str:
    links = (
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'


def _book(sheets: Sequence[Sheet]) -> str:
    listed, names = "", ""
    for at, sheet in enumerate(sheets):
        title = escape(sheet.title.replace("'", "''"))
        table = f"'{title}'!$A$1:${get_column_letter(len(sheet.header))}${len(sheet.rows) + 1}"
        listed += f'<sheet name={quoteattr(sheet.title)} sheetId="{at + 1}" r:id="rId{at + 1}"/>'
        names += f'<definedName name="_xlnm._FilterDatabase" localSheetId="{at}" hidden="1">{table}</definedName>'
        names += f'<definedName name="_xlnm.Print_Titles" localSheetId="{at}">\'{title}\'!$1:$1</definedName>'
    return (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets><definedNames>{names}</definedNames></workbook>"
    )


def _sheet(sheet: Sheet) -> str:
    letters = [get_column_letter(at + 1) for at in range(len(sheet.header))]
    table = f"A1:{letters[-1]}{len(sheet.rows) + 1}"
    columns = (f'<col min="{at}" max="{at}" width="{each}" customWidth="1"/>' for at, each in _widths(sheet).items())

    def line(number: int, row: Sequence[Cell], style: str = "") -> str:
        cells = [f'<c r="{at}{number}"{style}{_content(cell)}</c>' for at, cell in zip(letters, row, strict=True)]
        return f'<row r="{number}">{"".join(cells)}</row>'

    lines = [line(1, sheet.header, f' s="{_HEADER_STYLE}"'), *(line(*each) for each in enumerate(sheet.rows, 2))]
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension ref="{table}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols>{"".join(columns)}</cols><sheetData>{"".join(lines)}</sheetData><autoFilter ref="{table}"/>'
        '<pageSetup orientation="landscape" fitToHeight="0"/>'
        "<headerFooter><oddHeader>&amp;C&amp;A</oddHeader></headerFooter></worksheet>"
    )


def _widths(sheet: Sheet) -> dict[int, int]:
    """By column, from 1. A header needs room for its filter's button."""
    sample = sheet.rows[:: 1 + len(sheet.rows) // _ROWS_MEASURED]
    lengths = ([len(name) + 3, *(len(str(row[at])) for row in sample)] for at, name in enumerate(sheet.header))
    return {at: min(_WIDEST_COLUMN, max(own) + 2) for at, own in enumerate(lengths, 1)}


@lru_cache(maxsize=4096, typed=True)
def _content(cell: Cell) -> str:
    """The rest of a cell's opening tag, and its value."""
    if cell is None or cell == "":
        return ">"
    if isinstance(cell, datetime) and cell >= _FIRST_DAY:
        return f' s="{_DATE_STYLE}"><v>{(cell - _DAY_0) / _A_DAY}</v>'
    if isinstance(cell, int | float):
        return f' s="{_NUMBER_STYLE}"><v>{cell}</v>'
    text = escape(_ILLEGAL.sub("\ufffd", str(cell)[:_LONGEST_TEXT]), {"\r": "&#13;"})
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
