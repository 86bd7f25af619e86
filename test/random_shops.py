"""Random shops that use every rule, for property tests and soaks."""

import random

from hypothesis import strategies as st

from agv_scheduler import Problem


def random_shop(rng, most_jobs=8):
    """`rng` is a `random.Random`. Zeros and ties are common, since that is where faults hide."""

    def seconds(longest):
        kind = rng.randrange(8)
        return (
            0
            if kind == 0
            else rng.randint(1, longest * 10) / 10
            if kind == 1
            else rng.randint(1, longest)
        )

    def capacity():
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


def shops(most_jobs=8):
    return st.integers(0, 2**32).map(lambda seed: random_shop(random.Random(seed), most_jobs))


def delays(seed, spread=0.8):
    """A `durations` hook that scales every time by a random factor round 1."""
    rng = random.Random(seed)
    return lambda activity: activity.nominal * rng.uniform(1 - spread, 1 + spread)
