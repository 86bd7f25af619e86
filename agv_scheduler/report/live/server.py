"""Serves the live page and the monitor's state over HTTP. It takes no input from its visitors."""

import json
import secrets
import socket
import sys
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from ipaddress import ip_address
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urlsplit

from agv_scheduler.report import pages
from agv_scheduler.report.layout import layout
from agv_scheduler.report.live.monitor import ShopMonitor

_SCRIPTS = (
    "common.js",
    "live_elements.js",
    "live_cards.js",
    "live_plan.js",
    "network_map.js",
    "live_layout.js",
    "live.js",
)
_MAX_CONNECTIONS = 64
_REQUEST_TIMEOUT_SECONDS = 5


def is_loopback(host: str) -> bool:
    """Whether a host name or an address stands for this computer alone."""
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


class LiveServer(ThreadingTCPServer):
    """The live page's web server. It binds at once, or raises OSError."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = _MAX_CONNECTIONS

    def __init__(self, monitor: ShopMonitor, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.host = host
        self.is_local = is_loopback(str(self.server_address[0]))
        self._monitor = monitor
        # An open page loads itself anew when this changes, since the plant may have changed too.
        self._instance = secrets.token_hex(8)
        self._free_connections = threading.BoundedSemaphore(_MAX_CONNECTIONS)
        self._thread = threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True)
        self.page = pages.render(
            "live.html",
            [pages.asset(name) for name in _SCRIPTS],
            polls=True,
            plant=monitor.plant,
            data={"instance": self._instance, "layout": layout(monitor.plant)},
        )

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.server_address[1]}/"

    def start(self) -> None:
        """Start serving, in a thread of its own."""
        self._thread.start()

    def stop(self) -> None:
        """Stop serving, and free the port."""
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()

    def state(self) -> bytes:
        """The JSON that answers `GET /state`."""
        state = {"instance": self._instance, **self._monitor.snapshot()}
        return json.dumps(state, separators=(",", ":"), allow_nan=False).encode()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Accept a connection only while fewer than the limit are open."""
        return self._free_connections.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        """Serve one connection, and then count it as closed."""
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._free_connections.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Print an error in a request, unless it is only that the visitor has left."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    """Answers one HTTP request."""

    server: LiveServer
    timeout = _REQUEST_TIMEOUT_SECONDS
    server_version = "agv-scheduler"
    sys_version = ""

    def do_GET(self) -> None:
        """Send the page for `/`, and the state for `/state`."""
        path = self.path.partition("?")[0]
        if not self._is_for_this_host():
            self.send_error(HTTPStatus.FORBIDDEN, explain="This page is served to localhost only")
        elif path == "/":
            self._send(self.server.page, "text/html; charset=utf-8")
        elif path == "/state":
            self._send(self.server.state(), "application/json")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_HEAD(self) -> None:
        """Send the headers that GET would send."""
        self.do_GET()

    def _is_for_this_host(self) -> bool:
        """Whether the request names this host, which a server on loopback requires.

        A web site can point its own name at loopback, and would then be let read the page.
        """
        if not self.server.is_local:
            return True
        try:
            name = urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name == self.server.host.lower()

    def _send(self, content: bytes, content_type: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since each open page asks twice a second."""
