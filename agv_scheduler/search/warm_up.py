"""Get the kernels ready before a search's clock starts."""

import math
from functools import cache

import numpy as np

from agv_scheduler.choices import Algorithm
from agv_scheduler.model import Job, Problem, ShopState, Station, Vehicle
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.compilation import is_cached
from agv_scheduler.search.first_wolves import first_wolves
from agv_scheduler.search.hunting import Effort, hunt
from agv_scheduler.search.kernels.beam import widen
from agv_scheduler.search.kernels.paper_decoding import decode_stations
from agv_scheduler.search.operators import pmx
from agv_scheduler.search.paper import PaperSearch
from agv_scheduler.search.recipes import Recipe
from agv_scheduler.search.scouting import TRAITS, scout
from agv_scheduler.search.situation import Situation


def kernels_are_cached(algorithm: Algorithm = "hybrid") -> bool:
    """Whether the kernels can be loaded from disk, so that the first search need not compile."""
    # These are compiled last.
    return is_cached(widen if algorithm == "hybrid" else decode_stations)


@cache
def compile_kernels(algorithm: Algorithm = "hybrid") -> None:
    """Compile the kernels, or load them from the disk cache, so that no search has to."""
    problem = Problem(
        stations=(Station(id="depot", depot=True), Station(id="machine")),
        travel_time={"depot": {"machine": 1}, "machine": {"depot": 1}},
        vehicles=(Vehicle(id="vehicle"),),
        jobs=(Job(id="job", operations=({"machine": 1},)),),
    )
    situation, budget = Situation(problem, ShopState()), Budget(None, 1)
    bench, _ = situation.set_up()
    rng = np.random.default_rng(0)
    wolf = first_wolves(bench, None, rng)[0]
    pmx(wolf.genome.order, wolf.genome.order, slice(0, 1))
    if algorithm == "hybrid":
        hunt(bench, wolf, Effort(1, math.inf), budget, rng)
        scout(bench, wolf.genome, Recipe(TRAITS, np.zeros(len(TRAITS))), 1, budget)
    else:
        PaperSearch(bench, wolf, algorithm, budget, rng, lambda generation, wolf: None).evolve()
