"""Runs `agv-scheduler` in this process, and describes its commands."""

import argparse
import io
import runpy
from contextlib import redirect_stdout
from unittest.mock import patch


def run_command(*arguments):
    """What the command prints. It must succeed."""
    with (
        patch("sys.argv", ["agv-scheduler", *map(str, arguments)]),
        redirect_stdout(io.StringIO()) as output,
    ):
        try:
            runpy.run_module("agv_scheduler", run_name="__main__")
        except SystemExit as end:
            assert not end.code, output.getvalue()
    return output.getvalue()


def commands():
    parse = argparse.ArgumentParser.parse_args
    with patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as spy:
        spy.side_effect = parse
        run_command("--version")
    return _command(spy.call_args.args[0])


def _command(parser):
    described, position = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            described.update({name: _command(it) for name, it in action.choices.items()})
        elif action.option_strings:
            described.update(dict.fromkeys(action.option_strings, _argument(action)))
        else:
            position += 1
            described[f"argument {position}"] = {"name": action.metavar, **_argument(action)}
    return described


def _argument(action):
    described = {"values": 1 if action.nargs is None else action.nargs}
    if isinstance(action, argparse._AppendAction):
        described["repeats"] = True
    if action.choices:
        described["choices"] = list(action.choices)
    # Python versions differ on whether they call `nargs="*"` required.
    if action.required and action.nargs != "*":
        described["required"] = True
    elif action.default is not argparse.SUPPRESS:
        described["default"] = repr(action.default)
    return described
