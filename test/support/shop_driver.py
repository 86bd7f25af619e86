"""Drive the simulated shop goal by goal, with no dispatcher."""

from itertools import count

from agv_scheduler.dispatch.protocol.commands import Goal, OrderedRun, StationOrder
from agv_scheduler.dispatch.protocol.events import GoalStatus
from agv_scheduler.model import Run
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop


class DrivenShop(SimulatedShop):
    def __init__(self, problem, **options):
        super().__init__(problem, **options)
        self._numbers = count()

    def state(self, name):
        return next(
            report
            for report in self.reports()
            if name == getattr(report, "vehicle", report.station)
        )

    def busy(self, vehicle):
        return self.state(vehicle).goal_status in (GoalStatus.DRIVING, GoalStatus.TRANSFERRING)

    def send(self, vehicle, action, job, station):
        self.receive(Goal(f"g{next(self._numbers)}", vehicle, action, station, job))

    def do(self, vehicle, action, job, station):
        """Run the shop until the goal has ended, and return the vehicle's report."""
        self.send(vehicle, action, job, station)
        while self.busy(vehicle):
            self.advance_to(self.next_event_time())
        return self.state(vehicle)

    def carry(self, job, origin, target, vehicle="a"):
        for action, station in (("pick", origin), ("drop", target)):
            report = self.do(vehicle, action, job, station)
            assert report.goal_status is GoalStatus.DONE, report.message

    def order(self, station, *runs):
        self.receive(StationOrder(station, runs))
        self.advance_to(self.now)


def run(job, first=0, operations=1, afterwards="output"):
    ordered = Run(operation_count=operations, afterwards=afterwards)
    return OrderedRun(f"{job}/{first}", job, first, ordered)
