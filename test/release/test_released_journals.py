"""The journals that eb4d13b wrote open whole and run on. data/eb4d13b/README.md describes them."""

import csv
import shutil

import pytest
from command_line import run_command
from record_files import new_run, start
from resumed_runs import assert_legal, resumed
from stored_files import (
    DATA,
    journal_documents,
    journal_tables,
    journal_version,
    object_keys,
    query,
)

JOURNALS = ("paused", "faults", "bridge")


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.sqlite"


@pytest.fixture
def paused(tmp_path):
    with resumed("paused", tmp_path) as run:
        yield run


@pytest.fixture
def faults(tmp_path):
    with resumed("faults", tmp_path) as run:
        yield run


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Copies that today's code never opens."""
    folder = tmp_path_factory.mktemp("released")
    return {it: shutil.copyfile(DATA / it / "journal.sqlite", folder / it) for it in JOURNALS}


@pytest.fixture
def check_form(released, journal):
    """Fails if any JSON object in the journal has other keys than those of format 1."""
    form = {
        place: keys
        for path in released.values()
        for (kind, _), document in journal_documents(path).items()
        for place, keys in object_keys(document, kind)
    }

    def check():
        if journal_version(journal) == 1:
            for (kind, _), document in journal_documents(journal).items():
                for place, keys in object_keys(document, kind):
                    assert keys == form.get(place), f"the keys of {place!r} changed in format 1"

    return check


def restored_jobs(run):
    for _ in run.problem.jobs:  # they are announced a few at a time
        assert run.take_commands() == [], "nothing is ordered before the shop has reported"
    return {job: statuses[0] for job, statuses in run.statuses.items()}


def outcomes(journal):
    table = journal.with_name("history.csv")
    run_command("history", journal, "--output", table)
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    return sorted((row["id"], row["outcome"]) for row in rows)


def all_done_but(run, *cancelled):
    return sorted((it, "cancelled" if it in cancelled else "done") for it in run.problem.jobs_by_id)


def test_the_history_is_read_as_it_was_written(journal):
    shutil.copyfile(DATA / "paused" / "journal.sqlite", journal)
    assert run_command("history", journal).splitlines() == [
        "'spare' cancelled at 'store': released 5.0, ended 5.0, 0 operation(s) done",
        "'bolt' done at 'yard': released 1.0, ended 39.0, 1 operation(s) done",
    ]


def test_jobs_outages_and_the_pause_are_restored(paused):
    assert restored_jobs(paused) == {
        "ring": ("waiting", "store", 0),
        "housing": ("on_vehicle", "b", 2),
        "pin": ("in_input", "saw", 0),
        "plate2": ("on_machine", "saw", 0),
        "法兰": ("in_input", "lathe", 1),
        "bush1": ("in_input", "lathe", 0),
        "shaft1": ("in_input", "lathe", 1),
        "bush2": ("on_machine", "lathe", 1),
        "shaft2": ("in_output", "lathe", 2),
        "plate1": ("on_machine", "mill", 1),
        "cover": ("on_machine", "wash", 0),
    }
    status = paused.status
    assert (status.open_jobs, status.finished_jobs, status.paused) == (11, 2, True)
    assert (status.stations_out, status.vehicles_out) == (("mill",), ("c",))


def test_a_run_that_is_ordered_and_not_started_is_repeated_under_its_id(paused):
    paused.step()
    order = {"time": 58, "station": "saw", "runs": [["first-r12", "pin", 0, 1, "leave"]]}
    assert paused.inputs == [order]


def test_a_finished_job_is_not_taken_again(paused):
    paused.submit_early("bolt")
    assert restored_jobs(paused)["bolt"] == ("done", "yard", 1)
    assert paused.status.open_jobs == 11


def test_the_paused_shop_runs_to_its_end(paused, journal, check_form):
    paused.ask("set_paused", False)
    paused.ask("set_station_in_service", "mill", True)
    trace = paused.finish(check_form)
    cover = {"operations": paused.problem.jobs_by_id["cover"].operations[:1], "sink": "yard"}
    assert_legal(paused.problem, trace, {"spare": None, "cover": cover})
    assert outcomes(journal) == all_done_but(paused, "spare", "cover")


def test_faults_and_their_alarms_are_restored(faults):
    jobs, status = restored_jobs(faults), faults.status
    assert {job: it for job, it in jobs.items() if it[0] in ("on_vehicle", "missing")} == {
        "bush1": ("on_vehicle", "a", 0),
        "shaft2": ("on_vehicle", "a", 1),
        "法兰": ("on_vehicle", "b", 2),
        "cover": ("on_vehicle", "c", 0),
        "bush2": ("missing", "lathe", 1),
    }
    assert (status.open_jobs, status.held_jobs, status.vehicles_out) == (10, 4, ("a", "c"))
    alarms = "\n".join(status.alarms)
    assert "'a' failed 3 goals in a row (the load handler reports a fault)" in alarms
    assert "the last to drop 'shaft2' at 'lathe'" in alarms
    assert "'bush2' is gone from 'lathe'" in alarms


def test_the_stored_plan_is_taken_up(faults):
    restored_jobs(faults)
    # Without the stored plan, `b` would go to `wash` with its first part before going to `yard`.
    assert [(it.action, it.job) for it in faults.planned_tasks if it.vehicle == "b"][:4] == [
        ("pick", "plate1"),
        ("pick", "bolt"),
        ("drop", "bolt"),
        ("drop", "法兰"),
    ]


def test_the_shop_with_faults_runs_to_its_end(faults, journal, check_form):
    faults.ask("set_vehicle_in_service", "a", True)
    while faults.shop.now < 110:  # until `c` is mended, and has ended its withdrawn goal
        faults.step()
        check_form()
    faults.report_availability("c", "available")
    faults.ask("set_vehicle_in_service", "c", True)
    assert_legal(faults.problem, faults.finish(check_form), {"spare": None})
    assert outcomes(journal) == all_done_but(faults, "spare")


@pytest.mark.parametrize("name", JOURNALS)
def test_every_stored_value_is_written_back_as_it_was(name, released, journal, tmp_path):
    expected = journal_documents(released[name])
    with resumed(name, tmp_path) as run:
        expected["clock", ""]["time"] = run.shop.now
        # A new priority has the job's whole row written anew.
        for (kind, job), document in expected.items():
            if kind == "job":
                document["priority"] += 1
                run.ask("set_priority", job, document["priority"])
    if journal_version(journal) != 1:
        pytest.skip("today's code writes a later format")
    assert journal_documents(journal) == expected
    stages = "SELECT stages FROM outline"
    assert query(journal, stages) == query(released[name], stages)


def test_a_new_journal_of_format_1_has_the_released_tables(released, journal, tmp_path):
    run = new_run("paused")
    start(run, tmp_path, "")
    run.stop()
    if journal_version(journal) != 1:
        pytest.skip("today's code writes a later format")
    assert journal_tables(journal) == journal_tables(released["paused"])
    mark = "PRAGMA application_id"
    assert query(journal, mark) == query(released["paused"], mark)
