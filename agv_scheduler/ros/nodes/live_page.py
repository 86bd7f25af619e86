"""The `live_page` node: it listens to a cell's topics, and shows them on a web page."""

from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from pydantic import Field
from rclpy.node import Node

from agv_scheduler.files import read_plant
from agv_scheduler.model.fields import Record
from agv_scheduler.report.live.monitor import ShopMonitor
from agv_scheduler.report.live.server import LiveServer
from agv_scheduler.report.live.updates import Update
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions.fields import BadMessageError
from agv_scheduler.ros.conversions.live_messages import READERS, read_health
from agv_scheduler.ros.support.parameters import ParameterError, Parameters
from agv_scheduler.ros.support.process import Lifetime
from agv_scheduler.ros.support.throttle import Throttle


class LivePageParameters(Record):
    plant_file: str = Field(default="", description="The scheduler's plant, as JSON or YAML.")
    host: str = Field(
        default="127.0.0.1",
        min_length=1,
        description="The address to listen on. The page has no login, so any other than "
        "loopback shows the shop to that whole network.",
    )
    port: int = Field(default=8080, ge=0, le=65535, description="0: any free port.")
    stale_after: float = Field(
        default=5.0,
        gt=0,
        le=86400,
        description="Wall-clock seconds without a message after which the scheduler, a vehicle "
        "or a station is shown as silent.",
    )


class LivePage(Node):
    def __init__(self, name: str, lifetime: Lifetime) -> None:
        super().__init__(name)
        parameters = Parameters(self, LivePageParameters)
        parameters.locked_because = "this parameter is read only at the start"
        options = parameters.read()
        if not options.plant_file:
            raise ParameterError("the parameter plant_file is not set")
        self._monitor = ShopMonitor(read_plant(options.plant_file), options.stale_after)
        try:
            self._server = LiveServer(self._monitor, options.host, options.port)
        except (OSError, TypeError) as error:  # a host name that cannot be encoded is a TypeError
            cause = getattr(error, "strerror", None) or error
            raise ParameterError(
                f"cannot listen on {options.host} port {options.port}: {cause}; "
                "the parameters host and port choose another address"
            ) from None
        self._throttle = Throttle()
        for topic, read in READERS:
            topic.subscribe(self, partial(self._on_message, topic.name, read))
        topics.DIAGNOSTICS.subscribe(self, self._on_diagnostics)

    def start(self) -> None:
        self._server.start()
        self.get_logger().info(f"live page at {self._server.url}")
        if not self._server.is_local:
            self.get_logger().warning(
                "the page has no login: all who reach that address can read it"
            )

    def stop(self) -> None:
        self._server.stop()

    def _on_message(self, topic: str, read: Callable[[Any], Update], message: Any) -> None:
        try:
            self._monitor.receive(read(message))
        except BadMessageError as error:
            if self._throttle.allows(topic):
                self.get_logger().warning(f"dropped a message on {topic}: {error}")

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for status in array.status:
            if health := read_health(status, self.get_namespace()):
                self._monitor.receive(health)
