"""`agv-scheduler check`: names the rules that a plan or a trace breaks."""

from __future__ import annotations

import argparse

from agv_scheduler.cli import console
from agv_scheduler.cli.arguments import (
    Commands,
    add_command,
    add_problem_arguments,
)
from agv_scheduler.cli.common import load_problem, violations
from agv_scheduler.cli.summary import describe_plan


def register(commands: Commands) -> None:
    """Add the `check` command and its arguments to the parser."""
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
    errors = violations(problem, plan, arguments.any_durations)
    if not errors:
        print(f"feasible, {describe_plan(problem, plan)}")
    return console.report_errors(arguments.plan, errors)
