"""`agv-scheduler plan`."""

from __future__ import annotations

import argparse

from agv_scheduler import console
from agv_scheduler.cli.arguments import (
    Commands,
    add_command,
    add_outputs,
    add_problem_arguments,
    add_search_flags,
    search_options,
)
from agv_scheduler.cli.progress import Progress
from agv_scheduler.cli.steps import describe_bottleneck, load_problem, load_search, save, violations


def register(commands: Commands) -> None:
    command = add_command(
        commands, "plan", _run, "search for a good plan, with all jobs known in advance"
    )
    add_problem_arguments(command)
    add_search_flags(command, "the search")
    add_outputs(command, "the plan")


def _run(arguments: argparse.Namespace) -> int:
    problem = load_problem(arguments, arguments.output, arguments.report)
    screen = console.stream_beside(arguments.output, arguments.report)
    load_search(arguments.algorithm)
    from agv_scheduler.search import solve

    stop = console.StopRequest()
    with console.on_interrupt(stop):
        with Progress(arguments) as progress:
            result = solve(
                problem,
                should_stop=stop.is_made,
                on_progress=progress.steps.append,
                **search_options(arguments),
            )
        if stop.is_made():
            console.warn("interrupted; keeping the best plan so far")
        save(result.plan, arguments.output)
        if arguments.report is not None:
            from agv_scheduler.report import write_report

            write_report(arguments.report, problem, result.plan, convergence=progress.steps)
    print(console.summary(problem, result.plan), file=screen)
    print(
        console.describe_value(arguments.objective, result.value, result.lower_bound), file=screen
    )
    print(describe_bottleneck(problem, result.plan), file=screen)
    generations = console.count(result.generations, "generation")
    print(f"searched {generations} in {result.seconds:.2f} s", file=screen)
    if result.deadlocked:
        console.warn_of_deadlock(arguments.algorithm)
    return console.report_faults("the plan", violations(problem, result.plan))
