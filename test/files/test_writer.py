import errno
import os
import stat

import pytest

from agv_scheduler.files import InputError, check_plan_output, read_plan, write_plan
from agv_scheduler.model import Plan, Task

TASK = Task(vehicle="车", action="pick", job="007", station='a "b"', start=0.1 + 0.2, end=1e-7)
PLAN = Plan(makespan=1.5, tasks=[TASK, TASK], operations=[], note={"by": ["me"]})


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    return path


@pytest.mark.parametrize("name", ["plan.json", "plan.yaml", "p" * 250])
def test_a_written_plan_reads_back_equal_and_leaves_no_other_file(tmp_path, name):
    check_plan_output(tmp_path / name)
    assert list(tmp_path.iterdir()) == []
    write_plan(PLAN, tmp_path / name)
    assert read_plan(tmp_path / name) == PLAN
    assert list(tmp_path.iterdir()) == [tmp_path / name]


def test_a_new_file_gets_the_usual_permissions_and_an_old_one_keeps_its_own(old):
    new = old.with_name("new.json")
    write_plan(PLAN, new)
    assert new.stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    write_plan(PLAN, old)
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


@pytest.mark.parametrize("target", ["plan.json", "absent.json"])
def test_a_link_stays_a_link_and_its_target_is_written(old, target):
    link = old.with_name("link.json")
    link.symlink_to(target)
    write_plan(PLAN, link)
    assert link.is_symlink() and read_plan(old.with_name(target)) == PLAN


def test_an_open_file_is_appended_to_not_replaced(old):
    with old.open("a") as stream:
        check_plan_output(f"/dev/fd/{stream.fileno()}")
        write_plan(PLAN, f"/dev/fd/{stream.fileno()}")
    assert old.read_text(encoding="utf-8").startswith("old{\n")


def test_a_named_pipe_is_written_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    check_plan_output(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_plan(PLAN, pipe)
        assert Plan.model_validate_json(reader.read()) == PLAN
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("error", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(old, monkeypatch, error, raised):
    def fail(_):
        raise error

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_plan(PLAN, old)
    assert old.read_text() == "old" and list(old.parent.iterdir()) == [old]


def test_a_plan_is_written_where_its_folder_cannot_be_synced(old, monkeypatch):
    sync = os.fsync

    def sync_files_only(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", sync_files_only)
    write_plan(PLAN, old)
    assert Plan.model_validate_json(old.read_text()) == PLAN


@pytest.mark.parametrize("attempt", [check_plan_output, lambda path: write_plan(PLAN, path)])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("", "the name is empty"),
        (".", "it is a directory"),
        ("new/", "it is a directory"),
        ("new/plan.json", "its directory does not exist"),
        ("plan.json/plan.json", "Not a directory"),
        ("plan.xlsx", "plans are written as JSON"),
        ("loop", "symbolic links"),
    ],
)
def test_a_target_that_cannot_be_written_is_refused(old, monkeypatch, attempt, name, cause):
    monkeypatch.chdir(old.parent)
    old.with_name("loop").symlink_to("loop")
    with pytest.raises(InputError, match=f"cannot be written: .*{cause}"):
        attempt(name)


@pytest.mark.skipif(os.geteuid() == 0, reason="no file is read-only to root")
def test_a_read_only_file_is_not_replaced(old):
    old.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_plan(PLAN, old)
    assert old.read_text() == "old"


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_protected_under_any_name(old, link):
    other = old.with_name("other.json")
    getattr(other, link)(old)
    with pytest.raises(InputError, match="would overwrite the input"):
        check_plan_output(other, inputs=[old])
