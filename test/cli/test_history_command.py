from pathlib import Path

from agv_scheduler.dispatch.protocol.requests import CancelJob
from support.dispatcher_driver import Driver


def test_history_lists_finished_jobs_while_the_scheduler_runs(cli):
    journal, table = Path("journal.sqlite"), Path("done.csv")
    driver = Driver(journal=journal).send(at=3).arrive({"lathe": 5}, name="J 1", release=99)
    driver.ask(CancelJob("J 1"))
    line = "'J 1' cancelled at 'store': released 3.0, ended 3.0, 0 operation(s) done\n"
    assert cli("history", journal.name) == (0, line, "")
    assert cli("history", journal.name, "--output", table.name)[0] == 0
    assert table.read_text("utf-8-sig").splitlines()[1].startswith("J 1,cancelled,store,")


def test_history_names_a_file_that_is_no_journal(cli):
    code, _, error = cli("history", "absent")
    assert (code, "absent: No such file" in error) == (2, True)
