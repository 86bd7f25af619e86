"""What both demos share: their command line, their pace, their nodes' output and their report."""

import argparse
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from agv_scheduler import InputError, Plan, Problem, check_plan, read_plan
from tools.processes import Child, node_command

NAMESPACE = "demo"
# All in wall-clock seconds.
START_SECONDS = 120.0
# Time to open the page, and to follow the parts on it.
_WATCHED_RUN_SECONDS = 90.0
# A large shop gets longer, since each task costs a few messages.
_SECONDS_PER_TASK = 0.02
_POLL_SECONDS = 0.05
# The fleet notices a standstill itself. This factor ends a run that keeps moving and gets nowhere.
_MAX_OVERRUN = 10

_LOG_FORMAT = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{severity} {message}"}


class DemoError(Exception):
    """The demo has failed. The message says why."""


class Pace(NamedTuple):
    """A run's speed, its expected wall-clock seconds, and its deadline on the monotonic clock."""

    speed: float
    seconds: float
    deadline: float


def choose_speed(makespan: float, task_count: int, min_seconds: float) -> float:
    """Choose a speed, to two digits, at which the run is short and can still be followed."""
    seconds = max(min_seconds, task_count * _SECONDS_PER_TASK)
    return min(float(f"{makespan / seconds:.2g}"), 1e6) or 1.0


def choose_pace(estimate: Plan, arguments: argparse.Namespace, run_seconds: float) -> Pace:
    """Pace a run to take about `run_seconds`, unless it is watched or `--speed` is given."""
    min_seconds = run_seconds if arguments.live is None else _WATCHED_RUN_SECONDS
    speed = arguments.speed or choose_speed(estimate.makespan, len(estimate.tasks), min_seconds)
    seconds = estimate.makespan / speed
    deadline = time.monotonic() + START_SECONDS + _MAX_OVERRUN * max(seconds, run_seconds)
    return Pace(speed, seconds, deadline)


def scheduler_command(plant_file: Path, time_limit: float, drift_tolerance: float) -> list[str]:
    """Return the command for a scheduler that follows the simulated fleet's clock."""
    return node_command(
        "scheduler",
        NAMESPACE,
        plant_file=plant_file,
        use_sim_time=True,
        time_limit=time_limit,
        drift_tolerance=drift_tolerance,
        # One core is left to the nodes: at this speed the shop feels every millisecond.
        threads=max((os.cpu_count() or 1) - 1, 1),
    )


def start_node(label: str, command: Sequence[str]) -> Child:
    """Start a node, and print each line of its log behind the label."""

    def show(line: str) -> None:
        with suppress(BrokenPipeError):  # the node's output must be read all the same
            print(f"{label:9} | {line.removeprefix('INFO ')}\n", end="", flush=True)

    return Child(command, _LOG_FORMAT, show)


def wait_for_nodes(
    nodes: Mapping[str, Child], deadline: float, until: Callable[[], bool] = lambda: False
) -> None:
    """Wait until a node has exited or `until` holds. Raise a DemoError at the deadline."""
    while not until() and all(node.process.poll() is None for node in nodes.values()):
        if time.monotonic() > deadline:
            raise DemoError("the run did not end in time")
        time.sleep(_POLL_SECONDS)


def check_ending(nodes: Mapping[str, Child], has_finished: bool) -> None:
    """Raise a DemoError if one of the stopped nodes has failed, or the run has not finished."""
    for label, node in nodes.items():
        if node.process.returncode:
            raise DemoError(f"the {label} failed with exit code {node.process.returncode}")
    if not has_finished:
        raise DemoError("a node was stopped before the end")


@contextmanager
def live_page(problem_file: Path, port: int) -> Iterator[None]:
    """Run the live page. It is up before the shop starts, so that its address stands at the top."""
    command = node_command("live_page", NAMESPACE, plant_file=problem_file, port=port)
    deadline = time.monotonic() + START_SECONDS
    with start_node("page", command) as page:
        while "live page at" not in page.output:
            if page.process.poll() is not None or time.monotonic() > deadline:
                raise DemoError("the live page did not start; LIVE=0 takes any free port")
            time.sleep(_POLL_SECONDS)
        yield
    if page.process.returncode:
        raise DemoError(f"the live page failed with exit code {page.process.returncode}")


def report(problem: Problem, trace_file: Path, keeps_the_rules: bool = True) -> None:
    """Check the trace, if it has to keep the rules, and print its figures."""
    trace = read_plan(trace_file)
    if not keeps_the_rules:
        print("\nThe trace is not checked: the scenario takes parts off their routes or turns.")
    elif violations := check_plan(problem, trace, any_durations=True):
        broken = "".join(f"\n  {each.rule}: {each.message}" for each in violations)
        raise DemoError(f"the trace breaks the rules of the shop:{broken}")
    else:
        print("\nThe trace keeps every rule of the shop.")
    picks = [task for task in trace.tasks if task.action == "pick"]
    print(f"Shared trips: {trace.shared_picks()} of {len(picks)} picks joined a part on board.")
    print(f"Makespan: {trace.makespan:.1f} s")


def path(text: str) -> Path:
    """Parse an argument that names a file, which may begin with `~`."""
    return Path(text).expanduser()


def positive(text: str) -> float:
    """Parse an argument that is a finite number above 0."""
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def port(text: str) -> int:
    """Parse the live page's port."""
    # LIVE=1 is meant as a yes, and the ports below 1024 are root's.
    if int(text) != 0 and not 1024 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError("give a port from 1024 up, such as 8080, or 0 for any")
    return int(text)


def new_parser(make_target: str, description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the arguments that both demos take."""
    parser = argparse.ArgumentParser(prog=f"make {make_target}", description=description)
    parser.add_argument("problem", type=path)
    parser.add_argument("--trace", type=path)
    parser.add_argument("--speed", type=positive)
    parser.add_argument("--live", type=port, metavar="PORT")
    return parser


def run_demo(
    demo: Callable[[argparse.Namespace], None],
    arguments: argparse.Namespace,
    errors: tuple[type[Exception], ...] = (),
) -> int:
    """Run a demo so that a signal also stops its nodes, and return the exit code.

    `errors` are further exceptions that are reported in one line, as a DemoError is.
    """
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        demo(arguments)
    except (DemoError, InputError, *errors) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("demo: stopped before the end", file=sys.stderr)
        return 130
    return 0
