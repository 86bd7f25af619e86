"""The small pieces that the nodes are made of."""

from math import inf

import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from agv_scheduler import Job, msg, read_plant
from agv_scheduler.dispatch import DispatchSettings, DispatchStatus, Search
from agv_scheduler.dispatch.protocol.status import Alarm, AlarmKind
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions.diagnostics import write_diagnostic_status
from agv_scheduler.ros.scheduler.clock_monitor import SteppedClock
from agv_scheduler.ros.scheduler.discovery import Discovery
from agv_scheduler.ros.scheduler.dispatcher_adapter import DispatcherAdapter
from agv_scheduler.ros.simulation.arrival_sender import ArrivalSender
from agv_scheduler.ros.support.log import Throttle
from agv_scheduler.ros.support.timers import Debouncer
from support.ros_nodes import CELL, job


def sender_with(*job_ids):
    sent = []
    sender = ArrivalSender(lambda job: sent.append(job.id))
    for job_id in job_ids:
        sender.add(Job(id=job_id, operations=[{"a": 1}]))
    return sender, sent


def test_only_the_oldest_job_is_sent_until_someone_answers():
    sender, sent = sender_with("c", "b", "a")
    for _ in range(3):
        sender.repeat()
    assert sent == ["c", "c", "c"]
    sender.acknowledge("c")
    assert sent[3:] == ["b", "a"]


def test_when_answers_stop_the_rest_is_sent_again_in_order():
    sender, sent = sender_with("c", "b", "a")
    sender.acknowledge("c")
    sent.clear()
    sender.repeat()
    sender.repeat()
    sender.acknowledge("b")
    assert (sent, sender.all_answered) == (["b", "a"], False)
    sender.acknowledge("a")
    sender.repeat()
    sender.repeat()
    assert (sent, sender.all_answered) == (["b", "a"], True)


def test_a_throttled_key_is_let_through_again_after_a_while():
    times = iter([0, 1, 2, 11])
    throttle = Throttle(lambda: next(times))
    assert [throttle.allows(key) for key in "aaba"] == [True, False, True, True]


def test_ever_new_keys_are_throttled_too():
    throttle = Throttle(lambda: 0)
    assert sum(throttle.allows(str(number)) for number in range(1000)) == 20


@pytest.mark.parametrize(
    ("alarms", "warnings", "level", "message"),
    [
        ((), [], DiagnosticStatus.OK, "active"),
        ((), ["no clock"], DiagnosticStatus.WARN, "no clock"),
        (
            ("agv1 is held",),
            ["no clock"],
            DiagnosticStatus.ERROR,
            "agv1 is held: reset it; no clock",
        ),
    ],
)
def test_the_worst_problem_sets_the_diagnostic_level(alarms, warnings, level, message):
    status = DispatchStatus(
        open_jobs=2,
        finished_jobs=1,
        replans=3,
        searching=False,
        expected_finish=None,
        waits=(),
        alarms=alarms,
        alarm_details=tuple(Alarm(AlarmKind.VEHICLE_HELD, "agv1", it, "reset it") for it in alarms),
    )
    diagnostic = write_diagnostic_status(status, errors=[], warnings=warnings)
    assert (diagnostic.level, diagnostic.message) == (level, message)


def test_a_deep_queue_is_drained_with_few_calls(probe):
    received, calls = [], []
    debouncer = Debouncer(probe.node, lambda: calls.append(len(received)))

    def on_arrival(arrival):
        received.append(arrival.id)
        debouncer.request()

    topics.JOB_ARRIVALS.subscribe(probe.node, on_arrival)
    probe.until(probe.arrivals.get_subscription_count)
    sent = [str(number) for number in range(topics.QUEUE_DEPTH)]
    for job_id in sent:
        probe.arrivals.publish(msg.JobArrival(id=job_id))
    probe.until(lambda: calls and calls[-1] == len(sent))
    assert received == sent
    assert len(calls) < len(sent) / 2


def active_adapter(probe, discovery):
    adapter = DispatcherAdapter(probe.node, read_plant(CELL), DispatchSettings(), 0.1, discovery)
    probe.callback(adapter.close)
    adapter.activate()
    return adapter


def test_a_vehicle_with_a_foreign_goal_gets_none_until_a_rival_would_have_been_heard(
    probe, monkeypatch
):
    discovery = Discovery(created_at=inf)
    adapter = active_adapter(probe, discovery)
    state = msg.VehicleState(vehicle="agv1", station="store", goal_id="rival-g1")
    state.goal_status = msg.VehicleState.GOAL_DONE
    probe.until(
        lambda: not discovery.allows_commands(0), lambda: probe.vehicle_states.publish(state)
    )
    probe.until(lambda: adapter.open_job_count, lambda: probe.arrivals.publish(job("J1")))
    for _ in range(3):
        probe.report_idle_cell()
        probe.spin_for(0.1)
    assert not probe.goals
    monkeypatch.setattr(discovery, "allows_commands", lambda now: True)
    assert probe.first_goal().job == "J1"


def test_a_part_that_may_be_a_rivals_raises_no_alarm_until_the_rival_would_have_been_heard(
    probe, monkeypatch
):
    discovery = Discovery(created_at=inf)
    adapter = active_adapter(probe, discovery)
    state = msg.VehicleState(vehicle="agv1", station="store", goal_id="rival-g1", parts=["J1"])
    state.goal_status = msg.VehicleState.GOAL_DONE
    probe.until(
        lambda: not discovery.allows_commands(0), lambda: probe.vehicle_states.publish(state)
    )
    assert adapter.status().alarm_details == ()
    monkeypatch.setattr(discovery, "allows_commands", lambda now: True)
    assert [it.kind for it in adapter.status().alarm_details] == [AlarmKind.UNKNOWN_PART]


def test_a_search_that_raises_is_reported_and_the_work_goes_on(probe, monkeypatch):
    def run(search, should_stop):
        raise MemoryError

    monkeypatch.setattr(Search, "run", run)
    adapter = active_adapter(probe, Discovery(created_at=-inf))
    probe.submit(job("J1"))
    assert "MemoryError" in probe.until(lambda: adapter.internal_error)
    assert probe.first_goal().job == "J1"
    assert adapter.status().open_jobs == 1


def test_a_step_of_the_clock_is_told_from_time_that_passes_and_from_a_slow_reading():
    # Each reading takes the steady clock twice. The process is held up in the fifth.
    steady = iter([0, 0, 500, 500, 501, 501, 502, 502, 503, 510, 510, 510])
    system = iter([1000, 1500.5, 5101.5, 1502.5, 1510.5, 1510.5])
    clock = SteppedClock(system.__next__, steady.__next__)
    assert [clock.read()[1] for _ in range(5)] == [0, 0, 3600, -3600, 0]
