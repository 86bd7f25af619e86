"""Notices a vehicle that does its goals, but far too slowly, such as one that creeps."""

from math import inf

# One stall is most often something in the way, and says nothing of the next drive.
_STALLS_IN_A_ROW = 2
# A vehicle that gets no work cannot show that it is sound again. So it is tried anew after so many
# times its last delay.
_DELAYS_UNTIL_RETRY = 4


class Slowness:
    """How much longer than planned a vehicle's next goals are expected to take."""

    def __init__(self) -> None:
        self._stalls = 0
        self._delay, self._expires_at = 0.0, -inf

    def note_stalled_drive(self, seconds: float, now: float) -> None:
        """Take in a goal with a drive that has stalled, and has ended after so long."""
        self._stalls += 1
        self._delay = seconds if self._stalls >= _STALLS_IN_A_ROW else 0.0
        self._expires_at = now + _DELAYS_UNTIL_RETRY * seconds

    def note_sound_drive(self) -> None:
        """Take in a goal with a drive that has not stalled."""
        self._stalls, self._delay = 0, 0.0

    def delay_at(self, now: float) -> float:
        """The seconds to add to each of its transfers in a plan that is made now."""
        return self._delay if now < self._expires_at else 0.0

    def shift_times(self, seconds: float) -> None:
        """Follow a step of the clock."""
        self._expires_at += seconds
