"""Where the bridge sends a vehicle: by its outlook, to which dock, and round which nodes."""

import pytest

from agv_scheduler.dispatch import Outlook
from support.bridge_driver import BridgeDriver, error, route
from support.lif_files import lif_data, offer, read, station
from support.vda5050_fleet import loop_network


def expect(driver, starts_in, where="lathe", after="", is_first=False):
    outlook = Outlook("v1", after, "pick", where, starts_in, is_first)
    driver.bridge.receive_outlook(outlook, driver.now)
    driver.step()


def test_a_vehicle_sets_out_just_in_time_for_a_dock_that_another_needs_first():
    driver = BridgeDriver(base_length=100)
    expect(driver, 25)
    driver.step(10)
    assert driver.orders == []
    driver.step(1)
    assert route(driver.orders[-1]) == "P1:0 b:2 c:4 lathe:6"
    assert driver.orders[-1]["nodes"][-1]["actions"] == []


@pytest.mark.parametrize(("layout", "sets_out"), [(None, True), (loop_network(), False)])
def test_the_first_in_turn_waits_on_the_dock_unless_that_is_on_the_lane(layout, sets_out):
    driver = BridgeDriver(network=layout)
    expect(driver, 500, is_first=True)
    assert bool(driver.orders) == sets_out


def test_a_goal_that_comes_on_the_way_joins_the_order():
    driver = BridgeDriver()
    expect(driver, 0)
    driver.send_goal("pick", "lathe", "J1")
    driver.echo(1)
    assert len({order["orderId"] for order in driver.orders}) == 1
    assert driver.orders[-1]["nodes"][-1]["actions"][0]["actionType"] == "pick"


def test_an_outlook_that_overtakes_its_goal_counts_only_after_that_goal():
    driver = BridgeDriver(base_length=100)
    expect(driver, 0, after="pick J1")
    assert driver.orders == []
    driver.send_goal("pick", "store", "J1")
    driver.echo(-1, "FINISHED")
    assert driver.orders[-1]["nodes"][-1]["nodeId"] == "lathe"


def test_a_vehicle_whose_pick_has_failed_stays_on_the_dock():
    driver = BridgeDriver(base_length=100)
    driver.send_goal("pick", "store", "J1")
    expect(driver, 0, after="pick J1")
    driver.echo(-1, "FAILED")
    driver.step(1)
    assert len(driver.orders) == 1


def test_the_outlook_of_a_scheduler_that_has_gone_moves_nothing():
    driver = BridgeDriver()
    expect(driver, 100)
    for _ in range(12):
        driver.step(10)
        driver.send_state()
    assert driver.orders == []


def test_the_scheduler_is_told_when_the_vehicle_will_be_on_its_dock():
    driver = BridgeDriver()
    driver.send_goal("pick", "lathe", "J1")
    traffic = driver.traffic
    assert (traffic.node, traffic.seconds_to_node) == ("c", 7)
    assert (traffic.goal_id, traffic.seconds_to_dock, traffic.is_queueing) == ("pick J1", 9, False)


def test_a_pick_goes_to_the_outfeed_of_a_lif_station_with_the_files_parameters(tmp_path):
    lif = lif_data()
    station(lif, "lathe")["interactionNodeIds"] = ["lathe", "C"]
    offer(lif, "lathe", "drop")
    offer(lif, "C", "pick", stationType="conveyor", height="0.9")
    driver = BridgeDriver(network=read(tmp_path, lif).network)
    parameters = driver.carry_out("pick", "lathe", "J1")
    assert driver.orders[-1]["nodes"][-1]["nodeId"] == "C"
    assert (parameters["stationType"], parameters["height"]) == ("conveyor", 0.9)
    driver.carry_out("drop", "lathe", "J1")
    assert driver.orders[-1]["nodes"][-1]["nodeId"] == "lathe"


@pytest.mark.parametrize(
    ("node", "next_route"),
    [("b", "store a e f d c lathe"), ("c", "store a b c lathe")],
    ids=["there is a way round", "there is none"],
)
def test_a_vehicle_is_sent_round_a_node_that_it_cannot_reach(node, next_route):
    driver = BridgeDriver("3.0", base_length=100)
    driver.send_state(lastNodeId="store")
    driver.send_goal("pick", "lathe", "J1")
    driver.echo()
    driver.echo(errors=[error("NODE_UNREACHABLE", "CRITICAL", nodeId=node)])
    assert driver.instant_actions == ["factsheetRequest", "cancelOrder"]
    driver.send_state(nodeStates=[], actionStates=[])
    driver.step(1)
    first, second = driver.orders
    assert first["orderId"] != second["orderId"]
    assert " ".join(it["nodeId"] for it in second["nodes"]) == next_route
