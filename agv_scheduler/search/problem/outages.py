"""How the planner sees a running shop, and what is out of order in it.

What is out stays in the plan, and is taken to return in the far future. So the plan remains a
proof that the shop can be emptied, and all that can be done before then comes first in it.
"""

from typing import Any

from pydantic import Field

from agv_scheduler.model import ShopState
from agv_scheduler.search.kernels.arrays import OUTAGE_DURATION


def waits_for_return(seconds_from_now: Any) -> Any:
    """Whether a time, or each in an array, is so late that it waits for what is out to return."""
    return seconds_from_now >= OUTAGE_DURATION / 2


class StateWithOutages(ShopState):
    """The state of a running shop, which also says what is out of order.

    Its plans keep the vehicles free for jobs that are yet to come; see `kernels/pacing.py`.
    A halted vehicle, and a part on a stopped machine, have OUTAGE_DURATION in their times.
    """

    # Whether anything is out, so that a step in the far future is on hold and not just late.
    has_outages: bool = False
    stopped_machines: frozenset[str] = frozenset()
    closed_docks: frozenset[str] = frozenset()
    # Vehicles that may drop what they have, and take no new part.
    drop_only_vehicles: frozenset[str] = frozenset()
    # Vehicles that take no new part until their return, for plans that cannot do without them.
    resting_vehicles: frozenset[str] = frozenset()
    # For each vehicle that keeps stalling: the seconds that each of its transfers is to count more.
    vehicle_delays: dict[str, float] = Field(default_factory=dict)
    # Stations that a part goes to only for want of another, and those for a job yet to enter.
    avoided: frozenset[str] = frozenset()
    avoided_from_source: frozenset[str] = frozenset()
    # For a part that a person has put in a depot: how many of its operations are done.
    operations_done: dict[str, int] = Field(default_factory=dict)
    # For each part on hold: the first operation that it is not brought to until the return.
    held_from: dict[str, int] = Field(default_factory=dict)
    # Those of them that are picked all the same, and wait on their vehicle.
    held_on_board: frozenset[str] = frozenset()
    # How many transfers each vehicle has made, so that equal plans can share the work.
    transfers_made: dict[str, int] = Field(default_factory=dict)


_NO_OUTAGES = StateWithOutages()


def outages_of(state: ShopState) -> StateWithOutages:
    """The state's outages. A plain ShopState has none."""
    return state if isinstance(state, StateWithOutages) else _NO_OUTAGES
