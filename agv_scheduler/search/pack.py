"""The multi-load hybrid grey-wolf genetic algorithm.

Dispatching rules found the pack. In each generation, each hunter then brings up a young wolf and
improves it by local search. The best wolves stay, so the three leaders always survive.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from agv_scheduler.search import founders, operators, scouting
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.hunter import LEADERS, Hunter, Origin, Turn
from agv_scheduler.search.hunting import Effort, thorough_steps
from agv_scheduler.search.recipes import RecipeBook
from agv_scheduler.search.workbench import Wolf, Workbench

PACK_SIZE = 8
FOUNDING_SHARE = 0.15
# A turn's effort starts at this share of a thorough one, and grows with each generation.
FIRST_EFFORT, EFFORT_GROWTH, MOST_EFFORT = 1 / 8, 1.4, 4.0
# After that it varies by this factor, since some shops reward many short runs.
EFFORT_SPREAD = 12.0
FEWEST_GENERATIONS = 7
# Each origin's chance follows its record: a prior, plus fading credit for good wolves.
PRIORS = {
    Origin.LEADER: 0.2,
    Origin.GREY_WOLF_STEP: 0.2,
    Origin.MATING: 0.1,
    Origin.DISPATCHING: 0.2,
    Origin.SCOUTING: 0.3,
}
CREDIT_FADING = 0.7
# Restarts: each generation without a better alpha favours the origins that owe nothing to the pack.
FRESH_ORIGINS = (Origin.DISPATCHING, Origin.SCOUTING)
RESTART_PRESSURE, MOST_RESTART_FAVOUR = 0.5, 6.0
# Under a generation limit, the work must depend on neither the clock nor the machine.
COUNTED_HUNTERS = 2
COUNTED_FOUNDING_ROUNDS = 4
COUNTED_MOST_STEPS = 20_000_000


@dataclass(frozen=True)
class Parts:
    """The parts of the hybrid; an ablation switches some off."""

    grey_wolf_step: bool = True
    genetic_operators: bool = True
    local_search: bool = True
    beam_search: bool = True


ALL_PARTS = Parts()


class Pack:
    def __init__(
        self,
        bench: Workbench,
        wolves: Sequence[Wolf],
        budget: Budget,
        rng: np.random.Generator,
        threads: int,
        on_better: Callable[[int, Wolf], None],
        parts: Parts,
    ) -> None:
        self.generation = 0
        self._improved_in = 0
        self._wolves = list(wolves)
        self._bench, self._budget, self._rng, self._parts = bench, budget, rng, parts
        self._on_better, self._threads = on_better, threads
        self._is_counted = budget.generation_limit is not None
        self._books = {
            Origin.DISPATCHING: RecipeBook(founders.TRAITS, 16, parts.grey_wolf_step),
            Origin.SCOUTING: RecipeBook(scouting.TRAITS, 4, parts.grey_wolf_step),
        }
        self._hunters = [
            Hunter(Workbench(bench.encoding), budget, self._books, parts.local_search)
            for _ in range(COUNTED_HUNTERS if self._is_counted else threads)
        ]
        # A beam pays where full buffers hem the local search in; elsewhere it must earn its turns.
        is_tight = bench.has_finite_buffers
        self._priors = PRIORS | ({} if is_tight else {Origin.SCOUTING: 0.05})
        self._credits = dict.fromkeys(Origin, 0.0) | {Origin.SCOUTING: 2.0 if is_tight else 0.2}

    @property
    def decodes(self) -> int:
        return sum(hunter.bench.decodes for hunter in self._hunters)

    def evolve(self, is_unbeatable: Callable[[Wolf], bool]) -> Wolf:
        budget = self._budget
        with ThreadPoolExecutor(self._threads, "agv_search") as pool:
            try:
                if budget.generation_limit != 0:
                    self._found_pack(pool)
                while not budget.is_spent and self.generation != budget.generation_limit:
                    self._next_generation(pool)
                    if is_unbeatable(self._wolves[0]):
                        break
            finally:
                budget.abandon()  # after an interrupt, the threads must not run on
        return self._wolves[0]

    def _found_pack(self, pool: Executor) -> None:
        budget, rounds, ends_at = self._budget, COUNTED_FOUNDING_ROUNDS, math.inf
        if not self._is_counted:
            rounds = len(self._bench.encoding.open_steps) // 2
            ends_at = budget.seconds + FOUNDING_SHARE * budget.seconds_left
        for _ in range(rounds):
            if budget.seconds > ends_at or not budget.allows_building:
                return
            self._admit(list(pool.map(Hunter.found, self._hunters, self._streams())))

    def _next_generation(self, pool: Executor) -> None:
        stride = 2 * (1 - self._budget.share_used(self.generation))
        effort = self._effort()
        self.generation += 1
        turns = [
            pool.submit(hunter.take_turn, origin, self._wolves, effort, stride, stream)
            for hunter, origin, stream in zip(
                self._hunters, self._origins(effort), self._streams(), strict=True
            )
        ]
        finished = [turn.result() for turn in turns]
        for turn in finished:
            self._credit(turn)
        self._admit(finished)

    def _effort(self) -> Effort:
        share = FIRST_EFFORT * EFFORT_GROWTH ** min(self.generation, 99)
        if share > MOST_EFFORT:
            share = MOST_EFFORT / EFFORT_SPREAD ** (self._rng.random() ** 0.6)
        steps, budget = share * thorough_steps(self._bench), self._budget
        if self._is_counted:
            return Effort(min(steps, COUNTED_MOST_STEPS), math.inf)
        seconds = min(budget.time_limit / FEWEST_GENERATIONS, budget.seconds_left)
        return Effort(steps, max(seconds, 1e-6))  # the time may have run out just now

    def _origins(self, effort: Effort) -> list[Origin]:
        parts, bench, may_build = self._parts, self._bench, self._budget.allows_building
        width = scouting.affordable_width(bench, self._wolves[0].genome, effort.affordable_steps)
        # A young wolf that is not a leader's equal needs a good run to catch up.
        can_catch_up = may_build and effort.affordable_steps >= 0.02 * thorough_steps(bench)
        can_catch_up |= may_build and not parts.local_search
        is_open = {
            Origin.LEADER: parts.local_search or not may_build,
            Origin.GREY_WOLF_STEP: parts.grey_wolf_step and can_catch_up,
            Origin.MATING: parts.genetic_operators and can_catch_up,
            Origin.DISPATCHING: may_build,
            Origin.SCOUTING: parts.beam_search and width >= scouting.NARROWEST,
        }
        stale = self.generation - self._improved_in
        favour = min(1 + RESTART_PRESSURE * stale, MOST_RESTART_FAVOUR)
        priors = {it: self._priors[it] * (favour if it in FRESH_ORIGINS else 1) for it in Origin}
        chances = np.array([is_open[it] * (priors[it] + self._credits[it]) for it in Origin])
        draws = operators.roulette(chances, len(self._hunters), self._rng)
        return [list(Origin)[draw] for draw in draws]

    def _credit(self, turn: Turn) -> None:
        earned = 0.0
        if turn.wolf is not None:
            standing, leaders = turn.wolf.rank[:2], self._wolves[:LEADERS]
            if standing < leaders[0].rank[:2]:
                earned = 1.0
            elif standing < leaders[-1].rank[:2] and turn.origin is not Origin.LEADER:
                earned = 0.3
        self._credits[turn.origin] = CREDIT_FADING * self._credits[turn.origin] + earned

    def _admit(self, turns: Sequence[Turn]) -> None:
        for turn in turns:
            if turn.recipe is not None:
                self._books[turn.origin].note(turn.recipe, turn.recipe_rank)
        alpha, newcomers = self._wolves[0], [turn.wolf for turn in turns if turn.wolf]
        by_rank = {wolf.rank: wolf for wolf in [*newcomers, *self._wolves]}
        self._wolves = [by_rank[rank] for rank in sorted(by_rank)[:PACK_SIZE]]
        if self._wolves[0].rank[:2] < alpha.rank[:2]:
            self._improved_in = self.generation
            self._on_better(self.generation, self._wolves[0])

    def _streams(self) -> list[np.random.Generator]:
        return [np.random.default_rng(self._rng.integers(2**63)) for _ in self._hunters]
