"""The schema of the state file, formats 1 and 2: one JSON object, a `StoredState`.

The fields' names, order and defaults are the file's, and every later release must read them. So
never rename one. These types serve nothing else, and import nothing of the live bridge;
`conversion` says which live field each one holds.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

FORMAT_VERSION = 2

StoredGoalStatus = Literal["none", "driving", "transferring", "done", "failed"]


@dataclass
class StoredLoad:
    """A part on a load handling device."""

    job: str
    device: str
    tag: str = ""
    absent: bool = False


@dataclass
class StoredLoads:
    """All of a vehicle's loads."""

    items: list[StoredLoad] = field(default_factory=list)


@dataclass
class StoredGoal:
    """A goal from the scheduler."""

    id: str
    vehicle: str
    action: Literal["move", "pick", "drop"]
    station: str
    job: str = ""


@dataclass
class StoredGoalState:
    """A vehicle as the scheduler sees it."""

    vehicle: str
    station: str = ""
    cargo: StoredLoads = field(default_factory=StoredLoads)
    goal: StoredGoal | None = None
    status: StoredGoalStatus = "none"
    message: str = ""
    earlier_goals: list[str] = field(default_factory=list)


@dataclass
class StoredAction:
    """The action on an order's last node. Its type and parameters are as they were sent."""

    id: str
    type: str
    parameters: dict[str, Any]
    goal: str = ""


@dataclass
class StoredErrorReference:
    """A key and a value that a vehicle gave with an error."""

    reference_key: str
    reference_value: str


@dataclass
class StoredError:
    """An error from a vehicle's state."""

    error_type: str
    error_level: str
    error_description: str
    error_references: list[StoredErrorReference]


@dataclass
class StoredOrder:
    """The order that a vehicle has been sent."""

    id: str
    loaded: bool
    base: list[str]
    horizon: list[str]
    offset: float = 0.0
    held_before: int = 1
    action: StoredAction | None = None
    update: int = 0
    first: int = 0
    reached: int = 0
    taken: bool = False
    echoed: bool = False
    setback: str = ""
    # Each text is the JSON of a `StoredError`.
    old_errors: list[str] = field(default_factory=list)


@dataclass
class StoredVehicle:
    """All that is kept of one vehicle, but for its trip."""

    duty: StoredGoalState
    order: StoredOrder | None = None
    needs_charge: bool = False
    setbacks: int = 0
    setback: str = ""


@dataclass
class StoredTrip:
    """A vehicle's route, of which the first `held` nodes are reserved.

    `turns` has a number for each of `nodes` and `way_out`, and the lower number passes first.
    Format 1 has neither of the two: there, the trip that is listed earlier passes first.
    """

    vehicle: str
    nodes: list[str]
    held: int = 1
    loaded: bool = False
    halted: bool = False
    overtakings: int = 0
    way_out: list[str] = field(default_factory=list)
    turns: list[int] | None = None


@dataclass
class StoredState:
    """The whole file. `network` is the network's fingerprint."""

    network: str
    logbooks: list[StoredVehicle] = field(default_factory=list)
    trips: list[StoredTrip] = field(default_factory=list)
    format_version: int = FORMAT_VERSION
