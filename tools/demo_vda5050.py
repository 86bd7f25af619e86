"""Run a shop to its end with VDA 5050 vehicles, through the bridge and Mosquitto."""

import argparse
import os
import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from agv_scheduler import InputError, Problem, read_problem, solve
from agv_scheduler.files import check_plan_output
from agv_scheduler.vda5050.config.fleet import read_fleet
from tools.demo import DemoError, choose_speed, live_page, port, positive, report, show
from tools.mosquitto import free_port, start_mosquitto
from tools.processes import Child, node_command, private_domain

# All in wall-clock seconds.
_RUN_SECONDS = 40.0
_WATCHED_RUN_SECONDS = 90.0
_SEARCH_SECONDS = 0.3
_START_SECONDS = 120.0
_LINGER_SECONDS = 0.1
_MOST_OVERRUN = 10
# In shop seconds. Waiting in traffic is no news to the plan.
_DRIFT_TOLERANCE = 30.0

_LOG_FORMAT = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{severity} {message}"}


def run_nodes(files: dict[str, Path], scratch: Path, speed: float, deadline: float) -> None:
    """Run Mosquitto and the three nodes to the last job's end. A DemoError if any fails."""
    broker = {"broker_host": "127.0.0.1", "broker_port": free_port()}
    commands = {
        "scheduler": node_command(
            "scheduler",
            "demo",
            plant_file=files["problem_file"],
            use_sim_time=True,
            time_limit=_SEARCH_SECONDS,
            drift_tolerance=_DRIFT_TOLERANCE,
            threads=max((os.cpu_count() or 1) - 1, 1),
        ),
        "bridge": node_command(
            "vda5050_bridge",
            "demo",
            plant_file=files["problem_file"],
            fleet_file=files["fleet_file"],
            state_file=scratch / "bridge.json",
            linger=_LINGER_SECONDS,
            roll_call=_START_SECONDS,
            **broker,
        ),
        "fleet": node_command(
            "simulated_vda5050_fleet",
            "demo",
            speed=speed,
            exit_when_finished=True,
            **files,
            **broker,
        ),
    }
    nodes: dict[str, Child] = {}

    def wait_until(name: str, text: str) -> None:
        while text not in nodes[name].output:
            if any(node.process.poll() is not None for node in nodes.values()):
                return
            if time.monotonic() > deadline:
                raise DemoError("the run did not end in time")
            time.sleep(0.05)

    with ExitStack() as running:
        running.enter_context(start_mosquitto(scratch, broker["broker_port"]))
        for name in ("bridge", "scheduler", "fleet"):
            child = Child(commands[name], _LOG_FORMAT, partial(show, name))
            nodes[name] = running.enter_context(child)
            # Or the shop's clock would run while the bridge starts.
            wait_until("bridge", "connected to the broker")
        wait_until("fleet", "finished:")
    for name, node in nodes.items():
        if node.process.returncode:
            raise DemoError(f"the {name} failed with exit code {node.process.returncode}")
    if "finished:" not in nodes["fleet"].output:
        raise DemoError("a node was stopped before the end")


def with_matrix(problem: Problem) -> str:
    """Return the problem as JSON with a travel matrix, for checkers that know no networks."""
    return problem.model_dump_json(exclude={"network"}, indent=1)


def demo(arguments: argparse.Namespace) -> None:
    """Check the files, choose a speed, run the shop and report on it."""
    problem, trace_file = read_problem(arguments.problem), arguments.trace
    if problem.network is None:
        raise DemoError(f"{arguments.problem}: VDA 5050 vehicles need a network")
    read_fleet(arguments.fleet, problem)
    matrix_file = trace_file and Path(f"{str(trace_file).removesuffix('.json')}.problem.json")
    for path in filter(None, (trace_file, matrix_file)):
        check_plan_output(path, inputs=[arguments.problem, arguments.fleet])
    estimate = solve(problem, time_limit=_SEARCH_SECONDS).plan
    least_seconds = _RUN_SECONDS if arguments.live is None else _WATCHED_RUN_SECONDS
    speed = arguments.speed or choose_speed(estimate.makespan, len(estimate.tasks), least_seconds)
    seconds = estimate.makespan / speed
    deadline = time.monotonic() + _START_SECONDS + _MOST_OVERRUN * max(seconds, _RUN_SECONDS)
    with private_domain() as domain, tempfile.TemporaryDirectory() as scratch:
        print(
            f"{arguments.problem}: {len(problem.jobs)} jobs and {len(problem.vehicles)} vehicles "
            f"at {speed:g} times real time (ROS_DOMAIN_ID={domain}, namespace /demo)\n",
            flush=True,
        )
        written = trace_file or Path(scratch, "trace.json")
        files = {"problem_file": arguments.problem, "fleet_file": arguments.fleet}
        with live_page(arguments.problem, arguments.live or 0):
            run_nodes({**files, "trace_file": written}, Path(scratch), speed, deadline)
        report(problem, written)
    print(f"No two vehicles met. A plan without traffic takes {estimate.makespan:.1f} s.")
    if trace_file:
        matrix_file.write_text(with_matrix(problem), encoding="utf-8")
        print(f"Trace: {trace_file}\nIts problem, with a matrix for the network: {matrix_file}")


def main() -> int:
    """Run the demo from the command line, and return the exit code."""

    def path(text: str) -> Path:
        return Path(text).expanduser()

    parser = argparse.ArgumentParser(prog="make demo-vda5050", description=__doc__)
    parser.add_argument("problem", type=path)
    parser.add_argument("fleet", type=path)
    parser.add_argument("--trace", type=path)
    parser.add_argument("--speed", type=positive)
    parser.add_argument("--live", type=port, metavar="PORT")
    arguments = parser.parse_args()
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        demo(arguments)
    except (DemoError, InputError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("demo: stopped before the end", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
