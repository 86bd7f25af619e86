"""Writes a simulated vehicle's state message, in the words of each version."""

from dataclasses import dataclass, field

from agv_scheduler.simulation.vda5050.active_order import ActiveOrder
from agv_scheduler.simulation.vda5050.battery import SimulatedBattery
from agv_scheduler.simulation.vda5050.motion import VehicleMotion
from agv_scheduler.vda5050.config.fleet import VehicleConfig
from agv_scheduler.vda5050.protocol.outbound import Json


@dataclass
class AgvStatus:
    """What a vehicle reports beside its order, its position and its battery."""

    mode: str = "AUTOMATIC"
    fatal_error: str = ""
    warnings: list[Json] = field(default_factory=list)
    instant_actions: list[Json] = field(default_factory=list)
    # The job on each load handling device.
    loads: dict[str, str] = field(default_factory=dict)
    supported_actions: tuple[str, ...] = ("pick", "drop", "startCharging")


def error(kind: str, description: str, references: Json, level: str = "WARNING") -> Json:
    """Return an entry of `errors`."""
    return {
        "errorType": kind,
        "errorLevel": level,
        "errorDescription": description,
        "errorReferences": [
            {"referenceKey": key, "referenceValue": str(value)} for key, value in references.items()
        ],
    }


def position(config: VehicleConfig, motion: VehicleMotion, default_map: str) -> Json:
    """Return the position's key and value, for a state or a visualization message."""
    point = motion.point
    pose = {"x": point.real, "y": point.imag, "theta": motion.heading}
    place = {**pose, "mapId": motion.map or default_map}
    if config.major_version == 3:
        return {"mobileRobotPosition": {**place, "localized": True}}
    return {"agvPosition": {**place, "positionInitialized": True}}


def state(
    config: VehicleConfig,
    order: ActiveOrder,
    status: AgvStatus,
    motion: VehicleMotion,
    battery: SimulatedBattery,
    place: Json,
) -> Json:
    """Return the body of a state message. `place` is what `position` gives, or empty."""
    fatal = [error("driveFault", status.fatal_error, {}, "FATAL")] if status.fatal_error else []
    actions = [dict(each) for each in order.action_states.values()]
    instant_actions = [dict(each) for each in status.instant_actions]
    will_drive_on = order.is_next_node_released and not (order.due_actions or fatal)
    body = {
        "orderId": order.order_id,
        "orderUpdateId": order.update_id,
        "lastNodeId": order.last_node,
        "lastNodeSequenceId": order.last_sequence_id,
        "nodeStates": [_element_state(node, "nodeId") for node in order.nodes],
        "edgeStates": [_element_state(edge, "edgeId") for edge in order.edges],
        "driving": motion.is_driving or will_drive_on,
        "loads": [
            {"loadId": job, **({"loadPosition": device} if device else {})}
            for device, job in status.loads.items()
        ],
        "operatingMode": status.mode,
        "errors": [*fatal, *status.warnings],
        **place,
    }
    if config.major_version == 3:
        return body | {
            "actionStates": actions,
            "instantActionStates": instant_actions,
            "powerSupply": {"stateOfCharge": battery.charge, "charging": battery.is_charging},
            "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
        }
    return body | {
        "actionStates": [*actions, *instant_actions],
        "batteryState": {"batteryCharge": battery.charge, "charging": battery.is_charging},
        "safetyState": {"eStop": "NONE", "fieldViolation": False},
    }


def _element_state(element: Json, id_key: str) -> Json:
    """Return an entry of `nodeStates` or `edgeStates`."""
    return {key: element[key] for key in (id_key, "sequenceId", "released")}
