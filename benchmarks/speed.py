"""Measure the decoder's speed on one core, the time to compile, and the time to start."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from numba import njit

from agv_scheduler import Problem, ShopState, read_problem, solve
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.compilation import KERNEL_OPTIONS
from agv_scheduler.search.kernels.decoder import decode
from agv_scheduler.search.kernels.layout import (
    FOOTPRINT,
    INDEX,
    Floor,
    Genome,
    Indices,
    Records,
    Tables,
)
from agv_scheduler.search.pack import Parts
from agv_scheduler.search.searching import search
from agv_scheduler.search.situation import Situation
from agv_scheduler.search.workbench import MOST_WAITING
from benchmarks.command import markdown_table

GENOMES = 50
ROUNDS = 200
STARTS = 5


@njit(**KERNEL_OPTIONS)
def _decode_all(
    tables: Tables,
    start: Floor,
    floor: Floor,
    orders: Indices,
    assignments: Records,
    trail: Records,
    waiting: Indices,
) -> int:
    feasible = 0
    for _ in range(ROUNDS):
        for row in range(len(orders)):
            genome = Genome(orders[row], assignments[row])
            feasible += decode(tables, start, floor, genome, trail, waiting)
    return feasible


def whole_decodes_per_second(problem: Problem) -> float:
    """Different feasible genomes in turn, each from its first step to its last."""
    plans = [solve(problem, generation_limit=1, seed=seed).plan for seed in range(GENOMES)]
    set_ups = [Situation(problem, ShopState(), plan=plan).set_up() for plan in plans]
    bench, genomes = set_ups[0][0], [wolf.genome for _, wolf in set_ups if wolf]
    orders = np.stack([genome.order for genome in genomes])
    assignments = np.array([genome.assignments for genome in genomes])
    trail, waiting = np.empty(orders.shape[1], FOOTPRINT), np.empty(MOST_WAITING, INDEX)
    rates = []
    for _ in range(11):
        began = time.perf_counter()
        count = _decode_all(
            bench.tables, bench.start, bench.floor, orders, assignments, trail, waiting
        )
        rates.append(count / (time.perf_counter() - began))
    return median(rates)


def search_decodes_per_second(problem: Problem) -> float:
    """Candidates that the local search judges; it gives most of them up part of the way."""
    situation, budget = Situation(problem, ShopState()), Budget(3, None)
    found = search(situation, budget, seed=0, threads=1, parts=Parts(beam_search=False))
    return found.decodes / budget.seconds


def seconds_to_plan(path: Path, cache: str) -> float:
    """A new process that reads the problem and prints its first plan."""
    command = [sys.executable, "-m", "agv_scheduler", "plan", str(path), "--time-limit", "0"]
    began = time.perf_counter()
    subprocess.run(
        command, env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=True, capture_output=True
    )
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("problem", type=Path)
    path = parser.parse_args().problem
    problem = read_problem(path)
    with tempfile.TemporaryDirectory() as cache:
        first = seconds_to_plan(path, cache)
        later = median(seconds_to_plan(path, cache) for _ in range(STARTS))
    rows = [
        ["Measure", "Result"],
        ["Whole decodes a second", f"{whole_decodes_per_second(problem):,.0f}"],
        ["Local-search candidates a second", f"{search_decodes_per_second(problem):,.0f}"],
        ["First `plan`, with compiling", f"{first:.1f} s"],
        ["Later `plan`", f"{later:.2f} s"],
    ]
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
