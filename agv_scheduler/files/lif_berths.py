"""Chooses the docks and the chargers among the nodes that a LIF file offers for them.

A file lists all that vehicles could use, and leaves the choice to the master control. So a node
that does not suit the plant is left out with a warning, and does not get the plant refused.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from agv_scheduler.files.errors import MAX_MESSAGES, ContentError, InputMessage
from agv_scheduler.files.lif_layout import OpenLayout, OpenStation
from agv_scheduler.model.fields import FieldError, unknown_name
from agv_scheduler.model.network import TRANSFERS

_Links = dict[str, set[str]]


class PlantBerths(NamedTuple):
    """A plant's stations, and the berths that it names itself."""

    stations: list[str]
    docks: dict[str, list[str]]
    parking: list[str]
    # None leaves them to the LIF file.
    chargers: list[str] | None


@dataclass
class Berths:
    """The docks and chargers that are taken from the file, as a plant file would have them."""

    docks: dict[str, Any] = field(default_factory=dict)
    chargers: list[str] = field(default_factory=list)
    # Of the file and the plant together: each dock's station, and where vehicles may charge.
    stations_by_dock: dict[str, str] = field(default_factory=dict)
    resting_places: list[str] = field(default_factory=list)
    warnings: list[FieldError] = field(default_factory=list)


class _Graph:
    """Says which nodes vehicles can reach and leave, before there is a network to ask."""

    def __init__(self, lanes: Iterable[dict[str, Any]]) -> None:
        self._links: dict[str, tuple[_Links, _Links]] = {
            load: (defaultdict(set), defaultdict(set)) for load in ("empty", "loaded")
        }
        self._neighbours: _Links = defaultdict(set)
        for lane in lanes:
            start, end = lane["start"], lane["end"]
            self._neighbours[start].add(end)
            self._neighbours[end].add(start)
            for load, (forwards, backwards) in self._links.items():
                if lane["only"] in (None, load):
                    forwards[start].add(end)
                    backwards[end].add(start)

    def is_dead_end(self, node: str) -> bool:
        return len(self._neighbours[node]) <= 1

    def round_trips(self, hub: str, closed: Collection[str], load: str | None = None) -> set[str]:
        """The nodes with a way from `hub` and back past no closed node; by default at any load."""
        loads = [load] if load else self._links
        return set.intersection(
            *(_reached(hub, links, closed) for each in loads for links in self._links[each])
        )


def _reached(origin: str, links: _Links, closed: Collection[str]) -> set[str]:
    reached, pending = {origin}, [origin]
    while pending:
        new = links[pending.pop()] - reached
        reached |= new
        pending += (node for node in new if node not in closed)
    return reached


def choose_berths(
    layout: OpenLayout, lanes: Iterable[dict[str, Any]], plant: PlantBerths
) -> Berths:
    """Choose the docks of each station that the plant gives none, and chargers if it names none."""
    wanted = [name for name in plant.stations if name not in plant.docks]
    if errors := list(_missing_station_errors(layout, wanted)):
        raise ContentError.of(errors)
    stations = {name: layout.stations[name] for name in wanted}
    berths, graph = Berths(), _Graph(lanes)
    berths.resting_places = [*plant.parking, *(plant.chargers or ())]
    berths.stations_by_dock = {it: name for name, nodes in plant.docks.items() for it in nodes}
    area = _main_area(graph, stations.values(), berths)
    taken = {
        **dict.fromkeys(plant.chargers or (), "a charger"),
        **dict.fromkeys(plant.parking, "a parking place"),
        **{node: f"the dock of {name!r}" for node, name in berths.stations_by_dock.items()},
    }
    shares = _share_out(layout, stations, area - taken.keys())
    taken |= {node: f"the dock of {name!r}" for name, nodes in shares.items() for node in nodes}
    for name, station in stations.items():
        if usable := shares[name]:
            berths.warnings += _unused_node_warnings(layout, station, usable, taken)
            berths.warnings += _missing_transfer_warnings(layout, station, usable)
        # With no usable node, the model says what is wrong with the first.
        drops, picks = (_docks_for(layout, usable or station.nodes[:1], it) for it in TRANSFERS)
        split = {"drop": _one_or_all(drops), "pick": _one_or_all(picks)}
        berths.docks[name] = split["drop"] if drops == picks else split
        berths.stations_by_dock.update(dict.fromkeys([*drops, *picks], name))
    # Without chargers vehicles charge where they park, which suits a file that allows it there.
    parks_to_charge = plant.parking and all(_charges(layout, it) for it in plant.parking)
    if plant.chargers is None and berths.stations_by_dock and not parks_to_charge:
        _add_chargers(layout, graph, berths)
    return berths


def _missing_station_errors(layout: OpenLayout, wanted: Sequence[str]) -> Iterator[InputMessage]:
    """Yield an error for each station to which the file can give no dock."""
    stations = layout.stations
    missing = [name for name in wanted if not (name in stations and stations[name].nodes)]
    for name in missing[:MAX_MESSAGES]:
        if name not in stations:
            cause = f"the LIF file does not have it: {unknown_name('station', name, stations)}"
        elif layout.closed_nodes.intersection(stations[name].station.interactionNodeIds):
            cause = f"none of its nodes in the LIF file is open to {layout.vehicle_type!r}"
        else:
            cause = "its interactionNodeIds name no node of the LIF file"
        yield InputMessage(f"the station {name!r} has no dock: {cause}", place="network.docks")


def _main_area(graph: _Graph, stations: Collection[OpenStation], berths: Berths) -> set[str]:
    """The nodes that are all reached from each other, and among which the docks are to lie.

    Of several such areas it is the one with the most stations, and then the most parking places.
    """
    if not stations:
        return set()
    closed = set(berths.resting_places)
    # It has a dock of every station, so those of any one lead to it.
    hubs = list(berths.stations_by_dock)[:1] or next(iter(stations)).nodes
    areas: list[set[str]] = []
    for hub in hubs:
        if hub not in closed and not any(hub in area for area in areas):
            areas.append(graph.round_trips(hub, closed))

    def extent(area: set[str]) -> tuple[int, int]:
        return sum(not area.isdisjoint(it.nodes) for it in stations), len(area & closed)

    return max(areas, key=extent, default=set())


def _share_out(
    layout: OpenLayout, stations: dict[str, OpenStation], free: set[str]
) -> dict[str, list[str]]:
    """Give each free interaction node to one station, and list each station's in the file's order.

    Stations first get one node each, then one for each transfer that they lack, and then the rest.
    """
    owners: dict[str, str] = {}
    # Those with the least choice choose first.
    names = sorted(stations, key=lambda name: len(free.intersection(stations[name].nodes)))
    for action in (None, *TRANSFERS):
        for name in names:
            nodes = [it for it in stations[name].nodes if it in free]
            fitting = [it for it in nodes if action is None or layout.offers(it, action)]
            if not any(owners.get(it) == name for it in fitting):
                owners.update((it, name) for it in [it for it in fitting if it not in owners][:1])
    for name, station in stations.items():
        owners.update({it: name for it in station.nodes if it in free and it not in owners})
    return {
        name: [it for it in station.nodes if owners.get(it) == name]
        for name, station in stations.items()
    }


def _docks_for(layout: OpenLayout, nodes: Sequence[str], action: str) -> Sequence[str]:
    """The nodes that list the transfer, or else the first. If none lists any, all may serve."""
    if _list_transfers(layout, nodes):
        return [it for it in nodes if layout.offers(it, action)] or [nodes[0]]
    return [it for it in nodes if not _charges(layout, it)] or [nodes[0]]


def _list_transfers(layout: OpenLayout, nodes: Sequence[str]) -> bool:
    return any(layout.offers(node, action) for node in nodes for action in TRANSFERS)


def _charges(layout: OpenLayout, node: str) -> bool:
    return layout.offers(node, "startCharging")


def _one_or_all(nodes: Sequence[str]) -> str | list[str]:
    return nodes[0] if len(nodes) == 1 else list(nodes)


def _unused_node_warnings(
    layout: OpenLayout, station: OpenStation, usable: Sequence[str], taken: dict[str, str]
) -> Iterator[FieldError]:
    name = station.station.stationId
    for index, node in enumerate(station.station.interactionNodeIds):
        if node in usable or node in layout.closed_nodes:
            continue
        if node not in layout.nodes:
            cause = "the file has no such node"
        elif node in taken:
            cause = f"it is {taken[node]}"
        else:
            cause = "vehicles cannot reach it and leave it, both loaded and empty"
        place = (*station.place, "interactionNodeIds", index)
        yield FieldError(place, f"{node!r} is not used as a dock of {name!r}: {cause}")


def _missing_transfer_warnings(
    layout: OpenLayout, station: OpenStation, usable: Sequence[str]
) -> Iterator[FieldError]:
    for action in TRANSFERS if _list_transfers(layout, station.nodes) else ():
        if not any(layout.offers(node, action) for node in usable):
            dock = _docks_for(layout, usable, action)[0]
            yield FieldError(
                station.place,
                f"no dock of {station.station.stationId!r} lists the action {action!r}, so any "
                f"{action} there is ordered at {dock!r}; name the station in the plant's `docks` "
                "to confirm or change that",
            )


def _add_chargers(layout: OpenLayout, graph: _Graph, berths: Berths) -> None:
    """Make a charger of each free node that lists `startCharging`, if that cuts off no berth."""
    hub, closed = next(iter(berths.stations_by_dock)), set(berths.resting_places)
    others = closed.union(berths.stations_by_dock)
    reached = graph.round_trips(hub, closed, "empty")
    loaded_berths = others & graph.round_trips(hub, closed, "loaded")
    for node in (it for it in layout.nodes if it not in others and _charges(layout, it)):
        cause = "" if node in reached else "empty vehicles cannot reach it and leave it"
        if not (cause or graph.is_dead_end(node)):
            empty, loaded = (
                graph.round_trips(hub, {*closed, node}, it) for it in ("empty", "loaded")
            )
            if (others | closed) & reached <= empty and loaded_berths <= loaded:
                reached = empty
            else:
                cause = "routes must pass it, and none may pass a charger"
        if cause:
            warning = f"{node!r} is not used as a charger: {cause}"
            berths.warnings.append(FieldError(layout.nodes[node].place, warning))
        else:
            closed.add(node)
            berths.chargers.append(node)
    berths.resting_places += berths.chargers
