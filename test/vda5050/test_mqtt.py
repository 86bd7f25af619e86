"""The MQTT client, against a real Mosquitto on loopback."""

import json
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from pydantic import ValidationError

from agv_scheduler import InputError
from agv_scheduler.model.fields import describe_errors
from agv_scheduler.vda5050.mqtt import (
    BrokerSettings,
    ConnectionChange,
    MqttClient,
    read_credentials,
)
from agv_scheduler.vda5050.protocol.outbound import MqttMessage
from support.secure_broker import PASSWORD, USER, certificate, secure_settings
from support.vda5050_fleet import need
from tools.mosquitto import free_port, start_mosquitto

# Only a failing test waits this long.
TIMEOUT = 30


@pytest.fixture(scope="module")
def admitted(tmp_path_factory):
    """The parameters that a running broker lets in."""
    folder, port = tmp_path_factory.mktemp("broker"), free_port()
    lines, parameters = secure_settings(folder)
    with start_mosquitto(folder, port, lines):
        yield {"broker_host": "127.0.0.1", "broker_port": port, **parameters}


@contextmanager
def started_client(parameters, topics=("test/state",), **more):
    """Yield a started client, and a function that waits for its next event."""
    woken = threading.Semaphore(0)
    subscriptions = [(topic, 0) for topic in topics]
    client = MqttClient(BrokerSettings(**parameters), subscriptions, woken.release, **more)
    client.start()
    try:
        yield client, lambda: woken.acquire(timeout=TIMEOUT) and next(client.take_events())
    finally:
        client.stop()


def test_messages_pass_with_tls_a_client_certificate_and_a_password(admitted):
    with started_client(admitted) as (client, next_event):
        assert next_event() == ConnectionChange(True)
        client.publish(MqttMessage("test/state", {"word": "größe"}))
        assert json.loads(next_event().payload)["word"] == "größe"


def test_a_wrong_password_is_named_as_the_cause_and_not_shown(admitted, tmp_path):
    (tmp_path / "wrong").write_text(f"{USER}\nnot-the-password\n")
    with started_client({**admitted, "credentials_file": str(tmp_path / "wrong")}) as (
        _,
        next_event,
    ):
        assert next_event() == ConnectionChange(False, "it refuses the connection: Not authorized")


def test_a_broker_that_nobody_vouches_for_is_not_trusted(admitted, tmp_path):
    with started_client({**admitted, "ca_file": str(certificate(tmp_path, "other")[0])}) as (
        _,
        next_event,
    ):
        assert "certificate verify failed" in next_event().cause


def test_a_certificate_for_another_name_is_not_trusted(admitted):
    with started_client({**admitted, "broker_host": "localhost"}) as (_, next_event):
        assert "mismatch" in next_event().cause


@pytest.mark.parametrize(("client_id", "is_let_in"), [("master-1", True), ("other", False)])
def test_a_broker_can_authorise_by_the_client_id(tmp_path, client_id, is_let_in):
    address = {"broker_host": "127.0.0.1", "broker_port": free_port()}
    lines = ["allow_anonymous true", "clientid_prefixes master-"]
    with (
        start_mosquitto(tmp_path, address["broker_port"], lines),
        started_client(address, client_id=client_id) as (_, next_event),
    ):
        assert next_event().is_connected == is_let_in


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        ("visualization", ""),
        ("factsheet", ""),
        ("connection", "it refuses a subscription to agv/connection"),
    ],
)
def test_only_the_refusal_of_a_needed_topic_fails_the_link(tmp_path, refused, cause):
    plugins = list(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))
    need(plugins, "Mosquitto's dynamic security plugin is missing: apt install mosquitto")
    rule = {"acltype": "subscribePattern", "topic": "agv/state", "allow": True}
    access = {
        "defaultACLAccess": {"subscribe": False},
        "clients": [],
        "roles": [{"rolename": "master", "acls": [rule]}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "master"}]}],
        "anonymousGroup": "all",
    }
    (tmp_path / "access.json").write_text(json.dumps(access))
    lines = ["allow_anonymous true", f"plugin {plugins[0]}"]
    lines.append(f"plugin_opt_config_file {tmp_path / 'access.json'}")
    address = {"broker_host": "127.0.0.1", "broker_port": free_port()}
    with (
        start_mosquitto(tmp_path, address["broker_port"], lines),
        started_client(address, ["agv/state", f"agv/{refused}"]) as (_, next_event),
    ):
        assert next_event() == ConnectionChange(not cause, cause)


def test_credentials_are_taken_as_they_are_from_a_windows_file(tmp_path):
    (tmp_path / "secret").write_bytes(f"\ufeff{USER}\r\n{PASSWORD} \r\n".encode())
    assert read_credentials(str(tmp_path / "secret")) == (USER, f"{PASSWORD} ")


@pytest.mark.parametrize("content", [b"user:hunter2", b"user\nhunter2\nmore", b"user\nhunter2\xe9"])
def test_a_bad_credentials_file_is_refused_without_its_content(tmp_path, content):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(InputError) as error:
        read_credentials(str(tmp_path / "secret"))
    assert "hunter2" not in str(error.value) and "e9" not in str(error.value).split(":")[-1]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"ca_file": "ca.pem"}, "tls is not set"),
        ({"tls": True, "key_file": "my.key"}, "without certificate_file"),
        ({"broker_host": "mqtt://user:hunter2@127.0.0.1"}, "not a URL"),
    ],
)
def test_parameters_that_would_not_do_what_is_meant_are_refused(parameters, cause):
    with pytest.raises(ValidationError) as error:
        BrokerSettings(**parameters)
    assert cause in describe_errors(error.value) and "hunter2" not in describe_errors(error.value)


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "cannot be read"), ("text", "should be PEM")]
)
def test_a_bad_certificate_is_refused_at_the_start(tmp_path, name, cause):
    (tmp_path / "text").write_text("no certificate")
    with pytest.raises(InputError, match=cause):
        MqttClient(BrokerSettings(tls=True, ca_file=str(tmp_path / name)), [], lambda: None)
