"""The moves of the local search. Each edits a draft near the start of its scope."""

import numpy as np

from agv_scheduler.search.compilation import inlined, subroutine
from agv_scheduler.search.kernels.edits import (
    Draft,
    chance,
    option_at,
    position_of,
    random_below,
    random_distance,
    reach_to,
    set_vehicle,
    shift,
    touch,
)
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    AT_SOURCE,
    NOBODY,
    PICK,
    RUN,
    Floor,
    Tables,
)
from agv_scheduler.search.kernels.rules import is_needless

(
    SHIFT_STEP,
    SHIFT_LEG,
    CHANGE_VEHICLE,
    SWAP_LEGS,
    SHIFT_TRIP,
    CHANGE_STATION,
    SWAP_FLEET,
    SWAP_JOBS,
    SHIFT_JOB,
    REORDER_MACHINE,
) = range(10)
MOVE_COUNT = 10


@inlined
def _is_real(tables: Tables, floor: Floor, draft: Draft, position: int) -> bool:
    step = tables.steps[draft.order[position]]
    return not is_needless(floor, draft.assignments, step.stage, step.kind)


@inlined
def _next_pick(tables: Tables, floor: Floor, draft: Draft, begin: int) -> int:
    for position in range(begin, len(draft.order)):
        if tables.steps[draft.order[position]].kind == PICK and _is_real(
            tables, floor, draft, position
        ):
            return position
    return NOBODY


@inlined
def _stage_at(tables: Tables, draft: Draft, position: int) -> int:
    return int(tables.steps[draft.order[position]].stage)


@inlined
def _further(draft: Draft, position: int) -> int:
    return int(min(position + random_distance(draft), len(draft.order) - 1))


@inlined
def _some_vehicle(floor: Floor) -> int:
    return ANY_VEHICLE if chance(0.5) else random_below(len(floor.vehicles))


@subroutine
def _place_leg(tables: Tables, draft: Draft, stage: int, target: int) -> None:
    """Put a leg's pick at `target`, its drop soon after, and often its run after that."""
    begin, end, steps = draft.scope[0].begin, len(draft.order), tables.stages[stage]
    for step in (steps.pick_step, steps.drop_step, steps.run_step):
        origin = position_of(draft, step, begin)
        if origin == NOBODY or (step == steps.run_step and chance(0.3)):
            return
        target = shift(tables, draft, origin, min(target, end - 1)) + 1
        if chance(0.3):
            target += random_distance(draft) // 2


@inlined
def _compete(tables: Tables, draft: Draft, one: int, other: int, for_station: bool) -> bool:
    """Whether the steps at two positions need the same machine, dock or vehicle."""
    first, second = tables.steps[draft.order[one]], tables.steps[draft.order[other]]
    assignments = draft.assignments
    if first.job == second.job or (first.kind == RUN) != (second.kind == RUN):
        return False
    if first.kind == RUN or for_station:
        here = assignments[first.stage - (first.kind == PICK)].station
        return bool(here == assignments[second.stage - (second.kind == PICK)].station)
    return bool(assignments[first.stage].vehicle == assignments[second.stage].vehicle)


@inlined
def _shift_step(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """A step and a later one that competes with it change their order."""
    near = draft.scope[0].begin
    if not _is_real(tables, floor, draft, near):
        return False
    for_station = chance(0.3)
    for far in range(near + 1, len(draft.order)):
        if _compete(tables, draft, near, far, for_station) and _is_real(tables, floor, draft, far):
            if chance(0.5):
                origin, target = (near, far) if chance(0.5) else (far, near)
                shift(tables, draft, origin, target)
                return True
    return False


@inlined
def _shift_leg(tables: Tables, floor: Floor, draft: Draft) -> bool:
    near = draft.scope[0].begin
    far = _further(draft, near)
    origin, target = (near, far) if chance(0.5) else (far, near)
    origin = _next_pick(tables, floor, draft, origin)
    if origin == NOBODY:
        return False
    stage = _stage_at(tables, draft, origin)
    _place_leg(tables, draft, stage, target)
    if chance(0.5):
        set_vehicle(draft, stage, _some_vehicle(floor))
    return True


@inlined
def _change_vehicle(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Give one leg to another vehicle, or let two vehicles trade their next few legs."""
    count = len(floor.vehicles)
    position = _next_pick(tables, floor, draft, draft.scope[0].begin)
    if position == NOBODY or count == 1:
        return False
    one = draft.assignments[_stage_at(tables, draft, position)].vehicle
    other = (one + 1 + random_below(count - 1)) % count
    _trade_legs(tables, draft, one, other, position, position if chance(0.5) else _further(draft, position))
    return bool(one != ANY_VEHICLE)


@inlined
def _trade_legs(tables: Tables, draft: Draft, one: int, other: int, first: int, last: int) -> None:
    reach_to(draft, last)
    for position in range(first, last + 1):
        step = tables.steps[draft.order[position]]
        vehicle = draft.assignments[step.stage].vehicle
        if step.kind == PICK and (vehicle == one or vehicle == other):
            set_vehicle(draft, step.stage, one if vehicle == other else other)


@inlined
def _swap_fleet(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two vehicles trade all their later legs."""
    count, scope = len(floor.vehicles), draft.scope[0]
    one = random_below(count)
    other = (one + 1 + random_below(count - 1)) % count
    first = scope.begin
    if chance(0.5):
        _shift_leg(tables, floor, draft)
        first = scope.changed_end
    _trade_legs(tables, draft, one, other, first, len(draft.order) - 1)
    return count > 1


@subroutine
def _swap_stages(tables: Tables, draft: Draft, one: int, other: int) -> None:
    """Two stages trade their steps' places and their vehicles."""
    begin, ones, others = draft.scope[0].begin, tables.stages[one], tables.stages[other]
    for one_step, other_step in (
        (ones.pick_step, others.pick_step),
        (ones.drop_step, others.drop_step),
        (ones.run_step, others.run_step),
    ):
        here, there = position_of(draft, one_step, begin), position_of(draft, other_step, begin)
        if here == NOBODY or there == NOBODY:
            continue
        draft.order[here], draft.order[there] = other_step, one_step
        reach_to(draft, max(here, there))
        if one_step == ones.pick_step:
            vehicle = draft.assignments[one].vehicle
            set_vehicle(draft, one, draft.assignments[other].vehicle)
            set_vehicle(draft, other, vehicle)


@inlined
def _swap_legs(tables: Tables, floor: Floor, draft: Draft) -> bool:
    near = _next_pick(tables, floor, draft, draft.scope[0].begin)
    if near == NOBODY:
        return False
    far = _next_pick(tables, floor, draft, near + random_distance(draft))
    if far == NOBODY:
        return False
    one, other = _stage_at(tables, draft, near), _stage_at(tables, draft, far)
    _swap_stages(tables, draft, one, other)
    return bool(tables.stages[one].job != tables.stages[other].job)


@inlined
def _reorder_machine(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two parts that follow each other to a station trade their legs to it and from it."""
    near = _next_pick(tables, floor, draft, draft.scope[0].begin)
    if near == NOBODY:
        return False
    one = _stage_at(tables, draft, near)
    far = _next_pick(tables, floor, draft, near + 1)
    while far != NOBODY:
        other = _stage_at(tables, draft, far)
        if draft.assignments[other].station == draft.assignments[one].station:
            one_job, other_job = tables.stages[one].job, tables.stages[other].job
            _swap_stages(tables, draft, one, other)
            if one < tables.jobs[one_job].sink_stage:
                _swap_stages(tables, draft, one + 1, other + 1)
            return bool(one_job != other_job)
        far = _next_pick(tables, floor, draft, far + 1)
    return False


@inlined
def _shift_trip(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two neighbouring blocks of steps change places, for the fleet or for one vehicle."""
    begin, order = draft.scope[0].begin, draft.order
    middle = _further(draft, begin)
    last = _further(draft, middle)
    vehicle = draft.assignments[_stage_at(tables, draft, middle)].vehicle
    everyone = chance(0.3)
    target = begin
    for position in range(middle, min(last + 1, middle + 8)):
        step = tables.steps[order[position]]
        if everyone or (step.kind != RUN and draft.assignments[step.stage].vehicle == vehicle):
            target = shift(tables, draft, position, target) + 1
    return bool(begin < middle and target > begin)


@inlined
def _change_station(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Give an operation, or a few in a row, to another of their stations."""
    begin = draft.scope[0].begin
    step = tables.steps[draft.order[begin]]
    part = floor.parts[step.job]
    stage = int(step.stage) + (step.kind != PICK or chance(0.3))
    sink_stage = tables.jobs[step.job].sink_stage
    if stage >= sink_stage or stage < part.stage or tables.stages[stage].option_count < 2:
        return False
    steps = tables.stages[stage]
    place = tables.options[steps.first_option + random_below(steps.option_count)].station
    before, now = draft.assignments[stage - 1].station, draft.assignments[stage].station
    # A machine that has finished the operation before has already kept the part or sent it on.
    decided = stage == part.stage and part.phase != AT_SOURCE
    if place == now or (decided and (place == before or now == before)):
        return False
    first_stage = stage
    while stage < sink_stage and (stage == first_stage or chance(0.6)):
        steps = tables.stages[stage]
        option = option_at(tables, stage, place)
        last = position_of(draft, steps.drop_step, begin)
        if option == NOBODY or last == NOBODY or not touch(draft, stage):
            break
        reach_to(draft, last)
        draft.assignments[stage].station = place
        draft.assignments[stage].duration = tables.options[option].duration
        stage += 1
    for leg in range(first_stage, stage + 1):
        touch(draft, leg)  # a leg that is new gets its vehicle from the decoder
        position = position_of(draft, tables.stages[leg].pick_step, begin)
        if position == NOBODY:
            continue
        if chance(0.6):
            target = position + random_distance(draft) * (1 if chance(0.5) else -1)
            _place_leg(tables, draft, leg, max(target, begin))
        if chance(0.5):
            reach_to(draft, position)
            set_vehicle(draft, leg, _some_vehicle(floor))
    return stage > first_stage


@inlined
def _swap_jobs(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two jobs trade the places of all their later legs."""
    near = _next_pick(tables, floor, draft, draft.scope[0].begin)
    if near == NOBODY:
        return False
    one = _stage_at(tables, draft, near)
    origin = draft.assignments[one - 1].station
    far, passed = near, random_below(4)
    while passed >= 0:
        far = _next_pick(tables, floor, draft, far + 1)
        if far == NOBODY:
            return False
        passed -= draft.assignments[_stage_at(tables, draft, far) - 1].station == origin
    other = _stage_at(tables, draft, far)
    ones, others = tables.jobs[tables.stages[one].job], tables.jobs[tables.stages[other].job]
    legs = min(ones.sink_stage - one, others.sink_stage - other)
    for leg in range(legs):
        _swap_stages(tables, draft, one + leg, other + leg)
    _swap_stages(tables, draft, np.int64(ones.sink_stage), np.int64(others.sink_stage))
    return bool(ones.first_stage != others.first_stage)


@inlined
def _shift_job(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Take out a job's next few legs and put them back earlier or later."""
    scope = draft.scope[0]
    distance = random_distance(draft) * (1 if chance(0.5) else -1)
    position = _next_pick(tables, floor, draft, scope.begin + max(-distance, 0))
    if position == NOBODY:
        return False
    first = _stage_at(tables, draft, position)
    last = min(tables.jobs[tables.stages[first].job].sink_stage, first + 1 + random_below(5))
    choose_vehicles = chance(0.5)
    for count in range(last + 1 - first):
        stage = last - count if distance > 0 else first + count
        position = position_of(draft, tables.stages[stage].pick_step, scope.begin)
        if position != NOBODY:
            _place_leg(tables, draft, stage, max(position + distance, scope.begin))
            if choose_vehicles:
                set_vehicle(draft, stage, ANY_VEHICLE)
    return True


@subroutine
def free_vehicles(tables: Tables, draft: Draft, end: int) -> None:
    """Leave the vehicles of all picks before `end` to the decoder."""
    for position in range(draft.scope[0].begin, min(end, len(draft.order))):
        step = tables.steps[draft.order[position]]
        if step.kind == PICK:
            set_vehicle(draft, step.stage, ANY_VEHICLE)


@subroutine
def make_move(tables: Tables, floor: Floor, draft: Draft, move: int) -> bool:
    """Edit the draft; `floor` is the shop at the start of its scope. False if the move is void."""
    if move == SHIFT_STEP:
        return _shift_step(tables, floor, draft)
    if move == SHIFT_LEG:
        return _shift_leg(tables, floor, draft)
    if move == CHANGE_VEHICLE:
        return _change_vehicle(tables, floor, draft)
    if move == SWAP_LEGS:
        return _swap_legs(tables, floor, draft)
    if move == SHIFT_TRIP:
        return _shift_trip(tables, floor, draft)
    if move == CHANGE_STATION:
        return _change_station(tables, floor, draft)
    if move == SWAP_FLEET:
        return _swap_fleet(tables, floor, draft)
    if move == SWAP_JOBS:
        return _swap_jobs(tables, floor, draft)
    if move == SHIFT_JOB:
        return _shift_job(tables, floor, draft)
    return _reorder_machine(tables, floor, draft)
