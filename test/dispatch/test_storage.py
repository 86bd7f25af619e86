"""Storage in a running shop. Each drive takes 15 s, and each pick or drop 3 s."""

import json
import sqlite3
from contextlib import closing

import pytest

from agv_scheduler.dispatch import Dispatcher, JobPhase
from agv_scheduler.dispatch.journal.interface import JournalError
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.dispatch.protocol.requests import PlacePart
from support.running_shops import shop, watched
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job
from support.stopped_runs import run_until

OVEN_IS_BACK = 650
OVEN_BREAKS = fault("machine_breakdown", 50, station="oven", duration=OVEN_IS_BACK - 50)
THROUGH_STORAGE = ["store", "lathe", "lathe", "store", "store", "oven", "oven", "store"]


def blocked_lathe(storage=1, shafts=1, **fields):
    """Shafts are at the lathe when the oven, their next station, breaks with a part in it."""
    jobs = [job(f"shaft{n}", {"lathe": 100}, {"oven": 60}) for n in range(shafts)]
    jobs += [job("casting", {"oven": 60}), *watched({"lathe": 30}, 200)]
    buffers = {"lathe": (shafts - 1, 0), "oven": (0, 0)}
    return shop(buffers, jobs, [1] * (shafts + 1), {"storage": storage}, **fields)


def run_of(problem, *faults, **options):
    return WatchedRun(problem, OVEN_BREAKS, *faults, heartbeat=4, **options)


def stations_of(run, name):
    return [station for _, station in run.steps(name)]


def query(journal, sql):
    with closing(sqlite3.connect(journal)) as connection:
        return connection.execute(sql).fetchone()[0]


def write_journal(journal, problem, until):
    run_until(run_of(problem).restart(journal), until)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.sqlite"


@pytest.mark.parametrize("objective", ["balanced", "makespan"])
def test_storage_frees_a_blocked_station(objective):
    run = run_of(blocked_lathe(), settings={"objective": objective}).finish()
    assert stations_of(run, "shaft0") == THROUGH_STORAGE
    assert run.ends["watched0"] < 300
    stored = [
        it for it in run.progress("shaft0") if it.operations_done == 1 and it.place == "store"
    ]
    assert {it.phase for it in stored} == {JobPhase.WAITING}


def test_without_storage_the_part_waits_on_a_vehicle():
    run = run_of(blocked_lathe(storage=0)).finish()
    assert stations_of(run, "shaft0") == ["store", "lathe", "lathe", "oven", "oven", "store"]
    assert run.ends["watched0"] < 300 and run.ends["shaft0"] > OVEN_IS_BACK


@pytest.mark.parametrize("objective", ["balanced", "makespan"])
def test_storage_frees_a_vehicle_that_is_to_charge(objective):
    """The next part is on board when the oven turns out to be slow."""
    jobs = [job("first", {"oven": 60}, sink=None), job("next", {"oven": 60}, release=1)]
    run = WatchedRun(
        shop({"oven": (0, 0)}, jobs, [1], {"storage": 1}),
        fault("slow_machine", station="oven", factor=10),
        fault("low_battery", 90, vehicle="agv1", duration=700),
        settings={"objective": objective},
        heartbeat=4,
    ).finish()
    pick, drop, *_ = (it for it in run.trace.tasks if it.job == "next")
    assert pick.end < 90
    assert drop.station == "store" and drop.end < 300


@pytest.mark.parametrize(("max_wip", "has_room"), [(2, False), (3, True)])
def test_a_stored_part_counts_under_max_wip(max_wip, has_room):
    run = run_of(blocked_lathe(max_wip=max_wip)).finish()
    assert (run.ends["watched0"] < OVEN_IS_BACK) == has_room


def test_a_stored_part_that_is_cancelled_ends_where_it_lies():
    run = run_of(blocked_lathe(), fault("cancel", 280, job="shaft0")).finish(keeps_the_rules=False)
    assert run.shop.failures == []
    assert stations_of(run, "shaft0") == THROUGH_STORAGE[:4]
    assert run.outcome("shaft0") == (JobPhase.CANCELLED, "store")


def test_a_stored_part_that_is_placed_where_it_lies_stays_stored():
    run = run_of(blocked_lathe(max_wip=3), actions={280: PlacePart("shaft0", "store")}).finish()
    assert run.answers[0].message == "'shaft0' is at 'store', with 1 operation(s) done"
    assert stations_of(run, "shaft0") == THROUGH_STORAGE


def test_a_stored_part_that_a_person_has_finished_ends():
    run = run_of(blocked_lathe(), actions={280: PlacePart("shaft0", "store", operations_done=2)})
    run.actions[276] = lambda it: it.shop.cancel("shaft0", has_ended=True)
    run.finish(keeps_the_rules=False)
    assert run.shop.failures == []
    assert run.outcome("shaft0") == (JobPhase.DONE, "store")
    assert stations_of(run, "shaft0") == THROUGH_STORAGE[:4]


@pytest.mark.parametrize("at", [204, 280])
def test_a_restart_keeps_stored_parts_and_planned_stops(journal, at):
    run = run_of(blocked_lathe(storage=2, shafts=2), actions={at: lambda it: it.restart(journal)})
    run.restart(journal).finish()
    assert stations_of(run, "shaft0") == stations_of(run, "shaft1") == THROUGH_STORAGE
    assert run.ends["watched0"] < 400


@pytest.mark.parametrize(("storage", "version"), [(0, 1), (2, 2)])
def test_the_journal_has_format_2_only_with_storage(journal, storage, version):
    write_journal(journal, blocked_lathe(storage, shafts=2), until=280)
    assert query(journal, "PRAGMA user_version") == version
    header = json.loads(query(journal, "SELECT header FROM outline"))
    assert ("storage_stops" in header) == bool(storage)


def test_a_journal_of_format_1_becomes_format_2_when_its_plant_gains_storage(journal):
    write_journal(journal, blocked_lathe(storage=0), until=280)
    Dispatcher(blocked_lathe().plant, None, "", SqliteJournal(journal)).close()
    assert query(journal, "PRAGMA user_version") == 2


@pytest.mark.parametrize("storage", [0, 1])
def test_a_plant_that_has_lost_storage_with_a_part_in_it_is_refused(journal, storage):
    write_journal(journal, blocked_lathe(storage=2, shafts=2), until=400)
    written = journal.read_bytes()
    with pytest.raises(JournalError, match=r"does not fit the plant.*store"):
        Dispatcher(blocked_lathe(storage, shafts=2).plant, None, "", SqliteJournal(journal))
    assert journal.read_bytes() == written


def test_a_planned_stop_is_given_up_if_the_plant_has_lost_its_storage(journal):
    def crossing(storage):
        lathe, oven = {"lathe": 200}, {"oven": 200}
        jobs = [job("J", lathe, oven), job("K", oven, lathe)]
        return shop({"lathe": (0, 0), "oven": (0, 0)}, jobs, [1], {"storage": storage})

    def lose_storage(run):
        assert json.loads(query(journal, "SELECT header FROM outline"))["storage_stops"]
        run.problem = crossing(storage=0)
        run.restart(journal)

    run = WatchedRun(crossing(storage=1), actions={4: lose_storage}, heartbeat=4)
    assert len(run.restart(journal).finish().trace.tasks) == 12
