"""The part of a vehicle's state that outlasts a restart of the bridge."""

from collections.abc import Sequence
from dataclasses import dataclass

from agv_scheduler.dispatch import Goal, GoalStatus
from agv_scheduler.vda5050.protocol.order import Order
from agv_scheduler.vda5050.vehicle.loads import TrackedLoad


@dataclass(frozen=True)
class VehicleSnapshot:
    """What a `VehicleController` starts from. The defaults describe a vehicle never seen before.

    Each field is explained where its owner keeps it.
    """

    vehicle: str
    station: str = ""
    goal: Goal | None = None
    goal_status: GoalStatus = GoalStatus.NONE
    goal_message: str = ""
    accepted_goal_ids: Sequence[str] = ()
    loads: Sequence[TrackedLoad] = ()
    order: Order | None = None
    failed_orders: int = 0
    last_order_failure: str = ""
    needs_charge: bool = False
