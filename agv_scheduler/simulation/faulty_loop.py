"""The closed loop under a scenario: with heartbeats, repeats, watchdogs and an operator."""

from typing import Any

from agv_scheduler.dispatch.protocol.events import Tick
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.model import Problem
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop
from agv_scheduler.simulation.faults.scenario import Scenario
from agv_scheduler.simulation.shop.clock import Durations

# A shop that stands still for this many heartbeats, a minute and its longest drive has stalled.
_BEATS_AT_REST = 100


class FaultyLoop(ClosedLoop):
    """The watchdogs' seconds are the shop's here."""

    shop: FaultyShop

    def __init__(
        self,
        problem: Problem,
        scenario: Scenario,
        settings: DispatchSettings | None = None,
        **options: Any,
    ) -> None:
        self._scenario, self._seed = scenario, settings.seed if settings else 0
        super().__init__(problem, settings, **options)
        drives = (time for row in problem.travel_time.values() for time in row.values())
        self._patience = _BEATS_AT_REST * scenario.heartbeat + 60 + max(drives, default=0.0)
        self._beats = 0
        self._last_motion = 0.0

    def beat(self) -> None:
        shop, dispatcher = self.shop, self.dispatcher
        dispatcher.receive(Tick(self._scenario.heartbeat), shop.now)
        for request in list(shop.requests):
            shop.note_answer(request, dispatcher.request(request, shop.now))
        for command in dispatcher.repeats():
            shop.obey(command)
        shop.send_heartbeats()

    @property
    def _next_beat(self) -> float:
        return (self._beats + 1) * self._scenario.heartbeat

    def _make_shop(self, problem: Problem, durations: Durations) -> FaultyShop:
        return FaultyShop(problem, self._scenario, durations, self._seed)

    def _pass_on_events(self) -> None:
        super()._pass_on_events()
        if self.shop.now >= self._next_beat:
            self._beats += 1
            self.beat()
            super()._pass_on_events()

    def _is_over(self) -> bool:
        if not self.shop.finished or self.dispatcher.status(self.shop.now).open_jobs:
            return False
        self._pass_on_commands()
        return True

    def _next_time(self) -> float:
        now = self.shop.now
        if not self.shop.is_at_rest:
            self._last_motion = now
        elif now > self._last_motion + self._patience:
            raise self._stall("nothing can move")
        times = (self.shop.next_event_time(), self._hand_over_at, self.dispatcher.wake_at(now))
        return min([self._next_beat, *(time for time in times if time is not None)])
