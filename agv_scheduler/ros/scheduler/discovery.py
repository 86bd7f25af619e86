"""Says how long a new scheduler must reckon with a rival that DDS has not discovered yet.

Fast DDS announces a new node before it starts to receive, so on a loaded host the node can miss the
others' answers. It then finds each of them only by its next periodic announcement. Until then ROS's
graph shows no trace of that node, so an empty graph proves nothing.
"""

# From the node's creation. Fast DDS sends its first five announcements in half a second.
QUICK_SECONDS = 0.75
# Fast DDS repeats a node's announcement every 3 s, and offers its topics again after 1 s.
FULL_SECONDS = 4.0


class Discovery:
    """The first seconds of a node, in which it waits if it could do harm. On a steady clock."""

    def __init__(self, created_at: float) -> None:
        self._created_at = created_at
        self._has_seen_foreign_goal = False

    def listen_until(self, has_jobs: bool) -> float:
        """Return when the scheduler may go to work. With jobs, it would give goals at once."""
        return self._created_at + (FULL_SECONDS if has_jobs else QUICK_SECONDS)

    def note_foreign_goal(self) -> None:
        """Note that a vehicle reports a goal of another scheduler, which may still run."""
        self._has_seen_foreign_goal = True

    def allows_commands(self, now: float) -> bool:
        """Whether a scheduler at work may give goals and orders."""
        return not self._has_seen_foreign_goal or now >= self._created_at + FULL_SECONDS
