"""Decode, construct and repair the genomes of one problem."""

from dataclasses import dataclass, replace

import numpy as np

from agv_scheduler.search.cost import Cost, cost_of
from agv_scheduler.search.kernels.arrays import (
    AT_SOURCE,
    INDEX,
    LOG_ENTRY,
    NO_STATION,
    Floats,
    Genome,
    Indices,
)
from agv_scheduler.search.kernels.construct.builder import CANDIDATE, BuilderWorkspace, build_genome
from agv_scheduler.search.kernels.construct.priority_rule import RULE_WEIGHTS, STATION_DEMAND
from agv_scheduler.search.kernels.deadlock_avoidance import SAFE_STEP
from agv_scheduler.search.kernels.decoder import decode, write_step_starts
from agv_scheduler.search.kernels.records import Records, as_record, new_records
from agv_scheduler.search.params import SearchParams
from agv_scheduler.search.problem.data import ProblemData
from agv_scheduler.search.solution.on_hold import find_steps_on_hold
from agv_scheduler.search.solution.schedule import Schedule
from agv_scheduler.search.solution.steps import is_transfer

# More waiting genes than this count as a deadlock, since each step looks at them all.
MOST_WAITING = 256
# Pacing can keep an order and its times from ever agreeing.
_MOST_SORTINGS = 8


@dataclass(frozen=True)
class Solution:
    """A feasible genome, with its steps in the order of time, and what it costs."""

    genome: Genome
    cost: Cost
    # The objective's value, not rounded. Here a makespan counts from the moment of the shop state.
    value: float
    # These two are on the shop's clock.
    reported_value: float
    makespan: float

    @property
    def has_holding(self) -> bool:
        """Whether the cost has a penalty for a part that waits too long on a vehicle."""
        return self.cost.value > self.value + 1e-6


class Evaluator:
    """Turns genomes into solutions. It holds working arrays, so each thread needs its own."""

    def __init__(self, data: ProblemData, params: SearchParams) -> None:
        self.data, self.params = data, params
        self.tables, self.initial = data.tables, data.initial
        # The decoder's state after the genome that was decoded last.
        self.decoded = self.initial.clone()
        self.scratch = self.initial.clone()
        self.decodes = 0
        holding_weight = params.pacing.holding_weight * data.value_scale
        # The weights of `Cost.value`.
        self.weights = data.value_weights._replace(holding=holding_weight)
        # Sorting changes no time, except where a step takes the first place that is free.
        self._sorting_changes_times = bool(
            self.initial.totals["wip_limited"][0]
            or data.storage_depots
            or data.is_running_shop
            or self.initial.stations["books_docks"].any()
        )
        self._log = np.empty(len(data.open_steps), LOG_ENTRY)
        self._waiting = np.empty(MOST_WAITING, INDEX)

    def with_own_stages(self) -> "Evaluator":
        """An evaluator with a copy of the stages, in which a caller may postpone or hasten some."""
        tables = self.tables._replace(stages=self.tables.stages.copy())
        return Evaluator(replace(self.data, tables=tables), self.params)

    def decode(self, genome: Genome) -> bool:
        """Decode a genome, or its first steps, into `decoded`. False if it deadlocks."""
        self.decodes += 1
        return decode(self.tables, self.initial, self.decoded, genome, self._log, self._waiting)

    def step_starts(self, genome: Genome) -> Floats:
        """The start of each step of the genome that was decoded last."""
        starts = np.empty(len(genome.order))
        write_step_starts(self.tables, self.decoded, genome, starts)
        return starts

    def evaluate(self, genome: Genome) -> Solution | None:
        """Decode a genome and sort it by time, in place. None if it deadlocks."""
        for sortings_left in range(_MOST_SORTINGS, -1, -1):
            if not self.decode(genome):
                return None
            by_time = np.argsort(self.step_starts(genome), kind="stable")
            if sortings_left == 0 or (np.diff(by_time) > 0).all():
                break
            genome.order[:] = genome.order[by_time]
            if not self._sorting_changes_times:
                break
        totals, now = self.decoded.totals[0], self.data.now
        value = self.data.value_weights.weigh(totals)
        return Solution(
            genome=genome,
            cost=cost_of(totals, self.weights),
            value=value,
            reported_value=now + value if self.data.objective_function.is_makespan else value,
            makespan=now + float(totals["makespan"]),
        )

    def schedule(self, solution: Solution) -> Schedule:
        """Work out the times of a solution's tasks and operations."""
        genome = solution.genome
        self.decode(genome)
        is_on_hold = np.zeros(len(genome.order), np.bool_)
        if self.data.has_outages:
            is_on_hold = find_steps_on_hold(self.tables, genome, self.step_starts(genome))
        return Schedule(
            data=self.data,
            genome=genome,
            times=self.decoded.times.copy(),
            is_on_hold=is_on_hold,
            makespan=solution.makespan,
            value=solution.reported_value,
        )

    def construct(self, assignments: Records, queue: Indices, weights: Records) -> Solution | None:
        """Build a solution with these stations by the dispatching rule with these RULE_WEIGHTS.

        Jobs enter roughly in the order of `queue`. None if the shop state has no safe sequence.
        """
        return self._build(assignments, queue, weights, ranks=np.empty(0))

    def repair(self, genome: Genome) -> Solution | None:
        """Evaluate a copy of the genome, or if it deadlocks, the nearest order that is safe."""
        if (solution := self.evaluate(genome.clone())) is not None:
            return solution
        # The k-th gene of a job stands for its k-th step.
        jobs = self.tables.steps["job"]
        ranks = np.zeros(len(jobs) + 1)
        ranks[self.data.open_steps] = np.argsort(jobs[genome.order], kind="stable")
        queue = np.argsort(ranks[self.initial.parts["next_step"]], kind="stable").astype(INDEX)
        return self._build(genome.assignments, queue, np.zeros(1, RULE_WEIGHTS), ranks)

    def transfer_count(self, genome: Genome) -> int:
        """Count the genome's picks and drops that really happen."""
        return int(is_transfer(self.tables.steps[genome.order], genome.assignments).sum())

    def machine_work(self, assignments: Records) -> Floats:
        """Add up the seconds of the operations that are assigned to each station."""
        used = assignments[assignments["station"] != NO_STATION]
        work = np.bincount(used["station"], used["duration"], len(self.initial.stations))
        return work.astype(np.float64)

    def _build(
        self, assignments: Records, queue: Indices, weights: Records, ranks: Floats
    ) -> Solution | None:
        genome = Genome(self.data.open_steps.copy(), assignments.copy())
        work = self.machine_work(assignments)
        importance = (work / max(work.max(), 1e-9)) ** 2
        workspace = BuilderWorkspace(
            params=as_record(self.params.construction),
            jobs=self._entry_order(queue),
            weights=weights,
            demands=new_records(
                STATION_DEMAND, len(work), importance=importance, inbound_work=0.0, inbound_parts=0
            ),
            ranks=ranks,
            wanted_assignments=assignments,
            headings=np.full(len(self.initial.vehicles), NO_STATION, INDEX),
            candidates=np.empty(len(queue), CANDIDATE),
            safe_sequence=np.empty(len(genome.order), SAFE_STEP),
            trial_sequence=np.empty(len(genome.order), SAFE_STEP),
        )
        if build_genome(self.tables, self.initial, self.decoded, self.scratch, genome, workspace):
            return self.evaluate(genome)
        return None

    def _entry_order(self, queue: Indices) -> Indices:
        """The jobs inside, then the waiting ones, with those of each fifo depot in their turn."""
        parts = self.initial.parts
        is_waiting = parts["phase"][queue] == AT_SOURCE
        waiting = queue[is_waiting]
        depots = parts["holder"][waiting]
        for depot in np.unique(depots):
            if self.initial.stations["is_fifo"][depot]:
                jobs = waiting[depots == depot]
                waiting[depots == depot] = jobs[np.argsort(self.data.release_ranks[jobs])]
        return np.concatenate([queue[~is_waiting], waiting]).astype(INDEX)
