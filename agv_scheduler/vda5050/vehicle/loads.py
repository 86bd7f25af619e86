"""Which job's part is on which load handling device."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, count

from agv_scheduler.model.limits import MAX_ID_LENGTH
from agv_scheduler.vda5050.protocol.inbound import Load


@dataclass(eq=False)
class Item:
    job: str
    device: str
    # The vehicle's own name for it, such as a tag that it has read.
    tag: str = ""
    # The vehicle does not list it. It is kept in mind, since a state may lag or be incomplete.
    absent: bool = False


@dataclass
class Cargo:
    """The bridge's own record, corrected by the vehicle's `loads` where it sends any."""

    items: list[Item] = field(default_factory=list)

    @property
    def jobs(self) -> tuple[str, ...]:
        return tuple(item.job for item in self.items if not item.absent) if self.items else ()

    def device_of(self, job: str) -> str | None:
        return next((i.device for i in self.items if i.job == job and not i.absent), None)

    def free_device(self, devices: Sequence[str]) -> str | None:
        """One whose load is only not listed comes last."""
        taken = [item.device for item in self.items if not item.absent]
        doubtful = [item.device for item in self.items]
        free = [device for device in devices if device not in taken]
        return min(free, key=doubtful.__contains__) if len(taken) < len(devices) else None

    def add(self, job: str, device: str) -> None:
        kept = [item for item in self.items if item.job != job and item.device != device]
        self.items = [*kept, Item(job, device)]

    def remove(self, job: str) -> None:
        self.items = [item for item in self.items if item.job != job]

    def shows(self, action: str, loads: Sequence[Load] | None) -> bool:
        """Whether `loads` are as they would be after that pick or drop."""
        change = 1 if action == "pick" else -1
        return loads is not None and len(loads) == len(self.jobs) + change

    def correct(self, loads: Sequence[Load] | None, devices: Sequence[str]) -> None:
        if loads is None:
            return
        # A load that says nothing of itself is rather a part on board than one that was gone.
        unlisted, unknown = sorted(self.items, key=lambda item: item.absent), list(loads)
        for fits in (_by_name, _by_device, _by_default):
            for load in list(unknown):
                if item := next((item for item in unlisted if fits(item, load)), None):
                    unlisted.remove(item)
                    unknown.remove(load)
                    item.tag, item.absent = load.load_id or item.tag, False
                    if load.load_position in devices:
                        item.device = load.load_position
        for item in unlisted:
            item.absent = True
        for load in unknown[: len(devices)]:
            device = load.load_position
            if device not in devices:
                device = self.free_device(devices) or ""
            name = load.load_id[:MAX_ID_LENGTH] or f"a load without an id {device}".strip()
            self.items = [i for i in self.items if not (i.absent and i.device == device)]
            self.items.append(Item(self._unused(name), device, load.load_id))

    def _unused(self, name: str) -> str:
        """The scheduler drops a report that lists a name twice."""
        used = {item.job for item in self.items}
        names = chain([name], (f"{name} ({number})" for number in count(2)))
        return next(each for each in names if each not in used)


def _by_name(item: Item, load: Load) -> bool:
    return bool(load.load_id) and load.load_id in (item.job, item.tag)


def _by_device(item: Item, load: Load) -> bool:
    return bool(item.device) and item.device == load.load_position and _by_default(item, load)


def _by_default(item: Item, load: Load) -> bool:
    """Nothing speaks against it."""
    return not (item.tag and load.load_id)
