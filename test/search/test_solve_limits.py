import random
from itertools import count
from types import SimpleNamespace

import pytest

from agv_scheduler import check_plan, solve
from agv_scheduler.choices import ALGORITHMS
from agv_scheduler.search import budget
from support.random_shops import random_shop
from support.small_shops import job, small_problem

TIGHT = {"input_capacity": 1, "output_capacity": 1}


@pytest.fixture(scope="module")
def problem():
    rng = random.Random(4)
    routes = (
        [{name: rng.randint(5, 30)} for name in rng.sample(["lathe", "mill"], 2)] for _ in range(9)
    )
    jobs = [job(f"J{number}", *route) for number, route in enumerate(routes)]
    return small_problem(*jobs, lathe=TIGHT, mill=TIGHT)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_same_seed_and_generation_limit_give_the_same_plan(problem, algorithm):
    # The makespan could reach its lower bound here, which would end the search early.
    arguments = {"generation_limit": 5, "seed": 3, "algorithm": algorithm, "objective": "flow_time"}
    once = solve(problem, threads=1, **arguments)
    again = solve(problem, threads=3, time_limit=600, **arguments)
    assert once.plan == again.plan
    assert once.generations == again.generations == 5


def test_seeds_differ(problem):
    plans = [solve(problem, generation_limit=1, seed=seed).plan for seed in range(2)]
    assert plans[0] != plans[1]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"generation_limit": 0}])
def test_no_budget_at_all_still_gives_a_feasible_plan(problem, limit, algorithm):
    result = solve(problem, algorithm=algorithm, **limit)
    assert (result.generations, result.deadlocked) == (0, False)
    assert check_plan(problem, result.plan) == []


def test_the_caller_can_stop_a_search_and_keep_its_best_plan(problem):
    seen = []
    result = solve(
        problem, time_limit=3600, on_progress=seen.append, should_stop=lambda: len(seen) >= 2
    )
    assert result.plan.makespan == seen[-1].makespan < seen[0].makespan


def test_a_search_ends_once_its_plan_is_proven_optimal():
    result = solve(small_problem(job("J", {"lathe": 30})), time_limit=3600)
    assert result.value == result.lower_bound == 54


def test_an_error_in_a_callback_reaches_the_caller(problem):
    def fail_after_the_first(progress):
        if progress.generation:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(problem, generation_limit=50, on_progress=fail_after_the_first)


def test_the_plan_carries_its_objective_value_and_bound():
    problem = random_shop(random.Random(1))
    result = solve(problem, generation_limit=1, objective="flow_time")
    ends = result.plan.job_ends()
    mean = sum(ends[job.id] - job.release for job in problem.jobs) / len(problem.jobs)
    assert result.value == pytest.approx(mean)
    assert result.plan.model_extra == {
        "objective": "flow_time",
        "value": result.value,
        "lower_bound": result.lower_bound,
    }


@pytest.mark.parametrize(
    "argument",
    [
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"time_limit": float("inf")},
        {"generation_limit": 1.5},
        {"seed": -1},
        {"threads": 0},
        {"objective": "speed"},
        {"algorithm": "gwo"},
    ],
)
def test_a_bad_argument_is_named(problem, argument):
    with pytest.raises(ValueError, match=f"^{next(iter(argument))} must be"):
        solve(problem, **argument)


@pytest.mark.parametrize("algorithm", ["hybrid", "mhgwoga"])
def test_the_time_may_run_out_between_any_two_looks_at_the_clock(monkeypatch, algorithm):
    problem = small_problem(*(job(name, {"lathe": 9}, {"mill": 7}) for name in "JKL"), lathe=TIGHT)
    solve(problem, time_limit=0, algorithm=algorithm)
    for looks in range(150):
        monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=count().__next__))
        result = solve(problem, time_limit=looks + 0.5, threads=1, algorithm=algorithm)
        assert check_plan(problem, result.plan) == []


@pytest.mark.parametrize("priority", [5e-324, 1.7e308])
def test_any_finite_priority_can_be_planned(priority):
    jobs = [job(f"J{number}", {"lathe": 9}, due=0, priority=priority) for number in range(5)]
    problem = small_problem(*jobs)
    result = solve(problem, objective="tardiness", generation_limit=3)
    assert check_plan(problem, result.plan) == []
