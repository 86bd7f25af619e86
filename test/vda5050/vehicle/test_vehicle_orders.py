"""The rules of the protocol, one by one, against states that the test writes itself."""

import pytest

from agv_scheduler.dispatch import Availability, GoalStatus
from agv_scheduler.vda5050.persistence.conversion import decode_snapshot, encode_snapshot
from support.bridge_driver import BridgeDriver, error, route
from support.vda5050_fleet import network, shop_and_fleet


@pytest.mark.parametrize(
    ("version", "topic"), [("2.0", "uagv/v2/acme/v1/order"), ("3.0", "vda5050/v3/acme/v1/order")]
)
def test_the_topic_and_the_header_follow_the_version(version, topic):
    driver = BridgeDriver(version)
    driver.send_goal("move", "lathe")
    assert (driver.sent[-1].topic, driver.orders[0]["version"]) == (topic, f"{version}.0")
    assert ("startNodeId" in driver.orders[0]["edges"][0]) == (version == "2.0")


def test_an_update_starts_at_the_end_of_the_base_and_only_the_last_has_the_action():
    driver = BridgeDriver()
    driver.send_goal("pick", "store", "J1")
    driver.echo(1)
    first, second = driver.orders
    assert route(first) == "P1:0 b:2 a:4 (store:6)"
    assert route(second) == "a:4 store:6"
    assert (second["orderId"], second["orderUpdateId"]) == (first["orderId"], 1)
    assert [len(node["actions"]) for node in first["nodes"] + second["nodes"]] == [0] * 5 + [1]


def test_an_order_is_repeated_unchanged_until_it_is_echoed():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.step(1)
    first, again = driver.orders
    assert again == {**first, "headerId": 1}
    driver.echo()
    driver.step(2)
    assert len(driver.orders) == 2


def test_the_last_orders_sequence_id_is_not_taken_for_progress():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("move", "store")
    driver.echo(lastNodeSequenceId=6, nodeStates=driver.orders[0]["nodes"])
    assert driver.bridge.positions()[0].reserved == ("P1", "b", "a", "store")


def test_a_transfer_is_done_by_its_action_and_not_by_the_last_node():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    seen = []
    for status in ("WAITING", "INITIALIZING", "PAUSED", "FINISHED"):
        driver.echo(-1, status)
        seen.append((driver.report.goal_status.value, driver.report.parts))
    assert seen == [("driving", ()), *[("transferring", ())] * 2, ("done", ("J1",))]


def test_a_failed_action_fails_the_goal_with_the_vehicles_cause():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    action = driver.orders[0]["nodes"][-1]["actions"][0]["actionId"]
    driver.echo(-1, "FAILED", errors=[error("stationEmpty", actionId=action)])
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.FAILED, ())
    assert driver.report.message == "the pick failed: 'stationEmpty'"


def test_each_load_has_its_device_and_each_station_its_parameters():
    driver = BridgeDriver(stations={"mill": {"station_type": "conveyor", "height": 0.8}})
    assert driver.carry_out("pick", "store", "J1")["lhd"] == "LHD1"
    assert driver.carry_out("pick", "store", "J2")["lhd"] == "LHD2"
    driver.send_goal("pick", "store", "J3")
    assert driver.report.message == "it has no room"
    assert driver.carry_out("drop", "mill", "J2") == {
        **{"stationType": "conveyor", "stationName": "mill", "height": 0.8},
        **{"loadType": "EPAL", "loadId": "J2", "lhd": "LHD2"},
    }
    actions = [a["actionId"] for o in driver.orders for n in o["nodes"] for a in n["actions"]]
    assert len(set(actions)) == len(actions) == 3


def test_a_part_keeps_its_job_under_the_vehicles_own_tag_and_across_a_restart():
    driver = BridgeDriver()
    driver.carry_out("pick", "store", "J1", loads=[{"loadId": "RFID 7"}])
    driver.send_state()
    driver.start_bridge(decode_snapshot(encode_snapshot(driver.bridge.snapshot())))
    for loads, parts in (([], ()), (None, ()), ([{"loadId": "RFID 7"}], ("J1",)), (None, ("J1",))):
        driver.send_state(loads=loads)
        assert driver.report.parts == parts
    driver.send_state(loads=[{"loadId": "RFID 8"}])
    assert driver.report.parts == ("RFID 8",)


def test_loads_that_lag_are_not_taken_for_the_next_pick():
    driver = BridgeDriver()
    driver.carry_out("pick", "store", "J1", loads=[])
    assert driver.report.parts == ("J1",)
    driver.send_state()
    driver.send_goal("pick", "store", "J2")
    driver.send_state(loads=[{"loadId": "J1"}])
    assert driver.report.goal_status is GoalStatus.DRIVING
    assert driver.carry_out("pick", "store", "J2")["lhd"] == "LHD2"


def test_loads_that_are_forgotten_on_the_way_are_not_taken_for_a_drop():
    driver = BridgeDriver(base_length=100)
    driver.carry_out("pick", "store", "J1", loads=[{"loadId": "J1"}])
    driver.send_goal("drop", "mill", "J1")
    driver.echo(1)
    driver.send_state(orderId="", nodeStates=[], actionStates=[], loads=[])
    driver.send_state()
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.DRIVING, ())


def test_a_repeated_goal_does_nothing_even_after_the_next_one():
    driver = BridgeDriver()
    driver.carry_out("pick", "store", "J1")
    driver.carry_out("drop", "mill", "J1")
    count = len(driver.orders)
    driver.send_goal("pick", "store", "J1")
    assert (len(driver.orders), driver.report.goal_id) == (count, "drop J1")


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (("move", "moon"), "unknown station 'moon'"),
        (("drop", "mill", "J1"), "'J1' is not on board"),
    ],
)
def test_a_goal_that_cannot_be_met_fails_without_an_order(goal, cause):
    driver = BridgeDriver()
    driver.send_goal(*goal)
    assert (driver.report.message, driver.orders) == (cause, [])


def test_errors_about_other_orders_are_no_rejection():
    driver = BridgeDriver()
    driver.send_state(errors=[error("orderError")])
    driver.send_goal("move", "store")
    ours = driver.orders[0]["orderId"]
    others = [error("orderError", orderId="x"), error("x", orderId=ours, orderUpdateId="7")]
    driver.send_state(errors=[error("orderError"), *others, error("validationError", actionId="x")])
    assert driver.alarms == ""


@pytest.mark.parametrize("answer", [[], [error("validationError")]])
def test_an_order_that_is_never_accepted_is_given_up_though_no_error_names_it(answer):
    driver = BridgeDriver()
    driver.send_goal("move", "store")
    for _ in range(100):
        driver.send_state(errors=answer)
        driver.step(1)
    assert driver.report.goal_status is GoalStatus.FAILED
    assert "3 times in a row" in driver.alarms and len(driver.orders) <= 33
    assert driver.bridge.positions()[0].reserved == ("P1",)
    driver.send_state(operatingMode="MANUAL")
    driver.send_state(operatingMode="AUTOMATIC")
    assert (driver.alarms, driver.report.goal_status) == ("", GoalStatus.NONE)


def test_a_critical_error_has_the_order_cancelled_and_a_new_one_sent():
    driver = BridgeDriver("3.0", base_length=100)
    driver.send_goal("move", "store")
    driver.echo(1, errors=[error("NODE_UNREACHABLE", "CRITICAL")])
    assert "cancelOrder" in driver.instant_actions
    driver.send_state(nodeStates=[])
    driver.step(1)
    assert route(driver.orders[-1]) == "b:0 a:2 store:4"


def test_a_pick_that_ends_after_the_cancel_counts():
    driver = BridgeDriver("3.0", base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.echo(-1, "RUNNING", errors=[error("x", "CRITICAL")])
    driver.echo(-1, "FINISHED")
    assert (driver.report.goal_status, driver.report.parts) == (GoalStatus.DONE, ("J1",))


@pytest.mark.parametrize(
    "changes",
    [
        {"operatingMode": "SERVICE"},
        {"operatingMode": "INTERVENED"},
        {"paused": True},
        {"safetyState": {"eStop": "MANUAL"}},
        {"errors": [error("x", "FATAL")]},
        {"lastNodeId": "", "agvPosition": {"x": 0, "y": 0, "positionInitialized": False}},
        {"agvPosition": {"x": 5, "y": 50}},
    ],
)
def test_a_vehicle_with_a_fault_is_unavailable_and_its_goal_goes_back(changes):
    driver = BridgeDriver()
    driver.send_state(**changes)
    driver.send_goal("pick", "store", "J1")
    assert driver.availability.availability is Availability.UNAVAILABLE
    assert (driver.report.goal_status, driver.orders) == (GoalStatus.FAILED, [])


def test_a_released_pick_stands_while_its_vehicle_is_silent():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.step(41)
    assert driver.availability.reason == "it is silent"
    assert driver.report.goal_status is GoalStatus.DRIVING


def test_states_thirty_seconds_apart_are_no_silence():
    driver = BridgeDriver()
    for _ in range(3):
        driver.step(30)
        assert driver.alarms == ""
        driver.send_state()
    assert driver.instant_actions == ["factsheetRequest"]


def test_a_retained_state_is_not_believed():
    driver = BridgeDriver()
    driver.send_state(retained=True, lastNodeId="mill")
    assert driver.bridge.positions()[0].reserved == ("P1",)


def test_a_vehicle_between_nodes_starts_from_the_last_one_with_room_to_deviate():
    driver = BridgeDriver("2.0")
    driver.send_state(lastNodeId="b", agvPosition={"x": 13, "y": 0})
    first = driver.orders[0]["nodes"][0]["nodePosition"]
    assert route(driver.orders[0]).startswith("b:0 c:2")
    assert first["allowedDeviationXY"] == 3.5


@pytest.mark.parametrize(
    ("distance", "reserved"), [(None, ("b", "a")), (4, ("b", "a")), (0, ("b",))]
)
def test_a_vehicle_without_a_position_keeps_the_lane_that_it_may_have_stopped_in(
    distance, reserved
):
    driver = BridgeDriver(base_length=100)
    driver.send_goal("move", "store")
    driver.echo(1)
    driver.send_state(operatingMode="MANUAL", nodeStates=[], distanceSinceLastNode=distance)
    assert driver.bridge.positions()[0].reserved == reserved


def test_a_snapshot_of_another_network_is_set_aside_but_for_the_loads():
    driver = BridgeDriver()
    driver.carry_out("pick", "store", "J1")
    driver.plant = shop_and_fleet(1, network=network(chargers=[]))[0].plant
    driver.start_bridge(driver.bridge.snapshot())
    driver.send_state()
    driver.step(10)
    assert "the network has changed" in driver.notices[0]
    assert (driver.report.goal_id, driver.report.parts) == ("", ("J1",))


def test_a_vehicle_in_no_trouble_cannot_be_reset():
    assert BridgeDriver().bridge.reset("v1", 0) == "'v1' is in no trouble"


def test_a_critical_error_that_crosses_a_new_order_does_not_free_its_base():
    driver = BridgeDriver("3.0", base_length=100)
    driver.send_goal("move", "store")
    driver.send_state(errors=[error("liftSensorDirty", "CRITICAL")])
    assert driver.bridge.positions()[0].reserved == ("P1", "b", "a", "store")


def test_a_critical_error_that_comes_again_counts_again():
    driver, blocked = BridgeDriver("3.0", base_length=100), [error("NODE_UNREACHABLE", "CRITICAL")]
    driver.send_state(errors=blocked)
    driver.send_goal("move", "store")
    driver.echo(errors=[])
    driver.send_state(errors=blocked)
    assert "cancelOrder" in driver.instant_actions
