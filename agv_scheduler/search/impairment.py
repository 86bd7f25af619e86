"""A shop state in which something is out of order.

What is out stays in the plan, and is taken to return in the far future. So the plan remains a
proof that the shop can be emptied, and all that can be done before then comes first in it.
"""

from pydantic import Field

from agv_scheduler.model import ShopState

# Seconds from now until what is out returns: four months.
RETURN_AFTER = 1e7
# A step that starts later than this waits for that return.
HORIZON = RETURN_AFTER / 2


class ImpairedState(ShopState):
    """A halted vehicle, and a part on a stopped machine, have RETURN_AFTER in their times."""

    # Whether anything is out, so that a step beyond the horizon is on hold and not just late.
    awaits_return: bool = False
    stopped_machines: frozenset[str] = frozenset()
    closed_docks: frozenset[str] = frozenset()
    pickless_vehicles: frozenset[str] = frozenset()
    # Stations that a part goes to only for want of another, and those for a job yet to enter.
    avoided: frozenset[str] = frozenset()
    avoided_from_source: frozenset[str] = frozenset()
    # For a part that a person has put in a depot: how many of its operations are done.
    operations_done: dict[str, int] = Field(default_factory=dict)


_UNIMPAIRED = ImpairedState()


def impairment_of(state: ShopState) -> ImpairedState:
    return state if isinstance(state, ImpairedState) else _UNIMPAIRED
