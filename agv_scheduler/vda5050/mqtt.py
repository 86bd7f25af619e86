"""The client for an MQTT broker. It keeps trying to connect, and its thread only fills a queue."""

import socket
import ssl
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from pydantic import Field, model_validator

from agv_scheduler.files.errors import ContentError, InputMessage, input_error
from agv_scheduler.files.text import read_text
from agv_scheduler.model.fields import Record
from agv_scheduler.vda5050.protocol.outbound import MqttMessage

_KEEP_ALIVE_SECONDS = 15
_LONGEST_RETRY_SECONDS = 2
# States carry everything, so under a flood the oldest messages can go.
_MOST_QUEUED = 10_000
# The bridge can do without these, if the broker refuses them.
_OPTIONAL_TOPICS = ("/visualization", "/factsheet")


class BrokerSettings(Record):
    """The parameters that say where the broker is, and how to log in to it."""

    broker_host: str = Field(default="localhost", min_length=1, description="The MQTT broker.")
    broker_port: int | None = Field(
        default=None, ge=1, le=65535, description="By default 1883, or 8883 with TLS."
    )
    credentials_file: str = Field(
        default="", description="A file with the user name on one line, the password on the next."
    )
    tls: bool = Field(default=False, description="Encrypt, and check the broker's certificate.")
    ca_file: str = Field(default="", description="Who vouches for the broker; empty: the system's.")
    certificate_file: str = Field(default="", description="A client certificate, as PEM.")
    key_file: str = Field(default="", description="Its key, unless that is in the same file.")

    @property
    def port(self) -> int:
        """The given port, or else MQTT's usual one."""
        return self.broker_port or (8883 if self.tls else 1883)

    @model_validator(mode="after")
    def _check_consistent(self) -> "BrokerSettings":
        if not self.tls and (self.ca_file or self.certificate_file or self.key_file):
            raise ValueError("a certificate is given, but tls is not set")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file is given without certificate_file")
        # The usual way to a password in a log.
        if "@" in self.broker_host or "/" in self.broker_host:
            raise ValueError("broker_host should be a host's name or address, not a URL")
        try:
            self.broker_host.encode("idna")
        except UnicodeError:
            raise ValueError("broker_host is not a host's name or address") from None
        return self


class ReceivedMessage(NamedTuple):
    """A message from the broker. A `retained` one was published before the subscription."""

    topic: str
    payload: bytes
    retained: bool


class ConnectionChange(NamedTuple):
    """The client has connected and subscribed, or is not connected for the given cause."""

    is_connected: bool
    cause: str = ""


class MqttClient:
    """Keeps a connection to the broker, and queues what comes in.

    It calls `wake` from its own thread whenever `take_events` has something new.
    """

    def __init__(
        self,
        settings: BrokerSettings,
        subscriptions: Sequence[tuple[str, int]],
        wake: Callable[[], None],
        last_will: MqttMessage | None = None,
        client_id: str = "",
    ) -> None:
        self.address = f"{settings.broker_host}:{settings.port}"
        self._settings = settings
        self._subscriptions = list(subscriptions)
        self._wake = wake
        self._received: deque[ReceivedMessage] = deque(maxlen=_MOST_QUEUED)
        self._changes: deque[ConnectionChange] = deque()
        self._refusal = ""
        client = self._client = mqtt.Client(CallbackAPIVersion.VERSION2, client_id)
        client.reconnect_delay_set(1, _LONGEST_RETRY_SECONDS)
        if settings.credentials_file:
            client.username_pw_set(*read_credentials(settings.credentials_file))
        if settings.tls:
            client.tls_set_context(_tls_context(settings))
        if last_will:
            client.will_set(last_will.topic, last_will.encode(time.time()), qos=1, retain=True)
        client.on_socket_open = _disable_nagle
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_connect_fail = self._on_connect_fail
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message

    def start(self) -> None:
        """Start to connect, in the background."""
        settings = self._settings
        self._client.connect_async(settings.broker_host, settings.port, _KEEP_ALIVE_SECONDS)
        self._client.loop_start()

    def stop(self) -> None:
        """Disconnect, and end the client's thread."""
        self._wake = lambda: None
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, message: MqttMessage, retain: bool = False) -> None:
        """Publish a message.

        Only one that is retained outlasts a break: a late order does more harm than a lost one.
        """
        qos = 1 if retain else 0
        self._client.publish(message.topic, message.encode(time.time()), qos, retain)

    def take_events(self) -> Iterator[ConnectionChange | ReceivedMessage]:
        """Yield the changes of the connection, and then the messages, that have been queued."""
        for queue in (self._changes, self._received):
            for _ in range(len(queue)):
                yield queue.popleft()

    def _note_change(self, is_connected: bool, cause: str = "") -> None:
        self._changes.append(ConnectionChange(is_connected, cause))
        self._wake()

    def _on_connect(self, client: mqtt.Client, _: Any, flags: Any, reason: Any, more: Any) -> None:
        self._refusal = f"it refuses the connection: {reason}" if reason.is_failure else ""
        if not self._refusal:
            client.subscribe(self._subscriptions)

    def _on_subscribe(self, client: Any, _: Any, number: int, reasons: Any, more: Any) -> None:
        answers = zip(self._subscriptions, reasons, strict=False)
        failed = (topic for (topic, _), reason in answers if reason.is_failure)
        refused = next((topic for topic in failed if not topic.endswith(_OPTIONAL_TOPICS)), None)
        self._note_change(
            refused is None, f"it refuses a subscription to {refused}" if refused else ""
        )

    def _on_connect_fail(self, client: Any, _: Any) -> None:
        # paho passes on no cause, but calls this while it handles the exception.
        error = sys.exc_info()[1]
        self._note_change(False, getattr(error, "strerror", None) or str(error))

    def _on_disconnect(self, client: Any, _: Any, flags: Any, reason: Any, more: Any) -> None:
        cause, self._refusal = self._refusal or "the connection was closed", ""
        self._note_change(False, cause)

    def _on_message(self, client: Any, _: Any, message: mqtt.MQTTMessage) -> None:
        self._received.append(
            ReceivedMessage(message.topic, bytes(message.payload), message.retain)
        )
        self._wake()


def _disable_nagle(client: Any, _: Any, connection: Any) -> None:
    """Send at once: Nagle's algorithm would hold a small order back for tens of milliseconds."""
    with suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def read_credentials(path: str) -> tuple[str, str]:
    """Read a user name and a password from a file. No error shows any of the file's content."""
    try:
        lines = read_text(path).rstrip("\n").split("\n")
    except ContentError as error:
        cause = error.message.cause if error.message.line is None else "is not UTF-8 text"
        raise input_error(path, InputMessage(cause)) from None
    if len(lines) != 2 or not lines[0] or any(len(line.encode()) >= 2**16 for line in lines):
        raise input_error(
            path, InputMessage("should have two lines: the user name, then the password")
        )
    return lines[0], lines[1]


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    path = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=path or None)
        if settings.certificate_file:
            path = " and ".join(filter(None, [settings.certificate_file, settings.key_file]))
            # An empty password, or OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.certificate_file, settings.key_file or None, "")
    except ssl.SSLError:
        cause = "cannot be used: certificates should be PEM, and a key theirs, without a passphrase"
        raise input_error(path, InputMessage(cause)) from None
    except OSError as error:
        raise input_error(path, InputMessage(f"cannot be read: {error.strerror}")) from None
    return context
