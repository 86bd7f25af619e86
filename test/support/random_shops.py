"""Random shops and delays for property tests."""

import random

from hypothesis import strategies as st

from benchmarks.random_shops import random_shop


def shops(most_jobs=8):
    return st.integers(0, 2**32).map(lambda seed: random_shop(random.Random(seed), most_jobs))


def delays(seed, spread=0.8):
    """A `durations` hook that scales every time by a random factor round 1."""
    rng = random.Random(seed)
    return lambda activity: activity.nominal * rng.uniform(1 - spread, 1 + spread)
