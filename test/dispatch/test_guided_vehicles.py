"""Vehicles for which traffic control reports: outlooks in place of moves, and no false stalls."""

import pytest

from agv_scheduler import Job, Problem
from agv_scheduler.dispatch import (
    Dispatcher,
    DispatchSettings,
    Goal,
    GoalStatus,
    JobArrived,
    Notice,
    Outlook,
    StationReport,
    Tick,
    TrafficReport,
    VehicleReport,
)
from agv_scheduler.dispatch.protocol.requests import SetPaused
from support.dispatcher_driver import Driver
from support.vda5050_fleet import shop_data


class GuidedDriver(Driver):
    """Drives a dispatcher for one vehicle, `v1`, which stands on P3."""

    def __init__(self, release=0):
        self.plant, self.now = Problem(**shop_data(vehicles=1)).plant, 0.0
        self.settings = DispatchSettings(time_limit=None, generation_limit=0)
        self.dispatcher = Dispatcher(self.plant, self.settings)
        self.state = VehicleReport("v1", "store")
        job = Job(id="J", operations=[{"lathe": 50}], release=release)
        self.beat(TrafficReport("v1", "P3"), JobArrived(job))

    def beat(self, *events, seconds=0):
        """Let time pass, with a report from the vehicle and from each station."""
        reports = (StationReport("lathe"), StationReport("mill"), self.state)
        return self.send(*reports, *events, Tick(min(seconds, 5)), at=self.now + seconds)

    def accept_goal(self):
        goal = self.goal
        self.state = VehicleReport("v1", "store", (), goal.id, GoalStatus.DRIVING)
        return goal


def test_it_gets_an_outlook_in_place_of_a_move():
    driver = GuidedDriver(release=100)
    assert driver.all(Goal) == []
    assert driver.all(Outlook) == [Outlook("v1", "", "pick", "store", 100, is_first=True)]
    assert driver.beat(TrafficReport("v1", "P3"), seconds=4).all(Outlook) == []
    assert driver.dispatcher.repeats() == [Outlook("v1", "", "pick", "store", 96, is_first=True)]


def test_the_plan_starts_from_its_node_and_names_the_task_after_its_goal():
    driver = GuidedDriver()
    [outlook] = driver.all(Outlook)
    assert (outlook.after_goal_id, outlook.station) == (driver.goal.id, "lathe")
    assert outlook.starts_in == 24 + 3 + 14


def test_a_pause_takes_the_outlook_back():
    driver = GuidedDriver(release=100)
    driver.ask(SetPaused(True))
    assert driver.all(Outlook) == [Outlook("v1")]


def test_it_gets_moves_again_once_traffic_control_has_fallen_silent():
    driver = GuidedDriver(release=100)
    driver.state = VehicleReport("v1", "mill")
    assert driver.beat(seconds=5).all(Goal) == []
    assert driver.beat(seconds=5).goal.action == "move"


@pytest.mark.parametrize(
    ("nodes", "is_queueing", "stalls"),
    [("f", True, False), ("fd", False, False), ("f", False, True)],
)
def test_it_stalls_only_if_it_neither_queues_nor_comes_on(nodes, is_queueing, stalls):
    driver = GuidedDriver()
    goal = driver.accept_goal()
    for number in range(20):
        node = nodes[number % len(nodes)]
        driver.beat(TrafficReport("v1", node, 0, goal.id, 30, is_queueing), seconds=50)
    assert bool(driver.status.alarms) == stalls


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        (TrafficReport("v1", "Q"), "no network with the node 'Q'"),
        (TrafficReport("v1", "a", float("nan")), "its times should be from 0"),
        (TrafficReport("v2", "a"), "unknown vehicle 'v2'"),
    ],
)
def test_a_bad_report_is_dropped_with_its_cause(report, cause):
    [notice] = GuidedDriver().beat(report).all(Notice)
    assert cause in notice.text
