"""`agv-scheduler history`."""

from __future__ import annotations

import argparse
from pathlib import Path

from agv_scheduler.cli.arguments import Commands, add_command


def register(commands: Commands) -> None:
    """Add the `history` command and its arguments to the parser."""
    command = add_command(commands, "history", _run, "list the jobs that a journal has seen end")
    command.add_argument("journal", metavar="JOURNAL", help="a scheduler may have it open")
    command.add_argument("--output", metavar="FILE", help="write the list here, as CSV or XLSX")


def _run(arguments: argparse.Namespace) -> int:
    from agv_scheduler.dispatch.journal.history import FinishedJob, read_history
    from agv_scheduler.dispatch.journal.interface import JournalError
    from agv_scheduler.files import InputError, check_output, write_table

    jobs = read_history(Path(arguments.journal))
    try:
        if arguments.output is not None:
            check_output(arguments.output, inputs=[arguments.journal])
            write_table(arguments.output, FinishedJob._fields, list(jobs))
            return 0
        for job in jobs:
            print(
                f"{job.id!r} {job.outcome} at {job.place!r}: released {job.released:.1f}, "
                f"ended {job.ended:.1f}, {job.operations_done} operation(s) done"
            )
    except JournalError as error:
        raise InputError(str(error)) from None
    return 0
