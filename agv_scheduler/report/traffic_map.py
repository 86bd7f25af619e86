"""Builds the report's map of the traffic, and its table of the places with the most waiting."""

from typing import Any, NamedTuple

from agv_scheduler.report.analysis import PlanAnalysis
from agv_scheduler.report.congestion import drives_by_lane, nearest_berth, waits_by_node
from agv_scheduler.report.layout import layout

_PLACES_LISTED = 8
_NAMES_LISTED = 3


class WaitRow(NamedTuple):
    """A row of the table of the worst places."""

    node: str
    near: str
    seconds: float
    stops: int
    others: str
    targets: str


def traffic_map(analysis: PlanAnalysis) -> tuple[dict[str, Any], list[WaitRow]]:
    """The data that the map is drawn from, and the table's rows. Both are empty without traffic."""
    traffic, network = analysis.traffic, analysis.problem.network
    if traffic is None or network is None:
        return {}, []
    waits = waits_by_node(traffic, analysis.plan)
    rows = [
        WaitRow(
            it.node,
            nearest_berth(network, it.node),
            it.seconds,
            it.stops,
            _leading(it.others),
            _leading(it.targets),
        )
        for it in waits[:_PLACES_LISTED]
    ]
    data = {
        "layout": layout(analysis.problem),
        "traffic": {
            "waits": [[it.node, round(it.seconds, 3), it.stops] for it in waits],
            "drives": [[*lane, number] for lane, number in drives_by_lane(traffic).items()],
        },
    }
    return data, rows


def _leading(seconds: dict[str, float]) -> str:
    """List the names with the most seconds, and count the others."""
    names = sorted(seconds, key=lambda name: -seconds[name])
    shown, rest = ", ".join(names[:_NAMES_LISTED]), names[_NAMES_LISTED:]
    return f"{shown} and {len(rest)} more" if rest else shown
