import itertools

import pytest

_numbers = itertools.count()


@pytest.fixture
def probe():
    from support.ros_nodes import Probe  # needs ROS, without which this folder is skipped

    with Probe(f"cell{next(_numbers)}") as probe:
        yield probe
