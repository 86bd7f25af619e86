"""`agv-scheduler submit` against the real scheduler."""

import re
import sys
import time
from datetime import datetime, timedelta

import pytest
from rosgraph_msgs.msg import Clock

from agv_scheduler import msg, srv
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions.fields import to_seconds, to_stamp
from support.ros_nodes import TIMEOUT

PLANT = """\
stations: [{id: store, depot: true}, {id: lathe}]
travel_time: travel.csv
vehicles: [{id: agv1}]
"""


@pytest.fixture
def start_scheduler(probe, tmp_path):
    def start(**parameters):
        (tmp_path / "travel.csv").write_text(";store;lathe\nstore;0;0,5\nlathe;0,5;0\n")
        (tmp_path / "plant.yaml").write_text(PLANT)
        probe.start_scheduler(tmp_path / "plant.yaml", **parameters)

    return start


@pytest.fixture
def submit(probe, tmp_path):
    def run(table, *flags, meanwhile=lambda: None):
        (tmp_path / "jobs.csv").write_text(table, "utf-8")
        own = ("--node", f"/{probe.namespace}/scheduler", "--timeout", TIMEOUT)
        command = [sys.executable, "-m", "agv_scheduler", "submit", tmp_path / "jobs.csv"]
        child = probe.run([*command, *own, *flags])
        probe.until(lambda: child.process.poll() is not None, meanwhile)
        code = child.wait(TIMEOUT)
        assert "Traceback" not in child.output
        return code, child.output

    return run


def expected_finish(probe, job):
    def planned():
        return [it for it in probe.statuses if it.job == job and it.expected_finish.sec]

    return to_seconds(probe.until(planned)[-1].expected_finish)


def test_each_job_is_answered_and_times_mean_the_wall_clock(probe, start_scheduler, submit):
    start_scheduler()
    probe.until(lambda: probe.diagnostics and probe.state() == "active")
    code, output = submit("job,step,station,duration\n007,1,lathe,1\nb,1,oven,1\nc,1,lathe,1\n")
    assert code == 1 and output.splitlines()[-1] == "2 accepted, 1 refused"
    assert re.match(r"007: accepted.*\nb: refused: .*unknown station 'oven'.*\nc: accepted", output)

    began = time.time()
    tomorrow = datetime.now().replace(microsecond=0) + timedelta(days=1)
    table = f"job,lathe,release\nnow,1,\nlater,1,2 h\ndated,1,{tomorrow}\n"
    code, output = submit(table)
    assert code == 0 and output.splitlines()[-1] == "3 accepted, 0 refused"
    assert began + 7199 < expected_finish(probe, "later") < time.time() + 7210
    assert expected_finish(probe, "dated") == pytest.approx(tomorrow.timestamp() + 2, abs=1)

    again = re.search(r"to send this table again, add (--start) (\S+)", output).groups()
    assert submit(table, *again)[0] == 0

    code, output = submit(table, "--node", "/elsewhere", "--timeout", 3)
    assert code == 1 and "found no scheduler /elsewhere" in output


def test_on_simulated_time_delays_count_from_its_clock_and_dates_are_refused(
    probe, start_scheduler, submit
):
    start_scheduler(use_sim_time=True)
    clock = probe.node.create_publisher(Clock, "clock", topics.CLOCK.qos)

    def tick():
        clock.publish(Clock(clock=to_stamp(500)))

    statuses = probe.listen(topics.SHOP_STATUS)
    probe.until(lambda: statuses and statuses[-1].header.stamp.sec == 500, tick)
    assert submit("job,lathe,release\nlater,1,100\n", meanwhile=tick)[0] == 0
    assert expected_finish(probe, "later") == 602
    code, output = submit("job,lathe,due\ndated,1,2030-01-01\n", meanwhile=tick)
    assert code == 1 and "clock shows 500 s" in output and "nothing was sent" in output


@pytest.mark.parametrize("has_bulk_service", [True, False])
def test_jobs_go_in_chunks_or_to_an_older_scheduler_one_by_one(probe, submit, has_bulk_service):
    calls = {}

    def take_one(request, response):
        calls[request.job.id,] = None
        return response

    def take_many(request, response):
        calls[tuple(job.id for job in request.jobs)] = None
        response.answers = [msg.Answer() for _ in request.jobs]
        return response

    if has_bulk_service:
        probe.node.create_service(srv.SubmitJobs, "scheduler/submit_jobs", take_many)
    probe.node.create_service(srv.SubmitJob, "scheduler/submit_job", take_one)
    names = [f"J{number}" for number in range(205)]
    code, output = submit("job,lathe\n" + "".join(f"{name},1\n" for name in names))
    assert (code, output.splitlines()[-1]) == (0, "205 accepted, 0 refused")
    assert [name for call in calls for name in call] == names
    assert len(calls) == (2 if has_bulk_service else 205)


def test_a_wrong_node_name_is_refused(submit):
    code, output = submit("job,lathe\na,1\n", "--node", "my cell")
    assert code == 1 and "is no name of a node" in output
