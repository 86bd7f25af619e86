"""The oracle for idleness, on runs that are written down by hand.

Each drive takes 10 s and each transfer no time. A job of 20 s on the saw therefore takes 50 s with
the vehicle's approach, and may wait for 70 s: that, the longest drive, and the grace.
"""

import pytest

from agv_scheduler import Problem, check_plan
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.model import Operation, Plan, Task
from agv_scheduler.simulation import Scenario
from benchmarks import idleness
from benchmarks.idleness import find_idleness
from benchmarks.shop_history import Disturbance, Order, RunLog, ShopHistory, Stop
from benchmarks.spans import below, common, outside
from benchmarks.watched_run import WatchedRun, time_to_notice

GRACE = 10
PLACES = ("store", "saw", "oven", "mill")


class Run:
    """A run that a test writes down. `fleet` has each vehicle's capacity."""

    def __init__(self, fleet=(1,), max_wip=None, **stations):
        buffers = {"input_capacity": 0, "output_capacity": 1}
        self.plant = {
            "stations": [
                {"id": it, **({"depot": True} if it == "store" else buffers)} | stations.get(it, {})
                for it in PLACES
            ],
            "travel_time": {a: {b: 10 for b in PLACES if b != a} for a in PLACES},
            "vehicles": [{"id": f"v{n}", "capacity": it} for n, it in enumerate(fleet, 1)],
            "max_wip": max_wip,
        }
        self.jobs, self.tasks, self.operations, self.log = [], [], [], RunLog()

    def job(self, name, *operations, **keys):
        self.jobs.append({"id": name, "operations": operations, **keys})
        return self

    def carry(self, origin, picked, to, dropped=None, vehicle="v1"):
        job, dropped = self.jobs[-1]["id"], picked + 10 if dropped is None else dropped
        for action, station, time in [("pick", origin, picked), ("drop", to, dropped)]:
            self.tasks.append(
                Task(vehicle=vehicle, action=action, job=job, station=station, start=time, end=time)
            )
        return self

    def work(self, station, start, end, cleared=None):
        job = self.jobs[-1]["id"]
        index = sum(it.job == job for it in self.operations)
        times = {"start": start, "end": end, "cleared": cleared or end}
        self.operations.append(Operation(job=job, index=index, station=station, **times))
        return self

    def saw_job(self, picked, name="cut", vehicle="v1", operation=None, **keys):
        """Add a job that goes straight through the saw, once it is picked."""
        self.job(name, operation or {"saw": 20}, **keys)
        self.carry("store", picked, "saw", vehicle=vehicle).work("saw", picked + 10, picked + 30)
        return self.carry("saw", picked + 30, "store", vehicle=vehicle)

    def bake(self, seconds=500, planned=500):
        """Add a job that goes into the oven at once, and ends there."""
        self.job("bake", {"oven": planned}, sink=None).carry("store", 0, "oven")
        return self.work("oven", 10, 10 + seconds)

    def findings(self, *faults, noise=0.0):
        problem = Problem(**self.plant, jobs=self.jobs)
        tasks = sorted(self.tasks, key=lambda it: it.start)
        makespan = max(it.end for it in [*tasks, *self.operations])
        trace = Plan(makespan=makespan, tasks=tasks, operations=self.operations)
        assert check_plan(problem, trace, any_durations=True) == []
        history = ShopHistory(problem, trace, Scenario(faults=faults), self.log)
        return find_idleness(history, GRACE, noise)

    def causes(self, *faults, **options):
        return [(it.cause, it.job) for it in self.findings(*faults, **options)]


IDLE = [("idle", "cut")]


def test_a_finding_names_the_job_the_span_and_what_was_free():
    assert [str(it) for it in Run().saw_job(300, release=100).findings()] == [
        "idle: 'cut' waited at 'store' from 100 s to 300 s, where 70 s would do; "
        "free were 'saw', 'v1'"
    ]


@pytest.mark.parametrize(("noise", "allowed"), [(0.0, 70), (0.5, 100)])
def test_a_job_may_wait_for_as_long_as_it_takes_and_the_grace(noise, allowed):
    assert Run().saw_job(allowed).causes(noise=noise) == []
    assert Run().saw_job(allowed + 1).causes(noise=noise) == IDLE


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "machine_breakdown", "station": "saw"},
        {"kind": "station_silence", "station": "saw"},
        {"kind": "slow_machine", "station": "saw", "factor": 9},
        {"kind": "vehicle_breakdown", "vehicle": "v1"},
        {"kind": "vehicle_stall", "vehicle": "v1"},
        {"kind": "vehicle_silence", "vehicle": "v1"},
        {"kind": "slow_vehicle", "vehicle": "v1", "factor": 9},
        {"kind": "low_battery", "vehicle": "v1"},
        {"kind": "network_outage"},
    ],
    ids=lambda fault: fault["kind"],
)
def test_a_fault_excuses_a_wait_only_while_it_lasts(fault):
    run = Run().saw_job(300)
    assert run.causes(fault | {"at": 50, "duration": 200}) == []
    assert [(it.start, it.end) for it in run.findings(fault | {"duration": 100})] == [(100, 300)]


def test_a_fault_is_no_excuse_where_there_is_an_alternative():
    broken = {"kind": "machine_breakdown", "station": "saw", "duration": 300}
    run = Run().saw_job(300, operation={"saw": 20, "mill": 30})
    assert [it.free for it in run.findings(broken)] == [("mill", "v1")]
    flat = {"kind": "low_battery", "vehicle": "v1", "duration": 300}
    assert [it.free for it in Run(fleet=(1, 1)).saw_job(300).findings(flat)] == [("saw", "v2")]
    assert Run(fleet=(2, 1)).saw_job(300, size=2).findings(flat) == []


@pytest.mark.parametrize("names", [{}, {"job": "cut"}, {"station": "saw"}, {"vehicle": "v1"}])
def test_a_disturbance_excuses_what_it_names(names):
    run = Run().saw_job(300)
    run.log.disturbances.append(Disturbance(0, 300, station="oven"))
    assert run.causes() == IDLE
    run.log.disturbances.append(Disturbance(0, 300, **names))
    assert run.causes() == []


def test_a_cancelled_job_is_not_judged():
    assert Run().saw_job(300).causes({"kind": "cancel", "job": "cut", "at": 20}) == []


def test_a_dead_vehicle_keeps_the_part_that_it_was_sent_for():
    dead = {"kind": "vehicle_breakdown", "vehicle": "v1", "duration": 290}
    run = Run(fleet=(1, 1)).saw_job(300)
    assert run.causes(dead) == IDLE
    run.log.orders.append(Order("v1", "pick", "cut", "store", start=0))
    assert run.causes(dead) == []


def test_a_silent_vehicle_keeps_a_conveyor_and_a_dock_until_it_is_heard():
    run = Run(fleet=(1, 1), store={"queue": "fifo"}).job("first", {"mill": 5}, sink=None)
    run.carry("store", 5, "mill", 310).work("mill", 310, 315).saw_job(300, vehicle="v2")
    run.log.orders.append(Order("v1", "pick", "first", "store", start=0))
    silent = {"kind": "vehicle_silence", "vehicle": "v1"}
    assert run.causes(silent | {"at": 3, "duration": 297}) == []
    assert run.causes(silent | {"at": 8, "duration": 292}) == IDLE
    run.log.report_delay = 4
    assert run.causes(silent | {"at": 8, "duration": 292}) == []


def test_a_conveyor_hands_out_parts_of_one_release_as_they_are_listed():
    run = Run(fleet=(1, 1), store={"queue": "fifo"}).job("first", {"mill": 5}, sink=None)
    run.carry("store", 300, "mill").work("mill", 310, 315).saw_job(300, vehicle="v2")
    assert run.causes() == [("idle", "first")]


def test_a_broken_machine_hides_a_finished_part_but_its_output_does_not():
    broken = {"kind": "machine_breakdown", "station": "saw", "at": 35, "duration": 265}
    for capacity, cleared, causes in [(0, 300, []), (1, 30, IDLE)]:
        run = Run(saw={"output_capacity": capacity}).job("cut", {"saw": 20})
        run.carry("store", 0, "saw").work("saw", 10, 30, cleared).carry("saw", 300, "store")
        assert run.causes(broken) == causes


def test_a_job_waits_behind_a_long_one_only_if_a_rule_says_so():
    assert Run().bake().saw_job(510).causes() == IDLE
    assert Run(max_wip=1).bake().saw_job(510).causes() == []
    for queue, causes in [("any", IDLE), ("fifo", [])]:
        run = Run(store={"queue": queue}).bake().job("next", {"oven": 5}, sink=None)
        run.carry("store", 500, "oven").work("oven", 510, 515).saw_job(520)
        assert run.causes() == causes


def test_a_busy_station_later_on_the_route_is_a_reason_to_wait():
    run = Run().bake().job("cut", {"saw": 20}, {"oven": 5}, sink=None)
    run.carry("store", 470, "saw").work("saw", 480, 500).carry("saw", 500, "oven")
    assert run.work("oven", 510, 515).causes() == []


def test_gaps_that_are_each_too_short_are_a_reason_to_wait():
    run = Run().saw_job(400)
    for picked in range(0, 400, 100):
        run.saw_job(picked + 30, name=f"urgent{picked}", release=picked + 30)
    assert run.causes() == []


def test_an_overdue_run_doubles_the_time_that_a_job_may_wait():
    assert Run().bake().saw_job(300, release=180).causes() == IDLE
    assert Run().bake(planned=100).saw_job(300, release=180).causes() == []
    assert Run().bake(planned=100).saw_job(300, release=179).causes() == IDLE


@pytest.mark.parametrize(
    ("saw", "dropped", "started", "cleared", "picked", "place"),
    [
        ({}, 300, 300, None, 320, "on 'v1'"),
        ({"input_capacity": 1, "queue": "any"}, 10, 300, None, 320, "in the input of 'saw'"),
        ({"output_capacity": 0}, 10, 10, 300, 300, "on the machine of 'saw'"),
        ({}, 10, 10, None, 300, "in the output of 'saw'"),
    ],
)
def test_a_part_inside_the_shop_is_judged_too(saw, dropped, started, cleared, picked, place):
    run = Run(saw=saw).job("cut", {"saw": 20}).carry("store", 0, "saw", dropped)
    run.work("saw", started, started + 20, cleared).carry("saw", picked, "store")
    assert [it.place for it in run.findings()] == [place]


def test_a_part_in_storage_is_judged_too():
    run = Run(store={"storage": 1}).job("cut", {"saw": 20}, {"mill": 20}, sink=None)
    run.carry("store", 0, "saw").work("saw", 10, 30).carry("saw", 30, "store")
    run.carry("store", 300, "mill").work("mill", 310, 330)
    assert [it.place for it in run.findings()] == ["in the storage of 'store'"]
    assert run.findings({"kind": "machine_breakdown", "station": "mill", "duration": 300}) == []


def loaded_vehicle(planned=500, **shop):
    """The only vehicle holds a part from 20 s until the oven is free, at 510 s."""
    run = Run(**shop).bake(planned=planned).job("next", {"oven": 5}, sink=None)
    run.carry("store", 20, "oven", 510).work("oven", 510, 515)
    return run.saw_job(520, release=100)


def test_a_vehicle_may_not_pick_a_part_that_it_is_bound_to_hold():
    (finding,) = loaded_vehicle().findings()
    assert (finding.cause, finding.job, finding.end) == ("loaded vehicle", "cut", 510)
    assert finding.in_the_way == "'next' on 'v1'"


def test_a_vehicle_may_hold_a_part_for_what_nobody_could_foresee():
    assert loaded_vehicle(planned=20).causes() == []
    broken = {"kind": "machine_breakdown", "station": "oven", "duration": 480}
    assert loaded_vehicle(planned=20).causes(broken | {"at": 15}) == []
    assert loaded_vehicle(planned=20).causes(broken | {"at": 10}) == [("loaded vehicle", "cut")]


def test_a_vehicle_may_hold_a_part_to_get_at_the_one_behind_it():
    assert loaded_vehicle(store={"queue": "fifo"}).causes() == []


def test_storage_with_room_must_free_a_vehicle():
    run = loaded_vehicle(planned=20, store={"storage": 1}, fleet=(1, 1))
    dead = {"kind": "vehicle_breakdown", "vehicle": "v2", "at": 30, "duration": 500}
    assert run.causes(dead) == [("unused storage", "cut")]
    run.job("stored", {"mill": 1}, {"oven": 1}, sink=None).carry("store", 0, "mill", vehicle="v2")
    run.work("mill", 10, 11).carry("mill", 11, "store", vehicle="v2")
    run.carry("store", 530, "oven", vehicle="v2").work("oven", 540, 541)
    assert run.causes(dead) == []


def closed_saw(**shop):
    """A part for the oven is picked at 20 s, and lies in the saw's output until 500 s."""
    run = Run(**shop).job("shaft", {"saw": 20}, {"oven": 5}, sink=None, release=20)
    run.carry("store", 20, "saw").work("saw", 30, 50).carry("saw", 500, "oven")
    return run.work("oven", 510, 515).saw_job(520, release=100)


def oven_breaks(at):
    return {"kind": "machine_breakdown", "station": "oven", "at": at, "duration": 500 - at}


def test_no_part_may_close_a_station_on_its_way_to_one_that_is_known_to_be_down():
    assert closed_saw().causes(oven_breaks(0)) == [("closed station", "cut")]
    assert closed_saw().causes(oven_breaks(25)) == []
    silent = {"kind": "station_silence", "station": "oven", "duration": 15}
    assert closed_saw().causes(oven_breaks(0), silent) == []


def test_no_part_may_close_a_station_on_its_way_to_one_that_is_full():
    assert closed_saw().bake().causes() == [("early entry", "cut")]
    assert closed_saw().bake(planned=20).causes() == []


def test_a_part_closes_only_a_conveyor_or_a_full_rack():
    for queue, causes in [("fifo", []), ("any", IDLE)]:
        run = closed_saw(saw={"output_capacity": 2, "queue": queue})
        assert run.causes(oven_breaks(25)) == causes


def test_storage_with_room_must_free_a_station():
    assert closed_saw(store={"storage": 1}).causes(oven_breaks(25)) == [("unused storage", "cut")]


def test_a_part_may_move_on_to_make_room_for_another():
    def run():
        run = Run().job("shaft", {"mill": 20}, {"saw": 20}, {"oven": 5}, sink=None)
        run.carry("store", 0, "mill").work("mill", 10, 30).carry("mill", 30, "saw")
        run.work("saw", 40, 60).carry("saw", 500, "oven").work("oven", 510, 515)
        return run.saw_job(520, release=100)

    assert run().causes(oven_breaks(15)) == [("closed station", "cut")]
    other = run().job("other", {"mill": 5}, sink=None, release=50).carry("store", 50, "mill")
    assert other.work("mill", 60, 65).causes(oven_breaks(15)) == []


def test_spans_are_cut_counted_and_intersected():
    assert outside([(0, 2), (5, 5), (7, 8), (8, 9)])[:-1] == [(2, 5), (5, 7)]
    assert below([(1, 6, 1), (3, 4, 2)], 3)[0] == (0, 3)
    assert common([(0, 4), (6, 9)], [(3, 7)], [(0, 6.5)]) == [(3, 4), (6, 6.5)]


def test_lost_messages_lengthen_the_grace():
    settings = DispatchSettings(silence_timeout=10, settle_time=5, replan_interval=2)
    assert time_to_notice(settings, Scenario(heartbeat=4)) == 25
    assert time_to_notice(settings, Scenario(heartbeat=4, messages={"lost": 0.3})) == 25 + 12 * 4


def test_a_watched_run_logs_orders_failures_and_meddling():
    problem = Problem(**Run().plant, jobs=[{"id": "cut", "operations": [{"saw": 20}]}])
    faults = [
        {"kind": "failed_pick", "vehicle": "v1"},
        {"kind": "part_removed", "station": "saw", "duration": 200},
        {"kind": "part_added", "station": "mill", "buffer": "output", "duration": 20},
    ]
    settings = DispatchSettings(time_limit=None, generation_limit=0, threads=1)
    run = WatchedRun(problem, settings, Scenario(faults=faults, heartbeat=4), repair_time=5)
    run.run()
    assert [(it.action, it.station) for it in run.log.orders][:3] == [
        ("pick", "store"),
        ("pick", "store"),
        ("drop", "saw"),
    ]
    named = {it[2:] for it in run.log.disturbances}
    assert named >= {("v1", "store", "cut"), (None, "mill", None), (None, None, "cut")}
    assert find_idleness(run.history(), run.grace) == []
    run.log.disturbances.clear()
    assert [it.job for it in find_idleness(run.history(), run.grace)] == ["cut"]


def test_the_command_judges_a_problem_file(tmp_path, capsys):
    path = tmp_path / "shop.json"
    path.write_text(Problem(**Run().plant, jobs=Run().saw_job(0).jobs).model_dump_json())
    assert idleness.main([str(path), "--generation-limit", "0"]) == 0
    assert capsys.readouterr().out == "0 finding(s)\n"
    assert idleness.main([str(path), "--scenario", str(tmp_path / "none.yaml")]) == 2
    assert "none.yaml" in capsys.readouterr().err


def test_the_command_takes_a_table_of_jobs_after_the_plant(tmp_path, capsys):
    plant, jobs = tmp_path / "plant.json", tmp_path / "jobs.csv"
    plant.write_text(Problem(**Run().plant, jobs=[]).plant.model_dump_json())
    jobs.write_text("job,step,station,duration\nA,1,saw,10\n")
    assert idleness.main([str(plant), str(jobs), "--generation-limit", "0"]) == 0
    assert capsys.readouterr().out == "0 finding(s)\n"


@pytest.mark.parametrize(("kind", "is_idle"), [("low_battery", True), ("vehicle_stall", False)])
def test_a_solid_vehicle_on_a_dock_is_an_excuse_only_while_it_cannot_leave(kind, is_idle):
    run = Run(fleet=(1, 1)).saw_job(picked=200)
    run.log.stands.append(Stop("v2", "saw", 0, 200))
    assert bool(run.findings({"kind": kind, "vehicle": "v2", "duration": 200})) == is_idle


@pytest.mark.parametrize(("docks", "is_idle"), [(2, True), (1, False)])
def test_a_depot_whose_docks_are_all_ordered_is_an_excuse(docks, is_idle):
    run = Run(fleet=(1, 1), store={"docks": docks}).saw_job(picked=200)
    run.log.orders.append(Order("v2", "pick", "other", "store", 0, 200))
    assert bool(run.findings()) == is_idle
