"""A small shop on a network, and what the tests of VDA 5050 have in common.

store  P1  lathe  C
  |    |     |    |
  a -- b --- c -- d        all lanes two-way; the way round by e and f is longer
  |    |     |    |
  |    P2   mill  |
  e ------------- f -- P3
"""

import os
from pathlib import Path

import pytest

from agv_scheduler import Problem
from agv_scheduler.vda5050.config.fleet import Fleet
from tools.mosquitto import find_mosquitto

SHARED = Path(__file__).resolve().parents[3] / "shared"

POINTS = {
    **{"a": (0, 0), "b": (10, 0), "c": (20, 0), "d": (30, 0), "e": (0, -10), "f": (30, -10)},
    **{"store": (0, 4), "P1": (10, 4), "lathe": (20, 4), "C": (30, 4)},
    **{"P2": (10, -4), "mill": (20, -4), "P3": (34, -10)},
}
LANES = "a-b b-c c-d a-e e-f f-d a-store b-P1 c-lathe d-C b-P2 c-mill f-P3"
VERSIONS = {"v1": "2.0.0", "v2": "2.1.0", "v3": "3.0.0"}


def network(lanes=LANES, points=POINTS, **changes):
    """Return the network's data. A lane `a-b` is two-way, and `a>b` one-way."""
    ends = [(lane.replace(">", "-").split("-"), ">" in lane) for lane in lanes.split()]
    return {
        "nodes": [{"id": name, "x": x, "y": y} for name, (x, y) in points.items()],
        "lanes": [{"start": a, "end": b, "one_way": one_way} for (a, b), one_way in ends],
        "docks": {name: name for name in ("store", "lathe", "mill")},
        "parking": ["P1", "P2", "P3"],
        "chargers": ["C"],
        "speed": 2,
        **changes,
    }


def loop_network(**changes):
    """Return the data of a one-way loop of 40 s, with the docks on it and the parking beside it."""
    ring = {"store": (0, 0), "lathe": (10, 0), "a": (20, 0), "mill": (30, 0)}
    ring |= {"b": (30, 10), "c": (20, 10), "d": (10, 10), "e": (0, 10)}
    names = list(ring)
    lanes = " ".join(f"{a}>{b}" for a, b in zip(names, [*names[1:], "store"], strict=True))
    points = {**ring, "P1": (0, 14), "P2": (10, 14), "P3": (20, 14)}
    return network(f"{lanes} e-P1 d-P2 c-P3", points, chargers=[], **changes)


def shop_data(vehicles=3, jobs=6, capacity=2, releases=(0,), **changes):
    """Return the data of a problem on that network."""
    routes = ([{"lathe": 12}, {"mill": 8}], [{"mill": 10}], [{"mill": 6}, {"lathe": 9}])
    buffers = {"input_capacity": 1, "output_capacity": 1}
    return {
        "stations": [
            {"id": "store", "depot": True},
            *({"id": name, **buffers} for name in ("lathe", "mill")),
        ],
        "network": network(),
        "vehicles": [
            {"id": name, "capacity": capacity, "load_time": 3, "unload_time": 3}
            for name in list(VERSIONS)[:vehicles]
        ],
        "jobs": [
            {
                "id": f"J{n}",
                "operations": routes[n % 3],
                "release": releases[n * len(releases) // jobs],
            }
            for n in range(jobs)
        ],
        **changes,
    }


def fleet_data(vehicles=3, version=None, quirks=None, **changes):
    """Return a fleet file's data. Without a `version`, each vehicle speaks another."""
    configs = [
        {"id": name, "manufacturer": "acme", "serial_number": name, "version": version or own}
        for name, own in VERSIONS.items()
    ]
    if quirks:
        configs = [{**config, "quirks": quirks} for config in configs]
    return {"vehicles": configs[:vehicles], **changes}


def shop_and_fleet(vehicles=3, version=None, **changes):
    """Return a problem and its fleet."""
    return Problem(**shop_data(vehicles, **changes)), Fleet(**fleet_data(vehicles, version))


def shared_file(*names):
    """Return the path of a third party's file beside the repository, or skip the test."""
    if not (path := SHARED.joinpath(*names)).exists():
        pytest.skip(f"{'/'.join(names)} is not in ../shared")
    return path


def need(is_there, remedy):
    """Skip the test if something is missing. In CI, fail it."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(remedy)


def need_mosquitto():
    need(find_mosquitto(), "Mosquitto is missing: apt install mosquitto")
