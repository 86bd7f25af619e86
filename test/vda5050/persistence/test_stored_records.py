"""Format 1 of the state file, key by key, with no value left at its default."""

import json
from dataclasses import asdict

import pytest

from agv_scheduler.dispatch import Goal, GoalStatus
from agv_scheduler.traffic.reservations import Trip
from agv_scheduler.vda5050.persistence.conversion import decode_snapshot, encode_snapshot
from agv_scheduler.vda5050.persistence.snapshot import BridgeSnapshot
from agv_scheduler.vda5050.protocol.inbound import ReportedError
from agv_scheduler.vda5050.protocol.order import NodeAction, Order
from agv_scheduler.vda5050.vehicle.loads import TrackedLoad
from agv_scheduler.vda5050.vehicle.snapshot import VehicleSnapshot
from support.bridge_driver import BridgeDriver, error

LIVE_ORDER = Order(
    id="o1",
    loaded=True,
    base=["a", "b", "c", "d", "e"],
    horizon=["mill"],
    start_deviation=1.5,
    reserved_before=2,
    action=NodeAction("a1", "drop", {"loadId": "J1", "height": 0.8}, goal_id="g2"),
    update_id=5,
    stitch_index=4,
    last_node_index=3,
    is_accepted=True,
    is_echoed=True,
    failure="ignored an order",
    earlier_errors=[ReportedError(**error("lift", orderId="o0"), errorDescription='Tür "2"')],
)
STORED_ORDER = {
    "id": "o1",
    "loaded": True,
    "base": ["a", "b", "c", "d", "e"],
    "horizon": ["mill"],
    "offset": 1.5,
    "held_before": 2,
    "action": {
        "id": "a1",
        "type": "drop",
        "parameters": {"loadId": "J1", "height": 0.8},
        "goal": "g2",
    },
    "update": 5,
    "first": 4,
    "reached": 3,
    "taken": True,
    "echoed": True,
    "setback": "ignored an order",
    "old_errors": [
        '{"error_type":"lift","error_level":"WARNING","error_description":"Tür \\"2\\"",'
        '"error_references":[{"reference_key":"orderId","reference_value":"o0"}]}'
    ],
}

LIVE_VEHICLE = VehicleSnapshot(
    vehicle="v1",
    station="store",
    goal=Goal("g2", "v1", "drop", "mill", "J1"),
    goal_status=GoalStatus.FAILED,
    goal_message="it is paused",
    accepted_goal_ids=("g1", "g2"),
    loads=(TrackedLoad("J1", "LHD2", load_id="RFID 7", is_missing=True),),
    order=LIVE_ORDER,
    failed_orders=2,
    last_order_failure="lost an order",
    needs_charge=True,
)
STORED_VEHICLE = {
    "duty": {
        "vehicle": "v1",
        "station": "store",
        "cargo": {"items": [{"job": "J1", "device": "LHD2", "tag": "RFID 7", "absent": True}]},
        "goal": {"id": "g2", "vehicle": "v1", "action": "drop", "station": "mill", "job": "J1"},
        "status": "failed",
        "message": "it is paused",
        "earlier_goals": ["g1", "g2"],
    },
    "order": STORED_ORDER,
    "needs_charge": True,
    "setbacks": 2,
    "setback": "lost an order",
}

LIVE_TRIP = Trip(
    "v1",
    ["d", "e"],
    2,
    loaded=True,
    halted=True,
    times_overtaken=7,
    way_out=["P1"],
    turns=[1, 2, 9],
)
STORED_TRIP = {
    "vehicle": "v1",
    "nodes": ["d", "e"],
    "held": 2,
    "loaded": True,
    "halted": True,
    "overtakings": 7,
    "way_out": ["P1"],
    "turns": [1, 2, 9],
}

LIVE = BridgeSnapshot("f32f", (LIVE_VEHICLE,), (LIVE_TRIP,))
STORED = json.dumps(
    {"network": "f32f", "logbooks": [STORED_VEHICLE], "trips": [STORED_TRIP], "format_version": 2},
    separators=(",", ":"),
    ensure_ascii=False,
).encode()


def test_each_value_is_written_under_its_key():
    assert encode_snapshot(LIVE) == STORED


def test_each_value_is_read_from_its_key():
    assert asdict(decode_snapshot(STORED)) == asdict(LIVE)


@pytest.mark.parametrize(
    ("status", "word"),
    [
        (GoalStatus.NONE, "none"),
        (GoalStatus.DRIVING, "driving"),
        (GoalStatus.TRANSFERRING, "transferring"),
        (GoalStatus.DONE, "done"),
        (GoalStatus.FAILED, "failed"),
    ],
)
def test_each_goal_status_has_its_word(status, word):
    content = encode_snapshot(BridgeSnapshot("", (VehicleSnapshot("v1", goal_status=status),)))
    assert json.loads(content)["logbooks"][0]["duty"]["status"] == word
    assert decode_snapshot(content).vehicles[0].goal_status is status


def test_an_error_from_before_an_order_is_still_no_rejection_after_a_restart():
    driver = BridgeDriver(base_length=100)
    driver.send_state(errors=[error("orderError", topic="order")])
    driver.send_goal("pick", "store", "J1")
    driver.start_bridge(decode_snapshot(encode_snapshot(driver.bridge.snapshot())))
    driver.send_state()
    assert driver.alarms == ""
    driver.send_state(errors=[error("noRouteError")])
    assert "rejected an order" in driver.alarms
