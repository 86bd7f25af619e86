"""Run a shop to its end with VDA 5050 vehicles, through the bridge and Mosquitto."""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from agv_scheduler import Problem, read_problem, solve
from agv_scheduler.files import check_plan_output
from agv_scheduler.vda5050.config.fleet import read_fleet
from tools import demo_common as common
from tools.mosquitto import free_port, start_mosquitto
from tools.processes import Child, node_command, private_domain

# All in wall-clock seconds.
_RUN_SECONDS = 40.0
_SEARCH_SECONDS = 0.3
_LINGER_SECONDS = 0.1
# In shop seconds. Waiting in traffic is no cause to replan.
_DRIFT_TOLERANCE = 30.0


def run_nodes(files: dict[str, Path], scratch: Path, pace: common.Pace) -> None:
    """Run Mosquitto and the three nodes to the last job's end. A DemoError if any fails."""
    broker = {"broker_host": "127.0.0.1", "broker_port": free_port()}
    commands = {
        "scheduler": common.scheduler_command(
            files["problem_file"], _SEARCH_SECONDS, _DRIFT_TOLERANCE
        ),
        "bridge": node_command(
            "vda5050_bridge",
            common.NAMESPACE,
            plant_file=files["problem_file"],
            fleet_file=files["fleet_file"],
            state_file=scratch / "bridge.json",
            linger=_LINGER_SECONDS,
            roll_call=common.START_SECONDS,
            **broker,
        ),
        "fleet": node_command(
            "simulated_vda5050_fleet",
            common.NAMESPACE,
            speed=pace.speed,
            exit_when_finished=True,
            **files,
            **broker,
        ),
    }
    nodes: dict[str, Child] = {}

    def wait_until_logged(name: str, text: str) -> None:
        common.wait_for_nodes(nodes, pace.deadline, until=lambda: text in nodes[name].output)

    with ExitStack() as running:
        running.enter_context(start_mosquitto(scratch, broker["broker_port"]))
        for name in ("bridge", "scheduler", "fleet"):
            nodes[name] = running.enter_context(common.start_node(name, commands[name]))
            # Or the shop's clock would run while the bridge starts.
            wait_until_logged("bridge", "connected to the broker")
        wait_until_logged("fleet", "finished:")
    common.check_ending(nodes, has_finished="finished:" in nodes["fleet"].output)


def with_matrix(problem: Problem) -> str:
    """Return the problem as JSON with a travel matrix, for checkers that know no networks."""
    return problem.model_dump_json(exclude={"network"}, indent=1)


def demo(arguments: argparse.Namespace) -> None:
    """Check the files, choose a speed, run the shop and report on it."""
    problem, trace_file = read_problem(arguments.problem), arguments.trace
    if problem.network is None:
        raise common.DemoError(f"{arguments.problem}: VDA 5050 vehicles need a network")
    read_fleet(arguments.fleet, problem)
    matrix_file = trace_file and Path(f"{str(trace_file).removesuffix('.json')}.problem.json")
    for path in filter(None, (trace_file, matrix_file)):
        check_plan_output(path, inputs=[arguments.problem, arguments.fleet])
    estimate = solve(problem, time_limit=_SEARCH_SECONDS).plan
    pace = common.choose_pace(estimate, arguments, _RUN_SECONDS)
    with private_domain() as domain, tempfile.TemporaryDirectory() as scratch:
        print(
            f"{arguments.problem}: {len(problem.jobs)} jobs and {len(problem.vehicles)} vehicles "
            f"at {pace.speed:g} times real time "
            f"(ROS_DOMAIN_ID={domain}, namespace /{common.NAMESPACE})\n",
            flush=True,
        )
        written = trace_file or Path(scratch, "trace.json")
        files = {"problem_file": arguments.problem, "fleet_file": arguments.fleet}
        with common.live_page(arguments.problem, arguments.live or 0):
            run_nodes({**files, "trace_file": written}, Path(scratch), pace)
        common.report(problem, written)
    print(f"No two vehicles met. A plan without traffic takes {estimate.makespan:.1f} s.")
    if trace_file:
        matrix_file.write_text(with_matrix(problem), encoding="utf-8")
        print(f"Trace: {trace_file}\nIts problem, with a matrix for the network: {matrix_file}")


def main() -> int:
    """Run the demo from the command line, and return the exit code."""
    parser = common.new_parser("demo-vda5050", __doc__)
    parser.add_argument("fleet", type=common.path)
    return common.run_demo(demo, parser.parse_args(), errors=(OSError,))


if __name__ == "__main__":
    sys.exit(main())
