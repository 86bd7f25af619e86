import numpy as np
import pytest

from agv_scheduler import Problem, ShopState, check_plan, solve
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.heuristics import genetic
from agv_scheduler.search.heuristics.grey_wolf import grey_wolf_step
from agv_scheduler.search.params import Components, SearchParams
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.run import run_search
from support.small_shops import job, small_problem


def genes(*values):
    return np.array(values, np.uint32)


def test_pmx_takes_the_fathers_span_and_maps_the_rest():
    mother, father = genes(1, 2, 3, 4, 5, 6, 7, 8, 9), genes(4, 5, 2, 1, 8, 7, 6, 9, 3)
    assert genetic.pmx(mother, father, slice(3, 7)).tolist() == [4, 2, 3, 1, 8, 7, 6, 5, 9]


def test_inversion_reverses_its_span():
    order = genes(0, 1, 2, 3, 4)
    genetic.invert(order, slice(1, 4))
    assert order.tolist() == [0, 3, 2, 1, 4]


def test_the_last_grey_wolf_step_lands_on_the_mean_of_the_leaders():
    leaders = [np.array([0.0, 3.0]), np.array([3.0, 3.0]), np.array([6.0, 0.0])]
    moved = grey_wolf_step(np.array([9.0, 9.0]), leaders, 0.0, np.random.default_rng(0))
    assert moved.tolist() == [3, 2]


def test_roulette_draws_in_proportion_to_fitness():
    draws = genetic.roulette(np.array([1.0, 0.0, 3.0]), 4000, np.random.default_rng(0))
    assert np.bincount(draws) / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.03)


def one_vehicle(*jobs, **fields):
    problem = small_problem(*jobs, **fields)
    return Problem(**{**problem.model_dump(), "vehicles": problem.vehicles[:1]})


@pytest.mark.parametrize(
    ("algorithm", "shares"), [("ga", False), ("hgwoga", False), ("mga", True), ("mhgwoga", True)]
)
def test_only_the_papers_multi_load_variants_share_trips(algorithm, shares):
    problem = one_vehicle(*(job(name, {"lathe": 5}) for name in "JKLM"))
    plan = solve(problem, algorithm=algorithm, generation_limit=3).plan
    assert (plan.shared_picks() > 0) == shares


@pytest.mark.parametrize("part", list(Components.__dataclass_fields__))
def test_the_search_works_without_each_of_its_parts(part):
    problem = small_problem(*(job(name, {"lathe": 9}, {"mill": 7}) for name in "JKLM"))
    params = SearchParams(Components(**{part: False}))
    planning_input = PlanningInput(problem, ShopState(), params=params)
    result = run_search(planning_input, Budget(None, 6), seed=0, threads=1)
    assert check_plan(problem, result.schedule.to_plan(0)) == []
