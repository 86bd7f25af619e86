"""A jobs table, in the long form (a row an operation) or the wide one (a column a station)."""

from collections.abc import Callable
from typing import TypeVar

from agv_scheduler.files.errors import FilePath
from agv_scheduler.files.options import JobsOptions
from agv_scheduler.files.tables.body import Body
from agv_scheduler.files.tables.job_cells import JobCells
from agv_scheduler.files.tables.job_columns import JobHeader
from agv_scheduler.files.tables.job_rows import JobRows
from agv_scheduler.files.tables.opening import read_table
from agv_scheduler.files.tables.sheet import Sheet
from agv_scheduler.model import Job, Plant, Problem

_Result = TypeVar("_Result")

_NO_HEADER = (
    "no header was found; a jobs table is CSV or XLSX with the columns job, step, station and "
    "duration, or with job and a column for each station"
)


def read_problem_table(path: FilePath, plant: Plant, options: JobsOptions) -> Problem:
    return _read(path, plant, options, lambda jobs: Problem.of(plant, jobs))


def read_jobs(path: FilePath, options: JobsOptions) -> list[Job]:
    """For a plant that is not at hand, so the stations are not checked."""
    return _read(path, None, options, list)


def _read(
    path: FilePath,
    plant: Plant | None,
    options: JobsOptions,
    finish: Callable[[list[Job]], _Result],
) -> _Result:
    header = JobHeader(plant)

    def parse(sheet: Sheet) -> _Result:
        rating, header_row = sheet.header(header.rating)
        if not rating:
            raise sheet.refusal(_NO_HEADER)
        body = Body(sheet, header_row, options)
        columns = header.columns(body)
        cells = JobCells(body, options, header.stations if plant else None)
        return JobRows(body, columns, cells).build(plant, finish)

    return read_table(path, options, "jobs", header.rating, parse)
