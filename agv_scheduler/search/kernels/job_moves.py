"""Moves that change a job's route, or all its legs at once."""

from agv_scheduler.search.compilation import section
from agv_scheduler.search.kernels.edits import (
    Draft,
    chance,
    option_at,
    position_of,
    random_below,
    random_distance,
    reach_to,
    set_vehicle,
    touch,
)
from agv_scheduler.search.kernels.layout import ANY_VEHICLE, AT_SOURCE, NOBODY, PICK, Floor, Tables
from agv_scheduler.search.kernels.legs import (
    next_pick,
    place_leg,
    some_vehicle,
    stage_at,
    swap_stages,
)


@section
def change_station(tables: Tables, floor: Floor, draft: Draft) -> bool:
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
            place_leg(tables, draft, leg, max(target, begin))
        if chance(0.5):
            reach_to(draft, position)
            set_vehicle(draft, leg, some_vehicle(floor))
    return stage > first_stage


@section
def swap_jobs(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two jobs trade the places of all their later legs."""
    near = next_pick(tables, floor, draft, draft.scope[0].begin)
    if near == NOBODY:
        return False
    one = stage_at(tables, draft, near)
    origin = draft.assignments[one - 1].station
    far, passed = near, random_below(4)
    while passed >= 0:
        far = next_pick(tables, floor, draft, far + 1)
        if far == NOBODY:
            return False
        passed -= draft.assignments[stage_at(tables, draft, far) - 1].station == origin
    other = stage_at(tables, draft, far)
    ones, others = tables.jobs[tables.stages[one].job], tables.jobs[tables.stages[other].job]
    legs = min(ones.sink_stage - one, others.sink_stage - other)
    for leg in range(legs):
        swap_stages(tables, draft, one + leg, other + leg)
    swap_stages(tables, draft, ones.sink_stage, others.sink_stage)
    return bool(ones.first_stage != others.first_stage)


@section
def shift_job(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Take out a job's next few legs and put them back earlier or later."""
    scope = draft.scope[0]
    distance = random_distance(draft) * (1 if chance(0.5) else -1)
    position = next_pick(tables, floor, draft, scope.begin + max(-distance, 0))
    if position == NOBODY:
        return False
    first = stage_at(tables, draft, position)
    last = min(tables.jobs[tables.stages[first].job].sink_stage, first + 1 + random_below(5))
    choose_vehicles = chance(0.5)
    for count in range(last + 1 - first):
        stage = last - count if distance > 0 else first + count
        position = position_of(draft, tables.stages[stage].pick_step, scope.begin)
        if position != NOBODY:
            place_leg(tables, draft, stage, max(position + distance, scope.begin))
            if choose_vehicles:
                set_vehicle(draft, stage, ANY_VEHICLE)
    return True
