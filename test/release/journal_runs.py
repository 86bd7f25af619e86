"""A scheduler with a journal in a simulated shop. The journal tests' only use of internals."""

import json
from dataclasses import asdict

from agv_scheduler import Run, read_problem, read_scenario
from agv_scheduler.dispatch import (
    Availability,
    AvailabilityReport,
    Dispatcher,
    DispatchSettings,
    Goal,
    JobArrived,
    JobProgress,
    OrderedRun,
    PlanUpdate,
    StationOrder,
    Tick,
)
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.dispatch.protocol import requests
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop

SETTINGS = DispatchSettings(time_limit=None, generation_limit=1, threads=1)
# By the names of the scheduler's services.
REQUESTS = {
    "cancel_job": requests.CancelJob,
    "set_priority": requests.SetPriority,
    "set_vehicle_in_service": requests.SetVehicleInService,
    "set_station_in_service": requests.SetStationInService,
    "set_paused": requests.SetPaused,
}
LONGEST_RUN = 2000


def open_dispatcher(plant, journal, id_prefix):
    return Dispatcher(plant, SETTINGS, id_prefix, SqliteJournal(journal))


def command_as_json(command):
    if isinstance(command, Goal):
        return {"goal": asdict(command)}
    runs = [
        [it.id, it.job, it.first_operation, it.run.operation_count, it.run.afterwards]
        for it in command.runs
    ]
    return {"station": command.station, "runs": runs}


def command_from_json(entry):
    if goal := entry.get("goal"):
        return Goal(*(goal[key] for key in ("id", "vehicle", "action", "station", "job")))
    runs = [
        OrderedRun(name, job, first, Run(operation_count=count, afterwards=afterwards))
        for name, job, first, count, afterwards in entry["runs"]
    ]
    return StationOrder(entry["station"], tuple(runs))


class JournalRun:
    """Advances a second at a time. `inputs` lists all that the shop was told, for `replay`."""

    def __init__(self, problem, shop):
        self.problem, self.shop = problem, shop
        self.dispatcher = None
        self.inputs = []
        # Each job's statuses as (phase, place, operations done), and the latest plan's tasks.
        self.statuses = {}
        self.planned_tasks = []

    @classmethod
    def under_scenario(cls, problem_file, scenario_file):
        problem = read_problem(problem_file)
        return cls(problem, FaultyShop(problem, read_scenario(scenario_file, problem)))

    def start(self, journal, id_prefix):
        self.dispatcher = open_dispatcher(self.problem.plant, journal, id_prefix)

    def stop(self):
        self.dispatcher.close()

    def replay(self, inputs_file):
        """Bring the shop, without a scheduler, to the state in which the recording ended."""
        for entry in map(json.loads, inputs_file.read_text("utf-8").splitlines()):
            self.shop.advance_to(entry["time"])
            self.apply(entry)
        self.shop.take_events()

    def apply(self, entry):
        if "cancel" in entry:
            self.shop.cancel(entry["cancel"])
        elif "goal" in entry or "runs" in entry:
            self.shop.receive(command_from_json(entry))

    def tell_shop(self, entry):
        self.inputs.append({"time": self.shop.now, **entry})
        self.apply(entry)

    def ask(self, service, *arguments):
        answer = self.dispatcher.request(REQUESTS[service](*arguments), self.shop.now)
        assert answer.refusal is None, answer.message
        if service == "cancel_job":
            self.tell_shop({"cancel": arguments[0]})

    def submit_early(self, job):
        self.dispatcher.receive(JobArrived(self.problem.jobs_by_id[job]), self.shop.now)

    def report_availability(self, vehicle, availability, reason=""):
        report = AvailabilityReport(vehicle, Availability(availability), reason, self.shop.now)
        self.dispatcher.receive(report, self.shop.now)

    @property
    def status(self):
        return self.dispatcher.status(self.shop.now)

    def take_commands(self):
        """Note the statuses and plans, and return the goals and station orders."""
        orders = []
        for command in self.dispatcher.commands(self.shop.now):
            if isinstance(command, JobProgress):
                status = (command.phase.value, command.place, command.operations_done)
                self.statuses.setdefault(command.job, []).append(status)
            elif isinstance(command, PlanUpdate):
                self.planned_tasks = list(command.forecast.tasks())
            elif isinstance(command, Goal | StationOrder):
                orders.append(command)
        return orders

    def pass_on(self, command):
        self.tell_shop(command_as_json(command))

    def pass_on_events(self):
        for event in self.shop.take_events():
            self.dispatcher.receive(event, self.shop.now)

    def step(self):
        shop, dispatcher = self.shop, self.dispatcher
        assert shop.now < LONGEST_RUN, self.status
        shop.advance_to(shop.now + 1)
        shop.send_heartbeats()
        self.pass_on_events()
        dispatcher.receive(Tick(1), shop.now)
        if search := dispatcher.next_search(shop.now):
            dispatcher.finish_search(search.run(), shop.now)
        # The shop's controllers are as old as the journals, and know no withdrawals.
        repeats = [it for it in dispatcher.repeats() if isinstance(it, Goal | StationOrder)]
        for command in [*repeats, *self.take_commands()]:
            self.pass_on(command)

    def finish(self, each_second):
        """Run until every job has ended, and return the trace from time 0 on."""
        while self.status.finished_jobs < len(self.problem.jobs):
            self.step()
            each_second()
        assert self.shop.failures == []
        return self.shop.trace()
