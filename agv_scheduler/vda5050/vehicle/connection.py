"""The MQTT exchange with one vehicle: whether it is heard, and when to send something again."""

from collections.abc import Callable
from math import inf

from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.protocol.inbound import ReportedPosition, StateMessage
from agv_scheduler.vda5050.protocol.order import Order
from agv_scheduler.vda5050.protocol.outbound import MqttMessage, OrderWriter

# An idle vehicle keeps each request in its state, so it is asked only when a state is overdue.
_IDLE_POLL_SHARE = 0.8
_MOST_INSTANT_ACTIONS = 20
# Repeats that a vehicle may answer with a state that neither shows nor rejects the order.
_MOST_IGNORED_REPEATS = 10


class VehicleConnection:
    """Keeps what a vehicle last sent, and queues and paces the messages to it."""

    def __init__(
        self, writer: OrderWriter, settings: BridgeSettings, new_id: Callable[[], str]
    ) -> None:
        self.capabilities = writer.capabilities
        self.state: StateMessage | None = None
        # From the latest state or visualization message.
        self.position: ReportedPosition | None = None
        # What the vehicle or its last will said last, such as ONLINE; empty if nothing.
        self.connection_state = ""
        self._outbox: list[MqttMessage] = []
        self._writer = writer
        self._settings = settings
        self._new_id = new_id
        self._state_received_at = -inf
        self._offline_at = inf
        self._order_sent_at = -inf
        self._ignored_repeats = 0
        self._has_state_since_order = False
        self._action_sent_at: dict[str, float] = {}
        self._may_have_missed_states = True

    @property
    def is_offline(self) -> bool:
        """Whether the vehicle's connection has ended, with no state since."""
        return self._offline_at < inf

    @property
    def silent_from(self) -> float:
        """When the vehicle becomes unavailable, unless a state comes. A short break is no fault."""
        return min(
            self._state_received_at + self._settings.silence_timeout,
            self._offline_at + self._settings.poll_period,
        )

    @property
    def is_order_ignored(self) -> bool:
        """Whether the vehicle has kept sending states through too many repeats of an order."""
        return self._ignored_repeats >= _MOST_IGNORED_REPEATS

    def receive_state(self, state: StateMessage, now: float) -> None:
        """Keep the state. It also shows that the vehicle is online."""
        self.state, self.position = state, state.position
        self.capabilities.note_errors(state)
        self._state_received_at, self._offline_at = now, inf
        self._may_have_missed_states, self._has_state_since_order = False, True

    def receive_position(self, position: ReportedPosition) -> None:
        """Keep the position of a visualization message. It is only shown, never acted on."""
        self.position = position

    def receive_connection_state(self, connection_state: str, now: float) -> None:
        """Note that the vehicle has come online or gone offline."""
        self.connection_state = connection_state
        if connection_state == "ONLINE":
            self.refresh_state()
        else:
            self._offline_at = min(self._offline_at, now)

    def refresh_state(self) -> None:
        """Have the next `poll` request a state, since some may have been missed."""
        self._may_have_missed_states = True
        self._action_sent_at.pop("stateRequest", None)

    def send_order(self, order: Order, now: float) -> None:
        """Queue the order's latest update, for the first time."""
        self._ignored_repeats = 0
        self._queue_order(order, now)

    def repeat_order(self, order: Order, now: float) -> None:
        """Queue the order's latest update again, if `resend_period` has passed."""
        if now >= self._order_sent_at + self._settings.resend_period:
            if self._has_state_since_order:
                self._ignored_repeats += 1
            self._queue_order(order, now)

    def send_instant_action(
        self, action_type: str, now: float, period: float | None = None
    ) -> None:
        """Queue an instant action, at most once in `period`. All that are used may be repeated."""
        period = period or 2 * self._settings.resend_period
        if now >= self._action_sent_at.get(action_type, -inf) + period:
            self._action_sent_at[action_type] = now
            self._outbox.append(self._writer.instant_action(self._new_id(), action_type))

    def ask_for_factsheet(self, now: float) -> None:
        """Request the factsheet, unless one has come. A request or its answer may be lost."""
        if not self.capabilities.has_factsheet:
            self.send_instant_action("factsheetRequest", now)

    def poll(self, expects_news: bool, now: float) -> None:
        """Request a state if one is overdue, which is sooner if the caller `expects_news`.

        A lost state is not sent again, and the vehicle's next one may be 30 s away.
        """
        settings, state = self._settings, self.state
        if state and not state.is_automatic:
            return
        poll_after = settings.silence_timeout * _IDLE_POLL_SHARE
        if expects_news:
            poll_after = min(poll_after, settings.poll_period)
        is_overdue = now >= self._state_received_at + poll_after
        # A last will may come after the states of the vehicle's next connection.
        if self._may_have_missed_states or self.is_offline or is_overdue:
            self.send_instant_action("stateRequest", now, min(settings.poll_period / 2, poll_after))
        elif state and len(state.instant_action_states) > _MOST_INSTANT_ACTIONS:
            self.send_instant_action("clearInstantActions", now, settings.silence_timeout)

    def take_messages(self) -> list[MqttMessage]:
        """Return the queued messages, and empty the queue."""
        messages, self._outbox = self._outbox, []
        return messages

    def _queue_order(self, order: Order, now: float) -> None:
        self._order_sent_at, self._has_state_since_order = now, False
        self._outbox.append(self._writer.order(order))
