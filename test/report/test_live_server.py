"""The live page's server only ever answers questions, and only to loopback's names."""

import json
import socket
from http.client import HTTPConnection

import pytest

from agv_scheduler.report.live.monitor import ShopMonitor
from agv_scheduler.report.live.server import LiveServer
from support.live_page import PLANT, STALE_AFTER


@pytest.fixture(scope="module")
def server():
    server = LiveServer(ShopMonitor(PLANT, STALE_AFTER), "127.0.0.1", 0)
    server.start()
    yield server
    server.stop()


def ask(server, method="GET", path="/state", **headers):
    connection = HTTPConnection(*server.server_address, timeout=30)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH"])
def test_it_takes_nothing(server, method):
    assert ask(server, method)[0] == 501


@pytest.mark.parametrize("path", ["/live.js", "/../pages.py", "/state/"])
def test_it_serves_no_file(server, path):
    assert ask(server, path=path)[0] == 404


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9", 200),
        ("127.0.0.1", 200),
        ("[::1]:80", 200),
        ("shop.example", 403),
        ("[", 403),
    ],
)
def test_on_loopback_it_answers_to_loopbacks_names_only(server, host, status):
    assert ask(server, Host=host)[0] == status


def test_a_visitor_who_says_nothing_holds_up_nobody(server):
    with socket.create_connection(server.server_address):
        assert json.loads(ask(server)[1])["silence"] == {"seconds": None}


def test_it_answers_more_requests_than_it_allows_connections(server):
    assert {ask(server)[0] for _ in range(100)} == {200}
