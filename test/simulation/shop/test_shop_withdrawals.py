"""What a simulated vehicle does when its goal is taken back."""

import pytest

from agv_scheduler.dispatch.protocol.commands import Goal, Withdrawal
from agv_scheduler.dispatch.protocol.events import GoalStatus, VehicleReport
from agv_scheduler.simulation import Scenario
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop
from support.scenario_runs import fault
from support.shop_driver import DrivenShop
from support.small_shops import job, small_problem

PROBLEM = small_problem(*(job(name, {"lathe": 5}, source="yard") for name in "JK"), handling=4)
# The drive ends at 10 s, and the pick at 14 s.
PICK, WITHDRAWAL = Goal("pick", "a", "pick", "yard", "J"), Withdrawal("a", "pick")
FAILED = ("pick", GoalStatus.FAILED, ())
DONE = ("pick", GoalStatus.DONE, ("J",))


def outcome(shop, at=100):
    shop.advance_to(at)
    report = shop.vehicles["a"].report()
    return report.goal_id, report.goal_status, report.parts


@pytest.mark.parametrize(("at", "expected"), [(0, FAILED), (9, FAILED), (11, DONE), (20, DONE)])
def test_a_withdrawal_fails_a_goal_unless_its_transfer_has_begun(at, expected):
    shop = DrivenShop(PROBLEM)
    shop.receive(PICK)
    shop.advance_to(at)
    for _ in range(2):
        shop.withdraw(WITHDRAWAL)
        shop.receive(PICK)
    assert (outcome(shop), shop.failures) == (expected, [])


def test_a_goal_that_is_withdrawn_in_the_instant_of_its_start_does_not_end_the_next_one():
    shop = DrivenShop(PROBLEM)
    shop.receive(Goal("stay", "a", "move", "store"))
    shop.withdraw(Withdrawal("a", "stay"))
    shop.receive(PICK)
    assert outcome(shop, at=5) == ("pick", GoalStatus.DRIVING, ())
    assert outcome(shop) == DONE


def test_a_goal_that_comes_after_its_withdrawal_fails_at_once():
    shop = DrivenShop(PROBLEM)
    shop.withdraw(WITHDRAWAL)
    shop.receive(PICK)
    assert outcome(shop, at=0) == outcome(shop) == FAILED


def test_a_withdrawn_goal_that_comes_late_leaves_a_later_goals_report_alone():
    shop = DrivenShop(PROBLEM)
    shop.withdraw(WITHDRAWAL)
    later = shop.do("a", "pick", "K", "yard")
    shop.receive(PICK)
    assert outcome(shop) == (later.goal_id, GoalStatus.DONE, ("K",))


def test_a_withdrawal_takes_a_vehicle_out_of_the_queue_for_a_dock():
    shop = DrivenShop(PROBLEM)
    shop.do("a", "pick", "J", "yard")
    shop.do("b", "pick", "K", "yard")
    shop.send("b", "drop", "K", "lathe")
    shop.receive(Goal("drop", "a", "drop", "lathe", "J"))
    shop.advance_to(shop.now + 12)
    shop.withdraw(Withdrawal("a", "drop"))
    assert outcome(shop) == ("drop", GoalStatus.FAILED, ("J",))
    assert shop.do("b", "pick", "K", "lathe").goal_status is GoalStatus.DONE


def test_a_withdrawal_for_an_unknown_vehicle_is_a_failure():
    shop = DrivenShop(PROBLEM)
    shop.withdraw(Withdrawal("c", "g1"))
    assert shop.failures == ["withdrawal of goal 'g1': unknown vehicle 'c'"]


@pytest.mark.parametrize(
    ("kind", "expected"), [("vehicle_breakdown", FAILED), ("vehicle_silence", DONE)]
)
def test_a_broken_down_vehicle_obeys_when_it_is_back_but_a_silent_one_drives_on(kind, expected):
    shop = FaultyShop(PROBLEM, Scenario(faults=[fault(kind, 9.5, vehicle="a", duration=50)]))
    shop.receive(PICK)
    shop.advance_to(9.75)
    shop.take_events()
    shop.withdraw(WITHDRAWAL)
    shop.advance_to(59)
    assert shop.take_events() == []
    shop.advance_to(100)
    shop.send_heartbeats()
    reports = [it for it in shop.take_events() if isinstance(it, VehicleReport)]
    [heard] = [(it.goal_id, it.goal_status, it.parts) for it in reports if it.vehicle == "a"]
    assert heard == expected
