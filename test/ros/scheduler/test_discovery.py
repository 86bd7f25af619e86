"""How long a new scheduler waits for a rival that it has not discovered yet."""

from agv_scheduler.ros.scheduler.discovery import Discovery

CREATED_AT = 100
# Fast DDS's period, and the time that a heartbeat then takes on a loaded host.
HEARD_AT_THE_LATEST = CREATED_AT + 3 + 0.5


def test_only_one_with_jobs_waits_for_a_periodic_announcement():
    discovery = Discovery(CREATED_AT)
    assert discovery.listen_until(has_jobs=True) > HEARD_AT_THE_LATEST
    assert discovery.listen_until(has_jobs=False) < CREATED_AT + 1


def test_a_foreign_goal_holds_commands_back_only_in_the_first_seconds():
    discovery = Discovery(CREATED_AT)
    assert discovery.allows_commands(CREATED_AT + 1)
    discovery.note_foreign_goal()
    assert not discovery.allows_commands(HEARD_AT_THE_LATEST)
    assert discovery.allows_commands(CREATED_AT + 5)
