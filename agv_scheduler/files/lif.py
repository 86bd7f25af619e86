"""Fills in a plant's network from a file in the Layout Interchange Format (LIF)."""

import math
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from agv_scheduler.files.document import Document
from agv_scheduler.files.errors import (
    MAX_MESSAGES,
    ContentError,
    InputMessage,
    input_error,
    warn_about,
)
from agv_scheduler.files.json_document import parse_json
from agv_scheduler.files.lif_actions import required_action_warnings, static_parameters
from agv_scheduler.files.lif_berths import PlantBerths, choose_berths
from agv_scheduler.files.lif_format import Lif
from agv_scheduler.files.lif_lanes import lane_warnings, lanes_of, nodes_of
from agv_scheduler.files.lif_layout import (
    choose_vehicle_type,
    file_errors,
    open_layout,
    opened_where_untyped,
)
from agv_scheduler.files.text import read_text
from agv_scheduler.files.validation_errors import explain_errors
from agv_scheduler.model.fields import FieldError

_LIF_KEYS = ("lif", "vehicle_type", "load_set")


def with_lif_layout(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Add to a plant's data what the LIF file gives that its network names.

    That is the nodes, lanes, docks, chargers and action parameters. The plant's own keys win.
    A mistake in that file is an InputError, and one in the plant's own keys a ContentError.
    """
    network = data.get("network")
    if not isinstance(network, dict) or "lif" not in network:
        return data
    name, vehicle_type, load_set = (_text(network, key) for key in _LIF_KEYS)
    if not name:
        raise ContentError("should name a LIF file", place="network.lif")
    for key in ("nodes", "lanes"):
        if key in network:
            raise ContentError("cannot be given beside a LIF file", place=f"network.{key}")
    path = Path(folder, name)
    lif, document = _read(path)
    vehicle_type = choose_vehicle_type(lif, vehicle_type)
    lif = opened_where_untyped(lif, vehicle_type)
    if errors := _messages(document, file_errors(lif, vehicle_type)):
        raise input_error(path, *errors)

    layout = open_layout(lif, vehicle_type)
    lanes = lanes_of(layout, load_set, _speed(network))
    berths = choose_berths(layout, lanes, _plant_berths(data.get("stations"), network))
    parameters, parameter_warnings = static_parameters(layout, berths)
    filled = {key: value for key, value in network.items() if key not in _LIF_KEYS}
    filled.update(nodes=nodes_of(layout), lanes=lanes)
    if isinstance(own_docks := network.get("docks") or {}, dict):
        filled["docks"] = {**berths.docks, **own_docks}
    if berths.chargers:
        filled["chargers"] = berths.chargers
    filled["action_parameters"] = _merged(parameters, network.get("action_parameters"), depth=3)

    warnings = chain(
        berths.warnings,
        parameter_warnings,
        lane_warnings(layout, load_set),
        required_action_warnings(layout, filled),
    )
    warn_about(path, *_messages(document, warnings))
    return {**data, "network": filled}


def _messages(document: Document, findings: Iterable[FieldError]) -> list[InputMessage]:
    return [document.message_at(*it) for it in islice(findings, MAX_MESSAGES)]


def _text(network: dict[str, Any], key: str) -> str | None:
    value = network.get(key)
    if isinstance(value, dict | list | bool):
        raise ContentError("should be text", place=f"network.{key}")
    return None if value is None else str(value)


def _speed(network: dict[str, Any]) -> float:
    """The vehicles' own speed. The model will say what is wrong with a bad one."""
    try:
        speed = float(network["speed"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return math.inf
    return speed if speed > 0 else math.inf


def _plant_berths(stations: Any, network: dict[str, Any]) -> PlantBerths:
    """The berths that the plant names itself. The model will say what is wrong with bad ones."""
    listed = stations if isinstance(stations, list) else []
    ids = _ids([station.get("id") for station in listed if isinstance(station, dict)])
    docks, chargers = network.get("docks") or {}, network.get("chargers")
    if not isinstance(docks, dict):
        ids, docks = [], {}
    return PlantBerths(
        stations=ids,
        docks={str(station): _ids(nodes) for station, nodes in docks.items()},
        parking=_ids(network.get("parking")),
        chargers=None if chargers is None else _ids(chargers),
    )


def _ids(value: Any) -> list[str]:
    """The ids in a value of the plant file, which is one id, or a list or mapping of them."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [name for item in items for name in _ids(item)]
    return [] if value is None else [str(value)]


def _merged(given: Any, own: Any, depth: int) -> Any:
    """Lay the plant's own mappings over the file's, key by key, for `depth` levels."""
    if not (depth and isinstance(given, dict) and isinstance(own, dict)):
        return given if own is None else own
    over = {str(key): _merged(given.get(str(key)), it, depth - 1) for key, it in own.items()}
    return {**given, **over}


def _read(path: Path) -> tuple[Lif, Document]:
    try:
        document = parse_json(read_text(path))
    except ContentError as error:
        raise input_error(path, error.message) from None
    try:
        return Lif.model_validate(document.data), document
    except ValidationError as error:
        place = ("metaInformation", "lifVersion")
        # Only now, since some files of a later version have the form of the first.
        if (version := str(document.value_at(place))).partition(".")[0] in ("2", "3"):
            cause = f"this is version {version[:20]} of LIF; export the layout in version 1.0"
            raise input_error(path, document.message_at(place, cause)) from None
        if not isinstance(document.data, dict) or "layouts" not in document.data:
            message = InputMessage("this is no LIF file: it has no 'layouts'")
            raise input_error(path, message) from None
        raise input_error(path, *explain_errors(error, Lif, document)) from None
