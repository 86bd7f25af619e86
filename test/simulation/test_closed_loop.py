import pytest

from agv_scheduler import check_plan, read_plan, simulate, write_plan
from agv_scheduler.dispatch.protocol.commands import Goal, ReplanReason
from agv_scheduler.dispatch.protocol.events import StationReport
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.simulation import StalledError
from agv_scheduler.simulation.closed_loop import ClosedLoop
from support.small_shops import job, small_problem

QUICK = DispatchSettings(time_limit=None, generation_limit=2, threads=1)
TIGHT = {"input_capacity": 1, "output_capacity": 1}
ONE_JOB = small_problem(job("J1", {"lathe": 100}))
BUSY = small_problem(
    *(job(f"J{number}", {"lathe": 30}, {"mill": 40}) for number in range(5)),
    lathe=TIGHT,
    mill=TIGHT,
)


def test_one_job_takes_its_drives_transfers_and_operation_and_no_longer():
    result = simulate(ONE_JOB, generation_limit=2)
    assert result.trace.makespan == result.first_complete_makespan == 124
    assert (check_plan(ONE_JOB, result.trace), result.failures) == ([], ())


def test_a_shop_without_jobs_is_done_at_once():
    result = simulate(small_problem(), generation_limit=2)
    assert (result.trace.makespan, result.trace.tasks, result.replans) == (0, (), ())


def test_a_job_is_not_planned_before_it_arrives():
    problem = small_problem(job("J1", {"lathe": 100}), job("J2", {"mill": 6}, release=500))
    replans = []
    result = simulate(problem, generation_limit=2, on_replan=replans.append)
    assert tuple(replans) == result.replans
    assert {replan.makespan for replan in replans if replan.time < 500} == {124}
    arrival = next(replan for replan in replans if replan.time == 500)
    assert ReplanReason.JOB_ARRIVED in {cause.reason for cause in arrival.causes}
    assert 530 <= result.trace.makespan <= result.first_complete_makespan <= arrival.makespan


def test_a_seed_and_a_generation_limit_repeat_the_run():
    first, second = (simulate(BUSY, generation_limit=2, seed=7) for _ in range(2))
    assert first == second


def test_the_first_complete_plan_is_the_one_that_the_shop_sets_out_with():
    result = simulate(BUSY, generation_limit=2)
    at_start = [replan.makespan for replan in result.replans if replan.time == 0]
    assert result.trace.makespan <= result.first_complete_makespan == at_start[-1]


def test_the_written_trace_tells_of_the_replans(tmp_path):
    write_plan(simulate(ONE_JOB, generation_limit=2).trace, tmp_path / "trace.json")
    trace = read_plan(tmp_path / "trace.json")
    first = trace.replans[0]
    assert (first["time"], first["makespan"], trace.first_complete_makespan) == (0, 124, 124)
    assert first["causes"][0]["reason"] == "job_arrived"


def test_goals_flow_while_a_slow_search_runs():
    result = ClosedLoop(BUSY, QUICK, search_delay=25).run()
    assert result.trace.tasks[0].start == 0
    searched = [replan.time for replan in result.replans if replan.outcome.value != "inserted"]
    assert searched[0] == 25
    assert (check_plan(BUSY, result.trace), result.failures) == ([], ())


def test_a_delay_costs_time_and_breaks_no_other_rule():
    def slow_machine(activity):
        return activity.nominal + (50 if activity.kind == "operation" else 0)

    trace = ClosedLoop(ONE_JOB, QUICK, durations=slow_machine).run().trace
    assert trace.makespan == 174
    assert [violation.rule for violation in check_plan(ONE_JOB, trace)] == ["duration"]


def test_a_shop_in_which_nothing_can_move_says_what_is_waited_for(monkeypatch):
    loop = ClosedLoop(ONE_JOB, QUICK)
    all_events = loop.shop.take_events
    monkeypatch.setattr(
        loop.shop,
        "take_events",
        lambda: [event for event in all_events() if not isinstance(event, StationReport)],
    )
    with pytest.raises(StalledError, match=r"(?s)1 of 1 jobs open: nothing can move.*lathe"):
        loop.run()


def test_a_dispatcher_that_only_ever_sets_timers_does_not_hang_the_run(monkeypatch):
    loop = ClosedLoop(ONE_JOB, QUICK)
    monkeypatch.setattr(loop.dispatcher, "commands", lambda now: [])
    monkeypatch.setattr(loop.dispatcher, "wake_at", lambda now: now + 1)
    with pytest.raises(StalledError, match="nothing can move"):
        loop.run()


def test_a_dispatcher_that_livelocks_does_not_hang_the_run(monkeypatch):
    loop = ClosedLoop(ONE_JOB, QUICK)
    goals = ([Goal(f"g{number}", "a", "move", "store")] for number in range(10_000))
    monkeypatch.setattr(loop.dispatcher, "commands", lambda now: next(goals))
    with pytest.raises(StalledError, match="goals in a row moved no part"):
        loop.run()
