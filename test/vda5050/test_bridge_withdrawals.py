"""Goals that the scheduler withdraws, and parts that people take off."""

import pytest

from agv_scheduler.dispatch import (
    Availability,
    DispatchSettings,
    GoalStatus,
    JobPhase,
    Withdrawal,
)
from agv_scheduler.dispatch.protocol.requests import SetVehicleInService
from agv_scheduler.simulation.fleet_loop import FleetLoop
from agv_scheduler.vda5050.persistence.conversion import decode_snapshot, encode_snapshot
from support.bridge_driver import BridgeDriver
from support.vda5050_fleet import shop_and_fleet

PICK = ("pick", "store", "J")


def withdraw(driver, goal_id="pick J"):
    driver.bridge.receive_withdrawal(Withdrawal("v1", goal_id), driver.now)
    driver.step()


def with_released_pick():
    driver = BridgeDriver(base_length=100)
    driver.send_goal(*PICK)
    assert driver.orders[-1]["nodes"][-1]["actions"]
    return driver


def test_a_goal_whose_transfer_is_not_released_fails_at_once_and_gets_no_action():
    driver = BridgeDriver()
    driver.send_goal(*PICK)
    driver.echo()
    withdraw(driver)
    assert driver.report.goal_status is GoalStatus.FAILED
    for _ in range(5):
        driver.echo(sum(node["released"] for node in driver.orders[-1]["nodes"]) - 1)
    assert not any(node["actions"] for order in driver.orders for node in order["nodes"])
    assert "cancelOrder" not in driver.instant_actions


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("action", ["FAILED", "WAITING"])
def test_a_released_transfer_is_cancelled_and_fails_with_its_order(action, restarts):
    driver = with_released_pick()
    driver.echo()
    withdraw(driver)
    assert "cancelOrder" in driver.instant_actions
    assert driver.report.goal_status is GoalStatus.DRIVING
    if restarts:
        driver.start_bridge(decode_snapshot(encode_snapshot(driver.bridge.snapshot())))
    driver.echo(0, action, nodeStates=[])
    if action == "WAITING":
        driver.send_state(actionStates=[])
    assert (driver.report.goal_status, driver.alarms) == (GoalStatus.FAILED, "")
    assert driver.availability.availability is Availability.AVAILABLE


def test_an_order_that_is_on_its_way_keeps_its_base_until_it_is_cancelled():
    driver = with_released_pick()
    reserved = driver.bridge.positions()[0].reserved
    withdraw(driver)
    driver.send_state()
    assert driver.bridge.positions()[0].reserved == reserved
    driver.echo()
    assert "cancelOrder" in driver.instant_actions


def test_an_order_that_was_lost_is_not_sent_again():
    driver = with_released_pick()
    withdraw(driver)
    for _ in range(7):
        driver.step(1)
        driver.send_state()
    assert sum(bool(order["nodes"][-1]["actions"]) for order in driver.orders) == 1
    assert (driver.report.goal_status, driver.alarms) == (GoalStatus.FAILED, "")


def test_a_transfer_that_has_begun_is_finished():
    driver = with_released_pick()
    driver.echo(-1, "RUNNING")
    withdraw(driver)
    driver.echo(-1, "FINISHED")
    withdraw(driver)
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.DONE, ("J",))
    assert "cancelOrder" not in driver.instant_actions


def test_a_goal_that_its_withdrawal_has_overtaken_is_never_started():
    driver = BridgeDriver()
    withdraw(driver)
    driver.send_goal(*PICK)
    assert driver.orders == []


def test_the_withdrawal_of_an_earlier_goal_leaves_the_present_one():
    driver = with_released_pick()
    driver.echo()
    withdraw(driver, "earlier")
    assert (driver.report.goal_status, driver.alarms) == (GoalStatus.DRIVING, "")


def test_a_part_that_the_scheduler_has_elsewhere_is_gone_unless_the_vehicle_lists_it():
    driver = BridgeDriver()
    driver.carry_out(*PICK)

    def parts_after(phase, place):
        driver.bridge.receive_job_phase("J", phase, place)
        driver.step()
        return driver.report.parts

    assert parts_after(JobPhase.WAITING, "store") == ("J",)  # from before the pick
    assert parts_after(JobPhase.ON_VEHICLE, "v1") == parts_after(JobPhase.REFUSED, "") == ("J",)
    assert parts_after(JobPhase.WAITING, "store") == ()
    driver.send_state(loads=[{"loadId": "J"}])
    assert driver.report.parts == ("J",)


@pytest.mark.parametrize("version", ["2.0.0", "2.1.0", "3.0.0"])
def test_the_others_do_the_pick_of_a_vehicle_that_was_taken_out_while_it_was_cut_off(version):
    plans = DispatchSettings(time_limit=None, generation_limit=0, threads=1, replan_interval=1e5)
    loop = FleetLoop(*shop_and_fleet(2, version, jobs=3), plans)

    def released_picks():
        return [it for it in loop.bridge.snapshot().vehicles if it.order and it.order.action]

    def is_a_pick(message):
        return any(node["actions"] for node in message.body.get("nodes", ()))

    loop.loses = is_a_pick
    loop.run(until=released_picks)
    loop.loses = lambda _: False
    [saved] = released_picks()
    loop.disconnect(saved.vehicle)
    loop.at(60, lambda: loop.dispatcher.request(SetVehicleInService(saved.vehicle, False), 60))
    loop.at(70, lambda: loop.connect(saved.vehicle))
    trace = loop.run()
    assert loop.shop.failures == []
    assert saved.vehicle not in {task.vehicle for task in trace.tasks}
