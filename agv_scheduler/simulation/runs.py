"""`simulate`: sets up a run of the dispatcher against a simulated shop."""

from collections.abc import Callable

from agv_scheduler.choices import Algorithm, Objective
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.model import Problem
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.faults.durations import noisy
from agv_scheduler.simulation.faults.scenario import Scenario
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
    driving_weight: float = 0.0,
    on_alarm: Callable[[float, str], None] | None = None,
    solid_vehicles: bool = False,
    traffic: bool = False,
) -> SimulationResult:
    """Let the dispatcher run a simulated shop until every job is done.

    The dispatcher learns of each job at its release, unless the `scenario` books it. The limits
    are those of one search, 1 s if neither is given; a search takes no time on the shop's clock.

    `noise` scales each drive, transfer and operation by a factor from 1 - noise to 1 + noise.
    `seed` also decides those factors, and which messages a `scenario` loses or delays.

    Under a `scenario` or with `traffic`, `on_alarm` gets the time and the text of each alarm that
    is new or changed.

    With `solid_vehicles`, a vehicle takes up its dock until its next goal, and has to make way.
    With `traffic`, vehicles drive on the plant's network under the VDA 5050 bridge's traffic
    control, and the trace has their drives. That is a ValueError for a plant without a network.
    """
    settings = DispatchSettings(
        time_limit=1.0 if time_limit is None and generation_limit is None else time_limit,
        generation_limit=generation_limit,
        seed=seed,
        threads=threads,
        algorithm=algorithm,
        objective=objective,
        driving_weight=driving_weight,
        solid_vehicles=solid_vehicles,
    )
    durations = noisy(noise, seed)
    if traffic:
        # Not at the top: it loads the dispatcher, and with that Numba.
        from agv_scheduler.simulation.traffic_run import TrafficRun

        return TrafficRun(problem, settings, durations, scenario, on_replan, on_alarm).result()
    return ClosedLoop(
        problem,
        settings,
        scenario=scenario,
        durations=durations,
        on_replan=on_replan,
        on_alarm=on_alarm,
    ).run()
