from datetime import datetime

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from agv_scheduler import InputError, read_plant
from agv_scheduler.files import write_table
from support.tables import PLANT, job, read, save

SEEDED = settings(
    derandomize=True,
    max_examples=100,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
IDS = st.text("aZ07 ,;\"'.#<é车", min_size=1, max_size=5).filter(
    lambda it: it == it.strip() and not it.startswith("# ")
)
OPERATIONS = st.dictionaries(st.sampled_from(["lathe", "mill"]), st.integers(0, 9**8), min_size=1)
ROUTES = st.dictionaries(IDS, st.lists(OPERATIONS, min_size=1, max_size=3), min_size=1, max_size=4)
CELLS = st.sampled_from(
    [
        *("job", "step", "station", "duration", "qty", "due", "sink", "from", "to", "time"),
        *("store", "lathe", "mill", "dock", "lathe (min)", "(min)", "Total", "# a", "none"),
        *("", " ", "-", "x", "0", "1", "2", "1.5", "1,250", "1:30", "1e999", "1.1.2031", '"', "é"),
    ]
)
GRIDS = st.lists(st.lists(CELLS, max_size=5), max_size=5)
HEADERS = st.sampled_from(
    ["", "job;step;station;duration;due", "job;lathe;qty;sink", "from;to;time"]
)


@SEEDED
@given(ROUTES, st.sampled_from(["jobs.csv", "jobs.xlsx"]), st.randoms())
def test_any_jobs_read_back_from_shuffled_rows(tmp_path, routes, name, rng):
    rows = [
        (job_id, step, station, quarters / 4)
        for job_id, route in routes.items()
        for step, choices in enumerate(route)
        for station, quarters in choices.items()
    ]
    rng.shuffle(rows)
    write_table(name, ["job", "step", "station", "duration"], rows)
    assert {it.id: it for it in read(tmp_path / name)[0]} == {
        job_id: job(job_id, *({at: it / 4 for at, it in step.items()} for step in route))
        for job_id, route in routes.items()
    }


@SEEDED
@given(HEADERS | st.just(";store;lathe;mill;dock"), GRIDS)
def test_any_grid_is_read_or_refused_by_name(header, grid):
    content = "\n".join([header, *map(";".join, grid)])
    plant = PLANT.partition("travel_time")[0] + "vehicles: [{id: v}]\ntravel_time: jobs.csv"
    for attempt in (
        lambda: read(content, start=datetime(2030, 1, 1)),
        lambda: read_plant(save(plant, "named.yaml")),
    ):
        try:
            attempt()
        except InputError as error:
            assert str(error).startswith("jobs.csv")
