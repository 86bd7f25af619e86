"""The mark that keeps the journal of a scheduler that gave way from being resumed."""

import os

import pytest

from agv_scheduler.dispatch.journal.interface import JournalError
from agv_scheduler.ros.scheduler.stale_journal import mark_as_stale, refuse_if_stale


@pytest.fixture
def link(tmp_path):
    (tmp_path / "journal").touch()
    (tmp_path / "link").symlink_to("journal")
    return tmp_path / "link"


def test_the_mark_holds_under_every_name_of_the_journal(link):
    mark_as_stale(link, "it gave way")
    for name in (link, link.resolve()):
        with pytest.raises(JournalError, match=r"since it gave way.*journal\.stale"):
            refuse_if_stale(name, open_jobs=1)


def test_a_mark_beside_a_link_holds_too_until_no_job_is_open(link):
    link.with_suffix(".stale").touch()
    with pytest.raises(JournalError, match=r"link\.stale"):
        refuse_if_stale(link, open_jobs=1)
    refuse_if_stale(link, open_jobs=0)
    assert not link.with_suffix(".stale").exists()


def test_the_mark_and_its_folder_are_synced(link, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    mark_as_stale(link, "it gave way")
    assert synced == [it.stat().st_ino for it in (link.parent / "journal.stale", link.parent)]
