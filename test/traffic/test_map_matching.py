"""Which node or lane a vehicle is taken to be on."""

import pytest

from agv_scheduler.model.network import Network
from agv_scheduler.model.routing import router_for
from agv_scheduler.traffic.map_matching import Localization, MapMatcher, MapPoint
from support.vda5050_fleet import network


@pytest.mark.parametrize(
    ("last_node", "point", "expected", "found"),
    [
        ("", (10.3, 0), "", "b"),
        ("b", (15, 0.2), "", "b c"),
        ("b", (15, 0.2), "c b", "c b"),
        ("a", (5, 3), "a b c", "a b"),
        ("", (5, 3), "store a b", "a b"),
        ("a", (5, 3), "", ""),
        ("a", (5, 9), "a b c", ""),
        ("b", None, "a b c", "b c"),
        ("", None, "a b c", ""),
    ],
)
def test_a_vehicle_is_matched_to_a_node_a_lane_or_a_curve(last_node, point, expected, found):
    data = network()
    data["lanes"][0]["length"] = 13  # from a to b, which are 10 m apart
    matcher = MapMatcher(router_for(Network(**data)), "map", tolerance=0.5)
    localization = Localization(last_node, None, point and MapPoint(*point, "map"))
    assert matcher.match(localization, expected.split()) == found.split()
