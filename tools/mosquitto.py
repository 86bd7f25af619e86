"""A Mosquitto broker on loopback, for the demo and the tests."""

import getpass
import os
import shutil
import socket
import time
from collections.abc import Sequence
from pathlib import Path

from tools.processes import Child

_START_SECONDS = 20.0


def find_mosquitto() -> str | None:
    """Return the path of the broker's program; None if it is not installed."""
    # Debian keeps it where users' paths do not lead.
    return shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")


def free_port() -> int:
    """Return a TCP port on loopback that nothing uses now."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def start_mosquitto(
    folder: Path, port: int, settings: Sequence[str] = ("allow_anonymous true",)
) -> Child:
    """Start a broker, and return once it runs. An OSError says why it did not."""
    if (program := find_mosquitto()) is None:
        raise OSError("Mosquitto is missing. On Debian or Ubuntu: apt install mosquitto")
    config = folder / "mosquitto.conf"
    lines = [f"listener {port} 127.0.0.1", "set_tcp_nodelay true", *settings]
    if os.geteuid() == 0:  # or it changes to a user who cannot read `folder`
        lines.append(f"user {getpass.getuser()}")
    config.write_text("\n".join([*lines, ""]))
    broker, deadline = Child([program, "-c", str(config)]), time.monotonic() + _START_SECONDS
    while " running" not in broker.output:
        if broker.process.poll() is not None or time.monotonic() > deadline:
            broker.stop()
            raise OSError(f"Mosquitto did not start:\n{broker.output}")
        time.sleep(0.02)
    return broker
