"""The static parameters and the required actions of a LIF file."""

import pytest

from agv_scheduler.vda5050.config.fleet import Fleet
from support.lif_files import edge, lif_data, offer, read, read_warned, station
from support.vda5050_fleet import fleet_data

pytestmark = pytest.mark.filterwarnings("error::agv_scheduler.files.errors.InputWarning")


def test_a_pick_at_the_outfeed_has_the_files_parameters_between_the_fleets(tmp_path):
    lif = lif_data()
    station(lif, "lathe").update(interactionNodeIds=["lathe", "C"], stationHeight="0.55")
    offer(lif, "lathe", "drop", stationType="chute")
    offer(lif, "C", "pick", stationType="conveyor", loadType="KLT", height="0.9", side="left")
    network = read(tmp_path, lif).network
    own = {"handling": {"height": 0.1, "depth": 1}, "stations": {"lathe": {"side": "right"}}}
    fleet = Fleet.model_validate({**fleet_data(), **own})

    def sent(action):
        (dock,) = network.docks_of("lathe", action)
        return fleet.parameters_at("lathe", network.action_parameters[dock][action])

    both = {"stationName": "lathe", "depth": 1, "side": "right"}
    assert sent("pick") == {**both, "stationType": "conveyor", "loadType": "KLT", "height": 0.9}
    assert sent("drop") == {**both, "stationType": "chute", "loadType": "EPAL", "height": 0.55}


def test_values_get_the_types_of_vda_5050_and_others_stay_as_they_are(tmp_path):
    lif = lif_data()
    offer(lif, "mill", "pick", "drop", height=" 1e-1", depth=2, loadType=7, side="", slot="07", n=1)
    offer(lif, "C", "startCharging", height="high")
    offer(lif, "P1", "startCharging", plug="2")
    offer(lif, "a", "pick", height="1")
    transfer = {"height": 0.1, "depth": 2.0, "loadType": "7", "slot": "07", "n": 1}
    assert read(tmp_path, lif).network.action_parameters == {
        "mill": {"drop": transfer, "pick": transfer},
        "C": {"startCharging": {"height": "high"}},
        "P1": {"startCharging": {"plug": "2"}},
    }


def test_the_plants_parameters_win_key_by_key(tmp_path):
    lif = lif_data()
    offer(lif, "mill", "pick", "drop", height="1", side="left")
    own = {"mill": {"pick": {"height": 2}}, "store": {"pick": {"depth": 3}}}
    assert read(tmp_path, lif, action_parameters=own).network.action_parameters == {
        "mill": {"drop": {"height": 1, "side": "left"}, "pick": {"height": 2, "side": "left"}},
        "store": {"pick": {"depth": 3}},
    }


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        *(
            ([{"key": "height", "value": it}], "height should be in metres, such as 0.9")
            for it in ("0,9", "90 cm", "nan", "1_0", True, [1])
        ),
        ([{"key": "", "value": "1"}], "its key should have 1 to"),
        ([{"key": "height"}], "it should have a `key` that is text, and a `value`"),
        ({"height": 1}, "it should have a `key` that is text, and a `value`"),
    ],
)
def test_a_bad_parameter_is_left_out_with_a_warning(tmp_path, listed, cause):
    lif = lif_data()
    offer(lif, "mill", "drop", "pick")["actionParameters"] = listed
    network, (warning,) = read_warned(tmp_path, lif)
    assert network.action_parameters == {}
    assert f"a parameter of 'pick' on 'mill' is left out: {cause}" in warning


def test_of_two_actions_or_keys_of_one_name_the_first_counts(tmp_path):
    lif = lif_data()
    offer(lif, "mill", "drop", side="left")["actionParameters"] += [{"key": "side", "value": "top"}]
    offer(lif, "mill", "pick", loadType="box")
    offer(lif, "mill", "pick", loadType="pallet")
    network, warnings = read_warned(tmp_path, lif)
    assert network.action_parameters["mill"] == {
        "drop": {"side": "left"},
        "pick": {"loadType": "box"},
    }
    assert "the key 'side' is given twice" in warnings[0]
    assert "'pick' on 'mill' is listed with different parameters" in warnings[1]


@pytest.mark.parametrize(
    ("height", "cause"),
    [(0, ""), ("0.0", ""), ("", ""), (None, ""), (-1, "at least 0"), ("low", "in metres")],
)
def test_a_station_of_no_height_leaves_it_to_the_fleet_file(tmp_path, height, cause):
    lif = lif_data()
    station(lif, "mill")["stationHeight"] = height
    network, warnings = read_warned(tmp_path, lif)
    assert network.action_parameters == {}
    expected = f"stationHeight: the height should be {cause}"
    assert [expected in it for it in warnings] == ([True] if cause else [])


def test_a_dock_has_the_height_of_its_own_station_or_of_the_only_one_there(tmp_path):
    lif = lif_data()
    station(lif, "mill")["stationHeight"] = 1
    station(lif, "a").update(interactionNodeIds=["mill", "C"], stationHeight=2)
    assert read(tmp_path, lif).network.action_parameters["mill"]["pick"] == {"height": 1}
    moved = read(tmp_path, lif, docks={"mill": "C"}).network
    assert moved.action_parameters == {"C": {"drop": {"height": 2}, "pick": {"height": 2}}}
    network, (warning,) = read_warned(tmp_path, lif, docks={"lathe": "mill", "mill": "lathe"})
    assert network.action_parameters == {}
    assert "the stations on 'mill' differ in height, and none has the id 'lathe'" in warning


def test_a_required_transfer_gets_a_warning_only_where_vehicles_may_drive_past(tmp_path):
    lif = lif_data()
    station(lif, "mill")["interactionNodeIds"] = ["e"]  # routes can go round it
    for node in ("lathe", "e"):
        offer(lif, node, "pick", "drop", requirement="REQUIRED")
    assert read_warned(tmp_path, lif)[1] == []
    station(lif, "store")["interactionNodeIds"] = ["b"]  # now the docks lie on the lanes
    edge(lif, "a to b")["actions"] = [{"actionType": "drop", "requirementType": "REQUIRED"}]
    assert [it.partition("the required action ")[2] for it in read_warned(tmp_path, lif)[1]] == [
        "'drop' is not ordered on an edge",
        "'pick' is not ordered when a route only passes 'e'",
        "'drop' is not ordered when a route only passes 'e'",
    ]


@pytest.mark.parametrize(("required", "count"), [(True, 1), ("True", 1), (False, 0)])
def test_an_action_that_is_required_in_the_drafts_spelling_gets_a_warning(
    tmp_path, required, count
):
    lif = lif_data()
    offer(lif, "C", "park", requirement=None)["required"] = required
    causes = [it.partition(": ")[2] for it in read_warned(tmp_path, lif)[1]]
    assert (
        causes == ["the required action 'park' is not ordered on 'C': it is not supported"] * count
    )
