"""`simulate()`: one run of the dispatcher against a simulated shop."""

from collections.abc import Callable

from agv_scheduler.choices import Algorithm, Objective
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.model import Problem
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.faults.durations import noisy
from agv_scheduler.simulation.faults.scenario import Scenario
from agv_scheduler.simulation.faulty_loop import FaultyLoop
from agv_scheduler.simulation.result import Replan, SimulationResult


def simulate(
    problem: Problem,
    *,
    time_limit: float | None = None,
    generation_limit: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    algorithm: Algorithm = "hybrid",
    objective: Objective = "makespan",
    on_replan: Callable[[Replan], None] | None = None,
    noise: float = 0.0,
    scenario: Scenario | None = None,
) -> SimulationResult:
    """Let the dispatcher run a simulated shop until every job is done.

    The dispatcher learns of each job at its release. The limits are those of one search, 1 s if
    neither is given; a search takes no time on the shop's clock.

    `noise` scales each drive, transfer and operation by a factor from 1 - noise to 1 + noise.
    `seed` also decides those factors, and which messages a `scenario` loses or delays.
    """
    settings = DispatchSettings(
        time_limit=1.0 if time_limit is None and generation_limit is None else time_limit,
        generation_limit=generation_limit,
        seed=seed,
        threads=threads,
        algorithm=algorithm,
        objective=objective,
    )
    durations = noisy(noise, seed)
    if scenario is None:
        return ClosedLoop(problem, settings, durations=durations, on_replan=on_replan).run()
    return FaultyLoop(problem, scenario, settings, durations=durations, on_replan=on_replan).run()
