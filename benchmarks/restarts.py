"""Kill the scheduler's process at random moments, and check that each job is delivered once.

The simulated fleet node runs on, with noise, and sends its jobs over time. A new scheduler takes
up the journal after each SIGKILL. Needs `make setup`'s environment.
"""

import argparse
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from agv_scheduler import Problem, check_plan, read_plan, read_problem
from agv_scheduler.dispatch.journal.history import read_history
from benchmarks.problems import with_job_count
from tools.processes import Child, node_command, private_domain

NAMESPACE = "restarts"
# A scheduler lives for up to this long after it is active. One in ten is killed while it starts.
LONGEST_LIFE_SECONDS = 1.5
STARTING_SECONDS = 2.0
TIMEOUT_SECONDS = 150


def faults_in_delivery(problem: Problem, trace_file: Path, journal: Path) -> Iterator[str]:
    """Yield what shows, in the trace or the journal, that a job was not delivered exactly once."""
    if not trace_file.exists():
        yield "the fleet wrote no trace"
        return
    yield from map(str, check_plan(problem, read_plan(trace_file), any_durations=True))
    ended = Counter(job.id for job in read_history(journal) if job.outcome == "done")
    if ended != Counter(problem.jobs_by_id.keys()):
        yield f"the journal has {ended.total()} of {len(problem.jobs)} jobs as done"


def run_with_kills(
    problem: Problem, folder: Path, kills: int, speed: float, seed: int
) -> tuple[int, list[str]]:
    """Run the shop and kill its scheduler. Return the kills within the run, and what went wrong."""
    rng, problem_file = random.Random(seed), folder / "problem.json"
    trace, journal = folder / "trace.json", folder / "journal.sqlite"
    problem_file.write_text(problem.model_dump_json())
    fleet_command = node_command(
        "simulated_fleet",
        NAMESPACE,
        problem_file=problem_file,
        trace_file=trace,
        speed=speed,
        noise=0.3,
        solid_vehicles=True,
        exit_when_finished=True,
        stall_timeout=TIMEOUT_SECONDS,
    )
    scheduler_command = node_command(
        "scheduler",
        NAMESPACE,
        plant_file=problem_file,
        journal_file=journal,
        use_sim_time=True,
        time_limit=0.1,
        threads=1,
    )
    faults, killed, last_output = [], 0, ""
    with Child(fleet_command) as fleet:
        while fleet.process.poll() is None:
            with Child(scheduler_command) as scheduler:
                if killed == kills or trace.exists():
                    fleet.process.wait()
                    # When it stops, it logs its open jobs, its alarms and what vehicles wait for.
                    scheduler.stop()
                    last_output = scheduler.output
                    if "Traceback" in last_output:
                        faults.append("the last scheduler failed")
                    break
                if rng.random() < 0.1:
                    time.sleep(rng.uniform(0, STARTING_SECONDS))
                else:
                    _wait_until_active(scheduler)
                    time.sleep(rng.uniform(0, LONGEST_LIFE_SECONDS))
                if not trace.exists():
                    killed += 1
                if (
                    scheduler.stop(signal.SIGKILL) != -signal.SIGKILL
                    or "Traceback" in scheduler.output
                ):
                    return killed, [f"a scheduler failed:\n{scheduler.output}"]
                last_output = scheduler.output
        if fleet.wait(TIMEOUT_SECONDS) or "[WARN]" in fleet.output:
            faults.append(f"the fleet failed, or had to refuse a goal:\n{fleet.output}")
    faults += faults_in_delivery(problem, trace, journal)
    if faults:
        faults.append(f"the last scheduler's output:\n{last_output}")
    return killed, faults


def _wait_until_active(scheduler: Child) -> None:
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while "active" not in scheduler.output and scheduler.process.poll() is None:
        if time.monotonic() > deadline:
            raise TimeoutError(f"the scheduler did not start:\n{scheduler.output}")
        time.sleep(0.01)


def main() -> int:
    """Run the benchmark, print its counts, and return the exit code."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.restarts", description=__doc__)
    parser.add_argument("problem", type=Path, help="its jobs are repeated")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=60, help="enough to outlast the kills")
    parser.add_argument("--interval", type=float, default=800, help="shop seconds between arrivals")
    parser.add_argument("--speed", type=float, default=150)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    problem = with_job_count(read_problem(arguments.problem), arguments.jobs)
    jobs = [
        job.model_copy(update={"release": number * arguments.interval})
        for number, job in enumerate(problem.jobs)
    ]
    with private_domain(), tempfile.TemporaryDirectory() as folder:
        killed, faults = run_with_kills(
            Problem.of(problem, jobs),
            Path(folder),
            arguments.kills,
            arguments.speed,
            arguments.seed,
        )
    print(*faults, f"{killed} kills, {len(jobs)} jobs, {len(faults)} faults", sep="\n")
    return 1 if faults or killed < arguments.kills else 0


if __name__ == "__main__":
    sys.exit(main())
