"""`--driving-weight`, in each command that searches."""

import csv
from pathlib import Path

import pytest

from agv_scheduler import read_plan
from support.driving import driving, needless_drive

QUICK = ("--generation-limit=3", "--threads=1")


@pytest.fixture(autouse=True)
def shop_file(in_empty_folder):
    Path("shop.json").write_text(needless_drive().model_dump_json(), encoding="utf-8")


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_the_weight_saves_driving_and_the_summary_says_how_much_is_left(cli, command):
    code, out, _ = cli(command, "shop.json", *QUICK, "--driving-weight=0.1", "--output=out.json")
    assert code == 0 and "driving 200 s" in out
    assert driving(needless_drive(), read_plan("out.json")) == 200


def test_a_sweep_weighs_the_driving_of_its_variants(cli):
    flags = ["--vehicles=1", "--repeats=1", "--driving-weight=0.5", "--output=out.csv"]
    assert cli("sweep", "shop.json", *QUICK, *flags)[0] == 0
    rows = csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert [float(row["worst"]) for row in rows] == [3800 + 0.5 * 200] * 2


@pytest.mark.parametrize("command", ["plan", "simulate", "sweep"])
@pytest.mark.parametrize("weight", ["-1", "1e7", "nan", "inf", "much"])
def test_a_bad_weight_is_refused(cli, command, weight):
    code, out, err = cli(command, "shop.json", f"--driving-weight={weight}")
    assert (code, out) == (2, "")
    assert "argument --driving-weight" in err and weight in err
