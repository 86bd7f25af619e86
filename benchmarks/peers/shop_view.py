"""What a multi-load rule knows of the shop, from its reports."""

from dataclasses import dataclass
from itertools import permutations
from math import inf
from statistics import mean

from agv_scheduler.dispatch.protocol.commands import Goal
from agv_scheduler.dispatch.protocol.events import (
    Event,
    GoalStatus,
    JobArrived,
    MachineStatus,
    StationReport,
)
from agv_scheduler.model import Plant, Vehicle
from benchmarks.peers.avoidance import Visit, first_visit
from benchmarks.peers.fleet_avoidance import FleetAvoidance, Transfer

# Times that differ by less are the same.
ROUNDING = 1e-9


@dataclass
class Driver:
    """A vehicle, with where and when its present goal ends."""

    vehicle: Vehicle
    station: str
    free_at: float = 0.0
    goal: Goal | None = None


class ShopView:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.stations = plant.stations_by_id
        self.parts = FleetAvoidance(plant)
        self.drivers = {it.id: Driver(it, it.start) for it in plant.vehicles}
        self.jobs_inside = 0
        # Where and when each vehicle's last transfer ended.
        self._last_transfers = {it.id: (it.start, 0.0) for it in plant.vehicles}
        # The depot of the last job that arrived.
        self.source = plant.first_depot
        self._reports = {name: StationReport(name) for name in self.stations}
        # The end of each run that has started, until its part leaves the station.
        self.run_ends: dict[Visit, float] = {}
        self._work_after: dict[Visit, float] = {}
        self._handling = mean(it.load_time + it.unload_time for it in plant.vehicles)
        drives = [plant.drive_time(*pair) for pair in permutations(self.stations, 2)]
        # The scale of this shop's time: its mean drive with a pick and a drop.
        self.trip = (mean(drives or [0.0]) + self._handling) or 1.0

    def receive(self, event: Event, now: float) -> bool:
        """Take in an event, and say whether a part has arrived or moved."""
        if isinstance(event, JobArrived):
            self.source = event.job.source
            self.parts.queues[self.source].append(first_visit(self.plant, event.job))
            return True
        if isinstance(event, StationReport):
            self._hear_station(event, now)
            return True
        if event.goal_status is not GoalStatus.DONE:
            return False
        driver = self.drivers[event.vehicle]
        goal, driver.goal = driver.goal, None
        assert goal is not None
        if goal.action == "move":
            return False
        self._last_transfers[event.vehicle] = goal.station, now
        if goal.action == "drop" and self.stations[goal.station].depot:
            self.jobs_inside -= 1
        return True

    def _hear_station(self, report: StationReport, now: float) -> None:
        before, self._reports[report.station] = self._reports[report.station], report
        queue = self.parts.queues[report.station]
        for visit in list(queue):
            job = visit.job.id
            if job == report.machine and report.last_run_id != before.last_run_id:
                self.run_ends[visit] = now + visit.duration
            elif job == before.machine != report.machine and not visit.onward:
                queue.remove(visit)
                del self.run_ends[visit]
                self.jobs_inside -= 1

    def try_start(self, transfer: Transfer) -> bool:
        """Count the transfer as begun, if it is safe."""
        if not self.parts.try_transfer(transfer):
            return False
        if not self.stations[transfer.station].depot:
            self.run_ends.pop(transfer.part, None)
        elif transfer.target:
            self.parts.queues[transfer.station].remove(transfer.target)
        else:
            self.jobs_inside += 1
        return True

    def straight_arrival(self, transfer: Transfer) -> float:
        """When the vehicle gets there straight from its last transfer.

        The model allows no earlier start, even where a way past another station is quicker.
        """
        station, end = self._last_transfers[transfer.vehicle]
        return end + self.plant.drive_time(station, transfer.station)

    def can_start(self, transfer: Transfer, now: float) -> bool:
        """Whether the dock is free, and the part or the input place is ready."""
        if now < self.straight_arrival(transfer) - ROUNDING:
            return False
        station, report = self.stations[transfer.station], self._reports[transfer.station]
        goals = (driver.goal for driver in self.drivers.values())
        taken = sum(it.is_transfer and it.station == station.id for it in goals if it)
        if taken >= (self.plant.dock_count(station) or inf):
            return False
        if station.depot:
            return True
        if transfer.target and station.input_capacity == 0:
            return report.machine is None
        if transfer.target:
            return len(report.input) != station.input_capacity
        if station.output_capacity == 0:
            is_finished = report.machine_status is MachineStatus.FINISHED
            return is_finished and report.machine == transfer.part.job.id
        return transfer.part.job.id in report.output

    def waiting_at(self, station: str) -> list[Visit]:
        """The parts at a work station whose runs have not started."""
        return [visit for visit in self.parts.queues[station] if visit not in self.run_ends]

    def room(self, vehicle: Vehicle) -> int:
        return vehicle.capacity - sum(part.job.size for part in self.parts.loads[vehicle.id])

    @property
    def is_still(self) -> bool:
        """Whether no vehicle has a goal and no machine works."""
        if any(driver.goal for driver in self.drivers.values()):
            return False
        return all(it.machine_status is not MachineStatus.WORKING for it in self._reports.values())

    def work_after(self, part: Visit) -> float:
        """The least seconds from a part's pick to the end of its job."""
        if part not in self._work_after:
            drive = self.plant.drive_time
            ways = (
                drive(part.station, it.station) + self._handling + it.duration + self.work_after(it)
                for it in part.onward
            )
            self._work_after[part] = min(ways, default=0.0)
        return self._work_after[part]
