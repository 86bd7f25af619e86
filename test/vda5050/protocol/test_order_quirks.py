"""How the quirks of a vehicle change the first node of its orders."""

import pytest
from pydantic import ValidationError

from agv_scheduler.dispatch import GoalStatus
from support.bridge_driver import BridgeDriver, route
from support.vda5050_fleet import network


def deviations(order):
    return [node["nodePosition"].get("allowedDeviationXY") for node in order["nodes"]]


def test_version_2_1_takes_both_spellings_and_3_0_does_not():
    driver = BridgeDriver("2.1", quirks={"spelling": "both"})
    driver.send_state(agvPosition={"x": 10.2, "y": 4})
    driver.send_goal("move", "store")
    position = driver.orders[0]["nodes"][0]["nodePosition"]
    assert position["allowedDeviationXY"] == position["allowedDeviationXy"] == 0.7
    with pytest.raises(ValidationError, match="'both' is only for version 2, and this is 3"):
        BridgeDriver("3.0", quirks={"spelling": "both"})


@pytest.mark.parametrize(
    ("version", "x", "least", "first"),
    [
        ("2.1", 10.01, 0, None),
        ("2.1", 10.01, 0.05, 0.05),
        ("2.1", 10.2, 0.05, 0.7),
        ("2.1", 10.2, 1, 1),
        ("3.0", 10.01, 0.05, {"a": 0.05, "b": 0.05, "theta": 0}),
    ],
)
def test_only_an_orders_first_node_has_the_least_deviation(version, x, least, first):
    driver = BridgeDriver(version, quirks={"min_start_deviation": least})
    driver.send_state(agvPosition={"x": x, "y": 4})
    driver.send_goal("move", "store")
    assert deviations(driver.orders[0]) == [first, None, None, None]
    driver.echo(1, agvPosition={"x": 10, "y": 0})
    assert driver.orders[-1]["orderUpdateId"] == 1 and not any(deviations(driver.orders[-1]))


def test_the_least_deviation_is_left_out_if_the_field_is_not_supported():
    quirks = {"min_start_deviation": 0.05, "unsupported_fields": ["allowedDeviationXY"]}
    driver = BridgeDriver(quirks=quirks)
    driver.send_goal("move", "store")
    assert not any(deviations(driver.orders[0]))


@pytest.mark.parametrize("version", ["2.1", "3.0"])
def test_an_action_on_the_spot_can_be_on_a_second_node_also_after_a_restart(version):
    layout = network()
    for node in layout["nodes"]:
        node["theta"] = 1.5
    driver = BridgeDriver(version, network=layout, quirks={"no_single_node_orders": True})
    driver.carry_out("pick", "store", "J1")
    driver.send_goal("drop", "store", "J1")
    order = driver.orders[-1]
    start, dock = order["nodes"]
    assert route(order) == f"{order['orderId']}-start:0 store:2" and len(order["edges"]) == 1
    assert {**start["nodePosition"], "theta": 1.5} == dock["nodePosition"]
    assert not start["actions"] and dock["actions"][0]["actionType"] == "drop"

    driver.start_bridge(driver.bridge.snapshot())
    driver.send_state()
    assert driver.orders[-1] is not order and driver.orders[-1]["nodes"] == order["nodes"]
    driver.echo(0)
    driver.echo(1, "FINISHED")
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.DONE, ())
    assert not driver.alarms
