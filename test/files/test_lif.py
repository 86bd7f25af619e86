"""A network that is read from a LIF file."""

import json
import math

import pytest

from agv_scheduler import read_plant
from agv_scheduler.files.errors import InputWarning
from support.lif_files import edge, lif_data, read, read_warned, refusal
from support.vda5050_fleet import shared_file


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


@pytest.mark.parametrize(
    ("points", "metres"), [([(0, 0), (5, 12), (10, 0)], 26), ([(0, 0), (1, 1), (2, 0)], 10)]
)
def test_a_curve_is_as_long_as_its_control_polygon_or_the_straight_way(tmp_path, points, metres):
    lif = lif_data()
    edge(lif, "a to b")["trajectory"] = {"controlPoints": [{"x": x, "y": y} for x, y in points]}
    with pytest.warns(InputWarning, match="trajectory"):
        assert read(tmp_path, lif).drive_time("store", "lathe") == 9 + metres / 2


def test_limits_that_orders_leave_out_get_one_warning(tmp_path):
    lif = lif_data()
    edge(lif, "a to b").update(rotationAtEndNodeAllowed="BOTH", minHeight=0.0, reentryAllowed=True)
    assert read_warned(tmp_path, lif)[1] == []
    edge(lif, "b to a").update(maxHeight=1.8, rotationAtEndNodeAllowed="CW")
    edge(lif, "b to c").update(maxHeight=2, reentryAllowed=False)
    assert read_warned(tmp_path, lif)[1] == [
        "layouts[0].edges[1]: orders leave out what the edges say in rotationAtEndNodeAllowed, "
        "maxHeight, reentryAllowed; vehicles must know it themselves"
    ]


def test_load_sets_get_a_warning_until_the_plant_chooses_one(tmp_path):
    lif = lif_data()
    edge(lif, "b to c")["loadRestriction"] = {"loadSetNames": ["box"]}
    (warning,) = read_warned(tmp_path, lif)[1]
    assert "only for the load sets 'box'; without the network's `load_set`" in warning
    assert read_warned(tmp_path, lif, load_set="box")[1] == []


def test_layouts_are_joined_by_their_edges_with_a_warning_where_the_map_changes(tmp_path):
    lif = lif_data()
    (ground,) = lif["layouts"]
    upstairs = next(it for it in ground["nodes"] if it["nodeId"] == "mill")
    ground["nodes"].remove(upstairs)
    lif["layouts"].append({"nodes": [{**upstairs, "mapId": "loft"}]})
    network, (warning,) = read_warned(tmp_path, lif)
    assert network.nodes_by_id[network.docks["mill"]].map == "loft"
    assert "from the map 'hall' to 'loft'" in warning and "no lift is called" in warning


def test_an_angle_in_degrees_is_refused(tmp_path):
    lif = lif_data()
    edge(lif, "a to b")["vehicleOrientation"] = 180
    assert "vehicleOrientation: should be in radians" in refusal(tmp_path, lif)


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
        ({"metaInformation": {"lifVersion": "2.0.0"}, "origins": []}, {}, "version 2.0.0 of LIF"),
        ('{"layouts": []}', {}, "no node for any vehicle type"),
        (lif_data(), {"lif": "other.lif"}, "other.lif: no such file"),
        (lif_data(), {"lif": None}, "network.lif: should name a LIF file"),
        (lif_data(), {"nodes": []}, "network.nodes: cannot be given beside a LIF file"),
        (lif_data(), {"speed": "fast"}, "network.speed"),
        (lif_data(), {"docks": ["a"]}, "network.docks"),
        (lif_data(), {"chargers": {"C": None}}, "network.chargers"),
        (lif_data(), {"action_parameters": ["a"]}, "network.action_parameters"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, content, keys, cause):
    assert cause in refusal(tmp_path, content, **keys)


def read_example(folder, name, docks):
    """Read an official example, for a plant with the stations `S01` and `end`."""
    plant = {
        "stations": [{"id": "S01", "depot": True}, {"id": "end", "input_capacity": 1}],
        "vehicles": [{"id": "agv"}],
        "network": {"lif": str(shared_file("lif", f"example_10_{name}.json")), "docks": docks},
    }
    (folder / "plant.json").write_text(json.dumps(plant))
    return read_plant(folder / "plant.json")


def test_the_official_station_with_two_nodes_has_two_docks(tmp_path):
    network = read_example(tmp_path, "07_station_with_two_nodes", {"end": "N3"}).network
    assert network.docks["S01"] == ("N1", "N2")
    assert network.action_parameters["N2"]["drop"] == {"height": 0.55}
    assert network.action_parameters["N1"]["pick"].keys() == {"loadType", "height"}


def test_the_official_station_with_two_nodes_may_give_one_up(tmp_path):
    with pytest.warns(InputWarning, match="it is the dock of 'end'"):
        plant = read_example(tmp_path, "07_station_with_two_nodes", {"end": "N2"})
    assert plant.drive_time("S01", "end") == 22.214


@pytest.mark.filterwarnings("ignore::agv_scheduler.files.errors.InputWarning")
def test_the_official_edges_with_load_restrictions_lead_to_a_charger(tmp_path):
    plant = read_example(tmp_path, "11_edges_with_load_restrictions", {"S01": "N1", "end": "N3"})
    assert (plant.drive_time("S01", "end"), plant.network.chargers) == (20, ("N0",))
