"""Converts a node's state to a REP 107 diagnostic status."""

from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from agv_scheduler.dispatch import DispatchStatus
from agv_scheduler.ros.conversions.operator_messages import MAX_LISTED

_SCHEDULER_SUFFIX = ": dispatch"
# Releases that send no heartbeat lack this key.
_SCHEDULER_ID = "scheduler_id"


def write_diagnostic_status(
    status: DispatchStatus | None, *, errors: Sequence[str], warnings: Sequence[str]
) -> DiagnosticStatus:
    """Build a status from the node's own errors and warnings, and the dispatcher's state if any.

    The dispatcher's alarms count as errors.
    """
    errors = [*errors, *map(str, status.alarm_details[:MAX_LISTED] if status else ())]
    if status and status.paused:
        warnings = [*warnings, "paused"]
    if status and status.held_jobs:
        warnings = [*warnings, status.waits[-1]]
    if errors:
        level = DiagnosticStatus.ERROR
    elif warnings:
        level = DiagnosticStatus.WARN
    else:
        level = DiagnosticStatus.OK
    values = _values(status) if status else {}
    return DiagnosticStatus(
        level=level,
        message="; ".join([*errors, *warnings]) or "active",
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )


def sign_as_scheduler(diagnostic: DiagnosticStatus, node: str, scheduler_id: str) -> None:
    """Give a status the name of the scheduler's node, and the id in its heartbeat."""
    diagnostic.name = node + _SCHEDULER_SUFFIX
    diagnostic.values.append(KeyValue(key=_SCHEDULER_ID, value=scheduler_id))


def scheduler_without_heartbeat(diagnostic: DiagnosticStatus) -> str:
    """Return the sender's node if it is a configured scheduler of such a release; else nothing."""
    keys = {pair.key for pair in diagnostic.values}
    is_scheduler = diagnostic.name.endswith(_SCHEDULER_SUFFIX) and "open_jobs" in keys
    is_earlier = is_scheduler and _SCHEDULER_ID not in keys
    return str(diagnostic.name.removesuffix(_SCHEDULER_SUFFIX)) if is_earlier else ""


def _values(status: DispatchStatus) -> dict[str, str]:
    finish = status.expected_finish
    return {
        "open_jobs": str(status.open_jobs),
        "finished_jobs": str(status.finished_jobs),
        "held_jobs": str(status.held_jobs),
        "replans": str(status.replans),
        "searching": str(status.searching),
        "expected_finish": "" if finish is None else f"{finish:.1f}",
        "waits": "; ".join(status.waits),
    }
