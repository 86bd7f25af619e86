"""Shops in which many plans end at the same time, and differ in who drives how far."""

from agv_scheduler import Problem
from support.small_shops import job


def driving(problem, plan):
    """The seconds that all vehicles drive from task to task."""
    places = {it.id: it.start for it in problem.vehicles}
    seconds = 0
    for task in plan.tasks:
        seconds += problem.drive_time(places[task.vehicle], task.station)
        places[task.vehicle] = task.station
    return seconds


def needless_drive():
    """One slow press sets the makespan. One trip out and one back can carry everything."""
    return Problem(
        stations=[{"id": "dock", "depot": True}, {"id": "press"}],
        travel_time={"dock": {"press": 100}, "press": {"dock": 100}},
        vehicles=[{"id": name, "capacity": 6} for name in ("cart1", "cart2")],
        jobs=[job(name, {"press": 600}) for name in "abcdef"],
    )


def spaced_jobs():
    """Three like carts, and jobs so far apart that any one of them could carry all."""
    return Problem(
        stations=[{"id": "dock", "depot": True}, {"id": "saw"}, {"id": "drill"}],
        travel_time={
            "dock": {"saw": 20, "drill": 30},
            "saw": {"dock": 20, "drill": 15},
            "drill": {"dock": 30, "saw": 15},
        },
        vehicles=[{"id": f"cart{number}"} for number in (1, 2, 3)],
        jobs=[job(f"p{n}", {"saw": 100}, {"drill": 100}, release=600 * n) for n in range(6)],
    )
