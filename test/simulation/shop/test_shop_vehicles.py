import subprocess
import sys
from pathlib import Path

import pytest

from agv_scheduler.dispatch.protocol.commands import Goal
from agv_scheduler.dispatch.protocol.events import GoalStatus, JobArrived, VehicleReport
from agv_scheduler.model import check_plan
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from support.shop_driver import DrivenShop, run
from support.small_shops import job, small_problem

J1, J2, J3 = (job(name, {"lathe": 100}) for name in ("J1", "J2", "J3"))


def spans(entries):
    return [(entry.start, entry.end) for entry in entries]


def assert_fails(shop, goal, cause):
    """The goal fails for that cause, and moves no part."""
    parts, transfers = shop.state(goal[0]).parts, shop.finished_transfers
    report = shop.do(*goal)
    assert (report.goal_status, report.message) == (GoalStatus.FAILED, cause)
    assert (report.parts, shop.finished_transfers) == (parts, transfers)
    assert shop.failures[-1].endswith(cause)


def test_a_job_goes_round_in_the_time_that_the_rules_give():
    problem = small_problem(J1)
    shop = DrivenShop(problem)
    shop.carry("J1", "store", "lathe")
    shop.advance_to(112)
    assert not shop.finished
    shop.carry("J1", "lathe", "store")
    trace = shop.trace()
    assert spans(trace.tasks) == [(0, 1), (11, 12), (112, 113), (123, 124)]
    assert spans(trace.operations) == [(12, 112)]
    assert (shop.finished, shop.finished_jobs, trace.makespan) == (True, 1, 124)
    assert check_plan(problem, trace) == []
    assert shop.next_event_time() is None


def test_a_goal_is_reported_driving_then_transferring_then_done():
    shop = DrivenShop(small_problem(job("J1", source="yard")))
    shop.take_events()
    shop.do("a", "pick", "J1", "yard")
    assert [(it.stamp, it.station, it.goal_status, it.parts) for it in shop.take_events()] == [
        (0, "store", GoalStatus.DRIVING, ()),
        (10, "yard", GoalStatus.TRANSFERRING, ()),
        (11, "yard", GoalStatus.DONE, ("J1",)),
    ]


def test_a_move_only_drives():
    shop = DrivenShop(small_problem(J1))
    report = shop.do("a", "move", "", "mill")
    assert (report.station, report.goal_status, shop.now) == ("mill", GoalStatus.DONE, 10)
    assert shop.trace().tasks == ()


def test_the_first_events_are_every_report_and_the_jobs_that_are_there():
    problem = small_problem(job("late", {"mill": 1}, release=5), J1)
    shop = DrivenShop(problem)
    assert shop.take_events() == [*shop.reports(), JobArrived(problem.jobs[1])]
    assert len(shop.reports()) == 4
    assert shop.take_events() == []


def test_jobs_arrive_by_release_then_as_listed():
    releases = {"C": 0.7, "B": 0.3, "A": 0.7}
    shop = DrivenShop(small_problem(*(job(n, {"mill": 1}, release=t) for n, t in releases.items())))
    shop.take_events()
    shop.advance_to(0.1)
    assert shop.next_event_time() == 0.3
    shop.advance_to(0.7)
    assert [event.job.id for event in shop.take_events()] == ["B", "C", "A"]


def test_the_clock_reaches_each_time_exactly_and_never_goes_back():
    shop = DrivenShop(small_problem())
    for time in (0.1, 0.2, 0.9, 0.9, 3.1, 1234.567, 1e9 + 0.1):
        shop.advance_to(time)
        assert shop.now == time
    with pytest.raises(ValueError, match="cannot advance"):
        shop.advance_to(1)


def test_a_repeated_goal_does_nothing_even_after_later_goals():
    shop = DrivenShop(small_problem(J1))
    goal = Goal("first", "a", "pick", "store", "J1")
    shop.receive(goal)
    shop.receive(goal)
    shop.advance_to(1)
    shop.do("a", "move", "", "mill")
    shop.take_events()
    shop.receive(goal)
    assert (shop.take_events(), shop.failures, shop.finished_transfers) == ([], [], 1)


def test_a_goal_for_a_busy_vehicle_is_ignored_and_recorded_once():
    shop = DrivenShop(small_problem(J1))
    shop.receive(Goal("first", "a", "move", "mill"))
    for _ in range(2):
        shop.receive(Goal("second", "a", "move", "yard"))
    shop.advance_to(100)
    assert (shop.state("a").station, shop.state("a").goal_id) == ("mill", "first")
    (failure,) = shop.failures
    assert "'second'" in failure and "'first' is still running" in failure


@pytest.mark.parametrize(
    ("target", "drops"), [("lathe", [(11, 12), (12, 13)]), ("yard", [(11, 12), (11, 12)])]
)
def test_vehicles_queue_at_a_dock_but_not_at_a_depot(target, drops):
    route = [{"lathe": 5}] if target == "lathe" else []
    shop = DrivenShop(small_problem(*(job(name, *route, sink="yard") for name in "AB")))
    for time, action, station in ((1, "pick", "store"), (50, "drop", target)):
        shop.send("a", action, "A", station)
        shop.send("b", action, "B", station)
        shop.advance_to(time)
    assert spans(shop.trace().tasks) == [(0, 1), (0, 1), *drops]


def test_a_pick_succeeds_at_the_instant_at_which_a_later_started_operation_ends():
    shop = DrivenShop(small_problem(job("J1", {"lathe": 4}, {"lathe": 6})))
    shop.carry("J1", "store", "lathe")
    assert shop.do("b", "pick", "J1", "lathe").parts == ("J1",)
    assert shop.trace().tasks[-1].start == 22


def test_a_drop_succeeds_at_the_instant_at_which_the_machine_frees_a_place():
    first = job("J1", {"lathe": 20}, {"lathe": 5})
    shop = DrivenShop(small_problem(first, J2, J3, lathe={"input_capacity": 1}))
    shop.do("b", "pick", "J3", "store")
    shop.carry("J1", "store", "lathe")
    shop.send("a", "pick", "J2", "store")
    shop.advance_to(24)
    shop.send("a", "drop", "J2", "lathe")
    shop.advance_to(28)
    assert shop.do("b", "drop", "J3", "lathe").goal_status is GoalStatus.DONE
    assert shop.trace().tasks[-1].start == 38


@pytest.mark.parametrize(
    ("capacity", "before", "cause"),
    [(1, ["J1", "J2"], "the input buffer is full"), (0, ["J1"], "the machine is taken by 'J1'")],
)
def test_a_drop_with_no_place_fails(capacity, before, cause):
    shop = DrivenShop(small_problem(J1, J2, J3, lathe={"input_capacity": capacity}))
    for name in before:
        shop.carry(name, "store", "lathe")
    shop.do("a", "pick", "J3", "store")
    assert_fails(shop, ("a", "drop", "J3", "lathe"), cause)


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (("a", "pick", "late", "store"), "the part is not there"),
        (("a", "pick", "J2", "mill"), "the part is not there"),
        (("b", "pick", "J2", "store"), "the part is not there"),
        (("a", "pick", "J1", "lathe"), "the part is not ready"),
        (("a", "pick", "large", "store"), "the vehicle has no room"),
        (("b", "drop", "J2", "lathe"), "the part is not on board"),
        (("a", "drop", "J2", "mill"), "the station cannot do the part's next operation"),
        (("a", "drop", "J2", "yard"), "that is not the part's sink"),
        (("a", "drop", "J2", "store"), "the part still needs operation 0"),
        (("a", "drop", "J9", "lathe"), "unknown job 'J9'"),
        (("a", "move", "", "saw"), "unknown station 'saw'"),
        (("a", "lift", "J2", "lathe"), "unknown action 'lift'"),
    ],
)
def test_an_impossible_goal_fails_with_its_cause(goal, cause):
    others = job("late", {"mill": 1}, release=500), job("large", {"mill": 1}, size=2)
    shop = DrivenShop(small_problem(J1, J2, *others))
    shop.carry("J1", "store", "lathe")
    shop.do("a", "pick", "J2", "store")
    assert_fails(shop, goal, cause)
    assert shop.do("a", "drop", "J2", "lathe").goal_status is GoalStatus.DONE


def test_a_goal_for_an_unknown_vehicle_is_recorded():
    shop = DrivenShop(small_problem(J1))
    shop.send("c", "move", "", "mill")
    assert shop.failures == ["goal 'g0' ('c' to move to 'mill'): unknown vehicle 'c'"]


def test_a_part_cannot_be_dropped_where_it_was_just_picked():
    shop = DrivenShop(small_problem(job("J1", {"lathe": 0}, {"lathe": 1, "mill": 1})))
    shop.order("lathe", run("J1"))
    shop.carry("J1", "store", "lathe")
    shop.do("a", "pick", "J1", "lathe")
    assert_fails(shop, ("a", "drop", "J1", "lathe"), "the part has just come from there")


def test_only_the_head_of_a_fifo_output_can_be_picked():
    shop = DrivenShop(small_problem(J1, J2))
    shop.carry("J1", "store", "lathe")
    shop.carry("J2", "store", "lathe")
    shop.advance_to(300)
    assert_fails(shop, ("a", "pick", "J2", "lathe"), "'J1' is ahead of it")


def test_a_part_that_blocks_the_machine_cannot_be_picked_past_the_output():
    shop = DrivenShop(small_problem(J1, J2, lathe={"output_capacity": 1}))
    shop.carry("J1", "store", "lathe")
    shop.carry("J2", "store", "lathe")
    shop.advance_to(300)
    assert_fails(shop, ("a", "pick", "J2", "lathe"), "the part is not in the output")


def test_a_fifo_depot_offers_the_next_part_once_the_pick_before_it_has_begun():
    shop = DrivenShop(small_problem(J1, J2, store={"queue": "fifo"}))
    assert_fails(shop, ("b", "pick", "J2", "store"), "'J1' is ahead of it")
    shop.send("a", "pick", "J1", "store")
    shop.do("b", "pick", "J2", "store")
    assert spans(shop.trace().tasks) == [(0, 1), (0, 1)]


def test_every_duration_goes_through_the_hook():
    asked = []

    def doubled(activity):
        asked.append((activity.kind, activity.actor, activity.job, activity.start))
        return 2 * activity.nominal

    shop = DrivenShop(small_problem(job("J1", {"lathe": 5}, sink=None)), durations=doubled)
    shop.carry("J1", "store", "lathe")
    shop.advance_to(100)
    assert asked == [
        ("pick", "a", "J1", 0),
        ("drive", "a", "J1", 2),
        ("drop", "a", "J1", 22),
        ("operation", "lathe", "J1", 24),
    ]
    assert shop.trace().makespan == 34


def test_a_vehicle_that_queues_reports_its_arrival():
    shop = DrivenShop(small_problem(J1, J2))
    for time, action, station in ((1, "pick", "store"), (11, "drop", "lathe")):
        shop.send("a", action, "J1", station)
        shop.send("b", action, "J2", station)
        shop.advance_to(time)
    waiting = VehicleReport("b", "lathe", ("J2",), "g3", GoalStatus.DRIVING, stamp=11)
    assert waiting in shop.take_events()


def test_the_shop_loads_without_numba():
    code = f"import sys, {SimulatedShop.__module__}; sys.exit('numba' in sys.modules)"
    root = Path(__file__).parents[3]
    assert subprocess.run([sys.executable, "-c", code], cwd=root).returncode == 0
