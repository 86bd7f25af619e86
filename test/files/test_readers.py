import codecs
import json

import pytest
import yaml

from agv_scheduler.files import InputError, read_plan, read_plant, read_problem, text

CELL = """\
name: Süd
stations:
  - {id: store, depot: true}
  - id: lathe
    input_capacity: 3
travel_time:
  store: {lathe: 30}
  lathe: {store: 30.5}
vehicles:
  - {id: agv1, capacity: 2}
jobs:
  - id: J1
    operations:
      - {lathe: 70}
      - {lathe: 95}
"""
CELL_JSON = json.dumps(yaml.safe_load(CELL), indent="\t", ensure_ascii=False)


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(content, name="cell.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


def refusal(path, reader=read_problem):
    with pytest.raises(InputError) as caught:
        reader(path)
    return str(caught.value)


@pytest.mark.parametrize("name", ["cell.json", "CELL.JSON", "cell.yml", "cell"])
def test_json_and_yaml_give_the_same_problem(saved, name):
    problem = read_problem(saved(CELL))
    assert problem.drive_time("lathe", "store") == 30.5
    assert problem.stations[0].depot and problem.stations[1].input_capacity == 3
    assert read_problem(saved(CELL_JSON, name)) == problem


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize(("content", "name"), [(CELL, "a.yaml"), (CELL_JSON, "a.json")])
def test_unicode_encodings_and_windows_lines_change_nothing(saved, content, name, encoding, mark):
    encoded = (mark + content.replace("\n", "\r\n")).encode(encoding)
    assert read_problem(saved(encoded, name)) == read_problem(saved(CELL))


@pytest.mark.parametrize("name", ["0", "007", "NO", "1.10", "1e3", "1:30", "2024-01-02", "车床"])
def test_ids_stay_as_typed_in_yaml(saved, name):
    problem = read_problem(saved(CELL.replace("lathe", name).replace("J1", name)))
    assert problem.jobs[0].id == problem.stations[1].id == name
    assert problem.jobs[0].operations[0] == {name: 70}


@pytest.mark.parametrize("typed", ["1:30:00", "90 min", "1h 30min", "1.5 h", "'5400,0'"])
def test_times_may_be_typed_with_a_unit_or_as_a_clock(saved, typed):
    content = CELL.replace("30.5", "&far " + typed).replace("70", "*far")
    content = content.replace("capacity: 2", f"load_time: {typed}") + f"    due: {typed}\n"
    problem = read_problem(saved(content))
    assert problem.drive_time("lathe", "store") == problem.vehicles[0].load_time == 5400
    assert problem.jobs[0].operations[0]["lathe"] == problem.jobs[0].due == 5400


def test_a_json_file_may_name_its_schema(saved):
    named = CELL_JSON.replace("{", '{"$schema": "plant.schema.json",', 1)
    assert read_problem(saved(named, "cell.json")) == read_problem(saved(CELL))


def test_a_plant_without_jobs_is_no_problem_and_the_message_says_what_to_add(saved):
    assert "or give a table of jobs" in refusal(saved(CELL.partition("jobs:")[0]))


@pytest.mark.parametrize(
    ("content", "name", "place"),
    [
        ("stations:\n" + "- x\n" * 1001 + "- {]", "a.yaml", "a.yaml:1002: stations"),
        ("jobs:\n- operations:\n" + "  - x\n" * 1001 + "- {]", "a.yaml", "a.yaml:1003: jobs"),
        (json.dumps({"stations": [0] * 1001}), "a.json", "a.json: stations"),
    ],
    ids=range(3),
)
def test_a_list_past_its_limit_is_refused_before_the_rest_is_looked_at(saved, content, name, place):
    assert (
        refusal(saved(content, name)) == f"{place}: a list here is longer than the limit of 1,000"
    )


def test_null_is_null_unless_quoted(saved):
    jobs = "  - {id: 'null', sink: null, due: ~, operations: [{lathe: 010}]}\n"
    job = read_problem(saved(CELL + jobs)).jobs[1]
    assert (job.id, job.sink, job.due, job.operations) == ("null", None, None, ({"lathe": 10},))


def test_anchors_and_merge_keys_work_and_own_keys_win(saved):
    jobs = """\
  - &large {id: J2, size: 2, operations: &route [{lathe: 1}]}
  - {id: J3, <<: [{release: 5}, {release: 6}, *large]}
  - {id: J4, operations: *route}
"""
    _, second, third, fourth = read_problem(saved("---\n" + CELL + jobs + "---\n")).jobs
    assert (third.id, third.size, third.release) == ("J3", 2, 5)
    assert second.operations == third.operations == fourth.operations


def test_a_plant_is_read_from_a_problem_whatever_its_jobs(saved):
    plant = read_problem(saved(CELL)).plant
    assert read_plant(saved(CELL.replace("70", "soon"))) == plant
    assert read_plant(saved(CELL.partition("jobs:")[0])) == plant


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("95", "-1", ":15: jobs[0] (J1).operations[1].lathe: should be greater than or equal to 0"),
        ("95", "nan", ":15: jobs[0] (J1).operations[1].lathe: should be"),
        ("95", ".inf", "should be a time such as 90, 1.5 min or 0:01:30, but is '.inf'"),
        ("95", "true", "should be a time such as 90, 1.5 min or 0:01:30, but is 'true'"),
        (
            "95",
            "1:30",
            "may be hours and minutes, or minutes and seconds; write 1:30:00 or 0:01:30",
        ),
        ("95", "'1,250'", "'1,250' may mean 1.25 or 1250; write it without a comma"),
        ("95", "9,5", "operations[1].5: has no value; if these digits follow a decimal comma"),
        ("lathe: 95", "lathe:95", "has no value; a colon needs a space after it"),
        ("capacity: 2", "load_time: 2,5", "unknown key; if these digits follow a decimal comma"),
        ("capacity: 2", "capacity:2", "unknown key; a colon needs a space after it"),
        ("id: J1", "id: J1\n    priority: 1:30:00", "priority: should be a number such as"),
        ("{lathe: 95}", "{}", ":15: jobs[0] (J1).operations[1]: should not be empty"),
        ("{lathe: 95}", "lathe", "should be a mapping of `key: value` pairs, but is 'lathe'"),
        ("lathe: 95", "Lathe: 95", "unknown station 'Lathe'; did you mean 'lathe'?"),
        ("lathe: 95", "la\u0308the: 95", "its accent as a separate character"),
        ("capacity: 2", "capacity: 2.5", ":10: vehicles[0] (agv1).capacity: should be a whole"),
        ("input_capacity", "input_capcity", "did you mean 'input_capacity'?"),
        ("operations", "Operations", ":13: jobs[0] (J1).Operations: unknown key 'Operations'; did"),
        ("name", "xyz", "unknown key 'xyz'; the keys here are name, stations,"),
        ("id: agv1, ", "", ":10: vehicles[0]: the key 'id' is missing"),
        ("id: J1", "id:", ":12: jobs[0].id: should be text, but is empty or null"),
        ("jobs:", "name: x\njobs:", ":11: the key 'name' is given twice, first on line 1"),
        ("    input", "\tinput", ":5: not valid YAML: the line is indented with a tab"),
        ("name: ", "name:\u00a0", "a no-break space stands on or beside this line"),
        ("{lathe: 70}", "{lathe: 70", ":15: not valid YAML"),
        ("J1", "J\x1b1", ":12: not valid YAML: it has the control character '\\x1b'"),
        ("J1", "!!python/name:len ''", ":12: the tag !!python/name:len is not supported"),
        ("J1", "!%c0%80 J1", "not valid YAML"),
        ("J1", "*first", ":12: the alias *first has no complete anchor before it"),
        ("Süd", "&loop [*loop]", ":1: the alias *loop has no complete anchor before it"),
        ("name: Süd", "<<: 3", ":1: << takes a mapping"),
        ("name:", "[a]:", ":1: a key must be a name"),
        ("jobs:", "---\njobs:", ":12: a second YAML document begins here"),
    ],
)
def test_one_mistake_in_yaml_gets_one_line_with_place_and_cause(saved, old, new, message):
    (line,) = refusal(saved(CELL.replace(old, new))).splitlines()
    assert line.startswith("cell.yaml:") and message in line


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("95", "NaN", ":35: jobs[0] (J1).operations[1].lathe: should be"),
        ("95", "true", ":35: jobs[0] (J1).operations[1].lathe: should be a number, not true"),
        (
            "95",
            '95,\n"lathe": 9',
            ":36: jobs[0] (J1).operations[1]: the key 'lathe' is given twice",
        ),
        ("95", "95,", "a comma stands before the closing }"),
        ("95", "95 // s", ":35: not valid JSON at column 18: JSON has no comments"),
        ("95", "soon", ":35: not valid JSON at column 15: Expecting value at `soon`"),
        ("95", "9" * 5000, "a number has too many digits"),
        ("\n}", "", "the file ends too early"),
        ('"J1"', '"\\ud800"', ":29: jobs[0] (\\ud800).id: should be a valid string"),
    ],
    ids=lambda value: value[:20],
)
def test_one_mistake_in_json_gets_one_line_with_place_and_cause(saved, old, new, message):
    (line,) = refusal(saved(CELL_JSON.replace(old, new), "cell.json")).splitlines()
    assert line.startswith("cell.json:") and message in line


def test_many_mistakes_are_shown_ten_at_a_time_and_cut_short(saved):
    jobs = "".join(f"  - {{id: K{n}, operations: [{{lathe: {'x' * 999}}}]}}\n" for n in range(99))
    lines = refusal(saved(CELL + jobs)).splitlines()
    assert [line.split(":")[1] for line in lines[:10]] == [str(n) for n in range(16, 26)]
    assert lines[10:] == ["cell.yaml: there are more errors than these 10"]
    assert max(map(len, lines)) < 200


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(99))


@pytest.mark.parametrize("reader", [read_problem, read_plant, read_plan])
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.yaml", " \n", "a.yaml: the file is empty"),
        ("a.json", codecs.BOM_UTF8, "a.json: the file is empty"),
        ("a.yaml", "# nothing yet\n", "expected JSON or YAML with the keys"),
        ("a.json", "[1]", "expected JSON or YAML with the keys"),
        ("a.yaml", b"\n\xc3\xbc\xc3\xa4\xfc", "a.yaml:2: byte 0xfc is not valid UTF-8"),
        ("a.yaml", CELL.encode("utf-16")[:-1], "a.yaml:15: byte 0x0a is not valid UTF-16-LE"),
        ("a.zip", b"PK\x03\x04\x14\x00\x00", "is not a text file"),
        ("a.xlsx", b"PK\x03\x04\x14\x00\x00", "this seems to be a table"),
        ("a.csv", "job,lathe\nJ1,70\n", "this seems to be a table"),
        ("a.yaml", "```yaml\n" + CELL, "a.yaml:1: the file starts with a code fence"),
        ("a.yaml", BOMB, "aliases expand to more than 2,000,000 values"),
        ("a.yaml", "[" * 100_000, "nest"),
        ("a.yaml", "- " * 100_000, "nested more than 50 deep"),
        ("a.json", "[" * 100_000 + "]" * 100_000, "nested more than 50 deep"),
        ("a.json", "[" * 60 + "]" * 60, "nested more than 50 deep"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_file_that_is_no_document_is_refused(saved, reader, name, content, message):
    assert message in refusal(saved(content, name), reader)


def test_a_path_that_is_no_file_is_refused(tmp_path):
    assert refusal(tmp_path) == f"{tmp_path}: is a directory, not a file"
    assert refusal(tmp_path / "absent") == f"{tmp_path}/absent: no such file"
    assert "cannot be read: File name too long" in refusal(tmp_path / ("x" * 300))


def test_an_oversized_file_is_refused(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    assert refusal(saved(CELL + "#" * 2**20)) == "cell.yaml: is larger than 1 MiB"


def test_swapped_files_are_named_for_what_they_are(saved):
    plan = saved('{"makespan": 0, "tasks": [], "operations": []}', "plan.json")
    assert refusal(plan) == "plan.json: this is a plan, where a problem is needed"
    assert "this is a plant or a problem, where a plan" in refusal(saved(CELL), read_plan)


def test_a_plan_keeps_further_keys_but_a_misspelt_one_is_pointed_out(saved):
    plan = '{"makespan": 0, "tasks": [], "operations": [], "note": [1]}'
    assert read_plan(saved(plan, "plan.json")).note == [1]
    assert refusal(saved(plan.replace("makespan", "make_span"), "plan.json"), read_plan) == (
        "plan.json: the key 'makespan' is missing; is 'make_span' a misspelling of it?"
    )


def test_a_plan_of_a_newer_format_is_refused(saved):
    plan = saved('{"format_version": 2, "makespan": 0, "tasks": [], "operations": []}', "plan.json")
    assert "format_version: format 2 is newer" in refusal(plan, read_plan)
