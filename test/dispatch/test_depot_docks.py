"""A depot with `docks` has so many transfers ordered at a time."""

import pytest

from agv_scheduler.dispatch import (
    Dispatcher,
    DispatchSettings,
    Goal,
    JobArrived,
    StationReport,
    VehicleReport,
)
from agv_scheduler.dispatch.protocol.events import TrafficReport
from agv_scheduler.dispatch.protocol.requests import SetVehicleInService
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem
from support.stopped_runs import run_until


def two_transports(docks):
    jobs = (job(name, sink="yard") for name in "JK")
    return small_problem(*jobs, store={"docks": docks}, capacity=1)


@pytest.mark.parametrize(
    ("docks", "guided", "picks"), [(None, "", 2), (2, "", 2), (1, "", 1), (1, "ab", 1)]
)
def test_no_more_transfers_are_ordered_than_the_depot_has_docks(docks, guided, picks):
    problem = two_transports(docks)
    dispatcher = Dispatcher(problem.plant, DispatchSettings())
    reports = [StationReport("lathe"), *(VehicleReport(name, "store") for name in "ab")]
    for event in [*reports, *map(TrafficReport, guided), *map(JobArrived, problem.jobs)]:
        dispatcher.receive(event, 0)
    goals = [it.action for it in dispatcher.commands(0) if isinstance(it, Goal)]
    assert goals == ["pick"] * picks
    waits = ("'b' waits for 'a' to pick 'J' at 'store', to pick 'K' at 'store'",)
    assert dispatcher.status(0).waits == (waits if picks == 1 else ())


def test_a_dead_vehicle_keeps_the_only_dock_until_it_is_taken_out_of_service():
    run = WatchedRun(
        two_transports(1),
        fault("vehicle_breakdown", 0.5, vehicle="a", duration=100),
        actions={60: SetVehicleInService("a", False)},
    )
    status = run_until(run, 61).statuses[50]
    assert "it blocks 'J', the dock of 'store' and 1 waiting job ('K')" in status.alarms[0]
    assert (status.held_jobs, status.stations_out) == (2, ("store",))
    assert run.goals(vehicle="b", action="pick")[0][0] == 60


def test_a_dead_vehicle_leaves_the_other_dock_open():
    jobs = job("J", sink="yard"), job("K", sink="yard", release=30)
    problem = small_problem(*jobs, store={"docks": 2}, capacity=1)
    run = WatchedRun(problem, fault("vehicle_breakdown", 0.5, vehicle="a", duration=100)).finish()
    assert run.statuses[25].alarms[0].endswith("it blocks 'J' and a dock of 'store'")
    assert run.ends["K"] == 42
