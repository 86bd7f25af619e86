"""`agv-scheduler check`."""

from __future__ import annotations

import argparse

from agv_scheduler import console
from agv_scheduler.cli.arguments import (
    Commands,
    add_command,
    add_problem_arguments,
)
from agv_scheduler.cli.steps import load_problem, violations


def register(commands: Commands) -> None:
    command = add_command(commands, "check", _run, "name the rules that a plan or a trace breaks")
    add_problem_arguments(command)
    command.add_argument("plan", metavar="PLAN", help="a plan or a trace")
    command.add_argument(
        "--any-durations",
        action="store_true",
        help="let drives, transfers and operations take any time, as in a run with delays",
    )


def _run(arguments: argparse.Namespace) -> int:
    from agv_scheduler.files import read_plan

    problem = load_problem(arguments)
    plan = read_plan(arguments.plan, encoding=arguments.encoding)
    faults = violations(problem, plan, arguments.any_durations)
    if not faults:
        print(f"feasible, {console.summary(problem, plan)}")
    return console.report_faults(arguments.plan, faults)
