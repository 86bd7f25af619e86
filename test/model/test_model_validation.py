import pytest
from pydantic import ValidationError

from agv_scheduler import Job, Plan, Problem
from agv_scheduler.model.fields import describe_errors
from support.small_shops import job, small_problem


def refusal(**changes):
    fields = small_problem(job("J", {"lathe": 5})).model_dump()
    with pytest.raises(ValidationError) as caught:
        Problem(**{**fields, **changes})
    return describe_errors(caught.value)


def test_defaults_are_the_first_depot():
    problem = small_problem(job("J", {"lathe": 5}))
    assert (problem.jobs[0].source, problem.jobs[0].sink) == ("store", "store")
    assert [vehicle.start for vehicle in problem.vehicles] == ["store", "store"]


def test_a_null_sink_survives_a_round_trip():
    problem = small_problem(job("J", {"lathe": 5}, sink=None), job("K", {"mill": 1}))
    again = Problem.model_validate_json(problem.model_dump_json())
    assert again == problem
    assert [job.sink for job in again.jobs] == [None, "store"]


def test_work_stations_are_fifo_and_depots_are_not():
    stations = small_problem(mill={"queue": "any"}).stations_by_id
    assert [stations[name].is_fifo for name in ("store", "lathe", "mill")] == [False, True, False]


@pytest.mark.parametrize(
    ("bad_job", "message"),
    [
        (
            job("J", {"Lathe": 5}),
            "operations.0.Lathe: unknown station 'Lathe'; did you mean 'lathe'",
        ),
        (job("J", {"yard": 5}), "'yard' is a depot, which has no machine"),
        (job("J", {"lathe": 5}, size=3), "size 3 fits no vehicle; the largest holds 2"),
        (job("J", {"lathe": 5}, sink="mill"), "sink: 'mill' is not a depot"),
        (job("J", {"lathe": -1}), "greater than or equal to 0"),
        (job("J", {"lathe": float("nan")}), "finite number"),
        (job("J", {"lathe": 5}, size=True), "not true or false"),
        (job("J", {}), "at least 1 item"),
        (job("J"), "a job needs an operation"),
    ],
)
def test_a_bad_job_is_refused_with_its_place(bad_job, message):
    text = refusal(jobs=[bad_job])
    assert text.startswith("jobs.0.")
    assert message in text


def test_repeated_ids_are_refused():
    assert refusal(jobs=[job("J", {"mill": 1})] * 2) == "jobs.1.id: the id 'J' is used twice"


def test_a_missing_travel_time_names_both_ends():
    travel = small_problem().model_dump()["travel_time"]
    del travel["lathe"]["mill"]
    assert "no travel time from 'lathe' to 'mill'" in refusal(travel_time=travel)


def test_a_plant_needs_a_depot():
    assert "no station is a depot" in refusal(stations=[{"id": "lathe"}], travel_time={})


def test_a_plant_admits_a_job_with_its_depots_filled_in():
    admitted = small_problem().plant.admit(Job(id="J", sink="yard", operations=()))
    assert (admitted.source, admitted.sink) == ("store", "yard")


def test_a_plan_from_a_newer_format_is_refused():
    with pytest.raises(ValidationError, match="format 2 is newer"):
        Plan(format_version=2, makespan=0, tasks=(), operations=())


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (
            [("bay", "Lathe")],
            "waiting_places.0.near: unknown station 'Lathe'; did you mean 'lathe'",
        ),
        ([("mill", "lathe")], "waiting_places.0.id: a station has the id 'mill'"),
        ([("bay", "lathe"), ("bay", "mill")], "waiting_places.1.id"),
    ],
)
def test_a_bad_waiting_place_is_refused(places, message):
    assert message in refusal(waiting_places=[{"id": it, "near": near} for it, near in places])
