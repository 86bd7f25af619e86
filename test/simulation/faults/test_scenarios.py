"""Noise, scenario files, and what their faults do to the shop."""

import pytest

from agv_scheduler import InputError, check_plan, simulate
from agv_scheduler.dispatch import Availability, AvailabilityReport, JobPhase
from agv_scheduler.simulation import Scenario, StalledError, read_scenario
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem

ONE_JOB = small_problem(job("J", {"lathe": 100}))


def run(problem=ONE_JOB, **options):
    return simulate(problem, generation_limit=1, threads=1, **options)


def test_noise_scales_each_time_within_its_bounds_and_repeats_with_its_seed():
    problem = small_problem(*(job(f"J{number}", {"lathe": 100}) for number in range(12)))
    trace = run(problem, noise=0.3, seed=1).trace
    lengths = [it.end - it.start for it in trace.operations]
    assert 70 <= min(lengths) < 90 < 110 < max(lengths) <= 130
    assert all(0.7 <= task.end - task.start <= 1.3 for task in trace.tasks)
    assert check_plan(problem, trace, any_durations=True) == []
    assert trace == run(problem, noise=0.3, seed=1).trace != run(problem, noise=0.3, seed=2).trace


@pytest.mark.parametrize("noise", [-0.1, 1.1, float("nan")])
def test_noise_outside_its_range_is_refused(noise):
    with pytest.raises(ValueError, match="noise must be from 0 to 1"):
        run(noise=noise)


def test_overlapping_breakdowns_delay_an_operation_by_the_time_that_they_cover():
    faults = [fault("machine_breakdown", at, station="lathe", duration=30) for at in (20, 40)]
    [operation] = run(scenario=Scenario(faults=faults)).trace.operations
    assert operation.end - operation.start == 100 + 50


def test_a_fault_that_never_passes_ends_the_run_with_its_cause():
    scenario = Scenario(faults=[fault("machine_breakdown", 20, station="lathe")])
    with pytest.raises(StalledError, match="the machine of 'lathe' is down: repair it"):
        run(scenario=scenario)


@pytest.mark.parametrize(
    ("faults", "seconds"),
    [
        ([{"factor": 1.5}], 150),
        ([{"factor": 0.5}], 50),
        ([{"factor": 2, "at": 62}], 150),
        ([{"factor": 2, "at": 22, "duration": 40}], 120),
        ([{"factor": 2, "duration": 5}], 100),
        ([{"factor": 2}, {"factor": 3}], 600),
        ([{"factor": 2}, {"kind": "machine_breakdown", "at": 150, "duration": 30}], 230),
        # Far longer than a shop may be idle.
        ([{"factor": 30}], 3000),
    ],
)
def test_a_slow_machine_stretches_the_work_that_it_does_meanwhile(faults, seconds):
    faults = [{"kind": "slow_machine", "station": "lathe", **it} for it in faults]
    [operation] = WatchedRun(ONE_JOB, *faults).finish().trace.operations
    assert (operation.start, operation.end - operation.start) == (12, seconds)


def test_a_slow_vehicle_drives_longer_and_handles_parts_as_usual():
    faults = [fault("slow_vehicle", vehicle=name, factor=4) for name in "ab"]
    pick, drop, *_ = WatchedRun(ONE_JOB, *faults).finish().trace.tasks
    assert (pick.start, pick.end, drop.start, drop.end) == (0, 1, 41, 42)


def test_a_low_battery_is_reported_at_once_and_with_each_heartbeat_that_gets_through():
    faults = [
        fault("low_battery", 10, vehicle="a", duration=20),
        fault("low_battery", 20, vehicle="a", duration=20),
        fault("vehicle_silence", 38, vehicle="a", duration=5),
    ]
    shop = FaultyShop(ONE_JOB, Scenario(faults=faults))

    def heard(time, has_heartbeat=True):
        shop.advance_to(time)
        if has_heartbeat:
            shop.send_heartbeats()
        reports = [it for it in shop.take_events() if isinstance(it, AvailabilityReport)]
        return {(it.vehicle, it.availability) for it in reports}

    assert heard(5) == set()
    assert heard(10, has_heartbeat=False) == {("a", Availability.FINISHING)}
    assert heard(15) == heard(35) == {("a", Availability.FINISHING)}
    assert heard(41) == set()
    assert heard(45) == {("a", Availability.AVAILABLE)}


def test_a_run_waits_for_vehicles_that_charge_and_stalls_if_they_never_return():
    problem = small_problem(job("J", {"lathe": 100}, release=5))
    charging = [fault("low_battery", vehicle=name, duration=2000) for name in "ab"]
    assert WatchedRun(problem, *charging, heartbeat=4).finish().trace.tasks[0].start == 2000
    with pytest.raises(StalledError, match="1 of 1 jobs open"):
        WatchedRun(problem, *(fault("low_battery", vehicle=name) for name in "ab")).finish()


def test_a_booked_job_is_known_from_the_start_and_waits_for_its_release():
    problem = small_problem(*(job(name, {"lathe": 10}, release=3000) for name in "JK"))
    watched = WatchedRun(problem, booked=["J"], heartbeat=4).finish()
    assert (watched.statuses[4].open_jobs, watched.trace.tasks[0].start) == (1, 3000)


def test_a_booked_job_can_be_cancelled_before_its_part_comes():
    problem = small_problem(job("J", {"lathe": 10}, release=50), job("K", {"lathe": 100}))
    watched = WatchedRun(problem, fault("cancel", 5, job="J"), booked=["J"])
    watched.finish(keeps_the_rules=False)
    assert (watched.outcome("J")[0], watched.steps("J")) == (JobPhase.CANCELLED, [])


@pytest.mark.parametrize(
    ("booked", "cause"),
    [
        ("[k]", "unknown job 'k'; did you mean 'K'?"),
        ("[J, J]", "'J' is booked twice"),
        ("[K]", "'J' has the same release as 'K', and is ahead of it at the `fifo` depot 'store'"),
    ],
)
def test_a_bad_booking_is_named_with_its_line(tmp_path, booked, cause):
    jobs = (job(name, {"lathe": 10}, release=50) for name in "JK")
    path = tmp_path / "faults.yaml"
    path.write_text(f"heartbeat: 2\nbooked: {booked}\n")
    with pytest.raises(InputError) as refused:
        read_scenario(path, small_problem(*jobs, store={"queue": "fifo"}))
    assert str(refused.value).startswith(f"{path}:2:")
    assert cause in str(refused.value)


def test_a_scenario_is_read_from_a_file(tmp_path):
    path = tmp_path / "faults.yaml"
    path.write_text("messages: {lost: 0.2}\nfaults:\n  - {kind: cancel, at: 5, job: J}\n")
    expected = Scenario(messages={"lost": 0.2}, faults=[fault("cancel", 5, job="J")])
    assert read_scenario(path, ONE_JOB) == expected


def test_a_bare_list_of_faults_is_refused_with_the_keys_of_a_scenario(tmp_path):
    path = tmp_path / "faults.yaml"
    path.write_text("- {kind: network_outage}\n")
    with pytest.raises(InputError, match=r"no scenario: .* with the keys .*faults"):
        read_scenario(path, ONE_JOB)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("{kind: cancel, job: j}", "unknown job 'j'; did you mean 'J'?"),
        ("{kind: machine_breakdown, station: store}", "unknown work station 'store'"),
        ("{kind: cancel}", "cancel needs a job"),
        ("{kind: cancel, job: J, duration: 5}", "cancel takes no duration"),
        ("{kind: vehicle_stall, vehicle: a, duraton: 5}", "did you mean 'duration'?"),
        ("{kind: vehicle_stall, vehicle: a, at: -5}", "greater than or equal to 0"),
        ("{kind: slow_machine, station: lathe}", "slow_machine needs a factor"),
        ("{kind: slow_vehicle, vehicle: a, factor: 0}", "greater than 0"),
        ("{kind: slow_vehicle, vehicle: a, factor: .inf}", "factor"),
        ("{kind: low_battery, vehicle: a, factor: 2}", "low_battery takes no factor"),
        ("{kind: flood}", "'machine_breakdown'"),
    ],
)
def test_a_fault_in_a_scenario_file_is_named_with_its_line(tmp_path, entry, cause):
    path = tmp_path / "faults.yaml"
    path.write_text(f"faults:\n  - {{kind: network_outage}}\n  - {entry}\n")
    with pytest.raises(InputError) as refused:
        read_scenario(path, ONE_JOB)
    assert str(refused.value).startswith(f"{path}:3:")
    assert cause in str(refused.value)
