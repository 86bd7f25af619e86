"""Only a window of the waiting jobs is planned. Each drive takes 10 s, and each transfer 1 s."""

import pytest

from agv_scheduler import Job
from agv_scheduler.dispatch import (
    ClockStepped,
    Dispatcher,
    DispatchSettings,
    JobPhase,
    JobProgress,
    PlanUpdate,
    Tick,
)
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.dispatch.protocol.requests import CancelJob, SetPriority, SetStationInService
from support.dispatcher_driver import Driver
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem
from support.stopped_runs import run_until

WINDOW = 4
TIGHT = {"input_capacity": 1, "output_capacity": 1}


def lathe_jobs(count, **fields):
    return [job(f"J{number}", {"lathe": 100}, **fields) for number in range(count)]


class Backlog(Driver):
    """Has 30 jobs for the lathe. It keeps the latest plan's jobs, and each job's latest status."""

    def __init__(self, jobs=None, window=WINDOW, at=0, **options):
        self.planned, self.progress = set(), {}
        super().__init__({"planning_window": window}, lathe=TIGHT, **options)
        self.dispatcher.submit_many([Job(**it) for it in jobs or lathe_jobs(30)], at)
        self.send(at=at).settle()

    def send(self, *events, at=None):
        for command in super().send(*events, at=at).commands:
            if isinstance(command, PlanUpdate):
                self.planned = {task.job for task in command.forecast.tasks()}
            elif isinstance(command, JobProgress):
                self.progress[command.job] = command
        return self

    def settle(self):
        """Take all statuses, which come a few at a time."""
        while self.send().commands:
            pass
        return self

    @property
    def queued(self):
        """The estimated end of each queued job."""
        return {
            name: it.expected_finish for name, it in self.progress.items() if it.message == "queued"
        }


def names(numbers):
    return {f"J{number}" for number in numbers}


@pytest.mark.parametrize("window", [1, WINDOW, 29, 30])
def test_the_oldest_jobs_are_planned_and_the_others_are_queued(window):
    backlog = Backlog(window=window)
    assert backlog.planned == names(range(window))
    assert backlog.queued.keys() == names(range(window, 30))
    assert backlog.status.open_jobs == 30


@pytest.mark.parametrize("window", [0, -1, 1.5])
def test_a_bad_window_is_refused(window):
    with pytest.raises(ValueError, match="planning_window"):
        DispatchSettings(planning_window=window)


def test_queued_jobs_are_estimated_to_end_in_turn_and_about_when_they_will():
    backlog = Backlog()
    ends = [backlog.queued[f"J{number}"] for number in range(WINDOW, 30)]
    assert ends == sorted(set(ends))
    assert ends[0] > max(backlog.progress[name].expected_finish for name in backlog.planned)
    # The lathe can work without a break.
    assert 3000 < ends[-1] == backlog.status.expected_finish < 3000 * 1.25


def test_queued_jobs_are_estimated_by_their_due_times_and_the_late_ones_are_named():
    jobs = [job(f"J{number}", {"lathe": 100}, due=2400 - 80 * number) for number in range(30)]
    backlog = Backlog(jobs)
    assert {"J29", "J28"} <= backlog.planned
    assert backlog.queued["J25"] < backlog.queued["J20"] < backlog.queued["J15"]
    assert "J15" in [it.job for it in backlog.status.late_jobs]


@pytest.mark.parametrize("window", [1, 2, WINDOW])
@pytest.mark.parametrize(
    ("others", "fields", "is_planned"),
    [
        ({}, {}, False),
        ({}, {"priority": 100}, True),
        ({}, {"due": 400}, True),
        ({"due": 5000}, {"due": 400}, True),
        ({"due": 5000}, {"due": 9000}, False),
        ({"due": 90_000}, {"priority": 100}, True),
        ({"priority": 2}, {"due": 400}, True),
    ],
)
def test_an_urgent_job_is_planned_at_once(window, others, fields, is_planned):
    backlog = Backlog(lathe_jobs(30, **others), window).arrive({"lathe": 100}, name="new", **fields)
    assert ("new" in backlog.planned) == is_planned
    assert ("new" in backlog.queued) != is_planned


def test_a_queued_job_that_gets_a_higher_priority_is_planned_at_once():
    backlog = Backlog()
    assert backlog.ask(SetPriority("J29", 100)).refusal is None
    assert "J29" in backlog.planned and "J29" not in backlog.queued
    assert backlog.settle().queued.keys() == names(range(30)) - backlog.planned


def test_a_queued_job_that_is_cancelled_ends_at_once_and_moves_nothing():
    backlog = Backlog()
    assert backlog.ask(CancelJob("J20")).message == "'J20' is cancelled"
    assert backlog.progress["J20"].phase is JobPhase.CANCELLED
    assert (backlog.settle().planned, backlog.status.open_jobs) == (names(range(WINDOW)), 29)


def test_queued_jobs_take_the_places_of_cancelled_ones():
    backlog = Backlog()
    for name in ("J1", "J2", "J3"):
        backlog.ask(CancelJob(name))
    assert backlog.settle().planned >= {"J4", "J5", "J6"}
    assert not backlog.planned & backlog.queued.keys()


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_clock_moves_the_estimates_along(step):
    backlog = Backlog(at=4000)
    planned, before = backlog.planned, backlog.queued
    backlog = backlog.send(ClockStepped(step), Tick(0), at=4000 + step).settle()
    assert backlog.planned == planned
    time_left = {name: it - 4000 - step for name, it in backlog.queued.items()}
    assert time_left == pytest.approx({name: it - 4000 for name, it in before.items()}, rel=0.1)


def test_a_restart_keeps_the_queue_and_its_order(tmp_path):
    journal = tmp_path / "journal.sqlite"
    backlog = Backlog(journal=journal)
    backlog.ask(SetPriority("J29", 100))
    planned, before = backlog.settle().planned, backlog.queued
    backlog.dispatcher.close()
    backlog.dispatcher = Dispatcher(backlog.plant, backlog.settings, "b-", SqliteJournal(journal))
    backlog.planned, backlog.progress = set(), {}
    assert backlog.settle().planned == planned
    assert backlog.queued == pytest.approx(before, rel=0.15)
    backlog.dispatcher.close()


@pytest.mark.parametrize("window", [1, 40])
@pytest.mark.parametrize("outage", [None, "breakdown", "out of service"])
def test_a_job_for_an_idle_machine_gets_past_200_for_a_busy_one(window, outage):
    problem = small_problem(*lathe_jobs(200), job("new", {"mill": 30}, release=100), lathe=TIGHT)
    run = WatchedRun(
        problem,
        *[fault("machine_breakdown", 50, station="lathe", duration=600)] * (outage == "breakdown"),
        actions={48: SetStationInService("lathe", False)} if outage == "out of service" else {},
        settings={"planning_window": window, "generation_limit": 0},
        heartbeat=4,
    )
    assert run_until(run, 300).outcome("new") == (JobPhase.DONE, "store")


def whole_run(problem, window):
    return WatchedRun(problem, settings={"planning_window": window}, heartbeat=4).finish()


@pytest.mark.parametrize("window", [1, WINDOW])
def test_a_fifo_depot_keeps_its_order_whatever_is_urgent(window):
    urgent = job("rush", {"mill": 30}, priority=100, due=50), job("last", {"mill": 30})
    problem = small_problem(*lathe_jobs(7), *urgent, store={"queue": "fifo"}, lathe=TIGHT)
    tasks = sorted(whole_run(problem, window=window).trace.tasks, key=lambda it: it.start)
    picked = [it.job for it in tasks if (it.action, it.station) == ("pick", "store")]
    assert picked == [it.id for it in problem.jobs]


@pytest.mark.parametrize("window", [1, WINDOW])
def test_the_window_is_refilled_in_time_also_after_a_restart(window, tmp_path):
    def restart(run):
        run.restart(tmp_path / "journal.sqlite")

    problem = small_problem(*lathe_jobs(10), lathe=TIGHT)
    run = WatchedRun(
        problem, actions={300: restart}, settings={"planning_window": window}, heartbeat=4
    )
    restart(run)
    # The lathe works 1,000 s, and is never idle for as long as a drive takes.
    assert run.finish().trace.makespan < 12 + 1000 + 12 + 10
