"""The sizes that people ask for, and the plants that come of them."""

from pathlib import Path

import pytest

from agv_scheduler import Problem, read_problem
from agv_scheduler.sweep.sizes import ONE_MORE, Size, SweepError, parse_sizes
from agv_scheduler.sweep.variants import make_variants
from support.small_shops import job, small_problem

SHOP = small_problem(
    job("J1", {"lathe": 10}, size=2), lathe={"input_capacity": 1, "output_capacity": 2}
)


def labels(variants):
    return [tuple(it.labels.values()) for it in variants]


def test_sizes_are_numbers_ranges_increases_or_unlimited():
    assert parse_sizes("0, 2 - 3,+1,Unlimited", 0, 9, may_be_unlimited=True) == [
        Size(0),
        Size(2),
        Size(3),
        ONE_MORE,
        Size(None),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is not a whole number"),
        ("1,,2", "is not a whole number"),
        ("1.5", "is not a whole number"),
        ("unlimited", "is not a whole number"),
        ("+1-3", "is not a whole number"),
        ("3-1", "runs backwards"),
        ("0", "is not from 1 to 1,000"),
        ("1001", "is not from 1 to 1,000"),
        ("1-900", "500 variants at most"),
    ],
)
def test_a_wrong_size_is_refused_with_the_cause(text, cause):
    with pytest.raises(SweepError, match=cause):
        parse_sizes(text, 1, 1000)


def test_the_plant_as_it_is_always_takes_part_and_equal_sizes_count_once():
    variants = make_variants(SHOP, [Size(3), ONE_MORE, Size(1)], [Size(2)])
    assert [it.labels["vehicles"] for it in variants] == ["1", "2", "3"]
    assert [list(it.changes.values()) for it in variants] == [
        ["a fleet of 1 vehicle"],
        [],
        ["a third vehicle"],
    ]


def test_an_increase_adds_to_each_finite_buffer_and_leaves_unlimited_ones():
    _, larger = make_variants(SHOP, buffers=[ONE_MORE])
    sizes = [(it.input_capacity, it.output_capacity) for it in larger.stations]
    assert sizes == [(None, None), (None, None), (2, 3), (None, None)]


def test_buffers_can_be_varied_at_one_station_alone():
    variants = make_variants(SHOP, buffers=[Size(None), Size(0)], only_at=["lathe"])
    assert [it[2] for it in labels(variants)] == ["0", "1 to 2", "unlimited"]
    assert variants[0].stations[3] == SHOP.stations[3]
    assert variants[2].changes == {"buffers": "unlimited room in each buffer of 'lathe'"}
    assert variants[2].covers(variants[1]) and not variants[0].covers(variants[1])


@pytest.mark.parametrize(("name", "cause"), [("lath", "did you mean 'lathe'"), ("store", "depot")])
def test_a_station_without_buffers_is_refused(name, cause):
    with pytest.raises(SweepError, match=cause):
        make_variants(SHOP, buffers=[ONE_MORE], only_at=[name])


def test_new_vehicles_are_copies_of_the_last_with_ids_of_their_own():
    fleet = [{"id": "small"}, {"id": "added 1", "capacity": 2, "load_time": 7}]
    shop = Problem(**{**dict(SHOP), "vehicles": fleet})
    fewer, _, more = make_variants(shop, [Size(1), Size(3)])
    assert more.problem(shop).vehicles[2] == shop.vehicles[1].model_copy(update={"id": "added 2"})
    assert fewer.why_infeasible == "job 'J1' of size 2 fits no vehicle"


def test_a_plant_on_a_network_may_get_more_vehicles_than_it_has_parking_places():
    shop = read_problem(Path(__file__).parents[2] / "config" / "guide_path_shop.yaml")
    larger = make_variants(shop, [Size(20)])[-1].problem(shop)
    assert (len(larger.vehicles), larger.travel_time) == (20, shop.travel_time)


def test_too_many_combinations_or_vehicles_are_refused():
    many = [Size(number) for number in range(2, 32)]
    with pytest.raises(SweepError, match="900 variants"):
        make_variants(SHOP, many, many)
    with pytest.raises(SweepError, match="1,026 vehicles"):
        make_variants(SHOP, [Size(1024, is_increase=True)])


def test_every_variant_has_the_plants_storage():
    problem = small_problem(job("J1", {"lathe": 10}), yard={"storage": 3})
    variants = make_variants(problem, vehicles=[ONE_MORE], buffers=[Size(1)])
    assert [it.problem(problem).stations_by_id["yard"].storage for it in variants] == [3] * 4
