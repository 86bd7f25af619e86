"""When a search stops, and how much work one of its runs may do."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

DEFAULT_TIME_LIMIT = 1.0
# A construction may take this many times as long as the first one did.
_CONSTRUCTION_MARGIN = 3
# Only to size the work under a time limit; the clock has the last word.
_STEPS_PER_SECOND = 3e7


class Budget:
    """A time limit, a generation limit, or both; and the caller's wish to stop."""

    def __init__(
        self,
        time_limit: float | None,
        generation_limit: int | None,
        should_stop: Callable[[], bool] | None = None,
    ) -> None:
        if time_limit is None:
            time_limit = DEFAULT_TIME_LIMIT if generation_limit is None else math.inf
        self.time_limit = time_limit
        self.generation_limit = generation_limit
        self._should_stop = should_stop
        self._started = time.perf_counter()
        # How long the first solution took to construct.
        self.construction_seconds = 0.0
        self._reserved = 0.0
        self._abandoned = False

    @property
    def seconds(self) -> float:
        """The time since the search began."""
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self._reserved - self.seconds

    @property
    def is_spent(self) -> bool:
        """Whether the time is up or the search was told to stop. Generations are not counted."""
        if self._abandoned or self.seconds_left <= 0:
            return True
        return self._should_stop is not None and self._should_stop()

    @property
    def allows_construction(self) -> bool:
        """Whether there is time to construct or repair a solution, which cannot be interrupted."""
        needed = _CONSTRUCTION_MARGIN * self.construction_seconds
        return not self.is_spent and self.seconds_left > needed

    def allows_generation(self, generations_done: int) -> bool:
        """Whether another generation may start."""
        return not self.is_spent and generations_done != self.generation_limit

    def share_used(self, generation: int) -> float:
        """The search's progress, from 0 to 1.

        A generation limit alone decides it, so that runs can be repeated.
        """
        if self.generation_limit is not None:
            return generation / max(self.generation_limit, 1)
        return min(self.seconds / max(self.time_limit, 1e-9), 1.0)

    def reserve(self, seconds: float) -> None:
        """Keep time back for the work after the search."""
        self._reserved = seconds

    def abandon(self) -> None:
        """Count as spent from now on, which ends the threads."""
        self._abandoned = True


@dataclass(frozen=True)
class Effort:
    """So many decoded steps or so many seconds, whichever end first."""

    steps: float
    seconds: float

    @property
    def affordable_steps(self) -> float:
        """About how many steps both limits allow."""
        return min(self.steps, self.seconds * _STEPS_PER_SECOND)

    def share(self, fraction: float) -> "Effort":
        return Effort(self.steps * fraction, self.seconds * fraction)
