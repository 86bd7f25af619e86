"""A small plant, and news of it for the live page."""

import json
import re
from contextlib import closing
from http.client import HTTPConnection

from agv_scheduler.report.live import news
from support.small_shops import small_problem

PLANT = small_problem(lathe={"input_capacity": 2, "output_capacity": 1}, name="cell").plant
STALE_AFTER = 5


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def station(name, input=(), machine=(), output=(), status="idle"):
    return news.StationNews(name, *map(news.Parts.named, (input, machine, output)), status)


def plan(*transfers, time=0.0, causes=("'J1' arrived",), turns=()):
    """Transfers of `a` as (action, job, station, start)."""
    planned = [news.Transfer("a", *it, it[-1] + 1) for it in transfers]
    return news.PlanNews(time, "improved", causes, planned[-1].end, planned, turns)


def hear_everyone(board, but=(), **status):
    """One round of heartbeats from an idle shop; `but` names those that stay silent."""
    for it in board.plant.vehicles:
        if it.id not in but:
            board.hear(news.VehicleNews(it.id, it.start))
    for it in board.plant.stations:
        if not it.depot and it.id not in but:
            board.hear(station(it.id))
    if "scheduler" not in but:
        board.hear(news.StatusNews(**{"time": 0.0, "open_jobs": 2, **status}))


def page_state(log):
    """A function that fetches the state from the node that wrote `log`."""
    port = int(re.search(r"live page at http://127\.0\.0\.1:(\d+)/", log)[1])

    def state():
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request("GET", "/state")
            return json.load(connection.getresponse())

    return state
