"""Finds the jobs that are due for a starvation limit, without a look at all that are open."""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from agv_scheduler.dispatch.state.job import TrackedJob


class JobsWithoutLimit:
    """The open jobs that have no starvation limit yet. Note a job again if its release changes."""

    def __init__(self, open_jobs: dict[str, TrackedJob]) -> None:
        self._open_jobs = open_jobs
        self._noted = set(open_jobs)
        # A heap of releases with their jobs. An entry may be out of date.
        self._booked: list[tuple[float, str]] = []

    def note(self, jobs: Iterable[str]) -> None:
        """Have these jobs looked at the next time."""
        self._noted.update(jobs)

    def take_released(self, now: float) -> Iterator[TrackedJob]:
        """Yield those that are released by now, and forget them."""
        names, self._noted = self._noted, set()
        while self._booked and self._booked[0][0] <= now:
            names.add(heappop(self._booked)[1])
        for part in map(self._open_jobs.get, names):
            if part is None or part.starvation_limit is not None:
                continue
            if part.job.release <= now:
                yield part
            else:
                heappush(self._booked, (part.job.release, part.job.id))
