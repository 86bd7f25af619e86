"""The scheduler and the fleet in two network namespaces, with a bad network between them."""

import json
import time

import pytest

from agv_scheduler import read_problem
from benchmarks.restarts import faults_in_delivery
from support.ros_nodes import ROOT, TIMEOUT, assert_ends_cleanly, write_json
from support.ros_scenarios import write_shop
from tools.hosts import two_hosts, why_no_hosts
from tools.processes import Child, node_command

LOSSY_PROFILE = {"FASTRTPS_DEFAULT_PROFILES_FILE": str(ROOT / "config" / "lossy_network.xml")}
PARTITION_SECONDS = 10


def wait_for(text, child):
    deadline = time.monotonic() + TIMEOUT
    while text not in child.output:
        assert time.monotonic() < deadline and child.process.poll() is None, child.output
        time.sleep(0.05)


@pytest.mark.skipif(bool(why_no_hosts()), reason=str(why_no_hosts()))
def test_a_run_ends_correctly_through_a_fifth_of_packets_lost_and_a_partition(tmp_path):
    problem = write_shop(tmp_path, "A")
    trace, journal = tmp_path / "trace.json", tmp_path / "journal.sqlite"
    shop = json.loads(problem.read_text())
    # This one arrives during the partition.
    shop["jobs"].append({"id": "late", "operations": [{"mill": 5}], "release": 150})
    write_json(problem, shop)
    scheduler_command = node_command(
        "scheduler",
        "hosts",
        plant_file=problem,
        journal_file=journal,
        use_sim_time=True,
        time_limit=0.05,
        threads=1,
    )
    fleet_command = node_command(
        "simulated_fleet",
        "hosts",
        problem_file=problem,
        trace_file=trace,
        speed=20,
        stall_timeout=TIMEOUT,
    )
    with (
        two_hosts() as hosts,
        Child(hosts[0].command(scheduler_command), LOSSY_PROFILE) as scheduler,
        Child(hosts[1].command(fleet_command), LOSSY_PROFILE) as fleet,
    ):
        # Discovery gets through the loss too, but can take a minute.
        wait_for("started", fleet)
        for host in hosts:
            host.lose_packets(20)
        wait_for("of 6 jobs done", fleet)
        assert all(host.packets_lost() for host in hosts)
        for host in hosts:
            host.lose_packets(100)
        time.sleep(PARTITION_SECONDS)
        assert not trace.exists()
        for host in hosts:
            host.lose_packets(20)
        wait_for("finished: all 6 jobs done", fleet)
        deadline = time.monotonic() + TIMEOUT
        while faults := list(faults_in_delivery(read_problem(problem), trace, journal)):
            assert time.monotonic() < deadline, faults
            time.sleep(0.2)
        assert "[WARN]" not in fleet.output
        assert_ends_cleanly(scheduler, scheduler.stop())
