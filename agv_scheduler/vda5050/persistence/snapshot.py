"""All that a restarted bridge must know, since what was released cannot be taken back."""

import hashlib
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from agv_scheduler.model.network import Network
from agv_scheduler.traffic.reservations import Trip
from agv_scheduler.vda5050.protocol.order import Order
from agv_scheduler.vda5050.vehicle.goals import Duty

FORMAT_VERSION = 1


@dataclass
class Logbook:
    """Of one vehicle."""

    duty: Duty
    order: Order | None = None
    needs_charge: bool = False
    # Orders in a row that came to nothing, and why the last one did.
    setbacks: int = 0
    setback: str = ""


@dataclass
class Memory:
    # A fingerprint. Orders and trips mean nothing on another network.
    network: str
    logbooks: list[Logbook] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    format_version: int = FORMAT_VERSION


_ADAPTER = TypeAdapter(Memory)


def fingerprint(network: Network) -> str:
    """Changes with the nodes' names, the lanes' ends and the berths, but not with speeds."""
    shape = (
        sorted(node.id for node in network.nodes),
        sorted((lane.start, lane.end, lane.one_way, lane.only or "") for lane in network.lanes),
        sorted(network.docks.items()),
        sorted(network.berths),
    )
    return hashlib.sha256(ascii(shape).encode()).hexdigest()


def dump_memory(memory: Memory) -> bytes:
    return _ADAPTER.dump_json(memory)


def load_memory(content: bytes) -> Memory:
    """A ValueError if that is not what `dump_memory` of this release writes."""
    memory = _ADAPTER.validate_json(content)
    if memory.format_version != FORMAT_VERSION:
        raise ValueError(f"it has the format {memory.format_version}, not {FORMAT_VERSION}")
    return memory
