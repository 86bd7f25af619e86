"""`agv-scheduler simulate`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from agv_scheduler import console
from agv_scheduler.choices import Objective
from agv_scheduler.cli.arguments import (
    Commands,
    add_command,
    add_outputs,
    add_problem_arguments,
    add_search_flags,
    number_between,
    search_options,
)
from agv_scheduler.cli.steps import (
    check_outputs,
    describe_bottleneck,
    has_due_times,
    load_problem,
    load_search,
    save,
    violations,
)

if TYPE_CHECKING:
    from agv_scheduler.model import Problem
    from agv_scheduler.simulation import SimulationResult


def register(commands: Commands) -> None:
    command = add_command(commands, "simulate", _run, "let the dispatcher run a simulated shop")
    add_problem_arguments(command)
    add_search_flags(command, "each replan")
    command.add_argument(
        "--noise",
        type=number_between(float, 0, 1),
        default=0.0,
        metavar="X",
        help="let each drive, transfer and operation take from 1 - X to 1 + X times its time",
    )
    command.add_argument("--scenario", metavar="FILE", help="faults to happen during the run")
    add_outputs(command, "the trace")


def _run(arguments: argparse.Namespace) -> int:
    problem = load_problem(arguments, arguments.output, arguments.report)
    screen = console.stream_beside(arguments.output, arguments.report)
    from agv_scheduler.simulation import read_scenario, simulate

    scenario = None
    if arguments.scenario is not None:
        scenario = read_scenario(arguments.scenario, problem)
        check_outputs([arguments.output, arguments.report], [arguments.scenario])
    is_nominal = scenario is None and not arguments.noise
    load_search(arguments.algorithm)
    result = simulate(
        problem,
        on_replan=lambda replan: print(console.describe_replan(replan), file=screen),
        noise=arguments.noise,
        scenario=scenario,
        **search_options(arguments),
    )
    with console.on_interrupt(console.StopRequest()):
        save(result.trace, arguments.output)
        if arguments.report is not None:
            from agv_scheduler.report import write_report

            write_report(arguments.report, problem, result.trace, replans=result.replans)
    print(console.summary(problem, result.trace), file=screen)
    print(
        *_describe_values(problem, result, arguments.objective, is_nominal), sep="\n", file=screen
    )
    print(describe_bottleneck(problem, result.trace), file=screen)
    expected = console.seconds(result.first_complete_makespan)
    replans = console.count(len(result.replans), "replan")
    print(f"{replans}; the first complete plan said {expected}", file=screen)
    if result.deadlocked_searches:
        times = console.count(result.deadlocked_searches, "replan")
        console.warn_of_deadlock(arguments.algorithm, f" in {times}")
    faults = [] if scenario else list(result.failures)
    if scenario and result.failures:
        commands = console.count(len(result.failures), "command")
        print(f"{commands} failed in the shop; the first: {result.failures[0]}", file=screen)
    if scenario is None or scenario.keeps_the_rules:
        faults += violations(problem, result.trace, any_durations=not is_nominal)
    return console.report_faults("the run", faults)


def _describe_values(
    problem: Problem, result: SimulationResult, objective: Objective, is_nominal: bool
) -> list[str]:
    """The run's objective, then the others. The bound holds only without noise and faults."""
    from agv_scheduler.model import ShopState
    from agv_scheduler.search import lower_bound

    values: dict[Objective, float] = {
        "makespan": result.trace.makespan,
        "flow_time": result.flow_time,
        "tardiness": result.tardiness,
    }
    others: list[Objective] = (
        ["flow_time", "tardiness"] if has_due_times(problem) else ["flow_time"]
    )
    bound = lower_bound(problem, ShopState(), objective) if is_nominal else None
    return [
        console.describe_value(objective, values[objective], bound),
        *(console.describe_value(other, values[other]) for other in others if other != objective),
    ]
