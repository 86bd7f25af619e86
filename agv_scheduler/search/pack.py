"""The multi-load hybrid grey-wolf genetic algorithm."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from agv_scheduler.search import breeding
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.founders import TRAITS, found
from agv_scheduler.search.hunting import hunt
from agv_scheduler.search.workbench import Wolf, Workbench

PACK_SIZE = 12


def evolve(
    bench: Workbench,
    first: Sequence[Wolf],
    budget: Budget,
    rng: np.random.Generator,
    threads: int,
    on_better: Callable[[int, Wolf], None],
) -> tuple[Wolf, int]:
    pack = list(first)
    for _ in range(PACK_SIZE):
        if budget.is_spent:
            break
        if wolf := found(bench, rng.random(len(TRAITS)), rng):
            pack.append(wolf)
    pack.sort(key=lambda wolf: wolf.rank)
    generation = 0
    with ThreadPoolExecutor(threads) as pool:
        while not budget.is_spent and generation != budget.generation_limit:
            generation += 1
            leaders = pack[:3]
            moved = [bench.repair(breeding.follow_leaders(bench, w, leaders, 1.0, rng)) for w in pack[3:]]
            parents = breeding.select([*leaders, *filter(None, moved)], 4, rng)
            children = [bench.repair(breeding.mate(bench, *parents[i : i + 2], rng)) for i in (0, 2)]
            steps = 2000 * len(pack[0].genome.order)
            runs = [
                pool.submit(hunt, Workbench(bench.encoding), wolf or pack[0], 1.0, lambda done: 1.0 if budget.is_spent else done / steps, stream)
                for wolf, stream in zip(children, rng.spawn(2), strict=True)
            ]
            pack = sorted([*pack, *(run.result() for run in runs)], key=lambda wolf: wolf.rank)[:PACK_SIZE]
            on_better(generation, pack[0])
    return pack[0], generation
