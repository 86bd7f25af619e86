"""The routes of the open jobs as the kernels' tables."""

from typing import Any

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Job, Problem, ShopState
from agv_scheduler.search.kernels import layout
from agv_scheduler.search.kernels.layout import (
    DROP,
    NOBODY,
    NOWHERE,
    PICK,
    RUN,
    Floats,
    Records,
    Tables,
)
from agv_scheduler.search.routes import Route, requeues, runs_by_order

# The first kind of step towards its next stage that a part has yet to take.
_FIRST_KIND = {"source": PICK, "output": PICK, "vehicle": DROP, "input": RUN, "machine": RUN + 1}


def weight_of(job: Job) -> float:
    """The priority, within a range in which no cost overflows."""
    return job.priority and min(max(job.priority, 1e-12), 1e12)


def build_tables(
    problem: Problem, state: ShopState, routes: list[Route], objective: Objective
) -> Tables:
    place_of: dict[Any, int] = {station.id: index for index, station in enumerate(problem.stations)}
    stops: list[dict[Any, float]] = []
    for route in routes:
        stops += ({route.origin: 0.0}, *route.choices, {route.job.sink: 0.0})
    options = np.zeros(sum(map(len, stops)), layout.OPTION)
    options["station"] = [place_of.get(name, NOWHERE) for stop in stops for name in stop]
    options["duration"] = [duration for stop in stops for duration in stop.values()]

    jobs = _jobs(problem, state, routes, objective)
    stages = np.zeros(len(stops), layout.STAGE)
    stages["job"] = np.repeat(np.arange(len(jobs)), jobs["sink_stage"] - jobs["first_stage"] + 1)
    stages["option_count"] = list(map(len, stops))
    stages["first_option"] = np.cumsum(stages["option_count"]) - stages["option_count"]

    exists, may_be_needless = _possible_steps(problem, stages, options)
    exists[jobs["first_stage"]] = False
    first_kinds = np.array([_FIRST_KIND[route.seat] for route in routes]).reshape(-1, 1)
    exists[jobs["first_stage"] + 1] &= np.arange(3) >= first_kinds
    steps = np.zeros(np.count_nonzero(exists), layout.STEP)
    steps["stage"], steps["kind"] = np.nonzero(exists)
    steps["job"], steps["may_be_needless"] = stages["job"][steps["stage"]], may_be_needless[exists]
    numbers = np.where(exists, np.cumsum(exists).reshape(-1, 3) - 1, NOBODY)
    stages["pick_step"], stages["drop_step"], stages["run_step"] = numbers.T
    jobs["first_step"] = np.searchsorted(steps["job"], np.arange(len(jobs)))
    jobs["end_step"] = np.searchsorted(steps["job"], np.arange(len(jobs)), side="right")
    return Tables(steps, stages, options, jobs, _travel(problem, state, place_of))


def _possible_steps(problem: Problem, stages: Records, options: Records) -> tuple[Any, Any]:
    """For each stage and kind of step: whether some choice of stations needs it, and some not."""
    counts, nowhere = stages["option_count"], len(problem.stations)
    owners = np.repeat(np.arange(len(stages)), counts)
    places = np.minimum(options["station"], nowhere)

    def count_options(flags: Any) -> Any:
        return np.bincount(owners[flags], minlength=len(stages))

    keys = owners * (nowhere + 1) + places
    may_stay = count_options(np.isin(keys - (nowhere + 1), keys)) > 0
    stays = may_stay & (counts == 1) & (np.roll(counts, 1) == 1)
    ordered = count_options(np.array([*map(runs_by_order, problem.stations), False])[places])
    requeuing = count_options(np.array([*map(requeues, problem.stations), False])[places])
    travels = ~stays & (count_options(places == nowhere) == 0)
    runs = (ordered > 0) & ~(stays & (requeuing == 0))
    may_not_run = np.where(may_stay, requeuing, ordered) < counts
    return np.stack([travels, travels, runs], 1), np.stack([may_stay, may_stay, may_not_run], 1)


def _jobs(problem: Problem, state: ShopState, routes: list[Route], objective: Objective) -> Records:
    def due_and_weight(job: Job) -> tuple[float, float]:
        """Both sums are a lateness: flow time counts a job as due at its release."""
        if objective == "flow_time":
            return job.release - state.now, 1 / len(routes)
        if objective == "tardiness" and job.due is not None:
            return job.due - state.now, weight_of(job)
        return 0.0, 0.0

    jobs = np.zeros(len(routes), layout.JOB)
    jobs["due"], jobs["weight"] = np.reshape([due_and_weight(r.job) for r in routes], (-1, 2)).T
    jobs["deadline"], jobs["size"] = layout.NEVER, [route.job.size for route in routes]
    lengths = np.array([len(route.choices) + 2 for route in routes], np.int64)
    jobs["sink_stage"] = np.cumsum(lengths) - 1
    jobs["first_stage"] = jobs["sink_stage"] + 1 - lengths

    jobs["follows"] = NOBODY
    fifo_depots = {station.id for station in problem.stations if station.depot and station.is_fifo}
    last_at: dict[str, int] = {}
    for job, route in sorted(enumerate(routes), key=lambda pair: pair[1].job.release):
        if route.seat == "source" and route.holder in fifo_depots:
            jobs["follows"][job], last_at[route.holder] = last_at.get(route.holder, NOBODY), job
    return jobs


def _travel(problem: Problem, state: ShopState, place_of: dict[str, int]) -> Floats:
    between = np.array([[problem.drive_time(a, b) for b in place_of] for a in place_of], np.float64)
    first_drives = []
    for vehicle in problem.vehicles:
        seen = state.vehicles.get(vehicle.id)
        row = between[place_of[seen.station if seen else vehicle.start]]
        if seen and seen.last_transfer_station is not None:
            head_start = max(seen.free_at, state.now) - seen.last_transfer_end
            row = np.maximum(row, between[place_of[seen.last_transfer_station]] - head_start)
        first_drives.append(row)
    return np.vstack([between, *first_drives])
