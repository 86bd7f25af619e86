"""What the dispatcher knows of the room that one solid vehicle takes up."""

from dataclasses import dataclass
from math import inf

from agv_scheduler.dispatch.protocol.commands import Goal


@dataclass
class Standing:
    """Where exactly a vehicle stands, and who keeps it from its dock. Only the place is stored."""

    # The waiting place in which it stands, or stood last, and the goal that brought it there.
    waiting_place: str | None = None
    parked_by: str | None = None
    # Until its first goal, it may stand beside a depot's docks.
    has_had_goal: bool = False
    # Others have filled the docks of its station, so it cannot stand on one.
    is_shown_off_dock: bool = False
    # It is out of service, and has worked without a halt since, so nobody can have towed it off.
    is_winding_down: bool = False
    # Since when its goal's dock has been taken by vehicles that will leave; infinity if it is not.
    queues_since: float = inf
    # Its goal has stalled, and these vehicles, which cannot be sent away, are the likely cause.
    blockers: tuple[str, ...] = ()
    # Its controller has given up on a dock that was taken. Once, that counts as no failure.
    was_turned_away: bool = False
    # Since its last transfer, it has been sent ahead before its turn.
    has_left_early: bool = False
    sent_away_at: float = -inf

    def note_arrival(self, goal: Goal, was_withdrawn: bool) -> None:
        """Take in that the vehicle has carried out a goal."""
        self.parked_by, self.is_winding_down = goal.id, not was_withdrawn
        self.is_shown_off_dock = self.was_turned_away = False
        if goal.is_transfer:
            self.has_left_early = False

    def shift_times(self, seconds: float) -> None:
        """Follow a step of the clock."""
        self.queues_since += seconds
        self.sent_away_at += seconds
