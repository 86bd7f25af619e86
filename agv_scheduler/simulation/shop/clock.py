"""Simulated time, and the one place where an activity gets its duration."""

import math
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Literal

import simpy

Process = Generator[simpy.Event, Any, None]
ActivityKind = Literal["drive", "pick", "drop", "operation"]


@dataclass(frozen=True)
class Activity:
    """Something about to start. `actor` is the vehicle, or for an operation the station."""

    kind: ActivityKind
    actor: str
    job: str
    start: float
    nominal: float


# How many seconds an activity really takes.
Durations = Callable[[Activity], float]


def nominal_durations(activity: Activity) -> float:
    return activity.nominal


class Clock:
    """A SimPy environment that stops after an instant's events, where SimPy stops before them."""

    def __init__(self, durations: Durations) -> None:
        self.env = simpy.Environment(0.0)
        self._durations = durations
        self._awaiting_calm: deque[simpy.Event] = deque()

    @property
    def now(self) -> float:
        return self.env.now

    def spend(self, kind: ActivityKind, actor: str, job: str, nominal: float) -> simpy.Event:
        return self.env.timeout(self._durations(Activity(kind, actor, job, self.now, nominal)))

    def calm(self) -> simpy.Event:
        """An event that comes once all else that is due at this instant has happened."""
        event = self.env.event()
        self._awaiting_calm.append(event)
        return event

    def next_event_time(self) -> float | None:
        time = self.now if self._awaiting_calm else self.env.peek()
        return None if time == math.inf else time

    def advance_to(self, time: float) -> None:
        if not self.now <= time < math.inf:
            raise ValueError(f"cannot advance from {self.now} s to {time} s")
        while (due := self.next_event_time()) is not None and due <= time:
            if self.env.peek() > due:
                self._awaiting_calm.popleft().succeed()
            self.env.step()
        # SimPy adds delays, and `now + (time - now)` is only exact from half way on.
        for stop in (0.75 * time, time):
            if stop > self.now:
                self.env.timeout(stop - self.now)
                self.env.step()
