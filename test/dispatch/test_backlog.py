"""What the shop keeps so that it need not look at every open job."""

import random

import numpy as np
import pytest

from agv_scheduler import Job
from agv_scheduler.dispatch import DispatchSettings, Goal, JobPhase, JobProgress, StationReport
from agv_scheduler.dispatch.planning.job_table import JobTable
from agv_scheduler.dispatch.planning.outages import NO_OUTAGES
from agv_scheduler.dispatch.planning.precedence import Precedence
from agv_scheduler.dispatch.planning.snapshot import snapshot
from agv_scheduler.dispatch.planning.window import JobWindow
from agv_scheduler.dispatch.protocol.events import MachineStatus
from agv_scheduler.dispatch.state.shop import STARVATION_MARGIN, TrackedShop
from agv_scheduler.search.replanning import EntryGate, PlanningInput
from support.dispatcher_driver import Driver
from support.small_shops import job, small_problem


def shop_with(**releases):
    shop = TrackedShop(small_problem().plant, DispatchSettings(), "", lambda _: None)
    for name, release in releases.items():
        shop.admit(Job(**job(name, {"lathe": 5}, release=release)), 0.0)
    return shop


def finish(shop, name, now):
    """End a job, and return the starvation limits of the others, without the margin."""
    shop.move(shop.open_jobs[name], JobPhase.DONE, "store", now)
    limits = {name: part.starvation_limit for name, part in shop.open_jobs.items()}
    return {name: limit - STARVATION_MARGIN for name, limit in limits.items() if limit}


def test_a_job_gets_its_starvation_limit_at_the_first_end_after_its_release():
    shop = shop_with(A=0, B=0, C=0, booked=100, later=200)
    assert finish(shop, "A", 10) == {"B": 5, "C": 5}
    shop.admit(Job(**job("new", {"lathe": 5})), 50.0)
    assert finish(shop, "B", 100) == {"C": 5, "booked": 6, "new": 6}


def test_a_booked_job_that_is_brought_in_early_gets_its_starvation_limit():
    shop = shop_with(A=0, B=0, booked=100)
    finish(shop, "A", 10)
    shop.move(shop.open_jobs["booked"], JobPhase.WAITING, "store", 20)
    assert finish(shop, "B", 30) == {"booked": 3}


def test_a_release_that_moves_back_with_the_clock_still_counts():
    shop = shop_with(A=0, B=0, booked=100)
    finish(shop, "A", 10)
    shop.shift_times(-90, time_before=110)
    assert finish(shop, "B", 20) == {"booked": 3}


def test_a_part_counts_as_missing_until_it_is_back_or_its_job_ends():
    shop = shop_with(A=0, B=0, C=0)
    shop.open_jobs["A"].phase = JobPhase.MISSING  # as a journal restores it
    shop.move(shop.open_jobs["B"], JobPhase.MISSING, "store", 1)
    assert list(shop.missing_jobs) == ["A", "B"]
    shop.move(shop.open_jobs["A"], JobPhase.WAITING, "store", 2)
    finish(shop, "B", 3)
    assert not shop.missing_jobs


@pytest.mark.parametrize("seed", range(10))
def test_an_outranked_job_has_that_many_rivals_before_it(seed):
    draw, shop = random.Random(seed), shop_with()
    table = JobTable(shop.plant, 10.0)
    for number in range(60):
        terms = {
            "release": draw.choice([0, 0, 5, 100, 200]),
            "due": draw.choice([None, 300, 400, 500]),
            "priority": draw.choice([1, 1, 1, 2, 5]),
        }
        shop.admit(Job(**job(f"J{number}", {"lathe": 5}, **terms)), 0.0)
        table.put(shop.open_jobs[f"J{number}"], number)
    rivals, order = np.array([draw.random() < 0.7 for _ in range(60)]), table.by_urgency(50)
    outranked = [row for row in range(60) if table.is_outranked(row, rivals, 5, 50)]
    assert len(outranked) > 10
    for row in outranked:
        assert rivals[order[: list(order).index(row)]].sum() >= 5


def random_backlog(draw):
    """Twelve waiting jobs. Some were taken out half done, and one may be about to be picked."""
    plant = small_problem(yard={"queue": "fifo"}).plant
    shop = TrackedShop(plant, DispatchSettings(), "", lambda _: None)
    choices = [{"lathe": 5}, {"mill": 5}, {"lathe": 5, "mill": 5}]
    for number in range(12):
        fields = {
            "source": draw.choice(["store", "store", "yard"]),
            "sink": draw.choice([None, None, "store", "yard"]),
            "release": draw.choice([0, 5, 9000]),
            "size": draw.choice([1, 1, 1, 2]),
        }
        operations = draw.choices(choices, k=draw.randint(1, 4))
        assert shop.admit(Job(**job(f"J{number}", *operations, **fields)), 0.0) is None
        shop.open_jobs[f"J{number}"].operation = draw.choice([0, draw.randrange(len(operations))])
    if draw.random() < 0.5:
        picked = draw.choice(list(shop.open_jobs.values())).job
        shop.vehicles["a"].start_goal(Goal("g", "a", "pick", picked.source, picked.id), 10.0)
    return shop


def random_gate(draw, jobs):
    def some(names, share):
        return frozenset(name for name in names if draw.random() < share)

    machines, depots = some(["lathe", "mill"], 0.6), some(["store", "yard"], 0.1)
    return EntryGate(
        largest_size=draw.choice([0, 1, 2, 2, 2, 2]),
        blocked=machines | depots,
        closed_sources=depots | some(["store", "yard"], 0.1),
        unpickable_jobs=some(jobs, 0.05),
        dead_ends=some(sorted(machines), 0.7),
    )


def assert_same_holds(shop, window, gate):
    window.update(Precedence(None, shop), gate, 10.0)
    all_jobs = PlanningInput(*snapshot(shop, shop.open_jobs.values(), NO_OUTAGES, 10.0))
    planned = {part.job.id for part in window.planned_jobs}
    assert window.jobs_on_hold == gate.kept_out(all_jobs) - planned, gate


def test_the_window_holds_just_the_queued_jobs_that_the_gate_keeps_out():
    for seed in range(150):
        draw = random.Random(seed)
        shop = random_backlog(draw)
        window = JobWindow(shop, DispatchSettings(planning_window=1))
        for _ in range(4):
            gate = random_gate(draw, shop.open_jobs)
            assert_same_holds(shop, window, gate)
        shop.withdraw_goal(shop.vehicles["a"])
        assert_same_holds(shop, window, gate)


def test_jobs_that_join_a_long_queue_during_an_outage_cause_no_new_choice(monkeypatch):
    driver = Driver({"planning_window": 4})
    driver.send(StationReport("mill", machine_status=MachineStatus.DOWN))
    for number in range(30):
        driver.arrive({"mill" if number % 2 else "lathe": 5}, name=f"J{number}")
    monkeypatch.setattr(JobWindow, "_choose", None)
    for station, message in (("mill", "on hold"), ("lathe", "queued")):
        [progress] = driver.arrive({station: 5}, name=station).all(JobProgress)[:1]
        assert (progress.job, progress.message) == (station, message)
    assert driver.status.held_jobs == 16
