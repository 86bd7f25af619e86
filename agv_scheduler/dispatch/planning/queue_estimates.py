"""Estimate when the queued jobs will end, from the work ahead of them at each resource."""

import numpy as np

from agv_scheduler.dispatch.planning.job_table import Floats, JobTable, Rows

# No plan keeps its busiest resource at work all the time, but a short plan overstates the loss.
_MOST_STRETCH = 2.0
# The stretch is a mean over about so many plans. Each plan's own would move every estimate of a
# long queue to and fro, and each move is a message.
_PLANS_AVERAGED = 50
# An estimate is replaced once it is off by this share of the time that is left.
_TOLERANCE = 0.1


class QueueEstimates:
    """Writes the table's column `estimated_end`."""

    def __init__(self, table: JobTable, least_change: float) -> None:
        self._table, self._least_change = table, least_change
        # When each resource is through with all jobs, and how much longer than its work it takes.
        self._free_at = np.zeros(table.work.shape[1])
        self._stretch = 1.0
        self._plans_seen = 0

    def update(self, queue: Rows, planned_work: Floats, plan_length: float, now: float) -> Rows:
        """Estimate these jobs' ends, in this order behind the plan. Returns those that moved."""
        table = self._table
        stretch = min(max(plan_length / (planned_work.max() or 1.0), 1.0), _MOST_STRETCH)
        if plan_length > 0:
            self._plans_seen = min(self._plans_seen + 1, _PLANS_AVERAGED)
            self._stretch += (stretch - self._stretch) / self._plans_seen
        self._free_at = now + stretch * planned_work
        if len(queue) == 0:
            return queue
        releases = np.maximum(table["release"][queue], now)
        starts = releases.copy()
        for resource, column in enumerate(table.work.T):
            work = column[queue]
            if len(users := np.flatnonzero(work > 0)) == 0:
                continue
            # Each starts when the one before it ends, or at its release.
            seconds = self._stretch * work[users].astype(np.float64)
            before = np.cumsum(seconds) - seconds
            origins = np.maximum(releases[users] - before, self._free_at[resource])
            turns = before + np.maximum.accumulate(origins)
            starts[users] = np.maximum(starts[users], turns)
            self._free_at[resource] = turns[-1] + seconds[-1]
        ends = starts + table["length"][queue]
        tolerance = np.maximum(_TOLERANCE * (ends - now), self._least_change)
        has_moved = ~(np.abs(ends - table["estimated_end"][queue]) <= tolerance)
        table["estimated_end"][queue[has_moved]] = ends[has_moved]
        moved: Rows = queue[has_moved]
        return moved

    def append(self, row: int, now: float) -> None:
        """Estimate the end of one more job, behind all others."""
        table, work = self._table, self._table.work[row]
        turns = np.maximum(self._free_at, max(table["release"][row], now))
        table["estimated_end"][row] = turns[work > 0].max(initial=now) + table["length"][row]
        self._free_at = np.where(work > 0, turns + self._stretch * work, self._free_at)
