"""Shops in which the jobs called `watched...` need nothing that is slow or broken.

Each drive takes 15 s, and each pick or drop 3 s. A function returns a problem and its scenario.
"""

from agv_scheduler import Problem, check_plan, simulate
from agv_scheduler.simulation import Scenario
from support.scenario_runs import fault
from support.small_shops import job


def shop(buffers, jobs, capacities=(1, 1), store=(), **fields):
    """The depot `store`, and machines with these places in their input and output."""
    names = ["store", *buffers]
    machines = [
        {"id": name, "input_capacity": before, "output_capacity": after}
        for name, (before, after) in buffers.items()
    ]
    return Problem(
        stations=[{"id": "store", "depot": True, **dict(store)}, *machines],
        travel_time={origin: {to: 15 for to in names if to != origin} for origin in names},
        vehicles=[
            {"id": f"agv{number}", "capacity": capacity, "load_time": 3, "unload_time": 3}
            for number, capacity in enumerate(capacities, 1)
        ],
        jobs=jobs,
        **fields,
    )


def scenario(*faults, **fields):
    return Scenario(heartbeat=4, faults=faults, **fields)


def watched(operation, *releases, **fields):
    return [job(f"watched{n}", operation, release=at, **fields) for n, at in enumerate(releases)]


def oven_breaks(at):
    return scenario(fault("machine_breakdown", at, station="oven", duration=1800))


def watched_flow_times(problem, scenario, objective, **options):
    """Simulate the shop, check the trace, and return each watched job's flow time."""
    result = simulate(
        problem, scenario=scenario, objective=objective, generation_limit=1, threads=1, **options
    )
    assert result.failures == ()
    assert check_plan(problem, result.trace, any_durations=True) == []
    ends = result.trace.job_ends()
    return [ends[it.id] - it.release for it in problem.jobs if it.id.startswith("watched")]


def loaded_wait():
    """Both vehicles could pick oven parts that they cannot drop for 10 and 20 minutes."""
    jobs = [job(f"bake{number}", {"oven": 600}) for number in range(4)]
    return shop({"oven": (1, 1), "saw": (1, 1)}, jobs + watched({"saw": 40}, 200, 400)), None


def loaded_wait_breakdown():
    return loaded_wait()[0], oven_breaks(150)


def short_runs_until_a_breakdown(capacities=(1, 1)):
    """The waits for the oven look short, so the fleet is full of its parts when it fails."""
    jobs = [job(f"bake{number}", {"oven": 60}) for number in range(8)]
    jobs += watched({"saw": 40}, 600, 800)
    buffers = {"oven": (0, 1), "saw": (1, 1)}
    return shop(buffers, jobs, capacities, store={"storage": 1}), oven_breaks(200)


def short_runs_until_a_breakdown_with_one_vehicle():
    return short_runs_until_a_breakdown([1])


def stale_hold():
    """A job is put on hold for the lathe, which is empty soon after."""
    jobs = [
        job("j0", {"mill": 60}, {"lathe": 30}, {"oven": 60}),
        job("j1", {"mill": 30}, {"lathe": 30}),
        job("j2", {"oven": 30}, {"lathe": 60}),
        *watched({"lathe": 30}, 400),
    ]
    return shop(dict.fromkeys(("mill", "lathe", "oven"), (0, 0)), jobs), oven_breaks(30)


def blocked_by_a_waiting_part():
    """A part for the broken oven would close the lathe."""
    jobs = [
        job("casting", {"oven": 300}),
        job("shaft", {"mill": 60}, {"lathe": 30}, {"oven": 60}),
        *watched({"lathe": 30}, 400),
    ]
    return shop({"mill": (3, 3), "lathe": (3, 3), "oven": (0, 1)}, jobs), oven_breaks(30)


def _shafts_for_the_oven(shafts, capacities, lathe=(3, 3)):
    jobs = [job("casting", {"oven": 600}), *watched({"lathe": 30}, 1400)]
    jobs += [job(f"shaft{n}", {"lathe": 10}, {"oven": 60}, release=500) for n in range(shafts)]
    return shop({"lathe": lathe, "oven": (0, 1)}, jobs, capacities)


def in_the_lathe_when_the_oven_breaks():
    """A part for the oven closes the lathe, and only a vehicle has room for it."""
    return _shafts_for_the_oven(1, [1, 1]), oven_breaks(615)


def in_the_lathe_when_the_oven_overruns():
    slow = fault("slow_machine", station="oven", factor=5)
    return _shafts_for_the_oven(1, [1, 1]), scenario(slow)


def two_in_the_lathe_when_the_oven_breaks():
    """The only vehicle has room for both parts, and for one more."""
    return _shafts_for_the_oven(2, [3]), oven_breaks(615)


def two_in_the_lathe_when_the_oven_overruns():
    return _shafts_for_the_oven(2, [3]), in_the_lathe_when_the_oven_overruns()[1]


def behind_each_other_when_the_oven_overruns():
    """The second part is still in the input, and closes the lathe as soon as the first is gone."""
    return _shafts_for_the_oven(2, [2, 2], (3, 0)), in_the_lathe_when_the_oven_overruns()[1]


def last_place_under_max_wip(storage=0):
    """Parts that wait for the oven could take all places under the limit."""
    jobs = [job(f"bake{number}", {"oven": 600}) for number in range(6)]
    jobs += watched({"saw": 40}, 200, 900)
    buffers = {"oven": (6, 6), "saw": (1, 1)}
    return shop(buffers, jobs, store={"storage": storage}, max_wip=4), None


def last_place_with_storage():
    return last_place_under_max_wip(storage=6)


def creeping_vehicle():
    """The vehicle that is nearest to each new job takes thirty times as long as it should."""
    jobs = [job("first", {"mill": 10}, size=2), *watched({"saw": 40}, 2000, 2300)]
    slow = fault("slow_vehicle", vehicle="agv1", factor=30)
    return shop({"mill": (1, 1), "saw": (1, 1)}, jobs, capacities=[2, 1]), scenario(slow)


def overdue_run():
    """The only vehicle could wait beside an oven that runs half an hour late."""
    jobs = [job("bake0", {"oven": 3600}), *watched({"saw": 40}, 3700, 3900, 4100, 4300)]
    slow = fault("slow_machine", station="oven", factor=1.5)
    return shop({"oven": (1, 1), "saw": (1, 1)}, jobs, capacities=[1]), scenario(slow)


def low_battery():
    """The only vehicle that can carry the oven's parts wants to charge."""
    jobs = [job(f"bake{number}", {"oven": 1800}, size=2) for number in range(2)]
    jobs += watched({"saw": 40}, 200, 400, 600)
    low = fault("low_battery", 100, vehicle="agv1", duration=2300)
    return shop({"oven": (0, 1), "saw": (1, 1)}, jobs, capacities=[2, 1]), scenario(low)


def rush_order():
    """A longer job with the priority 100 comes while twenty others wait."""
    jobs = [job(f"stock{number}", {"mill": 60}) for number in range(20)]
    return shop({"mill": (1, 1)}, jobs + watched({"mill": 70}, 100, priority=100)), None
