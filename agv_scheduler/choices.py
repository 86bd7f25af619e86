"""The names of the algorithms and objectives, apart from the search so that `--help` is quick."""

from typing import Literal, get_args

Algorithm = Literal["hybrid", "ga", "hgwoga", "mga", "mhgwoga"]
Objective = Literal["makespan", "tardiness", "flow_time", "balanced"]

ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
# Beyond this, rounding would hide the rest of a plan's value.
MAX_DRIVING_WEIGHT = 1_000_000
