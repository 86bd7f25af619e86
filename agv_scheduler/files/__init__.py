"""Readers and writers of problems, plants and plans."""

from agv_scheduler.files.errors import InputError
from agv_scheduler.files.readers import read_plan, read_plant, read_problem
from agv_scheduler.files.writer import check_writable, write_plan

__all__ = ["InputError", "check_writable", "read_plan", "read_plant", "read_problem", "write_plan"]
