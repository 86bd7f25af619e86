"""The one place that reads an input file's bytes, and decodes them to text."""

import codecs
import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from agv_scheduler.files.code_pages import Decoding, decodings
from agv_scheduler.files.errors import (
    ContentError,
    FilePath,
    InputError,
    InputMessage,
    shorten,
    warn_about,
)
from agv_scheduler.files.options import TableOptions

MAX_FILE_BYTES = 128 * 2**20

_Result = TypeVar("_Result")

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, the zero bytes of a first ASCII character tell the encoding.
_ZERO_PATTERNS = (
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)
# Up to this size, a file is parsed in the unlikely code pages too if the likely ones fail.
_SMALL_FILE_BYTES = 2**20
_DECODINGS_SHOWN = 4
_SAVE_AS_UTF_8 = "save the file with the encoding UTF-8"

_files_read: ContextVar[list[FilePath] | None] = ContextVar("files_read", default=None)


@contextmanager
def recording_reads() -> Iterator[list[FilePath]]:
    """Collect the paths of the files that are read, with those that other files name."""
    paths: list[FilePath] = []
    token = _files_read.set(paths)
    try:
        yield paths
    finally:
        _files_read.reset(token)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause Python's garbage collector while a file is read.

    Looking for cycles among the many new values would take as long as reading them.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_bytes(path: FilePath) -> bytes:
    """Read a whole file. A ContentError says why that failed, or that the file is too large."""
    try:
        if Path(path).is_dir():
            raise ContentError("is a directory, not a file")
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ContentError("no such file") from None
    except OSError as error:
        raise ContentError(f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise ContentError("is no possible name of a file") from None
    if len(content) > MAX_FILE_BYTES:
        raise ContentError(f"is larger than {MAX_FILE_BYTES // 2**20} MiB")
    if (paths := _files_read.get()) is not None:
        paths.append(path)
    return content


def read_text(path: FilePath) -> str:
    """Read a file's text, with no byte-order mark and with each line ended by a line feed."""
    return parse_text(path, read_bytes(path), str)


def parse_text(
    path: FilePath,
    content: bytes,
    parse: Callable[[str], _Result],
    options: TableOptions | None = None,
) -> _Result:
    """Decode a file's content, and return what `parse` makes of the text.

    Unicode is tried before the encoding in `options`, so that this option can serve a legacy table
    beside a UTF-8 plant.
    """
    marked = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    unmarked = (name for pattern, name in _ZERO_PATTERNS if re.match(pattern, content))
    certain = next(marked, None) or next(unmarked, None)
    try:
        text = content.decode(certain or "utf-8")
    except UnicodeDecodeError as error:
        if certain:
            raise _undecodable(error, certain, _SAVE_AS_UTF_8) from None
        if options is None or options.encoding is None:
            if b"\0" in content:
                raise ContentError("is not a text file: it has a zero byte") from None
            return _parse_legacy(path, error, parse, options)
        try:
            text = content.decode(options.encoding)
        except UnicodeDecodeError as again:
            raise _undecodable(again, options.encoding, "is that its encoding?") from None
    return parse(_normalise(text))


def line_at(text: str, position: int) -> int:
    """The number of the line, from 1, that holds a position in the text."""
    return text.count("\n", 0, position) + 1


def _normalise(text: str) -> str:
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ContentError("is not a text file: it has a zero byte", line_at(text, text.find("\0")))
    return text


def _undecodable(error: UnicodeDecodeError, encoding: str, advice: str) -> ContentError:
    before = _normalise(error.object[: error.start].decode(encoding, "replace").replace("\0", ""))
    cause = f"byte 0x{error.object[error.start]:02x} is not valid {encoding.upper()} text; {advice}"
    return ContentError(cause, line_at(before, len(before)))


def _parse_legacy(
    path: FilePath,
    error: UnicodeDecodeError,
    parse: Callable[[str], _Result],
    options: TableOptions | None,
) -> _Result:
    """Parse a file in a code page, if only one makes sense or the choice changes nothing."""
    advice = _SAVE_AS_UTF_8
    if options is not None:
        advice = f"name its encoding with {options.as_written('encoding', 'NAME')}, or {advice}"
    candidates = decodings(error.object)
    if not candidates or (_is_damaged_utf_8(error.object) and not candidates[0].is_likely):
        raise _undecodable(error, "utf-8", advice)
    parsed: list[tuple[Decoding, _Result]] = []
    for decoding in candidates:
        is_last_resort = candidates[0].is_likely and not decoding.is_likely
        if is_last_resort and len(error.object) > _SMALL_FILE_BYTES:
            break
        if not decoding.is_likely and parsed and parsed[0][0].is_likely:
            break
        with suppress(ContentError, InputError):
            parsed.append((decoding, parse(_normalise(decoding.text))))
    if not parsed:
        try:
            parse(_normalise(candidates[0].text))
        except ContentError as parse_error:
            taken = f"is not UTF-8, and was tried as {candidates[0].encoding} and others"
            raise ContentError.of(
                [*parse_error.messages, InputMessage(f"{taken}; {advice}")]
            ) from None
    (best, result), *others = parsed
    if alternatives := [decoding for decoding, other in others if other != result]:
        shown = [best, *alternatives][:_DECODINGS_SHOWN]
        line, words = _first_difference(shown)
        choices = ", ".join(f"{w!r} in {it.encoding}" for w, it in zip(words, shown, strict=True))
        cause = f"is not UTF-8, and its encoding is unclear: this line has {choices}; {advice}"
        raise ContentError(cause, line)
    taken = f"is not UTF-8, and was read as {best.encoding}; if names look wrong, {advice}"
    warn_about(path, InputMessage(taken))
    return result


def _is_damaged_utf_8(content: bytes) -> bool:
    text = content[:_SMALL_FILE_BYTES].decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _first_difference(shown: list[Decoding]) -> tuple[int, list[str]]:
    rows = zip(*(_normalise(decoding.text).split("\n") for decoding in shown), strict=False)
    number, lines = next(row for row in enumerate(rows, 1) if len(set(row[1])) > 1)
    words = [re.findall(r"\w{0,8}[^\0-\x7f][^\0-/:-@]{0,8}", line) for line in lines]
    unlike = [[word for word in own if not all(word in it for it in words)] for own in words]
    return number, [shorten(next(iter(own), "")) for own in unlike]
