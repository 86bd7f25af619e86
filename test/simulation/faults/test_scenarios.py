"""Noise, scenario files, and what their faults do to the shop."""

import pytest

from agv_scheduler import InputError, check_plan, simulate
from agv_scheduler.simulation import Scenario, StalledError, read_scenario
from support.scenario_runs import fault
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
