import pytest

from agv_scheduler.dispatch.protocol.events import MachineStatus, StationReport
from agv_scheduler.model import check_plan
from support.shop_driver import DrivenShop, run
from support.small_shops import job, small_problem

IDLE, WORKING, FINISHED = MachineStatus.IDLE, MachineStatus.WORKING, MachineStatus.FINISHED
J1, J2 = (job(name, {"lathe": 100}) for name in ("J1", "J2"))


def lathe(shop):
    report = shop.state("lathe")
    return report.input, report.machine, report.machine_status, report.output


def timeline(shop):
    return [(it.job, it.start, it.end, it.cleared) for it in shop.trace().operations]


def delivered(*jobs, **options):
    """A shop with the jobs dropped at the lathe, at 12 s, 34 s and so on."""
    shop = DrivenShop(small_problem(*jobs, **options))
    for each in jobs:
        shop.carry(each["id"], "store", "lathe")
    return shop


def test_a_station_reports_each_change_and_nothing_else():
    shop = delivered(J1)
    shop.advance_to(200)
    shop.do("a", "pick", "J1", "lathe")
    reports = [it for it in shop.take_events() if isinstance(it, StationReport)]
    assert [it for it in reports if it.station == "lathe"] == [
        StationReport("lathe"),
        StationReport("lathe", input=("J1",), stamp=12),
        StationReport("lathe", machine="J1", machine_status=WORKING, stamp=12),
        StationReport("lathe", output=("J1",), stamp=112),
        StationReport("lathe", stamp=201),
    ]


def test_a_full_output_blocks_the_machine_until_the_pick_has_ended():
    shop = delivered(J1, J2, lathe={"output_capacity": 1})
    shop.advance_to(300)
    shop.send("a", "pick", "J1", "lathe")
    shop.advance_to(300.5)
    assert lathe(shop) == ((), "J2", FINISHED, ("J1",))
    shop.advance_to(301)
    assert lathe(shop) == ((), None, IDLE, ("J2",))
    assert timeline(shop) == [("J1", 12, 112, 112), ("J2", 112, 212, 301)]


def test_with_no_output_the_part_holds_the_machine_until_its_pick_has_ended():
    shop = delivered(J1, J2, lathe={"output_capacity": 0})
    shop.advance_to(150)
    assert lathe(shop) == (("J2",), "J1", FINISHED, ())
    shop.do("a", "pick", "J1", "lathe")
    assert lathe(shop) == ((), "J2", WORKING, ())
    assert timeline(shop) == [("J1", 12, 112, 151)]


def test_with_no_input_a_part_waits_idle_on_the_machine():
    shop = delivered(J1, lathe={"input_capacity": 0, "queue": "any"})
    assert lathe(shop) == ((), "J1", IDLE, ())
    shop.order("lathe", run("J1"))
    assert lathe(shop) == ((), "J1", WORKING, ())


def test_a_job_without_a_sink_vanishes_even_where_there_is_no_output():
    shop = delivered(job("J1", {"lathe": 5}, sink=None), lathe={"output_capacity": 0})
    shop.advance_to(17)
    assert (lathe(shop), shop.finished, shop.trace().makespan) == (((), None, IDLE, ()), True, 17)


def test_a_fifo_station_keeps_a_part_for_an_operation_that_only_it_can_do():
    shop = delivered(job("J1", {"lathe": 50}, {"lathe": 5}), J2)
    shop.advance_to(500)
    assert timeline(shop) == [("J1", 12, 62, 62), ("J1", 62, 67, 67), ("J2", 67, 167, 167)]


@pytest.mark.parametrize("operations", [1, 2])
def test_a_fifo_station_waits_for_its_order_where_the_next_operation_has_a_choice(operations):
    shop = delivered(job("J1", {"lathe": 5}, {"lathe": 5, "mill": 5}), J2)
    assert lathe(shop) == (("J1", "J2"), None, IDLE, ())
    shop.order("lathe", run("J1", operations=operations))
    assert shop.state("lathe").last_run_id == "J1/0"
    shop.advance_to(34 + 5 * operations)
    assert lathe(shop) == ((), "J2", WORKING, ("J1",))
    assert len(timeline(shop)) == operations


def test_a_fifo_station_keeps_to_arrival_order_and_echoes_the_run():
    shop = DrivenShop(small_problem(J1, J2))
    shop.order("lathe", run("J2"), run("J1"))
    shop.carry("J1", "store", "lathe")
    assert (shop.state("lathe").machine, shop.state("lathe").last_run_id) == ("J1", "J1/0")


def test_an_any_station_starts_only_the_first_open_run_of_its_order():
    shop = DrivenShop(small_problem(J1, J2, lathe={"queue": "any"}))
    shop.order("lathe", run("J2"), run("J1"))
    shop.carry("J1", "store", "lathe")
    assert lathe(shop) == (("J1",), None, IDLE, ())
    shop.carry("J2", "store", "lathe")
    shop.order("lathe", run("J2"), run("J1"))
    shop.advance_to(300)
    assert timeline(shop) == [("J2", 34, 134, 134), ("J1", 134, 234, 234)]
    assert shop.do("a", "pick", "J1", "lathe").parts == ("J1",)


def test_a_new_order_replaces_the_one_before():
    shop = DrivenShop(small_problem(J1, J2, lathe={"queue": "any"}))
    shop.order("lathe", run("J1"))
    shop.order("lathe")
    shop.carry("J1", "store", "lathe")
    assert lathe(shop) == (("J1",), None, IDLE, ())


def test_an_any_station_can_put_a_part_back_into_its_input():
    jobs = job("J1", {"lathe": 5}, {"lathe": 7}, sink=None), job("J2", {"lathe": 3}, sink=None)
    shop = delivered(*jobs, lathe={"queue": "any"})
    shop.order(
        "lathe",
        run("J1", afterwards="input"),
        run("J2", afterwards="leave"),
        run("J1", first=1, afterwards="leave"),
    )
    shop.advance_to(40)
    assert lathe(shop) == (("J1",), "J2", WORKING, ())
    shop.advance_to(100)
    assert timeline(shop) == [("J1", 34, 39, 39), ("J2", 39, 42, 42), ("J1", 42, 49, 49)]
    assert check_plan(small_problem(*jobs, lathe={"queue": "any"}), shop.trace()) == []


@pytest.mark.parametrize(
    ("station", "ordered", "cause"),
    [
        ("store", run("J1"), "no such work station"),
        ("lathe", run("J9"), "unknown job"),
        ("mill", run("J1"), "cannot do operation 0"),
        ("lathe", run("J1", operations=3), "cannot do operation 2"),
        ("lathe", run("J1"), "the part must stay"),
        ("lathe", run("J1", operations=2, afterwards="leave"), "its job ends there"),
        ("lathe", run("J1", operations=2, afterwards="input"), "no further operation"),
        ("lathe", run("J1", afterwards="input"), "only an unlimited `any` input"),
    ],
)
def test_an_impossible_order_is_recorded_and_not_followed(station, ordered, cause):
    twice = job("J1", {"lathe": 5}, {"lathe": 5})
    shop = delivered(twice, lathe={"queue": "any", "input_capacity": 2})
    shop.order(station, ordered)
    (failure,) = shop.failures
    assert cause in failure
    assert lathe(shop) == (("J1",), None, IDLE, ())
