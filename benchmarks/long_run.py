"""Feed a journaled dispatcher an endless stream of jobs, and watch its memory and its restart.

The dispatcher under watch is never restarted. A restart is timed on a copy of its journal, from
opening that to the first commands.
"""

import argparse
import os
import random
import shutil
import tempfile
import time
from pathlib import Path

from agv_scheduler import Job, Problem, read_plant
from agv_scheduler.dispatch import Dispatcher, DispatchSettings, Goal, StationOrder
from agv_scheduler.dispatch.journal.history import read_history
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from agv_scheduler.simulation.shop.workpiece import Workpiece
from benchmarks.command import markdown_table

PLANT = Path(__file__).parent.parent / "config" / "five_station_shop.yaml"
OPEN_JOBS = 8
SETTINGS = DispatchSettings(
    time_limit=None, generation_limit=0, objective="flow_time", replan_interval=1000
)
RESTARTS_TIMED = 5


class EndlessShop(SimulatedShop):
    """A shop that keeps no trace, so that the process's memory shows the dispatcher's."""

    def add(self, job: Job) -> None:
        """Add a job, which arrives at its release."""
        self.parts[job.id] = part = Workpiece(job)
        self.clock.env.process(self._arrive(part))

    def forget_the_past(self) -> None:
        """Drop the trace, the finished parts, and the ids of past goals and runs."""
        self._tasks.clear()
        for name in [name for name, it in self.parts.items() if it.finished_at is not None]:
            del self.parts[name]
        for vehicle in self.vehicles.values():
            vehicle._accepted_goals.clear()
        for station in self.work_stations.values():
            station._started_runs &= {run.id for run in station._order}


def resident_megabytes() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def restart_seconds(problem: Problem, journal: Path, now: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for path in (journal, Path(f"{journal}-wal")):
            shutil.copy(path, folder)
        began = time.perf_counter()
        dispatcher = Dispatcher(
            problem.plant, SETTINGS, "", SqliteJournal(Path(folder, journal.name))
        )
        dispatcher.commands(now)
        seconds = time.perf_counter() - began
        dispatcher.close()
    return seconds


def run(job_count: int, rows: int, journal: Path) -> list[list[str]]:
    problem, rng = Problem.of(read_plant(PLANT), ()), random.Random(0)
    machines = [station.id for station in problem.stations if not station.depot]
    shop, sent = EndlessShop(problem), 0
    dispatcher = Dispatcher(problem.plant, SETTINGS, "", SqliteJournal(journal))
    table = [["Jobs done", "Memory", "Restart", "Journal", "Longest flow time"]]
    for goal in range(job_count // rows, job_count + 1, job_count // rows):
        began_at = shop.now
        while shop.finished_jobs < goal:
            for _ in range(OPEN_JOBS - (sent - shop.finished_jobs)):
                operation = {rng.choice(machines): rng.choice([20, 20, 20, 400])}
                shop.add(problem.admit(Job(id=f"J{sent}", operations=(operation,))))
                shop.forget_the_past()
                sent += 1
            _step(shop, dispatcher)
        restart = min(restart_seconds(problem, journal, shop.now) for _ in range(RESTARTS_TIMED))
        flow = max(it.ended - it.released for it in read_history(journal) if it.ended > began_at)
        sizes = resident_megabytes(), journal.stat().st_size / 2**20
        table.append(
            [
                f"{goal:,}",
                f"{sizes[0]:.1f} MB",
                f"{1000 * restart:.1f} ms",
                f"{sizes[1]:.1f} MB",
                f"{flow:,.0f} s",
            ]
        )
    dispatcher.close()
    return table


def _step(shop: EndlessShop, dispatcher: Dispatcher) -> None:
    shop.advance_to(shop.now)
    for event in shop.take_events():
        dispatcher.receive(event, shop.now)
    if search := dispatcher.next_search(shop.now):
        dispatcher.finish_search(search.run(), shop.now)
    for command in dispatcher.commands(shop.now):
        if isinstance(command, Goal | StationOrder):
            shop.receive(command)
    times = (shop.next_event_time(), dispatcher.wake_at(shop.now))
    shop.advance_to(min((at for at in times if at is not None), default=shop.now))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.long_run", description=__doc__)
    parser.add_argument("--jobs", type=int, default=50_000)
    parser.add_argument("--rows", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(markdown_table(run(arguments.jobs, arguments.rows, Path(folder, "journal.sqlite"))))


if __name__ == "__main__":
    main()
