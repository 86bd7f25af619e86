"""Two real schedulers in one namespace."""

import signal
import socket

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from agv_scheduler import msg, srv
from agv_scheduler.ros import topics
from support.ros_nodes import TIMEOUT, assert_ends_cleanly, job

GAVE_WAY, ACTIVE = "this scheduler has given way to", "]: active"


def greater_heartbeat(probe, **fields):
    heartbeat = {
        "id": "other",
        "host": "line3",
        "goal_topic": f"/{probe.namespace}/transport_goals",
        "state": msg.SchedulerPresence.STATE_AT_WORK,
        "seconds_with_vehicles": 1e6,
    }
    return msg.SchedulerPresence(**heartbeat | fields)


def test_a_second_one_gives_way_and_the_first_can_be_killed_and_restarted(probe, tmp_path):
    journal = tmp_path / "first.sqlite"
    first = probe.start_scheduler(journal_file=journal)
    probe.submit(job("J1"))
    shop_statuses = probe.listen(topics.SHOP_STATUS)
    second = probe.start_scheduler(journal_file=tmp_path / "second.sqlite")

    where = f"host {socket.gethostname()}, process {first.process.pid}, journal {journal}"
    probe.until_logged(second, f"{GAVE_WAY} the scheduler /{probe.namespace}/scheduler ({where})")
    probe.until_diagnostic(lambda it, _: it.level == DiagnosticStatus.ERROR and where in it.message)
    (alarm,) = probe.until(lambda: shop_statuses and shop_statuses[-1].alarms)
    assert alarm.kind == msg.Alarm.KIND_SECOND_SCHEDULER
    assert f"process {second.process.pid}," in alarm.text
    for topic in (topics.TRANSPORT_GOALS, topics.PLAN, topics.SHOP_STATUS):
        probe.until(lambda it=topic: probe.node.count_publishers(it.name) == 1)
    probe.until(lambda: probe.node.count_services(f"/{probe.namespace}/scheduler/submit_job") == 1)
    answer = probe.call(srv.SubmitJob, "submit_job", srv.SubmitJob.Request(job=job("J2"))).answer
    assert answer.code == msg.Answer.CODE_OK

    first.stop(signal.SIGKILL)
    probe.until_logged(second, "is no longer heard")
    restarted = probe.start_scheduler(journal_file=journal)
    probe.until_logged(restarted, ACTIVE)
    assert "has 2 open job(s)" in restarted.output
    assert probe.first_goal().job in ("J1", "J2")
    assert_ends_cleanly(second, second.stop())


def test_of_two_that_start_together_one_stays(probe):
    both = [probe.start_scheduler(), probe.start_scheduler()]
    loser = probe.until(lambda: next((it for it in both if GAVE_WAY in it.output), None))
    (winner,) = (it for it in both if it is not loser)
    probe.until_logged(winner, f"process {loser.process.pid}, no journal) runs too")
    probe.submit(job("J1"))
    assert probe.first_goal().job == "J1"
    assert GAVE_WAY not in winner.output


def test_one_that_gives_way_at_work_leaves_a_journal_that_is_not_resumed(probe, tmp_path):
    journal = tmp_path / "journal.sqlite"
    scheduler = probe.start_scheduler(journal_file=journal)
    presence = topics.SCHEDULER_PRESENCE.publisher(probe.node)
    heartbeats = probe.listen(topics.SCHEDULER_PRESENCE)
    probe.submit(job("J1"))
    assert not probe.until(lambda: heartbeats)[-1].seconds_with_vehicles
    probe.until(lambda: heartbeats[-1].seconds_with_vehicles, probe.report_idle_cell)
    # Its topics are remapped to other vehicles, so it is no rival.
    stranger = greater_heartbeat(probe, id="stranger", host="line4", goal_topic="/other_goals")

    def beat():
        presence.publish(stranger)
        presence.publish(greater_heartbeat(probe))

    probe.until_logged(scheduler, GAVE_WAY, beat)
    assert "giving way with 1 open job(s)" in scheduler.output
    assert "line3" in scheduler.output and "line4" not in scheduler.output
    assert probe.state() == "unconfigured"
    probe.until(lambda: not probe.arrivals.get_subscription_count())
    assert_ends_cleanly(scheduler, scheduler.stop())

    refusing = probe.start_scheduler(journal_file=journal)
    assert refusing.wait(TIMEOUT) == 1
    mark = tmp_path / "journal.sqlite.stale"
    assert "host line3" in refusing.output and f"delete {mark}" in refusing.output

    mark.unlink()
    probe.goals.clear()
    probe.start_scheduler(journal_file=journal)
    assert probe.first_goal().job == "J1"


def test_it_gives_way_to_a_release_without_a_heartbeat(probe):
    earlier = rclpy.create_node("earlier", namespace=probe.namespace, context=probe.node.context)
    probe.callback(earlier.destroy_node)
    topics.TRANSPORT_GOALS.publisher(earlier)
    topics.SHOP_STATUS.publisher(earlier)
    diagnostics = topics.DIAGNOSTICS.publisher(earlier)
    statuses = [
        DiagnosticStatus(name=f"{node}: dispatch", values=[KeyValue(key="open_jobs", value="0")])
        for node in ("/other_cell/scheduler", f"/{probe.namespace}/earlier")
    ]
    scheduler = probe.start_scheduler()
    probe.until_logged(
        scheduler,
        f"{GAVE_WAY} the scheduler /{probe.namespace}/earlier (of an earlier release",
        lambda: diagnostics.publish(DiagnosticArray(status=statuses)),
    )
    assert "other_cell" not in scheduler.output
