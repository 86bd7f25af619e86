"""The bridge's state file of format 2 opens whole and runs on."""

import shutil

import pytest
from record_bridge_state import LOOP_DATA, new_loop_run
from record_files import start
from resumed_runs import assert_legal
from stored_files import read_json


@pytest.fixture
def run(tmp_path):
    shutil.copytree(LOOP_DATA, tmp_path, dirs_exist_ok=True)
    run = new_loop_run()
    run.replay(tmp_path / "shop_inputs.jsonl")
    start(run, tmp_path, "second-")
    yield run
    run.stop()


def test_the_trips_are_written_back_as_they_were(run, tmp_path):
    (tmp_path / "state.json").unlink()
    run.save_state()
    stored = read_json(LOOP_DATA / "state.json")["trips"]
    assert any(trip["way_out"] for trip in stored)
    for trip, written in zip(stored, read_json(tmp_path / "state.json")["trips"], strict=True):
        # Only the order of the turns counts, and the next test holds the run to that.
        assert {**trip, "turns": None} == {**written, "turns": None}


def test_the_fleet_runs_to_its_end_and_keeps_apart(run):
    trace = run.finish(lambda: None)
    assert_legal(run.problem, trace)
    assert trace.drives
    assert (run.shop.finished_jobs, run.shop.failures) == (4, [])
