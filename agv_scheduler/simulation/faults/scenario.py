"""A scenario: the faults of a simulated run. All times are seconds on the shop's clock."""

from collections.abc import Iterator
from math import inf
from typing import Annotated, Literal

from pydantic import Field, model_validator

from agv_scheduler.files import read_model
from agv_scheduler.files.errors import FilePath
from agv_scheduler.model import Problem
from agv_scheduler.model.fields import (
    FieldError,
    Id,
    NotBoolean,
    PositiveCount,
    Record,
    Seconds,
    raise_errors,
    unknown_name,
)

Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(gt=0, le=1000), NotBoolean]
FaultKind = Literal[
    "machine_breakdown",
    "station_silence",
    "vehicle_breakdown",
    "vehicle_stall",
    "vehicle_silence",
    "controller_restart",
    "failed_pick",
    "failed_drop",
    "cancel",
    "part_removed",
    "part_added",
    "out_of_turn",
    "network_outage",
    "slow_machine",
    "slow_vehicle",
    "low_battery",
]
# For each kind: the key that names its subject, and the other keys that it takes.
_KEYS: dict[FaultKind, tuple[str, tuple[str, ...]]] = {
    "machine_breakdown": ("station", ("duration",)),
    "station_silence": ("station", ("duration",)),
    "vehicle_breakdown": ("vehicle", ("duration",)),
    "vehicle_stall": ("vehicle", ("duration",)),
    "vehicle_silence": ("vehicle", ("duration",)),
    "controller_restart": ("vehicle", ()),
    "failed_pick": ("vehicle", ("times",)),
    "failed_drop": ("vehicle", ("times",)),
    "cancel": ("job", ()),
    "part_removed": ("station", ("duration", "job", "depot")),
    "part_added": ("station", ("duration", "buffer")),
    "out_of_turn": ("station", ()),
    "network_outage": ("", ("duration",)),
    "slow_machine": ("station", ("duration", "factor")),
    "slow_vehicle": ("vehicle", ("duration", "factor")),
    "low_battery": ("vehicle", ("duration",)),
}


class Fault(Record):
    """One fault, which begins at `at`. A kind that takes a `duration` never ends without one."""

    kind: FaultKind
    at: Seconds = 0.0
    duration: Seconds | None = None
    vehicle: Id | None = None
    station: Id | None = None
    job: Id | None = None
    times: PositiveCount = 1
    buffer: Literal["input", "output"] = "input"
    depot: Id | None = None
    # How many times as long a slow machine or vehicle takes.
    factor: Factor | None = None

    @property
    def subject(self) -> str:
        """The id of the vehicle, station or job that has the fault; empty for the network."""
        key = _KEYS[self.kind][0]
        return str(getattr(self, key)) if key else ""

    @property
    def until(self) -> float:
        """The time at which the fault ends, which may be infinite."""
        return inf if self.duration is None else self.at + self.duration

    @model_validator(mode="after")
    def _check_keys(self) -> "Fault":
        subject, others = _KEYS[self.kind]
        errors = [
            FieldError((key,), f"{self.kind} takes no {key}")
            for key in sorted(self.model_fields_set - {"kind", "at", subject, *others})
        ]
        if subject and getattr(self, subject) is None:
            errors.append(FieldError((), f"{self.kind} needs a {subject}"))
        if "factor" in others and self.factor is None:
            errors.append(FieldError((), f"{self.kind} needs a factor"))
        raise_errors("Fault", errors)
        return self


class MessageFaults(Record):
    """The shares of goals, orders and states that are lost, sent twice, or up to `delay` late."""

    lost: Annotated[float, Field(ge=0, lt=1)] = 0.0
    doubled: Share = 0.0
    late: Share = 0.0
    delay: Seconds = 1.0


class Scenario(Record):
    """What goes wrong in a simulated run: faults at given times, and unreliable messages."""

    faults: tuple[Fault, ...] = ()
    messages: MessageFaults = MessageFaults()
    # The `fifo` stations that report counts without ids.
    count_only: tuple[Id, ...] = ()
    # The seconds between the repeats of states and goals, in a run without ROS.
    heartbeat: Annotated[float, Field(ge=0.01, le=4)] = 1.0
    # The jobs that the scheduler is told of at time 0, ahead of their release.
    booked: tuple[Id, ...] = ()

    @property
    def keeps_the_rules(self) -> bool:
        """Whether the run's trace can pass the checker: no part leaves its route or its turn."""
        return not any(it.kind in ("cancel", "part_removed", "out_of_turn") for it in self.faults)

    def require_fit(self, problem: Problem) -> None:
        """Raise a ValidationError for each name that the problem lacks, and each bad booking."""
        raise_errors("Scenario", self._errors_against(problem))

    def _errors_against(self, problem: Problem) -> Iterator[FieldError]:
        machines = {it.id: it for it in problem.stations if not it.depot}
        known = {
            "vehicle": ("vehicle", problem.vehicles_by_id.keys()),
            "station": ("work station", machines.keys()),
            "job": ("job", problem.jobs_by_id.keys()),
            "depot": ("depot", problem.stations_by_id.keys() - machines.keys()),
        }
        for index, fault in enumerate(self.faults):
            for key, (noun, names) in known.items():
                if (name := getattr(fault, key)) is not None and name not in names:
                    yield FieldError(("faults", index, key), unknown_name(noun, name, names))
        for index, name in enumerate(self.count_only):
            if name not in machines:
                yield FieldError(
                    ("count_only", index), unknown_name("work station", name, machines)
                )
            elif not machines[name].is_fifo:
                yield FieldError(("count_only", index), f"{name!r} is not a `fifo` station")
        yield from self._booking_errors(problem)

    def _booking_errors(self, problem: Problem) -> Iterator[FieldError]:
        jobs = problem.jobs_by_id
        positions: dict[str, int] = {}
        for index, name in enumerate(self.booked):
            if name not in jobs:
                yield FieldError(("booked", index), unknown_name("job", name, jobs))
            elif positions.setdefault(name, index) != index:
                yield FieldError(("booked", index), f"{name!r} is booked twice")
        # The scheduler takes parts of one release time to lie in the order that it heard of them.
        fifo_depots = {it.id for it in problem.stations if it.depot and it.is_fifo}
        first_unbooked: dict[tuple[str, float], str] = {}
        for job in problem.jobs:
            if job.source not in fifo_depots or not job.release:
                continue
            if job.id not in positions:
                first_unbooked.setdefault((job.source, job.release), job.id)
            elif ahead := first_unbooked.get((job.source, job.release)):
                cause = (
                    f"{ahead!r} has the same release as {job.id!r}, and is ahead of it at the "
                    f"`fifo` depot {job.source!r}; book both, or neither"
                )
                yield FieldError(("booked", positions[job.id]), cause)


def read_scenario(path: FilePath, problem: Problem) -> Scenario:
    """Read a scenario for a problem from JSON or YAML.

    An InputError says where the file is wrong, or names something that the problem lacks.
    """

    # The names are checked while the file is read, so that the errors have their lines.
    class CheckedScenario(Scenario):
        @model_validator(mode="after")
        def _check_names(self) -> "CheckedScenario":
            self.require_fit(problem)
            return self

    # The reader's messages call the file by its model's name.
    CheckedScenario.__name__ = Scenario.__name__
    return Scenario(**dict(read_model(path, CheckedScenario)))
