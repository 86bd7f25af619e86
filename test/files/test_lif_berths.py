"""The docks and chargers that are chosen from a LIF file."""

import pytest

from support.lif_files import edge, lif_data, offer, read, read_warned, refusal, station

pytestmark = pytest.mark.filterwarnings("error::agv_scheduler.files.errors.InputWarning")

UNREACHABLE = "vehicles cannot reach it and leave it, both loaded and empty"


def with_nodes(**nodes):
    """The small shop, with these interaction nodes for some of its stations."""
    lif = lif_data()
    for name, listed in nodes.items():
        station(lif, name)["interactionNodeIds"] = listed.split()
    return lif


def sides(network, name):
    return tuple(" ".join(network.docks_of(name, action)) for action in ("drop", "pick"))


def close(lif, name, **open_to):
    edge(lif, name)["loadRestriction"] = {"loaded": False, "unloaded": False, **open_to}


@pytest.mark.parametrize(
    ("first", "second", "drops", "picks"),
    [
        ("drop", "pick", "lathe", "C"),
        ("pick", "drop", "C", "lathe"),
        ("pick drop", "pick", "lathe", "lathe C"),
        ("pick drop", "pick drop", "lathe C", "lathe C"),
        ("beep", "pick drop", "C", "C"),
        ("beep", "beep", "lathe C", "lathe C"),
        ("beep", "startCharging", "lathe", "lathe"),
    ],
)
def test_a_node_serves_the_transfers_that_it_lists(tmp_path, first, second, drops, picks):
    lif = with_nodes(lathe="lathe C")
    offer(lif, "lathe", *first.split())
    offer(lif, "C", *second.split())
    assert sides(read(tmp_path, lif).network, "lathe") == (drops, picks)


def test_a_transfer_that_no_node_lists_gets_a_warning_until_the_plant_confirms_it(tmp_path):
    lif = lif_data()
    offer(lif, "store", "pick")
    network, (warning,) = read_warned(tmp_path, lif)
    assert network.docks["store"] == "store"
    assert "no dock of 'store' lists the action 'drop'" in warning
    assert read_warned(tmp_path, lif, docks={"store": "store"})[1] == []


def test_the_plants_docks_replace_all_of_the_files(tmp_path):
    network = read(tmp_path, with_nodes(lathe="lathe C"), docks={"lathe": "C"}).network
    assert network.docks_of("lathe") == ("C",)


@pytest.mark.parametrize("order", ["lathe {}", "{} lathe"])
@pytest.mark.parametrize(
    ("node", "keys", "cause"),
    [
        ("P1", {}, "it is a parking place"),
        ("C", {"chargers": ["C"]}, "it is a charger"),
        ("C", {"docks": {"mill": {"drop": "mill", "pick": ["C"]}}}, "it is the dock of 'mill'"),
        ("mill", {}, "it is the dock of 'mill'"),
        ("nowhere", {}, "the file has no such node"),
    ],
)
def test_a_node_that_is_not_free_is_left_out(tmp_path, order, node, keys, cause):
    network, (warning,) = read_warned(tmp_path, with_nodes(lathe=order.format(node)), **keys)
    assert network.docks["lathe"] == "lathe"
    assert warning.endswith(f"{node!r} is not used as a dock of 'lathe': {cause}")


@pytest.mark.parametrize("name", ["store", "lathe"])
@pytest.mark.parametrize("order", ["{} C", "C {}"])
@pytest.mark.parametrize(
    ("closed", "open_to"),
    [("d to C", {}), ("C to d", {}), ("d to C", {"loaded": True}), ("C to d", {"unloaded": True})],
)
def test_a_node_that_is_out_of_reach_is_left_out(tmp_path, name, order, closed, open_to):
    lif = with_nodes(**{name: order.format(name)})
    close(lif, closed, **open_to)
    network, (warning,) = read_warned(tmp_path, lif)
    assert network.docks[name] == name and warning.endswith(UNREACHABLE)


def test_a_node_behind_a_parking_place_is_left_out(tmp_path):
    network, (warning,) = read_warned(
        tmp_path, with_nodes(lathe="lathe P3"), parking=["P1", "P2", "f"]
    )
    assert network.docks["lathe"] == "lathe" and warning.endswith(UNREACHABLE)


def test_the_loss_of_the_only_pick_node_is_spelt_out(tmp_path):
    lif = with_nodes(lathe="lathe C")
    offer(lif, "lathe", "drop")
    offer(lif, "C", "pick")
    close(lif, "d to C")
    network, warnings = read_warned(tmp_path, lif)
    assert network.docks["lathe"] == "lathe"
    assert "any pick there is ordered at 'lathe'" in warnings[1]


def test_a_second_node_may_lie_on_the_only_way_to_another_dock(tmp_path):
    plant = read(tmp_path, with_nodes(lathe="lathe c"))
    assert plant.network.docks["lathe"] == ("lathe", "c")
    assert plant.drive_time("store", "mill") == 14


def test_a_node_of_two_stations_goes_to_the_one_that_needs_it(tmp_path):
    lif = with_nodes(lathe="lathe C", mill="mill C")
    offer(lif, "lathe", "pick", "drop")
    offer(lif, "mill", "drop")
    offer(lif, "C", "pick")
    network, (warning,) = read_warned(tmp_path, lif)
    assert (sides(network, "lathe"), sides(network, "mill")) == (("lathe", "lathe"), ("mill", "C"))
    assert warning.endswith("it is the dock of 'mill'")


def test_two_stations_with_one_node_between_them_are_refused(tmp_path):
    cause = refusal(tmp_path, with_nodes(mill="lathe"))
    assert "network.docks.mill: the node 'lathe' is already the dock of 'lathe'" in cause


def test_a_station_whose_only_node_is_out_of_reach_is_refused(tmp_path):
    lif = lif_data()
    close(lif, "c to mill")
    assert "the dock of 'mill' cannot be reached" in refusal(tmp_path, lif)


def test_a_station_without_a_dock_is_refused_with_the_reason(tmp_path):
    lif = with_nodes(lathe="nowhere")
    station(lif, "store")["stationId"] = "Store"
    mill = next(it for it in lif["layouts"][0]["nodes"] if it["nodeId"] == "mill")
    mill["vehicleTypeNodeProperties"] = []
    assert [it.partition("has no dock: ")[2] for it in refusal(tmp_path, lif).splitlines()] == [
        "the LIF file does not have it: unknown station 'store'; did you mean 'Store'?",
        "its interactionNodeIds name no node of the LIF file",
        "none of its nodes in the LIF file is open to 'carrier'",
    ]


@pytest.mark.parametrize(
    ("charging", "keys", "chargers"),
    [
        ("C", {}, ("C",)),
        ("C P1 lathe", {}, ("C",)),
        ("C P1 P2 P3", {}, ()),
        ("C", {"chargers": []}, ()),
        ("C", {"chargers": ["e"]}, ("e",)),
    ],
)
def test_free_nodes_that_list_charging_are_the_chargers(tmp_path, charging, keys, chargers):
    lif = lif_data()
    for node in charging.split():
        offer(lif, node, "startCharging")
    assert read(tmp_path, lif, **keys).network.chargers == chargers


def test_a_charger_need_only_be_reached_empty(tmp_path):
    lif = lif_data()
    offer(lif, "C", "startCharging")
    close(lif, "d to C", unloaded=True)
    assert read(tmp_path, lif).network.chargers == ("C",)
    close(lif, "d to C", loaded=True)
    network, (warning,) = read_warned(tmp_path, lif)
    assert network.chargers == () and "empty vehicles cannot reach it" in warning


def test_a_charger_cuts_no_berth_off(tmp_path):
    lif = lif_data()
    for node in "cde":  # the first leads to two docks, and either other one to a parking place
        offer(lif, node, "startCharging")
    network, warnings = read_warned(tmp_path, lif)
    assert network.chargers == ("d",)
    assert [it.partition(": ")[2] for it in warnings] == [
        f"{node!r} is not used as a charger: routes must pass it, and none may pass a charger"
        for node in "ce"
    ]
