"""The dispatcher's state at a glance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from agv_scheduler.dispatch.monitoring.alarms import Alarm
from agv_scheduler.dispatch.planning.outages import Outages
from agv_scheduler.dispatch.planning.replan_policy import some_of
from agv_scheduler.dispatch.state.shop import Ledger


class LateJob(NamedTuple):
    job: str
    due: float
    expected_finish: float | None


@dataclass(frozen=True)
class DispatchStatus:
    open_jobs: int
    finished_jobs: int
    replans: int
    searching: bool
    expected_finish: float | None
    # What each idle vehicle with work waits for, and what jobs are on hold for.
    waits: tuple[str, ...]
    # What needs a person: in a sentence each, and in full.
    alarms: tuple[str, ...]
    alarm_details: tuple[Alarm, ...] = ()
    paused: bool = False
    held_jobs: int = 0
    late_jobs: tuple[LateJob, ...] = ()
    vehicles_out: tuple[str, ...] = ()
    stations_out: tuple[str, ...] = ()


def late_jobs(ledger: Ledger, job_ends: dict[str, float], now: float) -> list[LateJob]:
    late = [
        LateJob(name, part.job.due, job_ends.get(name))
        for name, part in ledger.open_jobs.items()
        if part.job.due is not None and max(job_ends.get(name, now), now) > part.job.due
    ]
    return sorted(late, key=lambda job: job.due)


def describe_hold(ledger: Ledger, outages: Outages, jobs: list[str]) -> str:
    causes = "; ".join(_causes(ledger, outages)) or "see the alarms"
    return f"on hold: {some_of(jobs)} ({causes})"


def _causes(ledger: Ledger, outages: Outages) -> Iterator[str]:
    for name in sorted(outages.stations):
        is_chosen = name in ledger.stations_out_of_service
        yield f"{name!r} is {'out of service' if is_chosen else 'out of order'}"
    for name in sorted(outages.pickless_vehicles):
        vehicle = ledger.vehicles[name]
        state = vehicle.standstill or "takes no new part"
        reason = f": {vehicle.availability_reason}" if vehicle.availability_reason else ""
        yield f"{name!r} {state}{reason}" if vehicle.in_service else f"{name!r} is out of service"
    if outages.is_overfull:
        yield "more parts are in the shop than max_wip allows"
