"""The simulated vehicles notice what a careless master control does."""

import json

import pytest

from agv_scheduler.model.routing import router_for
from agv_scheduler.simulation.vda5050.agv import SimulatedAgv
from agv_scheduler.simulation.vda5050.shop import NetworkShop
from agv_scheduler.vda5050.protocol.order import NodeAction, Order
from agv_scheduler.vda5050.protocol.outbound import OrderWriter
from support.vda5050_fleet import shop_and_fleet


class MasterControl:
    """Sends three simulated vehicles whatever orders a test gives it."""

    def __init__(self):
        problem, fleet = shop_and_fleet()
        self.shop, self.received = NetworkShop(problem), []
        self.vehicles = {
            config.id: SimulatedAgv(config, vehicle, node, self.shop, self.received.append)
            for config, (vehicle, node) in zip(
                fleet.vehicles, self.shop.starting_places(), strict=True
            )
        }

    def order(self, name, base, horizon="", **fields):
        """Send an order, and return the errors that the vehicle then reports."""
        agv = self.vehicles[name]
        order = Order(
            **{"id": base, **fields}, loaded=False, base=base.split(), horizon=horizon.split()
        )
        message = OrderWriter(agv.config, router_for(self.shop.network), "map").order(order)
        agv.receive(message.topic, message.encode(0))
        return [error["errorDescription"] for error in self.received[-1].body["errors"]]


def test_two_vehicles_on_one_node_are_reported():
    master = MasterControl()
    master.order("v1", "P1 b")
    master.shop.advance_to(10)
    assert master.shop.meetings == []
    master.order("v2", "P2 b")
    master.shop.advance_to(20)
    assert master.shop.meetings == master.shop.failures == ["'v2' met 'v1' at 'b' at 10.0 s"]


def test_two_vehicles_head_on_are_reported():
    master = MasterControl()
    master.order("v1", "P1 b c d f e")
    master.order("v3", "P3 f d c b a")
    master.shop.advance_to(100)
    assert "'v1'" in master.shop.meetings[0] and "'v3'" in master.shop.meetings[0]


def test_a_vehicle_stops_at_the_end_of_its_base():
    master = MasterControl()
    master.order("v1", "P1 b", "c lathe")
    master.shop.advance_to(100)
    state = master.received[-1].body
    assert (state["lastNodeId"], state["driving"], len(state["nodeStates"])) == ("b", False, 2)


@pytest.mark.parametrize(
    ("base", "fields", "cause"),
    [
        ("b a", {}, "another order is active"),
        ("P1 b c", {"id": "P1 b", "update_id": 1}, "an update starts at the end of the base"),
        ("b d", {}, "no lane leads from 'b' to 'd'"),
        ("b", {"action": NodeAction("1", "pick", {})}, "a parameter is missing"),
    ],
)
def test_an_order_against_the_rules_is_rejected(base, fields, cause):
    master = MasterControl()
    master.order("v1", "P1 b", "c")
    assert master.order("v1", base, **fields) == [cause]


def test_an_order_from_elsewhere_or_in_no_form_is_rejected():
    master = MasterControl()
    assert master.order("v1", "c d") == ["it is not there"]
    master.vehicles["v2"].receive("order", json.dumps({"orderId": 1}).encode())
    assert master.received[-1].body["errors"][0]["errorType"] == "validationError"


def test_a_pick_where_the_part_is_not_fails():
    master = MasterControl()
    parameters = {"stationType": "floor", "loadType": "EPAL", "loadId": "J0", "lhd": "LHD1"}
    master.order("v1", "P1 b c mill", action=NodeAction("1", "pick", parameters))
    master.shop.advance_to(100)
    assert master.received[-1].body["actionStates"][0]["actionStatus"] == "FAILED"
    assert master.shop.failures == ["'v1' cannot pick 'J0' at 'mill': the part is not there"]
