"""Alarms give the true cause, all that is blocked, and a remedy that works."""

import pytest

from agv_scheduler import Job
from agv_scheduler.dispatch import (
    Availability,
    AvailabilityReport,
    ClockStepped,
    Goal,
    GoalStatus,
    MachineStatus,
    StationCounts,
    StationReport,
    Tick,
    UnreadableReport,
    VehicleReport,
)
from agv_scheduler.dispatch.monitoring.alarms import identity_of
from agv_scheduler.dispatch.planning.replan_policy import name_some
from agv_scheduler.dispatch.protocol.requests import SetVehicleInService
from support.dispatcher_driver import Driver
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem
from support.stopped_runs import run_until


def keep_sending(driver, *reports, seconds=12):
    for _ in range(seconds):
        driver.send(*reports, Tick(1))
    return driver


def line_of_jobs(**fields):
    """`a` is sent for `J0` from afar, and `b` gets no work before the other jobs come."""
    jobs = [job(f"J{it}", {"lathe": 5}, release=30 * bool(it)) for it in range(6)]
    problem = small_problem(*jobs, capacity=1, **fields)
    a, b = problem.vehicles
    fleet = (a.model_copy(update={"start": "yard"}), b.model_copy(update={"load_time": 20}))
    return problem.model_copy(update={"vehicles": fleet})


BEHIND = "5 waiting jobs ('J1', 'J2', 'J3' and 2 more)"


@pytest.mark.parametrize("kind", ["vehicle_breakdown", "vehicle_stall"])
@pytest.mark.parametrize(
    ("at", "fields", "blocked"),
    [
        (5, {}, "'J0'"),
        (5, {"store": {"queue": "fifo"}}, f"'J0', the line at the fifo depot 'store' and {BEHIND}"),
        (5, {"max_wip": 1}, f"'J0', 1 place of 1 under max_wip and {BEHIND}"),
        (15, {}, f"'J0', the dock of 'lathe' and {BEHIND}"),
        (
            15,
            {"max_wip": 1},
            f"'J0', the dock of 'lathe', 1 place of 1 under max_wip and {BEHIND}",
        ),
    ],
)
def test_the_alarm_names_all_that_is_blocked_and_its_remedy_frees_it(kind, at, fields, blocked):
    actions = {600: SetVehicleInService("a", False)}
    if is_loaded := at > 11:
        actions[610] = lambda run: run.shop.carry_to_depot("J0")
    run = WatchedRun(line_of_jobs(**fields), fault(kind, at, vehicle="a"), actions=actions)
    run.finish(keeps_the_rules=False)
    alarm = run.statuses[599].alarm_details[0]
    assert alarm.text.endswith(f"; it blocks {blocked}")
    assert "take it out of service" in alarm.remedy
    assert ("put 'J0' in a depot and call place_part" in alarm.remedy) == is_loaded
    assert sum(end > 600 for end in run.ends.values()) == (6 if BEHIND in blocked else 1)


@pytest.mark.parametrize("window", [1, 40])
@pytest.mark.parametrize(
    ("at", "fields", "waiting"),
    [
        (5, {"store": {"queue": "fifo"}}, "7 waiting jobs ('J1', 'J2', 'J3' and 4 more)"),
        (15, {}, "7 waiting jobs ('J1', 'J2', 'J3' and 4 more)"),
        (15, {"max_wip": 1}, "8 waiting jobs ('J1', 'J2', 'J3' and 5 more)"),
    ],
)
def test_blocked_jobs_count_whether_planned_queued_or_just_submitted(window, at, fields, waiting):
    breakdown = fault("vehicle_breakdown", at, vehicle="a")
    run = WatchedRun(line_of_jobs(**fields), breakdown, settings={"planning_window": window})
    dispatcher = run_until(run, 100).dispatcher
    jobs = [
        job("blocked", {"lathe": 5}),
        job("booked", {"lathe": 5}, release=9000),
        job("free", {"lathe": 5, "mill": 5}, source="yard"),
    ]
    dispatcher.submit_many([Job(**it) for it in jobs], 101)
    dispatcher.commands(101)
    dispatcher.submit(Job(**job("unplanned", {"lathe": 5})), 101)
    assert dispatcher.status(101).alarms[0].endswith(waiting)


def test_a_held_vehicles_alarm_names_the_jobs_that_its_part_keeps_out():
    actions = {600: lambda run: run.shop.carry_to_depot("J0")}
    failing = fault("failed_drop", vehicle="a", times=3)
    run = WatchedRun(line_of_jobs(max_wip=1), failing, actions=actions)
    alarm = run.finish(keeps_the_rules=False).statuses[599].alarm_details[0]
    assert alarm.text.endswith(f"it blocks 'J0', 1 place of 1 under max_wip and {BEHIND}")
    assert alarm.remedy.endswith("put 'J0' in a depot and call place_part")


def test_a_vehicle_that_stays_unavailable_with_a_transfer_raises_an_alarm():
    driver = Driver().arrive({"lathe": 30}).finish(status=GoalStatus.DRIVING)
    driver.send(AvailabilityReport("a", Availability.UNAVAILABLE, "manual"), Tick(5), at=100)
    assert driver.status.alarms == ()
    [alarm] = driver.send(Tick(5), at=200).status.alarm_details
    assert alarm.text.startswith("'a' stays unavailable (manual), on its way to pick 'J'")
    assert alarm.remedy.endswith("get another vehicle to work, as none takes parts now")
    driver.send(AvailabilityReport("a", Availability.AVAILABLE), Tick(1), at=201)
    assert driver.status.alarms == ()


def test_an_alarm_stays_the_same_one_while_more_jobs_wait_but_not_with_another_cause():
    driver = Driver({"silence_timeout": 10}).arrive({"lathe": 30})
    [first] = driver.finish(status=GoalStatus.DRIVING).send(Tick(5), at=500).status.alarm_details
    [later] = driver.arrive({"lathe": 30}, name="K").status.alarm_details
    assert (later.text != first.text, identity_of(later)) == (True, identity_of(first))
    unknown = Driver().send(StationReport("lathe", input=("X", "Y"))).status.alarm_details
    assert len(set(map(identity_of, unknown))) == 2


def fail_and_forget(driver):
    """Fail each goal, and then report none. Returns how many goals there were."""
    for tries in range(20):
        if not driver.all(Goal):
            return tries
        driver.finish(VehicleReport("a", "store"), status=GoalStatus.FAILED)
        driver.send(at=driver.now + 5)
    raise AssertionError("the goals do not end")


def test_a_controller_that_reports_no_goal_after_each_failure_is_held_in_the_second_round():
    driver = Driver().arrive({"lathe": 30})
    assert fail_and_forget(driver) == 6
    [alarm] = driver.status.alarm_details
    assert alarm.kind.name == "VEHICLE_HELD"
    assert "report no goal" not in alarm.remedy
    driver.ask(SetVehicleInService("a", True))
    assert fail_and_forget(driver) == 6


@pytest.mark.parametrize(("seconds", "is_held"), [(6, False), (1, True)])
def test_short_interruptions_of_long_goals_hold_no_vehicle_for_good(seconds, is_held):
    driver = Driver({"silence_timeout": None}).arrive({"lathe": 30})
    for attempt in range(1, 7):
        goal = driver.goal
        driver.send(VehicleReport("a", "store", (), goal.id, GoalStatus.DRIVING), Tick(seconds))
        failed = VehicleReport("a", "store", (), goal.id, GoalStatus.FAILED, "it is silent")
        driver.send(AvailabilityReport("a", Availability.UNAVAILABLE), failed)
        driver.send(AvailabilityReport("a", Availability.AVAILABLE), VehicleReport("a", "store"))
        driver.send(at=10 * attempt)
    assert [it.kind.name for it in driver.status.alarm_details] == ["VEHICLE_HELD"] * is_held


@pytest.mark.parametrize(
    "absence", [[Tick(10)], [AvailabilityReport("a", Availability.UNAVAILABLE), Tick(6)]]
)
def test_a_held_vehicle_that_was_away_comes_back(absence):
    driver = Driver({"silence_timeout": 10}).arrive({"lathe": 30})
    fail_and_forget(driver)
    driver.send(*absence, StationReport("lathe"), AvailabilityReport("a", Availability.AVAILABLE))
    assert driver.send(VehicleReport("a", "store")).goal.action == "pick"


@pytest.mark.parametrize("place", ["charger", ""])
def test_a_vehicle_that_has_left_for_another_place_works_on(place):
    driver = Driver({"silence_timeout": 10})
    keep_sending(driver, VehicleReport("a", place), StationReport("lathe"), StationReport("mill"))
    pick = driver.arrive({"lathe": 30}).goal
    # A pick at its last station would have stalled after 123 s.
    driver.send(VehicleReport("a", place, (), pick.id, GoalStatus.DRIVING), Tick(5), at=140)
    assert driver.status.alarms == ()
    driver.send(VehicleReport("a", place, (), pick.id, GoalStatus.FAILED)).send(at=150)
    assert driver.goal.station == "store"


@pytest.mark.parametrize(("place", "words"), [("charger", "'charger'"), ("", "an empty station")])
@pytest.mark.parametrize("is_by_request", [False, True])
def test_a_vehicle_that_was_never_at_a_station_is_named_with_its_place(place, words, is_by_request):
    driver = Driver(place=place).arrive({"lathe": 30})
    [alarm] = driver.status.alarms
    assert words in alarm
    assert driver.all(Goal) == []
    if is_by_request:
        driver.ask(SetVehicleInService("a", True))
    else:
        driver.send(VehicleReport("a", "yard"))
    assert (driver.goal.action, driver.status.alarms) == ("pick", ())


@pytest.mark.parametrize(
    ("report", "subject", "cause"),
    [
        (VehicleReport("a", "store", ("X", "X")), "a", "it lists 'X' twice"),
        (VehicleReport("A", "store"), "A", "unknown vehicle 'A'"),
        (StationReport("Lathe"), "Lathe", "unknown work station 'Lathe'"),
        (StationCounts("lathe", input=-1), "lathe", "-1 is not a count"),
        (UnreadableReport("vehicle", "a", "goal_status: 9"), "a", "goal_status: 9"),
        (UnreadableReport("availability", "a", "availability: 9"), "a", "availability: 9"),
    ],
)
def test_reports_that_keep_being_dropped_raise_an_alarm_with_the_cause(report, subject, cause):
    driver = Driver({"silence_timeout": 10})
    assert driver.send(report, Tick(6)).status.alarms == ()
    alarms = keep_sending(driver, report).status.alarm_details
    [alarm] = [it for it in alarms if "dropped" in it.text]
    assert (alarm.subject, cause in alarm.text, "network" in alarm.remedy) == (subject, True, False)
    assert not any("dropped" in it for it in keep_sending(driver).status.alarms)


def test_a_good_report_ends_the_alarm_about_dropped_ones():
    driver = keep_sending(Driver(), StationCounts("lathe", input=-1))
    assert len(driver.status.alarms) == 1
    assert driver.send(StationCounts("lathe")).status.alarms == ()


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_clock_ages_no_drive_and_no_run(step):
    driver = Driver(capacity=1).send(at=5000).arrive({"lathe": 30}).finish(at=5001)
    drop = driver.goal
    driver.arrive({"mill": 5}, name="K")
    working = StationReport("lathe", machine="J", machine_status=MachineStatus.WORKING)
    driver.finish(working, goal=drop, at=5012).finish(status=GoalStatus.DRIVING)
    before = driver.send(Tick(5), at=5017).status.expected_finish
    driver.send(ClockStepped(step), Tick(5), at=5017 + step)
    assert driver.status.alarms == ()
    assert driver.status.expected_finish == pytest.approx(before + step, abs=1)
    kinds = [it.kind.name for it in driver.send(Tick(5), at=5300 + step).status.alarm_details]
    assert kinds == ["VEHICLE_STALLED", "STATION_STALLED"]


def test_a_sender_whose_clock_was_set_back_is_not_silent():
    driver = Driver({"silence_timeout": 2}).send(VehicleReport("a", "store", stamp=5000))
    others = StationReport("lathe"), StationReport("mill")
    keep_sending(driver, VehicleReport("a", "store", stamp=3), *others, seconds=4)
    assert driver.status.alarms == ()


def test_a_long_list_of_jobs_is_counted_with_separators():
    assert name_some(["A", "B", "C"], total=2955) == "'A', 'B', 'C' and 2,952 more"
