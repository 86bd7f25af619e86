"""Keeps Python's full garbage collections short, since no goal goes out during one."""

import gc

# A full collection takes about 4 ms for so many open jobs.
_JOBS_BETWEEN_FREEZES = 500


class HeapFreezer:
    """Hides long-lived objects from the collector: Numba's, and those of a growing backlog.

    A frozen object is still freed with its last reference, but a frozen cycle never is. So only
    a new record of open jobs leads to another freeze, which bounds what can be lost that way.
    """

    def __init__(self) -> None:
        self._frozen_jobs = 0

    def freeze_anew(self, open_jobs: int) -> None:
        """Freeze for a new dispatcher. The last one is a frozen cycle, so all is thawed first."""
        gc.unfreeze()
        self._freeze(open_jobs)

    def follow(self, open_jobs: int) -> None:
        """Freeze again if there are many more open jobs than the last time."""
        if open_jobs >= self._frozen_jobs + _JOBS_BETWEEN_FREEZES:
            self._freeze(open_jobs)

    def _freeze(self, open_jobs: int) -> None:
        """Collect the garbage, and hide all that is left from later collections."""
        gc.collect()
        gc.freeze()
        self._frozen_jobs = open_jobs
