"""The local search: simulated annealing, run in slices so that it can be stopped."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from agv_scheduler.search.budget import Budget, Effort
from agv_scheduler.search.cost import Weights, mean_tardiness
from agv_scheduler.search.kernels.arrays import INDEX, LOG_ENTRY, NEVER, Floats, Genome
from agv_scheduler.search.kernels.local_search.annealing import (
    MOVE_COUNTS,
    PROGRESS,
    AnnealingWorkspace,
    anneal,
)
from agv_scheduler.search.kernels.local_search.draft import SCOPE, Draft
from agv_scheduler.search.kernels.local_search.moves import MOVE_NAMES
from agv_scheduler.search.kernels.records import Records, as_record, new_records
from agv_scheduler.search.params import MoveParams
from agv_scheduler.search.solution.evaluator import Evaluator, Solution


class MoveCounts(NamedTuple):
    """How often a move was tried, was kept, and lowered the cost of the annealing's genome."""

    tried: int
    accepted: int
    improved: int


class LocalSearch:
    """Improves solutions, and counts its moves. Each thread needs its own."""

    def __init__(self, evaluator: Evaluator, budget: Budget) -> None:
        self._evaluator, self._budget = evaluator, budget
        self._params = evaluator.params.annealing
        self.move_counts = np.zeros(len(MOVE_NAMES), MOVE_COUNTS)

    def improve(
        self, solution: Solution, effort: Effort, rng: np.random.Generator, is_cool: bool = False
    ) -> Solution:
        """Anneal once from a solution, and return the best one seen.

        The first temperature and the tie-break's weight are random, since no one choice suits all
        shops. With `is_cool`, the run starts as cool as it may, and so stays near the solution.
        """
        params, transfers = self._params, max(self._evaluator.transfer_count(solution.genome), 1)
        length_factor = min(1.0, transfers / params.transfers_for_full_tie_break)
        tie_break = params.most_tie_break * rng.random() * length_factor
        value = self.value_weights()
        cost = value._replace(task_end_sum=tie_break / transfers)
        # Tardiness that outweighs all else would stop the run at the first job that it makes late.
        gentle = params.mean_value_weight * mean_tardiness(self._evaluator.tables.jobs).tardiness
        if value.tardiness > gentle * (1 + 1e-9):
            cost = cost._replace(tardiness=gentle * (value.tardiness / gentle) ** rng.random())
        return self.anneal(solution, value, cost, effort, rng, is_cool)

    def value_weights(self) -> Weights:
        """The weights of a solution's value and its overrun, on the scale of the temperatures."""
        evaluator, params = self._evaluator, self._params
        factor = 1.0 if evaluator.data.objective_function.is_makespan else params.mean_value_weight
        weights = evaluator.weights.times(factor / evaluator.data.value_scale)
        return weights._replace(overrun=params.overrun_weight)

    def anneal(
        self,
        solution: Solution,
        value: Weights,
        cost: Weights,
        effort: Effort,
        rng: np.random.Generator,
        is_cool: bool,
    ) -> Solution:
        """Anneal by `cost`, and return the solution with the least `value`, and then cost."""
        evaluator, params, started = self._evaluator, self._params, time.perf_counter()
        transfers = max(evaluator.transfer_count(solution.genome), 1)
        workspace = self._new_workspace(solution.genome, transfers, value, cost)
        first, last = self._temperatures(effort, transfers, is_cool, rng)
        slice_steps = int(min(params.longest_slice, effort.steps / params.fewest_slices)) + 1
        for decoded in range(0, int(effort.steps), slice_steps):
            elapsed = time.perf_counter() - started
            if elapsed >= effort.seconds or self._budget.is_spent:
                break
            done = max(decoded / effort.steps, elapsed / effort.seconds)
            temperature = evaluator.data.time_unit * first * (last / first) ** done
            anneal(evaluator.tables, workspace, temperature, slice_steps, int(rng.integers(2**31)))
        evaluator.decodes += int(workspace.progress["decodes"][0])
        return evaluator.evaluate(workspace.best) or solution

    def _temperatures(
        self, effort: Effort, transfers: int, is_cool: bool, rng: np.random.Generator
    ) -> tuple[float, float]:
        """Choose a run's first and last temperature, in the shop's time unit."""
        params = self._params
        thoroughness = min(effort.affordable_steps / thorough_steps(self._evaluator), 1)
        hottest = params.hottest_start * thoroughness**params.hottest_start_exponent
        last = min(params.last_temperature_times_transfers / transfers, hottest / 2)
        coolest = min(max(params.coolest_start_over_last * last, params.coolest_start), hottest)
        if is_cool:
            return coolest, last
        return coolest * (hottest / coolest) ** (rng.random() ** params.start_draw_exponent), last

    def _new_workspace(
        self, genome: Genome, transfers: int, value: Weights, cost: Weights
    ) -> AnnealingWorkspace:
        evaluator, params = self._evaluator, self._params
        data, initial, length = evaluator.data, evaluator.initial, len(genome.order)
        steps_per_transfer = length / transfers
        return AnnealingWorkspace(
            params=as_record(params),
            initial=initial,
            at_cursor=initial.clone(),
            trial=initial.clone(),
            current=genome.clone(),
            best=genome.clone(),
            draft=new_draft(
                genome, evaluator.params.moves, len(initial.vehicles), steps_per_transfer
            ),
            current_log=np.empty(length, LOG_ENTRY),
            trial_log=np.empty(length, LOG_ENTRY),
            waiting=np.empty(params.most_waiting, INDEX),
            sort_keys=np.empty(length),
            latest_keys=np.empty(
                len(initial.vehicles) + len(initial.stations) + len(initial.parts)
            ),
            value_weights=value.as_record(),
            cost_weights=cost.as_record(),
            cumulative_move_shares=self._cumulative_move_shares(length),
            move_counts=self.move_counts,
            progress=new_records(
                PROGRESS,
                1,
                cursor=0,
                cost=0.0,
                best_value=NEVER,
                best_cost=0.0,
                decodes=0,
                window=params.window_transfers * steps_per_transfer,
                margin=params.window_margin * data.time_unit / steps_per_transfer,
            ),
        )

    def _cumulative_move_shares(self, length: int) -> Floats:
        """Add up the moves' chances, without those that this shop has no use for."""
        data, params = self._evaluator.data, self._evaluator.params.moves
        shares = dict(params.shares)
        if wrong := shares.keys() ^ MOVE_NAMES:
            raise ValueError(f"MOVES and MoveParams.shares differ in {', '.join(sorted(wrong))}")
        if (data.tables.stages["option_count"] == 1).all():
            shares["change_station"] = 0.0
        if len(data.initial.vehicles) == 1:
            shares["change_vehicle"] = shares["swap_tours"] = 0.0
        if not data.storage_depots:
            shares["change_storage_stop"] = 0.0
        if not data.has_finite_buffers:
            shares["shift_step"] *= params.unlimited_buffers_shift_step_factor
        shares["swap_tours"] *= min(1.0, params.swap_tours_full_share_steps / length)
        in_order = np.array([shares[name] for name in MOVE_NAMES])
        cumulative: Floats = in_order.cumsum() / in_order.sum()
        return cumulative


def new_draft(
    genome: Genome, params: MoveParams, vehicles: int, steps_per_transfer: float
) -> Draft:
    """Copy a genome into a draft without edits, whose scope begins at its first step."""
    mean_shift = params.mean_shift_transfers * (1 + vehicles) * steps_per_transfer
    return Draft(
        order=genome.order.copy(),
        assignments=genome.assignments.copy(),
        touched=np.empty(4 * len(genome.order) + 256, INDEX),
        scope=new_records(SCOPE, 1, begin=0, changed_end=0, touched_count=0, mean_shift=mean_shift),
        params=as_record(params),
    )


def thorough_steps(evaluator: Evaluator) -> int:
    """The decoded steps that a run needs to forget where it started and still end well."""
    params, length = evaluator.params.annealing, len(evaluator.data.open_steps)
    return params.thorough_effort_per_squared_step * length**2 + params.least_thorough_effort


def total_move_counts(local_searches: Iterable[LocalSearch]) -> dict[str, MoveCounts]:
    """Add up the counts of several threads, by the name of each move."""
    counts: Records = np.stack([local_search.move_counts for local_search in local_searches])
    return {
        name: MoveCounts(**{key: int(counts[key][:, move].sum()) for key in MoveCounts._fields})
        for move, name in enumerate(MOVE_NAMES)
    }
