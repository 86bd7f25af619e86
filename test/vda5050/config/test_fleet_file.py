"""The fleet file."""

import json
from pathlib import Path

import pytest

from agv_scheduler import InputError, read_plant
from agv_scheduler.vda5050.config.fleet import read_fleet
from support.vda5050_fleet import fleet_data, shop_and_fleet

CONFIG = Path(__file__).parents[3] / "config"


def read(folder, vehicle=None, **changes):
    data = fleet_data(**changes)
    data["vehicles"][0].update(vehicle or {})
    (folder / "fleet.json").write_text(json.dumps(data))
    return read_fleet(folder / "fleet.json", shop_and_fleet()[0])


def test_the_example_fits_its_plant():
    fleet = read_fleet(
        CONFIG / "guide_path_fleet.yaml", read_plant(CONFIG / "guide_path_shop.yaml")
    )
    assert fleet.vehicles[0].topic("order") == "uagv/v2/example/0001/order"
    assert fleet.vehicles[2].devices(2) == ("front", "rear")


@pytest.mark.parametrize(("given", "sent"), [(2.0, "2.0.0"), ("2.1", "2.1.0"), ("3.0.1", "3.0.1")])
def test_a_version_may_lack_its_last_part(tmp_path, given, sent):
    assert read(tmp_path, {"version": given}).vehicles[0].version == sent


def test_a_plant_may_have_its_own_topics(tmp_path):
    config = read(tmp_path, {"topic_prefix": "plant/7/agv"}).vehicles[0]
    assert config.topic("state") == "plant/7/agv/acme/v1/state"


@pytest.mark.parametrize(
    ("vehicle", "changes", "cause"),
    [
        ({"version": "1.1"}, {}, "version: should be 2.0, 2.1 or 3.0, but is '1.1'"),
        ({"serial_number": "a/b"}, {}, "'/' cannot be part of a level of an MQTT topic"),
        ({"manufacturer": "#"}, {}, "'#' cannot be part"),
        ({"topic_prefix": "a/+"}, {}, "'+' cannot be part"),
        ({"serial_number": "v2"}, {}, "'v1' has the same manufacturer and serial number"),
        ({"id": "V1"}, {}, "vehicles[0].id: unknown vehicle 'V1'; did you mean 'v1'?"),
        ({"load_handling_devices": ["top"]}, {}, "lets it carry 2 parts, and it has 1"),
        ({"load_handling_devices": ["top", "top"]}, {}, "a name is used twice"),
        ({"serialNumber": "7"}, {}, "did you mean 'serial_number'?"),
        ({}, {"vehicles": 2}, "the plant's vehicle 'v3' is missing"),
        ({}, {"stations": {"mil": {}}}, "stations.mil: unknown station 'mil'"),
        ({}, {"battery": {"low": 90}}, "resume (80) should be above low (90)"),
    ],
)
def test_a_bad_fleet_is_refused_with_the_place_and_the_cause(tmp_path, vehicle, changes, cause):
    with pytest.raises(InputError) as error:
        read(tmp_path, vehicle, **changes)
    assert cause in str(error.value)
