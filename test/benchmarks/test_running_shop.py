import csv
import random
from collections import Counter
from statistics import mean

import pytest

from agv_scheduler.dispatch import DispatchSettings
from benchmarks import closed_loop
from benchmarks.arrivals import seconds_per_job, with_arrivals, with_due_dates, work_content
from benchmarks.closed_loop_tables import SCHEDULER, Case, tables
from benchmarks.plain_shops import PLAIN_SHOPS, plain_shop
from support.small_shops import job, small_problem

PROBLEM = small_problem(job("x", {"lathe": 100}))
QUICK = ["--generation-limit", "1", "--threads", "1"]


@pytest.fixture
def shop(tmp_path):
    (tmp_path / "cell.json").write_text(PROBLEM.model_dump_json())
    return [str(tmp_path / "cell.json"), "--shops", "cell", "--load", "0.5"]


def rows(text):
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines()]


def test_arrivals_are_seeded_and_keep_the_load_and_the_mix_of_jobs():
    problem = small_problem(job("x", {"lathe": 1}, due=5), job("y", {"mill": 1}, priority=3))
    first, again, other = (with_arrivals(problem, 1000, 5, random.Random(it)) for it in (1, 1, 2))
    assert first == again != other
    assert 4950 < first.jobs[-1].release <= 5000
    mix = Counter((*it.operations[0], it.due, it.priority) for it in first.jobs)
    assert mix == {("lathe", None, 1): 500, ("mill", None, 1): 500}


def test_work_content_counts_operations_and_loaded_trips():
    problem = small_problem(job("x", {"lathe": 100}, {"lathe": 20, "mill": 40}, sink=None))
    assert work_content(problem, problem.jobs[0]) == 12 + 100 + 12 / 2 + 30


def test_due_dates_allow_a_multiple_of_the_work_content():
    rng = random.Random(0)
    jobs = with_due_dates(with_arrivals(PROBLEM, 1000, 5, rng), 2, rng).jobs
    factors = [(it.due - it.release) / 124 for it in jobs]
    assert (min(factors), mean(factors), max(factors)) == pytest.approx((1, 2, 3), abs=0.05)
    assert {it.priority for it in jobs} == {1, 2, 4}


def test_full_load_is_the_best_throughput_that_is_known():
    assert seconds_per_job(PROBLEM, best_known=124) == pytest.approx(100, abs=0.5)
    assert seconds_per_job(PROBLEM, best_known=90) == 90


def test_plain_shops_are_always_the_same_and_have_both_kinds_of_vehicle():
    shops = [plain_shop(name) for name in PLAIN_SHOPS]
    assert shops == [plain_shop(name) for name in PLAIN_SHOPS]
    assert {shop.vehicles[0].capacity > 1 for shop in shops} == {True, False}


def test_the_best_rule_is_chosen_for_each_shop_and_load():
    results = {
        Case("flow", "set", "A", 0.6): {"one": 100, "other": 200, SCHEDULER: 80},
        Case("flow", "set", "A", 0.8): {"one": 300, "other": 200, SCHEDULER: 220},
        Case("flow", "set", "B", 0.6): {"one": 90, "other": 50, SCHEDULER: 30},
    }
    assert rows(tables(results))[-3:] == [
        ["A", "-20.0%", "+10.0%"],
        ["B", "-40.0%", ""],
        ["Mean of set", "-30.0%", "+10.0%"],
    ]


def test_tardiness_is_set_against_the_earliest_due_date_rule_and_the_best_one():
    results = {
        Case("due", "set", "A", 0.6): {"greedy": 5, "earliest-due-date": 10, SCHEDULER: 4},
        Case("due", "set", "A", 0.8): {"greedy": 0, "earliest-due-date": 2, SCHEDULER: 0},
    }
    found = rows(tables(results))
    assert ["A", "-60.0%", "-100.0%"] in found and ["A", "-20.0%", "+0.0%"] in found


def test_all_three_measures_are_logged_and_tabled(shop, tmp_path, capsys):
    log = tmp_path / "runs.csv"
    assert closed_loop.main([*shop, *QUICK, "--jobs", "1", "--seeds", "2", "--csv", str(log)]) == 0
    found = rows(capsys.readouterr().out)
    assert ["cell", "0.5", "134", "124", "124", "124"] in found
    assert ["cell", "batch", "124", "124"] in found
    runs = Counter(row["measure"] for row in csv.DictReader(log.read_text().splitlines()))
    assert runs == {"flow": 2 * 4, "due": 2 * 6, "batch": 2 * 2}


def test_hindsight_is_no_worse_than_the_run_that_it_starts_from(shop, tmp_path, capsys):
    log = tmp_path / "runs.csv"
    options = ["--measure", "flow", "--jobs", "4", "--hindsight", "0.05", "--csv", str(log)]
    assert closed_loop.main([*shop, *QUICK, *options]) == 0
    assert "with hindsight against the best rule" in capsys.readouterr().out
    values = {it["contender"]: it["value"] for it in csv.DictReader(log.read_text().splitlines())}
    assert float(values["hindsight"]) <= float(values[SCHEDULER])


def test_the_scheduler_has_the_default_settings_unless_told_otherwise(shop, monkeypatch):
    seen, real = [], closed_loop.ClosedLoop

    def quick_loop(problem, settings, **options):
        seen.append(settings)
        return real(problem, DispatchSettings(generation_limit=1, threads=1), **options)

    monkeypatch.setattr(closed_loop, "ClosedLoop", quick_loop)
    closed_loop.main([*shop, "--measure", "batch"])
    closed_loop.main([*shop, "--measure", "batch", "--objective", "flow_time", *QUICK])
    assert seen[:2] == [DispatchSettings(objective="makespan"), DispatchSettings()]
    assert [(it.objective, it.time_limit) for it in seen[2:]] == [
        ("makespan", None),
        ("flow_time", None),
    ]


def test_the_rules_can_run_alone(shop, capsys):
    assert closed_loop.main([*shop, "--rules-only", "--jobs", "3"]) == 0
    out = capsys.readouterr().out
    assert "greedy" in out and SCHEDULER not in out


def test_an_unknown_shop_is_refused_before_any_run(capsys):
    assert closed_loop.main(["--shops", "plain-single", "M9"]) == 2
    out, err = capsys.readouterr()
    assert not out and "no 'M9' among plain-single" in err and "contender=" not in err
