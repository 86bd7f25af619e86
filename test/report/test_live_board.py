"""What the live page's board keeps, and what it makes of it."""

import pickle

import pytest

from agv_scheduler.report.live import news
from agv_scheduler.report.live.board import Board
from support.live_page import PLANT, STALE_AFTER, Clock, hear_everyone, plan, station

TRANSFERS = (
    ("pick", "J1", "store", 0),
    ("drop", "J1", "lathe", 11),
    ("pick", "J2", "store", 22),
    ("drop", "J2", "lathe", 33),
)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def board(clock):
    return Board(PLANT, STALE_AFTER, clock)


def silences(board):
    state = board.snapshot()
    senders = [{"id": "scheduler", **state}, *state["vehicles"], *state["stations"]]
    return {it["id"]: it["silence"]["seconds"] for it in senders if it["silence"]}


def next_of_a(board):
    return [(it["action"], it["job"]) for it in board.snapshot()["vehicles"][0]["next"]]


def in_store(board):
    return board.snapshot()["depots"][0]["parts"]["ids"]


def test_each_sender_is_silent_on_its_own_clock(board, clock):
    assert silences(board) == dict.fromkeys(["scheduler", "a", "b", "lathe", "mill"])
    hear_everyone(board)
    clock.now = STALE_AFTER
    assert silences(board) == {}
    clock.now = 7
    hear_everyone(board, but=["b", "scheduler"])
    assert silences(board) == {"scheduler": 7, "b": 7}


def test_a_plan_or_a_goal_is_no_sign_of_life_from_a_vehicle_or_the_heartbeat(board):
    board.hear(plan(*TRANSFERS))
    board.hear(news.GoalNews(0, "g1", "a", "pick", "store", "J1"))
    assert {"scheduler", "a"} <= silences(board).keys()


def test_what_comes_next_follows_the_goals_when_the_shop_is_behind_its_plan(board):
    board.hear(plan(*TRANSFERS))
    hear_everyone(board, time=500)
    board.hear(news.GoalNews(500, "g1", "a", "pick", "store", "J1"))
    board.hear(news.VehicleNews("a", "store", (), "g1", "transferring"))
    assert next_of_a(board) == [("drop", "J1"), ("pick", "J2")]
    assert in_store(board) == ["J1", "J2"]

    board.hear(news.VehicleNews("a", "store", ("J1",), "g1", "done"))
    board.hear(news.GoalNews(501, "g2", "a", "move", "lathe"))
    assert next_of_a(board) == [("drop", "J1"), ("pick", "J2")]
    assert in_store(board) == ["J2"]


def test_a_page_that_joins_late_goes_by_the_plans_times(board):
    board.hear(plan(*TRANSFERS))
    hear_everyone(board, time=15)
    assert next_of_a(board) == [("pick", "J2"), ("drop", "J2")]
    blocks = dict(board.snapshot()["ahead"]["vehicles"])["a"]
    assert [(it["start"], it["end"]) for it in blocks] == [(12, 23), (23, 34)]


def test_a_jobs_second_visit_to_a_station_is_not_taken_for_its_first(board):
    board.hear(news.GoalNews(0, "g1", "a", "drop", "lathe", "J1"))
    board.hear(plan(("pick", "J1", "lathe", 20), ("drop", "J1", "lathe", 60), time=10))
    assert next_of_a(board) == [("pick", "J1"), ("drop", "J1")]


def test_the_last_plan_is_put_away_once_no_job_is_open(board):
    board.hear(plan(*TRANSFERS))
    hear_everyone(board, open_jobs=0)
    assert (board.snapshot()["ahead"], next_of_a(board), in_store(board)) == (None, [], [])


def test_the_time_follows_a_heartbeat_back(board):
    hear_everyone(board, time=900)
    hear_everyone(board, time=3)
    assert board.snapshot()["now"] == 3


def test_an_unknown_sender_brings_a_notice_that_goes_with_it(board, clock):
    board.hear(station("saw"))
    assert "station 'saw'" in board.snapshot()["notices"][0]
    clock.now = STALE_AFTER + 1
    assert board.snapshot()["notices"] == []


@pytest.mark.parametrize(
    ("diagnosis", "shown"),
    [
        ("'a' is held: free it", []),
        ("'a' is held: free it; not active", ["not active"]),
        ("internal error; 'a' is held: free it; paused", ["internal error; paused"]),
    ],
)
def test_the_schedulers_own_trouble_is_shown_without_repeating_the_alarms(board, diagnosis, shown):
    board.hear(news.HealthNews(diagnosis, is_error=True))
    hear_everyone(board, alarms=[news.Alarm("vehicle_held", "a", "'a' is held", "free it")])
    assert board.snapshot()["notices"] == [f"The scheduler reports: {it}" for it in shown]


def test_the_bridges_error_is_an_alarm_and_its_silence_a_notice(board, clock):
    board.hear(news.HealthNews("no broker", is_error=True, sender="bridge"))
    board.hear(news.HealthNews())
    assert [it["text"] for it in board.snapshot()["alarms"]] == [
        "The fleet's bridge reports: no broker"
    ]
    clock.now = STALE_AFTER + 1
    assert board.snapshot()["alarms"] == []
    assert board.snapshot()["notices"] == ["The fleet's bridge has stopped reporting."]


def test_it_does_not_grow_with_ever_new_jobs_goals_plans_and_strangers(board):
    def size_after(numbers):
        for number in numbers:
            name, time = f"J{number}", float(number)
            board.hear(plan(("pick", name, "store", time), time=time, causes=[name]))
            board.hear(news.GoalNews(time, f"g{number}", "a", "pick", "store", name))
            board.hear(news.VehicleNews(f"stranger {number}", "store"))
            board.hear(news.PositionNews(f"stranger {number}", "map", 0, 0))
            board.hear(station("lathe", [name]))
            board.hear(news.StatusNews(time, open_jobs=1, waits=[name]))
            board.snapshot()
        return len(pickle.dumps({key: it for key, it in vars(board).items() if key != "_lock"}))

    assert size_after(range(1000, 1010)) == size_after(range(1010, 2000))
