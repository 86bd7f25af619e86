"""The `live_page` node: it listens to a cell's topics, and shows them on a web page."""

from diagnostic_msgs.msg import DiagnosticArray
from pydantic import Field
from rclpy.node import Node

from agv_scheduler.files import read_plant
from agv_scheduler.model.fields import Record
from agv_scheduler.report.live.monitor import ShopMonitor
from agv_scheduler.report.live.server import LiveServer
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions.live_messages import READERS, read_health
from agv_scheduler.ros.support.log import ThrottledLog, subscribe_decoded
from agv_scheduler.ros.support.parameters import (
    ParameterError,
    read_fixed_parameters,
    require_parameters,
)
from agv_scheduler.ros.support.process import ExitRequest


class LivePageParameters(Record):
    """All parameters of the `live_page` node."""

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
    """Passes the shop's messages to a `ShopMonitor`, whose state a web server shows."""

    def __init__(self, name: str, exit_request: ExitRequest) -> None:
        super().__init__(name)
        options = read_fixed_parameters(self, LivePageParameters)
        require_parameters(options, "plant_file")
        self._monitor = ShopMonitor(read_plant(options.plant_file), options.stale_after)
        try:
            self._server = LiveServer(self._monitor, options.host, options.port)
        except (OSError, TypeError) as error:  # a host name that cannot be encoded is a TypeError
            cause = getattr(error, "strerror", None) or error
            raise ParameterError(
                f"cannot listen on {options.host} port {options.port}: {cause}; "
                "the parameters host and port choose another address"
            ) from None
        log = ThrottledLog(self)
        for topic, read in READERS:
            subscribe_decoded(self, topic, read, self._monitor.receive, log)
        topics.DIAGNOSTICS.subscribe(self, self._on_diagnostics)

    def start(self) -> None:
        """Start the web server, and log its address."""
        self._server.start()
        self.get_logger().info(f"live page at {self._server.url}")
        if not self._server.is_local:
            self.get_logger().warning(
                "the page has no login: all who reach that address can read it"
            )

    def stop(self) -> None:
        """Stop the web server."""
        self._server.stop()

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for status in array.status:
            if health := read_health(status, self.get_namespace()):
                self._monitor.receive(health)
