"""Parses the messages of vehicles, in any version. It reads only the fields that are acted on."""

from typing import Annotated, Any, TypeVar

from pydantic import (
    AliasChoices,
    AliasPath,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    ValidationError,
)
from pydantic.alias_generators import to_camel

MAX_MESSAGE_BYTES = 4 * 2**20
ENDED_STATUSES = ("FINISHED", "FAILED")
# The instant actions that only ask for a message, and so keep no vehicle busy.
_REQUESTS = ("stateRequest", "factsheetRequest")

_Text = Annotated[str, BeforeValidator(lambda text: "" if text is None else text)]
_NullIsEmpty = BeforeValidator(lambda items: () if items is None else items)
_Count = Annotated[int, Field(ge=0)]
_Coordinate = Annotated[FiniteFloat, Field(ge=-1e9, le=1e9)]


def _any_key(default: Any, *names: str) -> Any:
    """Declare a field that each version spells differently. A dot leads into an object."""
    return Field(default, validation_alias=AliasChoices(*(AliasPath(*n.split(".")) for n in names)))


class MalformedMessageError(ValueError):
    """A message cannot be parsed. The text names the field that is wrong, and why."""


class _JsonObject(BaseModel):
    """An object of a message. Its keys are the fields' names in camel case."""

    model_config = ConfigDict(frozen=True, alias_generator=to_camel, coerce_numbers_to_str=True)


class NodeState(_JsonObject):
    """A node of its order that the vehicle has yet to pass."""

    node_id: str
    sequence_id: _Count
    released: bool


class ActionState(_JsonObject):
    """How one action of the vehicle stands."""

    action_id: str
    action_status: str
    action_type: _Text = ""
    result: _Text = _any_key("", "resultDescription", "actionResult")

    @property
    def kind(self) -> str:
        """The action's type. A vehicle need not give it, so an instant action's id ends with it."""
        return self.action_type or self.action_id.rpartition("-")[2]

    @property
    def is_request(self) -> bool:
        """Whether the action only asks for a message."""
        return self.kind in _REQUESTS


class ReportedLoad(_JsonObject):
    """An entry of a state's `loads`. `load_position` names the load handling device."""

    load_id: _Text = ""
    load_position: _Text = ""


class ErrorReference(_JsonObject):
    """A key and a value that say what an error is about, such as an `orderId`."""

    reference_key: str
    reference_value: _Text = ""


class ReportedError(_JsonObject):
    """An entry of a state's `errors`."""

    error_type: _Text = ""
    error_level: str
    error_description: _Text = ""
    error_references: Annotated[tuple[ErrorReference, ...], _NullIsEmpty] = ()

    @property
    def references(self) -> dict[str, str]:
        """The error's references, by their keys."""
        return {each.reference_key: each.reference_value for each in self.error_references}

    def __str__(self) -> str:
        return repr(": ".join(filter(None, [self.error_type, self.error_description]))[:200])


class ReportedPosition(_JsonObject):
    """The vehicle's pose on a map, in metres and radians."""

    x: _Coordinate
    y: _Coordinate
    theta: FiniteFloat = 0.0
    map_id: _Text = ""
    is_localized: bool = _any_key(True, "positionInitialized", "localized")


class VisualizationMessage(_JsonObject):
    """A message on the topic `visualization`."""

    position: ReportedPosition | None = _any_key(None, "agvPosition", "mobileRobotPosition")


class ConnectionMessage(_JsonObject):
    """A message on the topic `connection`, from the vehicle or as its last will."""

    connection_state: str


class ArrayLengths(_JsonObject):
    """The limits of a factsheet that an order may reach. None and 0 mean no limit."""

    order_nodes: _Count | None = Field(default=None, validation_alias="order.nodes")
    order_edges: _Count | None = Field(default=None, validation_alias="order.edges")
    node_states: _Count | None = Field(default=None, validation_alias="state.nodeStates")


class OptionalParameter(_JsonObject):
    """An optional field that a vehicle supports, such as `order.nodes.nodePosition.theta`."""

    parameter: str


class FactsheetMessage(_JsonObject):
    """A message on the topic `factsheet`."""

    array_lengths: ArrayLengths = _any_key(
        ArrayLengths(), "protocolLimits.maxArrayLens", "protocolLimits.maximumArrayLengths"
    )
    optional_parameters: Annotated[tuple[OptionalParameter, ...], _NullIsEmpty] = _any_key(
        (), "protocolFeatures.optionalParameters"
    )


class StateMessage(VisualizationMessage):
    """A message on the topic `state`."""

    order_id: _Text
    order_update_id: _Count
    last_node_id: _Text
    last_node_sequence_id: _Count
    node_states: tuple[NodeState, ...]
    action_states: tuple[ActionState, ...]
    operating_mode: str
    instant_action_states: Annotated[tuple[ActionState, ...], _NullIsEmpty] = ()
    errors: Annotated[tuple[ReportedError, ...], _NullIsEmpty] = ()
    # None: the vehicle cannot tell.
    loads: tuple[ReportedLoad, ...] | None = None
    driving: bool = False
    paused: bool | None = None
    distance_since_last_node: FiniteFloat | None = None
    charge: FiniteFloat | None = _any_key(
        None, "batteryState.batteryCharge", "powerSupply.stateOfCharge"
    )
    charging: bool = _any_key(False, "batteryState.charging", "powerSupply.charging")
    emergency_stop: str = _any_key("NONE", "safetyState.eStop", "safetyState.activeEmergencyStop")
    field_violation: bool = _any_key(False, "safetyState.fieldViolation")

    @property
    def is_idle(self) -> bool:
        """Whether the vehicle has no node left to pass, and no action left to end."""
        statuses = (it.action_status for it in self.action_states if not it.is_request)
        return not self.node_states and all(status in ENDED_STATUSES for status in statuses)

    @property
    def has_safety_stop(self) -> bool:
        """Whether a protective field or an emergency stop holds the vehicle."""
        return self.field_violation or self.emergency_stop != "NONE"

    @property
    def is_stopping_charge(self) -> bool:
        """Whether a 3.0 vehicle lists a `stopCharging` that has yet to end."""
        return any(
            it.kind == "stopCharging" and it.action_status not in ENDED_STATUSES
            for it in self.instant_action_states
        )

    @property
    def is_automatic(self) -> bool:
        """Whether the vehicle is in a mode in which it obeys the master control."""
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def has_cleared_orders(self) -> bool:
        """Whether the vehicle's mode clears its orders, as all but automatic and INTERVENED do."""
        return not self.is_automatic and self.operating_mode != "INTERVENED"

    def action_status(self, action_id: str) -> str | None:
        """Return the action's status, such as RUNNING, or None if the state does not list it."""
        action = self._action_state(action_id)
        return action.action_status if action else None

    def failure_cause(self, action_id: str) -> str:
        """Return why an action failed: an error that refers to it, or else its result."""
        for error in self.errors:
            if action_id in error.references.values():
                return str(error)
        action = self._action_state(action_id)
        return repr(action.result[:200]) if action and action.result else "it gives no cause"

    def _action_state(self, action_id: str) -> ActionState | None:
        return next((each for each in self.action_states if each.action_id == action_id), None)


_Message = TypeVar("_Message", bound=_JsonObject)


def parse(kind: type[_Message], payload: bytes) -> _Message:
    """Parse a payload as a message of that kind, or raise a MalformedMessageError."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise MalformedMessageError(f"it is larger than {MAX_MESSAGE_BYTES // 2**20} MiB")
    try:
        return kind.model_validate_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(map(str, first["loc"]))
        raise MalformedMessageError(f"{place}: {first['msg']}" if place else first["msg"]) from None
