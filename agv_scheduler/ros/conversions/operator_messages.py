"""Operators' requests, their answers and the shop's status, to and from messages."""

from collections.abc import Callable
from typing import Any, NamedTuple

from agv_scheduler import msg, srv
from agv_scheduler.dispatch.protocol import requests
from agv_scheduler.dispatch.protocol.commands import Refusal
from agv_scheduler.dispatch.protocol.requests import Answer, Request
from agv_scheduler.dispatch.protocol.status import AlarmKind, DispatchStatus
from agv_scheduler.ros.conversions.fields import Codes, header_at, to_optional_stamp, to_stamp

# Of each list in a status.
MOST_LISTED = 100
_AS_KNOWN = -1

_CODES = Codes(msg.Answer, "CODE", Refusal)
_ALARM_KINDS = Codes(msg.Alarm, "KIND", AlarmKind)


class Service(NamedTuple):
    service_type: Any
    read: Callable[[Any], Request]


SERVICES = {
    "cancel_job": Service(srv.CancelJob, lambda it: requests.CancelJob(it.job, it.depot)),
    "set_priority": Service(srv.SetPriority, lambda it: requests.SetPriority(it.job, it.priority)),
    "set_vehicle_in_service": Service(
        srv.SetInService, lambda it: requests.SetVehicleInService(it.id, it.in_service)
    ),
    "set_station_in_service": Service(
        srv.SetInService, lambda it: requests.SetStationInService(it.id, it.in_service)
    ),
    "place_part": Service(
        srv.PlacePart,
        lambda it: requests.PlacePart(
            it.job, it.station, None if it.operations_done == _AS_KNOWN else it.operations_done
        ),
    ),
    "pause": Service(srv.Command, lambda _: requests.SetPaused(True)),
    "resume": Service(srv.Command, lambda _: requests.SetPaused(False)),
    "replan": Service(srv.Command, lambda _: requests.ReplanNow()),
}


def write_request(request: requests.CancelJob | requests.PlacePart) -> tuple[str, Any]:
    """The service's name, and its request."""
    if isinstance(request, requests.CancelJob):
        return "cancel_job", srv.CancelJob.Request(job=request.job, depot=request.depot)
    done = _AS_KNOWN if request.operations_done is None else request.operations_done
    return "place_part", srv.PlacePart.Request(
        job=request.job, station=request.station, operations_done=done
    )


def write_answer(answer: Answer) -> msg.Answer:
    code = _CODES.code(answer.refusal) if answer.refusal else msg.Answer.CODE_OK
    return msg.Answer(code=code, message=answer.message)


def read_answer(message: msg.Answer) -> Answer:
    is_ok = message.code == msg.Answer.CODE_OK
    return Answer(message.message, None if is_ok else _CODES.value(message.code, "code"))


def write_shop_status(status: DispatchStatus, now: float) -> msg.ShopStatus:
    return msg.ShopStatus(
        header=header_at(now),
        paused=status.paused,
        open_jobs=status.open_jobs,
        finished_jobs=status.finished_jobs,
        held_jobs=status.held_jobs,
        late_job_count=len(status.late_jobs),
        late_jobs=[
            msg.LateJob(job=job, due=to_stamp(due), expected_finish=to_optional_stamp(finish))
            for job, due, finish in status.late_jobs[:MOST_LISTED]
        ],
        alarms=[
            msg.Alarm(
                kind=_ALARM_KINDS.code(it.kind), subject=it.subject, text=it.text, remedy=it.remedy
            )
            for it in status.alarm_details[:MOST_LISTED]
        ],
        waits=list(status.waits[-MOST_LISTED:]),
        vehicles_out=list(status.vehicles_out[:MOST_LISTED]),
        stations_out=list(status.stations_out[:MOST_LISTED]),
    )
