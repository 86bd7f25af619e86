"""The subjects and remedies of the bridge's alarms."""

import json

import pytest

from agv_scheduler.dispatch.protocol.status import AlarmKind
from agv_scheduler.vda5050.alarms import broker_alarms, disk_alarms
from agv_scheduler.vda5050.bridge import Bridge
from agv_scheduler.vda5050.config.settings import BridgeSettings
from support.bridge_driver import BridgeDriver, error
from support.vda5050_fleet import shop_and_fleet

OFF_THE_LANES = {"x": 99, "y": 99, "theta": 0, "mapId": "map", "positionInitialized": True}


def only_alarm(driver):
    (alarm,) = driver.bridge.alarm_details(driver.now)
    assert alarm.subject == "v1"
    return alarm


def bridge_of_two():
    """A connected bridge, and a function that gives it a message of the vehicle at an index."""
    problem, fleet = shop_and_fleet(2)
    bridge = Bridge(problem.plant, fleet, BridgeSettings(), "id-")
    bridge.set_connected(True, 0)

    def send(index, subtopic, **body):
        topic = fleet.vehicles[index].topic(subtopic)
        bridge.receive_message(topic, json.dumps(body).encode(), 0)
        bridge.step(0)

    return bridge, send


@pytest.mark.parametrize(
    ("state", "remedy"),
    [
        ({"operatingMode": "MANUAL"}, "automatic mode"),
        ({"errors": [error("motor", "FATAL")]}, "clear the error"),
        ({"safetyState": {"eStop": "MANUAL", "fieldViolation": False}}, "release the emergency"),
        ({"paused": True}, "end the pause"),
        ({"lastNodeId": "", "agvPosition": OFF_THE_LANES}, "onto a node"),
    ],
)
def test_a_vehicle_that_cannot_take_orders_has_the_remedy_for_its_cause(state, remedy):
    driver = BridgeDriver()
    driver.send_state(**state)
    alarm = only_alarm(driver)
    assert alarm.kind is AlarmKind.VEHICLE_HELD and remedy in alarm.remedy
    assert driver.alarms == alarm.text


def test_the_alarm_for_a_silent_vehicle_ends_when_it_reports():
    driver = BridgeDriver()
    driver.step(driver.settings.silence_timeout + 1)
    alarm = only_alarm(driver)
    assert alarm.kind is AlarmKind.VEHICLE_SILENT and "off the lanes" in alarm.remedy
    driver.send_state()
    assert driver.bridge.alarm_details(driver.now) == []


def test_a_blocked_vehicle_is_to_have_its_way_cleared():
    driver = BridgeDriver()
    driver.send_goal("pick", "lathe", "J1")
    driver.echo(driving=False)
    driver.now += driver.settings.blocked_timeout + 1
    driver.send_state()
    alarm = only_alarm(driver)
    assert (alarm.kind, alarm.remedy) == (AlarmKind.VEHICLE_STALLED, "clear its way")


def test_two_vehicles_on_one_node_have_an_alarm_each_and_one_sentence():
    bridge, send = bridge_of_two()
    for index in (0, 1):
        send(index, "state", **{**BridgeDriver().state, "lastNodeId": "b"})
    assert [it.subject for it in bridge.alarm_details(0)] == ["v1", "v2"]
    assert bridge.alarms(0) == ["'v1' and 'v2' are in each other's way; stop one of them"]


def test_the_roll_call_names_the_vehicle_that_it_waits_for():
    bridge, send = bridge_of_two()
    send(1, "connection", connectionState="ONLINE")
    (alarm,) = bridge.alarm_details(60)
    assert alarm.subject == "v2" and "reset_vehicle" in alarm.remedy
    assert bridge.alarms(60) == [
        "'v2' may still be driving an earlier order; no vehicle moves until it reports, "
        "or is taken off the lanes and reset"
    ]


@pytest.mark.parametrize(("alarms", "remedy"), [(broker_alarms, "broker"), (disk_alarms, "disk")])
def test_the_bridges_own_faults_are_about_no_vehicle(alarms, remedy):
    (alarm,) = alarms("a fault")
    assert (alarm.subject, alarm.text) == ("", "a fault") and remedy in alarm.remedy
    assert alarms("") == []
