"""A plan during an outage, split into the steps that go ahead and those on hold."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from agv_scheduler.search.kernels.arrays import (
    ANY_VEHICLE,
    DROP,
    NO_STATION,
    PICK,
    RUN,
    Flags,
    Genome,
    Indices,
)
from agv_scheduler.search.kernels.records import Records
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.solution.evaluator import Evaluator
from agv_scheduler.search.solution.schedule import Schedule
from agv_scheduler.search.solution.steps import is_transfer


@dataclass(frozen=True)
class Split:
    """A genome in two parts. Its methods propose another split, which differs by one leg."""

    evaluator: Evaluator
    ahead: Indices
    on_hold: Indices
    assignments: Records

    @classmethod
    def of(cls, evaluator: Evaluator, schedule: Schedule) -> "Split":
        """Split a schedule. A stop that is not made stays open for as long as its leg's drop."""
        steps, assignments = evaluator.tables.steps, schedule.genome.assignments
        ahead, on_hold = schedule.steps_ahead, schedule.steps_on_hold
        stages = steps["stage"][ahead]
        is_open = steps["at_storage"][ahead] & (assignments["depot"][stages] == NO_STATION)
        is_open &= np.isin(evaluator.tables.stages["drop_step"][stages], on_hold)
        return cls(
            evaluator, ahead[~is_open], np.concatenate([ahead[is_open], on_hold]), assignments
        )

    def jobs_on_hold(self) -> list[int]:
        """The jobs with a step on hold, in the order of these steps."""
        return list(dict.fromkeys(self.evaluator.tables.steps["job"][self.on_hold].tolist()))

    def decode_ahead(self) -> bool:
        """Decode the steps ahead, and say whether they can all be taken before the return."""
        genome = Genome(self.ahead, self.assignments)
        if not self.evaluator.decode(genome):
            return False
        starts = self.evaluator.step_starts(genome)[self._happens(self.ahead)]
        return not waits_for_return(starts).any()

    def completed(self) -> "Split | None":
        """Order the steps on hold so that they empty the shop; None if no such order is found."""
        evaluator = self.evaluator
        if not self.decode_ahead():
            return None
        rest = replace(
            evaluator.data, initial=evaluator.decoded.clone(), open_steps=np.sort(self.on_hold)
        )
        solution = Evaluator(rest, evaluator.params).repair(Genome(self.on_hold, self.assignments))
        if solution is None:
            return None
        return replace(self, on_hold=solution.genome.order, assignments=solution.genome.assignments)

    def with_next_leg(self, job: int) -> Iterator["Split"]:
        """Take the job ahead to its next stage: at the planned station first, then at others."""
        tables, leg = self.evaluator.tables, self._next_leg(job)
        if len(leg) == 0:
            return
        steps = tables.steps[leg]
        index = steps["stage"][0]
        stage = tables.stages[index]
        options = tables.options[stage["first_option"] :][: stage["option_count"]]
        is_planned = options["station"] == self.assignments["station"][index]
        alternatives = options[~is_planned] if steps["kind"][0] != RUN else options[:0]
        transport = leg[steps["kind"] != RUN]
        for option in (*options[is_planned], *alternatives):
            assignments = self._with_open_vehicles(steps)
            chosen = assignments[index]
            chosen["station"], chosen["duration"] = option["station"], option["duration"]
            if stage["store_step"] in leg:
                chosen["depot"] = NO_STATION
            yield self._taking_ahead(leg, assignments)
            if 0 < len(transport) < len(leg):
                yield self._taking_ahead(transport, assignments.copy())

    def with_part_stored(self, job: int) -> Iterator["Split"]:
        """Take the job's part ahead into storage, at the nearest depot first."""
        data, leg = self.evaluator.data, self._next_leg(job)
        steps = data.tables.steps[leg]
        is_store = steps["at_storage"] & (steps["kind"] == DROP)
        if not is_store.any():
            return
        stage, count = steps["stage"][0], int(is_store.argmax()) + 1
        origin, target = self.assignments["station"][stage - 1 : stage + 1].tolist()
        if origin == target:
            return
        for depot in sorted(data.storage_depots, key=lambda it: data.drive_time(it, target)):
            assignments = self._with_open_vehicles(steps)
            assignments["depot"][stage] = depot
            yield self._taking_ahead(leg[:count], assignments)

    def with_part_on_board(self, job: int, vehicles: Iterable[int]) -> Iterator["Split"]:
        """Take the job's next pick ahead without its drop, on each of these vehicles in turn."""
        pick = self._next_leg(job)[:1]
        steps = self.evaluator.tables.steps[pick]
        if not (is_transfer(steps, self.assignments) & (steps["kind"] == PICK)).any():
            return
        evaluator, stage = self.evaluator.with_own_stages(), steps["stage"][0]
        evaluator.tables.stages["waits_on_board"][stage] = True
        for vehicle in vehicles:
            assignments = self.assignments.copy()
            assignments["vehicle"][stage], assignments["depot"][stage] = vehicle, NO_STATION
            yield replace(self._taking_ahead(pick, assignments), evaluator=evaluator)

    def without_last_leg(self, job: int) -> "Split | None":
        """Put the job's last leg ahead on hold; None if it has none."""
        steps = self.evaluator.tables.steps[self.ahead]
        is_own = steps["job"] == job
        stages = steps["stage"][is_own & self._happens(self.ahead)]
        if len(stages) == 0:
            return None
        is_held = is_own & (steps["stage"] >= stages.max())
        on_hold = np.concatenate([self.ahead[is_held], self.on_hold])
        return replace(self, ahead=self.ahead[~is_held], on_hold=on_hold)

    def held_from(self) -> dict[int, int]:
        """For each job with steps on hold: the first stage that its part must be kept from.

        A run that is on hold behind its own drop waits for its machine, and needs no keeping.
        """
        steps = self.evaluator.tables.steps
        ahead, on_hold = steps[self.ahead], steps[np.sort(self.on_hold)]
        reached = ahead["stage"][(ahead["kind"] == DROP) & ~ahead["at_storage"]]
        jobs, firsts = np.unique(on_hold["job"], return_index=True)
        stages = on_hold["stage"][firsts]
        return dict(zip(jobs.tolist(), (stages + np.isin(stages, reached)).tolist(), strict=True))

    def _next_leg(self, job: int) -> Indices:
        """The job's steps on hold towards its next stage, in order."""
        steps = self.evaluator.tables.steps
        own = np.sort(self.on_hold[steps["job"][self.on_hold] == job])
        leg: Indices = own[steps["stage"][own] == steps["stage"][own[:1]]] if len(own) else own
        return leg

    def _with_open_vehicles(self, steps: Records) -> Records:
        """Copy the assignments, and leave the vehicles of these steps' picks to the decoder."""
        assignments, picks = self.assignments.copy(), steps[steps["kind"] == PICK]
        assignments["vehicle"][picks["stage"][~picks["at_storage"]]] = ANY_VEHICLE
        assignments["retriever"][picks["stage"][picks["at_storage"]]] = ANY_VEHICLE
        return assignments

    def _taking_ahead(self, steps: Indices, assignments: Records) -> "Split":
        on_hold = self.on_hold[~np.isin(self.on_hold, steps)]
        return Split(self.evaluator, np.concatenate([self.ahead, steps]), on_hold, assignments)

    def _happens(self, order: Indices) -> Flags:
        """Which of these steps are real transfers, or runs that a rack is told to start."""
        steps, racks = self.evaluator.tables.steps[order], self.evaluator.initial.stations
        flags = is_transfer(steps, self.assignments)
        is_run = steps["kind"] == RUN
        flags[is_run] = racks["runs_by_order"][self.assignments["station"][steps["stage"][is_run]]]
        return flags
