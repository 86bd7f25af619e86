"""What all dispatching rules share: the loop that joins one to the simulated shop."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from math import inf

from agv_scheduler.dispatch.protocol.commands import Goal, OrderedRun, StationOrder
from agv_scheduler.dispatch.protocol.events import Event
from agv_scheduler.model import Plan, Problem, Run
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from benchmarks.peers.avoidance import Visit

# Of a longer line at a depot, the rest wait their turn; it keeps a decision quick.
DEPOT_LOOKAHEAD = 64


class FleetManager(ABC):
    @abstractmethod
    def receive(self, event: Event, now: float) -> None:
        """Take in an arrival or a report."""

    @abstractmethod
    def commands(self, now: float) -> Iterator[Goal | StationOrder]:
        """The commands to carry out now."""

    def wake_at(self, now: float) -> float:
        """When to ask for commands again, even if the shop reports nothing."""
        return inf


def run_manager(problem: Problem, manager: FleetManager, name: str) -> Plan:
    """The trace of the shop under that manager, which learns of each job at its release."""
    shop = SimulatedShop(problem)
    while not shop.finished:
        for event in shop.take_events():
            manager.receive(event, shop.now)
        for command in manager.commands(shop.now):
            shop.receive(command)
        next_event = shop.next_event_time()
        time = min(inf if next_event is None else next_event, manager.wake_at(shop.now))
        if shop.failures or time == inf:
            cause = "; ".join(shop.failures) or "nothing can move"
            raise RuntimeError(f"{name} stalled at {shop.now:g} s: {cause}")
        shop.advance_to(time)
    return shop.trace()


def station_order(station: str, visits: Iterable[Visit]) -> StationOrder:
    """The order to work on these parts in turn."""
    runs = (
        OrderedRun(
            id=f"{visit.operations.start}:{visit.job.id}",
            job=visit.job.id,
            first_operation=visit.operations.start,
            run=Run(
                operation_count=len(visit.operations),
                afterwards="output" if visit.onward else "leave",
            ),
        )
        for visit in visits
    )
    return StationOrder(station, tuple(runs))
