"""The nodes keep off Fast DDS's shared memory, which fails after a kill and between users."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch
from xml.etree import ElementTree

import pytest
from rclpy.utilities import get_rmw_implementation_identifier

from agv_scheduler.ros.support import transport
from support.ros_nodes import ROOT, TIMEOUT
from support.ros_scenarios import write_shop
from tools.hosts import two_hosts, why_no_hosts
from tools.processes import Child, node_command

pytestmark = pytest.mark.skipif(
    not get_rmw_implementation_identifier().startswith("rmw_fastrtps"), reason="needs Fast DDS"
)
needs_hosts = pytest.mark.skipif(bool(why_no_hosts()), reason=str(why_no_hosts()))
needs_two_users = pytest.mark.skipif(
    os.geteuid() != 0 or not shutil.which("setpriv"), reason="needs root, and setpriv"
)

RANGE, TRANSPORTS = "ROS_AUTOMATIC_DISCOVERY_RANGE", "FASTDDS_BUILTIN_TRANSPORTS"
PROFILES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
LOSSY_NETWORK = ROOT / "config" / "lossy_network.xml"
DISCOVERY_GROUP = "0100FFEF"  # 239.255.0.1, as /proc/net/igmp writes it
NOBODY = 65534


@pytest.fixture
def shop(tmp_path):
    return write_shop(tmp_path, "A")


def uses_shared_memory(child):
    return "/dev/shm/fast" in Path(f"/proc/{child.process.pid}/maps").read_text()


def own_profiles(path):
    return dict.fromkeys(PROFILES, str(path))


@needs_hosts
@pytest.mark.parametrize(
    ("settings", "shared_memory", "multicast"),
    [
        ({RANGE: "SUBNET"}, False, True),
        ({RANGE: "LOCALHOST"}, False, False),
        ({RANGE: "LOCALHOST", **own_profiles(LOSSY_NETWORK)}, False, False),
        ({RANGE: "LOCALHOST", TRANSPORTS: "DEFAULT"}, True, False),
    ],
)
def test_a_node_uses_shared_memory_only_if_told_and_keeps_its_discovery_range(
    probe, shop, settings, shared_memory, multicast
):
    command = node_command("simulated_fleet", "alone", problem_file=shop)
    command = ["env", *(f"{name}={value}" for name, value in settings.items()), *command]
    with two_hosts() as (host, _), Child(host.command(command)) as node:
        probe.until_logged(node, "waiting for the scheduler")
        assert uses_shared_memory(node) == shared_memory
        groups = Path(f"/proc/{node.process.pid}/net/igmp").read_text()
        assert (DISCOVERY_GROUP in groups) == multicast
        assert "Error" not in node.output


@needs_hosts
def test_static_peers_still_find_each_other_under_the_range_localhost(probe, shop):
    def on(host, peer, command):
        settings = [f"{RANGE}=LOCALHOST", f"ROS_STATIC_PEERS={peer}"]
        return Child(host.command(["env", *settings, *command]))

    with (
        two_hosts() as (one, other),
        on(one, "192.0.2.2", node_command("scheduler", "peers", plant_file=shop)),
        on(other, "", node_command("simulated_fleet", "peers", problem_file=shop)) as fleet,
    ):
        probe.until_logged(fleet, "started")


def test_the_scheduler_and_the_fleet_use_no_shared_memory(probe, shop):
    scheduler = probe.start_scheduler(shop)
    fleet = probe.start("simulated_fleet", problem_file=shop)
    probe.until_logged(fleet, "started")
    assert not uses_shared_memory(scheduler) and not uses_shared_memory(fleet)


def test_the_users_own_profiles_stay_in_force():
    with patch.dict(os.environ, own_profiles(LOSSY_NETWORK)), transport.without_shared_memory():
        (merged,) = {os.environ[name] for name in PROFILES} - {str(LOSSY_NETWORK)}
        kinds = [profile.tag for profile in ElementTree.parse(merged).getroot()]
    assert kinds == ["data_writer", "transport_descriptors", "participant"]
    assert not Path(merged).exists()


@pytest.mark.parametrize("text", ["<dds><profiles><participant/></profiles></dds>", "<profiles"])
def test_the_range_stays_beside_a_participants_profile_or_a_broken_file(tmp_path, text):
    file = tmp_path / "profiles.xml"
    file.write_text(text)
    with patch.dict(os.environ, own_profiles(file)), transport.without_shared_memory():
        assert [os.environ[name] for name in (RANGE, *PROFILES)] == ["LOCALHOST", *[str(file)] * 2]


def test_another_middleware_keeps_its_environment():
    before = dict(os.environ)
    cyclone = patch.object(transport, "get_rmw_implementation_identifier", lambda: "rmw_cyclonedds")
    with patch.dict(os.environ), cyclone, transport.without_shared_memory():
        assert os.environ == before


def test_a_node_does_not_start_if_fast_dds_refuses_the_profiles(probe, shop, tmp_path):
    file = tmp_path / "profiles.xml"
    file.write_text('<profiles><data_writer profile_name="a"><typo/></data_writer></profiles>')
    fleet = probe.start("simulated_fleet", own_profiles(file), problem_file=shop)
    assert fleet.wait(TIMEOUT) == 1
    assert "typo" in fleet.output and "Traceback" not in fleet.output


def unit_environment():
    """The variables that the manual's systemd unit sets, apart from its folders and its domain."""
    unit = re.search(r"```ini\n(.*?)```", (ROOT / "docs" / "shop-floor.md").read_text(), re.S)[1]
    assert re.search(r"^User=(?!root)", unit, re.M)
    words = " ".join(re.findall(r"^Environment=(.*)", unit, re.M)).split()
    pairs = dict(word.split("=", 1) for word in words)
    return {name: it for name, it in pairs.items() if name != "ROS_DOMAIN_ID" and it[0] != "/"}


def as_user(user, command):
    """It writes only its own files, even as root. It reads all, since Python may be in a home."""
    reading = [f"--{kind}=-all,+dac_read_search" for kind in ("bounding-set", "inh-caps")]
    ids = [f"--reuid={user}", f"--regid={user}", "--clear-groups"]
    return ["setpriv", *ids, *reading, "--ambient-caps=+dac_read_search", *command]


@needs_two_users
def test_under_the_units_settings_the_scheduler_serves_another_users_node(probe, shop):
    def start(user, executable, environment, **parameters):
        home = probe.enter_context(tempfile.TemporaryDirectory())
        os.chown(home, user, user)
        command = as_user(user, node_command(executable, probe.namespace, **parameters))
        return probe.run(command, {"ROS_HOME": home, "ROS_LOG_DIR": home, **environment})

    # As any node of the user's own does, and as the scheduler would without the unit's setting.
    shared_memory = {TRANSPORTS: "DEFAULT"}
    owner = ROOT.stat().st_uid  # who has the compiled kernels
    start(owner, "scheduler", shared_memory | unit_environment(), plant_file=shop, threads=1)
    fleet = start(NOBODY, "simulated_fleet", shared_memory, problem_file=shop)
    probe.until_logged(fleet, "started")  # once its jobs are answered
    assert uses_shared_memory(fleet)
