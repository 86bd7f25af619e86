"""A plant described by its lanes."""

import subprocess
import sys

import pytest
from pydantic import ValidationError

from agv_scheduler import Plant, Problem, check_plan, simulate, solve
from agv_scheduler.model.fields import describe_errors
from support.vda5050_fleet import LANES, POINTS, network, shop_data


def problem(**changes):
    return Problem(**shop_data(**changes))


def refusal(**changes):
    with pytest.raises(ValidationError) as error:
        problem(**changes)
    return describe_errors(error.value)


def with_lane(lane, **changes):
    """The network with one more lane."""
    data = network(**changes)
    return {**data, "lanes": [*data["lanes"], lane]}


def test_travel_times_are_those_of_the_quickest_routes():
    assert problem().travel_time == {
        "store": {"lathe": 14, "mill": 14},
        "lathe": {"store": 14, "mill": 4},
        "mill": {"store": 14, "lathe": 4},
    }


def test_a_one_way_lane_makes_the_way_back_longer():
    times = problem(network=network(LANES.replace("b-c", "b>c"))).travel_time
    assert (times["store"]["lathe"], times["lathe"]["store"]) == (14, 34)


def test_a_lane_has_its_own_length_and_speed():
    express = {"start": "a", "end": "c", "length": 24, "speed": 8}
    assert problem(network=with_lane(express)).drive_time("store", "lathe") == 2 + 3 + 2


def test_no_route_cuts_through_a_berth():
    short_cut = {"start": "store", "end": "P1", "speed": 100}
    onward = {"start": "P1", "end": "lathe", "speed": 100}
    data = with_lane(short_cut)
    assert problem(network={**data, "lanes": [*data["lanes"], onward]}).travel_time == (
        problem().travel_time
    )


def test_the_plan_takes_the_slower_of_the_loaded_and_the_empty_drive():
    lane = {"start": "b", "end": "c", "only": "empty"}
    data = with_lane(lane, lanes=LANES.replace("b-c", ""))
    assert problem(network=data).drive_time("store", "lathe") == 34


def test_a_measured_time_wins_over_the_networks():
    times = problem(travel_time={"store": {"lathe": 20}}).travel_time
    assert times["store"] == {"lathe": 20, "mill": 14}


def test_it_survives_a_round_trip_and_new_jobs():
    original = problem()
    assert Problem.model_validate_json(original.model_dump_json()) == original
    assert Problem(**original.model_dump()) == original
    assert Problem.of(original.plant, original.jobs) == original


def test_its_plans_keep_the_rules_of_its_matrix_and_are_checked_by_those():
    shop = problem()
    matrix = Problem(**shop.model_dump(exclude={"network"}))
    plan = solve(shop, generation_limit=1, threads=1).plan
    trace = simulate(shop, generation_limit=0, threads=1).trace
    assert check_plan(matrix, plan) == check_plan(matrix, trace) == []
    assert check_plan(shop, solve(matrix, generation_limit=1, threads=1).plan) == []


def test_a_plant_needs_a_matrix_or_a_network():
    with pytest.raises(ValidationError, match="'travel_time' is missing; give it, or a 'network'"):
        Plant(stations=[{"id": "store", "depot": True}], vehicles=[{"id": "a"}])


@pytest.mark.parametrize(
    ("lanes", "cause"),
    [
        (
            "c-mill",
            "network.docks.mill: the dock of 'mill' cannot be reached from the dock of 'store'",
        ),
        (
            "c-mill c>mill",
            "docks.mill: the dock of 'store' cannot be reached from the dock of 'mill'",
        ),
        (
            "a-store",
            "network.docks.store: the dock of 'store' cannot be reached from the dock of 'lathe'",
        ),
        ("b-P2", "network.parking.1: the parking place 'P2' cannot be reached"),
        ("d-C", "network.chargers.0: the charger 'C' cannot be reached"),
    ],
)
def test_what_cannot_be_reached_is_named_once(lanes, cause):
    removed, _, added = lanes.partition(" ")
    found = refusal(network=network(LANES.replace(removed, added)))
    assert cause in found
    assert found.count("cannot be reached") == 1


def test_a_dock_may_lie_on_the_only_way_to_another():
    data = network(LANES.replace("c-mill", "lathe-mill"), {**POINTS, "mill": (20, 8)})
    times = problem(network=data).travel_time
    assert times["store"]["mill"] == times["store"]["lathe"] + times["lathe"]["mill"]


def test_a_parking_place_on_the_only_way_to_a_dock_is_refused():
    data = network(LANES.replace("c-mill", "P2-mill"), {**POINTS, "mill": (10, 8)})
    cause = "except through the parking place 'P2', which must lie off the through lanes"
    assert cause in refusal(network=data)


def test_a_dock_must_be_reached_with_and_without_a_load():
    lane = {"start": "c", "end": "mill", "only": "loaded"}
    found = refusal(network=with_lane(lane, lanes=LANES.replace("c-mill", "")))
    assert "the dock of 'mill' cannot be reached from the dock of 'store' without a load" in found


def test_a_charger_may_be_closed_to_loads():
    lane = {"start": "d", "end": "C", "only": "empty"}
    assert problem(network=with_lane(lane, lanes=LANES.replace("d-C", ""))).network.chargers == (
        "C",
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"parking": ["P1", "P2"]},
            "each of the 3 vehicles needs a parking place, and there are 2",
        ),
        ({"parking": ["P1", "P2", "mill"]}, "the node 'mill' is already the dock of 'mill'"),
        ({"parking": ["P1", "P2", "p3"]}, "parking.2: unknown node 'p3'; did you mean 'P3'?"),
        ({"docks": {"store": "store", "lathe": "lathe"}}, "the station 'mill' has no dock"),
        ({"docks": {"store": "store", "lathe": "lathe", "mil": "mill"}}, "did you mean 'mill'?"),
        ({"lanes": LANES + " a-g"}, "lanes.13.end: unknown node 'g'"),
        ({"lanes": LANES + " a-a"}, "the lane leads from 'a' to itself"),
        ({"lanes": LANES + " P1-lathe store-c"}, "meets the one between"),
        ({"lanes": LANES + " a-c"}, "lanes.13: the lane between 'a' and 'c' runs through the node"),
        ({"clearance": -1}, "network.clearance"),
        ({"points": {**POINTS, "g": (10, 0)}}, "the nodes 'b' and 'g' are in one place"),
        ({"points": {**POINTS, "a": (0, float("nan"))}}, "nodes.0.y"),
        ({"speed": 0}, "network.speed"),
        ({"speed": True}, "not true or false"),
    ],
)
def test_a_bad_network_is_refused_with_the_place_and_the_cause(changes, cause):
    assert cause in refusal(network=network(**changes))


def test_lanes_on_different_maps_may_cross():
    data = network(LANES + " x-y", {**POINTS, "x": (5, 5), "y": (5, -5)})
    assert "meets the one between" in refusal(network=data)
    for node in data["nodes"][-2:]:
        node["map"] = "upstairs"
    assert problem(network=data).travel_time == problem().travel_time


def test_a_lone_vehicle_needs_no_parking_place():
    assert problem(vehicles=1, network=network(parking=[])).drive_time("lathe", "mill") == 4


def test_a_plant_with_a_matrix_does_not_load_networkx():
    code = (
        "import sys, agv_scheduler.model, agv_scheduler.files; sys.exit('networkx' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
