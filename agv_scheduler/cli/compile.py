"""`agv-scheduler compile`: compiles the search's kernels ahead of their first use."""

import argparse
import os
from pathlib import Path

from agv_scheduler.cli import console
from agv_scheduler.cli.arguments import Commands, add_command
from agv_scheduler.cli.common import load_search

_REMEDY = "set NUMBA_CACHE_DIR to a folder that this user can write to, also for the scheduler"


def register(commands: Commands) -> None:
    """Add the `compile` command and its arguments to the parser."""
    add_command(commands, "compile", _run, "compile the search now, so that its first use is quick")


def _run(arguments: argparse.Namespace) -> int:
    from agv_scheduler.search import compile_kernels, kernel_cache_folder

    if (folder := kernel_cache_folder()) is None:
        console.warn(f"no folder for the compiled search can be written to; {_REMEDY}")
        return console.EXIT_FAILED
    wanted = os.environ.get("NUMBA_CACHE_DIR")
    if wanted and Path(wanted).resolve() != folder.resolve():
        # Numba falls back on another folder without a word.
        console.warn(f"NUMBA_CACHE_DIR is {wanted}, which cannot be written to; {_REMEDY}")
        return console.EXIT_FAILED
    try:
        load_search("hybrid")
        compile_kernels("ga")  # the paper's four algorithms share one more kernel
    except OSError as error:
        console.warn(f"cannot store the compiled search in {folder}: {error.strerror}")
        return console.EXIT_FAILED
    print(f"the search is compiled, and cached in {folder}")
    return 0
