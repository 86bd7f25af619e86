import csv
from pathlib import Path

import pytest

from agv_scheduler import check_plan, read_plan
from benchmarks import compare, solid_cost
from benchmarks.peers.dispatch_rules import run_rule
from benchmarks.solvers import SOLVERS, Outcome, Solver
from support.small_shops import job, small_problem

PROBLEM = small_problem(job("x", {"lathe": 100}))
QUICK = ["--time-limit", "0.01", "--threads", "1", "--seeds", "2"]


@pytest.fixture(autouse=True)
def shops(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shops").mkdir()
    Path("shops/p10.json").write_text(PROBLEM.model_dump_json())
    Path("shops/p2.fjs").write_text("1 1\n1 1 1 5\n0 3\n3 0\n")
    Path("shops/best_known.csv").write_text("name,makespan\np10,100\np2,8\n")


def table(capsys):
    lines = capsys.readouterr().out.splitlines()
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def logged():
    return list(csv.DictReader(Path("runs.csv").read_text().splitlines()))


def test_compare_tables_logs_and_saves_each_run(capsys):
    flags = ["--solvers", "hybrid", "first-come", "--csv", "runs.csv", "--plans", "plans"]
    assert compare.main(["shops", *QUICK, *flags]) == 0
    heading, _, *rows, overrun = table(capsys)
    assert heading == ["shops", "Best known", "Lower bound", "hybrid", "first-come"]
    assert rows == [
        ["p2", "8", "8", "8 (+0.0%)", "8 (+0.0%)"],
        ["p10", "100", "124", "124 (+24.0%)", "134 (+34.0%)"],
        ["Mean gap", "", "+12.0%", "+12.0%", "+17.0%"],
        ["At or below best", "", "", "1 of 2", "1 of 2"],
    ]
    assert overrun[3].endswith(" ms")
    runs = [(row["solver"], row["seed"]) for row in logged() if row["problem"] == "p10"]
    assert runs == [("hybrid", "0"), ("hybrid", "1"), ("first-come", "0")]
    assert check_plan(PROBLEM, read_plan("plans/shops/p10.hybrid.1.json")) == []


def test_a_plan_that_breaks_a_rule_fails_the_comparison(capsys, monkeypatch):
    def cheat(problem, _):
        return Outcome(run_rule(problem, "first-come").model_copy(update={"makespan": 1}))

    monkeypatch.setitem(SOLVERS, "cheat", Solver(cheat))
    assert compare.main(["shops", "--solvers", "cheat"]) == 1
    assert table(capsys)[2][3] == "FAULTY"


def test_a_missing_plan_is_shown_and_left_out_of_the_mean(capsys, monkeypatch):
    def picky(problem, _):
        return Outcome(run_rule(problem, "first-come") if problem.name else None)

    monkeypatch.setitem(SOLVERS, "picky", Solver(picky))
    assert compare.main(["shops", "--solvers", "picky"]) == 0
    assert [row[3] for row in table(capsys)[3:6]] == ["no plan", "+0.0% on 1", "1 of 2"]


@pytest.mark.parametrize(
    ("file", "text", "flags", "cause"),
    [
        ("best_known.csv", "name,makespan\np2,soon\n", [], "best_known.csv:2: the makespan"),
        ("best_known.csv", "name;makespan\n", [], "best_known.csv:1: needs the comma-separated"),
        ("p2.json", PROBLEM.model_dump_json(), [], "could not be told from"),
        ("z.txt", "1 1\n", [], "z.txt:1: "),
        ("notes.md", "", ["--csv", "shops/best_known.csv"], "would be overwritten"),
        ("notes.md", "", ["--csv", "nowhere/runs.csv"], "runs.csv: cannot be written"),
    ],
)
def test_bad_input_is_refused_before_any_run(capsys, file, text, flags, cause):
    Path("shops", file).write_text(text)
    assert compare.main(["shops", "--solvers", "first-come", *flags]) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err and "solver=" not in err


def test_solid_vehicles_cost_nothing_where_each_has_the_dock_to_itself(capsys):
    flags = ["--seeds", "1", "--jobs", "1", "--generation-limit", "0"]
    assert solid_cost.main(["shops/p10.json", *flags]) == 0
    assert table(capsys)[2] == ["p10", "2", *["+0.0%"] * 4]
