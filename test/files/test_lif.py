"""A network that is read from a LIF file."""

import json
import math

import pytest

from agv_scheduler import InputError, read_plant
from support.vda5050_fleet import POINTS, network, shared_file, shop_data


def lif_data():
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
    text = content if isinstance(content, str) else json.dumps(content, indent=1)
    (folder / "hall.lif").write_text(text)
    keys = {"lif": "hall.lif", "speed": 2, "parking": ["P1", "P2", "P3"], **keys}
    (folder / "plant.json").write_text(json.dumps(shop_data(network=keys)))
    return read_plant(folder / "plant.json")


def refusal(folder, content, **keys):
    with pytest.raises(InputError) as error:
        read(folder, content, **keys)
    return str(error.value)


def test_the_layout_gives_nodes_lanes_and_docks_and_the_plant_the_buffers(tmp_path):
    plant = read(tmp_path, lif_data())
    assert plant.travel_time["store"] == {"lathe": 14, "mill": 14}
    assert plant.network.docks == {name: name for name in ("store", "lathe", "mill")}
    assert plant.stations_by_id["mill"].input_capacity == 1
    assert (plant.network.nodes[0].map, plant.network.lanes[0].id) == ("hall", "a to b")


@pytest.mark.parametrize("untyped", [["Node"], ["Edge"], ["Node", "Edge"]])
def test_nodes_or_edges_that_all_name_no_vehicle_type_are_open(tmp_path, untyped):
    lif = lif_data()
    for kind in untyped:
        for each in lif["layouts"][0][f"{kind.lower()}s"]:
            each[f"vehicleType{kind}Properties"] = []
    assert read(tmp_path, lif).network == read(tmp_path, lif_data()).network


def test_one_edge_that_names_no_vehicle_type_is_closed(tmp_path):
    lif = lif_data()
    closed = next(it for it in lif["layouts"][0]["edges"] if it["edgeId"] == "b to c")
    closed["vehicleTypeEdgeProperties"] = []
    assert "b to c" not in {lane.id for lane in read(tmp_path, lif).network.lanes}


def test_a_dock_in_the_plant_wins(tmp_path):
    assert read(tmp_path, lif_data(), docks={"mill": "C"}).drive_time("store", "mill") == 19


def test_numbers_may_be_text_and_angles_a_little_too_large(tmp_path):
    lif = lif_data()
    lif["layouts"][0]["nodes"][0]["nodePosition"]["x"] = "0.0"
    edge(lif, "a to b").update(maxSpeed="0.5", vehicleOrientation="3.1416", actions=None)
    plant = read(tmp_path, lif)
    assert plant.drive_time("store", "lathe") == 29
    assert plant.network.lanes[0].orientation == pytest.approx(-math.pi, abs=1e-4)


def test_a_speed_limit_does_not_speed_the_vehicles_up(tmp_path):
    lif = lif_data()
    edge(lif, "a to b")["maxSpeed"] = 10
    assert read(tmp_path, lif).drive_time("store", "lathe") == 14


def test_a_curve_is_as_long_as_its_control_polygon(tmp_path):
    lif = lif_data()
    points = [{"x": 0, "y": 0}, {"x": 5, "y": 12}, {"x": 10, "y": 0}]
    edge(lif, "a to b")["trajectory"] = {"controlPoints": points}
    assert read(tmp_path, lif).drive_time("store", "lathe") == 14 - 5 + 13


@pytest.mark.parametrize(
    ("restriction", "load_set", "seconds"),
    [
        ({"loaded": False, "unloaded": True}, None, 34),
        ({"loaded": False, "unloaded": False}, None, 34),
        ({"loaded": True, "unloaded": True, "loadSetNames": ["box"]}, "box", 14),
        ({"loaded": True, "unloaded": True, "loadSetNames": ["box"]}, "pallet", 34),
        ({"loaded": True, "unloaded": True}, "pallet", 14),
    ],
)
def test_load_restrictions_close_lanes(tmp_path, restriction, load_set, seconds):
    lif = lif_data()
    edge(lif, "b to c")["loadRestriction"] = restriction
    assert read(tmp_path, lif, load_set=load_set).drive_time("store", "lathe") == seconds


def test_only_the_chosen_vehicle_types_nodes_and_edges_count(tmp_path):
    lif = lif_data()
    lif["layouts"][0]["nodes"][0]["vehicleTypeNodeProperties"].append({"vehicleTypeId": "tug"})
    edge(lif, "b to c")["vehicleTypeId"] = "tug"
    assert "choose a `vehicle_type`; the LIF file has 'carrier', 'tug'" in refusal(tmp_path, lif)
    assert "unknown vehicle type 'fork'" in refusal(tmp_path, lif, vehicle_type="fork")
    assert read(tmp_path, lif, vehicle_type="carrier").drive_time("store", "lathe") == 34


def test_a_misspelt_vehicle_type_does_not_close_an_edge_unnoticed(tmp_path):
    lif = lif_data()
    edge(lif, "b to c")["vehicleTypeId"] = "Carrier"
    assert "unknown vehicle type 'Carrier'; did you mean 'carrier'?" in refusal(tmp_path, lif)


def test_a_required_action_that_the_bridge_would_leave_out_is_refused(tmp_path):
    lif = lif_data()
    edge(lif, "a to b")["actions"] = [{"actionType": "openGate", "requirementType": "REQUIRED"}]
    assert "edges[0]: the required action 'openGate' is not supported" in refusal(tmp_path, lif)


def test_an_error_in_the_layout_names_that_file_and_its_line(tmp_path):
    lif = lif_data()
    lif["layouts"][0]["edges"][0]["endNodeId"] = "B"
    line = json.dumps(lif, indent=1).splitlines().index('     "endNodeId": "B",') + 1
    assert refusal(tmp_path, lif) == (
        f"{tmp_path / 'hall.lif'}:{line}: layouts[0].edges[0].endNodeId: "
        "unknown node 'B'; did you mean 'b'?"
    )


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("{", {}, "hall.lif:1: not valid JSON"),
        ("[]", {}, "this is no LIF file"),
        ('{"layouts": [{"nodes": [{"nodeId": "a"}]}]}', {}, "the key 'nodePosition' is missing"),
        ('{"layouts": []}', {}, "no node for any vehicle type"),
        (lif_data(), {"lif": "other.lif"}, "other.lif: no such file"),
        (lif_data(), {"lif": None}, "network.lif: should name a LIF file"),
        (lif_data(), {"nodes": []}, "network.nodes: cannot be given beside a LIF file"),
        (lif_data(), {"speed": "fast"}, "network.speed"),
        (lif_data(), {"docks": ["a"]}, "network.docks"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, content, keys, cause):
    assert cause in refusal(tmp_path, content, **keys)


@pytest.mark.parametrize(
    ("example", "keys", "seconds"),
    [
        # S01 has two nodes; the first is its dock. From there by N3 and N21 to N2.
        ("example_10_07_station_with_two_nodes.json", {"docks": {"end": "N2"}}, 22.214),
        (
            "example_10_11_edges_with_load_restrictions.json",
            {"docks": {"S01": "N1", "end": "N3"}},
            20,
        ),
    ],
)
def test_the_official_examples_load(tmp_path, example, keys, seconds):
    plant = {
        "stations": [{"id": "S01", "depot": True}, {"id": "end", "input_capacity": 1}],
        "vehicles": [{"id": "agv"}],
        "network": {"lif": str(shared_file("lif", example)), **keys},
    }
    (tmp_path / "plant.json").write_text(json.dumps(plant))
    loaded = read_plant(tmp_path / "plant.json")
    assert len(loaded.network.nodes) == 5
    assert loaded.drive_time("S01", "end") == seconds
