"""What must hold for nodes however they were started: by launch, or as plain processes."""

from agv_scheduler import check_plan, msg, read_plan, read_problem
from agv_scheduler.ros import topics
from support.ros_nodes import job, write_json

SPEED = 50.0


def write_shop(folder, prefix):
    """Both kinds of queue, tight buffers, a choice of stations, a late job and one with no sink."""
    stations = ["store", "lathe", "mill"]
    routes = [
        {"operations": [{"lathe": 12}, {"mill": 8}]},
        {"operations": [{"lathe": 10, "mill": 14}], "size": 2},
        {"operations": [{"mill": 6}, {"mill": 4}, {"lathe": 7}]},
        {"operations": [{"lathe": 9}], "sink": None},
        {"operations": [{"mill": 5}], "release": 30},
    ]
    problem = {
        "stations": [
            {"id": "store", "depot": True, "queue": "fifo"},
            {"id": "lathe", "input_capacity": 1, "output_capacity": 1},
            {"id": "mill", "input_capacity": 1, "output_capacity": 0, "queue": "any"},
        ],
        "travel_time": {a: {b: 4 for b in stations if b != a} for a in stations},
        "vehicles": [
            {"id": "agv1", "capacity": 2, "load_time": 1, "unload_time": 1},
            {"id": "agv2", "load_time": 1, "unload_time": 1},
        ],
        # Ids that sort against the order of the fifo depot.
        "jobs": [{"id": f"{prefix} {9 - index}", **route} for index, route in enumerate(routes)],
    }
    return write_json(folder / f"{prefix} shop.json", problem)


def assert_trace_keeps_the_rules(problem_file, trace_file):
    problem, trace = read_problem(problem_file), read_plan(trace_file)
    assert check_plan(problem, trace, any_durations=True) == []
    assert trace.job_ends().keys() == problem.jobs_by_id.keys()


def assert_cell_scheduler_serves_a_job(probe):
    answer = probe.submit(job("J1"))
    assert (answer.phase, answer.place) == (msg.JobStatus.PHASE_WAITING, "store")

    goal = probe.first_goal()
    assert (goal.vehicle, goal.station, goal.job) == ("agv1", "store", "J1")
    assert goal.action == msg.TransportGoal.ACTION_PICK

    # The plan is latched, so a listener that comes only now still gets it.
    plans = probe.listen(topics.PLAN)
    plan = probe.until(lambda: plans)[0]
    assert [task.station for task in plan.tasks] == ["store", "lathe", "lathe", "store"]
    assert probe.state() == "active"
