"""Read a scenario from JSON or YAML."""

from pydantic import model_validator

from agv_scheduler.files import read_model
from agv_scheduler.files.errors import FilePath
from agv_scheduler.model import Problem
from agv_scheduler.simulation.faults import scenario


def read_scenario(path: FilePath, problem: Problem) -> scenario.Scenario:
    """An InputError says where the file is wrong, or names something that the problem lacks."""

    # Checked while it is read, so that the errors have their lines.
    class Scenario(scenario.Scenario):
        @model_validator(mode="after")
        def _fits(self) -> "Scenario":
            self.require_fit(problem)
            return self

    return scenario.Scenario(**dict(read_model(path, Scenario)))
