import pytest

from agv_scheduler import read_plant, read_problem
from support.tables import LONG, PLANT, jobs_of, read, refusal, save

NAMES = [
    ("gbk", "传动轴"),
    ("gbk", "齿轮"),
    ("cp1252", "Gehäuse"),
    ("cp1252", "pièce"),
    ("cp1250", "hřídel"),
    ("cp1251", "Шестерня"),
    ("cp1253", "γρανάζι"),
    ("cp1254", "dişli"),
    ("cp932", "シャフト"),
    ("cp949", "기어"),
    ("cp950", "齒輪"),
]


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_the_option_names_the_code_page_and_leaves_unicode_alone(encoding, name):
    plant, table = PLANT.replace("mill", name), LONG.replace("mill", name).replace("J1", name)
    expected = jobs_of(table, plant)
    assert jobs_of(table.encode(encoding), plant, encoding=encoding) == expected
    assert jobs_of(table, plant.encode(encoding), encoding=encoding) == expected


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_the_plant_s_stations_settle_the_code_page(encoding, name):
    plant, table = PLANT.replace("mill", name), LONG.replace("mill", name).replace("J1", name)
    jobs, warned = read(table.encode(encoding), plant)
    assert jobs == jobs_of(table, plant) and "is not UTF-8, and was read as" in warned


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_a_code_page_does_not_matter_for_a_title_or_a_comment(encoding, name):
    assert read(f"{name}\n{LONG}".encode(encoding))[0] == jobs_of(LONG)
    with pytest.warns(UserWarning, match="is not UTF-8"):
        plant = read_plant(save(f"# {name}\n{PLANT}".encode(encoding), "legacy.yaml"))
    assert plant == read_plant(save(PLANT, "plant.yaml"))


@pytest.mark.parametrize(
    ("encoding", "name"), [("gbk", "传动轴"), ("cp1252", "Gehäuse"), ("cp932", "シャフト")]
)
def test_the_only_code_page_that_gives_common_letters_is_taken_and_named(encoding, name):
    jobs, warned = read(LONG.replace("J1", name).encode(encoding))
    assert jobs[0].id == name and f"was read as {encoding}" in warned


@pytest.mark.parametrize(("encoding", "name"), [NAMES[1], NAMES[3], NAMES[4], NAMES[9]])
def test_an_unclear_code_page_is_refused_with_its_readings_and_the_option(encoding, name):
    message = refusal(LONG.replace("007", name).encode(encoding))
    assert message.startswith("jobs.csv:4: is not UTF-8, and its encoding is unclear")
    assert f"'{name}' in {encoding}" in message and "--encoding NAME" in message


def test_one_stray_byte_does_not_turn_utf_8_into_a_code_page():
    content = LONG.replace("J1", "Gehäuse").encode().replace(b"007", b"Zo\xeb")
    assert "jobs.csv:4: byte 0xeb is not valid UTF-8" in refusal(content)


def test_a_mistake_in_a_legacy_file_is_named_as_in_any_other():
    message = refusal(LONG.replace("J1", "传动轴").replace("95", "x").encode("gbk"))
    assert ":4: column D (duration): should be a time" in message and "tried as gbk" in message


def test_a_wrong_encoding_is_refused():
    assert ":2: byte 0xe4 is not valid ASCII" in refusal(b"job,mill\n\xe4,1", encoding="ascii")
    with pytest.raises(ValueError, match="'zip' is no known encoding"):
        read_problem("plant.yaml", encoding="zip")
