"""Goals that are taken back, and the races with their vehicles."""

import pytest

from agv_scheduler.dispatch import (
    Availability,
    AvailabilityReport,
    Dispatcher,
    Goal,
    GoalStatus,
    JobPhase,
    JobProgress,
    StationReport,
    Tick,
    VehicleReport,
    Withdrawal,
)
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.dispatch.protocol.requests import PlacePart, SetPaused, SetVehicleInService
from support.dispatcher_driver import Driver


def withdraw(driver, goal):
    """Let the vehicle stall on its way, and take it out of service."""
    driver.finish(goal=goal, status=GoalStatus.DRIVING).send(Tick(5), at=driver.now + 500)
    driver.ask(SetVehicleInService("a", False))
    return Withdrawal("a", goal.id)


def restart(driver, journal):
    driver.dispatcher.close()
    driver.dispatcher = Dispatcher(driver.plant, driver.settings, "run8-", SqliteJournal(journal))


def withdrawals(driver):
    return [it for it in driver.dispatcher.repeats() if isinstance(it, Withdrawal)]


@pytest.mark.parametrize("paused", [False, True])
def test_a_withdrawal_is_given_once_and_repeated_until_the_goal_has_ended(paused):
    driver = Driver().arrive({"lathe": 30})
    goal = driver.goal
    driver.ask(SetPaused(paused))
    withdrawal = withdraw(driver, goal)
    assert driver.all(Withdrawal) == withdrawals(driver) == [withdrawal]
    assert driver.send().all(Withdrawal) == []
    driver.finish(goal=goal, status=GoalStatus.FAILED)
    assert (withdrawals(driver), driver.status.alarms) == ([], ())


def test_a_withdrawal_is_repeated_after_a_restart(tmp_path):
    driver = Driver(journal=tmp_path / "journal").arrive({"lathe": 30})
    goal = driver.goal
    withdrawal = withdraw(driver, goal)
    restart(driver, tmp_path / "journal")
    assert withdrawals(driver) == [withdrawal]
    assert withdrawals(driver.finish(goal=goal, status=GoalStatus.DRIVING)) == [withdrawal]
    assert withdrawals(driver.finish(goal=goal, status=GoalStatus.FAILED)) == []


def test_a_goal_that_arrives_after_its_withdrawal_is_withdrawn_again():
    driver = Driver().arrive({"lathe": 30})
    goal = driver.goal
    driver.send(Tick(5), at=500).ask(SetVehicleInService("a", False))
    assert (len(driver.all(Withdrawal)), driver.dispatcher.repeats()) == (1, [])
    driver.finish(goal=goal, status=GoalStatus.DRIVING)
    assert withdrawals(driver) == [Withdrawal("a", goal.id)]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_vehicle_that_ends_its_withdrawn_goal_after_all_then_stays_still(tmp_path, restarts):
    driver = Driver(journal=tmp_path / "journal").arrive({"lathe": 30})
    pick = driver.goal
    driver.send(AvailabilityReport("a", Availability.UNAVAILABLE))
    driver.ask(SetVehicleInService("a", False))
    report = VehicleReport("a", "store", ("J",), pick.id, GoalStatus.DONE)
    driver.send_until_settled(report, AvailabilityReport("a", Availability.AVAILABLE))
    if restarts:
        restart(driver, tmp_path / "journal")
    assert driver.send(report, StationReport("lathe")).all(Goal) == []
    assert driver.status.alarms == ("'J' is stranded on 'a', which is out of service",)
    driver.ask(SetVehicleInService("a", True))
    assert driver.goal.action == "drop"


def test_a_sound_vehicle_that_is_taken_out_delivers_despite_an_earlier_withdrawal(tmp_path):
    driver = Driver(journal=tmp_path / "journal").arrive({"lathe": 30})
    first = driver.goal
    withdraw(driver, first)
    driver.finish(goal=first, status=GoalStatus.FAILED).ask(SetVehicleInService("a", True))
    pick = driver.goal
    driver.finish(goal=pick, status=GoalStatus.DRIVING).ask(SetVehicleInService("a", False))
    restart(driver, tmp_path / "journal")
    assert driver.finish(StationReport("lathe"), goal=pick).goal.action == "drop"


@pytest.mark.parametrize("restarts", [False, True])
def test_a_vehicle_that_gave_up_its_drop_gets_no_goal_until_it_is_in_service(tmp_path, restarts):
    driver = Driver(journal=tmp_path / "journal").arrive({"lathe": 30}).finish(at=1)
    drop = driver.goal
    withdraw(driver, drop)
    if restarts:
        restart(driver, tmp_path / "journal")
    driver.finish(StationReport("lathe"), goal=drop, status=GoalStatus.FAILED)
    assert driver.all(Goal) == []
    assert driver.status.alarms == ("'J' is stranded on 'a', which is out of service",)
    driver.ask(SetVehicleInService("a", True))
    assert driver.goal.action == "drop"


def test_a_withdrawn_pick_that_was_done_counts_though_the_vehicle_lists_no_parts():
    driver = Driver().arrive({"lathe": 30})
    pick = driver.goal
    withdraw(driver, pick)
    driver.send(VehicleReport("a", "store", (), pick.id, GoalStatus.DONE))
    driver.ask(SetVehicleInService("a", True))
    assert (driver.goal.action, driver.goal.station) == ("drop", "lathe")


def test_a_withdrawn_pick_does_not_count_for_a_part_that_was_put_elsewhere():
    driver = Driver().arrive({"lathe": 30})
    pick = driver.goal
    withdraw(driver, pick)
    driver.ask(PlacePart("J", "yard"))
    driver.send(VehicleReport("a", "store", (), pick.id, GoalStatus.DONE))
    assert driver.all(Goal) == driver.all(JobProgress) == []


@pytest.mark.parametrize("restarts", [False, True])
def test_a_withdrawn_delivery_that_was_done_ends_its_job(tmp_path, restarts):
    driver = Driver(journal=tmp_path / "journal").arrive({"lathe": 30}).finish(at=1)
    driver.finish(StationReport("lathe", output=("J",)), at=50)
    drop = driver.finish(StationReport("lathe"), at=51).goal
    assert (drop.action, drop.station) == ("drop", "store")
    withdraw(driver, drop)
    if restarts:
        restart(driver, tmp_path / "journal")
    assert [it.phase for it in driver.finish(goal=drop).all(JobProgress)] == [JobPhase.DONE]
