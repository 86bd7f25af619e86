"""What the shop keeps so that it need not look at every open job."""

import random

import numpy as np
import pytest

from agv_scheduler import Job
from agv_scheduler.dispatch import DispatchSettings, JobPhase, JobProgress, StationReport
from agv_scheduler.dispatch.planning.job_table import JobTable
from agv_scheduler.dispatch.planning.window import JobWindow
from agv_scheduler.dispatch.protocol.events import MachineStatus
from agv_scheduler.dispatch.state.shop import STARVATION_MARGIN, TrackedShop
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
