"""The error for a file that cannot be read or written."""

import os
import warnings
from typing import NamedTuple

FilePath = str | os.PathLike[str]


class InputError(ValueError):
    """A file is wrong. Each line of the message has the file, the place and the cause."""


class InputWarning(UserWarning):
    """A file was read, but perhaps not as its author meant."""


class Finding(NamedTuple):
    cause: str
    line: int | None = None
    place: str = ""


class ContentError(Exception):
    """What is wrong in a text, from code that does not know the file's name."""

    def __init__(self, cause: str, line: int | None = None, place: str = "") -> None:
        super().__init__(cause)
        self.finding = Finding(cause, line, place)
        self.findings = [self.finding]

    @classmethod
    def of(cls, findings: list[Finding]) -> "ContentError":
        error = cls(*findings[0])
        error.findings = findings
        return error


_LONGEST_LINE = 400


def input_error(path: FilePath, *findings: Finding) -> InputError:
    lines = []
    for cause, line, place in findings:
        file = (os.fspath(path) or "''") + (f":{line}" if line else "")
        lines.append(f"{file}: {shorten(f'{place}: {cause}' if place else cause, _LONGEST_LINE)}")
    return InputError("\n".join(lines))


def warn_about(path: FilePath, *findings: Finding) -> None:
    for finding in findings:
        warnings.warn(str(input_error(path, finding)), InputWarning, stacklevel=2)


def shorten(text: str, length: int = 60) -> str:
    """The text on one line, with invisible characters spelt out and a long middle left out."""
    if len(text) > length:
        text = f"{text[: length // 2]}...{text[-length // 2 :]}"
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
