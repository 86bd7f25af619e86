"""Construct a solution by a dispatching rule: choose the stations, queue the jobs, and dispatch."""

import numpy as np

from agv_scheduler.search.heuristics.weight_tuning import RuleWeights
from agv_scheduler.search.kernels.arrays import INDEX, OPTION, Floats, Indices
from agv_scheduler.search.kernels.construct.load_balancing import choose_stations, level_queue
from agv_scheduler.search.kernels.construct.priority_rule import RULE_WEIGHTS
from agv_scheduler.search.kernels.records import Records, as_record, new_records
from agv_scheduler.search.problem.data import ProblemData
from agv_scheduler.search.solution.evaluator import Evaluator, Solution

# The weights that are times, and so count in the shop's time unit.
_TIMES = (
    "wanted_backlog",
    "for_pick",
    "for_full_target",
    "for_relief",
    "per_part_inside",
    "per_job_passed",
    "per_stage_left",
    "leg_overhead",
)


def construct(
    evaluator: Evaluator, rule_weights: RuleWeights, rng: np.random.Generator
) -> Solution | None:
    """Construct a solution with these weights; None if the shop state has no safe sequence."""
    data, params, weights = evaluator.data, evaluator.params.construction, rule_weights.by_name()
    for name in _TIMES:
        weights[name] *= data.time_unit
    queue = rng.permutation(len(data.tables.jobs)).astype(INDEX)
    assignments, work = _balance_stations(evaluator, weights, rng)
    shares, surplus = work / max(len(queue), 1), np.zeros_like(work)
    level_queue(data.tables, assignments, queue, shares, surplus, params.levelling_look_ahead)
    queue = _blend_in_urgency(data, assignments, queue, max(weights["urgent_first"], 0.0))
    queue = queue[np.argsort(data.initial.parts["ready_at"][queue], kind="stable")]

    # In parts for each resource that the bottleneck lets work at a time.
    weights["wanted_inside"] *= work.sum() / max(work.max(), 1e-9) + len(data.initial.vehicles)
    columns = {name: weights[name] for name in RULE_WEIGHTS.names or ()}
    return evaluator.construct(assignments, queue, new_records(RULE_WEIGHTS, 1, **columns))


def _balance_stations(
    evaluator: Evaluator, weights: dict[str, float], rng: np.random.Generator
) -> tuple[Records, Floats]:
    """Choose each operation's station. Return the assignments and each machine's work."""
    data, params = evaluator.data, evaluator.params.construction
    assignments = data.assignments.copy()
    work = evaluator.machine_work(assignments)
    flexible = np.flatnonzero(data.tables.stages["option_count"] > 1).astype(INDEX)
    cap = params.balancing_capped_tries + params.balancing_capped_tries_per_stage * len(flexible)
    choose_stations(
        data.tables,
        assignments,
        flexible,
        work,
        np.empty(params.balancing_most_operations, OPTION),
        as_record(params),
        weights["leg_overhead"],
        weights["fleet_weight"] / len(data.initial.vehicles),
        min(params.balancing_tries_per_stage * len(flexible), cap),
        int(rng.integers(2**31)),
    )
    return assignments, work


def _blend_in_urgency(
    data: ProblemData, assignments: Records, queue: Indices, share: float
) -> Indices:
    """Blend the queue with the order in which the objective would have the jobs enter."""
    jobs = data.tables.jobs
    work = np.bincount(data.tables.stages["job"], assignments["duration"], len(jobs))
    keys = data.objective_function.entry_keys(jobs, work.astype(np.float64))
    turns = np.argsort(np.argsort(keys[queue], kind="stable"))
    blended: Indices = queue[np.argsort((1 - share) * np.arange(len(queue)) + share * turns)]
    return blended
