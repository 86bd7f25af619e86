"""Sends jobs to the scheduler in order, although it may start late or lose messages."""

from collections.abc import Callable
from itertools import islice

from agv_scheduler.model import Job

# This is well below the depth of the topic's queues.
_MAX_IN_FLIGHT = 200


class ArrivalSender:
    """Sends each job until the scheduler answers, and keeps the jobs in order.

    Order matters, since a `fifo` depot hands out parts of one release time as they arrived, and a
    scheduler that starts in the middle of a burst would receive its end first. So only the oldest
    job is sent until an answer shows that someone listens, and again when answers stop.
    """

    def __init__(self, send: Callable[[Job], None]) -> None:
        self._send = send
        self._unanswered: dict[str, Job] = {}
        self._in_flight: set[str] = set()
        self._window = 1
        self._progressed = False

    @property
    def all_answered(self) -> bool:
        """Whether the scheduler has answered for every job."""
        return not self._unanswered

    def add(self, job: Job) -> None:
        """Queue a job, and send it if the window has room."""
        if self.all_answered:
            self._progressed = True  # the first job gets a whole period to be answered
        self._unanswered[job.id] = job
        self._fill_window()

    def acknowledge(self, job_id: str) -> None:
        """Note the scheduler's answer for a job, and send the next ones."""
        if self._unanswered.pop(job_id, None):
            self._in_flight.discard(job_id)
            self._window = _MAX_IN_FLIGHT
            self._progressed = True
            self._fill_window()

    def repeat(self) -> None:
        """Start again from the oldest job if no answer has come since the last periodic call."""
        if self._unanswered and not self._progressed:
            self._window = 1
            self._in_flight.clear()
            self._fill_window()
        self._progressed = False

    def _fill_window(self) -> None:
        for job in islice(self._unanswered.values(), self._window):
            if job.id not in self._in_flight:
                self._in_flight.add(job.id)
                self._send(job)
