"""The planner's choices by name, apart from it so that `--help` need not load it."""

from typing import Literal, get_args

Algorithm = Literal["hybrid", "ga", "hgwoga", "mga", "mhgwoga"]
Objective = Literal["makespan", "tardiness", "flow_time"]

ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
