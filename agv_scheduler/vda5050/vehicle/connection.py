"""The link to one vehicle: whether it is heard, and when to say something again."""

from collections.abc import Callable
from math import inf

from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.protocol.inbound import State
from agv_scheduler.vda5050.protocol.order import Order
from agv_scheduler.vda5050.protocol.outbound import Message, Writer

# An idle vehicle keeps each request in its state, so it is asked only when a state is overdue.
_IDLE_POLL_SHARE = 0.8
_MOST_INSTANT_ACTIONS = 20
# Repeats that a vehicle may answer with a state that neither shows nor rejects the order.
_MOST_IGNORED_REPEATS = 10


class Radio:
    def __init__(self, writer: Writer, settings: BridgeSettings, new_id: Callable[[], str]) -> None:
        self.state: State | None = None
        # What the vehicle or its last will said last; empty if nothing.
        self.connection = ""
        self.outbox: list[Message] = []
        self._writer = writer
        self._settings = settings
        self._new_id = new_id
        self._heard_at = -inf
        self._offline_at = inf
        self._order_sent_at = -inf
        self._ignored_repeats = 0
        self._has_answered = False
        self._action_sent_at: dict[str, float] = {}
        self._may_have_missed_states = True

    @property
    def is_offline(self) -> bool:
        return self._offline_at < inf

    @property
    def silent_from(self) -> float:
        """When the vehicle counts as out, if it is not heard before. A short break is no news."""
        return min(
            self._heard_at + self._settings.silence_timeout,
            self._offline_at + self._settings.poll_period,
        )

    @property
    def is_ignored(self) -> bool:
        return self._ignored_repeats >= _MOST_IGNORED_REPEATS

    def hear_state(self, state: State, now: float) -> None:
        self.state, self._heard_at, self._offline_at = state, now, inf
        self._may_have_missed_states, self._has_answered = False, True

    def hear_connection(self, connection: str, now: float) -> None:
        self.connection = connection
        if connection == "ONLINE":
            self.ask_anew()
        else:
            self._offline_at = min(self._offline_at, now)

    def ask_anew(self) -> None:
        self._may_have_missed_states = True
        self._action_sent_at.pop("stateRequest", None)

    def send_order(self, order: Order, now: float) -> None:
        self._order_sent_at, self._ignored_repeats, self._has_answered = now, 0, False
        self.outbox.append(self._writer.order(order))

    def repeat_order(self, order: Order, now: float) -> None:
        if now >= self._order_sent_at + self._settings.resend_period:
            self._ignored_repeats += self._has_answered
            self._order_sent_at, self._has_answered = now, False
            self.outbox.append(self._writer.order(order))

    def ask(self, action_type: str, now: float, period: float | None = None) -> None:
        """Send an instant action, but not too often. All that are used here may be repeated."""
        period = period or 2 * self._settings.resend_period
        if now >= self._action_sent_at.get(action_type, -inf) + period:
            self._action_sent_at[action_type] = now
            self.outbox.append(self._writer.instant_action(self._new_id(), action_type))

    def keep_in_touch(self, is_watched: bool, now: float) -> None:
        """A lost state is not sent again, and the next one may be 30 s away."""
        settings, state = self._settings, self.state
        if state and not state.is_automatic:
            return
        patience = settings.silence_timeout * _IDLE_POLL_SHARE
        if is_watched:
            patience = min(patience, settings.poll_period)
        # A last will may come after the states of the vehicle's next connection.
        if self._may_have_missed_states or self.is_offline or now >= self._heard_at + patience:
            self.ask("stateRequest", now, min(settings.poll_period / 2, patience))
        elif state and len(state.instant_action_states) > _MOST_INSTANT_ACTIONS:
            self.ask("clearInstantActions", now, settings.silence_timeout)
