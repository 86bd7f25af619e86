"""Tiny shops whose times can be worked out in the head."""

from agv_scheduler.model import Problem

DRIVE = 10
HANDLING = 1
BARE = {"input_capacity": 0, "output_capacity": 0}


def job(name, *operations, **fields):
    return {"id": name, "operations": operations, **fields}


def small_problem(
    *jobs, store=(), yard=(), lathe=(), mill=(), capacity=2, handling=HANDLING, **fields
):
    """Depots `store` and `yard`, machines `lathe` and `mill`, and vehicles `a` and `b`."""
    stations = [
        {"id": "store", "depot": True, **dict(store)},
        {"id": "yard", "depot": True, **dict(yard)},
        {"id": "lathe", **dict(lathe)},
        {"id": "mill", **dict(mill)},
    ]
    names = [station["id"] for station in stations]
    return Problem(
        stations=stations,
        travel_time={origin: {to: DRIVE for to in names if to != origin} for origin in names},
        vehicles=[
            {"id": name, "capacity": capacity, "load_time": handling, "unload_time": handling}
            for name in "ab"
        ],
        jobs=jobs,
        **fields,
    )


def alone(problem):
    """The problem with its first vehicle only."""
    return Problem(**{**problem.model_dump(), "vehicles": problem.vehicles[:1]})
