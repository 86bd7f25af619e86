"""Converts a node's state to a REP 107 diagnostic status."""

from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from agv_scheduler.dispatch import DispatchStatus
from agv_scheduler.ros.conversions.operator_messages import MAX_LISTED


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
