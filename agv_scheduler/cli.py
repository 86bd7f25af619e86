"""The `agv-scheduler` command. Commands import what they need, so that `--help` is quick."""

from __future__ import annotations

import argparse
import io
import math
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from agv_scheduler import __version__, console
from agv_scheduler.choices import ALGORITHMS, OBJECTIVES, Objective

if TYPE_CHECKING:
    from agv_scheduler.model import Plan, Problem
    from agv_scheduler.simulation import SimulationResult

_Command = Callable[[argparse.Namespace], int]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Ids come in any script, whatever the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with console.on_interrupt(console.quit_at_once):
            return int(arguments.run(arguments))
    except KeyboardInterrupt:
        console.warn("interrupted")
        return console.EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise try the pipe again on its way out, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return console.EXIT_READER_LEFT
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        return _report_error(error)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="agv-scheduler",
        description="Schedule multi-load AGVs between machines with finite buffers.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, run: _Command, purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.add_argument(
            "problem", metavar="PROBLEM", help="the shop and its jobs: JSON, YAML or job-shop text"
        )
        command.add_argument(
            "--vehicles",
            type=number_between(int, 1, 1024),
            metavar="N",
            help="the size of the fleet for a job-shop text file, which has none (default: 2)",
        )
        command.set_defaults(run=run)
        return command

    plan = add("plan", _plan, "search for a good plan, with all jobs known in advance")
    _add_search_flags(plan, "the search")
    plan.add_argument("--output", metavar="FILE", help="write the plan here, as JSON")

    simulate = add("simulate", _simulate, "let the dispatcher run a simulated shop")
    _add_search_flags(simulate, "each replan")
    simulate.add_argument("--output", metavar="FILE", help="write the trace here, as JSON")

    check = add("check", _check, "name the rules that a plan or a trace breaks")
    check.add_argument("plan", metavar="PLAN", help="a plan or a trace")
    check.add_argument(
        "--any-durations",
        action="store_true",
        help="let drives, transfers and operations take any time, as in a run with delays",
    )
    return parser


def _add_search_flags(command: argparse.ArgumentParser, search: str) -> None:
    command.add_argument(
        "--objective",
        choices=OBJECTIVES,
        default="makespan",
        help="what to minimise: the last end, the weighted time past the due times, "
        "or the mean time from release to end (default: makespan)",
    )
    command.add_argument(
        "--algorithm",
        choices=ALGORITHMS,
        default="hybrid",
        help="all but hybrid are the paper's, and are there for comparison (default: hybrid)",
    )
    command.add_argument(
        "--time-limit",
        type=number_between(float, 0, 10**9),
        metavar="S",
        help=f"seconds for {search} (default: 1, or none with --generation-limit)",
    )
    command.add_argument(
        "--generation-limit",
        type=number_between(int, 0, 10**9),
        metavar="N",
        help=f"generations for {search}; without a time limit, a seed always gives the same result",
    )
    command.add_argument(
        "--seed",
        type=number_between(int, 0, 2**63 - 1),
        default=0,
        metavar="N",
        help="(default: 0)",
    )
    command.add_argument(
        "--threads", type=number_between(int, 1, 1024), metavar="N", help="(default: all cores)"
    )


def _search_options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("time_limit", "generation_limit", "seed", "threads", "algorithm", "objective")
    return {name: getattr(arguments, name) for name in names}


def number_between(
    kind: Callable[[str], float], least: float, most: float
) -> Callable[[str], float]:
    def parse(text: str) -> float:
        value = math.nan
        with suppress(ValueError):
            value = kind(text)
        if not least <= value <= most:
            noun = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is not {noun} from {least} to {most:,}")
        return value

    return parse


def _plan(arguments: argparse.Namespace) -> int:
    problem, screen = _prepare_search(arguments), console.stream_beside(arguments.output)
    from agv_scheduler.search import solve

    stop = console.StopRequest()
    with console.on_interrupt(stop):
        result = solve(problem, should_stop=stop.is_made, **_search_options(arguments))
        if stop.is_made():
            console.warn("interrupted; keeping the best plan so far")
        _save(result.plan, arguments.output)
    print(console.summary(problem, result.plan), file=screen)
    print(
        console.describe_value(arguments.objective, result.value, result.lower_bound), file=screen
    )
    generations = console.count(result.generations, "generation")
    print(f"searched {generations} in {result.seconds:.2f} s", file=screen)
    if result.deadlocked:
        console.warn_of_deadlock(arguments.algorithm)
    return console.report_faults("the plan", _violations(problem, result.plan))


def _simulate(arguments: argparse.Namespace) -> int:
    problem, screen = _prepare_search(arguments), console.stream_beside(arguments.output)
    from agv_scheduler.simulation import simulate

    result = simulate(
        problem,
        on_replan=lambda replan: print(console.describe_replan(replan), file=screen),
        **_search_options(arguments),
    )
    with console.on_interrupt(console.StopRequest()):
        _save(result.trace, arguments.output)
    print(console.summary(problem, result.trace), file=screen)
    print(*_describe_values(problem, result, arguments.objective), sep="\n", file=screen)
    expected = console.seconds(result.first_complete_makespan)
    replans = console.count(len(result.replans), "replan")
    print(f"{replans}; the first complete plan said {expected}", file=screen)
    if result.deadlocked_searches:
        times = console.count(result.deadlocked_searches, "replan")
        console.warn_of_deadlock(arguments.algorithm, f" in {times}")
    return console.report_faults("the run", [*result.failures, *_violations(problem, result.trace)])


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
        ["flow_time", "tardiness"] if _has_due_times(problem) else ["flow_time"]
    )
    bound = lower_bound(problem, ShopState(), objective)
    return [
        console.describe_value(objective, values[objective], bound),
        *(console.describe_value(other, values[other]) for other in others if other != objective),
    ]


def _has_due_times(problem: Problem) -> bool:
    return any(job.due is not None for job in problem.jobs)


def _check(arguments: argparse.Namespace) -> int:
    from agv_scheduler.files import read_plan, read_problem

    problem = read_problem(arguments.problem, vehicles=arguments.vehicles)
    plan = read_plan(arguments.plan)
    faults = _violations(problem, plan, arguments.any_durations)
    if not faults:
        print(f"feasible, {console.summary(problem, plan)}")
    return console.report_faults(arguments.plan, faults)


def _prepare_search(arguments: argparse.Namespace) -> Problem:
    """Read the problem and load the search, refusing bad files before any long work."""
    from agv_scheduler.files import check_writable, read_problem

    problem = read_problem(arguments.problem, vehicles=arguments.vehicles)
    if arguments.output is not None:
        check_writable(arguments.output, inputs=[arguments.problem])
    if arguments.objective == "tardiness" and not _has_due_times(problem):
        console.warn("no job has a due time, so every plan has a tardiness of 0")
    from agv_scheduler.search import compile_kernels, kernels_are_cached

    if not kernels_are_cached(arguments.algorithm):
        console.warn("compiling the search; this happens once, and takes about half a minute")
    compile_kernels(arguments.algorithm)
    return problem


def _save(plan: Plan, output: str | None) -> None:
    from agv_scheduler.files import write_plan

    if output is not None:
        write_plan(plan, output)


def _violations(problem: Problem, plan: Plan, any_durations: bool = False) -> list[str]:
    from agv_scheduler.model import check_plan

    return [str(violation) for violation in check_plan(problem, plan, any_durations=any_durations)]


def _report_error(error: Exception) -> int:
    # Asked of the loaded modules, as the error may be that one of them cannot be imported.
    files, simulation = (sys.modules.get(f"agv_scheduler.{it}") for it in ("files", "simulation"))
    if files and isinstance(error, files.InputError):
        print(error, file=sys.stderr)
        return console.EXIT_BAD_INPUT
    if simulation and isinstance(error, simulation.StalledError):
        console.warn(str(error))
    else:
        console.warn(
            f"{type(error).__name__}: {error}\n  (PYTHONDEVMODE=1 shows where this came from)"
        )
    return console.EXIT_FAILED
