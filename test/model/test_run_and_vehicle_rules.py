import pytest

from agv_scheduler import Station
from agv_scheduler.model import station_rules, vehicle_rules
from support.small_shops import DRIVE, small_problem

ROUTE = [{"lathe": 5}, {"lathe": 7}, {"lathe": 9, "mill": 4}, {"lathe": 1}]


def test_a_run_takes_its_operations_durations_at_its_station():
    assert station_rules.run_end(Station(id="lathe"), ROUTE[:3], start=100) == 121
    assert station_rules.run_start(Station(id="lathe"), ROUTE[:3], end=121) == 100


def test_a_stations_own_operations_end_at_the_first_with_an_alternative():
    assert station_rules.count_only_at("lathe", ROUTE) == 2
    assert station_rules.count_only_at("mill", ROUTE) == 0


@pytest.mark.parametrize(
    ("fields", "by_order", "requeues"),
    [
        ({}, False, False),
        ({"queue": "any"}, True, True),
        ({"queue": "any", "input_capacity": 2}, True, False),
        ({"queue": "any", "input_capacity": 0}, False, False),
    ],
)
def test_how_each_kind_of_station_runs_its_parts(fields, by_order, requeues):
    station = Station(id="lathe", **fields)
    assert station_rules.runs_by_order(station) == by_order
    assert station_rules.requeues(station) == requeues


@pytest.mark.parametrize(("size", "load", "fits"), [(2, 0, True), (1, 1, True), (2, 1, False)])
def test_a_part_fits_if_the_sizes_add_up_to_the_capacity_at_most(size, load, fits):
    assert vehicle_rules.can_carry(small_problem(capacity=2).vehicles[0], size, load) == fits


def test_a_drive_takes_the_plants_time():
    plant = small_problem().plant
    drive = (plant, plant.vehicles[0], "store", "mill")
    assert vehicle_rules.arrival_time(*drive, departure=3) == 3 + DRIVE
    assert vehicle_rules.departure_time(*drive, arrival=3 + DRIVE) == 3
