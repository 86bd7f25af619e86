"""Run a shop to its end with both nodes over DDS, and check the trace."""

import argparse
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

from agv_scheduler import Scenario, read_problem, read_scenario, solve
from agv_scheduler.cli import number_between
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.files import check_plan_output
from tools import demo_common as common
from tools.processes import node_command, private_domain

# All in wall-clock seconds.
RUN_SECONDS = 20.0
_ESTIMATE_SECONDS = 0.3
_SEARCH_SECONDS = 0.5
# At speed the messages' own delay adds up to drift, and this much of it is no cause to replan.
_LAG_SECONDS = 0.2


def run_nodes(arguments: argparse.Namespace, trace_file: Path, pace: common.Pace) -> None:
    """Run the scheduler and the fleet to the last job's end. A DemoError if either fails."""
    drift_tolerance = max(DispatchSettings().drift_tolerance, _LAG_SECONDS * pace.speed)
    scheduler_command = common.scheduler_command(
        arguments.problem, _SEARCH_SECONDS, drift_tolerance
    )
    fleet_command = node_command(
        "simulated_fleet",
        common.NAMESPACE,
        problem_file=arguments.problem,
        trace_file=trace_file,
        speed=pace.speed,
        exit_when_finished=True,
        solid_vehicles=True,
        noise=arguments.noise,
        seed=arguments.seed,
        scenario_file=arguments.scenario or "",
    )
    with (
        common.start_node("scheduler", scheduler_command) as scheduler,
        common.start_node("fleet", fleet_command) as fleet,
    ):
        nodes = {"scheduler": scheduler, "fleet": fleet}
        common.wait_for_nodes(nodes, pace.deadline)
        fleet_has_exited = fleet.process.poll() is not None
    common.check_ending(nodes, has_finished=fleet_has_exited and "finished:" in fleet.output)


def demo(arguments: argparse.Namespace) -> None:
    """Check the files, choose a speed, run the shop and report on it."""
    problem_file, trace_file, scenario_file = arguments.problem, arguments.trace, arguments.scenario
    problem = read_problem(problem_file)
    scenario = read_scenario(scenario_file, problem) if scenario_file else Scenario()
    if trace_file:
        check_plan_output(trace_file, inputs=[problem_file, scenario_file or problem_file])
    estimate = solve(problem, time_limit=_ESTIMATE_SECONDS).plan
    pace = common.choose_pace(estimate, arguments, RUN_SECONDS)
    with private_domain() as domain, tempfile.TemporaryDirectory() as scratch:
        print(
            f"{problem_file}: {len(problem.jobs)} jobs at {pace.speed:g} times real time, about "
            f"{pace.seconds:.0f} s (ROS_DOMAIN_ID={domain}, namespace /{common.NAMESPACE})\n",
            flush=True,
        )
        written = trace_file or Path(scratch, "trace.json")
        port = arguments.live
        with nullcontext() if port is None else common.live_page(problem_file, port):
            run_nodes(arguments, written, pace)
        common.report(problem, written, scenario.keeps_the_rules)
    if trace_file:
        print(f"Trace: {trace_file}")


def main() -> int:
    """Run the demo from the command line, and return the exit code."""
    parser = common.new_parser("demo", __doc__)
    parser.add_argument("--noise", type=number_between(float, 0, 1), default=0.0)
    parser.add_argument("--seed", type=number_between(int, 0, 2**63 - 1), default=0)
    parser.add_argument("--scenario", type=common.path)
    return common.run_demo(demo, parser.parse_args())


if __name__ == "__main__":
    sys.exit(main())
