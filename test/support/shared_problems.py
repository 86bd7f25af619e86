"""The benchmark problems beside the repository. A test that asks for them skips without them."""

import csv
from pathlib import Path

import pytest

from agv_scheduler import read_problem

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "benchmarks"


def best_known_problems(*sets):
    """Each problem of the named sets, or of all, with its best known makespan."""
    if not FOLDER.is_dir():
        pytest.skip("the benchmark problems are not in ../shared")
    for table in sorted(FOLDER.glob("*/best_known.csv")):
        if not sets or table.parent.name in sets:
            for row in csv.DictReader(table.read_text().splitlines()):
                yield read_problem(table.with_name(row["name"] + ".json")), float(row["makespan"])
