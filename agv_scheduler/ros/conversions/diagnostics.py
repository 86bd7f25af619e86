"""The scheduler's state as a REP 107 status."""

from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from agv_scheduler.dispatch import DispatchStatus
from agv_scheduler.ros.conversions.operator_messages import MOST_LISTED


def diagnose(
    status: DispatchStatus | None, *, errors: Sequence[str], warnings: Sequence[str]
) -> DiagnosticStatus:
    """`errors` and `warnings` are the node's own; the dispatcher's alarms count as errors."""
    errors = [*errors, *map(str, status.alarm_details[:MOST_LISTED] if status else ())]
    if status and status.paused:
        warnings = [*warnings, "paused"]
    if status and status.held_jobs:
        warnings = [*warnings, status.waits[-1]]
    if errors:
        level = DiagnosticStatus.ERROR
    else:
        level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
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
