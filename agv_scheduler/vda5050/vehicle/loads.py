"""Tracks which job's part is on which of a vehicle's load handling devices."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count

from agv_scheduler.model.limits import MAX_ID_LENGTH
from agv_scheduler.vda5050.protocol.inbound import ReportedLoad


@dataclass(eq=False)
class TrackedLoad:
    """One part that the bridge believes to be on board."""

    job: str
    device: str
    # The vehicle's own name for the part, such as a tag that it has read.
    load_id: str = ""
    # The vehicle does not list the part. It is kept, since a state may lag or be incomplete.
    is_missing: bool = False


class LoadTracker:
    """Keeps the bridge's own record of a vehicle's loads, and corrects it by the reported ones."""

    def __init__(self, devices: Sequence[str], loads: Iterable[TrackedLoad] = ()) -> None:
        self.loads = list(loads)
        self._devices = devices
        # The jobs that the scheduler has had on this vehicle, and those now elsewhere.
        self._confirmed: set[str] = set()
        self._taken_off: set[str] = set()
        # The jobs picked so far; None once the vehicle has listed any load.
        self._never_listed: set[str] | None = set()

    @property
    def never_listed_jobs(self) -> list[str]:
        """The picked jobs that count as missing, on a vehicle that has yet to list any load."""
        picked = self._never_listed or ()
        return [load.job for load in self.loads if load.is_missing and load.job in picked]

    @property
    def jobs(self) -> tuple[str, ...]:
        """The jobs whose parts are on board."""
        return tuple(load.job for load in self.loads if not load.is_missing) if self.loads else ()

    def device_of(self, job: str) -> str | None:
        """Return the device that holds the job's part, or None if the part is not on board."""
        on_board = (load for load in self.loads if not load.is_missing)
        return next((load.device for load in on_board if load.job == job), None)

    def free_device(self) -> str | None:
        """Return a device with room, or None. One whose load is only missing comes last."""
        taken = [load.device for load in self.loads if not load.is_missing]
        if len(taken) >= len(self._devices):
            return None
        free = [device for device in self._devices if device not in taken]
        doubtful = {load.device for load in self.loads}
        return next((device for device in free if device not in doubtful), free[0])

    def add(self, job: str, device: str) -> None:
        """Record a pick. It replaces all that was known of that job, and of that device."""
        kept = [load for load in self.loads if load.job != job and load.device != device]
        self.loads = [*kept, TrackedLoad(job, device)]
        self._confirmed &= {load.job for load in kept}
        self._taken_off &= self._confirmed
        if self._never_listed is not None:
            self._never_listed = {job, *(self._never_listed & {load.job for load in kept})}

    def remove(self, job: str) -> None:
        """Record a drop."""
        self.loads = [load for load in self.loads if load.job != job]

    def note_location(self, job: str, is_here: bool) -> None:
        """Note whether the scheduler has a part on this vehicle.

        Its news may lag behind a pick, so "elsewhere" counts only after it has said "here".
        """
        if is_here:
            self._confirmed.add(job)
            self._taken_off.discard(job)
        elif job in self._confirmed:
            self._taken_off.add(job)

    def forget_taken_off(self, but: str | None) -> None:
        """Count the parts that the scheduler has elsewhere as gone, until a state lists them."""
        if gone := self._taken_off - {but}:
            for load in self.loads:
                load.is_missing = load.is_missing or load.job in gone
            self._taken_off -= gone
            self._confirmed -= gone

    def shows_transfer(self, action_type: str, reported: Sequence[ReportedLoad] | None) -> bool:
        """Say whether the vehicle reports as many loads as it would after that pick or drop."""
        change = 1 if action_type == "pick" else -1
        return reported is not None and len(reported) == len(self.jobs) + change

    def reconcile(self, reported: Sequence[ReportedLoad] | None) -> None:
        """Bring the record into line with a state's `loads`. None, for no list, changes nothing."""
        if reported is None:
            return
        if reported:
            self._never_listed = None
        # A load that says nothing of itself is rather a part on board than one that was missing.
        unmatched, unknown = sorted(self.loads, key=lambda load: load.is_missing), list(reported)
        for matches in (_has_same_id, _has_same_device, _may_be_same):
            for entry in list(unknown):
                if load := next((load for load in unmatched if matches(load, entry)), None):
                    unmatched.remove(load)
                    unknown.remove(entry)
                    load.load_id, load.is_missing = entry.load_id or load.load_id, False
                    if entry.load_position in self._devices:
                        load.device = entry.load_position
        for load in unmatched:
            load.is_missing = True
        for entry in unknown[: len(self._devices)]:
            self._add_unknown(entry)

    def _add_unknown(self, entry: ReportedLoad) -> None:
        """Record a load that the bridge did not have picked, under the vehicle's name for it."""
        device = entry.load_position
        if device not in self._devices:
            device = self.free_device() or ""
        name = entry.load_id[:MAX_ID_LENGTH] or f"a load without an id {device}".strip()
        self.loads = [it for it in self.loads if not (it.is_missing and it.device == device)]
        self.loads.append(TrackedLoad(self._unused_name(name), device, entry.load_id))

    def _unused_name(self, name: str) -> str:
        """Number the name if it is taken: the scheduler drops a report that lists a name twice."""
        used = {load.job for load in self.loads}
        names = chain([name], (f"{name} ({number})" for number in count(2)))
        return next(each for each in names if each not in used)


def _has_same_id(load: TrackedLoad, entry: ReportedLoad) -> bool:
    return bool(entry.load_id) and entry.load_id in (load.job, load.load_id)


def _has_same_device(load: TrackedLoad, entry: ReportedLoad) -> bool:
    return bool(load.device) and load.device == entry.load_position and _may_be_same(load, entry)


def _may_be_same(load: TrackedLoad, entry: ReportedLoad) -> bool:
    """Say whether nothing speaks against a match, as two ids that have not matched would."""
    return not (load.load_id and entry.load_id)
