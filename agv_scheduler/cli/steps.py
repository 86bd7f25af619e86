"""The steps that several commands share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from agv_scheduler import console
from agv_scheduler.choices import Algorithm

if TYPE_CHECKING:
    from agv_scheduler.model import Plan, Problem


def load_problem(arguments: argparse.Namespace, *outputs: str | None) -> Problem:
    """Read the problem, and refuse now any output that could not be written after long work."""
    from agv_scheduler.files import check_output, read_problem

    problem = read_problem(arguments.problem, vehicles=arguments.job_shop_vehicles)
    for output in outputs:
        if output is not None:
            check_output(output, inputs=[arguments.problem])
    if getattr(arguments, "objective", None) == "tardiness" and not has_due_times(problem):
        console.warn("no job has a due time, so every plan has a tardiness of 0")
    return problem


def load_search(algorithm: Algorithm) -> None:
    from agv_scheduler.search import compile_kernels, kernels_are_cached

    if not kernels_are_cached(algorithm):
        console.warn("compiling the search; this happens once, and takes about half a minute")
    compile_kernels(algorithm)


def has_due_times(problem: Problem) -> bool:
    return any(job.due is not None for job in problem.jobs)


def save(plan: Plan, output: str | None) -> None:
    from agv_scheduler.files import write_plan, write_task_list
    from agv_scheduler.files.writer import names_a_table

    if output is not None:
        (write_task_list if names_a_table(output) else write_plan)(plan, output)


def violations(problem: Problem, plan: Plan, any_durations: bool = False) -> list[str]:
    from agv_scheduler.model import check_plan

    return [str(violation) for violation in check_plan(problem, plan, any_durations=any_durations)]
