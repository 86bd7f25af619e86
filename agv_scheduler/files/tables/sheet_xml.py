"""Reads from a sheet's XML what calamine, the XLSX library, does not tell.

calamine gives an empty cell for an error and for a formula without a stored value, drops the zeros
of `007`, and takes memory for the whole rectangle up to the farthest cell, however empty that is.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, iterparse

from agv_scheduler.files.errors import ContentError, shorten
from agv_scheduler.files.tables.sheet import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    TOO_LARGE,
    Cell,
    FormattedNumber,
    UnreadableCell,
)

_MAX_TEXT_BYTES = 2**29
_MAX_TAGS = 16_000_000
_TRUE = ("1", "true")
_NO_VALUE = "has a formula without its value; open the file in a spreadsheet, recalculate and save"
# Any of these needs the slow walk: a cell that is far out or has no address, an error or a truth
# value, something hidden, and a formula without a value.
_UNUSUAL = tuple(
    map(
        re.compile,
        (
            rb'<c[\s>](?!r="A?[A-Z]1?\d{1,5}")',
            rb"""t=["'][eb]["']""",
            rb"""hidden=["'][1t]""",
            rb"</f>(?!<v>[^<])",
            rb"<f(?:\s[^>]*)?/>(?!<v>[^<])",
        ),
    )
)


@dataclass(frozen=True)
class WorkbookInfo:
    """The styles and settings of a workbook that bear on each of its sheets."""

    # For each style that shows numbers as labels: the text before the number, and its digits.
    label_styles: dict[str, tuple[str, int]]
    shared_text_sizes: list[int]
    # Libraries that cannot calculate store 0 for each formula, and ask for a calculation.
    is_uncalculated: bool


@dataclass
class SheetDetails:
    """The cells that calamine reads wrongly, by row and column, and what is hidden."""

    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


def read_details(xml: bytes, info: WorkbookInfo) -> SheetDetails:
    """Read the details of a sheet, and refuse one that would fill the memory."""
    details = SheetDetails()
    if _is_plain(xml, info):
        return details
    if xml.count(b"<") > _MAX_TAGS:
        raise ContentError(TOO_LARGE)
    height = width = text_bytes = 0
    for row, column, cell in _cells(xml, details):
        value = _child(cell, "v")
        if (content := _corrected_cell(cell, value, info)) is not None:
            details.cells[row, column] = content
        if value and cell.get("t") == "s":
            text_bytes += info.shared_text_sizes[int(value)]
        height, width = max(height, row + 1), max(width, column + 1)
        if height > MAX_ROWS or width > MAX_COLUMNS or height * width > MAX_CELLS:
            raise ContentError(f"{TOO_LARGE}, up to its cell {shorten(cell.get('r', ''))}")
        if text_bytes > _MAX_TEXT_BYTES:
            raise ContentError(f"its cells hold more than {_MAX_TEXT_BYTES // 2**20} MiB of text")
    return details


def _is_plain(xml: bytes, info: WorkbookInfo) -> bool:
    if b"<sheetData" not in xml or b":c " in xml or (info.is_uncalculated and b"</f>" in xml):
        return False
    if max(info.shared_text_sizes, default=0) * xml.count(b"<c ") > _MAX_TEXT_BYTES:
        return False
    styles = "|".join(info.label_styles).encode()
    if styles and re.search(rb"""s=["'](?:%b)["']""" % styles, xml):
        return False
    return not any(pattern.search(xml) for pattern in _UNUSUAL)


def _cells(xml: bytes, details: SheetDetails) -> Iterator[tuple[int, int, Element]]:
    """Yield the cells that have content, and record hidden rows and columns on the way."""
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}col") and element.get("hidden") in _TRUE:
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            details.hidden_columns.append(range(first - 1, last))
        if not element.tag.endswith("}row") and element.tag != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        if element.get("hidden") in _TRUE:
            details.hidden_rows.append(row)
        for cell in element:
            own_row, column = _position(cell.attrib["r"]) if cell.get("r") else (row, column + 1)
            if len(cell):
                yield own_row, column, cell
        element.clear()


def _position(address: str) -> tuple[int, int]:
    letters, column = address.rstrip("0123456789"), 0
    for letter in letters.upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1


def _child(cell: Element, name: str) -> str | None:
    """The text of a child, which is in the cell's own namespace."""
    return cell.findtext(cell.tag[:-1] + name)


def _corrected_cell(cell: Element, value: str | None, info: WorkbookInfo) -> Cell | None:
    kind = cell.get("t", "n")
    if kind == "e":
        return UnreadableCell(f"has the spreadsheet error {shorten(value or '')}")
    # An empty text is a formula's value, but an empty number is none.
    is_unset = value is None if kind == "str" else not value
    if (is_unset or (info.is_uncalculated and value == "0")) and _child(cell, "f") is not None:
        return UnreadableCell(_NO_VALUE)
    if kind == "b":
        return "TRUE" if value in _TRUE else "FALSE"
    style = info.label_styles.get(cell.get("s", "0"))
    if kind == "n" and style and value and value.isdecimal():
        return FormattedNumber(float(value), style[0] + value.zfill(style[1]))
    return None
