"""A vehicle's trip, what it is for, and its claims on the zones along its route."""

from dataclasses import dataclass, field
from math import inf

from agv_scheduler.model.footprints import Zone

# The position at which a trip leaves the zones that it ends on.
NEVER = 2**62


@dataclass(frozen=True, slots=True)
class Errand:
    """A pick or drop for which a vehicle needs one of `docks`. Times are on the caller's clock."""

    docks: tuple[str, ...]
    # The transfer is ordered, and starts on arrival. Otherwise it is only expected, at `due_at`.
    is_ordered: bool
    since: float
    due_at: float = -inf
    # The seconds that the vehicle will spend on the dock, and whether it then has a load.
    stay: float = 0.0
    leaves_loaded: bool = False
    # The station serves vehicles in the order in which they are due, and this one first.
    keeps_order: bool = True
    is_first: bool = False


@dataclass(eq=False, slots=True)
class Claim:
    """A trip's turn in a zone: from setting out for one position until it has reached another."""

    trip: "Trip"
    zone: Zone
    enters: int
    leaves: int = NEVER

    @property
    def is_reserved(self) -> bool:
        """Whether the vehicle may be in the zone already."""
        return self.enters < self.trip.position + self.trip.reserved_count


@dataclass(eq=False)
class Trip:
    """A vehicle's nodes, from the last one that it reached to its destination, and its way out.

    A vehicle that stands has a trip of one node. Only the `ReservationTable` changes its route.
    Each node of the route has a *position*, which stays the same as the vehicle drives on.
    """

    vehicle: str
    nodes: list[str]
    # The vehicle may be anywhere on this many of the first nodes, and on the lanes between them.
    reserved_count: int = 1
    loaded: bool = False
    # The vehicle cannot be counted on to leave its reserved nodes.
    halted: bool = False
    times_overtaken: int = 0
    # The nodes from the destination to a parking place. They are driven only to give way.
    way_out: list[str] = field(default_factory=list)
    # For each node of the route: a number that is lower for whoever passes a zone earlier.
    turns: list[int] = field(default_factory=list)
    errand: Errand | None = None
    # The position of the first node, and when the vehicle reached it or set out from it.
    position: int = 0
    moved_at: float = -inf
    # By position: the seconds of the lane that leads there, and the claims that begin with it.
    lane_seconds: dict[int, float] = field(default_factory=dict)
    claims: dict[int, list[Claim]] = field(default_factory=dict)
    # The table's revision when the route was last set.
    revision: int = 0

    @property
    def destination(self) -> str:
        """The node to which the vehicle drives."""
        return self.nodes[-1]

    @property
    def end(self) -> str:
        """The last node of the way out, or else the destination."""
        return (self.way_out or self.nodes)[-1]

    @property
    def reserved(self) -> list[str]:
        """The nodes that no other vehicle may use."""
        return self.nodes[: self.reserved_count]

    @property
    def last_reserved(self) -> str:
        """The furthest node that the vehicle may drive to."""
        return self.nodes[self.reserved_count - 1]

    @property
    def planned(self) -> list[str]:
        """The rest of the route to the destination, which is not reserved yet."""
        return self.nodes[self.reserved_count :]

    @property
    def is_finished(self) -> bool:
        """Whether the vehicle is on its destination."""
        return len(self.nodes) == 1

    @property
    def last_reserved_position(self) -> int:
        return self.position + self.reserved_count - 1

    @property
    def destination_position(self) -> int:
        return self.position + len(self.nodes) - 1

    @property
    def end_position(self) -> int:
        return self.destination_position + len(self.way_out)
