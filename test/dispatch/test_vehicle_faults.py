"""Vehicles that are slow, silent, stuck, failing or restarted. Drives take 10 s, transfers 1 s."""

import pytest

from agv_scheduler import Run
from agv_scheduler.dispatch import (
    Availability,
    AvailabilityReport,
    Goal,
    GoalStatus,
    JobPhase,
    MachineStatus,
    Refusal,
    StationOrder,
    StationReport,
    Tick,
    VehicleReport,
)
from agv_scheduler.dispatch.protocol.requests import (
    PlacePart,
    SetPaused,
    SetStationInService,
    SetVehicleInService,
)
from agv_scheduler.simulation import StalledError
from support.dispatcher_driver import Driver
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem


def jobs(count, *operations, **fields):
    return [job(f"J{number}", *operations, **fields) for number in range(count)]


def alone(problem):
    return problem.model_copy(update={"vehicles": problem.vehicles[:1]})


def test_one_free_place_is_promised_once_and_held_until_a_slow_drop_ends():
    def slow_drops(activity):
        return 40 if activity.kind == "drop" else activity.nominal

    problem = small_problem(*jobs(4, {"lathe": 100}), lathe={"input_capacity": 1}, capacity=1)
    run = WatchedRun(problem, options={"durations": slow_drops}).finish()
    ordered = [time for time, _ in run.goals(action="drop", station="lathe")]
    drops = [it for it in run.trace.tasks if (it.action, it.station) == ("drop", "lathe")]
    assert {drop.vehicle for drop in drops} == {"a", "b"}
    assert all(order >= drop.end for order, drop in zip(ordered[1:], drops, strict=False))


def test_a_silent_vehicles_work_moves_its_part_is_stranded_and_it_rejoins():
    problem = small_problem(
        *jobs(2, {"lathe": 5}),
        *(job(f"M{number}", {"mill": 5}) for number in range(3)),
        *(job(f"L{number}", {"mill": 5}, release=1100) for number in range(4)),
        capacity=1,
    )
    run = WatchedRun(problem, fault("vehicle_breakdown", 5, vehicle="a", duration=1000)).finish()
    [(_, drop)] = [it for it in run.goals(vehicle="a", action="drop") if it[0] < 5]
    assert run.alarms(at=30) == [("VEHICLE_SILENT", "a"), ("PART_STRANDED", drop.job)]
    assert "stranded on 'a'" in [it.message for it in run.progress(drop.job)]
    # Nobody else gets the dock that is promised to it, and all other work goes on.
    meanwhile = [goal for time, goal in run.goals(station=drop.station) if 15 < time < 1005]
    assert [goal for goal in meanwhile if goal.action != "move"] == []
    others = [it for it in problem.jobs if drop.station not in it.operations[0] and not it.release]
    assert others and all(run.ends[it.id] < 300 for it in others)
    assert run.alarms(at=1010) == []
    assert any(time >= 1100 for time, _ in run.goals(vehicle="a", action="pick"))


def test_a_vehicle_that_never_reports_is_planned_round():
    run = WatchedRun(small_problem(*jobs(4, {"lathe": 5})), fault("vehicle_silence", vehicle="b"))
    assert {task.vehicle for task in run.finish().trace.tasks} == {"a"}
    assert run.statuses[11].alarms == ("'b' has not reported",)


def test_the_stations_report_ends_the_drop_of_a_vehicle_that_went_silent():
    problem = small_problem(job("J", {"lathe": 5}))
    first = WatchedRun(problem).finish().trace.tasks[0].vehicle
    run = WatchedRun(problem, fault("vehicle_silence", 3, vehicle=first)).finish()
    assert [task.vehicle == first for task in run.trace.tasks] == [True, True, False, False]


def test_a_person_frees_the_part_and_the_dock_of_a_dead_vehicle():
    problem = small_problem(*jobs(3, {"lathe": 5}), capacity=1)
    stranded = next(it.job for it in WatchedRun(problem).finish().trace.tasks if it.vehicle == "a")
    actions = {
        100: SetVehicleInService("a", False),
        200: lambda run: run.shop.carry_to_depot(stranded),
    }
    run = WatchedRun(problem, fault("vehicle_breakdown", 5, vehicle="a"), actions=actions)
    run.finish(keeps_the_rules=False)
    assert "its goal is withdrawn" in run.answers[0].message
    assert run.alarms(at=150) == [("PART_STRANDED", stranded)]
    assert [name for name, end in run.ends.items() if end > 200] == [stranded]
    assert run.outcome(stranded) == (JobPhase.DONE, "store")


def test_a_vehicle_that_reports_but_makes_no_progress_gets_no_new_work():
    problem = small_problem(job("J", {"lathe": 5}), job("K", {"mill": 5}, release=200))
    first = WatchedRun(problem).finish().trace.tasks[0].vehicle
    run = WatchedRun(problem, fault("vehicle_stall", 5, vehicle=first, duration=1000)).finish()
    # The drop was ordered at 1 s, and was due 11 s later.
    assert run.alarms(at=1 + 3 * 11 + 119) == []
    assert ("VEHICLE_STALLED", first) in run.alarms(at=1 + 3 * 11 + 121)
    assert [time for time, _ in run.goals(vehicle=first) if 5 < time < 1000] == []
    assert run.ends["K"] < 300


def test_no_drop_follows_a_failed_pick():
    problem = alone(small_problem(job("J", {"lathe": 5})))
    run = WatchedRun(problem, fault("failed_pick", vehicle="a", times=2)).finish()
    assert [goal.action for _, goal in run.goals()][:4] == ["pick", "pick", "pick", "drop"]
    assert not any(status.alarms for status in run.statuses.values())


def test_a_failed_drop_leaves_the_part_on_board_and_ends_in_an_alarm():
    problem = alone(small_problem(job("J", {"lathe": 5})))
    run = WatchedRun(problem, fault("failed_drop", vehicle="a", times=99))
    with pytest.raises(StalledError, match=r"failed 3 goals in a row.*\n.*'J' is stranded on 'a'"):
        run.run()
    assert len(run.goals(action="drop")) == 3
    assert (run.progress("J")[-1].phase, run.progress("J")[-1].place) == (JobPhase.ON_VEHICLE, "a")


def test_a_held_vehicles_pick_goes_to_another_but_not_to_a_third():
    problem = small_problem(job("J", {"lathe": 5}), job("K", {"mill": 5}, release=50))
    fleet = (*problem.vehicles, problem.vehicles[0].model_copy(update={"id": "c", "start": "yard"}))
    faults = [fault("failed_pick", vehicle=name, times=3) for name in "ab"]
    problem = problem.model_copy(update={"vehicles": fleet})
    run = WatchedRun(problem, *faults, actions={300: PlacePart("J", "store")}).finish()
    assert {goal.vehicle for time, goal in run.goals(job="J") if time < 300} == {"a", "b"}
    assert run.ends["K"] < 300 < run.ends["J"]
    assert run.statuses[200].alarms == ("two vehicles have failed to pick 'J' at 'store'",)


def test_a_fleet_that_fails_at_everything_does_not_try_every_job():
    faults = [fault("failed_pick", vehicle=name, times=999) for name in "ab"]
    run = WatchedRun(small_problem(*jobs(9, {"lathe": 5})), *faults)
    with pytest.raises(StalledError, match="the last to pick"):
        run.run()
    assert len(run.goals(action="pick")) <= 12


def test_a_part_cannot_be_placed_while_it_is_on_a_sound_vehicle_that_lists_no_parts():
    driver = Driver().arrive({"lathe": 30})
    pick = driver.goal
    driver.ask(SetPaused(True))
    driver.send(VehicleReport("a", "store", (), pick.id, GoalStatus.DONE))
    assert driver.ask(PlacePart("J", "yard")).refusal is Refusal.PART_IN_USE


@pytest.mark.parametrize("at", [0.5, 5, 11.5, 20, 28])
def test_no_finished_goal_runs_again_after_a_controller_restarts(at):
    problem = alone(small_problem(job("J", {"lathe": 5})))
    run = WatchedRun(problem, fault("controller_restart", at, vehicle="a")).finish()
    assert [action for action, _ in run.steps("J")] == ["pick", "drop", "pick", "drop"]


def test_a_controller_that_never_lists_parts_is_not_taken_to_have_dropped_them():
    driver = Driver().arrive({"lathe": 30})
    driver.send(VehicleReport("a", "store", (), driver.goal.id, GoalStatus.DONE), at=1)
    drop = driver.goal
    driver.send_until_settled(VehicleReport("a", "lathe"))
    assert (driver.dispatcher.repeats()[-1], driver.status.alarms) == (drop, ())


def test_a_part_that_a_vehicle_stops_listing_is_missing_until_it_is_placed():
    driver = Driver(lathe={"input_capacity": 0}).send(
        AvailabilityReport("a", Availability.AVAILABLE)
    )
    pick = driver.arrive({"lathe": 30}).goal
    driver.send(AvailabilityReport("a", Availability.UNAVAILABLE), at=1).finish(goal=pick)
    driver.send_until_settled(VehicleReport("a", "store", (), pick.id, GoalStatus.DONE))
    assert driver.status.alarms == ("'J' is gone from 'a'",)
    driver.ask(PlacePart("J", "yard"))
    driver.send(AvailabilityReport("a", Availability.AVAILABLE))
    assert driver.goal == Goal("run7-g2", "a", "pick", "yard", "J")


@pytest.mark.parametrize("fleet", [alone, lambda problem: problem])
def test_a_finishing_vehicle_delivers_what_it_has_and_takes_no_more(fleet):
    problem = fleet(small_problem(*jobs(6, {"lathe": 20}, {"mill": 20})))
    actions = {
        45: AvailabilityReport("a", Availability.FINISHING, "low battery"),
        500: AvailabilityReport("a", Availability.AVAILABLE),
    }
    run = WatchedRun(problem, actions=actions).finish()
    assert [time for time, _ in run.goals(vehicle="a", action="pick") if 45 < time < 500] == []
    early = [task.action for task in run.trace.tasks if task.vehicle == "a" and task.end < 500]
    assert early.count("pick") == early.count("drop") > 0
    assert not any(status.alarms for status in run.statuses.values())
    assert (run.trace.makespan < 500) == (len(problem.vehicles) == 2)


@pytest.mark.parametrize(
    "remedy", [SetVehicleInService("a", False), SetStationInService("lathe", True)]
)
def test_a_station_that_two_vehicles_failed_at_is_opened_again_by_a_request(remedy):
    problem = small_problem(*jobs(2, {"lathe": 5}), capacity=1)
    faults = [fault("failed_drop", vehicle=name, times=99) for name in "ab"]
    run = WatchedRun(problem, *faults, actions={200: remedy})
    with pytest.raises(StalledError):
        run.run()
    assert (run.statuses[199].stations_out, run.statuses[201].stations_out) == (("lathe",), ())


def test_a_vehicle_that_is_put_back_in_service_with_its_withdrawn_goal_raises_an_alarm():
    driver = Driver().arrive({"lathe": 30}).finish(status=GoalStatus.DRIVING)
    driver.send(Tick(5), at=500).ask(SetVehicleInService("a", False))
    driver.ask(SetVehicleInService("a", True))
    [alarm] = driver.status.alarms
    assert alarm.startswith("'a' still follows a goal that was withdrawn")
    assert driver.send(VehicleReport("a", "store")).goal.action == "pick"


def test_the_work_goes_on_when_an_unavailable_vehicle_ends_the_goal_that_it_had():
    problem = small_problem(*jobs(6, {"lathe": 20}), capacity=1)
    actions = {
        5: AvailabilityReport("a", Availability.UNAVAILABLE),
        900: AvailabilityReport("a", Availability.AVAILABLE),
    }
    run = WatchedRun(problem, actions=actions).finish()
    assert [time for time, _ in run.goals(vehicle="a") if 5 < time < 900] == []
    assert sum(end < 900 for end in run.ends.values()) >= 5


def test_a_failed_drop_is_tried_with_the_run_that_the_station_may_still_have():
    driver = Driver().arrive({"lathe": 5}, {"lathe": 90, "mill": 5}).finish(at=1)
    [first] = driver.all(StationOrder)
    driver.finish(
        StationReport("mill", machine_status=MachineStatus.DOWN), status=GoalStatus.FAILED
    )
    # That run leaves the part bound for the mill, and so it would close the lathe.
    assert (driver.send(at=20).all(StationOrder), driver.status.held_jobs) == ([], 1)
    [second] = driver.send(StationReport("mill")).all(StationOrder)
    assert first.runs[0].run == second.runs[0].run == Run(operation_count=1)


def test_a_failed_drop_keeps_its_run_although_a_quicker_machine_is_back():
    driver = Driver().send(StationReport("mill", machine_status=MachineStatus.DOWN))
    [first] = driver.arrive({"lathe": 5}, {"lathe": 90, "mill": 5}).finish(at=1).all(StationOrder)
    driver.finish(StationReport("mill"), status=GoalStatus.FAILED)
    assert driver.search()
    [second] = driver.send(at=20).all(StationOrder)
    assert first.runs[0].run == second.runs[0].run == Run(operation_count=2)
