"""Decides which of several schedulers stays. It has no clock, thread or socket.

Each scheduler tells its claim, and gives way for good when it hears a greater one. A claim stands
still while a rival is heard, so that both compare the same two, and just one gives way. No two
hosts' clocks are compared.
"""

from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import NamedTuple

from agv_scheduler.dispatch.protocol.status import Alarm, AlarmKind

# A scheduler that has not been heard for this long counts as gone.
GONE_SECONDS = 3.0
# If no vehicle is heard for this long, the scheduler counts as cut off from them.
CUT_OFF_SECONDS = 10.0


class State(IntEnum):
    """How far a scheduler is, as in msg/SchedulerPresence.msg."""

    GAVE_WAY = 0
    STARTING = 1
    AT_WORK = 2


class Claim(NamedTuple):
    """A scheduler's right to the shop. Claims compare field by field, and the greater one stays."""

    state: State
    # After a split of the network, the one that had the vehicles on its side knows the shop.
    seconds_with_vehicles: float = 0.0
    has_jobs_to_resume: bool = False
    seconds_in_state: float = 0.0
    id: str = ""


@dataclass(frozen=True)
class Rival:
    """Another scheduler for the same vehicles."""

    node: str
    # Where a person finds it: its host, process and journal.
    whereabouts: str
    claim: Claim
    has_heartbeat: bool = True

    @classmethod
    def without_heartbeat(cls, node: str) -> "Rival":
        """Stand for a scheduler that cannot give way, and so has a claim above all others."""
        claim = Claim(State.AT_WORK, inf, id=node)
        return cls(node, "of an earlier release, which tells no host or process", claim, False)

    def __str__(self) -> str:
        return f"the scheduler {self.node} ({self.whereabouts})"


class Contest:
    """One scheduler's claim, and what it has heard of its rivals. Times are on a steady clock."""

    def __init__(self, own_id: str) -> None:
        self.id = own_id
        # None while the scheduler is not configured, and has not given way either.
        self.state: State | None = None
        # The rival that this scheduler has to give way to, or has given way to.
        self.winner: Rival | None = None
        self._state_since = 0.0
        self._has_jobs_to_resume = False
        self._vehicles_since = self._vehicles_last_at = -inf
        self._fixed_claim: Claim | None = None
        self._heard: dict[str, tuple[Rival, float]] = {}

    def enter(self, now: float, has_jobs_to_resume: bool) -> None:
        """Begin to claim the shop, as a scheduler that starts."""
        self.winner, self._heard = None, {}
        self._set_state(State.STARTING, now)
        self._has_jobs_to_resume = has_jobs_to_resume

    def begin_work(self, now: float) -> None:
        """Claim the shop as a scheduler at work."""
        self._set_state(State.AT_WORK, now)

    def leave(self) -> None:
        """Give up the claim. One that has given way goes on saying so."""
        if self.state is not State.GAVE_WAY:
            self.state = None

    def hear_vehicle(self, now: float) -> None:
        """Note that some vehicle has reported."""
        if now - self._vehicles_last_at > CUT_OFF_SECONDS:
            self._vehicles_since = now
        self._vehicles_last_at = now

    def hear(self, rival: Rival, now: float) -> None:
        """Take in a heartbeat. If its claim is the greater one, give way and set `winner`."""
        claim = self.claim(now)
        self._heard = {it.claim.id: self._heard[it.claim.id] for it in self.rivals(now)}
        self._heard[rival.claim.id] = (rival, now)
        if claim is None or State.GAVE_WAY in (claim.state, rival.claim.state):
            return
        self._fixed_claim = claim
        if rival.claim > claim:
            self._set_state(State.GAVE_WAY, now)
            self.winner = rival

    def claim(self, now: float) -> Claim | None:
        """Return this scheduler's claim; None if it makes none."""
        if self.state is None:
            return None
        if self._fixed_claim and self.contenders(now):
            return self._fixed_claim
        in_state, with_vehicles = now - self._state_since, 0.0
        if self.state is State.AT_WORK and now - self._vehicles_last_at <= CUT_OFF_SECONDS:
            with_vehicles = min(now - self._vehicles_since, in_state)
        return Claim(self.state, with_vehicles, self._has_jobs_to_resume, in_state, self.id)

    def rivals(self, now: float) -> list[Rival]:
        """Return the other schedulers that are there now."""
        return [rival for rival, at in self._heard.values() if now - at < GONE_SECONDS]

    def contenders(self, now: float) -> list[Rival]:
        """Return the rivals that have not given way."""
        return [it for it in self.rivals(now) if it.claim.state is not State.GAVE_WAY]

    def alarms(self, now: float) -> list[Alarm]:
        """Name the scheduler that this one gave way to, or else each that gave way to this one."""
        if self.winner is None:
            return [
                _alarm(it, f"{it} runs too, and has given way to this one", "stop it")
                for it in self.rivals(now)
                if it.claim.state is State.GAVE_WAY
            ]
        if contenders := self.contenders(now):
            other = max(contenders, key=lambda it: it.claim)
            text = f"this scheduler has given way to {other}"
            return [_alarm(other, text, "stop this one; or stop that one, and restart this one")]
        text = f"this scheduler gave way to {self.winner}, which is no longer heard"
        remedy = "start that one again; or make sure that it has ended, and restart this one"
        return [_alarm(self.winner, text, remedy)]

    def _set_state(self, state: State, now: float) -> None:
        self.state, self._state_since = state, now
        self._fixed_claim, self._has_jobs_to_resume = None, False


def _alarm(rival: Rival, text: str, remedy: str) -> Alarm:
    return Alarm(AlarmKind.SECOND_SCHEDULER, rival.node, text, remedy)
