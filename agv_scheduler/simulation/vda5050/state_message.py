"""A simulated vehicle's state message, in the words of each version."""

from dataclasses import dataclass, field

from agv_scheduler.simulation.vda5050.active_order import OrderBook
from agv_scheduler.simulation.vda5050.motion import Chassis
from agv_scheduler.vda5050.config.fleet import Member
from agv_scheduler.vda5050.protocol.outbound import Json


@dataclass
class Panel:
    """What a vehicle shows beside its order and its position."""

    mode: str = "AUTOMATIC"
    charging: bool = False
    fatal_error: str = ""
    warnings: list[Json] = field(default_factory=list)
    instant_actions: list[Json] = field(default_factory=list)
    # The job on each load handling device.
    loads: dict[str, str] = field(default_factory=dict)
    abilities: tuple[str, ...] = ("pick", "drop", "startCharging")


def error(kind: str, description: str, references: Json, level: str = "WARNING") -> Json:
    return {
        "errorType": kind,
        "errorLevel": level,
        "errorDescription": description,
        "errorReferences": [
            {"referenceKey": key, "referenceValue": str(value)} for key, value in references.items()
        ],
    }


def position(member: Member, chassis: Chassis, default_map: str) -> Json:
    point = chassis.point
    pose = {"x": point.real, "y": point.imag, "theta": chassis.heading}
    place = {**pose, "mapId": chassis.map or default_map}
    if member.major == 3:
        return {"mobileRobotPosition": {**place, "localized": True}}
    return {"agvPosition": {**place, "positionInitialized": True}}


def state(member: Member, book: OrderBook, panel: Panel, chassis: Chassis, place: Json) -> Json:
    fatal = [error("driveFault", panel.fatal_error, {}, "FATAL")] if panel.fatal_error else []
    actions = [dict(status) for status in book.statuses.values()]
    instant_actions = [dict(status) for status in panel.instant_actions]
    will_drive_on = bool(book.nodes and book.nodes[0]["released"] and not (book.due or fatal))
    body = {
        "orderId": book.order_id,
        "orderUpdateId": book.update_id,
        "lastNodeId": book.last_node,
        "lastNodeSequenceId": book.last_sequence,
        "nodeStates": [_pick(node, "nodeId") for node in book.nodes],
        "edgeStates": [_pick(edge, "edgeId") for edge in book.edges],
        "driving": chassis.is_driving or will_drive_on,
        "loads": [
            {"loadId": job, **({"loadPosition": device} if device else {})}
            for device, job in panel.loads.items()
        ],
        "operatingMode": panel.mode,
        "errors": [*fatal, *panel.warnings],
        **place,
    }
    if member.major == 3:
        return body | {
            "actionStates": actions,
            "instantActionStates": instant_actions,
            "powerSupply": {"stateOfCharge": chassis.charge, "charging": panel.charging},
            "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
        }
    return body | {
        "actionStates": [*actions, *instant_actions],
        "batteryState": {"batteryCharge": chassis.charge, "charging": panel.charging},
        "safetyState": {"eStop": "NONE", "fieldViolation": False},
    }


def _pick(element: Json, id_key: str) -> Json:
    return {key: element[key] for key in (id_key, "sequenceId", "released")}
