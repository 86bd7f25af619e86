"""`agv-scheduler simulate`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from agv_scheduler import console
from agv_scheduler.choices import Objective
from agv_scheduler.cli.arguments import (
    Commands,
    add_command,
    add_problem_arguments,
    add_search_flags,
    search_options,
)
from agv_scheduler.cli.steps import has_due_times, load_problem, load_search, save, violations

if TYPE_CHECKING:
    from agv_scheduler.model import Problem
    from agv_scheduler.simulation import SimulationResult


def register(commands: Commands) -> None:
    command = add_command(commands, "simulate", _run, "let the dispatcher run a simulated shop")
    add_problem_arguments(command)
    add_search_flags(command, "each replan")
    command.add_argument("--output", metavar="FILE", help="write the trace here, as JSON")


def _run(arguments: argparse.Namespace) -> int:
    problem, screen = (
        load_problem(arguments, arguments.output),
        console.stream_beside(arguments.output),
    )
    load_search(arguments.algorithm)
    from agv_scheduler.simulation import simulate

    result = simulate(
        problem,
        on_replan=lambda replan: print(console.describe_replan(replan), file=screen),
        **search_options(arguments),
    )
    with console.on_interrupt(console.StopRequest()):
        save(result.trace, arguments.output)
    print(console.summary(problem, result.trace), file=screen)
    print(*_describe_values(problem, result, arguments.objective), sep="\n", file=screen)
    expected = console.seconds(result.first_complete_makespan)
    replans = console.count(len(result.replans), "replan")
    print(f"{replans}; the first complete plan said {expected}", file=screen)
    if result.deadlocked_searches:
        times = console.count(result.deadlocked_searches, "replan")
        console.warn_of_deadlock(arguments.algorithm, f" in {times}")
    return console.report_faults("the run", [*result.failures, *violations(problem, result.trace)])


def _describe_values(problem: Problem, result: SimulationResult, objective: Objective) -> list[str]:
    """The run's objective with its bound, which knows all jobs in advance, then the others."""
    from agv_scheduler.model import ShopState
    from agv_scheduler.search.bounds import lower_bound

    values: dict[Objective, float] = {
        "makespan": result.trace.makespan,
        "flow_time": result.flow_time,
        "tardiness": result.tardiness,
    }
    others: list[Objective] = (
        ["flow_time", "tardiness"] if has_due_times(problem) else ["flow_time"]
    )
    bound = lower_bound(problem, ShopState(), objective)
    return [
        console.describe_value(objective, values[objective], bound),
        *(console.describe_value(other, values[other]) for other in others if other != objective),
    ]
