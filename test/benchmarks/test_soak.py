from benchmarks.soak import soak


def test_a_slice_of_the_soak_ends_correctly():
    counts, wrong = soak(range(120))
    assert wrong == {}
    assert counts["scheduler restarts"] > 0
    assert counts["traces checked"] > 30
