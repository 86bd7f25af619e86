"""The priority order of trips, with nothing but nodes and vehicles that hop between them."""

import random

import pytest

from agv_scheduler.model.routing import router_for
from agv_scheduler.traffic.reservations import ReservationTable
from benchmarks.random_layouts import random_layout
from support.vda5050_fleet import shop_and_fleet

FAR = 1000


def table_with(**places):
    table = ReservationTable(router_for(shop_and_fleet()[0].network))
    for vehicle, nodes in places.items():
        table.place(vehicle, nodes.split())
    return table, *map(table.trip_of, places)


def reserved(trip):
    return " ".join(trip.reserved)


def test_a_vehicle_waits_on_its_berth_for_one_that_comes_head_on():
    table, east, west = table_with(east="store", west="lathe")
    assert table.route_to(east, "mill", False)
    table.reserve_ahead(east, FAR)
    assert table.route_to(west, "store", False)
    table.reserve_ahead(west, FAR)
    assert (reserved(east), reserved(west)) == ("store a b c mill", "lathe")
    table.advance(east, 3)
    table.reserve_ahead(west, FAR)
    assert reserved(west) == "lathe"
    table.advance(east, 1)
    table.reserve_ahead(west, FAR)
    assert reserved(west) == "lathe c b a store"


def test_no_trip_is_routed_to_a_berth_until_its_vehicle_is_routed_away():
    table, one, other = table_with(one="store", other="lathe")
    assert not table.route_to(one, "lathe", False)
    assert table.route_to(other, "mill", False)
    assert table.route_to(one, "lathe", False)


@pytest.mark.parametrize(
    ("metres", "base"),
    [(0, "store a b"), (10, "store a b"), (11, "store a b c"), (21, "store a b c d")],
)
def test_a_base_reaches_as_far_as_asked_beyond_the_next_node(metres, base):
    table, trip = table_with(one="store")
    table.route_to(trip, "C", False)
    table.reserve_ahead(trip, metres)
    assert reserved(trip) == base


def test_a_near_vehicle_goes_before_a_far_one_that_was_routed_first():
    table, far, near = table_with(far="store", near="lathe")
    table.route_to(far, "C", False)
    table.reserve_ahead(far, 0)
    table.route_to(near, "mill", False)
    table.reserve_ahead(near, 0)
    assert reserved(near) == "lathe c mill"


def test_a_trip_is_overtaken_only_so_often():
    table, far, near = table_with(far="store", near="lathe")
    table.route_to(far, "C", False)
    trips = 0
    while near.is_finished:
        table.route_to(near, "mill" if near.destination == "lathe" else "lathe", False)
        table.reserve_ahead(near, FAR)
        table.advance(near, near.reserved_count - 1)
        trips += 1
        assert trips < 20
    assert table.blocker_of(near) is far


def test_others_go_round_a_vehicle_that_has_halted():
    table, first, second = table_with(first="P1", second="store")
    table.route_to(first, "mill", False)
    table.reserve_ahead(first, 0)
    table.route_to(second, "C", False)
    table.advance(first, 1)
    table.halt(first)
    assert (first.nodes, second.nodes) == (["b", "c"], ["store"])
    assert not table.route_to(second, "lathe", False)
    assert table.route_to(second, "C", False)
    assert second.nodes == ["store", "a", "e", "f", "d", "C"]


def test_a_vehicle_found_on_its_own_way_keeps_its_priority_and_frees_the_rest():
    table, trip = table_with(one="store")
    table.route_to(trip, "C", False)
    table.reserve_ahead(trip, FAR)
    table.place("one", ["a", "b"])
    assert (reserved(trip), trip.destination) == ("a b", "C")


def test_a_vehicle_found_on_anothers_reserved_nodes_is_a_conflict():
    table, _, intruder = table_with(one="a b", intruder="b")
    assert table.conflicts_of(intruder) == ["one"]


@pytest.mark.parametrize("seed", range(30))
def test_whatever_is_routed_or_halted_no_node_is_reserved_twice_and_all_arrive(seed):
    rng = random.Random(seed)
    network = random_layout(rng)[0].network
    table, berths = ReservationTable(router_for(network)), sorted(network.berths)
    for place in network.parking:
        table.place(place, [place])

    def hop(trip):
        table.reserve_ahead(trip, rng.choice([0, 30]))
        assert table.conflicts_of(trip) == []
        can_move = trip.reserved_count > 1
        if can_move:
            table.advance(trip, 1)
        return can_move

    for _ in range(1500):
        trip, chance = rng.choice(table.trips), rng.random()
        table.resume(trip)
        if chance < 0.3:
            table.route_to(trip, rng.choice(berths), False)
        elif chance < 0.32:
            table.halt(trip)
        elif chance < 0.35:
            table.place(trip.vehicle, trip.nodes[:1])
        else:
            hop(trip)
    while unfinished := [trip for trip in table.trips if not trip.is_finished]:
        assert hop(unfinished[0])
