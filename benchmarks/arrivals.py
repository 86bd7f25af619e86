"""Streams of jobs for a running shop: when they arrive, when they are due, and their priorities."""

import random
from itertools import pairwise, product
from math import ceil
from statistics import mean

from agv_scheduler.model import Job, Plant, Problem
from benchmarks.peers.multi_load_rules import run_multi_load_rule
from benchmarks.problems import with_job_count

# In a batch this long, filling and emptying the shop hardly count.
_LONG_BATCH = 120
# A fifth of the jobs matter little and a fifth much, as is usual in studies of weighted tardiness.
_PRIORITIES = (1, 2, 2, 2, 4)


def as_batch(problem: Problem) -> Problem:
    """The jobs all released at once, with no due dates or priorities."""
    plain = {"release": 0.0, "due": None, "priority": 1.0}
    return Problem.of(problem.plant, (job.model_copy(update=plain) for job in problem.jobs))


def seconds_per_job(problem: Problem, best_known: float | None) -> float:
    """The time between two arrivals at load 1: the shop's best throughput without the scheduler.

    That is the better of the best known makespan's and the greedy rule's on a long batch.
    """
    count = len(problem.jobs)
    batch = as_batch(with_job_count(problem, count * ceil(_LONG_BATCH / count)))
    by_rule = run_multi_load_rule(batch, "greedy").makespan / len(batch.jobs)
    return min(by_rule, best_known / count) if best_known else by_rule


def with_arrivals(problem: Problem, count: int, mean_gap: float, rng: random.Random) -> Problem:
    """So many jobs, dealt from the shuffled jobs of the problem, that arrive at random.

    The arrivals are those of a Poisson process, given that `count` of them fall within
    `count * mean_gap`. So even a short stream has the load that it is meant to have.
    """
    deck, jobs = as_batch(problem).jobs, list[Job]()
    while len(jobs) < count:
        jobs += rng.sample(deck, len(deck))
    releases = sorted(round(rng.uniform(0, count * mean_gap), 3) for _ in range(count))
    return Problem.of(
        problem.plant,
        (
            jobs[number].model_copy(update={"id": f"J{number + 1}", "release": release})
            for number, release in enumerate(releases)
        ),
    )


def with_due_dates(problem: Problem, allowance: float, rng: random.Random) -> Problem:
    """Give each job a priority, and a due date by its total work content.

    A job is allowed from 1 to `2 * allowance - 1` times its work content, so `allowance` times it
    on average.
    """
    plant, jobs = problem.plant, []
    for job in problem.jobs:
        due = job.release + rng.uniform(1, 2 * allowance - 1) * work_content(plant, job)
        update = {"due": round(due, 3), "priority": float(rng.choice(_PRIORITIES))}
        jobs.append(job.model_copy(update=update))
    return Problem.of(plant, jobs)


def work_content(plant: Plant, job: Job) -> float:
    """The seconds of a job's operations and loaded trips, each a mean over its alternatives."""
    handling = mean(vehicle.load_time + vehicle.unload_time for vehicle in plant.vehicles)
    route = [[job.source], *map(list, job.operations), *([[job.sink]] if job.sink else [])]
    trips = (
        mean(0 if a == b else plant.drive_time(a, b) + handling for a, b in product(*leg))
        for leg in pairwise(route)
    )
    return sum(trips) + sum(mean(operation.values()) for operation in job.operations)
