"""The checker's rules for the drives of a trace."""

import pytest

from agv_scheduler import Plan, Problem, check_plan
from support.vda5050_fleet import network, shop_data


def drive(vehicle, origin, target, start, end):
    return {"vehicle": vehicle, "from": origin, "to": target, "start": start, "end": end}


def violations(*more, start_nodes=(), drives=None, any_durations=False, layout=None):
    """Check a run in which v1 takes a part from the store to the depot on `lathe`."""
    data = shop_data(vehicles=2, network=layout or network(clearance=1.5))
    data["stations"][1] = {"id": "lathe", "depot": True}
    problem = Problem(**{**data, "jobs": [{"id": "J", "operations": [], "sink": "lathe"}]})
    task = {"vehicle": "v1", "job": "J"}
    trace = Plan(
        makespan=22,
        operations=[],
        tasks=[
            {**task, "action": "pick", "station": "store", "start": 2, "end": 5},
            {**task, "action": "drop", "station": "lathe", "start": 19, "end": 22},
        ],
        start_nodes={"v1": "a", "v2": "P2", **dict(start_nodes)},
        drives=[*(DRIVES if drives is None else drives), *more],
    )
    return [str(it) for it in check_plan(problem, trace, any_durations=any_durations)]


DRIVES = [
    drive("v1", "a", "store", 0, 2),
    drive("v1", "store", "a", 5, 7),
    drive("v1", "a", "b", 7, 12),
    drive("v1", "b", "c", 12, 17),
    drive("v1", "c", "lathe", 17, 19),
]


def test_a_sound_trace_passes():
    assert violations(drive("v2", "P2", "b", 13, 15)) == []


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (drive("v2", "b", "c", 30, 35), "does not start where the vehicle is, on 'P2'"),
        (drive("v2", "P2", "c", 30, 40), "follows no lane in that direction"),
        (drive("v2", "P2", "b", 30, 31), "takes 1 s, but the lane takes 2 s"),
        (drive("v2", "P2", "b", 30, 20), "runs backwards"),
        (drive("v1", "lathe", "c", 18, 20), "starts before the vehicle is there, at 19 s"),
        (drive("v1", "lathe", "c", 21, 23), "at-dock: 'v1' is not on a dock of 'lathe' during"),
        (drive("v2", "P2", "b", 11, 13), "clearance: 'v1' and 'v2' are 1.41 m apart at 12.5 s"),
        (drive("v9", "P2", "b", 30, 32), "drives[5] names the vehicle 'v9', which the problem"),
        (drive("v2", "P2", "z", 30, 32), "drives[5] names the node 'z', which the problem lacks"),
        ({"vehicle": "v2"}, "the drives cannot be read: drives.5.from"),
    ],
)
def test_a_wrong_drive_is_named(wrong, cause):
    [found] = violations(wrong)
    assert cause in found


def test_with_any_durations_a_drive_may_be_quick_but_not_too_close():
    assert violations(drive("v2", "P2", "b", 30, 31), any_durations=True) == []
    assert violations(drive("v2", "P2", "b", 1, 2), any_durations=True)[0].startswith("clearance")


def test_without_a_clearance_vehicles_must_still_not_meet():
    [found] = violations(start_nodes={"v2": "b"}, layout=network())
    assert found == "clearance: 'v1' and 'v2' are 0.00 m apart at 12 s; 'v1' was last on 'b'"


def test_a_transfer_needs_its_vehicle_on_the_dock():
    assert [it.split(":")[0] for it in violations(drives=[])] == ["at-dock", "at-dock"]


def test_a_lane_may_be_closed_to_the_load():
    layout = network()
    layout["lanes"][1]["only"] = "empty"
    assert "is closed to loaded vehicles" in violations(layout=layout)[0]
