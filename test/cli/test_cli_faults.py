import json
from pathlib import Path

import pytest

from agv_scheduler import read_plan
from support.small_shops import job, small_problem

RUN = ("simulate", "shop.json", "--generation-limit", "2", "--output", "trace.json")


@pytest.fixture(autouse=True)
def shop_file(in_empty_folder):
    Path("shop.json").write_text(small_problem(job("a", {"lathe": 100})).model_dump_json())


def test_noise_changes_the_times_by_the_seed_and_voids_the_bound(cli):
    makespans = []
    for seed in "112":
        code, out, err = cli(*RUN, "--noise", "0.5", "--seed", seed)
        assert (code, err) == (0, "") and "bound" not in out
        makespans.append(read_plan("trace.json").makespan)
    assert makespans[0] == makespans[1] != makespans[2] and 124 not in makespans


@pytest.mark.parametrize(
    ("fault", "is_later"),
    [
        ("{kind: machine_breakdown, station: lathe, at: 0:00:50, duration: 1 min}", True),
        ("{kind: failed_pick, vehicle: a}, {kind: failed_pick, vehicle: b}", True),
        ("{kind: cancel, job: a, at: 1}", False),
    ],
)
def test_a_scenario_s_faults_happen_and_do_not_fail_the_run(cli, fault, is_later):
    Path("faults.yaml").write_text(f"faults: [{fault}]")
    assert cli(*RUN, "--scenario", "faults.yaml", "--report", "run.html")[::2] == (0, "")
    assert (read_plan("trace.json").makespan > 124) == is_later


def test_an_alarm_is_printed_once_each_time_that_it_is_raised(cli):
    down = "{kind: machine_breakdown, station: lathe, at: %d, duration: 20}"
    Path("faults.yaml").write_text(f"faults: [{down % 30}, {down % 70}]")
    _, out, _ = cli(*RUN, "--scenario", "faults.yaml")
    text = "alarm: the machine of 'lathe' is down: repair it, or move its parts by hand"
    alarms = [line.strip() for line in out.splitlines() if "alarm" in line]
    assert alarms == [f"30 s  {text}", f"70 s  {text}"]


def test_a_wrong_scenario_is_refused_and_a_right_one_is_not_overwritten(cli):
    Path("faults.yaml").write_text("faults: [{kind: machine_breakdown, station: late}]")
    code, _, err = cli(*RUN, "--scenario", "faults.yaml")
    assert code == 2 and err.startswith("faults.yaml:1:") and "did you mean 'lathe'" in err
    Path("trace.json").write_text("{}")
    assert "would overwrite the input" in cli(*RUN, "--scenario", "trace.json")[2]


def test_a_broken_vehicle_blocks_its_dock_only_if_vehicles_are_solid(cli):
    shop = small_problem(job("a", {"lathe": 100}, release=30)).model_dump(mode="json")
    shop["vehicles"][1]["start"] = "lathe"
    Path("shop.json").write_text(json.dumps(shop))
    Path("faults.yaml").write_text("faults: [{kind: vehicle_breakdown, vehicle: b, at: 1}]")
    assert cli(*RUN, "--scenario", "faults.yaml")[0] == 0
    code, _, err = cli(*RUN, "--scenario", "faults.yaml", "--solid-vehicles")
    assert code == 1 and "'b' is silent, and cannot make way at 'lathe'; it blocks 'a'" in err
