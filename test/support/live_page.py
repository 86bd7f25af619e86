"""A small plant, and updates about it for the live page."""

import json
import re
from contextlib import closing
from http.client import HTTPConnection

from agv_scheduler.report.live import updates
from support.small_shops import small_problem

PLANT = small_problem(lathe={"input_capacity": 2, "output_capacity": 1}, name="cell").plant
STALE_AFTER = 5


class Clock:
    """A steady clock that the test sets."""

    now = 0.0

    def __call__(self):
        return self.now


def station(name, input=(), machine=(), output=(), status="idle"):
    """The update of a station that names its parts."""
    return updates.StationUpdate(
        name, *map(updates.PartList.named, (input, machine, output)), status
    )


def plan(*transfers, time=0.0, causes=("'J1' arrived",), operations=()):
    """The update of a replan. Each transfer, of vehicle `a`, is (action, job, station, start)."""
    planned = [updates.TaskEntry("a", *it, it[-1] + 1) for it in transfers]
    return updates.ReplanUpdate(time, "improved", causes, planned[-1].end, planned, operations)


def send_heartbeats(monitor, but=(), **status):
    """Send one round of updates from an idle shop; `but` names those that stay silent."""
    for it in monitor.plant.vehicles:
        if it.id not in but:
            monitor.receive(updates.VehicleUpdate(it.id, it.start))
    for it in monitor.plant.stations:
        if not it.depot and it.id not in but:
            monitor.receive(station(it.id))
    if "scheduler" not in but:
        monitor.receive(updates.StatusUpdate(**{"time": 0.0, "open_jobs": 2, **status}))


def page_state(log):
    """A function that fetches the state from the node that wrote `log`."""
    port = int(re.search(r"live page at http://127\.0\.0\.1:(\d+)/", log)[1])

    def state():
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request("GET", "/state")
            return json.load(connection.getresponse())

    return state
