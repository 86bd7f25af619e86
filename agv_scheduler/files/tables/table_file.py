"""Opens a CSV or XLSX file, whatever it is called, and finds the sheet with the wanted table."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from agv_scheduler.files.errors import (
    ContentError,
    FilePath,
    InputMessage,
    input_error,
    shorten,
    warn_about,
)
from agv_scheduler.files.options import TableOptions
from agv_scheduler.files.tables.delimited import parse_delimited
from agv_scheduler.files.tables.names import fold
from agv_scheduler.files.tables.sheet import HeaderScore, Sheet
from agv_scheduler.files.tables.workbook import Workbook, is_workbook
from agv_scheduler.files.text import parse_text, read_bytes, without_garbage_collection

_Result = TypeVar("_Result")

_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


@dataclass(frozen=True)
class _Parsed(Generic[_Result]):
    """What was read from a sheet. Its warnings do not count when two decodings are compared."""

    value: _Result
    warnings: list[InputMessage] = field(compare=False)


def read_table(
    path: FilePath,
    options: TableOptions,
    usual_sheet: str,
    header_score: HeaderScore,
    parse: Callable[[Sheet], _Result],
    full_score: float = math.inf,
) -> _Result:
    """Return what `parse` makes of the file's table, and issue its warnings.

    Of a workbook's sheets, one with the usual name comes first, then one whose header reaches
    `full_score`.
    """

    def parse_sheet(sheet: Sheet) -> _Parsed[_Result]:
        return _Parsed(parse(sheet), sheet.warnings)

    def parse_csv(text: str) -> _Parsed[_Result]:
        if _MARKUP.match(text):
            raise ContentError("is a web page or XML; open it in a spreadsheet, and save as .xlsx")
        return parse_sheet(parse_delimited(text, header_score))

    try:
        content = read_bytes(path)
        with without_garbage_collection():
            if is_workbook(content):
                sheet = _choose_sheet(
                    Workbook(content), options, usual_sheet, header_score, full_score
                )
                parsed = parse_sheet(sheet)
            elif options.sheet is not None:
                raise ContentError("a sheet is named, but this is no XLSX workbook")
            else:
                parsed = parse_text(path, content, parse_csv, options)
    except ContentError as error:
        raise input_error(path, *error.messages) from None
    warn_about(path, *parsed.warnings)
    return parsed.value


def _choose_sheet(
    workbook: Workbook,
    options: TableOptions,
    usual: str,
    header_score: HeaderScore,
    full_score: float,
) -> Sheet:
    if options.sheet is not None:
        named = [it for it in workbook.names if fold(it) == fold(options.sheet)]
        if not named:
            sheets = _listed(workbook.names)
            raise ContentError(f"has no sheet {options.sheet!r}; its sheets are {sheets}")
        return workbook.sheet(options.sheet if options.sheet in named else named[0])
    names = workbook.visible_names
    if len(names) == 1:
        return workbook.sheet(names[0])
    advice = f"choose one with {options.as_written('sheet', 'NAME')}"
    fitting: dict[str, Sheet] = {}
    for name in sorted(names, key=lambda name: fold(name) != usual):
        try:
            sheet = workbook.sheet(name)
        except ContentError as error:
            raise ContentError(
                f"{error}; if it is the wrong sheet, {advice}", *error.message[1:]
            ) from None
        if sheet.find_header(header_score)[0]:
            if fold(name) == usual:
                return sheet
            fitting[name] = sheet
    full = {
        name: it for name, it in fitting.items() if it.find_header(header_score)[0] >= full_score
    }
    fitting = full or fitting
    if len(fitting) == 1:
        return next(iter(fitting.values()))
    if fitting:
        raise ContentError(f"the sheets {_listed(list(fitting))} could each be meant; {advice}")
    raise ContentError(f"none of the sheets {_listed(names)} has a header that fits; {advice}")


def _listed(names: list[str]) -> str:
    return shorten(", ".join(map(repr, names)), 200)
