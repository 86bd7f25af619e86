"""Reads the actions of a LIF file: their static parameters, and those that it requires."""

import json
import math
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from agv_scheduler.files.errors import shorten
from agv_scheduler.files.lif_berths import Berths
from agv_scheduler.files.lif_format import LifAction
from agv_scheduler.files.lif_layout import KNOWN_ACTIONS, OpenLayout, OpenNode
from agv_scheduler.model.fields import FieldError, KeyPath
from agv_scheduler.model.limits import MAX_ID_LENGTH
from agv_scheduler.model.network import TRANSFERS, Network
from agv_scheduler.model.routing import router_for

# LIF has every value as text. VDA 5050 has these of a pick or a drop as numbers, and these as text.
_NUMBER_KEYS = ("height", "depth")
_TEXT_KEYS = ("lhd", "stationType", "stationName", "loadType", "side")

_Parameters = dict[str, Any]


def static_parameters(
    layout: OpenLayout, berths: Berths
) -> tuple[dict[str, dict[str, _Parameters]], list[FieldError]]:
    """Return the network's `action_parameters`, and a warning for each value that is left out."""
    found: dict[str, dict[str, _Parameters]] = {}
    warnings: list[FieldError] = []
    for node in berths.resting_places:
        if node in layout.nodes:
            found[node] = {"startCharging": _listed(layout.nodes[node], "startCharging", warnings)}
    for node, station in berths.stations_by_dock.items():
        if node in layout.nodes:
            found[node] = {it: _listed(layout.nodes[node], it, warnings) for it in TRANSFERS}
            lacking = [it for it in found[node].values() if "height" not in it]
            if lacking and (height := _station_height(layout, station, node, warnings)):
                for parameters in lacking:
                    parameters["height"] = height
    given = {
        node: {action: parameters for action, parameters in actions.items() if parameters}
        for node, actions in found.items()
        if any(actions.values())
    }
    return given, list(dict.fromkeys(warnings))


def _listed(node: OpenNode, action_type: str, warnings: list[FieldError]) -> _Parameters:
    """The parameters of the node's first action of this type."""
    actions = [it for it in node.properties.actions if it.actionType == action_type]
    if not actions:
        return {}
    name = f"{action_type!r} on {node.node.nodeId!r}"
    if any(it.actionParameters != actions[0].actionParameters for it in actions):
        cause = f"{name} is listed with different parameters; those of the first are sent"
        warnings.append(FieldError(node.place, cause))
    parameters: _Parameters = {}
    entries = actions[0].actionParameters or []
    for entry in entries if isinstance(entries, list) else [entries]:
        try:
            key, value = _parameter(entry, is_transfer=action_type in TRANSFERS)
            if value is not None and parameters.setdefault(key, value) != value:
                raise ValueError(f"the key {key!r} is given twice")
        except ValueError as error:
            warnings.append(FieldError(node.place, f"a parameter of {name} is left out: {error}"))
    return parameters


def _parameter(entry: Any, is_transfer: bool) -> tuple[str, Any]:
    """An entry's key, and its value in VDA 5050's type; None for a blank one."""
    if not (isinstance(entry, dict) and "value" in entry and isinstance(entry.get("key"), str)):
        raise ValueError("it should have a `key` that is text, and a `value`")
    key, value = entry["key"].strip(), entry["value"]
    if _is_blank(value):
        return key, None
    if not 0 < len(key) <= MAX_ID_LENGTH:
        raise ValueError(f"its key should have 1 to {MAX_ID_LENGTH} characters")
    if is_transfer and key in _NUMBER_KEYS:
        return key, _metres(key, value)
    try:
        json.dumps(value, allow_nan=False)
    except ValueError:
        raise ValueError(f"{key!r} is not a finite number") from None
    is_misread = is_transfer and key in _TEXT_KEYS and type(value) in (int, float)
    return key, str(value) if is_misread else value


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _metres(key: str, value: Any) -> float:
    try:
        # As text, so that true is not 1. Python alone reads 1_0 as 10.
        number = math.nan if "_" in str(value) else float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{key} should be in metres, such as 0.9, but is {shorten(str(value))!r}")
    return number


def _station_height(layout: OpenLayout, name: str, dock: str, warnings: list[FieldError]) -> float:
    """The height of the file's station of this name, or else of those at the dock; 0 for none.

    The format takes a missing height for 0, and editors write 0 when none is entered.
    """
    own = layout.stations.get(name)
    stations = [own] if own and dock in own.nodes else layout.stations.values()
    heights: set[float] = set()
    for place, station, nodes in stations:
        if dock in nodes:
            try:
                heights.add(_height(station.stationHeight))
            except ValueError as error:
                warnings.append(FieldError((*place, "stationHeight"), f"{error}; it is left out"))
    if len(heights) > 1:
        cause = f"the stations on {dock!r} differ in height, and none has the id {name!r}"
        warnings.append(FieldError(layout.nodes[dock].place, f"{cause}; no height is taken"))
        return 0.0
    return heights.pop() if heights else 0.0


def _height(value: Any) -> float:
    height = 0.0 if _is_blank(value) else _metres("the height", value)
    if height < 0:
        raise ValueError(f"the height should be at least 0, but is {height:g}")
    return height


def required_action_warnings(layout: OpenLayout, network: dict[str, Any]) -> Iterator[FieldError]:
    """Yield a warning for each required action that vehicles may drive past without.

    The bridge orders a pick, a drop or charging only at the end of a trip.
    """
    for place, _, on_edge in layout.edges:
        yield from _not_given(place, on_edge.actions, "on an edge")
    nodes = [
        it for it in layout.nodes.values() if any(a.is_required for a in it.properties.actions)
    ]
    if not nodes:
        return
    try:
        router = router_for(Network.model_validate(network))
    except ValidationError:
        return  # the plant is about to be refused
    for place, node, on_node in nodes:
        unknown = tuple(it for it in on_node.actions if it.actionType not in KNOWN_ACTIONS)
        yield from _not_given(place, unknown, f"on {node.nodeId!r}: it is not supported")
        if router.is_on_lane(node.nodeId):
            known = tuple(it for it in on_node.actions if it not in unknown)
            yield from _not_given(place, known, f"when a route only passes {node.nodeId!r}")


def _not_given(place: KeyPath, actions: tuple[LifAction, ...], where: str) -> Iterator[FieldError]:
    for name in dict.fromkeys(it.actionType for it in actions if it.is_required):
        yield FieldError(place, f"the required action {name!r} is not ordered {where}")
