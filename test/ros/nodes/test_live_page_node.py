"""The `live_page` node, from messages to what its server answers."""

import math
import socket

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from agv_scheduler import msg
from agv_scheduler.ros import topics
from support.live_page import page_state
from support.ros_nodes import CELL, TIMEOUT, assert_ends_cleanly, write_json
from support.vda5050_fleet import fleet_data, need_mosquitto, shop_data
from tools.mosquitto import free_port, start_mosquitto


def start_page(probe, plant_file=CELL, **parameters):
    """The node, and a function that fetches its state."""
    page = probe.start("live_page", plant_file=plant_file, port=0, **parameters)
    probe.until_logged(page, "live page at")
    return page, page_state(page.output)


def sender(probe, *pairs):
    publishers = [(topic.publisher(probe.node), message) for topic, message in pairs]
    return lambda: [publisher.publish(message) for publisher, message in publishers]


def test_it_shows_counts_alarms_and_positions_and_outlives_bad_messages(probe):
    page, state = start_page(probe)
    status = msg.ShopStatus(
        open_jobs=1,
        late_job_count=1,
        late_jobs=[msg.LateJob(job="J1", due=Time(sec=5))],
        alarms=[
            msg.Alarm(kind=msg.Alarm.KIND_MACHINE_DOWN, subject="lathe", text="down"),
            msg.Alarm(kind=200, text="of a later release"),
        ],
    )
    diagnostics = [
        DiagnosticStatus(
            name=f"/{cell}/scheduler: dispatch", level=DiagnosticStatus.WARN, message=text
        )
        for cell, text in ((probe.namespace, "not active"), ("elsewhere", "not ours"))
    ]
    bridge = f"/{probe.namespace}/vda5050_bridge: fleet"
    diagnostics.append(
        DiagnosticStatus(name=bridge, level=DiagnosticStatus.ERROR, message="no broker")
    )
    good = sender(
        probe,
        (topics.SHOP_STATUS, status),
        (topics.DIAGNOSTICS, DiagnosticArray(status=diagnostics)),
        (topics.BUFFER_COUNTS, msg.BufferCounts(station="lathe", input=2, machine_status=3)),
        (topics.VEHICLE_AVAILABILITY, msg.VehicleAvailability(vehicle="agv1", availability=1)),
        (topics.VEHICLE_POSITIONS, msg.VehiclePosition(vehicle="agv1", x=3.0, route=["n1"])),
    )

    def has_all():
        now = state()
        vehicle, station = now["vehicles"][0], now["stations"][0]
        received = (now["status"], now["notices"], vehicle["availability"], vehicle["position"])
        return all(received) and len(now["alarms"]) == 3 and station["status"]

    probe.until(has_all, repeating=good)
    bad = {
        "input: -1 is negative": (
            topics.BUFFER_COUNTS,
            msg.BufferCounts(station="lathe", input=-1),
        ),
        "goal_status: 9": (topics.VEHICLE_STATES, msg.VehicleState(vehicle="agv1", goal_status=9)),
        "x: nan": (topics.VEHICLE_POSITIONS, msg.VehiclePosition(vehicle="agv1", x=math.nan)),
        "a time is not a finite number": (topics.PLAN, msg.Plan(makespan=math.nan)),
    }
    send_bad = sender(probe, *bad.values())
    probe.until(
        lambda: all(it in page.output for it in bad), repeating=lambda: (send_bad(), good())
    )

    now = state()
    assert now["stations"][0]["input"] == {"number": 2, "ids": []}
    assert now["stations"][0]["status"] == "down"
    assert now["vehicles"][0]["availability"]["availability"] == "finishing"
    assert now["vehicles"][0]["position"]["x"] == 3
    assert [alarm["kind"] for alarm in now["alarms"]] == ["machine_down", "other", "bridge"]
    assert now["status"]["late_jobs"] == [{"job": "J1", "due": 5, "expected_finish": None}]
    assert now["notices"] == ["The scheduler reports: not active"]
    assert_ends_cleanly(page, page.stop())


def test_it_follows_a_real_bridges_alarms_and_its_death(probe, tmp_path):
    need_mosquitto()
    plant, port = write_json(tmp_path / "shop.json", shop_data(1)), free_port()
    _, state = start_page(probe, plant, stale_after=1.5)
    bridge = probe.start(
        "vda5050_bridge",
        plant_file=plant,
        fleet_file=write_json(tmp_path / "fleet.json", fleet_data(1)),
        state_file=tmp_path / "state.json",
        broker_host="127.0.0.1",
        broker_port=port,
        roll_call=0.0,
    )

    def until_the_only_alarm_is(subject, text, remedy):
        probe.until(
            lambda: (
                [
                    (it["sender"], it["subject"], text in it["text"], remedy in it["remedy"])
                    for it in state()["alarms"]
                ]
                == [("bridge", subject, True, True)]
            )
        )

    until_the_only_alarm_is("", f"the broker at 127.0.0.1:{port}", "check the broker")
    probe.enter_context(start_mosquitto(tmp_path, port))
    until_the_only_alarm_is("v1", "'v1' has not reported yet", "switch it on")
    assert_ends_cleanly(bridge, bridge.stop())
    until_the_only_alarm_is("", "has stopped reporting", "check that it runs")


def test_a_port_in_use_ends_it_with_the_cause(probe):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        page = probe.start("live_page", plant_file=CELL, port=port)
        assert page.wait(TIMEOUT) == 1
    assert f"cannot listen on 127.0.0.1 port {port}: Address already in use" in page.output
    assert "Traceback" not in page.output
