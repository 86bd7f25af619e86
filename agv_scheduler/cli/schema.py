"""`agv-scheduler schema`: prints the JSON Schema of plant and problem files."""

import argparse

from agv_scheduler.cli.arguments import Commands, add_command


def register(commands: Commands) -> None:
    """Add the `schema` command and its arguments to the parser."""
    add_command(commands, "schema", _run, "print the JSON Schema of plant and problem files")


def _run(arguments: argparse.Namespace) -> int:
    from agv_scheduler.files.schema import schema_text

    print(schema_text(), end="")
    return 0
