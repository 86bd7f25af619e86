import csv

import openpyxl
import pytest
from python_calamine import load_workbook

from agv_scheduler.files import InputError, write_table, write_task_list
from agv_scheduler.files.tables import writing
from agv_scheduler.model import Operation, Plan, Task

TEXTS = ["=1+1", "<script>", "+1", "-1", "@SUM(A1)", "#N/A", "007", "车1", "a\x1bb", "_x0041_"]


def plan_of(*jobs):
    tasks = [
        Task(vehicle="agv1", action="pick", job=job, station="store", start=0.1 + 0.2, end=100)
        for job in jobs
    ]
    operation = Operation(job=jobs[0], index=0, station="lathe", start=1, end=2, cleared=3)
    return Plan(makespan=100, tasks=tasks, operations=[operation])


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_a_task_list_as_csv_has_a_mark_for_excel_and_round_numbers(tmp_path):
    write_task_list(plan_of("车1"), tmp_path / "tasks.csv")
    assert (tmp_path / "tasks.csv").read_bytes().decode() == (
        "\ufeffvehicle,action,job,station,start,end\r\nagv1,pick,车1,store,0.3,100\r\n"
    )


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("=1+1", "'=1+1"),
        (" +1", "' +1"),
        ("-1", "'-1"),
        ("@A1", "'@A1"),
        ("a;=1+1", "a;'=1+1"),
        ("<script>", "<script>"),
        ('a-1,"b"', 'a-1,"b"'),
    ],
)
def test_no_text_in_a_csv_file_starts_a_formula(tmp_path, text, written):
    write_table(tmp_path / "a.csv", [text, "b", "c"], [[text, -1.5, None]])
    assert csv_rows(tmp_path / "a.csv") == [[written, "b", "c"], [written, "-1.5", ""]]


def test_every_id_in_a_workbook_is_a_text_cell_with_the_same_letters(tmp_path):
    path = tmp_path / "tasks.xlsx"
    write_task_list(plan_of(*TEXTS), path)
    with path.open("rb") as file:
        assert {cell.data_type for cell in openpyxl.load_workbook(file)["tasks"]["C"]} == {"s"}
    workbook = load_workbook(path)
    assert [row[2] for row in workbook.get_sheet_by_name("tasks").to_python()] == ["job", *TEXTS]
    assert workbook.get_sheet_by_name("operations").to_python()[1] == ["=1+1", 1, "lathe", 1, 2, 3]


def test_more_rows_than_a_sheet_holds_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_SHEET_ROWS", 2)
    with pytest.raises(InputError, match=r"name the file \.csv"):
        write_task_list(plan_of("a", "b"), tmp_path / "tasks.xlsx")
