"""Notices a vehicle that stands still although its base lets it drive or act."""

from math import inf

from agv_scheduler.vda5050.protocol.inbound import ENDED_STATUSES, StateMessage


class StandstillMonitor:
    """Times how long a vehicle has stood idle, with released nodes ahead or an action due."""

    def __init__(self) -> None:
        self.since = inf
        self._last_node = ("", 0)

    def follow(self, state: StateMessage, now: float) -> None:
        """Start, keep or stop the clock, by a new state."""
        last_node = (state.last_node_id, state.last_node_sequence_id)
        if last_node != self._last_node:
            self._last_node, self.since = last_node, inf
        may_drive = any(node.released for node in state.node_states)
        statuses = [it.action_status for it in state.action_states if not it.is_request]
        may_act = not state.node_states and "WAITING" in statuses
        is_acting = any(status not in ("WAITING", *ENDED_STATUSES) for status in statuses)
        is_stopped = not state.driving or state.has_safety_stop
        is_stuck = (may_drive or may_act) and is_stopped and not is_acting
        self.since = min(self.since, now) if is_stuck else inf

    def restart(self) -> None:
        """Count anew from the next state, since the standstill has had another cause."""
        self.since = inf


def cause_of_standstill(state: StateMessage) -> str:
    """Say what the vehicle gives as the cause."""
    if state.errors:
        return f"it reports {state.errors[-1]}"
    if state.has_safety_stop:
        return "a safety device stops it"
    return "it gives no cause" if state.node_states else "it does not begin its action"
