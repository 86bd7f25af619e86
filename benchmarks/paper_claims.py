"""Run the paper's four algorithms over many seeds, and plot how they converge."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agv_scheduler import Problem, SearchProgress, check_plan, read_problem, solve
from agv_scheduler.choices import Algorithm
from benchmarks.command import figure, markdown_table
from benchmarks.problems import with_job_count

ALGORITHMS: tuple[Algorithm, ...] = ("ga", "hgwoga", "mga", "mhgwoga")
# A run has converged once it is within this share of its own last value.
CONVERGED = 0.01


class Run(NamedTuple):
    # The best makespan after each generation; infinite while every chromosome deadlocks.
    curve: list[float]

    @property
    def converged_at(self) -> int:
        return next(
            at for at, it in enumerate(self.curve) if it <= self.curve[-1] * (1 + CONVERGED)
        )


def run(problem: Problem, algorithm: Algorithm, seed: int, generations: int) -> Run:
    curve = np.full(generations + 1, np.inf)

    def note(progress: SearchProgress) -> None:
        curve[progress.generation :] = progress.makespan

    result = solve(
        problem, algorithm=algorithm, seed=seed, generation_limit=generations, on_progress=note
    )
    if faults := check_plan(problem, result.plan):
        raise RuntimeError(f"{algorithm} broke a rule: {faults[0]}")
    return Run(curve.tolist())


def row(problem: Problem, algorithm: Algorithm, runs: list[Run]) -> list[str]:
    feasible = [it for it in runs if it.curve[-1] < np.inf]
    start = [str(len(problem.jobs)), algorithm.upper(), str(len(runs) - len(feasible))]
    if not feasible:
        return [*start, "", "", ""]
    ends = [it.curve[-1] for it in feasible]
    converged_at = np.median([it.converged_at for it in feasible])
    spread = f"{np.mean(ends):,.0f} ± {np.std(ends):,.0f}"
    return [*start, figure(min(ends)), spread, figure(float(converged_at))]


def plot(problems: list[Problem], runs: dict[tuple[int, str], list[Run]], path: Path) -> None:
    import matplotlib.pyplot as plt

    picture, axes = plt.subplots(
        1, len(problems), figsize=(3.3 * len(problems), 3.4), squeeze=False
    )
    for (index, problem), panel in zip(enumerate(problems), axes[0], strict=True):
        for algorithm in ALGORITHMS:
            curves = np.array([it.curve for it in runs[index, algorithm]])
            low, middle, high = np.percentile(curves, [25, 50, 75], axis=0, method="nearest")
            panel.plot(middle, label=algorithm.upper())
            panel.fill_between(range(len(middle)), low, high, alpha=0.2)
        panel.set(title=f"{len(problem.jobs)} parts", xlabel="Generation")
    axes[0, 0].set(ylabel="Best makespan (s)")
    axes[0, 0].legend()
    picture.tight_layout()
    picture.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper_claims", description=__doc__)
    parser.add_argument("problems", type=Path, nargs="+")
    parser.add_argument(
        "--first", type=int, nargs="*", default=[], help="also the first problem's first N jobs"
    )
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--generations", type=int, default=100)
    parser.add_argument("--plot", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    problems = [read_problem(path) for path in arguments.problems]
    problems = [*(with_job_count(problems[0], count) for count in arguments.first), *problems]
    cases = list(product(range(len(problems)), ALGORITHMS))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        pending = {
            (index, name): [
                pool.submit(run, problems[index], name, seed, arguments.generations)
                for seed in range(arguments.seeds)
            ]
            for index, name in cases
        }
        runs = {case: [it.result() for it in futures] for case, futures in pending.items()}
    heading = ["Parts", "Algorithm", "Deadlocked", "Best", "Mean ± SD", "Converged at"]
    rows = [row(problems[index], name, runs[index, name]) for index, name in cases]
    print(markdown_table([heading, *rows]))
    if arguments.plot:
        plot(problems, runs, arguments.plot)


if __name__ == "__main__":
    main()
