"""Two hosts on one machine: network namespaces that are joined to each other and to nothing else.

Needs root, iproute2 and nftables.
"""

import os
import secrets
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

_LINK = "cable"


@dataclass(frozen=True)
class Host:
    """One network namespace, which stands for a computer."""

    namespace: str

    def command(self, words: Sequence[str]) -> list[str]:
        """Wrap a command to run on this host. It discovers the subnet, which is the other host."""
        discovery = ["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET"]
        return ["ip", "netns", "exec", self.namespace, *discovery, *words]

    def lose_packets(self, percent: int) -> None:
        """Drop this share of the incoming packets at random. Fragments count one by one."""
        chance = "" if percent == 100 else f"numgen random mod 100 < {percent}"
        rule = f'iifname "{_LINK}" {chance} counter drop' if percent else ""
        chain = f"chain incoming {{ type filter hook prerouting priority -450; {rule}\n}}"
        self._run("nft", "-f", "-", text=f"flush ruleset\ntable ip loss {{ {chain}\n}}\n")

    def packets_lost(self) -> int:
        """Return how many packets were dropped since `lose_packets` was last called."""
        words = self._run("nft", "list", "ruleset").split()
        return int(words[words.index("packets") + 1]) if "packets" in words else 0

    def _run(self, *words: str, text: str | None = None) -> str:
        return subprocess.check_output(self.command(words), input=text, text=True)


def why_no_hosts() -> str | None:
    """Return why `two_hosts` cannot work on this machine; None if it can."""
    if missing := [tool for tool in ("ip", "nft") if not shutil.which(tool)]:
        return f"{' and '.join(missing)} missing; install iproute2 and nftables"
    if os.geteuid() or subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        return "network namespaces can only be made by root"
    return None


@contextmanager
def two_hosts() -> Iterator[tuple[Host, Host]]:
    """Make two hosts with a link between them, and remove them afterwards."""
    one, other = (Host(f"agv-{secrets.token_hex(4)}") for _ in range(2))
    with ExitStack() as made:
        for host in (one, other):
            _ip("netns", "add", host.namespace)
            made.callback(_ip, "netns", "delete", host.namespace)
        peer = ("peer", "name", _LINK, "netns", other.namespace)
        _ip("-n", one.namespace, "link", "add", _LINK, "type", "veth", *peer)
        for number, host in enumerate((one, other), 1):
            _ip("-n", host.namespace, "address", "add", f"192.0.2.{number}/24", "dev", _LINK)
            for device in ("lo", _LINK):
                _ip("-n", host.namespace, "link", "set", device, "up")
            _ip("-n", host.namespace, "route", "add", "224.0.0.0/4", "dev", _LINK)
        yield one, other


def _ip(*words: str) -> None:
    subprocess.run(["ip", *words], check=True)
