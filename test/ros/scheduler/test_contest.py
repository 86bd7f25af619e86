"""Which of several schedulers stays, with the heartbeats carried by hand."""

import random
from itertools import permutations

import pytest

from agv_scheduler import msg
from agv_scheduler.ros.scheduler.contest import GONE_SECONDS, Contest, Rival, State


def starting(name, at, has_jobs=False):
    contest = Contest(name)
    contest.enter(at, has_jobs)
    return contest


def at_work(name, since):
    contest = starting(name, since)
    contest.begin_work(since)
    return contest


def heartbeat(contest, now):
    return Rival("/scheduler", f"host {contest.id}", contest.claim(now))


def exchange(now, *contests):
    """Let all hear each other twice, and name those that have not given way."""
    for sender, listener in 2 * list(permutations(contests, 2)):
        listener.hear(heartbeat(sender, now), now)
    return [it.id for it in contests if it.winner is None]


def test_the_states_have_the_numbers_of_the_message():
    assert all(getattr(msg.SchedulerPresence, f"STATE_{it.name}") == it for it in State)


def test_one_at_work_stays_beside_an_older_one_that_still_starts_with_jobs():
    assert exchange(61, at_work("a", 60), starting("b", 0, has_jobs=True)) == ["a"]


def test_of_those_that_start_the_one_with_jobs_stays_or_else_the_first():
    assert exchange(2, starting("a", 1, has_jobs=True), starting("b", 0)) == ["a"]
    assert exchange(2, starting("a", 0), starting("b", 1), starting("c", 1)) == ["a"]
    assert exchange(2, starting("a", 0), starting("b", 0)) == ["b"]


@pytest.mark.parametrize(("cut_off", "stays"), [("", "a"), ("a", "b"), ("b", "a"), ("ab", "a")])
def test_after_a_split_the_one_that_had_the_vehicles_stays(cut_off, stays):
    contests = {"a": at_work("a", 0), "b": at_work("b", 1000)}
    for name, contest in contests.items():
        for now in range(1000 if name == "b" else 0, 1099):
            if name not in cut_off or now < 900:
                contest.hear_vehicle(now)
    if len(cut_off) == 1:  # the vehicles are heard again before the rival is
        contests[cut_off].hear_vehicle(1099)
    assert exchange(1100, *contests.values()) == [stays]


def test_one_without_a_heartbeat_always_stays():
    contest = at_work("a", 0)
    contest.hear(Rival.without_heartbeat("/old"), 1e9)
    assert contest.winner.node == "/old"


def test_both_name_the_other_and_the_one_that_gave_way_does_not_take_over():
    winner, loser = at_work("a", 0), starting("b", 5)
    exchange(6, winner, loser)
    assert ["host b" in it.text for it in winner.alarms(6)] == [True]
    assert ["host a" in it.text for it in loser.alarms(6)] == [True]

    later = 6 + GONE_SECONDS
    assert winner.alarms(later) == []
    assert "no longer heard" in loser.alarms(later)[0].text
    assert exchange(later, starting("restarted", later), loser) == ["restarted"]
    assert "host restarted" in loser.alarms(later)[0].text


@pytest.mark.parametrize("seed", range(100))
def test_exactly_one_stays_although_heartbeats_are_late_or_lost(seed):
    rng = random.Random(seed)
    contests = [starting(name, -rng.random() / 10, rng.random() < 0.3) for name in "abc"]
    under_way = []
    for tick in range(200):
        now = tick / 10
        for sender, listener in permutations(contests, 2):
            if sender.state is State.STARTING and rng.random() < 0.1:
                sender.begin_work(now)
            if rng.random() < 0.5:
                under_way.append((tick + rng.randint(1, 15), listener, heartbeat(sender, now)))
        for _, listener, rival in (it for it in under_way if it[0] == tick):
            listener.hear(rival, now)
        under_way = [it for it in under_way if it[0] > tick]
    assert [it.winner for it in contests].count(None) == 1
