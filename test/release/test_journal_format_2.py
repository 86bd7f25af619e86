"""A journal of format 2 opens whole and runs on. data/journal-2/README.md describes it."""

import shutil

import pytest
from record_storage_journal import STORAGE_DATA, new_storage_run
from resumed_runs import assert_legal
from stored_files import journal_documents, journal_version


@pytest.fixture
def journal(tmp_path):
    return shutil.copyfile(STORAGE_DATA / "journal.sqlite", tmp_path / "journal.sqlite")


@pytest.fixture
def run(journal):
    run = new_storage_run()
    run.replay(STORAGE_DATA / "shop_inputs.jsonl")
    run.start(journal, "second-")
    yield run
    run.stop()


def test_the_journal_has_all_that_format_2_adds(journal):
    documents = journal_documents(journal)
    assert journal_version(journal) == 2
    assert documents["job", "shaft0"]["phase"] == "stored"
    assert any(it.get("storage_stops") for (kind, _), it in documents.items() if kind == "outline")


def test_the_stored_part_and_the_planned_stop_are_restored(run):
    assert run.take_commands() == [], "nothing is ordered before the shop has reported"
    assert run.statuses["shaft0"] == [("waiting", "store", 1)]
    assert run.statuses["shaft1"] == [("on_machine", "lathe", 0)]
    steps = [(it.action, it.station) for it in run.planned_tasks if it.job == "shaft1"]
    assert steps[:2] == [("pick", "lathe"), ("drop", "store")]


def test_the_shop_runs_to_its_end(run):
    trace = run.finish(lambda: None)
    assert_legal(run.problem, trace)
    assert trace.job_ends()["pin"] < 450, "the pin does not wait for the oven"
