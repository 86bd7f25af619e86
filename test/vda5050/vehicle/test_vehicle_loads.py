"""No part is lost, mistaken for another or transferred twice, whatever happens on the way."""

import pytest

from agv_scheduler.dispatch import GoalStatus
from support.bridge_driver import Bench

REBOOTED = {"orderId": "", "orderUpdateId": 0, "nodeStates": [], "actionStates": []}


def transfers(bench):
    return [a["actionType"] for o in bench.orders for n in o["nodes"] for a in n["actions"]]


def test_a_part_that_is_on_board_is_not_picked_again_under_a_new_goal():
    bench = Bench(base_length=100)
    bench.carry_out("pick", "store", "J1")
    bench.obey("pick", "store", "J1", goal_id="of a new scheduler")
    assert transfers(bench) == ["pick"]
    assert (bench.report.goal_status, bench.report.parts) == (GoalStatus.FAILED, ("J1",))


@pytest.mark.parametrize("name", ["J1", "RFID 7"])
def test_a_pick_that_was_not_heard_is_not_repeated_though_the_vehicle_has_left_the_dock(name):
    bench = Bench(base_length=100)
    bench.obey("pick", "store", "J1")
    bench.echo(1, loads=[])
    bench.say(**REBOOTED, lastNodeId="P2", loads=[{"loadId": name}])
    bench.step(2)
    assert transfers(bench) == ["pick"]
    assert (bench.report.goal_status, bench.report.parts) == (GoalStatus.FAILED, (name,))


def test_a_part_that_vanishes_before_its_drop_is_not_reported_as_left_at_that_station():
    bench = Bench(base_length=100)
    bench.carry_out("pick", "store", "J1", loads=[{"loadId": "J1"}])
    bench.obey("move", "mill")
    bench.echo(-1)
    bench.say(lastNodeId="P2")
    bench.obey("drop", "mill", "J1")
    bench.echo(1)
    bench.say(**REBOOTED, loads=[])
    bench.say()
    bench.step(2)
    assert (bench.report.goal_status, bench.report.parts) == (GoalStatus.FAILED, ())
    assert bench.report.station != "mill"


def test_a_load_without_an_id_is_not_taken_for_a_part_that_was_taken_off_earlier():
    bench = Bench()
    bench.carry_out("pick", "store", "J1", loads=[{}])
    bench.say(loads=[])
    bench.carry_out("pick", "store", "J2", loads=[{}])
    bench.say()
    assert bench.report.parts == ("J2",)


@pytest.mark.parametrize("loads", [[{"loadId": "box"}] * 2, [{}] * 4])
def test_unknown_loads_that_look_alike_get_distinct_names(loads):
    bench = Bench()
    for _ in range(3):
        bench.say(loads=loads)
    assert len(set(bench.report.parts)) == len(bench.report.parts) == len(loads)


def test_a_transfer_that_a_vehicle_lost_while_it_was_out_waits_for_the_scheduler_to_repeat_it():
    bench = Bench(base_length=100)
    bench.obey("pick", "store", "J1")
    bench.echo(1, loads=[])
    bench.step(41)
    bench.say(**REBOOTED, lastNodeId="P1")
    bench.step(2)
    assert (transfers(bench), bench.report.goal_status) == (["pick"], GoalStatus.NONE)
    bench.obey("pick", "store", "J1")
    assert transfers(bench) == ["pick", "pick"]


def test_a_restarted_bridge_takes_up_only_a_goal_that_the_scheduler_repeats():
    bench = Bench()
    bench.obey("pick", "store", "J1")
    bench.start(bench.bridge.memory())
    bench.echo(1)
    assert (transfers(bench), bench.report.goal_status) == ([], GoalStatus.NONE)
    bench.carry_out("pick", "store", "J1")
    assert bench.report.parts == ("J1",)


def test_a_restarted_bridge_keeps_a_transfer_that_was_released():
    bench = Bench(base_length=100)
    bench.obey("pick", "store", "J1")
    bench.start(bench.bridge.memory())
    bench.echo(-1, "FINISHED")
    assert (bench.report.goal_status, bench.report.parts) == (GoalStatus.DONE, ("J1",))


def test_a_vehicle_that_lists_no_loads_can_be_declared_empty_once_it_has_no_transfer():
    bench = Bench(base_length=100)
    bench.carry_out("pick", "store", "J1")
    bench.obey("drop", "mill", "J1")
    assert "is still to drop 'J1'" in bench.bridge.clear_loads("v1")
    bench.say(operatingMode="MANUAL", nodeStates=[], actionStates=[])
    assert bench.report.parts == ("J1",)
    assert bench.bridge.clear_loads("v1") is None
    bench.say(operatingMode="AUTOMATIC")
    assert bench.report.parts == ()
