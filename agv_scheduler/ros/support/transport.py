"""Keeps Fast DDS from using shared memory, so that a node speaks UDP also within its host.

Shared memory fails without a word in two ways. If a process is killed between two messages, its
peers go on writing to its dead port, and no later process with that port number hears them. And
processes of different users discover each other, but cannot write to each other's ports.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from ament_index_python import get_package_share_path
from rclpy.utilities import get_rmw_implementation_identifier

_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_DISCOVERY_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# The major version of rmw_fastrtps that came with Fast DDS 3, which renamed its settings.
_FIRST_RMW_OF_FAST_DDS_3 = 9

# What rmw_fastrtps sets up for the range LOCALHOST, less the shared memory. A unicast locator for
# discovery keeps Fast DDS from adding its multicast one.
_LOCALHOST_PROFILES = """
<profiles>
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>agv_scheduler_udp</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="agv_scheduler_localhost" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports><transport_id>agv_scheduler_udp</transport_id></userTransports>
      <builtin>
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList>{peers}</initialPeersList>
      </builtin>
    </rtps>
  </participant>
</profiles>
"""
_PEER = "<locator><udpv4><address>{}</address></udpv4></locator>"


@contextmanager
def without_shared_memory() -> Iterator[None]:
    """Set the environment so that Fast DDS uses UDP alone, unless the user has chosen otherwise.

    Start ROS and create the first node within this block.
    """
    with ExitStack() as files:
        middleware = get_rmw_implementation_identifier()
        if middleware.startswith("rmw_fastrtps") and os.getenv(_TRANSPORTS, "") in ("", "UDPv4"):
            os.environ[_TRANSPORTS] = "UDPv4"
            # With this range, rmw_fastrtps adds shared memory whatever the transports are.
            if os.getenv(_DISCOVERY_RANGE) == "LOCALHOST":
                # Fast DDS itself reports a file of profiles that cannot be read.
                with suppress(OSError, ElementTree.ParseError):
                    _replace_localhost_range(_settings_prefix(middleware), files)
        yield


def _settings_prefix(middleware: str) -> str:
    """Return the word in the names of this Fast DDS's variables and files."""
    manifest = ElementTree.parse(get_package_share_path(middleware) / "package.xml")
    major = int(manifest.findtext("version", "").partition(".")[0])
    return "FASTDDS" if major >= _FIRST_RMW_OF_FAST_DDS_3 else "FASTRTPS"


def _replace_localhost_range(prefix: str, files: ExitStack) -> None:
    """Put a profile in place of the range LOCALHOST, unless the user has one for participants."""
    variable = f"{prefix}_DEFAULT_PROFILES_FILE"
    if Path(f"DEFAULT_{prefix}_PROFILES.xml").exists():
        return
    own_file = os.getenv(variable)
    root = ElementTree.parse(own_file).getroot() if own_file else ElementTree.Element("profiles")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # Fast DDS cannot read a namespace's prefix
    profiles = next(root.iter("profiles"), None)
    if profiles is None or profiles.find("participant") is not None:
        return
    hosts = [*filter(None, os.getenv("ROS_STATIC_PEERS", "").split(";")), "127.0.0.1"]
    peers = "".join(_PEER.format(escape(host)) for host in hosts)
    profiles.extend(ElementTree.fromstring(_LOCALHOST_PROFILES.format(peers=peers)))

    file = files.enter_context(tempfile.NamedTemporaryFile(suffix=".xml"))  # noqa: SIM115
    ElementTree.ElementTree(root).write(file.name)
    # If Fast DDS should refuse the profile, the node must fail rather than speak to the network.
    os.environ.update(
        {variable: file.name, _DISCOVERY_RANGE: "SYSTEM_DEFAULT", _TRANSPORTS: "NONE"}
    )
