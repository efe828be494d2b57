"""From the bytes of a file to its text."""

import re
from pathlib import Path
from typing import NamedTuple

from flh2edu.core import Flh2Error

# Tried in turn where no byte-order mark names the encoding. The last fits any bytes.
ENCODINGS = ("utf-8", "windows-1252", "iso-8859-1")


class Decoded(NamedTuple):
    """A text, and the encoding in which it was read."""

    text: str
    encoding: str

    @property
    def is_unicode(self) -> bool:
        """If not, letters beyond ASCII may be wrong, as nothing tells one code page from another."""
        return self.encoding.lower().startswith("utf") and "\0" not in self.text


def decode(raw: bytes, encoding: str | None = None) -> Decoded:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, without a byte-order mark.

    If `encoding` is given, no other is tried, and a byte that it lacks becomes U+FFFD.
    """
    from bs4 import UnicodeDammit

    if encoding is not None:
        try:
            return Decoded(raw.decode(encoding, errors="replace").removeprefix("\ufeff"), encoding)
        except (LookupError, ValueError):
            raise Flh2Error(f"{encoding!r} is not an encoding. Give one such as utf-8 or cp1250.") from None
    if not raw:
        return Decoded("", "utf-8")
    result = UnicodeDammit(raw, user_encodings=ENCODINGS)
    return Decoded(result.unicode_markup or "", result.original_encoding or "utf-8")


def read_text(path: Path) -> str:
    """The text of a file of numbers. Lone NULs, with which some instruments pad each letter, are left out."""
    return re.sub(r"(?<!\0)\0(?!\0)", "", decode(path.read_bytes()).text)
