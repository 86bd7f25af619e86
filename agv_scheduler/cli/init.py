"""`agv-scheduler init`: writes a starter plant, a table of jobs and the JSON Schema."""

import argparse
import os
import shlex
from pathlib import Path

from agv_scheduler.cli.arguments import Commands, add_command

_STARTER = Path(__file__).with_name("starter")


def register(commands: Commands) -> None:
    """Add the `init` command and its arguments to the parser."""
    command = add_command(commands, "init", _run, "write a plant and a table of jobs to edit")
    command.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="FOLDER",
        help="made if need be (default: the present one)",
    )


def _run(arguments: argparse.Namespace) -> int:
    from agv_scheduler.files import InputError, write_file
    from agv_scheduler.files.schema import schema_text

    plant, jobs, schema = (
        arguments.folder / name for name in ("plant.yaml", "jobs.csv", "plant.schema.json")
    )
    contents = {
        plant: (_STARTER / plant.name).read_bytes(),
        # With the mark, Excel keeps the file in UTF-8 when names in other scripts are added.
        jobs: (_STARTER / jobs.name).read_text("utf-8").encode("utf-8-sig"),
        schema: schema_text().encode(),
    }
    if taken := next((path for path in contents if os.path.lexists(path)), None):
        raise InputError(f"{taken}: exists, so nothing was written; name another folder")
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{arguments.folder}: cannot be made a folder: {error.strerror}") from None
    for path, content in contents.items():
        write_file(path, content)
    files = shlex.join([str(plant), str(jobs)])
    print(
        f"wrote {plant}, the shop: edit it as text ({schema.name} guides your editor)",
        f"wrote {jobs}, the jobs: edit them in a spreadsheet, and save as CSV or XLSX",
        f"next: agv-scheduler plan {files} --report report.html",
        sep="\n",
    )
    return 0
