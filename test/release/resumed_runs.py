"""Takes up a copy of a release's recording with today's code, and judges how it ends."""

import shutil
from contextlib import contextmanager

from record_files import new_run, start
from stored_files import DATA

from agv_scheduler import check_plan


@contextmanager
def resumed(name, folder):
    """The shop is as it was when the files were written, and has not reported yet."""
    shutil.copytree(DATA / name, folder, dirs_exist_ok=True)
    run = new_run(name)
    run.replay(folder / "shop_inputs.jsonl")
    start(run, folder, "second-")
    try:
        yield run
    finally:
        run.stop()


def assert_legal(problem, trace, cancelled=()):
    """`cancelled` gives each such job's changed route, or None if its part was never picked."""
    changes = dict(cancelled)
    jobs = [
        job.model_copy(update=changes.get(job.id, {}))
        for job in problem.jobs
        if changes.get(job.id, {}) is not None
    ]
    assert check_plan(problem.of(problem.plant, jobs), trace, any_durations=True) == []
