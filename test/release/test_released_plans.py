"""The plan and the trace that eb4d13b wrote open whole."""

import pytest
from command_line import run_command
from record_files import record_plans
from stored_files import DATA, key_paths, read_json

from agv_scheduler import Operation, Task, check_plan, read_plan, read_problem, write_plan

FILES = ("plan.json", "trace.json")


def test_the_plan_is_read_and_is_legal():
    plan = read_plan(DATA / "plan.json")
    assert (plan.makespan, plan.lower_bound, plan.objective) == (163, 163, "makespan")
    assert (len(plan.tasks), len(plan.operations)) == (66, 25)
    first_task = Task(vehicle="c", action="pick", job="housing", station="yard", start=0, end=1)
    first_operation = Operation(job="pin", index=0, station="saw", start=7, end=10, cleared=10)
    assert (plan.tasks[0], plan.operations[0]) == (first_task, first_operation)
    assert check_plan(read_problem(DATA / "shop.yaml"), plan) == []


def test_the_trace_is_read_and_is_legal_with_its_own_durations():
    trace, problem = read_plan(DATA / "trace.json"), read_problem(DATA / "shop.yaml")
    assert (trace.makespan, trace.first_complete_makespan) == (161.39390436881882, 163)
    assert trace.replans[0]["causes"][0]["reason"] == "job_arrived"
    assert trace.job_ends().keys() == problem.jobs_by_id.keys()
    assert check_plan(problem, trace) != []
    verdict = run_command("check", DATA / "shop.yaml", DATA / "trace.json", "--any-durations")
    assert verdict.startswith("feasible")


@pytest.mark.parametrize("name", FILES)
def test_every_value_of_a_plan_is_written_back_as_it_was(name, tmp_path):
    write_plan(read_plan(DATA / name), tmp_path / name)
    assert read_json(tmp_path / name) == read_json(DATA / name)


def test_new_plans_and_traces_of_format_1_have_all_released_keys(tmp_path):
    record_plans(tmp_path)
    for name in FILES:
        written = read_json(tmp_path / name)
        if written["format_version"] != 1:
            pytest.skip("today's code writes a later format")
        # The format lets keys be added, since readers keep those that they do not know.
        assert key_paths(read_json(DATA / name)) - key_paths(written) == set(), name
