"""Run random shops with noise and passing faults, and check that each ends correctly.

A seed fixes the shop, its faults, the noise and the searches. An operator in the loop puts held
vehicles back in service, and does what the other alarms ask. In a quarter of the
runs the scheduler is also restarted from its journal.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from agv_scheduler import SimulationResult, check_plan
from agv_scheduler.choices import OBJECTIVES
from agv_scheduler.dispatch import (
    Availability,
    AvailabilityReport,
    Dispatcher,
    DispatchSettings,
    JobPhase,
    JobProgress,
)
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.dispatch.protocol.requests import (
    PlacePart,
    Request,
    SetPaused,
    SetStationInService,
    SetVehicleInService,
)
from agv_scheduler.dispatch.protocol.status import AlarmKind
from agv_scheduler.simulation import Scenario
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.faults.durations import noisy
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop
from agv_scheduler.simulation.shop.depot import Depot
from agv_scheduler.simulation.shop.workpiece import Workpiece
from benchmarks.random_shops import MANUAL_CHANGES, random_scenario, random_shop

NOISE = 0.3
RESTARTS_PER_HEARTBEAT = 0.05
# The operator looks at the alarms every so many heartbeats.
HEARTBEATS_BETWEEN_ROUNDS = 8
# In some runs an operator takes things out of service and back in, for so many heartbeats.
BUSY_HEARTBEATS = 30


class SoakRun(ClosedLoop):
    """One random shop with its faults, an operator, and restarts of the scheduler."""

    shop: FaultyShop

    def __init__(self, seed: int, folder: Path) -> None:
        self.rng = rng = random.Random(seed)
        problem = random_shop(rng)
        self.scenario: Scenario = random_scenario(rng, problem)
        self.settings = DispatchSettings(
            time_limit=None,
            generation_limit=1 if rng.random() < 0.1 else 0,
            threads=1,
            seed=seed,
            objective=rng.choice(OBJECTIVES),
            stall_timeout=rng.choice([10, 120]),
        )
        super().__init__(
            problem,
            self.settings,
            scenario=self.scenario,
            durations=noisy(NOISE, seed),
            search_delay=rng.choice([0, 3]),
        )
        self.counts = Counter[str]()
        self.endings = Counter[str]()
        self.journal = folder / f"{seed}.sqlite" if rng.random() < 0.25 else None
        self.has_busy_operator = rng.random() < 0.3
        if self.journal:
            self._start_scheduler()

    def on_heartbeat(self) -> None:
        """Let the operator act, and sometimes restart the scheduler."""
        self.counts["heartbeats"] += 1
        if self.counts["heartbeats"] % HEARTBEATS_BETWEEN_ROUNDS == 0:
            self._answer_alarms()
        if self.has_busy_operator and self.counts["heartbeats"] <= BUSY_HEARTBEATS:
            self._switch_service(all_on=self.counts["heartbeats"] == BUSY_HEARTBEATS)
        if self.journal and self.rng.random() < RESTARTS_PER_HEARTBEAT:
            # The sender of a job waits for its answer, so none is unanswered at a restart.
            self.send_commands()
            self.close()
            self.counts["scheduler restarts"] += 1
            self._start_scheduler()

    def on_command(self, command: object) -> None:
        """Count how often each job is said to have ended."""
        if isinstance(command, JobProgress) and command.phase in (
            JobPhase.DONE,
            JobPhase.CANCELLED,
        ):
            self.endings[command.job] += 1

    def close(self) -> None:
        """Close the scheduler's journal."""
        self.dispatcher.close()

    def errors_in(self, result: SimulationResult) -> Iterator[str]:
        """Yield a line for each thing that the finished run got wrong."""
        has_manual_change = any(fault.kind in MANUAL_CHANGES for fault in self.scenario.faults)
        if self.endings != Counter(self.problem.jobs_by_id.keys()):
            yield f"not every job was told to end exactly once: {self.endings}"
        for remedy in ("parts taken out of a deadlock", "unordered ends confirmed"):
            if self.counts[remedy] and not has_manual_change:
                yield f"{remedy}, although nobody meddled"
        # The shop refuses to overfill. Only a manual change excuses a goal that it must refuse.
        allowed_causes = (
            ("still running", "not there", "not on board") if self._repeats_goals() else ()
        )
        if not has_manual_change:
            for failure in result.failures:
                if not any(cause in failure for cause in allowed_causes):
                    yield failure
        if self.scenario.keeps_the_rules and not self.counts["parts taken out of a deadlock"]:
            self.counts["traces checked"] += 1
            yield from map(str, check_plan(self.problem, result.trace, any_durations=True))

    def _repeats_goals(self) -> bool:
        """Say whether a restarted controller may take a late copy of an old goal for a new one."""
        restarts = any(fault.kind == "controller_restart" for fault in self.scenario.faults)
        return restarts and self.scenario.messages != Scenario().messages

    def _start_scheduler(self) -> None:
        prefix = f"{self.counts['scheduler restarts']}-"
        self.dispatcher = Dispatcher(
            self.problem.plant, self.settings, prefix, SqliteJournal(self.journal)
        )

    def _switch_service(self, all_on: bool) -> None:
        """Make at most one random change of service, pause or availability, or switch all on."""
        rng, now = self.rng, self.shop.now

        def is_on() -> bool:
            return all_on or rng.random() < 0.5

        changes: list[Request | AvailabilityReport] = [SetPaused(not is_on())]
        changes += [SetStationInService(it.id, is_on()) for it in self.problem.stations]
        for vehicle in self.problem.vehicles:
            availability = Availability.AVAILABLE if is_on() else rng.choice(list(Availability))
            changes += [
                SetVehicleInService(vehicle.id, is_on()),
                AvailabilityReport(vehicle.id, availability),
            ]
        if not all_on:
            changes = [rng.choice(changes)] if rng.random() < 0.3 else []
        for change in changes:
            if isinstance(change, AvailabilityReport):
                self.dispatcher.receive(change, now)
            elif all_on or not self._withdraws_a_goal(change):
                self.dispatcher.request(change, now)

    def _withdraws_a_goal(self, request: Request) -> bool:
        """Say whether a request withdraws a goal. This operator cannot stop the vehicle first."""
        out = self.dispatcher.status(self.shop.now).vehicles_out
        return isinstance(request, SetVehicleInService) and request.vehicle in out

    def _answer_alarms(self) -> None:
        for alarm in self.dispatcher.status(self.shop.now).alarm_details:
            if alarm.kind is AlarmKind.VEHICLE_HELD:
                self.dispatcher.request(SetVehicleInService(alarm.subject, True), self.shop.now)
                self.counts["held vehicles reset"] += 1
            elif alarm.kind is AlarmKind.DEADLOCK:
                self.counts["parts taken out of a deadlock"] += 1
                self.shop.carry_to_depot(alarm.subject)
            elif alarm.kind is AlarmKind.PART_MISSING:
                self._look_for(self.shop.parts[alarm.subject])

    def _look_for(self, part: Workpiece) -> None:
        """Tell the scheduler where a missing part is, if it is in a depot or its job has ended.

        A job that ends on the machine, and is run without an order, looks like a lost part.
        """
        depots = [
            name for name, it in self.shop.stations.items() if isinstance(it, Depot) and part in it
        ]
        has_ended = part.finished_at is not None and not part.was_put_in_depot
        if depots or has_ended:
            self.counts["unordered ends confirmed" if has_ended else "parts found in depots"] += 1
            request = PlacePart(part.id, [*depots, part.job.source][0], part.next_operation)
            self.dispatcher.request(request, self.shop.now)


def soak(seeds: range) -> tuple[Counter[str], dict[int, str]]:
    """Run each seed. Return the counts of all runs, and the first error of each that had one."""
    counts, wrong = Counter[str](), {}
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            run = SoakRun(seed, Path(folder))
            try:
                errors = list(run.errors_in(run.run()))
            except Exception as error:
                errors = [f"{type(error).__name__}: {error}"]
            run.close()
        if errors:
            wrong[seed] = errors[0]
            print(f"seed {seed}: {errors[0]}", flush=True)
        counts += run.counts
        counts += Counter(shops=1, jobs=len(run.problem.jobs), faults=len(run.scenario.faults))
    del counts["heartbeats"]
    return counts, wrong


def main() -> int:
    """Run the soak, print its counts, and return the exit code."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--shops", type=int, default=10_000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    counts, wrong = soak(range(arguments.first_seed, arguments.first_seed + arguments.shops))
    print(", ".join(f"{count:,} {name}" for name, count in sorted(counts.items())))
    print(f"{len(wrong)} shops went wrong")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
