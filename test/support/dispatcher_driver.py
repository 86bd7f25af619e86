"""The dispatcher, fed by hand. Each drive takes 10 s, and each pick or drop 1 s."""

from agv_scheduler import Job, Problem
from agv_scheduler.dispatch import (
    Dispatcher,
    DispatchSettings,
    Goal,
    GoalStatus,
    JobArrived,
    StationReport,
    Tick,
    VehicleReport,
)
from agv_scheduler.dispatch.journal.journaled import JournaledDispatcher
from support.small_shops import job, small_problem


class Desk:
    """A dispatcher for one vehicle, `a`, which has heard from the whole shop."""

    def __init__(self, settings=(), journal=None, **plant):
        problem = small_problem(**plant)
        problem = Problem(**{**problem.model_dump(), "vehicles": problem.vehicles[:1]})
        settings = DispatchSettings(
            time_limit=None, generation_limit=1, silence_timeout=None, **dict(settings)
        )
        self.plant, self.settings, self.now = problem.plant, settings, 0.0
        self.dispatcher = Dispatcher(problem.plant, settings, "run7-")
        if journal:
            self.dispatcher = JournaledDispatcher(problem.plant, settings, "run7-", journal)
        self.parts = ()
        self.hear(StationReport("lathe"), StationReport("mill"), VehicleReport("a", "store"))

    def hear(self, *events, at=None):
        self.now = self.now if at is None else at
        for event in events:
            self.dispatcher.receive(event, self.now)
        self.said = self.dispatcher.commands(self.now)
        return self

    def ask(self, request):
        answer = self.dispatcher.request(request, self.now)
        self.hear()
        return answer

    def insist(self, *reports):
        """Repeat the reports until they have stood for the settle time."""
        return self.hear(*reports, Tick(self.settings.settle_time), *reports)

    def arrive(self, *operations, name="J", **fields):
        return self.hear(JobArrived(Job(**job(name, *operations, **fields))))

    def all(self, kind):
        return [command for command in self.said if isinstance(command, kind)]

    @property
    def goal(self):
        [goal] = self.all(Goal)
        return goal

    def finish(self, *reports, at=None, goal=None, status=GoalStatus.DONE):
        goal = goal or self.goal
        if status is GoalStatus.DONE and goal.action != "move":
            self.parts = tuple(set(self.parts) ^ {goal.job})
        report = VehicleReport("a", goal.station, self.parts, goal.id, status, "jammed")
        return self.hear(report, *reports, at=at)

    def search(self, at=None):
        """The reasons of the search that is due, which is run; None if none is due."""
        self.now = self.now if at is None else at
        if (search := self.dispatcher.next_search(self.now)) is None:
            return None
        self.dispatcher.finish_search(search.run(), self.now)
        return [cause.reason for cause in search.causes]

    @property
    def status(self):
        return self.dispatcher.status(self.now)
