"""What vehicles say, in any version. Only the fields that the bridge acts on are looked at."""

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
ENDED = ("FINISHED", "FAILED")

_Text = Annotated[str, BeforeValidator(lambda text: "" if text is None else text)]
_NullIsEmpty = BeforeValidator(lambda items: () if items is None else items)
_Count = Annotated[int, Field(ge=0)]
_Coordinate = Annotated[FiniteFloat, Field(ge=-1e9, le=1e9)]


def _either(default: Any, *names: str) -> Any:
    return Field(default, validation_alias=AliasChoices(*(AliasPath(*n.split(".")) for n in names)))


class MalformedError(ValueError):
    """Names the field that is wrong, and why."""


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, alias_generator=to_camel, coerce_numbers_to_str=True)


class NodeState(_Part):
    node_id: str
    sequence_id: _Count
    released: bool


class ActionState(_Part):
    action_id: str
    action_status: str
    result: _Text = _either("", "resultDescription", "actionResult")


class Load(_Part):
    load_id: _Text = ""
    load_position: _Text = ""


class Reference(_Part):
    reference_key: str
    reference_value: _Text = ""


class Error(_Part):
    error_type: _Text = ""
    error_level: str
    error_description: _Text = ""
    error_references: Annotated[tuple[Reference, ...], _NullIsEmpty] = ()

    @property
    def references(self) -> dict[str, str]:
        return {each.reference_key: each.reference_value for each in self.error_references}

    def __str__(self) -> str:
        return repr(": ".join(filter(None, [self.error_type, self.error_description]))[:200])


class Position(_Part):
    x: _Coordinate
    y: _Coordinate
    theta: FiniteFloat = 0.0
    map_id: _Text = ""
    is_known: bool = _either(True, "positionInitialized", "localized")


class Visualization(_Part):
    position: Position | None = _either(None, "agvPosition", "mobileRobotPosition")


class Connection(_Part):
    connection_state: str


class State(Visualization):
    order_id: _Text
    order_update_id: _Count
    last_node_id: _Text
    last_node_sequence_id: _Count
    node_states: tuple[NodeState, ...]
    action_states: tuple[ActionState, ...]
    operating_mode: str
    instant_action_states: Annotated[tuple[ActionState, ...], _NullIsEmpty] = ()
    errors: Annotated[tuple[Error, ...], _NullIsEmpty] = ()
    # None: the vehicle cannot tell.
    loads: tuple[Load, ...] | None = None
    driving: bool = False
    paused: bool | None = None
    distance_since_last_node: FiniteFloat | None = None
    charge: FiniteFloat | None = _either(
        None, "batteryState.batteryCharge", "powerSupply.stateOfCharge"
    )
    charging: bool = _either(False, "batteryState.charging", "powerSupply.charging")
    emergency_stop: str = _either("NONE", "safetyState.eStop", "safetyState.activeEmergencyStop")
    field_violation: bool = _either(False, "safetyState.fieldViolation")

    @property
    def is_idle(self) -> bool:
        return not self.node_states and all(a.action_status in ENDED for a in self.action_states)

    @property
    def is_automatic(self) -> bool:
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def has_cleared_orders(self) -> bool:
        """Every mode outside the master's control does that, but for one."""
        return not self.is_automatic and self.operating_mode != "INTERVENED"

    def action(self, action_id: str) -> ActionState | None:
        return next((each for each in self.action_states if each.action_id == action_id), None)


_Message = TypeVar("_Message", bound=_Part)


def parse(kind: type[_Message], payload: bytes) -> _Message:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise MalformedError(f"it is larger than {MAX_MESSAGE_BYTES // 2**20} MiB")
    try:
        return kind.model_validate_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(map(str, first["loc"]))
        raise MalformedError(f"{place}: {first['msg']}" if place else first["msg"]) from None
