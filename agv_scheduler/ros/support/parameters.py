"""Declares a node's parameters from a pydantic model, and checks them with it."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from agv_scheduler.model.fields import describe_errors

# This stands for None, which a ROS parameter cannot be.
UNSET = -1

Model = TypeVar("Model", bound=BaseModel)


class ParameterError(Exception):
    """A parameter is wrong. The message names it, and the cause."""


class Parameters(Generic[Model]):
    """Declares one parameter for each field of `model`, and refuses invalid changes.

    While `read_only_reason` is set, every change is refused with that reason.
    """

    def __init__(self, node: Node, model: type[Model]) -> None:
        self.read_only_reason = ""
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
        node.add_on_set_parameters_callback(self._on_set_parameters)

    def read(self) -> Model:
        """Return the present values, or raise a ParameterError."""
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

    def _on_set_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        ours = [change for change in changes if change.name in self._model.model_fields]
        if any(change.value is None for change in ours):
            return SetParametersResult(successful=False, reason="this parameter cannot be deleted")
        try:
            changed = self._validated(ours) != self.read()
        except ParameterError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if changed and self.read_only_reason:
            return SetParametersResult(successful=False, reason=self.read_only_reason)
        return SetParametersResult(successful=True)


def read_fixed_parameters(node: Node, model: type[Model]) -> Model:
    """Declare a node's parameters and return their values, which may not change afterwards."""
    parameters = Parameters(node, model)
    parameters.read_only_reason = "this parameter is read only at the start"
    return parameters.read()


def require_parameters(values: BaseModel, *names: str) -> None:
    """Raise a ParameterError for the first of these parameters that is empty."""
    for name in names:
        if not getattr(values, name):
            raise ParameterError(f"the parameter {name} is not set")


def default_state_folder() -> Path:
    """Return the folder under $ROS_HOME for the files whose path no parameter gives."""
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "agv_scheduler"
