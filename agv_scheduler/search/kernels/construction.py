"""Build a feasible genome step by step, never leaving the floors that have a way out."""

from typing import NamedTuple

import numpy as np

from agv_scheduler.search.compilation import inlined, kernel, section
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    AT_SOURCE,
    DONE,
    DROP,
    INDEX,
    NEVER,
    NOBODY,
    PICK,
    UNLIMITED,
    Floats,
    Floor,
    Genome,
    Indices,
    Records,
    Tables,
    record,
)
from agv_scheduler.search.kernels.rules import (
    arrival,
    can_run,
    copy_floor,
    part_ready_at,
    room_ready_at,
)
from agv_scheduler.search.kernels.urgency import drop_score, pick_score
from agv_scheduler.search.kernels.way_out import (
    NO_WAY_OUT,
    advance,
    copy_shop,
    find_way_out,
    has_steps,
    skip_needless,
)

CANDIDATE = record(score=np.float64, job=INDEX, vehicle=INDEX)
# Jobs at the front of the queue that may enter next.
ENTRY_CHOICES = 8
# Candidates tested for safety before the known way out is followed instead.
SAFETY_TESTS = 6


class Site(NamedTuple):
    """The working arrays of one construction."""

    # The jobs: first those inside the shop, then the waiting ones in the order they should enter.
    jobs: Indices
    style: Records
    outlooks: Records
    # To repair a genome: each step's rank and each stage's vehicle. Empty to follow the style.
    ranks: Floats
    wanted_vehicles: Indices
    headings: Indices
    candidates: Records
    way_out: Records
    trial_way_out: Records


@section
def _rate_pick(tables: Tables, floor: Floor, site: Site, job: int, target: int, slot: int) -> None:
    ready_at = part_ready_at(tables, floor, job)
    if ready_at == NEVER:
        return
    part, style, candidate = floor.parts[job], site.style[0], site.candidates[slot]
    best_cost, best_start = NEVER, NEVER
    for vehicle in range(len(floor.vehicles)):
        carrier = floor.vehicles[vehicle]
        if carrier.room < tables.jobs[job].size:
            continue
        start = max(ready_at, arrival(tables, floor, vehicle, part.holder))
        cost = start + style.per_drive_second * tables.travel[carrier.place, part.holder]
        if carrier.room < carrier.capacity and site.headings[vehicle] != NOBODY:
            cost += style.per_spread_second * tables.travel[site.headings[vehicle], target]
        if len(site.ranks) and site.wanted_vehicles[part.stage] == vehicle:
            cost = -NEVER
        if cost < best_cost:
            best_cost, best_start, candidate.vehicle = cost, start, vehicle
    if best_start < NEVER:
        score = pick_score(tables, floor, style, site.outlooks, job, target, best_start)
        candidate.score = score + max(best_cost - best_start, 0.0)


@section
def _rate_candidates(
    tables: Tables, floor: Floor, assignments: Records, site: Site, jobs: Indices, inside: int
) -> None:
    """Score the next step of each job; those from slot `inside` on have yet to enter."""
    style = site.style[0]
    for slot in range(len(jobs)):
        job, candidate = jobs[slot], site.candidates[slot]
        candidate.score, candidate.job, candidate.vehicle = NEVER, job, ANY_VEHICLE
        if not has_steps(tables, floor, job):
            continue
        part = floor.parts[job]
        step = tables.steps[part.next_step]
        target = assignments[step.stage].station
        if step.kind == PICK:
            _rate_pick(tables, floor, site, job, target, slot)
        elif step.kind == DROP:
            start = max(room_ready_at(floor, target), arrival(tables, floor, part.holder, target))
            drive = tables.travel[floor.vehicles[part.holder].place, target]
            candidate.score = drop_score(floor, style, site.outlooks, target, start)
            candidate.score += style.per_drive_second * drive
        elif can_run(floor, job):
            candidate.score = part.ready_at - style.wanted_backlog
        if len(site.ranks) and candidate.score < NEVER:
            candidate.score = site.ranks[part.next_step]
        elif slot >= inside:
            candidate.score += style.per_part_inside * max(inside - style.wanted_inside, 0.0)
            candidate.score += style.per_job_passed * (slot - inside)


@inlined
def _take_best(candidates: Records, count: int) -> int:
    """The slot of the best candidate, which is struck off; NOBODY if none is left."""
    best, best_score = NOBODY, NEVER
    for slot in range(count):
        if candidates[slot].score < best_score:
            best, best_score = slot, candidates[slot].score
    if best != NOBODY:
        candidates[best].score = NEVER
    return best


@inlined
def _move(jobs: Indices, origin: int, target: int) -> None:
    """Move a job towards the front of the list, keeping the order of the others."""
    job = jobs[origin]
    for slot in range(origin, target, -1):
        jobs[slot] = jobs[slot - 1]
    jobs[target] = job


@inlined
def _note_transfer(
    tables: Tables, assignments: Records, site: Site, step_index: int, vehicle: int
) -> None:
    step = tables.steps[step_index]
    assignment = assignments[step.stage]
    outlook = site.outlooks[assignment.station]
    if step.kind == PICK:
        site.headings[vehicle] = assignment.station
        outlook.inbound_work += assignment.duration
        outlook.inbound_parts += 1
    elif step.kind == DROP and outlook.inbound_parts:
        outlook.inbound_work = max(outlook.inbound_work - assignment.duration, 0.0)
        outlook.inbound_parts -= 1


@kernel
def construct(
    tables: Tables, start: Floor, floor: Floor, trial: Floor, genome: Genome, site: Site
) -> bool:
    """Fill in the genome's order and vehicles. False only if `start` shows no way out."""
    copy_floor(start, floor)
    assignments, jobs = genome.assignments, site.jobs
    written, finished, entered = 0, 0, 0
    for job in jobs:
        entered += floor.parts[job].phase != AT_SOURCE
        skip_needless(tables, floor, assignments, job)
        for step in range(start.parts[job].next_step, floor.parts[job].next_step):
            genome.order[written] = step
            written += 1
    can_deadlock = False
    for station in floor.stations:
        can_deadlock |= station.input.capacity != UNLIMITED
    way_out, trial_way_out, followed = site.way_out, site.trial_way_out, 0
    copy_shop(floor, trial, jobs[:entered])
    if find_way_out(tables, trial, assignments, jobs[:entered], way_out) == NO_WAY_OUT:
        return False

    while written < len(genome.order):
        inside = entered - finished
        active = jobs[finished : entered + ENTRY_CHOICES]
        _rate_candidates(tables, floor, assignments, site, active, inside)
        chosen, vehicle = INDEX(NOBODY), ANY_VEHICLE
        for _ in range(SAFETY_TESTS if inside else ENTRY_CHOICES):
            slot = _take_best(site.candidates, len(active))
            if slot == NOBODY:
                break
            job, vehicle = site.candidates[slot].job, site.candidates[slot].vehicle
            if not can_deadlock:
                chosen = job
                break
            copy_shop(floor, trial, active)
            before = tables.jobs[job].follows
            if before != NOBODY:
                trial.parts[before] = floor.parts[before]
            advance(tables, trial, assignments, job, vehicle)
            way = find_way_out(tables, trial, assignments, active, trial_way_out)
            if way != NO_WAY_OUT:
                way_out, trial_way_out, followed, chosen = trial_way_out, way_out, 0, job
                break
        if chosen == NOBODY:
            chosen, vehicle = way_out[followed].job, way_out[followed].vehicle
            followed += 1

        first_step = floor.parts[chosen].next_step
        advance(tables, floor, assignments, chosen, vehicle)
        _note_transfer(tables, assignments, site, first_step, vehicle)
        for step in range(first_step, floor.parts[chosen].next_step):
            genome.order[written] = step
            written += 1
        for slot in range(finished, finished + len(active)):
            job = jobs[slot]
            if slot >= entered and job == chosen:
                _move(jobs, slot, entered)
                entered += 1
            elif floor.parts[job].phase == DONE and not has_steps(tables, floor, job):
                _move(jobs, slot, finished)
                finished += 1
    return True
