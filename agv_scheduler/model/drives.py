"""Where the vehicles of a trace were on the network: its keys `start_nodes` and `drives`."""

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from agv_scheduler.model.plan import Plan


class Drive(BaseModel):
    """A vehicle's drive along one lane. Between two drives it stands on the node."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    vehicle: str
    origin: str = Field(alias="from")
    target: str = Field(alias="to")
    start: FiniteFloat
    end: FiniteFloat


class Traffic(BaseModel):
    """Each vehicle's first node, and all drives, each vehicle's in their order."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    start_nodes: dict[str, str]
    drives: tuple[Drive, ...]

    def added_to(self, trace: Plan) -> Plan:
        """Return the trace with these two keys."""
        return trace.model_copy(update=self.model_dump(mode="json", by_alias=True))


def traffic_of(plan: Plan) -> Traffic | None:
    """The plan's drives; None if it has none. Raise a ValidationError if they are malformed.

    They are not fields of `Plan`, which has always kept further keys of any form.
    """
    keys = plan.model_extra or {}
    return Traffic.model_validate(keys) if "drives" in keys else None
