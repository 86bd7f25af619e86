"""Notices a vehicle that stands still although its base lets it drive."""

from math import inf

from agv_scheduler.vda5050.protocol.inbound import ENDED_STATUSES, StateMessage


class StandstillMonitor:
    """Times how long a vehicle has stood with released nodes ahead and no action under way."""

    def __init__(self) -> None:
        self.since = inf
        self._last_node = ("", 0)

    def follow(self, state: StateMessage, now: float) -> None:
        """Start, keep or stop the clock, by a new state."""
        last_node = (state.last_node_id, state.last_node_sequence_id)
        if last_node != self._last_node:
            self._last_node, self.since = last_node, inf
        may_drive = any(node.released for node in state.node_states)
        is_acting = any(
            action.action_status not in ("WAITING", *ENDED_STATUSES)
            for action in state.action_states
            if not action.is_request
        )
        is_stopped = not state.driving or state.has_safety_stop
        self.since = min(self.since, now) if may_drive and is_stopped and not is_acting else inf

    def restart(self) -> None:
        """Count anew from the next state, since the standstill has had another cause."""
        self.since = inf


def cause_of_standstill(state: StateMessage) -> str:
    """Say what the vehicle gives as the cause."""
    if state.errors:
        return f"it reports {state.errors[-1]}"
    return "a safety device stops it" if state.has_safety_stop else "it gives no cause"
