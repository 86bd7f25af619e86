"""Storage in the plant, in the checker and in a shop's state."""

import pytest
from pydantic import ValidationError

from agv_scheduler.model import Part, Plan, ShopState, Task, check_plan
from agv_scheduler.model.state_rules import validate_state
from support.small_shops import job, small_problem

J, K = (job(name, {"lathe": 20}) for name in "JK")
ONE_PLACE = {"storage": 1}


def task(vehicle, action, name, station, start):
    return Task(
        vehicle=vehicle, action=action, job=name, station=station, start=start, end=start + 1
    )


def way(name, vehicle, stations, start=0):
    """A job's transfers through the stations, one every 50 s."""
    places = [it for it in stations for _ in range(2)][1:-1]
    return [
        task(vehicle, ("pick", "drop")[number % 2], name, station, start + 50 * number)
        for number, station in enumerate(places)
    ]


def violations(problem, tasks):
    """Check the tasks, with each part's operation right after its drop at the lathe."""
    operations = [
        {"job": it.job, "index": 0, "station": "lathe", "start": it.end}
        | dict.fromkeys(("end", "cleared"), it.end + 20)
        for it in tasks
        if (it.action, it.station) == ("drop", "lathe")
    ]
    plan = Plan(makespan=max(it.end for it in tasks), tasks=tasks, operations=operations)
    return [str(it) for it in check_plan(problem, plan)]


def test_only_a_depot_has_storage():
    with pytest.raises(ValidationError, match=r"stations.2.storage\n  only a depot has storage"):
        small_problem(lathe=ONE_PLACE)


@pytest.mark.parametrize(
    "stations",
    [
        ["store", "yard", "lathe", "store"],
        ["store", "lathe", "yard", "store"],
        ["store", "store", "yard", "yard", "store", "lathe", "yard", "store"],
    ],
)
def test_a_part_may_stop_in_any_storage_on_its_way(stations):
    tasks = way("J", "a", stations)
    assert violations(small_problem(J, store=ONE_PLACE, yard=ONE_PLACE), tasks) == []
    [without_storage] = violations(small_problem(J), tasks)
    assert without_storage.startswith("route: 'J' needs a drop at")
    assert without_storage.endswith("has no storage")


@pytest.mark.parametrize(
    ("stations", "cause"),
    [
        (["store", "lathe", "store", "store"], "needs nothing more, but has a pick at 'store'"),
        (["store", "lathe", "yard"], "needs a pick at 'yard' next, but has no task"),
    ],
)
def test_a_job_ends_at_its_sink_and_not_in_storage(stations, cause):
    problem = small_problem(J, store=ONE_PLACE, yard=ONE_PLACE)
    [violation] = violations(problem, way("J", "a", stations))
    assert cause in violation


def test_another_vehicle_may_pick_a_stored_part_once_its_drop_has_ended():
    problem, there = small_problem(J, yard=ONE_PLACE), way("J", "a", ["store", "yard"])
    onward = ["yard", "lathe", "store"]
    assert violations(problem, there + way("J", "b", onward, 51)) == []
    assert violations(problem, there + way("J", "b", onward, 50.5)) == [
        "precedence: the pick of 'J' at 'yard' starts at 50.5 s, but its drop ends at 51 s"
    ]


def test_a_place_is_held_from_the_start_of_the_drop_to_the_end_of_the_pick():
    problem, stations = small_problem(J, K, yard=ONE_PLACE), ["store", "yard", "lathe", "store"]
    first = way("J", "a", stations)
    assert violations(problem, first + way("K", "b", stations, 51)) == []
    assert violations(problem, first + way("K", "b", stations, 50.5))[-1] == (
        "storage-capacity: the storage of 'yard' has room for 1, but 'K' joins 'J' at 100.5 s"
    )


def test_a_stored_part_skips_a_fifo_depots_queue_and_counts_under_max_wip():
    tasks = way("J", "a", ["store", "store"]) + way("K", "b", ["store", "lathe", "store"], 60)
    tasks += way("J", "a", ["store", "lathe", "store"], 300)
    store = {"storage": 1, "queue": "fifo"}
    assert violations(small_problem(J, K, store=store), tasks) == []
    assert violations(small_problem(J, K, store=store, max_wip=1), tasks) == [
        "max-wip: the shop has room for 1, but 'K' joins 'J' at 60 s"
    ]


def stored(name, operation=0, **fields):
    return {"output": [Part(job=name, operation=operation, **fields)]}


def ordered(vehicle, action, name, depot, operation=0):
    parts = [Part(job=name, operation=operation)] if action == "drop" else []
    transfer = task(vehicle, action, name, depot, 5)
    return {vehicle: {"station": depot, "parts": parts, "transfer": transfer}}


@pytest.mark.parametrize(
    ("stations", "vehicles", "cause"),
    [
        ({"store": stored("J"), "yard": stored("K", 1, picked_at="lathe")}, {}, None),
        ({"yard": stored("J")}, ordered("a", "pick", "J", "yard"), None),
        ({}, ordered("a", "drop", "J", "yard") | ordered("b", "drop", "K", "store"), None),
        ({}, ordered("a", "drop", "J", "yard", 1), None),
        # A finished part needs no place at its sink.
        ({"store": stored("K")}, ordered("a", "drop", "J", "store", 1), None),
        ({}, ordered("a", "drop", "J", "store", 1) | ordered("b", "drop", "K", "store"), None),
        ({"yard": stored("K")}, ordered("a", "drop", "J", "yard"), "'yard' has no room"),
        ({}, ordered("a", "drop", "J", "yard") | ordered("b", "drop", "K", "yard"), "no room"),
        ({"yard": stored("J")}, ordered("a", "pick", "J", "store"), "not ready to be picked"),
        ({"yard": {"output": stored("J")["output"] + stored("K")["output"]}}, {}, "2 parts in 1"),
        ({"yard": {"input": stored("J")["output"]}}, {}, "its storage is its `output`"),
        ({"store": stored("J", 1)}, {}, "'J' has reached its sink"),
        ({"yard": stored("J", 2)}, {}, "no operation 2"),
        ({"yard": stored("J", 1, picked_at="lath")}, {}, "did you mean 'lathe'"),
    ],
)
def test_a_state_may_have_parts_in_storage_and_bound_for_it(stations, vehicles, cause):
    problem = small_problem(J, K, store=ONE_PLACE, yard=ONE_PLACE)
    state = ShopState(stations=stations, vehicles=vehicles)
    if cause is None:
        validate_state(problem, state)
        return
    with pytest.raises(ValidationError, match=cause):
        validate_state(problem, state)


def test_a_state_keeps_max_wip_and_stores_nothing_at_a_depot_without_storage():
    state = ShopState(stations={"yard": stored("J")}, vehicles=ordered("a", "pick", "K", "store"))
    with pytest.raises(ValidationError, match="2 jobs are inside, and max_wip is 1"):
        validate_state(small_problem(J, K, yard=ONE_PLACE, max_wip=1), state)
    with pytest.raises(ValidationError, match="a depot has no buffers"):
        validate_state(small_problem(J, K), state)
    with pytest.raises(ValidationError, match="'yard' has no storage"):
        validate_state(small_problem(J), ShopState(vehicles=ordered("a", "drop", "J", "yard")))
