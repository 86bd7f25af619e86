"""Serves the live page and the board's state. It takes nothing from its visitors."""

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
from agv_scheduler.report.live.board import Board
from agv_scheduler.report.live.layout import layout

_SCRIPTS = (
    "common.js",
    "live_parts.js",
    "live_cards.js",
    "live_plan.js",
    "live_layout.js",
    "live.js",
)
_MOST_CONNECTIONS = 64
_PATIENCE_SECONDS = 5


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


class LiveServer(ThreadingTCPServer):
    """Binds at once, or raises OSError, and serves from `start` until `stop`."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = _MOST_CONNECTIONS

    def __init__(self, board: Board, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.host = host
        self.is_local = is_loopback(str(self.server_address[0]))
        self._board = board
        # An open page loads itself anew when this changes, since the plant may have changed too.
        self._instance = secrets.token_hex(8)
        self._free_connections = threading.BoundedSemaphore(_MOST_CONNECTIONS)
        self._thread = threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True)
        self.page = pages.render(
            "live.html",
            [pages.asset(name) for name in _SCRIPTS],
            polls=True,
            plant=board.plant,
            data={"instance": self._instance, "layout": layout(board.plant)},
        )

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.server_address[1]}/"

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()

    def state(self) -> bytes:
        state = {"instance": self._instance, **self._board.snapshot()}
        return json.dumps(state, separators=(",", ":"), allow_nan=False).encode()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._free_connections.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._free_connections.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A visitor may leave at any moment.
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = _PATIENCE_SECONDS
    server_version = "agv-scheduler"
    sys_version = ""

    def do_GET(self) -> None:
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
        self.do_GET()

    def _is_for_this_host(self) -> bool:
        """A web site can point its own name at loopback, and would then be let read the page."""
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
        """Each open page asks twice a second, which is no news."""
