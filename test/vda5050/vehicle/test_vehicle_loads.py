"""No part is lost, mistaken for another or transferred twice, whatever happens on the way."""

import pytest

from agv_scheduler.dispatch import GoalStatus
from support.bridge_driver import BridgeDriver

REBOOTED = {"orderId": "", "orderUpdateId": 0, "nodeStates": [], "actionStates": []}


def transfers(driver):
    return [a["actionType"] for o in driver.orders for n in o["nodes"] for a in n["actions"]]


def test_a_part_that_is_on_board_is_not_picked_again_under_a_new_goal():
    driver = BridgeDriver(base_length=100)
    driver.carry_out("pick", "store", "J1")
    driver.send_goal("pick", "store", "J1", goal_id="of a new scheduler")
    assert transfers(driver) == ["pick"]
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.FAILED, ("J1",))


@pytest.mark.parametrize("name", ["J1", "RFID 7"])
def test_a_pick_that_was_not_heard_is_not_repeated_though_the_vehicle_has_left_the_dock(name):
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.echo(1, loads=[])
    driver.send_state(**REBOOTED, lastNodeId="P2", loads=[{"loadId": name}])
    driver.step(2)
    assert transfers(driver) == ["pick"]
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.FAILED, (name,))


def test_a_part_that_vanishes_before_its_drop_is_not_reported_as_left_at_that_station():
    driver = BridgeDriver(base_length=100)
    driver.carry_out("pick", "store", "J1", loads=[{"loadId": "J1"}])
    driver.send_goal("move", "mill")
    driver.echo(-1)
    driver.send_state(lastNodeId="P2")
    driver.send_goal("drop", "mill", "J1")
    driver.echo(1)
    driver.send_state(**REBOOTED, loads=[])
    driver.send_state()
    driver.step(2)
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.FAILED, ())
    assert driver.report.station != "mill"


def test_a_load_without_an_id_is_not_taken_for_a_part_that_was_taken_off_earlier():
    driver = BridgeDriver()
    driver.carry_out("pick", "store", "J1", loads=[{}])
    driver.send_state(loads=[])
    driver.carry_out("pick", "store", "J2", loads=[{}])
    driver.send_state()
    assert driver.report.parts == ("J2",)


@pytest.mark.parametrize("loads", [[{"loadId": "box"}] * 2, [{}] * 4])
def test_unknown_loads_that_look_alike_get_distinct_names(loads):
    driver = BridgeDriver()
    for _ in range(3):
        driver.send_state(loads=loads)
    assert len(set(driver.report.parts)) == len(driver.report.parts) == len(loads)


def test_a_transfer_that_a_vehicle_lost_while_unavailable_waits_for_the_scheduler_to_repeat_it():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.echo(1, loads=[])
    driver.step(41)
    driver.send_state(**REBOOTED, lastNodeId="P1")
    driver.step(2)
    assert (transfers(driver), driver.report.goal_status) == (["pick"], GoalStatus.NONE)
    driver.send_goal("pick", "store", "J1")
    assert transfers(driver) == ["pick", "pick"]


def test_a_restarted_bridge_takes_up_only_a_goal_that_the_scheduler_repeats():
    driver = BridgeDriver()
    driver.send_goal("pick", "store", "J1")
    driver.start_bridge(driver.bridge.snapshot())
    driver.echo(1)
    assert (transfers(driver), driver.report.goal_status) == ([], GoalStatus.NONE)
    driver.carry_out("pick", "store", "J1")
    assert driver.report.parts == ("J1",)


def test_a_restarted_bridge_keeps_a_transfer_that_was_released():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.start_bridge(driver.bridge.snapshot())
    driver.echo(-1, "FINISHED")
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.DONE, ("J1",))


def test_a_vehicle_that_lists_no_loads_can_be_declared_empty_once_it_has_no_transfer():
    driver = BridgeDriver(base_length=100)
    driver.carry_out("pick", "store", "J1")
    driver.send_goal("drop", "mill", "J1")
    assert "is still to drop 'J1'" in driver.bridge.clear_loads("v1")
    driver.send_state(operatingMode="MANUAL", nodeStates=[], actionStates=[])
    assert driver.report.parts == ("J1",)
    assert driver.bridge.clear_loads("v1") is None
    driver.send_state(operatingMode="AUTOMATIC")
    assert driver.report.parts == ()
