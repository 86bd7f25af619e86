"""A node's parameters, declared from a pydantic model and checked by it."""

from collections.abc import Iterable
from typing import Any, Generic, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from agv_scheduler.model.fields import describe_errors

# A ROS parameter cannot be None.
UNSET = -1

Model = TypeVar("Model", bound=BaseModel)


class ParameterError(Exception):
    """Names the parameters that are wrong, and why."""


class Parameters(Generic[Model]):
    """One parameter for each field of `model`. While `locked_because` is set, none may change."""

    def __init__(self, node: Node, model: type[Model]) -> None:
        self.locked_because = ""
        self._node = node
        self._model = model
        self._optional = {
            name
            for name, field in model.model_fields.items()
            if type(None) in get_args(field.annotation)
        }
        for name, field in model.model_fields.items():
            descriptor = ParameterDescriptor(
                description=field.description or "",
                additional_constraints=f"{UNSET}: not set" if name in self._optional else "",
                # Otherwise `2` would be refused where `2.0` is meant.
                dynamic_typing=True,
            )
            default = UNSET if field.default is None else field.default
            node.declare_parameter(name, default, descriptor)
        self.read()
        node.add_on_set_parameters_callback(self._review)

    def read(self) -> Model:
        return self._validated([])

    def _validated(self, changes: Iterable[Parameter]) -> Model:
        values: dict[str, Any] = {}
        for parameter in [*self._node.get_parameters(list(self._model.model_fields)), *changes]:
            unset = parameter.name in self._optional and parameter.value == UNSET
            values[parameter.name] = None if unset else parameter.value
        try:
            return self._model.model_validate(values)
        except ValidationError as error:
            raise ParameterError(f"bad parameter: {describe_errors(error)}") from None

    def _review(self, changes: list[Parameter]) -> SetParametersResult:
        ours = [change for change in changes if change.name in self._model.model_fields]
        if any(change.value is None for change in ours):
            return SetParametersResult(successful=False, reason="this parameter cannot be deleted")
        try:
            changed = self._validated(ours) != self.read()
        except ParameterError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if changed and self.locked_because:
            return SetParametersResult(successful=False, reason=self.locked_because)
        return SetParametersResult(successful=True)
