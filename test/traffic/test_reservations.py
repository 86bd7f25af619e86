"""The order of trips, with nothing but nodes and vehicles that hop between them."""

import random

import pytest

from agv_scheduler.model.roads import roads_of
from agv_scheduler.traffic.reservations import Traffic
from benchmarks.random_layouts import random_layout
from support.vda5050_fleet import shop_and_fleet

FAR = 1000


def traffic_with(**places):
    traffic = Traffic(roads_of(shop_and_fleet()[0].network))
    for vehicle, nodes in places.items():
        traffic.place(vehicle, nodes.split())
    return traffic, *map(traffic.trip_of, places)


def held(trip):
    return " ".join(trip.nodes[: trip.held])


def test_a_vehicle_waits_on_its_berth_for_one_that_comes_head_on():
    traffic, east, west = traffic_with(east="store", west="lathe")
    assert traffic.book(east, "mill", False)
    traffic.grant(east, FAR)
    assert traffic.book(west, "store", False)
    traffic.grant(west, FAR)
    assert (held(east), held(west)) == ("store a b c mill", "lathe")
    traffic.advance(east, 3)
    traffic.grant(west, FAR)
    assert held(west) == "lathe"
    traffic.advance(east, 1)
    traffic.grant(west, FAR)
    assert held(west) == "lathe c b a store"


def test_a_berth_cannot_be_booked_until_its_vehicle_is_booked_to_leave():
    traffic, one, other = traffic_with(one="store", other="lathe")
    assert not traffic.book(one, "lathe", False)
    assert traffic.book(other, "mill", False)
    assert traffic.book(one, "lathe", False)


@pytest.mark.parametrize(
    ("metres", "base"),
    [(0, "store a b"), (10, "store a b"), (11, "store a b c"), (21, "store a b c d")],
)
def test_a_base_reaches_as_far_as_asked_beyond_the_next_node(metres, base):
    traffic, trip = traffic_with(one="store")
    traffic.book(trip, "C", False)
    traffic.grant(trip, metres)
    assert held(trip) == base


def test_a_near_vehicle_goes_before_a_far_one_that_booked_first():
    traffic, far, near = traffic_with(far="store", near="lathe")
    traffic.book(far, "C", False)
    traffic.grant(far, 0)
    traffic.book(near, "mill", False)
    traffic.grant(near, 0)
    assert held(near) == "lathe c mill"


def test_a_trip_is_overtaken_only_so_often():
    traffic, far, near = traffic_with(far="store", near="lathe")
    traffic.book(far, "C", False)
    trips = 0
    while len(near.nodes) == 1:
        traffic.book(near, "mill" if near.end == "lathe" else "lathe", False)
        traffic.grant(near, FAR)
        traffic.advance(near, near.held - 1)
        trips += 1
        assert trips < 20
    assert traffic.first_in_way(near) is far


def test_others_go_round_a_vehicle_that_has_halted():
    traffic, first, second = traffic_with(first="P1", second="store")
    traffic.book(first, "mill", False)
    traffic.grant(first, 0)
    traffic.book(second, "C", False)
    traffic.advance(first, 1)
    traffic.halt(first)
    assert (first.nodes, second.nodes) == (["b", "c"], ["store"])
    assert not traffic.book(second, "lathe", False)
    assert traffic.book(second, "C", False)
    assert second.nodes == ["store", "a", "e", "f", "d", "C"]


def test_a_vehicle_found_on_its_own_way_keeps_its_turn_and_frees_the_rest():
    traffic, trip = traffic_with(one="store")
    traffic.book(trip, "C", False)
    traffic.grant(trip, FAR)
    traffic.place("one", ["a", "b"])
    assert (held(trip), trip.end) == ("a b", "C")


def test_a_vehicle_found_on_what_another_holds_is_told_of():
    traffic, _, intruder = traffic_with(one="a b", intruder="b")
    assert traffic.sharing_with(intruder) == ["one"]


@pytest.mark.parametrize("seed", range(30))
def test_whatever_is_booked_or_halted_no_node_is_held_twice_and_all_arrive(seed):
    rng = random.Random(seed)
    network = random_layout(rng)[0].network
    traffic, berths = Traffic(roads_of(network)), sorted(network.berths)
    for place in network.parking:
        traffic.place(place, [place])

    def hop(trip):
        traffic.grant(trip, rng.choice([0, 30]))
        assert traffic.sharing_with(trip) == []
        can_move = trip.held > 1
        traffic.advance(trip, int(can_move))
        return can_move

    for _ in range(1500):
        trip, chance = rng.choice(traffic.trips), rng.random()
        trip.halted = False
        if chance < 0.3:
            traffic.book(trip, rng.choice(berths), False)
        elif chance < 0.32:
            traffic.halt(trip)
        elif chance < 0.35:
            traffic.place(trip.vehicle, trip.nodes[:1])
        else:
            hop(trip)
    while unfinished := [trip for trip in traffic.trips if len(trip.nodes) > 1]:
        assert hop(unfinished[0])
