"""The small shop of `vda5050_fleet` as a LIF file, for tests to change and read."""

import json
import warnings

import pytest

from agv_scheduler import InputError, read_plant
from agv_scheduler.files.errors import InputWarning
from support.vda5050_fleet import POINTS, network, shop_data


def lif_data():
    """The file's data. Each station has the node of its name, and `C` is a free spur."""
    kind = {"vehicleTypeId": "carrier"}
    ends = [(lane["start"], lane["end"]) for lane in network()["lanes"]]
    layout = {
        "nodes": [
            {
                "nodeId": name,
                "mapId": "hall",
                "nodePosition": {"x": x, "y": y},
                "vehicleTypeNodeProperties": [dict(kind)],
            }
            for name, (x, y) in POINTS.items()
        ],
        "edges": [
            {
                "edgeId": f"{a} to {b}",
                "startNodeId": a,
                "endNodeId": b,
                "vehicleTypeEdgeProperties": [dict(kind)],
            }
            for pair in ends
            for a, b in (pair, pair[::-1])
        ],
        "stations": [
            {"stationId": name, "interactionNodeIds": [name]}
            for name in ("store", "lathe", "mill", "a")
        ],
    }
    return {"layouts": [layout]}


def edge(lif, name):
    """The properties of the edge of that name."""
    edges = lif["layouts"][0]["edges"]
    return next(e for e in edges if e["edgeId"] == name)["vehicleTypeEdgeProperties"][0]


def read(folder, content, **keys):
    """Read the plant with this LIF file, and with these keys in its network."""
    text = content if isinstance(content, str) else json.dumps(content, indent=1)
    (folder / "hall.lif").write_text(text)
    keys = {"lif": "hall.lif", "speed": 2, "parking": ["P1", "P2", "P3"], **keys}
    (folder / "plant.json").write_text(json.dumps(shop_data(network=keys)))
    return read_plant(folder / "plant.json")


def refusal(folder, content, **keys):
    """The message with which the plant is refused."""
    with pytest.raises(InputError) as error:
        read(folder, content, **keys)
    return str(error.value)


def read_warned(folder, content, **keys):
    """The plant's network, and the warnings about it without the file's name and line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        plant = read(folder, content, **keys)
    ours = (it.message for it in caught if it.category is InputWarning)
    return plant.network, [str(it).partition(": ")[2] for it in ours]


def station(lif, name):
    """The station of that name."""
    return next(it for it in lif["layouts"][0]["stations"] if it["stationId"] == name)


def offer(lif, name, *action_types, requirement="CONDITIONAL", **parameters):
    """List actions on a node, each with these static parameters. Return the last one."""
    node = next(it for it in lif["layouts"][0]["nodes"] if it["nodeId"] == name)
    actions = node["vehicleTypeNodeProperties"][0].setdefault("actions", [])
    listed = [{"key": key, "value": value} for key, value in parameters.items()]
    actions += [
        {"actionType": it, "requirementType": requirement, "actionParameters": listed}
        for it in action_types
    ]
    return actions[-1]
