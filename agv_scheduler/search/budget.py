"""When a search stops."""

import math
import time
from collections.abc import Callable

DEFAULT_TIME_LIMIT = 1.0
# One wolf may take this many times as long to build as the first did.
BUILDING_MARGIN = 3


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
        # How long the first wolf took to build.
        self.building_seconds = 0.0
        self._reserved = 0.0
        self._abandoned = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self._reserved - self.seconds

    @property
    def is_spent(self) -> bool:
        if self._abandoned or self.seconds_left <= 0:
            return True
        return self._should_stop is not None and self._should_stop()

    @property
    def allows_building(self) -> bool:
        """Whether there is time to build a wolf, which cannot be interrupted."""
        return not self.is_spent and self.seconds_left > BUILDING_MARGIN * self.building_seconds

    def share_used(self, generation: int) -> float:
        """From 0 to 1. A generation limit alone decides it, so that runs can be repeated."""
        if self.generation_limit is not None:
            return generation / max(self.generation_limit, 1)
        return min(self.seconds / max(self.time_limit, 1e-9), 1.0)

    def reserve(self, seconds: float) -> None:
        """Keep time back for the work after the search."""
        self._reserved = seconds

    def abandon(self) -> None:
        self._abandoned = True
