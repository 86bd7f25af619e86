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

from agv_scheduler import Problem, ShopState, read_problem, solve
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.kernels.arrays import (
    INDEX,
    LOG_ENTRY,
    DecoderState,
    Genome,
    Indices,
    Tables,
)
from agv_scheduler.search.kernels.decoder import decode
from agv_scheduler.search.kernels.jit import KERNEL_OPTIONS, numba
from agv_scheduler.search.kernels.records import Records
from agv_scheduler.search.params import Components, SearchParams
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.run import run_search
from agv_scheduler.search.solution.evaluator import MOST_WAITING
from benchmarks.command import markdown_table

GENOMES = 50
ROUNDS = 200
STARTS = 5


@numba.njit(**KERNEL_OPTIONS)
def _decode_all(
    tables: Tables,
    initial: DecoderState,
    state: DecoderState,
    orders: Indices,
    assignments: Records,
    log: Records,
    waiting: Indices,
) -> int:
    feasible = 0
    for _ in range(ROUNDS):
        for row in range(len(orders)):
            genome = Genome(orders[row], assignments[row])
            feasible += decode(tables, initial, state, genome, log, waiting)
    return feasible


def whole_decodes_per_second(problem: Problem) -> float:
    """Different feasible genomes in turn, each from its first step to its last."""
    plans = [solve(problem, generation_limit=1, seed=seed).plan for seed in range(GENOMES)]
    prepared = [PlanningInput(problem, ShopState(), plan=plan).prepare() for plan in plans]
    evaluator, genomes = prepared[0][0], [solution.genome for _, solution in prepared if solution]
    orders = np.stack([genome.order for genome in genomes])
    assignments = np.array([genome.assignments for genome in genomes])
    log, waiting = np.empty(orders.shape[1], LOG_ENTRY), np.empty(MOST_WAITING, INDEX)
    rates = []
    for _ in range(11):
        began = time.perf_counter()
        count = _decode_all(
            evaluator.tables,
            evaluator.initial,
            evaluator.decoded,
            orders,
            assignments,
            log,
            waiting,
        )
        rates.append(count / (time.perf_counter() - began))
    return median(rates)


def search_decodes_per_second(problem: Problem) -> float:
    """Candidates that the local search judges; it gives most of them up part of the way."""
    params, budget = SearchParams(Components(beam_search=False)), Budget(3, None)
    found = run_search(
        PlanningInput(problem, ShopState(), params=params), budget, seed=0, threads=1
    )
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
