"""A simulated run that keeps the log from which its history is written."""

from math import ceil, inf, log
from typing import Any

from agv_scheduler import Problem
from agv_scheduler.dispatch import DispatchSettings, Goal, GoalStatus
from agv_scheduler.simulation import Scenario
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop
from benchmarks.shop_history import Disturbance, Order, RunLog, ShopHistory, Stop

# A row of lost messages that is less likely than this is not allowed for.
NEGLIGIBLE_CHANCE = 1e-6


class WatchedRun(ClosedLoop):
    """Logs the transfers that reach the shop as orders, those that fail, and what people do.

    After a failed transfer, its vehicle, station and job count as disturbed for `repair_time`,
    which is how long a person may take to see to them.
    """

    shop: FaultyShop

    def __init__(
        self,
        problem: Problem,
        settings: DispatchSettings,
        scenario: Scenario,
        *,
        search_delay: float = 0.0,
        repair_time: float = inf,
        **options: Any,
    ) -> None:
        super().__init__(problem, settings, scenario=scenario, search_delay=search_delay, **options)
        self.settings, self.scenario = settings, scenario
        self.log = RunLog(report_delay=_report_delay(scenario))
        self.grace = time_to_notice(settings, scenario) + search_delay
        self._repair_time = repair_time
        # Each vehicle's open transfer, with the id of its goal.
        self._open_orders: dict[str, tuple[str, Order]] = {}
        self._has_meddling = any(it.kind.startswith("part_") for it in scenario.faults)

    def on_command(self, command: object) -> None:
        """Log a goal. It replaces the vehicle's last one."""
        if not isinstance(command, Goal):
            return
        if command.vehicle in self._open_orders:
            self._close_order(command.vehicle, is_replaced=True)
        if command.action != "move":
            names = command.vehicle, command.action, command.job, command.station
            self.log.orders.append(order := Order(*names, self.shop.now))
            self._open_orders[command.vehicle] = command.id, order

    def on_heartbeat(self) -> None:
        """Log the goals that have ended, what people have moved, and where solid vehicles stand."""
        for vehicle in list(self._open_orders):
            self._close_order(vehicle, is_replaced=False)
        if self._has_meddling:
            self._log_meddling()
        if self.settings.solid_vehicles:
            self._log_stops()

    def history(self) -> ShopHistory:
        """Return the history of the run, once it has ended."""
        self.log.ends = {name: part.finished_at for name, part in self.shop.parts.items()}
        return ShopHistory(self.problem, self.shop.trace(), self.scenario, self.log)

    def _close_order(self, vehicle: str, is_replaced: bool) -> None:
        goal_id, order = self._open_orders[vehicle]
        report, now = self.shop.vehicles[vehicle].report(), self.shop.now
        status = report.goal_status if report.goal_id == goal_id else None
        if status is GoalStatus.FAILED:
            until = now + self._repair_time
            self.log.disturbances.append(Disturbance(now, until, vehicle, order.station, order.job))
        if is_replaced or status in (GoalStatus.DONE, GoalStatus.FAILED):
            order.end = now
            del self._open_orders[vehicle]

    def _log_stops(self) -> None:
        now, heartbeat = self.shop.now, self.scenario.heartbeat
        for name, vehicle in self.shop.vehicles.items():
            room = vehicle.room
            for stops, place in (
                (self.log.stands, room.place),
                (self.log.queues, room.awaited_place),
            ):
                if place:
                    stops.append(Stop(name, place, now - heartbeat, now + heartbeat))

    def _log_meddling(self) -> None:
        shop = self.shop
        around = shop.now - self.scenario.heartbeat, shop.now + self.scenario.heartbeat
        seen = {name for it in shop.vehicles.values() for name in it.report().parts}
        for station, report in ((name, it.report()) for name, it in shop.work_stations.items()):
            parts = {*report.input, report.machine, *report.output} - {None}
            seen |= parts
            if not parts <= shop.parts.keys():
                self.log.disturbances.append(Disturbance(*around, station=station))
        for name in {it.job for it in self.log.orders if it.action == "drop"} - seen:
            part = shop.parts[name]
            is_stored = any(part in depot for depot in shop.depots.values())
            if part.finished_at is None and (part.was_put_in_depot or not is_stored):
                self.log.disturbances.append(Disturbance(*around, job=name))


def time_to_notice(settings: DispatchSettings, scenario: Scenario) -> float:
    """Return the seconds that a scheduler may need to hear of a change, believe it and replan."""
    # The heartbeats drive its watchdogs, and it takes one each to start and to end a count.
    hearing = _report_delay(scenario) + 2 * scenario.heartbeat
    timeout = max(settings.silence_timeout or 0, settings.drift_tolerance)
    return hearing + timeout + settings.settle_time + settings.replan_interval


def _report_delay(scenario: Scenario) -> float:
    messages = scenario.messages
    lost_in_a_row = ceil(log(NEGLIGIBLE_CHANCE, messages.lost)) if messages.lost else 0
    return lost_in_a_row * scenario.heartbeat + (messages.delay if messages.late else 0)
