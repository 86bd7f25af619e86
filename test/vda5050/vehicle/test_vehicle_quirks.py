"""Vehicles that take less than the standard allows, or say less than it asks."""

import json

import pytest
from pydantic import ValidationError

from agv_scheduler.dispatch import Availability, GoalStatus
from agv_scheduler.vda5050.config.fleet import Fleet, read_fleet
from support.bridge_driver import BridgeDriver, error, route
from support.vda5050_fleet import fleet_data, network, shop_and_fleet

BESIDE_P1 = {"x": 10.06, "y": 4}


def send_factsheet(driver, **sections):
    topic = driver.fleet.vehicles[0].topic("factsheet")
    driver.bridge.receive_message(topic, json.dumps(sections).encode(), driver.now, retained=True)
    driver.step()


def supporting(*names):
    return {"optionalParameters": [{"parameter": it, "support": "SUPPORTED"} for it in names]}


def with_every_optional_field():
    layout = network()
    for node in layout["nodes"]:
        node["theta"] = 1.5
    for lane in layout["lanes"]:
        lane.update(speed=1, orientation=1, orientation_type="global", rotation_allowed=False)
    return layout


def optional_fields(order):
    node, edge = order["nodes"][-1], order["edges"][-1]
    keys = {*node, *node.get("nodePosition", ()), *edge}
    required = {"nodeId", "edgeId", "sequenceId", "released", "actions", "x", "y", "mapId"}
    return keys - required - {"startNodeId", "endNodeId"}


@pytest.mark.parametrize(
    ("quirks", "lists", "types", "deviations"),
    [
        ({}, ["actions"], ["actionType"], ["XY"]),
        ({"spelling": "schema"}, ["actions"], ["actionName"], ["Xy"]),
        (
            {"spelling": "both"},
            ["actions", "instantActions"],
            ["actionType", "actionName"],
            ["XY", "Xy"],
        ),
    ],
)
def test_version_2_0_is_spelt_as_the_fleet_file_says(quirks, lists, types, deviations):
    driver = BridgeDriver("2.0", quirks=quirks)
    driver.send_state(agvPosition=BESIDE_P1)
    driver.send_goal("move", "store")
    position = driver.orders[0]["nodes"][0]["nodePosition"]
    assert [key[-2:] for key in position if "Deviation" in key] == deviations
    driver.step(6)
    request = driver.sent[-1].body
    assert [key for key, value in request.items() if isinstance(value, list)] == lists
    assert [key for key, value in request["actions"][0].items() if value == "stateRequest"] == types


@pytest.mark.parametrize(
    ("quirks", "cause"),
    [
        ({"spelling": "schema"}, "'schema' is only for version 2.0, and this is 2.1"),
        ({"min_start_deviation": -1}, "greater than or equal to 0"),
        ({"max_order_nodes": 2}, "greater than or equal to 3"),
        ({"unsupported_fields": ["nodeId"]}, "'allowedDeviationXY'"),
    ],
)
def test_a_quirk_that_cannot_work_is_refused(quirks, cause):
    with pytest.raises(ValidationError, match=cause):
        Fleet(**fleet_data(1, "2.1", quirks))


def test_quirks_are_read_from_yaml(tmp_path):
    path = tmp_path / "fleet.yaml"
    quirks = "{ignore_loads: true, max_order_nodes: 10, unsupported_fields: [theta]}"
    path.write_text(f"vehicles: [{{id: v1, manufacturer: a, serial_number: b, quirks: {quirks}}}]")
    read = read_fleet(path, shop_and_fleet(1)[0].plant).vehicles[0].quirks
    assert (read.ignore_loads, read.max_order_nodes) == (True, 10)
    assert read.unsupported_fields == ("theta",)


@pytest.mark.parametrize("base_length", [0, 100])
@pytest.mark.parametrize(
    ("quirks", "limits", "most"),
    [
        ({"max_order_nodes": 3}, {}, 3),
        ({"max_order_nodes": 4}, {"maxArrayLens": {"order.nodes": 3}}, 4),
        ({}, {"maxArrayLens": {"order.nodes": 3, "order.edges": 0}}, 3),
        ({}, {"maximumArrayLengths": {"order.nodes": 9, "order.edges": 3}}, 4),
        ({}, {"maxArrayLens": {"state.nodeStates": 1}}, 3),
        ({}, {"maxArrayLens": {"order.nodes": 0}}, 5),
    ],
)
def test_no_order_has_more_nodes_than_the_vehicle_takes(base_length, quirks, limits, most):
    driver = BridgeDriver(base_length=base_length, quirks=quirks)
    send_factsheet(driver, protocolLimits=limits)
    driver.send_state(lastNodeId="lathe")
    driver.carry_out("pick", "store", "J1")
    assert (driver.report.parts, len({it["orderId"] for it in driver.orders})) == (("J1",), 1)
    assert max(len(order["nodes"]) for order in driver.orders) == most


@pytest.mark.parametrize(
    ("quirks", "features", "left_out"),
    [
        ([], supporting(), ""),
        (["nodePosition", "maximumSpeed"], {}, "nodePosition theta maxSpeed"),
        (["orientationType"], {}, "orientation orientationType"),
        (
            [],
            supporting("order.nodes.nodePosition.theta"),
            "orientation orientationType rotationAllowed",
        ),
        ([], supporting("order.edges.rotationAllowed"), "theta orientation orientationType"),
    ],
)
def test_orders_leave_out_the_fields_that_are_not_supported(quirks, features, left_out):
    driver = BridgeDriver(
        quirks={"unsupported_fields": quirks}, network=with_every_optional_field()
    )
    send_factsheet(driver, protocolFeatures=features)
    driver.send_goal("move", "store")
    every = {"nodePosition", "theta", "maxSpeed", "orientation", "orientationType"}
    assert optional_fields(driver.orders[0]) == {*every, "rotationAllowed"} - {*left_out.split()}


@pytest.mark.parametrize(
    ("name", "is_left_out"),
    [("order.nodes.nodePosition.allowedDeviationXY", True), ("order.edges.maximumSpeed", False)],
)
def test_a_field_that_a_vehicle_refuses_is_left_out_unless_it_limits_the_speed(name, is_left_out):
    driver = BridgeDriver("3.0", network=with_every_optional_field())
    driver.send_state(mobileRobotPosition=BESIDE_P1)
    driver.send_goal("move", "store")
    driver.send_state(errors=[error("UNSUPPORTED_PARAMETER", "CRITICAL", parameter=name)])
    driver.step(1)
    first, second = (name.rpartition(".")[2] in json.dumps(order) for order in driver.orders)
    assert (first, second) == (True, not is_left_out)
    assert driver.instant_actions == ["factsheetRequest"]


@pytest.mark.parametrize(("version", "requests"), [("2.0", 0), ("2.1", 1), ("3.0", 1)])
def test_the_factsheet_is_asked_for_at_the_first_state_unless_it_is_retained(version, requests):
    driver = BridgeDriver(version)
    driver.step(3)
    driver.send_state()
    assert driver.instant_actions.count("factsheetRequest") == requests
    driver.start_bridge(None)
    send_factsheet(driver)
    driver.send_state()
    assert driver.instant_actions.count("factsheetRequest") == requests


def test_a_malformed_factsheet_is_named_and_the_vehicle_works_on():
    driver = BridgeDriver()
    send_factsheet(driver, protocolLimits={"maxArrayLens": {"order.nodes": "many"}})
    assert "factsheet: protocolLimits.maxArrayLens.order.nodes" in driver.notices[0]
    driver.send_goal("move", "store")
    assert route(driver.orders[0]) == "P1:0 b:2 a:4 (store:6)"


@pytest.mark.parametrize("ignore_loads", [False, True])
def test_a_list_of_loads_that_is_always_empty_is_ignored_or_raises_an_alarm(ignore_loads):
    driver = BridgeDriver(quirks={"ignore_loads": ignore_loads})
    driver.carry_out("pick", "store", "J1", loads=[])
    driver.send_state()
    assert driver.report.parts == (("J1",) if ignore_loads else ())
    assert ("ignore_loads" in driver.alarms) != ignore_loads


def test_a_vehicle_that_has_listed_a_load_is_believed_when_it_lists_none():
    driver = BridgeDriver()
    driver.carry_out("pick", "store", "J1", loads=[{"loadId": "J1"}])
    driver.send_state()
    driver.send_state(loads=[])
    assert (driver.report.parts, driver.alarms) == ((), "")


@pytest.mark.parametrize("keeps_actions", [True, False])
def test_an_order_that_is_forgotten_as_it_ends_has_not_failed(keeps_actions):
    driver = BridgeDriver(base_length=100)
    forgotten = {"orderId": "", **({} if keeps_actions else {"actionStates": []})}
    for goal, loads in (
        (("pick", "store", "J1"), [{"loadId": "J1"}]),
        (("move", "lathe"), [{"loadId": "J1"}]),
        (("drop", "mill", "J1"), []),
    ):
        driver.send_goal(*goal)
        driver.echo(1)
        driver.echo(-1, "FINISHED", loads=loads, **forgotten)
        assert (driver.report.goal_status, driver.alarms) == (GoalStatus.DONE, "")


@pytest.mark.parametrize("keys", [("actionId",), ("actionId", "actionType")])
def test_a_state_request_that_is_listed_for_ever_is_no_foreign_order(keys):
    driver = BridgeDriver("2.0")
    driver.step(33)
    [request] = driver.sent[-1].body["actions"]
    listed = {"actionStatus": "WAITING", **{key: request[key] for key in keys}}
    for _ in range(6):
        driver.send_state(actionStates=[listed])
        driver.step(10)
    driver.send_goal("move", "store")
    assert (len(driver.orders), set(driver.instant_actions)) == (1, {"stateRequest"})


@pytest.mark.parametrize(
    ("version", "status", "gets_order"),
    [("3.0", "FAILED", True), ("3.0", "RUNNING", False), ("2.1", "FAILED", False)],
)
def test_only_a_3_0_vehicle_that_will_not_stop_charging_gets_an_order_anyway(
    version, status, gets_order
):
    driver = BridgeDriver(version)
    driver.send_state(powerSupply={"stateOfCharge": 97, "charging": True})
    driver.send_goal("move", "store")
    [stop] = driver.sent[-1].body["actions"]
    driver.send_state(instantActionStates=[{"actionId": stop["actionId"], "actionStatus": status}])
    driver.step(5)
    assert bool(driver.orders) == gets_order
    if gets_order:
        driver.echo()
    for _ in range(5):
        driver.step(10)
        driver.send_state()
    assert (driver.availability.availability is Availability.AVAILABLE) == gets_order
