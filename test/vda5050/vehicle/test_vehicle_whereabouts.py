"""Vehicles that are not where they should be, or do not move when they could."""

import pytest

from agv_scheduler.dispatch import Availability, DispatchSettings, GoalStatus
from agv_scheduler.simulation.fleet_loop import FleetLoop
from agv_scheduler.traffic.reservations import Route
from support.bridge_driver import BridgeDriver, error, route
from support.vda5050_fleet import network, shop_and_fleet

IN_FIELD = {"safetyState": {"eStop": "NONE", "fieldViolation": True}}
STOPPED = {"safetyState": {"eStop": "AUTOACK", "fieldViolation": False}}
PLANS = DispatchSettings(time_limit=None, generation_limit=0, threads=1)


def short_of_the_store(version, metres):
    layout = network()
    next(it for it in layout["nodes"] if it["id"] == "store")["theta"] = 1.5
    driver = BridgeDriver(version, network=layout)
    driver.send_state(lastNodeId="store", agvPosition={"x": 0, "y": 4 - metres})
    driver.send_goal("pick", "store", "J1")
    return driver


def wait(driver, seconds, **changes):
    for _ in range(seconds // 10):
        driver.step(10)
        driver.send_state(**changes)


@pytest.mark.parametrize("version", ["2.1", "3.0"])
@pytest.mark.parametrize("metres", [0.04, 0.06, 0.3, 0.49])
def test_a_vehicle_short_of_its_dock_drives_up_before_it_picks(version, metres):
    driver = short_of_the_store(version, metres)
    *before, dock = driver.orders[0]["nodes"]
    assert dock["nodePosition"] == {"x": 0, "y": 4, "theta": 1.5, "mapId": "map"}
    assert [it["actionType"] for it in dock["actions"]] == ["pick"]
    start = ({"x": 0, "y": 4 - metres, "mapId": "map"}, [])
    assert [(it["nodePosition"], it["actions"]) for it in before] == [start] * (metres > 0.05)
    driver.echo(0)
    assert driver.report.goal_status is GoalStatus.DRIVING
    driver.echo(-1, "FINISHED", agvPosition={"x": 0, "y": 4})
    assert (driver.report.parts, driver.alarms) == (("J1",), "")


def test_a_vehicle_that_refuses_a_temporary_node_judges_by_its_own_tolerance():
    driver = short_of_the_store("2.1", 0.06)
    driver.send_state(errors=[error("noRouteError")])
    driver.step(1)
    [dock] = driver.orders[-1]["nodes"]
    assert dock["nodePosition"] == {"x": 0, "y": 4, "theta": 1.5, "mapId": "map"}


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_a_simulated_vehicle_that_has_stopped_just_short_of_a_dock_picks_on_it(version):
    loop = FleetLoop(*shop_and_fleet(1, version, jobs=1), PLANS, tick=0.05)
    [agv] = loop.vehicles.values()
    loop.run(until=lambda: agv.motion.distance_to("store") < 0.45)
    agv.reboot(1)
    loop.run(until=lambda: agv.order.last_node.endswith("-start"))
    assert agv.motion.distance_to("store") > 0.1
    loop.run(until=lambda: agv.status.loads)
    assert agv.motion.distance_to("store") == 0
    loop.run()
    assert (loop.shop.finished, loop.shop.failures) == (True, [])


@pytest.mark.parametrize(
    "elsewhere",
    [{"lastNodeId": "mill"}, {"agvPosition": {"x": 20, "y": -4}}],
    ids=["by its node", "by its position"],
)
def test_a_vehicle_outside_its_base_is_stopped_and_located(elsewhere):
    driver = BridgeDriver(base_length=100)
    driver.send_goal("move", "store")
    driver.echo(**elsewhere)
    assert driver.alarms == "'v1' left its base, and was at 'mill'"
    assert driver.instant_actions == ["factsheetRequest", "cancelOrder"]
    driver.send_state(nodeStates=[])
    driver.step(1)
    assert route(driver.orders[-1]).startswith("mill:0 c:2")


@pytest.mark.parametrize(
    ("x", "y"), [(10, 2), (5, 0), (5, 2)], ids=["lags", "in its lane", "swerves"]
)
def test_a_vehicle_on_its_way_raises_no_alarm(x, y):
    driver = BridgeDriver(base_length=100)
    driver.send_goal("move", "store")
    driver.echo(1, agvPosition={"x": x, "y": y})
    assert driver.alarms == ""


@pytest.mark.parametrize("safety", [IN_FIELD, STOPPED])
def test_a_protective_stop_keeps_no_order_back(safety):
    driver = BridgeDriver()
    driver.send_state(**safety)
    driver.send_goal("move", "store")
    assert len(driver.orders) == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"errors": [error("pathBlocked")]}, "it reports 'pathBlocked'"),
        ({"driving": True, **IN_FIELD}, "a safety device stops it"),
        ({}, "it gives no cause"),
    ],
)
def test_a_vehicle_that_stands_before_its_base_is_out_until_it_drives(changes, cause):
    driver = BridgeDriver(base_length=100)
    driver.send_goal("move", "store")
    driver.echo(1, **changes)
    wait(driver, 110)
    assert driver.alarms == ""
    wait(driver, 10)
    assert driver.alarms == f"'v1' is blocked: {cause}, and holds 'b', 'a', 'store'"
    assert driver.report.goal_status is GoalStatus.FAILED
    driver.send_state(driving=True, safetyState={})
    assert driver.availability.availability is Availability.AVAILABLE


def test_a_vehicle_that_does_not_begin_its_action_is_out_until_it_does():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.echo(-1)
    wait(driver, 110)
    assert driver.alarms == ""
    wait(driver, 10)
    assert "'v1' is blocked: it does not begin its action" in driver.alarms
    driver.echo(-1, "FINISHED")
    assert (driver.report.parts, driver.alarms) == (("J1",), "")


def test_a_blocked_vehicle_can_be_reset():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("move", "store")
    driver.echo(1)
    wait(driver, 120)
    assert driver.bridge.reset("v1", driver.now) is None
    wait(driver, 10)
    assert "cancelOrder" in driver.instant_actions


def test_neither_a_pause_nor_a_long_transfer_counts_as_being_blocked():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    driver.echo(1)
    wait(driver, 200, paused=True)
    driver.send_state(paused=False)
    assert driver.alarms == ""
    driver.echo(-1, "RUNNING")
    wait(driver, 200)
    assert driver.alarms == ""


def test_a_vehicle_that_waits_for_its_turn_is_neither_blocked_nor_asked_for_its_state():
    driver = BridgeDriver()
    table = driver.bridge._context.reservations
    # Another vehicle, which never drives, is on the dock with a way out.
    table.place("other", ["store"])
    table.book(table.trip_of("other"), Route(way_out=["a", "e", "f", "P3"]), loaded=False)
    driver.send_goal("move", "store")
    driver.echo(1)
    wait(driver, 300)
    assert driver.bridge.waits() == ["'v1' waits for 'other' to pass 'a'"]
    assert (driver.alarms, driver.instant_actions) == ("", ["factsheetRequest"])


def test_an_order_that_is_ignored_is_cancelled():
    driver = BridgeDriver()
    driver.send_goal("move", "store")
    for _ in range(11):
        driver.send_state()
        driver.step(1)
    assert driver.instant_actions[:2] == ["factsheetRequest", "cancelOrder"]
