"""How the bridge times and spaces its orders."""

from typing import Annotated

from pydantic import Field

from agv_scheduler.model.fields import PositiveCount, Record, Seconds

_Period = Annotated[Seconds, Field(gt=0)]


class BridgeSettings(Record):
    """The bridge's parameters for orders and traffic. All times are wall-clock seconds."""

    base_length: float = Field(
        default=5.0,
        ge=0,
        allow_inf_nan=False,
        description="Metres beyond the next node that an order's base should reach.",
    )
    position_tolerance: float = Field(
        default=0.5,
        gt=0,
        allow_inf_nan=False,
        description="Metres within which a vehicle without an order counts as on a node or lane.",
    )
    resend_period: _Period = Field(
        default=1.0, description="Seconds between repeats of an order that is not echoed."
    )
    poll_period: _Period = Field(
        default=5.0,
        description="Seconds after which a quiet vehicle with an order is asked for its state.",
    )
    report_period: _Period = Field(
        default=1.0, description="Seconds between reports to the scheduler that bring no news."
    )
    silence_timeout: _Period = Field(
        default=40.0, description="Seconds without a state after which a vehicle is out."
    )
    blocked_timeout: _Period = Field(
        default=120.0,
        description="Seconds of standing with a base ahead after which a vehicle is out.",
    )
    roll_call: Seconds = Field(
        default=10.0,
        description="Most seconds after the start to wait for all vehicles' first states.",
    )
    linger: Seconds = Field(
        default=0.5,
        description="Seconds that a vehicle keeps a dock after a goal, in case its next is there.",
    )
    order_attempts: PositiveCount = Field(
        default=3, description="Orders in a row that may be rejected before the vehicle is out."
    )
