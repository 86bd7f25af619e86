"""Readers and writers of problems, plants and plans."""

from agv_scheduler.files.errors import InputError
from agv_scheduler.files.readers import read_plan, read_plant, read_problem
from agv_scheduler.files.writer import check_output, check_writable, write_file, write_plan

__all__ = [
    "InputError",
    "check_output",
    "check_writable",
    "read_plan",
    "read_plant",
    "read_problem",
    "write_file",
    "write_plan",
]
