"""What follows from a network's geometry: which places conflict, and what is refused."""

import json
import random
from itertools import combinations, product

import pytest
from pydantic import ValidationError

from agv_scheduler import Problem, read_problem
from agv_scheduler.files.errors import InputWarning
from agv_scheduler.model.fields import describe_errors
from agv_scheduler.model.footprints import footprints_for
from agv_scheduler.model.network import Network
from support.vda5050_fleet import LANES, POINTS, loop_network, network, shop_data


def refusal(layout, **changes):
    with pytest.raises(ValidationError) as error:
        Problem(**shop_data(network=layout, **changes))
    return describe_errors(error.value)


@pytest.mark.parametrize("seed", range(10))
def test_two_places_share_a_zone_just_if_vehicles_on_them_could_come_too_close(seed):
    rng = random.Random(seed)
    points = {f"n{n}": complex(rng.uniform(0, 12), rng.uniform(0, 12)) for n in range(10)}
    lanes = [tuple(rng.sample(sorted(points), 2)) for _ in range(7)]
    layout = Network(
        nodes=[{"id": name, "x": it.real, "y": it.imag} for name, it in points.items()],
        lanes=[{"start": start, "end": end} for start, end in lanes],
        docks={},
        clearance=1.5,
    )
    footprints = footprints_for(layout)
    places = [([point], footprints.of_node[name]) for name, point in points.items()]
    for a, b in lanes:
        along = [points[a] + (points[b] - points[a]) * step / 60 for step in range(61)]
        places.append((along, footprints.of_lane(a, b)))
    for (here, own), (there, theirs) in combinations(places, 2):
        nearest = min(abs(one - other) for one, other in product(here, there))
        # The samples are less than 0.3 m apart.
        assert nearest < 1.8 if own & theirs else nearest >= 1.5


def test_places_that_are_just_the_clearance_apart_do_not_conflict():
    footprints = footprints_for(Network(**network(clearance=4)))
    assert not footprints.of_node["P1"] & footprints.of_lane("a", "b")


def test_a_curve_conflicts_with_all_that_it_may_come_near():
    layout = network(clearance=1.5)
    layout["lanes"][0]["length"] = 12  # between a and b, so up to 3.3 m to either side
    footprints = footprints_for(Network(**layout))
    assert footprints.of_node["P1"] & footprints.of_lane("a", "b")
    assert not footprints.of_node["e"] & footprints.of_lane("a", "b")


def test_with_a_clearance_lanes_may_cross_and_nodes_may_be_in_one_place():
    points = {**POINTS, "x": (5, 5), "y": (5, -5), "z": (5, 5)}
    layout = network(f"{LANES} x-y x-z", points, clearance=1)
    footprints = footprints_for(Problem(**shop_data(network=layout)).network)
    assert footprints.of_lane("x", "y") & footprints.of_lane("b", "a")


@pytest.mark.parametrize("clearance", [0, 1.5])
def test_a_lane_that_skips_a_dock_on_a_loop_is_refused(clearance):
    layout = loop_network(clearance=clearance)
    layout["lanes"].append({"start": "store", "end": "a", "one_way": True})
    cause = "network.lanes.11: the lane between 'store' and 'a' runs through the node 'lathe'"
    assert refusal(layout).startswith(cause)


def test_a_parking_place_too_near_the_only_way_is_refused():
    layout = loop_network(clearance=1.5)
    layout["nodes"][-2]["y"] = 11
    found = refusal(layout)
    assert "network.parking.1: a vehicle on the parking place 'P2' is less than the clear" in found
    assert Problem(**shop_data(vehicles=1, network=layout))


def test_a_parking_place_may_close_a_lane_that_has_a_way_round():
    points = {**POINTS, "P3": (25, -9)}
    assert Problem(**shop_data(network=network(points=points, clearance=0.5)))
    points = {**POINTS, "g": (15, -10), "P3": (15, -9)}
    lanes = LANES.replace("e-f", "e-g g-f").replace("f-P3", "g-P3")
    assert Problem(**shop_data(network=network(lanes, points, clearance=1.5)))


@pytest.mark.parametrize(
    ("lathe", "cause"),
    [
        ([], "network.docks.lathe: "),
        (["lathe", "lathe2"], "network.docks.lathe: unknown node 'lathe2'"),
        ({"drop": "lathe"}, "network.docks.lathe.pick: "),
        ({"drop": "lathe", "pick": ["C", ["d"]]}, "network.docks.lathe.pick.1: "),
        ({"drop": "lathe", "pick": "mill"}, "the node 'mill' is already a dock of 'lathe'"),
    ],
)
def test_bad_docks_are_refused_with_one_cause(lathe, cause):
    found = refusal(network(docks={"store": "store", "lathe": lathe, "mill": "mill"}))
    assert cause in found
    assert found.count("network.docks") == 1


@pytest.mark.parametrize(("index", "cause"), [(0, "the network gives it 1"), (1, "only a depot")])
def test_a_count_of_docks_must_fit_the_station_and_the_network(index, cause):
    stations = shop_data()["stations"]
    stations[index]["docks"] = 2
    assert cause in refusal(network(), stations=stations)


def test_between_separate_docks_the_slowest_drive_counts():
    docks = {"store": "store", "lathe": {"drop": "lathe", "pick": "a"}, "mill": "mill"}
    problem = Problem(**shop_data(network=loop_network() | {"docks": docks}))
    assert problem.travel_time["store"]["lathe"] == problem.travel_time["lathe"]["mill"] == 10
    assert Problem.model_validate_json(problem.model_dump_json()) == problem


def test_a_lane_that_is_the_wrong_way_round_gets_one_error_that_names_its_node():
    layout = loop_network()
    layout["lanes"][1] = {"start": "a", "end": "lathe", "one_way": True}
    found = refusal(layout)
    assert (found.count("cannot be reached"), found.split(": ")[-1]) == (
        1,
        "no lane leads out of 'lathe'",
    )


def test_a_parking_place_on_the_loop_gets_one_error_at_its_own_entry():
    found = refusal(loop_network(parking=["P1", "a", "P3"]))
    assert found.startswith("network.parking.1: ") and found.count("network.") == 1


def test_a_length_below_the_straight_distance_gets_a_warning(tmp_path):
    data = shop_data()
    data["network"]["lanes"][0]["length"] = 1
    (path := tmp_path / "hall.json").write_text(json.dumps(data))
    with pytest.warns(InputWarning, match=r"lanes\[0\].length: 1 m is less than the 10 m between"):
        assert read_problem(path).drive_time("store", "lathe") == 9.5
