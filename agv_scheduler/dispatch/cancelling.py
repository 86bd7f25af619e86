"""End cancelled jobs, or turn their parts towards a depot, as soon as what is ordered allows."""

from agv_scheduler.dispatch.protocol.commands import JobPhase
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger


def carry_out_cancellations(ledger: Ledger, now: float) -> None:
    for name, part in list(ledger.cancelling.items()):
        is_handled = ledger.handler_of(part) is not None
        if not (part.is_inside or is_handled):
            ledger.move(part, JobPhase.DONE, part.place, now)
            ledger.upsets.append(f"{name!r} is cancelled")
        elif _is_bound_for_a_vehicle(part, is_handled):
            job, kept = part.job, part.operations_ordered
            if (len(job.operations), job.sink) != (kept, part.cancelled_to):
                part.amend(operations=job.operations[:kept], sink=part.cancelled_to)
                if part.picked_at == part.cancelled_to:
                    part.picked_at = None
                ledger.changed[name] = part
                ledger.upsets.append(f"{name!r} is cancelled, and goes to {part.cancelled_to!r}")


def _is_bound_for_a_vehicle(part: TrackedJob, is_handled: bool) -> bool:
    """Then the plan has a next drop for it, and a depot in that drop's place is never full."""
    if part.run is not None:
        return part.run.run.afterwards == "output"
    return part.phase is JobPhase.IN_OUTPUT or (
        part.phase is JobPhase.ON_VEHICLE and not is_handled
    )
