"""Converts the bridge's alarms and waits to the message on `bridge_status`."""

from collections.abc import Sequence

from agv_scheduler import msg
from agv_scheduler.dispatch.protocol.status import Alarm
from agv_scheduler.ros.conversions.fields import header_at
from agv_scheduler.ros.conversions.operator_messages import ALARM_KINDS, MAX_LISTED


def write_bridge_status(
    alarms: Sequence[Alarm], waits: Sequence[str], now: float
) -> msg.ShopStatus:
    """Build the bridge's status, with each list cut to `MAX_LISTED`. It counts no jobs."""
    return msg.ShopStatus(
        header=header_at(now),
        alarms=[
            msg.Alarm(
                kind=ALARM_KINDS.code(it.kind), subject=it.subject, text=it.text, remedy=it.remedy
            )
            for it in alarms[:MAX_LISTED]
        ],
        waits=list(waits[:MAX_LISTED]),
    )
