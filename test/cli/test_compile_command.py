import os
import subprocess
import sys

import pytest

from agv_scheduler.choices import ALGORITHMS
from agv_scheduler.search import kernel_cache_folder

# Fails if Numba has to compile any kernel, instead of loading it.
START_WITHOUT_COMPILING = f"""
from agv_scheduler.search import compile_kernels
from numba.core.event import install_recorder

with install_recorder("numba:compile") as recorder:
    for algorithm in {ALGORITHMS}:
        compile_kernels(algorithm)
assert not recorder.buffer, recorder.buffer[0][1].data["dispatcher"]
"""


def test_after_compile_a_new_process_compiles_nothing(cli):
    code, output, _ = cli("compile")
    assert (code, output) == (0, f"the search is compiled, and cached in {kernel_cache_folder()}\n")
    assert list(kernel_cache_folder().rglob("*.nbi"))
    subprocess.run([sys.executable, "-c", START_WITHOUT_COMPILING], check=True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "which cannot be written to"),
        # Without Numba's other two choices of folder, which root can always write to.
        ({"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}, "no folder"),
    ],
)
def test_compile_fails_where_its_work_would_be_lost(tmp_path, settings, cause):
    (tmp_path / "file").touch()
    result = subprocess.run(
        [sys.executable, "-m", "agv_scheduler", "compile"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")} | settings,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr
    assert "set NUMBA_CACHE_DIR" in result.stderr
