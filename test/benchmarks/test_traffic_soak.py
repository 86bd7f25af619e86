"""A slice of the soak of random layouts."""

import pytest

from benchmarks.traffic_soak import soak


@pytest.mark.parametrize("with_faults", [False, True])
def test_no_two_vehicles_meet_and_none_deadlock(with_faults):
    counts, wrong = soak(range(8), with_faults)
    assert wrong == {}
    assert counts["transfers"] > 300 and counts["meetings"] == counts["deadlocks"] == 0
    assert (counts["reboots"] > 0) == with_faults
