"""Random shops on random networks that meet the layout's conditions."""

import random
from itertools import pairwise, product
from math import ceil
from typing import Any

import networkx

from agv_scheduler.model import Problem
from agv_scheduler.vda5050.config.fleet import Fleet

Cell = tuple[int, int]

# Metres between junctions, and how far a spur reaches into the square beside one.
_SPACING = 10.0
_SPUR = 3.0


def random_layout(rng: random.Random, most_vehicles: int = 16) -> tuple[Problem, Fleet]:
    """Draw a shop and its fleet.

    The networks are corridors, trees, loops and grids, one-way and two-way, with as few as one
    parking place for each vehicle. Docks lie on spurs or on the lanes, some stations have two, and
    most networks have a clearance at which spurs and junctions conflict.
    """
    fleet_size, machines, depots = (
        rng.randint(2, most_vehicles),
        rng.randint(2, 6),
        rng.randint(1, 2),
    )
    stations = [{"id": f"D{number}", "depot": True} for number in range(depots)]
    stations += [
        {
            "id": f"M{number}",
            "input_capacity": rng.choice([0, 1, 1, 2, 3]),
            "output_capacity": rng.choice([0, 1, 1, 2, 3]),
            "queue": rng.choice(["fifo", "any"]),
        }
        for number in range(machines)
    ]
    vehicles = [
        {
            "id": f"V{number}",
            "capacity": rng.randint(1, 3),
            "load_time": rng.randint(0, 8),
            "unload_time": rng.randint(0, 8),
        }
        for number in range(fleet_size)
    ]
    jobs = [
        {
            "id": f"J{number}",
            "source": f"D{rng.randrange(depots)}",
            "sink": f"D{rng.randrange(depots)}",
            "release": rng.choice([0, 0, rng.randint(0, 200)]),
            "operations": [
                {f"M{machine}": rng.randint(0, 20)}
                for machine in rng.sample(range(machines), rng.randint(0, 2))
            ],
        }
        for number in range(fleet_size + rng.randint(1, 6))
    ]
    for job in jobs:
        if not job["operations"] and job["source"] == job["sink"]:
            job["operations"] = [{f"M{rng.randrange(machines)}": 5}]
    network = _network(rng, [station["id"] for station in stations], fleet_size)
    configs = [
        {
            "id": vehicle["id"],
            "manufacturer": "soak",
            "serial_number": vehicle["id"],
            "version": rng.choice(["2.0", "2.1", "3.0"]),
        }
        for vehicle in vehicles
    ]
    problem = Problem(stations=stations, vehicles=vehicles, jobs=jobs, network=network)
    return problem, Fleet(vehicles=configs)


def _network(rng: random.Random, stations: list[str], fleet_size: int) -> dict[str, Any]:
    parking = [f"P{number}" for number in range(fleet_size + rng.choice([0, 0, 2]))]
    chargers = [f"C{number}" for number in range(rng.choice([0, 1, 2]))]
    dock_names = {it: [it, f"{it}b"] if rng.random() < 0.25 else [it] for it in stations}
    dock_nodes = [name for names in dock_names.values() for name in names]
    berths = [*dock_nodes, *parking, *chargers]
    is_loop = rng.random() < 0.3
    rows = 2 if is_loop else rng.randint(1, 4)
    columns = max(rng.randint(2, 6), ceil(len(berths) / (3 * rows)) + 1)
    graph = _loop(columns) if is_loop else _through_lanes(rng, columns, rows)
    # Any share of the docks lies on junctions, and needs no spur.
    on_lane = rng.choice([1.0, 1.0, 0.5] if is_loop else [0.0, 0.0, 0.5, 1.0])
    junctions = rng.sample(sorted(graph), len(graph))
    chosen = [dock for dock in dock_nodes if rng.random() < on_lane]
    moved = dict(zip(chosen, map(_name, junctions), strict=False))
    berths = [berth for berth in berths if berth not in moved]
    nodes = [_node(_name(cell), cell) for cell in graph]
    lanes = [
        {"start": _name(a), "end": _name(b), "one_way": True, "speed": rng.choice([None, 0.6, 2])}
        for a, b in graph.edges
    ]
    # Short cuts for some, which no route depends on.
    short_cut_share = 0.0 if is_loop else 0.1
    for a, b in networkx.grid_2d_graph(columns, rows).edges:
        if not (graph.has_edge(a, b) or graph.has_edge(b, a)) and rng.random() < short_cut_share:
            lanes.append(
                {"start": _name(a), "end": _name(b), "only": rng.choice(["loaded", "empty"])}
            )
    corners = list(product(sorted(graph), (-1, 1), (-1, 1)))
    rng.shuffle(corners)
    while berths:
        berth, (cell, dx, dy) = berths.pop(), corners.pop()
        nodes.append(_node(berth, cell, dx * _SPUR, dy * _SPUR))
        beyond = ((cell[0] + dx, cell[1]), -dx, dy)
        if beyond in corners and len(corners) > len(berths) and rng.random() < 0.3:
            # A bay with one way in and another way out, and a node on one of them.
            corners.remove(beyond)
            nodes.append(_node(f"{berth}-gate", beyond[0], -dx * _SPUR, dy * _SPUR))
            way = [_name(cell), berth, f"{berth}-gate", _name(beyond[0])][:: rng.choice([1, -1])]
            lanes += [{"start": a, "end": b, "one_way": True} for a, b in pairwise(way)]
        else:
            lanes.append({"start": _name(cell), "end": berth})
    docks: dict[str, Any] = {}
    for station, names in dock_names.items():
        own = [moved.get(name, name) for name in names]
        is_split = len(own) == 2 and rng.random() < 0.5
        docks[station] = {"drop": own[0], "pick": own[1]} if is_split else own
    if clearance := rng.choice([0.0, 1.5, 2.9, 2.9]):
        _add_tight_places(rng, nodes, lanes, set(dock_nodes))
    return {
        "nodes": nodes,
        "lanes": lanes,
        "docks": docks,
        "parking": parking,
        "chargers": chargers,
        "clearance": clearance,
    }


def _add_tight_places(
    rng: random.Random, nodes: list[dict[str, Any]], lanes: list[dict[str, Any]], docks: set[str]
) -> None:
    """Put nodes close to some junctions, and draw some docks close to the lanes."""
    by_id = {node["id"]: node for node in nodes}
    pairs = {(lane["start"], lane["end"]) for lane in lanes}
    for lane in list(lanes):
        start, end = by_id[lane["start"]], by_id[lane["end"]]
        share = rng.choice([0.1, 0.25, 0.9])
        between = {key: start[key] + share * (end[key] - start[key]) for key in "xy"}
        is_single = (end["id"], start["id"]) not in pairs
        if end["id"] in docks and not lane.get("one_way"):
            end.update(between if rng.random() < 0.3 else {})
        elif is_single and start["id"][0] == end["id"][0] == "n" and rng.random() < 0.4:
            nodes.append({"id": f"{start['id']}+{end['id']}", **between})
            lanes.append({**lane, "start": nodes[-1]["id"]})
            lane["end"] = nodes[-1]["id"]


def _loop(columns: int) -> networkx.DiGraph:
    """Draw a one-way loop round two rows of junctions."""
    cells = [(x, 0) for x in range(columns)] + [(x, 1) for x in reversed(range(columns))]
    return networkx.cycle_graph(cells, networkx.DiGraph)


def _through_lanes(rng: random.Random, columns: int, rows: int) -> networkx.DiGraph:
    """Draw a grid, less some directions, in which every junction still reaches every other."""
    graph = networkx.grid_2d_graph(columns, rows).to_directed()
    removes_both, share = rng.random(), rng.choice([0.2, 0.6, 1.0])
    lanes = sorted(graph.edges)
    for a, b in rng.sample(lanes, int(share * len(lanes))):
        ways = [(a, b), (b, a)] if rng.random() < removes_both else [(a, b)]
        ways = [way for way in ways if graph.has_edge(*way)]
        graph.remove_edges_from(ways)
        if not all(networkx.has_path(graph, *way) for way in ways):
            graph.add_edges_from(ways)
    return graph


def _name(cell: Cell) -> str:
    return f"n{cell[0]}.{cell[1]}"


def _node(name: str, cell: Cell, dx: float = 0.0, dy: float = 0.0) -> dict[str, Any]:
    return {"id": name, "x": cell[0] * _SPACING + dx, "y": cell[1] * _SPACING + dy}
