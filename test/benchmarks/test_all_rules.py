"""What the single-load and the multi-load dispatch rules have in common."""

import pytest

from benchmarks.peers.dispatch_rules import RULES, run_rule
from benchmarks.peers.multi_load_rules import MULTI_LOAD_RULES, run_multi_load_rule
from support.small_shops import job, small_problem

pytestmark = pytest.mark.parametrize(
    ("run", "rule"),
    [*((run_rule, it) for it in RULES), *((run_multi_load_rule, it) for it in MULTI_LOAD_RULES)],
)


def test_a_job_is_unknown_until_it_arrives(run, rule):
    problem = small_problem(job("x", {"lathe": 5}, source="yard", release=50))
    assert run(problem, rule).tasks[0].start == 50 + 10


def test_the_alternative_that_would_finish_first_is_chosen(run, rule):
    problem = small_problem(*(job(name, {"lathe": 100, "mill": 150}) for name in "xy"))
    stations = {it.job: it.station for it in run(problem, rule).operations}
    assert stations == {"x": "lathe", "y": "mill"}
