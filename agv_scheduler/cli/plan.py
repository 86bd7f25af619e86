"""`agv-scheduler plan`."""

from __future__ import annotations

import argparse

from agv_scheduler import console
from agv_scheduler.cli.arguments import (
    Commands,
    add_command,
    add_problem_arguments,
    add_search_flags,
    search_options,
)
from agv_scheduler.cli.steps import load_problem, load_search, save, violations


def register(commands: Commands) -> None:
    command = add_command(
        commands, "plan", _run, "search for a good plan, with all jobs known in advance"
    )
    add_problem_arguments(command)
    add_search_flags(command, "the search")
    command.add_argument("--output", metavar="FILE", help="write the plan here, as JSON")


def _run(arguments: argparse.Namespace) -> int:
    problem, screen = (
        load_problem(arguments, arguments.output),
        console.stream_beside(arguments.output),
    )
    load_search(arguments.algorithm)
    from agv_scheduler.search import solve

    stop = console.StopRequest()
    with console.on_interrupt(stop):
        result = solve(problem, should_stop=stop.is_made, **search_options(arguments))
        if stop.is_made():
            console.warn("interrupted; keeping the best plan so far")
        save(result.plan, arguments.output)
    print(console.summary(problem, result.plan), file=screen)
    print(
        console.describe_value(arguments.objective, result.value, result.lower_bound), file=screen
    )
    generations = console.count(result.generations, "generation")
    print(f"searched {generations} in {result.seconds:.2f} s", file=screen)
    if result.deadlocked:
        console.warn_of_deadlock(arguments.algorithm)
    return console.report_faults("the plan", violations(problem, result.plan))
