"""The fleet file: who the plant's vehicles are on MQTT, and what their actions need."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator, model_validator

from agv_scheduler.files.errors import FilePath, InputMessage, input_error
from agv_scheduler.files.readers import read_model
from agv_scheduler.model import Plant
from agv_scheduler.model.fields import (
    FieldError,
    Id,
    Record,
    raise_errors,
    repeated_ids,
    unknown_name,
)
from agv_scheduler.vda5050.config.quirks import Quirks

_VERSION = re.compile(r"(2\.0|2\.1|3\.0)(\.[0-9]+)?")
_MOST_DEVICES = 1000


def _topic_level(text: str) -> str:
    if bad := next((each for each in text if each in "/+#$" or not each.isprintable()), None):
        raise ValueError(f"{bad!r} cannot be part of a level of an MQTT topic")
    return text


def _topic_levels(text: str) -> str:
    return "/".join(map(_topic_level, text.split("/")))


_Level = Annotated[Id, AfterValidator(_topic_level)]
_Metres = Annotated[float, Field(allow_inf_nan=False)]
_PerCent = Annotated[float, Field(ge=0, le=100)]


class HandlingParameters(Record):
    """The parameters of pick and drop actions."""

    station_type: Id | None = None
    load_type: Id | None = None
    height: _Metres | None = None
    depth: _Metres | None = None
    side: Id | None = None

    def by_protocol_key(self) -> dict[str, Any]:
        """Return the parameters that are given, under VDA 5050's keys."""
        given = self.model_dump(exclude_none=True)
        return {key.replace("_type", "Type"): value for key, value in given.items()}


class VehicleConfig(Record):
    """Who one of the plant's vehicles is on MQTT, and which version it speaks."""

    id: Id
    manufacturer: _Level
    serial_number: _Level
    version: str = "2.1.0"
    topic_prefix: Annotated[Id, AfterValidator(_topic_levels)] | None = None
    load_handling_devices: tuple[Id, ...] | None = None
    quirks: Quirks = Quirks()

    @property
    def major_version(self) -> int:
        """The first number of the version: 2 or 3."""
        return int(self.version[0])

    def topic(self, subtopic: str) -> str:
        """Return the vehicle's full MQTT topic for a `subtopic` such as `order`."""
        prefix = self.topic_prefix or ("uagv/v2" if self.major_version == 2 else "vda5050/v3")
        return f"{prefix}/{self.manufacturer}/{self.serial_number}/{subtopic}"

    def devices(self, capacity: int) -> tuple[str, ...]:
        """Return the names of the vehicle's load handling devices.

        One empty name stands for a vehicle's only device, which actions need not name.
        """
        numbered = tuple(f"LHD{number + 1}" for number in range(min(capacity, _MOST_DEVICES)))
        return self.load_handling_devices or (numbered if capacity > 1 else ("",))

    @field_validator("version")
    @classmethod
    def _complete_version(cls, version: str) -> str:
        if not (match := _VERSION.fullmatch(version.strip())):
            raise ValueError(f"should be 2.0, 2.1 or 3.0, but is {version[:20]!r}")
        return match[1] + (match[2] or ".0")


class BatteryThresholds(Record):
    """A vehicle charges once it is below `low` per cent, and works again at `resume`."""

    low: _PerCent = 20.0
    resume: _PerCent = 80.0

    @model_validator(mode="after")
    def _check_order(self) -> "BatteryThresholds":
        if self.resume <= self.low:
            raise ValueError(f"resume ({self.resume:g}) should be above low ({self.low:g})")
        return self


class Fleet(Record):
    """The content of a fleet file. Errors in the file call it by this class's name."""

    vehicles: Annotated[tuple[VehicleConfig, ...], Field(min_length=1)]
    handling: HandlingParameters = HandlingParameters()
    stations: dict[Id, HandlingParameters] = Field(default_factory=dict)
    battery: BatteryThresholds = BatteryThresholds()

    def vehicle(self, name: str) -> VehicleConfig:
        """Return the entry of one of the plant's vehicles."""
        return next(config for config in self.vehicles if config.id == name)

    def parameters_at(
        self, station: str, static: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """Return the parameters of a pick or drop at the station, under VDA 5050's keys.

        The `static` ones, which the layout gives, go before `handling` and after `stations`.
        """
        return {
            "stationType": "floor",
            "loadType": "EPAL",
            **self.handling.by_protocol_key(),
            "stationName": station,
            **(static or {}),
            **self.stations.get(station, HandlingParameters()).by_protocol_key(),
        }

    @model_validator(mode="after")
    def _check_distinct(self) -> "Fleet":
        errors = list(repeated_ids("vehicles", (config.id for config in self.vehicles)))
        owners: dict[str, str] = {}
        for index, config in enumerate(self.vehicles):
            if (owner := owners.setdefault(config.topic(""), config.id)) != config.id:
                cause = f"{owner!r} has the same manufacturer and serial number"
                errors.append(FieldError(("vehicles", index), cause))
            devices = config.load_handling_devices or ()
            if len(set(devices)) < len(devices):
                place = ("vehicles", index, "load_handling_devices")
                errors.append(FieldError(place, "a name is used twice"))
            spelling = config.quirks.spelling
            version = {"schema": "2.0", "both": "2"}.get(spelling, "")
            if not config.version.startswith(version):
                cause = f"{spelling!r} is only for version {version}, and this is {config.version}"
                errors.append(FieldError(("vehicles", index, "quirks", "spelling"), cause))
        raise_errors("Fleet", errors)
        return self

    def mismatches(self, plant: Plant) -> Iterator[FieldError]:
        """Yield each place where the fleet does not fit the plant."""
        vehicles, stations = plant.vehicles_by_id, plant.stations_by_id
        for index, config in enumerate(self.vehicles):
            if (vehicle := vehicles.get(config.id)) is None:
                yield FieldError(
                    ("vehicles", index, "id"), unknown_name("vehicle", config.id, vehicles)
                )
            elif (count := len(config.devices(vehicle.capacity))) < vehicle.capacity:
                cause = f"the plant lets it carry {vehicle.capacity} parts, and it has {count}"
                yield FieldError(("vehicles", index, "load_handling_devices"), cause)
        # A vehicle that the bridge does not know could not be kept apart from the others.
        for name in sorted(vehicles.keys() - {config.id for config in self.vehicles}):
            yield FieldError(("vehicles",), f"the plant's vehicle {name!r} is missing")
        for station in self.stations:
            if station not in stations:
                yield FieldError(("stations", station), unknown_name("station", station, stations))


def read_fleet(path: FilePath, plant: Plant) -> Fleet:
    """Read a fleet file. An InputError says where it is wrong, or does not fit the plant."""
    fleet = read_model(path, Fleet)
    messages = [
        InputMessage(
            cause,
            place="".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)[1:],
        )
        for place, cause in fleet.mismatches(plant)
    ]
    if messages:
        raise input_error(path, *messages)
    return fleet
