"""Finds the legacy code pages that a file could be in.

Statistical detectors need far more text than the few names in a table, and always give an answer.
Here a code page is likely if it yields only common letters, and a tie is left to the user.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

_SAMPLE_BYTES = 2**20
_WORD = re.compile(r"[^\0-@\[-`{-\x7f]+")
_MOSTLY_ACCENTS = re.compile(r"^[^A-Za-z]{2,}$|[^A-Za-z]{4}")
_COMMON_SIGNS = "\u00a0°µ×€£§²³–—‘’‚“”„«»…•·№®©±"  # noqa: RUF001


class Decoding(NamedTuple):
    """The text that a file's bytes give in one code page, and whether it looks like real text."""

    encoding: str
    text: str
    is_likely: bool


def _double_byte(common: bytes) -> Callable[[bytes, str], bool]:
    """A test for an East Asian code page: whether all characters match the pattern `common`.

    Each standard keeps its punctuation and its frequent characters in a few rows.
    """
    pattern = re.compile(common)

    def is_likely(content: bytes, text: str) -> bool:
        return pattern.sub(b"", content[:_SAMPLE_BYTES].rpartition(b"\n")[0] or content).isascii()

    return is_likely


def _alphabet(script: str) -> Callable[[bytes, str], bool]:
    """A test for a one-byte code page: whether all words that are not ASCII are in `script`."""

    def is_word(word: str) -> bool:
        if not (word.isalpha() and (word.isupper() or word[1:] == word[1:].lower())):
            return False
        if script == "LATIN" and _MOSTLY_ACCENTS.search(word):
            return False
        return all(script in unicodedata.name(letter, "") for letter in word)

    def is_likely(content: bytes, text: str) -> bool:
        plain = text[:_SAMPLE_BYTES].translate(dict.fromkeys(map(ord, _COMMON_SIGNS), " "))
        words = {word for word in _WORD.findall(plain) if not word.isascii()}
        return all(map(is_word, words))

    return is_likely


_CODE_PAGES = {
    "gbk": _double_byte(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp1252": _alphabet("LATIN"),
    "cp1250": _alphabet("LATIN"),
    "cp1251": _alphabet("CYRILLIC"),
    "cp932": _double_byte(rb"[\x81-\x83\x88-\x98][\x40-\xfc]"),
    "cp950": _double_byte(rb"[\xa1\xa4-\xc6][\x40-\xfe]"),
    "cp949": _double_byte(rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]"),
    "cp1254": _alphabet("LATIN"),
    "cp1257": _alphabet("LATIN"),
    "cp1253": _alphabet("GREEK"),
    "cp1255": _alphabet("HEBREW"),
    "cp1256": _alphabet("ARABIC"),
}


def decodings(content: bytes) -> list[Decoding]:
    """List the different texts that the bytes can stand for, the likely ones first."""
    found: dict[str, Decoding] = {}
    for encoding, is_likely in _CODE_PAGES.items():
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if text not in found:
            found[text] = Decoding(encoding, text, is_likely(content, text))
    return sorted(found.values(), key=lambda decoding: not decoding.is_likely)
