"""Run random shops with noise and passing faults, and check that each ends correctly.

A seed fixes the shop, its faults, the noise and the searches. A person in the loop puts held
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

from agv_scheduler import Problem, SimulationResult, check_plan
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
from agv_scheduler.simulation.faults.durations import noisy
from agv_scheduler.simulation.faulty_loop import FaultyLoop
from agv_scheduler.simulation.shop.depot import Depot
from agv_scheduler.simulation.shop.workpiece import Workpiece
from benchmarks.random_shops import MEDDLING, random_scenario, random_shop

NOISE = 0.3
RESTARTS_PER_BEAT = 0.05
# The person looks at the alarms every so many heartbeats.
BEATS_BETWEEN_ROUNDS = 8
# In some runs an operator takes things out and back in for so many heartbeats.
BUSY_BEATS = 30


class SoakRun(FaultyLoop):
    def __init__(self, seed: int, folder: Path) -> None:
        self.rng = rng = random.Random(seed)
        self.problem: Problem = random_shop(rng)
        self.scenario: Scenario = random_scenario(rng, self.problem)
        self.settings = DispatchSettings(
            time_limit=None,
            generation_limit=int(rng.random() < 0.1),
            threads=1,
            seed=seed,
            objective=rng.choice(OBJECTIVES),
            stall_timeout=rng.choice([10, 120]),
        )
        super().__init__(
            self.problem,
            self.scenario,
            self.settings,
            durations=noisy(NOISE, seed),
            search_delay=rng.choice([0, 3]),
        )
        self.counts = Counter[str]()
        self.endings = Counter[str]()
        self.journal = folder / f"{seed}.sqlite" if rng.random() < 0.25 else None
        self.has_busy_operator = rng.random() < 0.3
        if self.journal:
            self._start_scheduler()

    def beat(self) -> None:
        super().beat()
        self.counts["beats"] += 1
        if self.counts["beats"] % BEATS_BETWEEN_ROUNDS == 0:
            self._answer_alarms()
        if self.has_busy_operator and self.counts["beats"] <= BUSY_BEATS:
            self._switch_things(all_on=self.counts["beats"] == BUSY_BEATS)
        if self.journal and self.rng.random() < RESTARTS_PER_BEAT:
            # The sender of a job waits for its answer, so none is unanswered at a restart.
            self._pass_on_commands()
            self.close()
            self.counts["scheduler restarts"] += 1
            self._start_scheduler()

    def note(self, command: object) -> None:
        if isinstance(command, JobProgress) and command.phase in (
            JobPhase.DONE,
            JobPhase.CANCELLED,
        ):
            self.endings[command.job] += 1

    def close(self) -> None:
        self.dispatcher.close()

    def faults_of(self, result: SimulationResult) -> Iterator[str]:
        is_meddled_with = any(mishap.kind in MEDDLING for mishap in self.scenario.faults)
        if self.endings != Counter(self.problem.jobs_by_id.keys()):
            yield f"not every job was told to end exactly once: {self.endings}"
        for remedy in ("parts taken out of a deadlock", "unordered ends confirmed"):
            if self.counts[remedy] and not is_meddled_with:
                yield f"{remedy}, although nobody meddled"
        # The shop refuses to overfill. Only a person's change excuses a goal that it must refuse.
        excuses = ("still running", "not there", "not on board") if self._repeats_goals() else ()
        for failure in () if is_meddled_with else result.failures:
            if not any(excuse in failure for excuse in excuses):
                yield failure
        if self.scenario.keeps_the_rules and not self.counts["parts taken out of a deadlock"]:
            self.counts["traces checked"] += 1
            yield from map(str, check_plan(self.problem, result.trace, any_durations=True))

    def _repeats_goals(self) -> bool:
        """A restarted controller takes a late copy of an old goal for a new one."""
        restarts = any(mishap.kind == "controller_restart" for mishap in self.scenario.faults)
        return restarts and self.scenario.messages != Scenario().messages

    def _start_scheduler(self) -> None:
        prefix = f"{self.counts['scheduler restarts']}-"
        self.dispatcher = Dispatcher(
            self.problem.plant, self.settings, prefix, SqliteJournal(self.journal)
        )

    def _switch_things(self, all_on: bool) -> None:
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
        for change in changes if all_on else rng.sample(changes, rng.random() < 0.3):
            if isinstance(change, AvailabilityReport):
                self.dispatcher.receive(change, now)
            elif all_on or not self._withdraws_a_goal(change):
                self.dispatcher.request(change, now)

    def _withdraws_a_goal(self, request: Request) -> bool:
        """That is only for a vehicle that has been stopped, which this operator cannot do."""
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
                self._look_for(self.shop.floor.parts[alarm.subject])

    def _look_for(self, part: Workpiece) -> None:
        """A job that ends on the machine, and is run without an order, looks like a lost part."""
        depots = [
            name
            for name, it in self.shop.floor.stations.items()
            if isinstance(it, Depot) and part in it
        ]
        has_ended = part.finished_at is not None and not part.is_displaced
        if depots or has_ended:
            self.counts["unordered ends confirmed" if has_ended else "parts found in depots"] += 1
            request = PlacePart(part.id, [*depots, part.job.source][0], part.next_operation)
            self.dispatcher.request(request, self.shop.now)


def soak(seeds: range) -> tuple[Counter[str], dict[int, str]]:
    """What happened in all, and what went wrong for each seed."""
    counts, wrong = Counter[str](), {}
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            run = SoakRun(seed, Path(folder))
            try:
                faults = list(run.faults_of(run.run()))
            except Exception as error:
                faults = [f"{type(error).__name__}: {error}"]
            run.close()
        if faults:
            wrong[seed] = faults[0]
            print(f"seed {seed}: {faults[0]}", flush=True)
        counts += run.counts
        counts += Counter(shops=1, jobs=len(run.problem.jobs), faults=len(run.scenario.faults))
    del counts["beats"]
    return counts, wrong


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--shops", type=int, default=10_000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    counts, wrong = soak(range(arguments.first_seed, arguments.first_seed + arguments.shops))
    print(", ".join(f"{count:,} {name}" for name, count in sorted(counts.items())))
    print(f"{len(wrong)} shops went wrong")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
