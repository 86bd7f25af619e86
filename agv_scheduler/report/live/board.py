"""The latest news of each vehicle and station of one plant, and how old it is."""

import math
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from agv_scheduler.model import Plant, Station
from agv_scheduler.report.live import news
from agv_scheduler.report.live.outlook import Outlook

_REPLANS_KEPT = 4
_CAUSES_SHOWN = 3
_PARTS_SHOWN = 8
_TRANSFERS_SHOWN = 2

Json = dict[str, Any]


class Board:
    """Keeps one piece of news of each kind and sender, so its size depends on the plant alone.

    Any thread may call it. Ages are on the steady `clock`, whatever the shop's time does.
    """

    def __init__(
        self, plant: Plant, stale_after: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.plant = plant
        self._stale_after = stale_after
        self._clock = clock
        self._lock = threading.Lock()
        self._known = {
            "vehicle": set(plant.vehicles_by_id),
            "station": {it.id for it in plant.stations if not it.depot},
        }
        self._latest: dict[tuple[str, str], tuple[Any, float]] = {}
        self._outlook: Outlook | None = None
        self._replans: deque[Json] = deque(maxlen=_REPLANS_KEPT)
        self._now: float | None = None

    def hear(self, item: news.News) -> None:
        outlook = Outlook(item) if isinstance(item, news.PlanNews) else None
        with self._lock:
            match item:
                case news.StationNews():
                    self._keep_if_known("station", item.station, "station", item)
                case news.VehicleNews():
                    self._keep_if_known("vehicle", item.vehicle, "vehicle", item)
                case news.AvailabilityNews():
                    self._keep_if_known("vehicle", item.vehicle, "availability", item)
                case news.PositionNews():
                    self._keep_if_known("vehicle", item.vehicle, "position", item)
                case news.GoalNews():
                    self._hear_goal(item)
                case news.PlanNews():
                    self._outlook = outlook
                    self._replans.appendleft(_replan(item))
                    self._now = max(item.time, self._now or 0.0)
                case news.StatusNews():
                    self._keep("status", "", item)
                    # Only the heartbeat sets the time back, as after a restarted simulation.
                    self._now = item.time
                case news.HealthNews():
                    self._keep("health", item.sender, item)

    def _hear_goal(self, goal: news.GoalNews) -> None:
        self._keep_if_known("vehicle", goal.vehicle, "goal", goal)
        known = self._get("transfer", goal.vehicle)
        if goal.action != "move" and not (known and known.id == goal.id):
            self._keep_if_known("vehicle", goal.vehicle, "transfer", goal)
        self._now = max(goal.time, self._now or 0.0)

    def _keep_if_known(self, noun: str, name: str, kind: str, item: object) -> None:
        if name in self._known[noun]:
            self._keep(kind, name, item)
        else:
            self._keep("stranger", "", f"{noun} {name[:60]!r}")

    def _keep(self, kind: str, name: str, item: object) -> None:
        self._latest[kind, name] = item, self._clock()

    def _get(self, kind: str, name: str = "") -> Any:
        return self._latest.get((kind, name), (None,))[0]

    def _if_fresh(self, kind: str, name: str = "") -> Any:
        return None if self._silence(kind, name) else self._get(kind, name)

    def _silence(self, kind: str, name: str = "") -> Json | None:
        """None while its news is fresh. `seconds` is None if there has never been any."""
        if (kind, name) not in self._latest:
            return {"seconds": None}
        age = self._clock() - self._latest[kind, name][1]
        return {"seconds": math.floor(age)} if age > self._stale_after else None

    def snapshot(self) -> Json:
        """All that the page shows, for JSON."""
        with self._lock:
            status: news.StatusNews | None = self._get("status")
            # A plan is not sent again when its last job ends or is cancelled.
            outlook = None if status and not status.open_jobs else self._outlook
            coming = {it.id: self._coming(it.id, outlook) for it in self.plant.vehicles}
            return {
                "now": self._now,
                "silence": self._silence("status"),
                "status": _status(status) if status else None,
                "alarms": [it._asdict() for it in self._alarms(status)],
                "traffic": getattr(self._if_fresh("health", "bridge"), "waits", ""),
                "notices": self._notices(status),
                "vehicles": [self._vehicle(*each) for each in coming.items()],
                "stations": [self._station(it) for it in self.plant.stations if not it.depot],
                "depots": self._depots(coming),
                "ahead": self._ahead(outlook) if outlook else None,
                "replans": list(self._replans),
            }

    def _alarms(self, status: news.StatusNews | None) -> list[news.Alarm]:
        alarms = list(status.alarms) if status else []
        bridge: news.HealthNews | None = self._if_fresh("health", "bridge")
        if bridge and bridge.is_error:
            alarms.append(news.Alarm("bridge", "", f"The fleet's bridge reports: {bridge.trouble}"))
        return alarms

    def _notices(self, status: news.StatusNews | None) -> list[str]:
        notices = []
        health: news.HealthNews | None = self._if_fresh("health", "scheduler")
        if health and (trouble := _besides_alarms(health, status.alarms if status else ())):
            notices.append(f"The scheduler reports: {trouble}")
        if bridge := self._get("health", "bridge"):
            if self._silence("health", "bridge"):
                notices.append("The fleet's bridge has stopped reporting.")
            elif bridge.trouble and not bridge.is_error:
                notices.append(f"The fleet's bridge reports: {bridge.trouble}")
        if stranger := self._if_fresh("stranger"):
            notices.append(
                f"Messages name the {stranger}, which this page's plant lacks. "
                "Is its plant_file the scheduler's?"
            )
        return notices

    def _coming(self, vehicle: str, outlook: Outlook | None) -> list[news.Transfer]:
        if outlook is None:
            return []
        return outlook.to_be_ordered(vehicle, self._get("transfer", vehicle), self._now or 0.0)

    def _goal(self, vehicle: str) -> news.GoalNews | None:
        """The goal that the vehicle's state speaks of."""
        state, goal = self._get("vehicle", vehicle), self._get("goal", vehicle)
        return goal if state and goal and goal.id == state.goal_id else None

    def _vehicle(self, name: str, coming: Sequence[news.Transfer]) -> Json:
        state: news.VehicleNews | None = self._get("vehicle", name)
        goal, availability = self._goal(name), self._get("availability", name)
        position = self._get("position", name)
        return {
            "id": name,
            "silence": self._silence("vehicle", name),
            "state": state and {**asdict(state), "parts": _parts(news.Parts.named(state.parts))},
            "goal": goal and {"action": goal.action, "job": goal.job, "station": goal.station},
            "availability": availability and asdict(availability),
            "position": position
            and {**asdict(position), "silence": self._silence("position", name)},
            "next": [it._asdict() for it in coming[:_TRANSFERS_SHOWN]],
        }

    def _station(self, station: Station) -> Json:
        state: news.StationNews | None = self._get("station", station.id)
        return {
            "id": station.id,
            "inputCapacity": station.input_capacity,
            "outputCapacity": station.output_capacity,
            "silence": self._silence("station", station.id),
            "status": state and state.status,
            **{
                place: _parts(getattr(state, place) if state else news.Parts())
                for place in ("input", "machine", "output")
            },
        }

    def _depots(self, coming: dict[str, list[news.Transfer]]) -> list[Json]:
        """Depots do not report, so their parts are those that are still to be picked there."""
        picks: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for vehicle, transfers in coming.items():
            goal = self._goal(vehicle)
            is_open = goal and self._get("vehicle", vehicle).goal_status != "done"
            if goal and is_open and goal.action == "pick":
                picks[goal.station].append((-math.inf, goal.job))
            for it in transfers:
                if it.action == "pick":
                    picks[it.station].append((it.start, it.job))
        jobs = {
            it.id: list(dict.fromkeys(job for _, job in sorted(picks[it.id])))
            for it in self.plant.stations
            if it.depot
        }
        return [{"id": name, "parts": _parts(news.Parts.named(ids))} for name, ids in jobs.items()]

    def _ahead(self, outlook: Outlook) -> Json:
        now = self._now or 0.0
        machines = (it.id for it in self.plant.stations if not it.depot)
        return {
            "end": outlook.makespan,
            "window": outlook.window,
            "vehicles": [[it.id, outlook.vehicle_blocks(it.id, now)] for it in self.plant.vehicles],
            "machines": [[name, outlook.machine_blocks(name, now)] for name in machines],
        }


def _besides_alarms(health: news.HealthNews, alarms: Sequence[news.Alarm]) -> str:
    """The diagnostics list the node's own errors, then the alarms, then its warnings."""
    if not (health.is_error and alarms):
        return health.trouble
    first, last = alarms[0].text, alarms[-1].remedy or alarms[-1].text
    errors = health.trouble.partition(first)[0] if first and first in health.trouble else ""
    warnings = health.trouble.rpartition(last)[2] if last and last in health.trouble else ""
    return "; ".join(filter(None, (errors.strip("; "), warnings.strip(":; "))))


def _parts(parts: news.Parts) -> Json:
    return {"number": parts.number, "ids": list(parts.ids[:_PARTS_SHOWN])}


def _replan(plan: news.PlanNews) -> Json:
    causes = list(plan.causes[:_CAUSES_SHOWN])
    if more := len(plan.causes) - len(causes):
        causes.append(f"and {more} more")
    return {"time": plan.time, "outcome": plan.outcome, "causes": causes}


def _status(status: news.StatusNews) -> Json:
    fields = {key: value for key, value in asdict(status).items() if key != "alarms"}
    return {**fields, "late_jobs": [it._asdict() for it in status.late_jobs]}
