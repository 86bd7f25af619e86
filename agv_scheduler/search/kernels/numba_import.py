"""Import Numba, also beside a release of `coverage` that it cannot use.

Numba subclasses `coverage.types.Tracer` on import if `coverage` is installed at all. Ubuntu 24.04
has coverage 7.4.4, which lacks that class, and ROS's development tools install it.
"""

import sys
from importlib import import_module
from typing import Any


def import_numba() -> Any:
    """Import Numba, with an unsuitable `coverage` hidden from it for that long."""
    if "numba" in sys.modules or not _has_unsuitable_coverage():
        return import_module("numba")
    coverage = sys.modules["coverage"]
    sys.modules["coverage"] = None  # type: ignore[assignment]  # makes its import fail
    try:
        return import_module("numba")
    finally:
        sys.modules["coverage"] = coverage


def _has_unsuitable_coverage() -> bool:
    try:
        coverage = import_module("coverage")
    except ImportError:
        return False
    return not hasattr(getattr(coverage, "types", None), "Tracer")
