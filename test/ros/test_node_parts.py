"""The small pieces that the nodes are made of."""

import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from agv_scheduler import Job
from agv_scheduler.dispatch import DispatchStatus
from agv_scheduler.ros.arrivals import ArrivalSender
from agv_scheduler.ros.diagnostics import diagnose
from agv_scheduler.ros.throttle import Throttle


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
    sender.answered("c")
    assert sent[3:] == ["b", "a"]


def test_when_answers_stop_the_rest_is_sent_again_in_order():
    sender, sent = sender_with("c", "b", "a")
    sender.answered("c")
    sent.clear()
    sender.repeat()
    sender.repeat()
    sender.answered("b")
    assert (sent, sender.all_answered) == (["b", "a"], False)
    sender.answered("a")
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
        (("agv1 is held",), ["no clock"], DiagnosticStatus.ERROR, "agv1 is held; no clock"),
    ],
)
def test_the_worst_finding_sets_the_diagnostic_level(alarms, warnings, level, message):
    status = DispatchStatus(
        open_jobs=2,
        finished_jobs=1,
        replans=3,
        searching=False,
        expected_finish=None,
        waits=(),
        alarms=alarms,
    )
    diagnosis = diagnose(status, errors=[], warnings=warnings)
    assert (diagnosis.level, diagnosis.message) == (level, message)
