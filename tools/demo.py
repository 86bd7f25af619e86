"""Run a shop to its end with both nodes over DDS, and check the trace."""

import argparse
import math
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from agv_scheduler import InputError, Problem, check_plan, read_plan, read_problem, solve
from agv_scheduler.cli import number_between
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.files import check_plan_output
from agv_scheduler.simulation import Scenario, read_scenario
from tools.processes import Child, node_command, private_domain

# All in wall-clock seconds.
_RUN_SECONDS = 20.0
# Time to open the page, and to follow the parts on it.
_WATCHED_RUN_SECONDS = 90.0
# A large shop gets longer, since each task costs a few messages.
_SECONDS_PER_TASK = 0.02
_ESTIMATE_SECONDS = 0.3
_SEARCH_SECONDS = 0.5
# At speed the messages' own delay adds up to drift, and this much of it is no news.
_LAG_SECONDS = 0.2
_START_SECONDS = 120.0
# The fleet notices a standstill itself. This ends a run that keeps moving and gets nowhere.
_MOST_OVERRUN = 10

_LOG_FORMAT = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{severity} {message}"}


class DemoError(Exception):
    pass


def choose_speed(makespan: float, task_count: int, least_seconds: float = _RUN_SECONDS) -> float:
    """A speed, to two digits, at which the run is short and can still be followed."""
    seconds = max(least_seconds, task_count * _SECONDS_PER_TASK)
    return min(float(f"{makespan / seconds:.2g}"), 1e6) or 1.0


def show(node: str, line: str) -> None:
    with suppress(BrokenPipeError):  # the node's output must be read all the same
        print(f"{node:9} | {line.removeprefix('INFO ')}\n", end="", flush=True)


@contextmanager
def live_page(problem_file: Path, port: int) -> Iterator[None]:
    """Up before the shop starts, so that its address stands at the top."""
    command = node_command("live_page", "demo", plant_file=problem_file, port=port)
    deadline = time.monotonic() + _START_SECONDS
    with Child(command, _LOG_FORMAT, lambda line: show("page", line)) as page:
        while "live page at" not in page.output:
            if page.process.poll() is not None or time.monotonic() > deadline:
                raise DemoError("the live page did not start; LIVE=0 takes any free port")
            time.sleep(0.05)
        yield
    if page.process.returncode:
        raise DemoError(f"the live page failed with exit code {page.process.returncode}")


def run_nodes(
    problem_file: Path, trace_file: Path, speed: float, deadline: float, **disturbances: object
) -> None:
    scheduler_command = node_command(
        "scheduler",
        "demo",
        plant_file=problem_file,
        use_sim_time=True,
        time_limit=_SEARCH_SECONDS,
        drift_tolerance=max(DispatchSettings().drift_tolerance, _LAG_SECONDS * speed),
        # One core is left to the nodes: at this speed the shop feels every millisecond.
        threads=max((os.cpu_count() or 1) - 1, 1),
    )
    fleet_command = node_command(
        "simulated_fleet",
        "demo",
        problem_file=problem_file,
        trace_file=trace_file,
        speed=speed,
        exit_when_finished=True,
        **disturbances,
    )
    with (
        Child(scheduler_command, _LOG_FORMAT, lambda line: show("scheduler", line)) as scheduler,
        Child(fleet_command, _LOG_FORMAT, lambda line: show("fleet", line)) as fleet,
    ):
        while fleet.process.poll() is None and scheduler.process.poll() is None:
            if time.monotonic() > deadline:
                raise DemoError("the run did not end in time")
            time.sleep(0.05)
        fleet_ended = fleet.process.poll() is not None
    for name, child in (("scheduler", scheduler), ("fleet", fleet)):
        if child.process.returncode:
            raise DemoError(f"the {name} failed with exit code {child.process.returncode}")
    if not fleet_ended or "finished:" not in fleet.output:
        raise DemoError("a node was stopped before the end")


def report(problem: Problem, trace_file: Path, keeps_the_rules: bool = True) -> None:
    trace = read_plan(trace_file)
    if keeps_the_rules and (violations := check_plan(problem, trace, any_durations=True)):
        broken = "".join(f"\n  {each.rule}: {each.message}" for each in violations)
        raise DemoError(f"the trace breaks the rules of the shop:{broken}")
    picks = sum(task.action == "pick" for task in trace.tasks)
    if keeps_the_rules:
        print("\nThe trace keeps every rule of the shop.")
    else:
        print("\nThe trace is not checked: the scenario takes parts off their routes or turns.")
    print(f"Shared trips: {trace.shared_picks()} of {picks} picks joined a part on board.")
    print(f"Makespan: {trace.makespan:.1f} s")


def demo(
    problem_file: Path,
    trace_file: Path | None,
    speed: float | None,
    live_port: int | None = None,
    noise: float = 0.0,
    seed: int = 0,
    scenario_file: Path | None = None,
) -> None:
    problem = read_problem(problem_file)
    scenario = read_scenario(scenario_file, problem) if scenario_file else Scenario()
    if trace_file:
        check_plan_output(trace_file, inputs=[problem_file, scenario_file or problem_file])
    estimate = solve(problem, time_limit=_ESTIMATE_SECONDS).plan
    least_seconds = _RUN_SECONDS if live_port is None else _WATCHED_RUN_SECONDS
    speed = speed or choose_speed(estimate.makespan, len(estimate.tasks), least_seconds)
    seconds = estimate.makespan / speed
    deadline = time.monotonic() + _START_SECONDS + _MOST_OVERRUN * max(seconds, _RUN_SECONDS)
    with private_domain() as domain, tempfile.TemporaryDirectory() as scratch:
        print(
            f"{problem_file}: {len(problem.jobs)} jobs at {speed:g} times real time, "
            f"about {seconds:.0f} s (ROS_DOMAIN_ID={domain}, namespace /demo)\n",
            flush=True,
        )
        written = trace_file or Path(scratch, "trace.json")
        with nullcontext() if live_port is None else live_page(problem_file, live_port):
            run_nodes(
                problem_file,
                written,
                speed,
                deadline,
                noise=noise,
                seed=seed,
                scenario_file=scenario_file or "",
            )
        report(problem, written, scenario.keeps_the_rules)
    if trace_file:
        print(f"Trace: {trace_file}")


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def port(text: str) -> int:
    # LIVE=1 is meant as a yes, and the ports below 1024 are root's.
    if int(text) != 0 and not 1024 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError("give a port from 1024 up, such as 8080, or 0 for any")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(prog="make demo", description=__doc__)
    parser.add_argument("problem", type=lambda text: Path(text).expanduser())
    parser.add_argument("--trace", type=lambda text: Path(text).expanduser())
    parser.add_argument("--speed", type=positive)
    parser.add_argument("--live", type=port, metavar="PORT")
    parser.add_argument("--noise", type=number_between(float, 0, 1), default=0.0)
    parser.add_argument("--seed", type=number_between(int, 0, 2**63 - 1), default=0)
    parser.add_argument("--scenario", type=lambda text: Path(text).expanduser())
    arguments = parser.parse_args()
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        demo(
            arguments.problem,
            arguments.trace,
            arguments.speed,
            arguments.live,
            arguments.noise,
            arguments.seed,
            arguments.scenario,
        )
    except (DemoError, InputError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("demo: stopped before the end", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
