"""The rules of the protocol, one by one, against states that the test writes itself."""

import pytest

from agv_scheduler.dispatch import Availability, GoalStatus
from agv_scheduler.vda5050.persistence.snapshot import dump_memory, load_memory
from support.bridge_driver import Bench, error, route
from support.vda5050_fleet import network, shop_and_fleet


@pytest.mark.parametrize(
    ("version", "topic"), [("2.0", "uagv/v2/acme/v1/order"), ("3.0", "vda5050/v3/acme/v1/order")]
)
def test_the_topic_and_the_header_follow_the_version(version, topic):
    bench = Bench(version)
    bench.obey("move", "lathe")
    assert (bench.sent[-1].topic, bench.orders[0]["version"]) == (topic, f"{version}.0")
    assert ("startNodeId" in bench.orders[0]["edges"][0]) == (version == "2.0")


def test_an_update_starts_at_the_end_of_the_base_and_only_the_last_has_the_action():
    bench = Bench()
    bench.obey("pick", "store", "J1")
    bench.echo(1)
    first, second = bench.orders
    assert route(first) == "P1:0 b:2 a:4 (store:6)"
    assert route(second) == "a:4 store:6"
    assert (second["orderId"], second["orderUpdateId"]) == (first["orderId"], 1)
    assert [len(node["actions"]) for node in first["nodes"] + second["nodes"]] == [0] * 5 + [1]


def test_an_order_is_repeated_unchanged_until_it_is_echoed():
    bench = Bench(base_length=100)
    bench.obey("pick", "store", "J1")
    bench.step(1)
    first, again = bench.orders
    assert again == {**first, "headerId": 1}
    bench.echo()
    bench.step(2)
    assert len(bench.orders) == 2


def test_the_last_orders_sequence_id_is_not_taken_for_progress():
    bench = Bench(base_length=100)
    bench.obey("move", "store")
    bench.echo(lastNodeSequenceId=6, nodeStates=bench.orders[0]["nodes"])
    assert bench.bridge.whereabouts()[0].reserved == ("P1", "b", "a", "store")


def test_a_transfer_is_done_by_its_action_and_not_by_the_last_node():
    bench = Bench(base_length=100)
    bench.obey("pick", "store", "J1")
    seen = []
    for status in ("WAITING", "INITIALIZING", "PAUSED", "FINISHED"):
        bench.echo(-1, status)
        seen.append((bench.report.goal_status.value, bench.report.parts))
    assert seen == [("driving", ()), *[("transferring", ())] * 2, ("done", ("J1",))]


def test_a_failed_action_fails_the_goal_with_the_vehicles_cause():
    bench = Bench(base_length=100)
    bench.obey("pick", "store", "J1")
    action = bench.orders[0]["nodes"][-1]["actions"][0]["actionId"]
    bench.echo(-1, "FAILED", errors=[error("stationEmpty", actionId=action)])
    assert (bench.report.goal_status, bench.report.parts) == (GoalStatus.FAILED, ())
    assert bench.report.message == "the pick failed: 'stationEmpty'"


def test_each_load_has_its_device_and_each_station_its_parameters():
    bench = Bench(stations={"mill": {"station_type": "conveyor", "height": 0.8}})
    assert bench.carry_out("pick", "store", "J1")["lhd"] == "LHD1"
    assert bench.carry_out("pick", "store", "J2")["lhd"] == "LHD2"
    bench.obey("pick", "store", "J3")
    assert bench.report.message == "it has no room"
    assert bench.carry_out("drop", "mill", "J2") == {
        **{"stationType": "conveyor", "stationName": "mill", "height": 0.8},
        **{"loadType": "EPAL", "loadId": "J2", "lhd": "LHD2"},
    }
    actions = [a["actionId"] for o in bench.orders for n in o["nodes"] for a in n["actions"]]
    assert len(set(actions)) == len(actions) == 3


def test_a_part_keeps_its_job_under_the_vehicles_own_tag_and_across_a_restart():
    bench = Bench()
    bench.carry_out("pick", "store", "J1", loads=[{"loadId": "RFID 7"}])
    bench.say()
    bench.start(load_memory(dump_memory(bench.bridge.memory())))
    for loads, parts in (([], ()), (None, ()), ([{"loadId": "RFID 7"}], ("J1",)), (None, ("J1",))):
        bench.say(loads=loads)
        assert bench.report.parts == parts
    bench.say(loads=[{"loadId": "RFID 8"}])
    assert bench.report.parts == ("RFID 8",)


def test_loads_that_lag_are_not_taken_for_the_next_pick():
    bench = Bench()
    bench.carry_out("pick", "store", "J1", loads=[])
    assert bench.report.parts == ("J1",)
    bench.say()
    bench.obey("pick", "store", "J2")
    bench.say(loads=[{"loadId": "J1"}])
    assert bench.report.goal_status is GoalStatus.DRIVING
    assert bench.carry_out("pick", "store", "J2")["lhd"] == "LHD2"


def test_loads_that_are_forgotten_on_the_way_are_not_taken_for_a_drop():
    bench = Bench(base_length=100)
    bench.carry_out("pick", "store", "J1", loads=[{"loadId": "J1"}])
    bench.obey("drop", "mill", "J1")
    bench.echo(1)
    bench.say(orderId="", nodeStates=[], actionStates=[], loads=[])
    bench.say()
    assert (bench.report.goal_status, bench.report.parts) == (GoalStatus.DRIVING, ())


def test_a_repeated_goal_does_nothing_even_after_the_next_one():
    bench = Bench()
    bench.carry_out("pick", "store", "J1")
    bench.carry_out("drop", "mill", "J1")
    count = len(bench.orders)
    bench.obey("pick", "store", "J1")
    assert (len(bench.orders), bench.report.goal_id) == (count, "drop J1")


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (("move", "moon"), "unknown station 'moon'"),
        (("drop", "mill", "J1"), "'J1' is not on board"),
    ],
)
def test_a_goal_that_cannot_be_met_fails_without_an_order(goal, cause):
    bench = Bench()
    bench.obey(*goal)
    assert (bench.report.message, bench.orders) == (cause, [])


def test_errors_about_other_orders_are_no_rejection():
    bench = Bench()
    bench.say(errors=[error("orderError")])
    bench.obey("move", "store")
    ours = bench.orders[0]["orderId"]
    others = [error("orderError", orderId="x"), error("x", orderId=ours, orderUpdateId="7")]
    bench.say(errors=[error("orderError"), *others, error("validationError", actionId="x")])
    assert bench.alarms == ""


@pytest.mark.parametrize("answer", [[], [error("validationError")]])
def test_an_order_that_is_never_taken_is_given_up_though_no_error_names_it(answer):
    bench = Bench()
    bench.obey("move", "store")
    for _ in range(100):
        bench.say(errors=answer)
        bench.step(1)
    assert bench.report.goal_status is GoalStatus.FAILED
    assert "3 times in a row" in bench.alarms and len(bench.orders) <= 33
    assert bench.bridge.whereabouts()[0].reserved == ("P1",)
    bench.say(operatingMode="MANUAL")
    bench.say(operatingMode="AUTOMATIC")
    assert (bench.alarms, bench.report.goal_status) == ("", GoalStatus.NONE)


def test_a_critical_error_has_the_order_cancelled_and_a_new_one_sent():
    bench = Bench("3.0", base_length=100)
    bench.obey("move", "store")
    bench.echo(1, errors=[error("NODE_UNREACHABLE", "CRITICAL")])
    assert "cancelOrder" in bench.instant_actions
    bench.say(nodeStates=[])
    bench.step(1)
    assert route(bench.orders[-1]) == "b:0 a:2 store:4"


def test_a_pick_that_ends_after_the_cancel_counts():
    bench = Bench("3.0", base_length=100)
    bench.obey("pick", "store", "J1")
    bench.echo(-1, "RUNNING", errors=[error("x", "CRITICAL")])
    bench.echo(-1, "FINISHED")
    assert (bench.report.goal_status, bench.report.parts) == (GoalStatus.DONE, ("J1",))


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
def test_a_vehicle_that_is_out_is_unavailable_and_its_goal_goes_back(changes):
    bench = Bench()
    bench.say(**changes)
    bench.obey("pick", "store", "J1")
    assert bench.availability.availability is Availability.UNAVAILABLE
    assert (bench.report.goal_status, bench.orders) == (GoalStatus.FAILED, [])


def test_a_released_pick_stands_while_its_vehicle_is_silent():
    bench = Bench(base_length=100)
    bench.obey("pick", "store", "J1")
    bench.step(41)
    assert bench.availability.reason == "it is silent"
    assert bench.report.goal_status is GoalStatus.DRIVING


def test_states_thirty_seconds_apart_are_no_silence():
    bench = Bench()
    for _ in range(3):
        bench.step(30)
        assert bench.alarms == ""
        bench.say()
    assert bench.instant_actions == []


def test_a_retained_state_is_not_believed():
    bench = Bench()
    bench.say(retained=True, lastNodeId="mill")
    assert bench.bridge.whereabouts()[0].reserved == ("P1",)


def test_a_vehicle_between_nodes_starts_from_the_last_one_with_room_to_deviate():
    bench = Bench("2.0")
    bench.say(lastNodeId="b", agvPosition={"x": 13, "y": 0})
    first = bench.orders[0]["nodes"][0]["nodePosition"]
    assert route(bench.orders[0]).startswith("b:0 c:2")
    assert first["allowedDeviationXY"] == first["allowedDeviationXy"] == 3.5


@pytest.mark.parametrize(("distance", "held"), [(None, ("b", "a")), (4, ("b", "a")), (0, ("b",))])
def test_a_vehicle_without_a_position_keeps_the_lane_that_it_may_have_stopped_in(distance, held):
    bench = Bench(base_length=100)
    bench.obey("move", "store")
    bench.echo(1)
    bench.say(operatingMode="MANUAL", nodeStates=[], distanceSinceLastNode=distance)
    assert bench.bridge.whereabouts()[0].reserved == held


def test_a_memory_of_another_network_is_set_aside_but_for_the_loads():
    bench = Bench()
    bench.carry_out("pick", "store", "J1")
    bench.plant = shop_and_fleet(1, network=network(chargers=[]))[0].plant
    bench.start(bench.bridge.memory())
    bench.say()
    bench.step(10)
    assert "the network has changed" in bench.notices[0]
    assert (bench.report.goal_id, bench.report.parts) == ("", ("J1",))


def test_a_vehicle_in_no_trouble_cannot_be_reset():
    assert Bench().bridge.reset("v1", 0) == "'v1' is in no trouble"


def test_a_critical_error_that_crosses_a_new_order_does_not_free_its_base():
    bench = Bench("3.0", base_length=100)
    bench.obey("move", "store")
    bench.say(errors=[error("liftSensorDirty", "CRITICAL")])
    assert bench.bridge.whereabouts()[0].reserved == ("P1", "b", "a", "store")


def test_a_critical_error_that_comes_again_counts_again():
    bench, blocked = Bench("3.0", base_length=100), [error("NODE_UNREACHABLE", "CRITICAL")]
    bench.say(errors=blocked)
    bench.obey("move", "store")
    bench.echo(errors=[])
    bench.say(errors=blocked)
    assert "cancelOrder" in bench.instant_actions
