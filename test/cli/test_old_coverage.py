"""Ubuntu 24.04's coverage 7.4.4 makes a plain `import numba` fail. `.ci/run` installs a copy."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OLD_COVERAGE = ROOT / ".build" / "coverage-7.4.4"


@pytest.fixture
def python(monkeypatch):
    if not OLD_COVERAGE.is_dir() and not os.environ.get("CI"):
        pytest.skip("pip install --target .build/coverage-7.4.4 coverage==7.4.4")
    monkeypatch.setenv("PYTHONPATH", str(OLD_COVERAGE), prepend=":")

    def run(*arguments):
        command = [sys.executable, *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run


def test_plan_works_beside_it(python):
    shop = ROOT / "config" / "five_station_shop.yaml"
    assert "22 jobs" in python("-m", "agv_scheduler", "plan", shop, "--generation-limit", "1")


def test_the_users_own_code_still_gets_it(python):
    code = "from agv_scheduler import solve; import coverage; print(coverage.__version__)"
    assert python("-c", code) == "7.4.4\n"
