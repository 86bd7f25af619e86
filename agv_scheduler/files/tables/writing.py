"""Writes CSV and XLSX tables in which no spreadsheet takes people's text for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from agv_scheduler.files.errors import FilePath, InputMessage, input_error
from agv_scheduler.files.writer import write_file
from agv_scheduler.model import Plan

Row = Sequence[str | float | None]

_TASK_COLUMNS = ("vehicle", "action", "job", "station", "start", "end")
_OPERATION_COLUMNS = ("job", "step", "station", "start", "end", "cleared")
_SHEET_ROWS = 1_048_576
_WIDEST_COLUMN = 40
# Also after the marks at which a spreadsheet with other settings would split the line.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')
# What XML cannot hold, and text that would be taken for the escape of such a character.
_NEEDS_ESCAPE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Row]) -> None:
    """Write a table as XLSX if the name ends so, and as CSV otherwise."""
    _write(path, {"table": [header, *rows]})


def write_task_list(plan: Plan, path: FilePath) -> None:
    """Write a plan's transfers as a table, one a row, in the plan's order.

    A workbook has the operations on a second sheet.
    """
    tasks = [(it.vehicle, it.action, it.job, it.station, it.start, it.end) for it in plan.tasks]
    operations = [
        (it.job, it.index + 1, it.station, it.start, it.end, it.cleared) for it in plan.operations
    ]
    _write(
        path, {"tasks": [_TASK_COLUMNS, *tasks], "operations": [_OPERATION_COLUMNS, *operations]}
    )


def _write(path: FilePath, sheets: dict[str, list[Row]]) -> None:
    if Path(path).suffix.lower() != ".xlsx":
        write_file(path, _csv(next(iter(sheets.values()))))
    elif any(len(rows) > _SHEET_ROWS for rows in sheets.values()):
        cause = f"cannot be written: a sheet holds {_SHEET_ROWS:,} rows; name the file .csv"
        raise input_error(path, InputMessage(cause))
    else:
        write_file(path, _workbook(sheets))


def _csv(rows: list[Row]) -> bytes:
    def field(value: str | float | None) -> str:
        if isinstance(value, str):
            return _FORMULA_START.sub("'", value)
        return "" if value is None else f"{value:.6f}".rstrip("0").rstrip(".")

    text = io.StringIO()
    csv.writer(text).writerows(map(field, row) for row in rows)
    # Without the mark, Excel takes the file for the system's code page.
    return text.getvalue().encode("utf-8-sig")


def _workbook(sheets: dict[str, list[Row]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
        for number, column in enumerate(zip(*rows, strict=True), 1):
            longest = max(len(value) if isinstance(value, str) else 8 for value in column)
            width = min(longest + 4, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(number)].width = width
        for row in rows:
            sheet.append([_text_cell(sheet, it) if isinstance(it, str) else it for it in row])
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda it: f"_x{ord(it[0]):04X}_", text))
    # openpyxl takes `=1+1` for a formula and `#N/A` for an error. The format outlasts an edit.
    cell.data_type, cell.number_format = "s", "@"
    return cell
