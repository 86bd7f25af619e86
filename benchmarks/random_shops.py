"""Random shops that use every rule, and random faults for them."""

import random
from typing import Any

from agv_scheduler import Problem
from agv_scheduler.simulation import Scenario

# Faults start within this many seconds, which is about the length of a run.
FAULT_SPAN = 150
# Someone's change to a station can lead into a deadlock, which only a person can then undo.
MANUAL_CHANGES = ("out_of_turn", "part_removed", "part_added")


def random_shop(rng: random.Random, most_jobs: int = 8) -> Problem:
    """Make a random problem. Zeros and ties are common in it, since that is where faults hide."""

    def seconds(longest: int) -> float:
        kind = rng.randrange(8)
        if kind == 0:
            return 0
        if kind == 1:
            return rng.randint(1, longest * 10) / 10
        return rng.randint(1, longest)

    def capacity() -> int | None:
        return rng.choice([0, 1, 1, 2, None])

    depots = [f"D{number}" for number in range(rng.randint(1, 2))]
    machines = [f"M{number}" for number in range(rng.randint(1, 4))]
    places = depots + machines
    stations = [
        {"id": name, "depot": True, "queue": rng.choice(["any", "fifo"])} for name in depots
    ]
    stations += [
        {
            "id": name,
            "input_capacity": capacity(),
            "output_capacity": capacity(),
            "queue": rng.choice(["fifo", "any"]),
        }
        for name in machines
    ]
    handling = rng.choice([0, 1, 1])
    vehicles = [
        {
            "id": f"V{number}",
            "capacity": rng.randint(1, 3),
            "start": rng.choice(places),
            "load_time": handling * seconds(3),
            "unload_time": handling * seconds(3),
        }
        for number in range(rng.randint(1, 3))
    ]
    latest_release = rng.choice([0, 60])
    jobs = []
    for number in range(rng.randint(1, most_jobs)):
        source, sink = rng.choice(depots), rng.choice([*depots, None])
        operations = [
            {
                name: seconds(20)
                for name in rng.sample(machines, rng.randint(1, min(2, len(machines))))
            }
            for _ in range(rng.randint(0 if sink not in (source, None) else 1, 4))
        ]
        jobs.append(
            {
                "id": f"J{number}",
                "size": rng.randint(1, max(vehicle["capacity"] for vehicle in vehicles)),
                "release": seconds(latest_release) if latest_release else 0,
                "due": rng.choice([None, seconds(150)]),
                "priority": rng.choice([1, 1, 0, 3]),
                "source": source,
                "sink": sink,
                "operations": operations,
            }
        )
    return Problem(
        stations=stations,
        travel_time={a: {b: seconds(12) for b in places if b != a} for a in places},
        vehicles=vehicles,
        max_wip=rng.choice([None, None, 1, 2, 4]),
        jobs=jobs,
    )


def random_scenario(rng: random.Random, problem: Problem) -> Scenario:
    """Make up to five faults, all of which pass, and often lose and delay messages too."""
    machines = [station for station in problem.stations if not station.depot]
    count_only = [it.id for it in machines if it.is_fifo and rng.random() < 0.2]
    faults = [_random_fault(rng, problem) for _ in range(rng.randint(1, 5))]
    # Counts cannot tell which part a person has moved.
    faults = [
        it for it in faults if not (it["kind"] in MANUAL_CHANGES and it["station"] in count_only)
    ]
    shares = {key: rng.choice([0, 0.1, 0.3]) for key in ("lost", "doubled", "late")}
    return Scenario(
        faults=faults,
        messages=shares if rng.random() < 0.5 else {},
        count_only=count_only,
        heartbeat=rng.choice([2, 4]),
    )


def _random_fault(rng: random.Random, problem: Problem) -> dict[str, Any]:
    at = rng.uniform(0, FAULT_SPAN) * rng.choice([0.3, 1])
    lasting = {"duration": rng.choice([3, 15, 40, 100]) * rng.random()}
    vehicle = {"vehicle": rng.choice(problem.vehicles).id}
    station = {"station": rng.choice([it.id for it in problem.stations if not it.depot])}
    job, depot = rng.choice(problem.jobs), rng.choice([it for it in problem.stations if it.depot])
    keys = {
        "machine_breakdown": station | lasting,
        "station_silence": station | lasting,
        "vehicle_breakdown": vehicle | lasting,
        "vehicle_stall": vehicle | lasting,
        "vehicle_silence": vehicle | lasting,
        "controller_restart": vehicle,
        "failed_pick": vehicle | {"times": rng.randint(1, 4)},
        "failed_drop": vehicle | {"times": rng.randint(1, 4)},
        "cancel": {"job": job.id},
        "part_added": station | lasting | {"buffer": rng.choice(["input", "output"])},
        "out_of_turn": station,
        "network_outage": lasting,
    }
    # No report tells a part that was taken unseen from one whose job ended on the machine.
    if job.sink is not None and job.operations:
        place = {"station": rng.choice(list(rng.choice(job.operations))), "job": job.id}
        keys["part_removed"] = place | lasting | {"depot": rng.choice([depot.id, None])}
    kind = rng.choice(list(keys))
    return {"kind": kind, "at": at, **keys[kind]}
