"""A run under a scenario that records the dispatcher's commands."""

from agv_scheduler import check_plan
from agv_scheduler.dispatch import (
    Dispatcher,
    DispatchSettings,
    Event,
    Goal,
    JobPhase,
    JobProgress,
    Notice,
)
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.simulation import Scenario
from agv_scheduler.simulation.closed_loop import ClosedLoop


def fault(kind, at=0, **keys):
    """Make an entry of a scenario's `faults`."""
    return {"kind": kind, "at": at, **keys}


class WatchedRun(ClosedLoop):
    """Runs a shop with faults, and records each command and the status at each heartbeat.

    `actions` maps whole seconds to a request, an event, or a function of this run.
    """

    def __init__(self, problem, *faults, actions=(), settings=(), options=(), **scenario):
        self.actions = dict(actions)
        limits = {"time_limit": None, "generation_limit": 1, "threads": 1}
        self.settings = DispatchSettings(**{**limits, **dict(settings)})
        super().__init__(
            problem, self.settings, scenario=Scenario(faults=faults, **scenario), **dict(options)
        )
        self.commands, self.answers, self.statuses = [], [], {}

    def on_command(self, command):
        self.commands.append((self.shop.now, command))

    def on_heartbeat(self):
        now = self.shop.now
        if self.actions:
            self.reset_stall_timer()
        self.statuses[now] = self.dispatcher.status(now)
        if (action := self.actions.pop(now, None)) is None:
            return
        if callable(action):
            action(self)
        elif isinstance(action, Event):
            self.dispatcher.receive(action, now)
        else:
            self.answers.append(self.dispatcher.request(action, now))

    def restart(self, journal):
        """Replace the dispatcher by a new one, which opens the journal at this path."""
        self.dispatcher.close()
        prefix = f"{self.shop.now:g}-"
        self.dispatcher = Dispatcher(
            self.problem.plant, self.settings, prefix, SqliteJournal(journal)
        )
        return self

    def finish(self, keeps_the_rules=True):
        """Run to the end, and check the trace unless a person has broken the rules."""
        self.trace = self.run().trace
        self.ends = self.trace.job_ends()
        if keeps_the_rules:
            assert self.shop.failures == []
            assert check_plan(self.problem, self.trace, any_durations=True) == []
        return self

    def goals(self, **fields):
        """The goals with these fields, each with its time."""
        return [
            (time, goal)
            for time, goal in self.commands
            if isinstance(goal, Goal) and all(getattr(goal, k) == v for k, v in fields.items())
        ]

    def steps(self, job):
        return [(task.action, task.station) for task in self.trace.tasks if task.job == job]

    def progress(self, job):
        return [it for _, it in self.commands if isinstance(it, JobProgress) and it.job == job]

    def outcome(self, job):
        ended = [it for it in self.progress(job) if it.phase in (JobPhase.DONE, JobPhase.CANCELLED)]
        [last] = ended
        return last.phase, last.place

    @property
    def notices(self):
        return [it.text for _, it in self.commands if isinstance(it, Notice)]

    def alarms(self, at):
        return [(alarm.kind.name, alarm.subject) for alarm in self.statuses[at].alarm_details]
