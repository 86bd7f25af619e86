"""Whole runs of the dispatcher, the bridge and simulated vehicles, with things going wrong."""

import random
from functools import partial

import pytest

from agv_scheduler import check_plan
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.simulation.fleet_loop import FleetLoop
from agv_scheduler.vda5050.config.settings import BridgeSettings
from support.vda5050_fleet import network, shop_and_fleet

PLANS = DispatchSettings(time_limit=None, generation_limit=0, threads=1, replan_interval=1e5)


def new_loop(vehicles=3, version=None, latency=0.05, line_guided=(), **changes):
    problem, fleet = shop_and_fleet(vehicles, version, **changes)
    settings = BridgeSettings(report_period=3)
    loop = FleetLoop(
        problem,
        fleet,
        PLANS,
        settings=settings,
        latency=latency,
        line_guided=frozenset(line_guided),
    )
    loop.sent = []
    loop.loses = loop.sent.append
    return loop


def assert_ends_well(loop):
    trace = loop.run()
    assert loop.shop.failures == []
    assert check_plan(loop.problem, trace, any_durations=True) == []
    return trace


def run_for(loop, seconds):
    end = loop.shop.now + seconds
    loop.run(until=lambda: loop.shop.now >= end)


def until_any(loop, condition):
    """Run until the condition holds of a vehicle, and return that vehicle."""

    def found():
        return next(filter(condition, loop.vehicles.values()), None)

    loop.run(until=found)
    return found()


def is_loaded_in_a_lane(agv):
    nearest = min(map(agv.motion.distance_to, agv.motion.router.nodes))
    return agv.status.loads and nearest > 1


def is_running(action_type, agv):
    shown = [
        (each["actionType"], each["actionStatus"]) for each in agv.order.action_states.values()
    ]
    return (action_type, "RUNNING") in shown


def orders(loop, vehicle):
    return [m.body for m in loop.sent if m.topic.endswith(f"/{vehicle}/order")]


def alarms(loop):
    return "\n".join(loop.bridge.alarms(loop.shop.now))


def test_three_versions_share_a_shop_and_carry_several_loads():
    loop = new_loop()
    trace = assert_ends_well(loop)
    assert {task.vehicle for task in trace.tasks} == {"v1", "v2", "v3"}
    assert trace.shared_picks() > 0
    assert loop.notices == [] and alarms(loop) == ""


def test_a_lone_vehicle_needs_no_parking_place():
    assert_ends_well(new_loop(vehicles=1, jobs=2, network=network(parking=[], chargers=[])))


def test_vehicles_that_give_no_position_and_no_loads_are_served():
    loop = new_loop(line_guided=["v1", "v2", "v3"])
    loop.loses = lambda message: message.body.pop("loads", None) and False
    assert_ends_well(loop)


@pytest.mark.parametrize("topic", ["order", "state", "instantActions"])
def test_lost_messages_only_cost_time(topic):
    loop, rng = new_loop(), random.Random(0)
    loop.loses = lambda message: message.topic.endswith(topic) and rng.random() < 0.4
    assert_ends_well(loop)


def test_a_late_vehicle_keeps_its_parking_place_and_then_works():
    loop = new_loop(jobs=12, releases=(0, 200))
    loop.offline.add("v2")
    run_for(loop, 60)
    assert loop.shop.finished_transfers > 0
    assert alarms(loop) == "'v2' has not reported yet"
    loop.connect("v2")
    assert "v2" in {task.vehicle for task in assert_ends_well(loop).tasks}


@pytest.mark.parametrize("version", ["2.0", "2.1", "3.0"])
@pytest.mark.parametrize(
    "moment", [is_loaded_in_a_lane, partial(is_running, "pick"), partial(is_running, "drop")]
)
def test_a_vehicle_reboots_with_an_empty_state(version, moment):
    loop = new_loop(version=version, jobs=3)
    until_any(loop, moment).reboot(5)
    assert_ends_well(loop)
    assert alarms(loop) == ""


def test_a_vehicle_that_drops_off_keeps_what_was_released_to_it():
    loop = new_loop()
    agv = until_any(loop, is_loaded_in_a_lane)
    name = agv.config.id
    loop.disconnect(name)
    run_for(loop, 100)
    assert f"'{name}' is offline, and holds" in alarms(loop)
    (shown,) = (each for each in loop.bridge.positions() if each.vehicle == name)
    assert agv.order.last_node == shown.reserved[-1]
    loop.connect(name)
    assert_ends_well(loop)


def test_the_shop_goes_on_without_an_empty_vehicle_that_never_comes_back():
    loop = new_loop()
    loop.run(until=lambda: loop.vehicles["v3"].order.nodes)
    loop.disconnect("v3")
    run_for(loop, 30)
    # A person takes it off the lanes, which no trace can show.
    loop.shop.occupy("v3", [])
    loop.shop.drives = None
    assert loop.bridge.reset("v3", loop.shop.now) is None
    assert "v3" not in {task.vehicle for task in assert_ends_well(loop).tasks}


@pytest.mark.parametrize("loses_state", [False, True])
@pytest.mark.parametrize("killed_at", range(1, 100, 11))
def test_the_bridge_is_killed_and_restarted(killed_at, loses_state):
    loop = new_loop(jobs=4, latency=0.4)
    run_for(loop, killed_at)
    loop.kill_bridge(loses_state)
    loop.start_bridge()
    assert_ends_well(loop)


def test_a_restarted_bridge_keeps_the_base_of_a_vehicle_that_it_cannot_hear():
    loop = new_loop()
    name = until_any(loop, is_loaded_in_a_lane).config.id
    loop.disconnect(name)
    loop.kill_bridge()
    loop.start_bridge()
    run_for(loop, 100)
    assert f"'{name}' has not reported yet, and holds" in alarms(loop)
    loop.connect(name)
    assert_ends_well(loop)


def test_without_its_state_the_bridge_moves_nobody_while_a_vehicle_may_be_driving():
    loop = new_loop()
    name = until_any(loop, is_loaded_in_a_lane).config.id
    loop.disconnect(name)
    loop.kill_bridge(loses_state=True)
    loop.start_bridge()
    loop.sent.clear()
    run_for(loop, 100)
    assert not any(message.topic.endswith("order") for message in loop.sent)
    assert f"'{name}' may still be driving an earlier order" in alarms(loop)
    loop.connect(name)
    assert_ends_well(loop)


@pytest.mark.parametrize("version", ["2.1", "3.0"])
def test_a_rejected_order_raises_an_alarm_and_is_tried_three_times(version):
    loop = new_loop(version=version)
    loop.vehicles["v1"].status.supported_actions = ()
    loop.run(until=lambda: "3 times in a row" in alarms(loop))
    assert "'v1' rejected an order" in alarms(loop) and "it cannot pick" in alarms(loop)
    run_for(loop, 300)
    assert sum(bool(order["nodes"][-1]["actions"]) for order in orders(loop, "v1")) == 3
    loop.vehicles["v1"].status.supported_actions = ("pick", "drop")
    assert loop.bridge.reset("v1", loop.shop.now) is None
    assert_ends_well(loop)
    assert alarms(loop) == ""


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [
        (lambda agv: agv.set_mode("MANUAL"), "'v3' is in the mode 'MANUAL'"),
        (
            lambda agv: agv.set_fatal_error("no drive"),
            "'v3' has the fatal error 'driveFault: no drive'",
        ),
    ],
)
def test_a_vehicle_in_manual_mode_or_with_a_fatal_error_gets_no_work(fault, alarm):
    loop = new_loop()
    fault(loop.vehicles["v3"])
    assert_ends_well(loop)
    assert orders(loop, "v3") == []
    assert alarms(loop) == alarm


def test_a_vehicle_that_is_driven_elsewhere_by_hand_goes_on_from_there():
    loop = new_loop(latency=0)
    agv = until_any(loop, is_loaded_in_a_lane)
    agv.set_mode("MANUAL")
    run_for(loop, 60)
    reserved = {node for each in loop.bridge.positions() for node in each.reserved}
    agv.motion.put_on(next(node for node in "efd" if node not in reserved))
    agv.set_mode("AUTOMATIC")
    assert_ends_well(loop)


@pytest.mark.parametrize(("chargers", "places"), [(["C"], {"C"}), ([], {"P1", "P2", "P3"})])
def test_a_low_vehicle_delivers_then_charges_then_rejoins(chargers, places):
    loop = new_loop(jobs=12, releases=(0, 400), network=network(chargers=chargers))
    agv = until_any(loop, is_loaded_in_a_lane)
    agv.battery.charge = 19
    loop.run(until=lambda: agv.battery.is_charging)
    assert agv.status.loads == {} and agv.order.last_node in places
    loop.run(until=lambda: not agv.battery.is_charging)
    assert agv.battery.charge >= 80
    rejoined = loop.shop.now
    tasks = assert_ends_well(loop).tasks
    assert any(task.vehicle == agv.config.id and task.start > rejoined for task in tasks)


def test_low_vehicles_take_turns_at_one_charger():
    loop = new_loop(jobs=3, latency=0)
    for agv in loop.vehicles.values():
        agv.battery.charge = 10
    loop.run(until=lambda: loop.shop.finished_transfers)
    while min(agv.battery.charge for agv in loop.vehicles.values()) < 70:
        assert loop.shop.now < 1000
        loop.step()
    assert_ends_well(loop)


@pytest.mark.parametrize(
    "payload",
    [b"{", b"[]", b"\xff\xfe", b'{"orderId": ""}', b"[" * 10_000, b" " * 5 * 2**20],
    ids=len,
)
def test_a_malformed_message_is_dropped_with_a_warning(payload):
    loop = new_loop(jobs=2)
    topic = loop.fleet.vehicles[0].topic("state")
    loop.at(7, lambda: loop.bridge.receive_message(topic, payload, 7))
    assert_ends_well(loop)
    (warning,) = loop.notices
    assert warning.startswith(f"dropped a malformed message on {topic}: ") and len(warning) < 200
