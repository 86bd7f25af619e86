"""Decode, build and repair genomes for one encoding."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.search.encoding import Encoding
from agv_scheduler.search.holding import steps_on_hold
from agv_scheduler.search.impairment import impairment_of
from agv_scheduler.search.kernels.construction import CANDIDATE, Site, construct
from agv_scheduler.search.kernels.decoder import decode, time_steps
from agv_scheduler.search.kernels.layout import (
    AT_SOURCE,
    FOOTPRINT,
    INDEX,
    NOBODY,
    NOWHERE,
    RUN,
    Floats,
    Genome,
    Indices,
    Records,
    clone_floor,
)
from agv_scheduler.search.kernels.urgency import STATION_OUTLOOK, STYLE
from agv_scheduler.search.kernels.way_out import WAY_OUT_STEP
from agv_scheduler.search.schedule import Schedule

# More waiting genes than this count as a deadlock, since each step looks at them all.
MOST_WAITING = 256
# Ranks are rounded, so that noise in the last digits is no improvement.
RANK_DIGITS = 6


@dataclass(frozen=True)
class Wolf:
    """A feasible genome in the order of time."""

    genome: Genome
    makespan: float
    # As a value, the makespan counts from the moment of the shop state.
    value: float
    # Lower is better: the overrun of deadlines, the value, then what breaks ties.
    rank: tuple[float, ...]


class Workbench:
    """Holds working arrays, so each thread needs its own."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self.tables, self.start = encoding, encoding.tables, encoding.start
        self.floor, self.trial = clone_floor(self.start), clone_floor(self.start)
        self.decodes = 0
        self._trail = np.empty(len(encoding.open_steps), FOOTPRINT)
        self._waiting = np.empty(MOST_WAITING, INDEX)

    def wolf(self, genome: Genome) -> Wolf | None:
        """Decode a genome, which is changed in place; None if it deadlocks."""
        while True:
            if not self.decode(genome):
                return None
            by_time = np.argsort(self.step_starts(genome), kind="stable")
            genome.order[:] = genome.order[by_time]
            # Sorting changes no time, except that a job may enter sooner under a WIP limit.
            if not self.start.totals["wip_limited"][0] or (np.diff(by_time) > 0).all():
                break
        makespan, lateness, overrun, task_end_sum, *_ = self.floor.totals[0].item()
        value = makespan if self.encoding.objective == "makespan" else lateness
        rank = tuple(round(term, RANK_DIGITS) for term in (overrun, value, task_end_sum))
        return Wolf(genome, self.encoding.now + makespan, value, rank)

    def schedule(self, wolf: Wolf) -> Schedule:
        self.decode(wolf.genome)
        times = self.floor.times.copy()
        is_held = np.zeros(len(wolf.genome.order), np.bool_)
        if impairment_of(self.encoding.state).awaits_return:
            is_held = steps_on_hold(self.tables, wolf.genome, self.step_starts(wolf.genome))
        return Schedule(self.encoding, wolf.genome, times, is_held, wolf.makespan, self.value(wolf))

    def value(self, wolf: Wolf) -> float:
        """On the shop's clock, as users see it."""
        return wolf.makespan if self.encoding.objective == "makespan" else wolf.value

    @cached_property
    def time_unit(self) -> float:
        """The scale of this shop's times: a mean drive with its handling, if that takes time."""
        count, vehicles = len(self.start.stations), self.start.vehicles
        drive = self.tables.travel[:count].sum() / max(count * (count - 1), 1)
        handling = (vehicles["load_time"] + vehicles["unload_time"]).mean()
        durations = self.tables.options["duration"]
        return float(max(drive + handling, 0.1 * durations.sum() / max(len(durations), 1), 1e-6))

    @cached_property
    def has_finite_buffers(self) -> bool:
        stations = self.start.stations
        return any((stations[side]["capacity"] >= 0).any() for side in ("input", "output"))

    def step_starts(self, genome: Genome) -> Floats:
        """For the genome that was decoded last."""
        starts = np.empty(len(genome.order))
        time_steps(self.tables, self.floor, genome, starts)
        return starts

    def build(self, assignments: Records, queue: Indices, style: Records) -> Wolf | None:
        """Dispatch by `style`, letting jobs in roughly in the order of `queue`."""
        return self._construct(assignments, queue, style, np.empty(0))

    def repair(self, genome: Genome) -> Wolf | None:
        """The genome, or if it deadlocks, the nearest one that avoiding deadlock gives."""
        if (wolf := self.wolf(genome.clone())) is not None:
            return wolf
        # The k-th gene of a job stands for its k-th step.
        jobs = self.tables.steps["job"]
        ranks = np.zeros(len(jobs) + 1)
        ranks[self.encoding.open_steps] = np.argsort(jobs[genome.order], kind="stable")
        queue = np.argsort(ranks[self.start.parts["next_step"]], kind="stable").astype(INDEX)
        return self._construct(genome.assignments, queue, np.zeros(1, STYLE), ranks)

    def is_transfer(self, genome: Genome) -> NDArray[np.bool_]:
        """Which steps of the order are picks or drops that really happen."""
        steps, places = self.tables.steps[genome.order], genome.assignments["station"]
        moves = places[steps["stage"]] != places[steps["stage"] - 1]
        is_transfer: NDArray[np.bool_] = moves & (steps["kind"] != RUN)
        return is_transfer

    def machine_work(self, assignments: Records) -> Floats:
        used = assignments[assignments["station"] != NOWHERE]
        work = np.bincount(used["station"], used["duration"], len(self.start.stations))
        return work.astype(np.float64)

    def decode(self, genome: Genome) -> bool:
        self.decodes += 1
        return decode(self.tables, self.start, self.floor, genome, self._trail, self._waiting)

    def _construct(
        self, assignments: Records, queue: Indices, style: Records, ranks: Floats
    ) -> Wolf | None:
        genome = Genome(self.encoding.open_steps.copy(), assignments.copy())
        outlooks = np.zeros(len(self.start.stations), STATION_OUTLOOK)
        work = self.machine_work(assignments)
        outlooks["importance"] = (work / max(work.max(), 1e-9)) ** 2
        site = Site(
            jobs=self._entry_order(queue),
            style=style,
            outlooks=outlooks,
            ranks=ranks,
            wanted_vehicles=assignments["vehicle"].copy(),
            headings=np.full(len(self.start.vehicles), NOBODY, INDEX),
            candidates=np.empty(len(queue), CANDIDATE),
            way_out=np.empty(len(genome.order), WAY_OUT_STEP),
            trial_way_out=np.empty(len(genome.order), WAY_OUT_STEP),
        )
        if not construct(self.tables, self.start, self.floor, self.trial, genome, site):
            return None
        return self.wolf(genome)

    def _entry_order(self, queue: Indices) -> Indices:
        """The jobs inside, then the waiting ones, with those of each fifo depot in their turn."""
        parts = self.start.parts
        is_waiting = parts["phase"][queue] == AT_SOURCE
        waiting = queue[is_waiting]
        depots = parts["holder"][waiting]
        for depot in np.unique(depots):
            if self.start.stations["is_fifo"][depot]:
                waiting[depots == depot] = sorted(
                    waiting[depots == depot],
                    key=lambda job: (self.encoding.routes[job].job.release, job),
                )
        return np.concatenate([queue[~is_waiting], waiting]).astype(INDEX)
