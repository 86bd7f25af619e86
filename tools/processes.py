"""Runs nodes as child processes whose DDS traffic stays on this machine, apart from any other."""

import json
import os
import random
import signal
import socket
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

# Higher ids have ports in Linux's ephemeral range, and 0 is everyone's default.
_DOMAIN_IDS = range(1, 102)
_STOP_SECONDS = 20

# Any of these could lead discovery off the machine.
_DISCOVERY_VARIABLES = (
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
)


@contextmanager
def private_domain() -> Iterator[int]:
    """Put this process and its children in an unused DDS domain on loopback, with own files."""
    domain, claim = _claim_domain()
    with claim, tempfile.TemporaryDirectory() as logs, patch.dict(os.environ):
        for name in _DISCOVERY_VARIABLES:
            os.environ.pop(name, None)
        os.environ.update(
            ROS_DOMAIN_ID=str(domain),
            ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
            ROS_LOG_DIR=logs,
            ROS_HOME=logs,
        )
        yield domain


def _claim_domain() -> tuple[int, socket.socket]:
    """Find an unused domain, and return it with a socket that keeps others from claiming it.

    A domain has 250 ports: its first participant binds the 11th, and we hold the last.
    """
    for domain in random.SystemRandom().sample(_DOMAIN_IDS, len(_DOMAIN_IDS)):
        first_port = 7400 + 250 * domain
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            with socket.socket(type=socket.SOCK_DGRAM) as participant:
                participant.bind(("127.0.0.1", first_port + 10))
            claim.bind(("127.0.0.1", first_port + 249))
        except OSError:
            claim.close()
        else:
            return domain, claim
    raise OSError("every DDS domain on this machine is in use")


def node_command(executable: str, namespace: str, **parameters: object) -> list[str]:
    """Return the command for an installed node, with `/clock` remapped as the launch file does."""
    from ament_index_python import get_package_prefix

    path = Path(get_package_prefix("agv_scheduler"), "lib", "agv_scheduler", executable)
    command = [str(path), "--ros-args", "-r", f"__ns:=/{namespace}", "-r", "/clock:=clock"]
    for name, value in parameters.items():
        # ROS reads the value as YAML, so a file name has to be quoted.
        command += ["-p", f"{name}:={json.dumps(value, default=str, ensure_ascii=False)}"]
    return command


class Child:
    """A child process whose output is kept, and which is stopped on leaving the `with` block."""

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str] | None = None,
        on_line: Callable[[str], None] = lambda line: None,
    ) -> None:
        self.output = ""
        self._on_line = on_line
        self.process = subprocess.Popen(
            command,
            env={**os.environ, "PYTHONUNBUFFERED": "1", **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def wait(self, timeout: float) -> int:
        """Wait for the process to end and its output to be read, and return the exit code."""
        exit_code = self.process.wait(timeout)
        self._reader.join(timeout)
        return exit_code

    def stop(self, how: signal.Signals = signal.SIGINT) -> int:
        """Signal the process, kill it if it does not end, and return the exit code."""
        self.process.send_signal(how)
        try:
            return self.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.wait(_STOP_SECONDS)

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                self.output += line
                self._on_line(line.rstrip("\n"))
