"""Random shops and delays for property tests."""

import random

from hypothesis import strategies as st

from benchmarks.random_shops import random_shop, with_standing_room


def shops(most_jobs=8):
    def shop(seed):
        rng = random.Random(seed)
        return with_standing_room(random_shop(rng, most_jobs), rng)

    return st.integers(0, 2**32).map(shop)


def delays(seed, spread=0.8):
    """A `durations` hook that scales every time by a random factor round 1."""
    rng = random.Random(seed)
    return lambda activity: activity.nominal * rng.uniform(1 - spread, 1 + spread)
