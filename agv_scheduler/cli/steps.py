"""The steps that several commands share."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING

from agv_scheduler import console
from agv_scheduler.choices import Algorithm
from agv_scheduler.cli.arguments import table_options
from agv_scheduler.phrases import percent

if TYPE_CHECKING:
    from agv_scheduler.files.errors import FilePath
    from agv_scheduler.model import Plan, Problem


def load_problem(arguments: argparse.Namespace, *outputs: str | None) -> Problem:
    """Read the problem, and refuse now any output that could not be written after long work."""
    from agv_scheduler.files import read_problem
    from agv_scheduler.files.text import recording_reads

    with recording_reads() as inputs:
        problem = read_problem(
            arguments.problem,
            arguments.jobs,
            vehicles=arguments.job_shop_vehicles,
            **table_options(arguments),
        )
    check_outputs(outputs, inputs)
    if getattr(arguments, "objective", None) == "tardiness" and not has_due_times(problem):
        console.warn("no job has a due time, so every plan has a tardiness of 0")
    return problem


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[FilePath]) -> None:
    from agv_scheduler.files import InputError, check_output

    taken: set[str] = set()
    for output in (it for it in outputs if it is not None):
        check_output(output, inputs)
        if (target := os.path.realpath(output)) in taken and target != os.devnull:
            raise InputError(f"{output}: cannot be written: it is named for two outputs")
        taken.add(target)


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


def describe_bottleneck(problem: Problem, plan: Plan) -> str:
    """The busiest machine, or the fleet, which counts as one since its vehicles share the work."""
    from agv_scheduler.report.activity import seconds_by_kind
    from agv_scheduler.report.study import Study

    study = Study.of(problem, plan, is_run=False)

    def share(seconds: float) -> str:
        return percent(study.share(seconds))

    if study.end <= study.start:
        return "no bottleneck: nothing takes any time"
    fleet = seconds_by_kind(chain(*study.vehicles.values()))
    busy = (sum(fleet.values()) - fleet["waiting"]) / len(problem.vehicles)
    name = "the vehicles" if len(problem.vehicles) > 1 else problem.vehicles[0].id
    loads = [(busy, f"{name}, driving or handling {share(busy)} of the time")]
    for name, spans in study.machines.items():
        seconds = seconds_by_kind(spans)
        text = f"{name}, working {share(seconds['working'])} of the time"
        if study.share(seconds["blocked"]) >= 0.01:
            text += f" and blocked by a finished part {share(seconds['blocked'])}"
        loads.append((seconds["working"], text))
    return f"bottleneck: {max(loads, key=lambda load: load[0])[1]}"
