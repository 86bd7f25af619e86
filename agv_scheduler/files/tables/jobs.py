"""Reads a jobs table, in the long form (a row an operation) or the wide (a column a station)."""

from collections.abc import Callable
from typing import TypeVar

from agv_scheduler.files.errors import FilePath
from agv_scheduler.files.options import JobsOptions
from agv_scheduler.files.tables.data_table import DataTable
from agv_scheduler.files.tables.job_cells import JobCells
from agv_scheduler.files.tables.job_columns import JobHeader
from agv_scheduler.files.tables.job_rows import JobRows
from agv_scheduler.files.tables.sheet import Sheet
from agv_scheduler.files.tables.table_file import read_table
from agv_scheduler.model import Job, Plant, Problem

_Result = TypeVar("_Result")

_NO_HEADER = (
    "no header was found; a jobs table is CSV or XLSX with the columns job, step, station and "
    "duration, or with job and a column for each station"
)


def read_problem_table(path: FilePath, plant: Plant, options: JobsOptions) -> Problem:
    """Read a table of jobs for a plant, and return both as a problem."""
    return _read(path, plant, options, lambda jobs: Problem.of(plant, jobs))


def read_jobs(path: FilePath, options: JobsOptions) -> list[Job]:
    """Read a table of jobs whose plant is not at hand, so that its stations are not checked."""
    return _read(path, None, options, list)


def _read(
    path: FilePath,
    plant: Plant | None,
    options: JobsOptions,
    finish: Callable[[list[Job]], _Result],
) -> _Result:
    header = JobHeader(plant)

    def parse(sheet: Sheet) -> _Result:
        score, header_row = sheet.find_header(header.header_score)
        if not score:
            raise sheet.fatal_error(_NO_HEADER)
        table = DataTable(sheet, header_row, options)
        columns = header.columns(table)
        cells = JobCells(table, options, header.stations if plant else None)
        return JobRows(table, columns, cells).build(plant, finish)

    return read_table(path, options, "jobs", header.header_score, parse)
