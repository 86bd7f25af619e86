import random

import pytest

from agv_scheduler import check_plan
from benchmarks.peers import avoidance
from benchmarks.peers.multi_load_rules import MULTI_LOAD_RULES, run_multi_load_rule
from support.random_shops import random_shop

each_rule = pytest.mark.parametrize("rule", MULTI_LOAD_RULES)


@each_rule
@pytest.mark.parametrize("dead_ends", [0, 100])
def test_random_shops_run_to_the_end_by_the_rules(rule, dead_ends, monkeypatch):
    monkeypatch.setattr(avoidance, "_MOST_DEAD_ENDS", dead_ends)
    for seed in range(60):
        problem = random_shop(random.Random(seed), most_jobs=12)
        assert check_plan(problem, run_multi_load_rule(problem, rule)) == [], seed
