"""Measure how long large tables take to read, and `--help` to answer."""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from openpyxl import Workbook

from agv_scheduler import Plant, Station, Vehicle, read_problem
from benchmarks.command import markdown_table

STATIONS = [f"M{number}" for number in range(1, 6)]
JOB_COLUMNS = ["size", "release", "due", "priority"]


def _plant() -> Plant:
    ids = ["store", *STATIONS]
    return Plant(
        stations=tuple(Station(id=it, depot=it == "store") for it in ids),
        travel_time={a: {b: 30 for b in ids if b != a} for a in ids},
        vehicles=(Vehicle(id="agv1", capacity=2),),
    )


def _rows(count: int, is_wide: bool) -> list[list[object]]:
    rng = random.Random(0)
    header = ["job", *(STATIONS if is_wide else ["step", "station", "duration"]), *JOB_COLUMNS]
    rows: list[list[object]] = [[*header]]
    for job in range(count if is_wide else count // len(STATIONS)):
        fields = [rng.randint(1, 2), 60 * job, 60 * job + 3600, rng.randint(1, 3)]
        durations = [rng.randint(100, 6000) / 10 for _ in STATIONS]
        if is_wide:
            rows.append([f"J{job}", *durations, *fields])
        else:
            steps = enumerate(zip(STATIONS, durations, strict=True), 1)
            rows += [[f"J{job}", step, *operation, *fields] for step, operation in steps]
    return rows


def _save(rows: list[list[object]], path: Path) -> None:
    if path.suffix == ".csv":
        path.write_text("\n".join(",".join(map(str, row)) for row in rows))
        return
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet()
    for row in rows:
        sheet.append(row)
    workbook.save(path)


def _seconds(work: Callable[[], object], repeats: int) -> str:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return f"{median(times):.2f}"


def main() -> None:
    """Time the reading of a long and a wide table, each as CSV and XLSX, and print the medians."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reading", description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    table = [["Median, in seconds", "CSV", "XLSX"]]
    with tempfile.TemporaryDirectory() as folder:
        plant = Path(folder, "plant.json")
        plant.write_text(_plant().model_dump_json())
        for form in ("long", "wide"):
            rows = _rows(arguments.rows, form == "wide")
            table.append([f"{len(rows) - 1:,} rows, {form}"])
            for path in (Path(folder, "jobs.csv"), Path(folder, "jobs.xlsx")):
                _save(rows, path)
                table[-1].append(_seconds(partial(read_problem, plant, path), arguments.repeats))
    print(markdown_table(table))
    command = [sys.executable, "-m", "agv_scheduler", "--help"]
    ask = partial(subprocess.run, command, check=True, capture_output=True)
    print(f"\n--help, with Python's start: {_seconds(ask, arguments.repeats)} s")


if __name__ == "__main__":
    main()
