"""The one place where a file's bytes become text."""

import codecs
import re
from pathlib import Path

from agv_scheduler.files.errors import ContentError, FilePath

MAX_FILE_BYTES = 128 * 2**20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Without a mark, the zero bytes of a first ASCII character tell the encoding.
_ZERO_PATTERNS = (
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)


def read_text(path: FilePath) -> str:
    """The file's text, with no byte-order mark and with each line ended by a line feed."""
    try:
        if Path(path).is_dir():
            raise ContentError("is a directory, not a file")
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ContentError("no such file") from None
    except OSError as error:
        raise ContentError(f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ContentError(f"is larger than {MAX_FILE_BYTES // 2**20} MiB")
    text = _decode(content).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ContentError("is not a text file: it has a zero byte", line_at(text, text.find("\0")))
    return text


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _decode(content: bytes) -> str:
    marked = (name for mark, name in _MARKS if content.startswith(mark))
    unmarked = (name for pattern, name in _ZERO_PATTERNS if re.match(pattern, content))
    encoding = next(marked, None) or next(unmarked, "utf-8")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(encoding, "replace")
        cause = (
            f"byte 0x{content[error.start]:02x} is not valid {encoding.upper()} text; "
            "save the file with the encoding UTF-8"
        )
        raise ContentError(cause, line_at(before, len(before))) from None
