import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from agv_scheduler import ShopState, check_plan, solve
from agv_scheduler.choices import ALGORITHMS, OBJECTIVES
from agv_scheduler.search.heuristics.initial_solutions import initial_solutions
from agv_scheduler.search.kernels.arrays import ANY_VEHICLE
from agv_scheduler.search.planning_input import PlanningInput
from support.random_shops import shops

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)


@seeded
@given(shops(), st.sampled_from(OBJECTIVES), st.sampled_from(ALGORITHMS))
def test_every_plan_passes_the_checker(problem, objective, algorithm):
    result = solve(problem, generation_limit=2, objective=objective, algorithm=algorithm, threads=1)
    assert check_plan(problem, result.plan) == []


@seeded
@given(shops(most_jobs=40))
def test_the_first_plan_of_a_crowded_shop_passes_the_checker(problem):
    assert check_plan(problem, solve(problem, generation_limit=0).plan) == []


@seeded
@given(shops(), st.sampled_from(OBJECTIVES))
def test_a_warm_start_is_never_made_worse(problem, objective):
    first = solve(problem, generation_limit=1, objective=objective, threads=1)
    again = solve(problem, generation_limit=0, objective=objective, initial_plan=first.plan, seed=1)
    assert again.value <= first.value + 1e-6


@seeded
@given(shops(most_jobs=15))
def test_any_order_of_genes_is_repaired_into_a_feasible_plan(problem):
    rng = np.random.default_rng(0)
    evaluator, _ = PlanningInput(problem, ShopState()).prepare()
    genome = initial_solutions(evaluator, None, rng)[0].genome.clone()
    rng.shuffle(genome.order)
    genome.assignments["vehicle"][::2] = ANY_VEHICLE
    assert check_plan(problem, evaluator.schedule(evaluator.repair(genome)).to_plan(0)) == []
