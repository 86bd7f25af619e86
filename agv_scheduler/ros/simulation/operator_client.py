"""Takes the requests of a simulated shop's operator to the scheduler's services."""

from functools import partial
from typing import Any

from rclpy.node import Node

from agv_scheduler.dispatch.protocol.requests import CancelJob, PlacePart
from agv_scheduler.ros.conversions.operator_messages import SERVICES, read_answer, write_request
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop


class OperatorClient:
    """Calls the scheduler's services for the operator of a `FaultyShop`."""

    def __init__(self, node: Node, shop: FaultyShop) -> None:
        self._shop = shop
        self._clients = {
            name: node.create_client(SERVICES[name].service_type, f"scheduler/{name}")
            for name in ("cancel_job", "place_part")
        }

    def send_requests(self) -> None:
        """Send each open request. Call this periodically: a repeat is safe, and mends a loss."""
        for request in self._shop.operator_requests:
            name, message = write_request(request)
            if self._clients[name].service_is_ready():
                future = self._clients[name].call_async(message)
                future.add_done_callback(partial(self._on_answer, request))

    def _on_answer(self, request: CancelJob | PlacePart, future: Any) -> None:
        self._shop.receive_answer(request, read_answer(future.result().answer))
