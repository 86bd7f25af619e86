"""Many jobs in one call."""

from agv_scheduler import Job
from agv_scheduler.dispatch import JobPhase, Refusal
from agv_scheduler.dispatch.journal.database import Database
from agv_scheduler.dispatch.journal.interface import JournalError
from support.dispatcher_driver import Driver
from support.small_shops import job


def jobs(*names, station="lathe"):
    return [Job(**job(name, {station: 5})) for name in names]


def test_each_job_is_answered_in_order_after_one_write(tmp_path, monkeypatch):
    dispatcher, writes, write = Driver(journal=tmp_path / "journal").dispatcher, [], Database.write
    monkeypatch.setattr(Database, "write", lambda *args: writes.append(write(*args)))
    sent = [
        *jobs("A", "B", "A"),
        *jobs("B", station="mill"),
        *jobs("C", station="oven"),
        *jobs("D"),
    ]
    answers = dispatcher.submit_many(sent, 0.0)
    assert [it.job for it in answers] == list("ABABCD")
    refusals = [None, None, None, Refusal.ID_IN_USE, Refusal.INVALID_JOB, None]
    assert [it.refusal for it in answers] == refusals
    assert (len(writes), dispatcher.status(0.0).open_jobs) == (1, 3)
    assert dispatcher.submit_many([], 0.0) == []


def test_a_failed_write_refuses_the_new_jobs_and_no_other(tmp_path, monkeypatch):
    def fail(*_):
        raise JournalError(tmp_path, "its disk is broken")

    dispatcher = Driver(journal=tmp_path / "journal").dispatcher
    dispatcher.submit_many(jobs("A"), 0.0)
    monkeypatch.setattr(Database, "write", fail)
    old, *new = dispatcher.submit_many(jobs("A", "B", "C", "B"), 0.0)
    assert old.phase is JobPhase.WAITING
    assert [it.refusal for it in new] == [Refusal.JOURNAL_FAILED] * 3
    assert dispatcher.status(0.0).open_jobs == 1
