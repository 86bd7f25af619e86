"""Feasible genomes at once: from a plan where there is one, and from nothing."""

import numpy as np

from agv_scheduler.model import Plan
from agv_scheduler.search.founders import TRAITS, USUAL_RECIPE, found
from agv_scheduler.search.kernels.layout import ANY_VEHICLE, AT_SOURCE, Genome
from agv_scheduler.search.outline import Outline, carry_over
from agv_scheduler.search.plan_reading import genome_of
from agv_scheduler.search.recipes import Recipe
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.workbench import Wolf, Workbench

ESCAPE_ATTEMPTS = 200


class DeadlockError(RuntimeError):
    """No way out of the given shop state was found. `jobs` are the parts inside the shop."""

    def __init__(self, message: str, jobs: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.jobs = jobs


def wolf_from_plan(bench: Workbench, plan: Plan | Schedule | Outline) -> Wolf | None:
    """The plan from the present state, repaired if it no longer fits."""
    if isinstance(plan, Plan):
        genome = genome_of(bench.encoding, plan)
    else:
        genome = carry_over(plan.outline if isinstance(plan, Schedule) else plan, bench.encoding)
    return bench.repair(genome) or bench.wolf(_inside_first(bench, genome))


def first_wolves(
    bench: Workbench,
    follower: Wolf | None,
    rng: np.random.Generator,
    attempts: int = ESCAPE_ATTEMPTS,
) -> list[Wolf]:
    """At least one wolf, best first. From an empty shop, or given a wolf, this cannot fail."""
    wolves = [follower, found(bench, USUAL_RECIPE, rng)]
    for _ in range(attempts):
        if any(wolves):
            return sorted(filter(None, wolves), key=lambda wolf: wolf.rank)
        recipe = Recipe(TRAITS, rng.random(len(TRAITS)))
        wolves = [found(bench, recipe, rng) or _lucky_wolf(bench, rng)]
    inside = [route for route in bench.encoding.routes if route.seat != "source"]
    places = ", ".join(f"{route.job.id!r} ({route.seat} {route.holder!r})" for route in inside)
    raise DeadlockError(
        f"found no order of transfers that frees the shop; take out one of these parts: {places}",
        tuple(route.job.id for route in inside),
    )


def _lucky_wolf(bench: Workbench, rng: np.random.Generator) -> Wolf | None:
    """A random order may find a way out that the dispatching rule's greedy test misses."""
    genome = Genome(rng.permutation(bench.encoding.open_steps), bench.encoding.assignments)
    return bench.wolf(_inside_first(bench, genome))


def _inside_first(bench: Workbench, genome: Genome) -> Genome:
    """Empty the shop in the genome's order, then run the waiting jobs one at a time.

    Leaving jobs out of a feasible order keeps it feasible, so this needs no search.
    """
    jobs = bench.tables.steps["job"][genome.order]
    is_waiting = bench.start.parts["phase"] == AT_SOURCE
    releases = [route.job.release for route in bench.encoding.routes]
    turns = np.argsort(np.argsort(releases, kind="stable")) + 1
    order = genome.order[np.argsort((turns * is_waiting)[jobs], kind="stable")]
    assignments = genome.assignments.copy()
    assignments["vehicle"][is_waiting[bench.tables.stages["job"]]] = ANY_VEHICLE
    return Genome(order, assignments)
