"""Solid vehicles keep out of each other's way. Each drive takes 10 s, and each transfer 1 s."""

import random
from dataclasses import replace

import pytest

from agv_scheduler import Problem, check_plan
from agv_scheduler.dispatch import (
    Availability,
    AvailabilityReport,
    Dispatcher,
    DispatchSettings,
    Goal,
    GoalStatus,
    JobArrived,
    StationReport,
    Tick,
    VehicleReport,
)
from agv_scheduler.dispatch.protocol.events import TrafficReport
from agv_scheduler.dispatch.protocol.requests import SetPaused, SetVehicleInService
from agv_scheduler.simulation import StalledError
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from benchmarks.random_shops import random_shop, with_standing_room
from support.random_shops import delays
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem
from support.stopped_runs import run_until

SOLID = {"solid_vehicles": True, "stall_timeout": 20}
BAY = [{"id": "bay", "near": "lathe"}]
# Only `a` can carry it. Its drop at the lathe is ordered at 31 s, and is due to start at 41 s.
LARGE = job("J", {"lathe": 5}, size=2, release=30)


def with_fleet(problem, *vehicles):
    handling = {"load_time": 1, "unload_time": 1}
    return Problem(**{**dict(problem), "vehicles": [{**handling, **it} for it in vehicles]})


def b_on(station, *jobs, **plant):
    """A shop in which the small vehicle `b` starts at this station."""
    fleet = {"id": "a", "capacity": 2}, {"id": "b", "start": station}
    return with_fleet(small_problem(*(jobs or [LARGE]), **plant), *fleet)


def solid_run(problem, *faults, **options):
    return WatchedRun(problem, *faults, settings=SOLID, **options)


def moves(run, vehicle):
    return [(time, goal.station) for time, goal in run.goals(vehicle=vehicle, action="move")]


def all_alarms(run):
    return {alarm for time in run.statuses for alarm in run.alarms(time)}


def quick(**fields):
    return DispatchSettings(time_limit=None, generation_limit=0, threads=1, **fields)


def test_a_dispatcher_for_point_vehicles_blocks_a_solid_shop():
    loop = ClosedLoop(b_on("lathe"), quick())
    loop.shop = SimulatedShop(loop.problem, solid_vehicles=True)
    with pytest.raises(StalledError):
        loop.run()


def test_a_vehicle_is_sent_off_a_needed_dock_shortly_before_the_other_arrives():
    run = solid_run(b_on("lathe")).finish()
    assert moves(run, "b") == [(38.5, "store")]
    assert run.ends == {"J": 59} and not all_alarms(run)


def test_a_vehicle_stays_on_a_dock_that_nobody_needs():
    assert solid_run(b_on("mill")).finish().goals(vehicle="b") == []


@pytest.mark.parametrize(
    ("plant", "refuge"),
    [
        ({"waiting_places": BAY}, "bay"),
        ({"store": {"docks": 1}}, "yard"),
        ({"store": {"docks": 1}, "yard": {"docks": 1}}, "yard"),
    ],
)
def test_it_goes_to_the_cheapest_place_that_nobody_needs(plant, refuge):
    assert [it for _, it in moves(solid_run(b_on("lathe", **plant)).finish(), "b")] == [refuge]


def two_for_the_lathe(**plant):
    """Two parts for a lathe without buffers, so that one vehicle has to wait for the other."""
    jobs = (job(name, {"lathe": 20}, sink="yard") for name in "JK")
    bare = {"input_capacity": 0, "output_capacity": 0}
    return small_problem(*jobs, lathe=bare, capacity=1, **plant)


@pytest.mark.parametrize("plant", [{}, {"waiting_places": BAY}])
def test_a_vehicle_that_is_held_back_arrives_in_time(plant):
    point = WatchedRun(two_for_the_lathe(**plant)).finish()
    solid = solid_run(two_for_the_lathe(**plant)).finish()
    assert solid.trace.tasks == point.trace.tasks
    second = max((it for it in solid.trace.tasks if it.station == "lathe"), key=lambda it: it.end)
    # It waits beside the dock, or else sets out one drive before its drop at 33 s.
    assert moves(solid, second.vehicle)[0] == ((1, "bay") if plant else (23, "lathe"))
    assert moves(point, second.vehicle)[0] == (1, "lathe")


def test_a_vehicle_that_queues_for_long_raises_no_alarm():
    run = solid_run(two_for_the_lathe(), fault("slow_machine", 25, station="lathe", factor=12))
    run.finish()
    assert "'b' waits for 'a' to leave 'lathe'" in run.statuses[85].waits
    assert not {kind for kind, _ in all_alarms(run) if kind.startswith("VEHICLE")}


def test_a_pause_sends_nobody_away_and_blames_nobody():
    run = solid_run(b_on("lathe"), actions={33: SetPaused(True), 300: SetPaused(False)}).finish()
    assert moves(run, "b") == [(300, "store")] and not all_alarms(run)
    assert run.statuses[200].waits == ("'a' waits for 'b' to leave 'lathe'",)


def test_a_vehicle_that_is_finishing_still_makes_way():
    run = solid_run(b_on("lathe"), fault("low_battery", vehicle="b")).finish()
    assert run.ends == {"J": 59}


def test_a_vehicle_that_is_taken_out_of_service_leaves_the_docks_at_once():
    run = solid_run(b_on("mill"), actions={5: SetVehicleInService("b", False)}).finish()
    assert moves(run, "b") == [(5, "store")]


def test_one_that_was_halted_when_it_was_taken_out_is_never_moved():
    actions = {15: SetVehicleInService("b", False), 200: SetVehicleInService("b", True)}
    silence = fault("vehicle_silence", 1, vehicle="b", duration=20)
    run = solid_run(b_on("lathe"), silence, actions=actions).finish()
    assert moves(run, "b") == [(200, "store")]
    assert run.statuses[150].alarms == (
        "'b' is out of service, and cannot make way at 'lathe'; it blocks 'a'",
    )


def test_the_alarm_names_the_vehicle_that_cannot_make_way_and_ends_with_its_cause():
    actions = {
        5: AvailabilityReport("b", Availability.UNAVAILABLE),
        200: AvailabilityReport("b", Availability.AVAILABLE),
    }
    run = solid_run(b_on("lathe"), actions=actions).finish()
    assert all_alarms(run) == {("VEHICLE_STALLED", "b")}
    assert run.statuses[150].alarms == (
        "'b' is unavailable, and cannot make way at 'lathe'; it blocks 'a'",
    )
    assert run.statuses[150].stations_out == ("lathe",)
    assert run.alarms(201) == [] and run.ends == {"J": 218}


def test_work_that_does_not_need_the_blocked_dock_goes_on():
    problem = b_on("lathe", LARGE, job("K", {"mill": 5}, release=150))
    problem = with_fleet(problem, *map(dict, problem.vehicles), {"id": "c"})
    run = solid_run(problem, fault("vehicle_breakdown", 1, vehicle="b", duration=400)).finish()
    assert run.ends["K"] == 179
    assert {subject for _, subject in all_alarms(run)} == {"b"}


def test_a_vehicle_that_stalls_by_itself_is_still_blamed():
    run = solid_run(b_on("lathe"), fault("vehicle_stall", 35, vehicle="a", duration=200)).finish()
    assert ("VEHICLE_STALLED", "a") in run.alarms(150)
    assert "b" not in {subject for _, subject in all_alarms(run)}


def test_a_vehicle_that_was_towed_off_is_not_blamed_once_another_has_docked():
    def tow(run):
        run.shop.vehicles["b"].room.leave()

    faults = (
        fault("vehicle_breakdown", 1, vehicle="b"),
        fault("vehicle_stall", 105, vehicle="a", duration=200),
    )
    problem = b_on("lathe", LARGE, {**LARGE, "id": "K", "release": 100})
    run = solid_run(problem, *faults, actions={20: tow}).finish()
    assert run.statuses[250].alarms[0].startswith("'a' makes no progress")


def test_a_vehicle_that_starts_on_a_depots_only_dock_is_sent_away_once_that_shows():
    problem = b_on("store", store={"docks": 1})
    assert solid_run(problem).finish().goals(vehicle="b") == []
    run = solid_run(problem)
    run.shop.vehicles["b"].room.take_if_free("store")
    assert moves(run.finish(), "b") == [(41, "yard")] and not all_alarms(run)


def test_a_vehicle_whose_first_goal_fails_on_a_depots_dock_is_known_to_stand_there():
    jobs = {**LARGE, "release": 0}, job("K", sink="yard", release=5)
    faults = fault("failed_pick", vehicle="b"), fault("low_battery", 6, vehicle="b")
    run = solid_run(b_on("store", *jobs, store={"docks": 1}), *faults).finish()
    assert [goal.action for _, goal in run.goals(vehicle="b")] == ["pick", "move"]
    assert not all_alarms(run)


@pytest.mark.parametrize("second", [35, 39, 45])
def test_a_restart_knows_who_stands_in_which_waiting_place(second, tmp_path):
    journal = tmp_path / "journal.sqlite"
    problem = b_on("lathe", waiting_places=[{"id": "bay", "near": "mill"}], store={"docks": 1})
    problem = Problem(**{**dict(problem), "travel_time": _with_near_mill(problem.travel_time)})
    run = solid_run(problem, actions={second: lambda it: it.restart(journal)}).restart(journal)
    assert [it for _, it in moves(run.finish(), "b")] == ["bay"] and run.ends == {"J": 59}
    run.dispatcher.close()


def _with_near_mill(times):
    return {**times, "lathe": {**times["lathe"], "mill": 4}}


def test_a_controller_may_report_the_station_beside_its_waiting_place():
    run = solid_run(b_on("lathe", waiting_places=BAY))
    vehicle = run.shop.vehicles["b"]
    report = vehicle.report
    vehicle.report = lambda: replace(report(), station="lathe")
    assert [it for _, it in moves(run.finish(), "b")] == ["bay"]


class ByHand:
    """A dispatcher that has ordered `a` to drop at the lathe, on whose dock `b` has started."""

    def __init__(self, *reports, **settings):
        problem = b_on("lathe", {**LARGE, "release": 0})
        self.dispatcher = Dispatcher(
            problem.plant, quick(silence_timeout=None, **SOLID, **settings)
        )
        idle = VehicleReport("a", "store"), VehicleReport("b", "lathe"), StationReport("lathe")
        [pick] = self.send(0, *idle, *reports, JobArrived(problem.jobs[0]))
        [self.drop] = self.send(1, self.a(pick, GoalStatus.DONE))
        self.send(1, self.a(self.drop, GoalStatus.DRIVING))

    def a(self, goal, status):
        return VehicleReport("a", "store", ("J",), goal.id, status)

    def send(self, now, *events):
        for event in events:
            self.dispatcher.receive(event, now)
        return [it for it in self.dispatcher.commands(now) if isinstance(it, Goal)]


@pytest.mark.parametrize("report", [TrafficReport("b"), VehicleReport("b", "charger")])
def test_no_move_goes_to_a_vehicle_under_traffic_control_or_off_the_docks(report):
    assert [it.vehicle for it in ByHand().send(11)] == ["b"]
    assert ByHand(report).send(11) == []


def test_a_vehicle_that_takes_its_move_and_stays_is_the_one_to_blame():
    shop = ByHand()
    [move] = shop.send(9)
    shop.send(9, VehicleReport("b", "lathe", (), move.id, GoalStatus.DRIVING))
    shop.send(100, Tick(91))
    assert {alarm.subject for alarm in shop.dispatcher.alarms(100)} == {"b"}


def test_a_controller_that_gives_up_on_a_taken_dock_has_it_cleared_at_once():
    shop = ByHand(goal_attempts=1)
    assert shop.send(1, shop.a(shop.drop, GoalStatus.FAILED)) == []
    assert [(it.vehicle, it.action) for it in shop.send(3)] == [("a", "drop"), ("b", "move")]


def test_vehicles_beyond_the_places_to_stand_wait_in_the_aisle():
    jobs = (job(f"J{number}", {"lathe": 5}, {"mill": 5}, sink="yard") for number in range(8))
    problem = small_problem(*jobs, store={"docks": 1}, yard={"docks": 1})
    run = solid_run(with_fleet(problem, *({"id": name} for name in "abcdef"))).finish()
    assert not all_alarms(run)
    assert {it.vehicle for it in run.trace.tasks} == set("abcdef")


def test_no_goals_come_while_nothing_can_be_done():
    jobs = (job(f"J{number}", {"lathe": 5}, {"mill": 5}, sink="yard") for number in range(8))
    problem = small_problem(*jobs, store={"docks": 1}, yard={"docks": 1})
    problem = with_fleet(problem, *({"id": name} for name in "abcdef"))
    run = run_until(solid_run(problem, fault("machine_breakdown", 60, station="mill")), 400)
    assert max(time for time, _ in run.goals()) < 250


@pytest.mark.parametrize("seed", range(60))
def test_a_crowded_random_shop_ends_with_few_moves(seed):
    rng = random.Random(seed)
    problem = with_standing_room(random_shop(rng), rng)
    fleet = [
        {**dict(rng.choice(problem.vehicles)), "id": f"more{number}"}
        for number in range(rng.randint(1, 4))
    ]
    problem = Problem(**{**dict(problem), "vehicles": [*problem.vehicles, *fleet]})
    goals = []
    loop = ClosedLoop(problem, quick(solid_vehicles=True), durations=delays(seed, seed % 2 * 0.8))
    loop.on_command = lambda it: goals.append(it) if isinstance(it, Goal) else None
    result = loop.run()
    assert result.failures == ()
    assert check_plan(problem, result.trace, any_durations=bool(seed % 2)) == []
    assert len(goals) <= 4 * len(result.trace.tasks) + len(problem.vehicles)
