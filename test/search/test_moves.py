"""Each move of the local search, applied to a genome whose jobs go through one after another."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest

from agv_scheduler import Problem, ShopState, check_plan
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.heuristics.annealing import new_draft
from agv_scheduler.search.kernels.arrays import (
    ANY_VEHICLE,
    DROP,
    NO_INDEX,
    NO_STATION,
    PICK,
    Genome,
)
from agv_scheduler.search.kernels.jit import kernel
from agv_scheduler.search.kernels.local_search.draft import copy_edits
from agv_scheduler.search.kernels.local_search.moves import MOVE_NAMES, apply_move
from agv_scheduler.search.params import MoveParams, SearchParams
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.run import run_search
from support.small_shops import job, small_problem

SEEDS = range(100)
EITHER = {"lathe": 9, "mill": 12}
# Each job has three legs, and is carried by `a` and `b` in turn.
TWO_OPERATIONS = small_problem(*(job(name, {"lathe": 9}, {"mill": 7}) for name in "JKLM"))
WITH_STORAGE = small_problem(*TWO_OPERATIONS.jobs, store={"storage": 1}, yard={"storage": 1})
# By a step's kind, and whether it belongs to a storage stop.
ACTIONS = {(PICK, False): "pick", (DROP, True): "store", (PICK, True): "retrieve"}
# With these, a leg moves in one piece and keeps its vehicle.
PLAIN = {"gap_in_leg_chance": 0.0, "new_vehicle_chance": 0.0}


class Step(NamedTuple):
    job: str
    leg: int  # from 0
    action: str


class Edit(NamedTuple):
    """A genome, with its vehicles, stations and storage stops by (job, leg)."""

    steps: list[Step]
    vehicles: dict[tuple[str, int], str]
    stations: dict[tuple[str, int], str]
    stops: dict[tuple[str, int], str]


@kernel
def apply_seeded(tables, state, draft, move, seed):
    np.random.seed(seed)
    return apply_move(tables, state, draft, move)


@kernel
def undo(draft, original):
    copy_edits(draft, original, Genome(draft.order, draft.assignments))


def one_job_after_another(problem, has_stops=False):
    evaluator, _ = PlanningInput(problem, ShopState()).prepare()
    genome = Genome(evaluator.data.open_steps.copy(), evaluator.data.assignments.copy())
    genome.assignments["vehicle"] = evaluator.tables.stages["job"] % len(problem.vehicles)
    if has_stops:
        may_stop = evaluator.tables.stages["store_step"] != NO_INDEX
        genome.assignments["depot"][may_stop] = evaluator.data.storage_depots[0]
        genome.assignments["retriever"] = genome.assignments["vehicle"]
    return evaluator, genome


def drafts(name, evaluator, genome, begin=0, **params):
    """For each seed: whether the move did something, and the draft after it."""
    state = evaluator.initial
    if begin:
        evaluator.decode(Genome(genome.order[:begin].copy(), genome.assignments.copy()))
        state = evaluator.decoded.clone()
    move, move_params = MOVE_NAMES.index(name), MoveParams(**params)
    for seed in SEEDS:
        draft = new_draft(genome, move_params, len(state.vehicles), steps_per_transfer=1.0)
        draft.scope["begin"] = draft.scope["changed_end"] = begin
        yield apply_seeded(evaluator.tables, state, draft, move, seed), draft


def described(evaluator, order, assignments):
    problem, tables = evaluator.data.problem, evaluator.tables
    edit = Edit([], {}, {}, {})
    for step in tables.steps[order]:
        name = problem.jobs[step["job"]].id
        leg = int(step["stage"]) - int(tables.jobs["first_stage"][step["job"]]) - 1
        vehicle, station = assignments[["vehicle", "station"]][step["stage"]].item()
        edit.steps.append(Step(name, leg, ACTIONS.get(step[["kind", "at_storage"]].item(), "drop")))
        edit.vehicles[name, leg] = "any" if vehicle == ANY_VEHICLE else problem.vehicles[vehicle].id
        edit.stations[name, leg] = problem.stations[station].id
        if (depot := assignments["depot"][step["stage"]]) != NO_STATION:
            edit.stops[name, leg] = problem.stations[depot].id
    return edit


def edits(name, problem=TWO_OPERATIONS, begin=0, **params):
    """The genome before the move, and after it for each seed with which it changed something."""
    evaluator, genome = one_job_after_another(problem)
    before = described(evaluator, *genome)
    results = drafts(name, evaluator, genome, begin, **params)
    afters = [described(evaluator, it.order, it.assignments) for applied, it in results if applied]
    return before, [after for after in afters if after != before]


def changed(before, after):
    return {key: value for key, value in after.items() if before[key] != value}


def moved_jobs(before, after):
    """The jobs without which the two orders are the same."""

    def without(name, edit):
        return [step for step in edit.steps if step.job != name]

    return {name for name in "JKLM" if without(name, before) == without(name, after)}


def exchanged(before, after):
    """The pairs of legs whose steps have changed places."""
    pairs = zip(before.steps, after.steps, strict=True)
    return {tuple(sorted([old[:2], new[:2]])) for old, new in pairs if old != new}


def test_shift_step_lets_the_vehicles_next_job_go_first():
    before, afters = edits("shift_step", compete_for_dock_chance=0.0, take_competitor_chance=1.0)
    assert len(afters) == len(SEEDS)
    for after in afters:
        assert after.steps.index(Step("L", 0, "pick")) < after.steps.index(Step("J", 0, "pick"))
        assert after.vehicles == before.vehicles


def test_shift_step_lets_the_docks_next_job_go_first():
    _, afters = edits("shift_step", compete_for_dock_chance=1.0, take_competitor_chance=1.0)
    assert {after.steps[0] for after in afters} == {Step("K", 0, "pick")}


def test_shift_leg_moves_one_jobs_steps_and_keeps_their_order():
    before, afters = edits("shift_leg", **PLAIN)
    assert afters
    for after in afters:
        assert moved_jobs(before, after)
        assert sorted(after.steps, key=lambda step: step.job) == before.steps
        assert after.vehicles == before.vehicles


def test_shift_leg_may_give_the_leg_another_vehicle():
    before, afters = edits("shift_leg", new_vehicle_chance=1.0)
    changes = [changed(before.vehicles, after.vehicles) for after in afters]
    assert max(map(len, changes)) == 1
    assert {vehicle for change in changes for vehicle in change.values()} == {"a", "b", "any"}


def test_change_vehicle_gives_the_first_leg_to_the_other_vehicle():
    before, afters = edits("change_vehicle", single_leg_chance=1.0)
    assert len(afters) == len(SEEDS)
    for after in afters:
        assert (after.steps, changed(before.vehicles, after.vehicles)) == (
            before.steps,
            {("J", 0): "b"},
        )


def test_change_vehicle_may_exchange_the_next_few_legs():
    before, afters = edits("change_vehicle", single_leg_chance=0.0)
    changes = [list(changed(before.vehicles, after.vehicles)) for after in afters]
    assert all(legs == list(before.vehicles)[: len(legs)] for legs in changes)
    assert any(("K", 0) in legs for legs in changes)


def test_swap_legs_exchanges_the_first_leg_and_its_vehicle_with_another_jobs():
    before, afters = edits("swap_legs")
    assert afters
    for after in afters:
        [(first, other)] = exchanged(before, after)
        assert first == ("J", 0)
        assert other[0] != "J"
        assert after.vehicles[first] == before.vehicles[other]
        assert after.vehicles[other] == before.vehicles[first]


def test_shift_block_brings_a_few_steps_of_one_vehicle_to_the_front():
    before, afters = edits("shift_block", whole_fleet_chance=0.0, longest_block=4)
    assert afters
    for after in afters:
        ahead = after.steps[: after.steps.index(Step("J", 0, "pick"))]
        assert len({before.vehicles[step[:2]] for step in ahead}) == 1
        assert after.steps == ahead + [step for step in before.steps if step not in ahead]


def test_change_station_gives_an_operation_its_other_station_and_that_duration():
    problem = small_problem(job("J", EITHER), job("K", EITHER))
    before, afters = edits("change_station", problem)
    assert afters
    assert all(changed(before.stations, it.stations) == {("J", 0): "mill"} for it in afters)
    evaluator, genome = one_job_after_another(problem)
    results = drafts("change_station", evaluator, genome)
    assert {draft.assignments["duration"][1] for applied, draft in results if applied} == {12}


def test_change_station_may_take_the_next_operations_along():
    problem = small_problem(job("J", EITHER, EITHER, EITHER))
    before, afters = edits(
        "change_station", problem, next_operation_chance=0.0, further_operation_chance=1.0
    )
    moved = {tuple(changed(before.stations, after.stations)) for after in afters}
    assert moved == {(("J", 0), ("J", 1), ("J", 2))}


def test_change_station_has_nothing_to_do_without_alternatives():
    assert edits("change_station")[1] == []


def test_swap_tours_exchanges_all_legs_from_the_cursor_on():
    before, afters = edits("swap_tours", begin=6, shift_before_swap_chance=0.0)
    later = {leg: "a" if it == "b" else "b" for leg, it in before.vehicles.items() if leg[0] != "J"}
    assert len(afters) == len(SEEDS)
    assert all(changed(before.vehicles, after.vehicles) == later for after in afters)
    assert all(after.steps == before.steps for after in afters)


def test_swap_jobs_exchanges_all_legs_of_two_jobs_from_the_same_station():
    before, afters = edits("swap_jobs", swap_partners=2)
    assert {frozenset(exchanged(before, after)) for after in afters} == {
        frozenset((("J", leg), (other, leg)) for leg in range(3)) for other in "KL"
    }


def test_shift_job_moves_several_legs_of_one_job_earlier_or_later():
    before, afters = edits("shift_job", **PLAIN)
    assert all(moved_jobs(before, after) and after.vehicles == before.vehicles for after in afters)
    # Some seed has the first two legs of a job change places with another job's steps.
    assert any(after.steps[:4] == before.steps[6:10] for after in afters)


def test_reorder_machine_exchanges_two_parts_legs_to_the_station_and_from_it():
    before, afters = edits("reorder_machine")
    assert len(afters) == len(SEEDS)
    for after in afters:
        assert exchanged(before, after) == {(("J", 0), ("K", 0)), (("J", 1), ("K", 1))}


def test_change_storage_stop_gives_one_leg_a_stop_at_either_depot():
    before, afters = edits("change_storage_stop", WITH_STORAGE)
    assert {depot for after in afters for depot in after.stops.values()} == {"store", "yard"}
    for after in afters:
        [(name, leg)] = after.stops
        assert leg < 2, "a sink is never full"
        assert name in moved_jobs(before, after)
        assert sorted(after.steps, key=lambda step: step.job) == before.steps
        assert (after.vehicles, after.stations) == (before.vehicles, before.stations)


def test_change_storage_stop_may_leave_the_part_there_while_other_jobs_go_on():
    def others_go_between(edit):
        [(name, leg)] = edit.stops
        store = edit.steps.index(Step(name, leg, "store"))
        return edit.steps[store + 1].job != name

    _, afters = edits("change_storage_stop", WITH_STORAGE)
    assert {others_go_between(after) for after in afters} == {True, False}


def test_change_storage_stop_takes_a_stop_away():
    evaluator, genome = one_job_after_another(WITH_STORAGE, has_stops=True)
    before = described(evaluator, *genome)
    results = drafts("change_storage_stop", evaluator, genome)
    afters = [described(evaluator, it.order, it.assignments) for applied, it in results if applied]
    assert afters
    for after in afters:
        assert after.stops.items() < before.stops.items()
        assert len(after.stops) == len(before.stops) - 1


def test_change_storage_stop_has_nothing_to_do_without_storage():
    assert edits("change_storage_stop")[1] == []


@pytest.mark.parametrize("name", MOVE_NAMES)
def test_each_move_has_a_share_and_a_test_of_its_own(name):
    assert name in MoveParams().shares, f"give {name} a share in MoveParams.shares"
    has_test = any(it.startswith(f"test_{name}_") for it in globals())
    assert has_test, f"add a test_{name}_... to this file"


@pytest.mark.parametrize(("storage", "has_stops"), [(0, False), (1, False), (1, True)])
@pytest.mark.parametrize("begin", [0, 5, 17])
@pytest.mark.parametrize("name", MOVE_NAMES)
def test_a_move_keeps_every_step_and_marks_all_that_it_changes(name, begin, storage, has_stops):
    rack = {"queue": "any", "input_capacity": 1, "output_capacity": 1}
    jobs = [job(it, EITHER, EITHER) for it in "JKLM"]
    problem = small_problem(*jobs, lathe=rack, yard={"storage": storage})
    evaluator, genome = one_job_after_another(problem, has_stops)
    for number, (_, draft) in enumerate(drafts(name, evaluator, genome, begin)):
        assert Counter(draft.order.tolist()) == Counter(genome.order.tolist())
        assert (draft.order[:begin] == genome.order[:begin]).all()
        if number < 10:
            solution = evaluator.repair(Genome(draft.order, draft.assignments))
            assert check_plan(problem, evaluator.schedule(solution).to_plan(0)) == []
        undo(draft, genome)
        assert (draft.order == genome.order).all(), "call mark_position for each change"
        assert (draft.assignments == genome.assignments).all(), "call mark_stage for each change"


def move_counts(problem, **params):
    planning_input = PlanningInput(problem, ShopState(), params=SearchParams(**params))
    return run_search(planning_input, Budget(None, 6), seed=0, threads=1).move_counts


def test_the_search_counts_each_moves_tries_and_successes():
    jobs = [job(name, EITHER, EITHER) for name in "JKLMNO"]
    counts = move_counts(small_problem(*jobs, yard={"storage": 1}))
    assert tuple(counts) == MOVE_NAMES
    for name, count in counts.items():
        assert count.tried > count.accepted > count.improved >= 0, f"{name}: {count}"
    assert counts["shift_step"].improved > 0


def test_a_move_is_not_tried_where_it_has_no_use():
    problem = Problem(**TWO_OPERATIONS.model_dump() | {"vehicles": TWO_OPERATIONS.vehicles[:1]})
    counts = move_counts(problem)
    for name in ("change_station", "change_vehicle", "swap_tours", "change_storage_stop"):
        assert counts[name].tried == 0


def test_a_move_without_a_share_is_named():
    shares = dict.fromkeys(MOVE_NAMES[1:], 1.0)
    with pytest.raises(ValueError, match=f"shares differ in {MOVE_NAMES[0]}"):
        move_counts(TWO_OPERATIONS, moves=MoveParams(shares=shares))


def test_the_parameters_decide_which_moves_are_tried():
    shares = dict.fromkeys(MOVE_NAMES, 0.0) | {"swap_legs": 1.0}
    counts = move_counts(TWO_OPERATIONS, moves=MoveParams(shares=shares))
    assert [name for name, count in counts.items() if count.tried] == ["swap_legs"]
