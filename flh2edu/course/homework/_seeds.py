"""What fixes a student's task: their identifier, and the random numbers that are drawn from it and the seed.

A task is not stored: grading draws it again, perhaps years later and on another computer. So the generator
is our own, as NumPy's do not promise to keep their streams of numbers from one release to the next.
"""

import contextlib
import hashlib
import json
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from typing import TypeVar

from flh2edu.core import Flh2Error
from flh2edu.io import AssumptionWarning

MAX_NAME_BYTES = 200  # file systems allow 255, and a hand-in's name also needs an ending
# The encodings in which spreadsheets save CSV files, other than Western European Windows's cp1252
OTHER_ENCODINGS = (
    *("mac-roman", "cp850", "cp852", "cp866", "cp874", "cp932", "cp936", "cp949", "cp950"),
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
)
ROUNDED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")  # what a spreadsheet makes of a long student number
FORBIDDEN_IN_FILE_NAME = re.compile(
    r"""
      [<>:"/\\|?*%]                                  # Windows's forbidden signs, and % as the escape itself
    | ^[.~]                                          # the start of a hidden file, or of a home folder
    | [. ]$                                          # an end that Windows drops
    | ^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$)).      # the first letter of one of Windows's devices
    """,
    re.IGNORECASE | re.VERBOSE,
)

T = TypeVar("T")

RANDOM_BYTES = 6  # of each hash; 48 bits fit into a float exactly
# The significant digits of a task's numbers; so few that rounding differences between machines do not show.
DIGITS = 5


def check_identifiers(identifiers: Iterable[str]) -> list[str]:
    """The identifiers as a list, if each can name a file and no two are the same."""
    if isinstance(identifiers, str | os.PathLike):
        raise Flh2Error("Give a list of identifiers; read_roster(path) makes one from a file.")
    seen: dict[str, str] = {}
    for identifier in identifiers:
        _check_identifier(identifier)
        if canonical(identifier) in seen:
            raise Flh2Error(f"{identifier!r} occurs twice, letter case aside. Give each student their own.")
        seen[canonical(identifier)] = identifier
    if not seen:
        raise Flh2Error("There are no identifiers. List one for each student, one on each line.")
    return list(seen.values())


def _check_identifier(identifier: object) -> None:
    if not isinstance(identifier, str) or not identifier.strip() or not identifier.isprintable():
        raise Flh2Error(f"{identifier!r:.60} is not an identifier. Give one line of text for each student.")
    if len(file_name(identifier).encode()) > MAX_NAME_BYTES:
        raise Flh2Error(f"{identifier[:30]!r}... is too long to name a file. Use shorter identifiers.")
    if ROUNDED_NUMBER.fullmatch(identifier):
        raise Flh2Error(
            f"A spreadsheet has rounded an identifier to {identifier}. Format its column as text."
        )


def canonical(identifier: str) -> str:
    """The form in which identifiers are compared: lower case, and Unicode's normal form NFC.

    File systems may ignore case, and may change how accents are encoded.
    """
    return unicodedata.normalize("NFC", identifier.strip().lower())


def alphanumeric(text: str) -> str:
    """Only the letters and digits, in lower case. Headings and people's names are compared in this form."""
    return re.sub(r"[\W_]", "", canonical(text))


def misreadings(identifier: str) -> list[str]:
    """What the identifier becomes if a roster in another encoding is read as Windows-1252.

    If homework was set from such a misread roster, the wrong spelling determined the task and its file name.
    """
    spellings = set()
    for encoding in OTHER_ENCODINGS:
        with contextlib.suppress(UnicodeEncodeError):
            spellings.add(identifier.encode(encoding).decode("cp1252", errors="replace"))
    return sorted(spellings - {identifier})


def file_name(identifier: str) -> str:
    """The identifier as a file name, with forbidden characters escaped as in a URL: a/b gives a%2Fb."""
    return FORBIDDEN_IN_FILE_NAME.sub(lambda match: f"%{ord(match[0]):02X}", identifier)


def printable(text: str) -> str:
    """The text with a space in place of each control character, so that it is safe to print in a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def warn_with_list(title: str, lines: list[str]) -> None:
    """Warn with a list of files or students, unless it is empty. Call this from a public function."""
    if lines:
        listing = "".join(f"\n    {printable(line)}" for line in lines)
        warnings.warn(f"{title}:{listing}", AssumptionWarning, stacklevel=3)


# Random numbers that are the same on every machine, and with every version of Python and NumPy


class SeededGenerator:
    """A stream of random numbers, of which the n-th is read from the SHA-256 hash of n and the key."""

    def __init__(self, *key: int | str) -> None:
        self._key = json.dumps(key)
        self._drawn = 0

    def uniform(self, low: float, high: float) -> float:
        """The next number, from the uniform distribution on [low, high)."""
        digest = hashlib.sha256(f"{self._drawn}:{self._key}".encode()).digest()
        self._drawn += 1
        return low + (high - low) * int.from_bytes(digest[:RANDOM_BYTES]) / 256**RANDOM_BYTES

    def choice(self, choices: Sequence[T]) -> T:
        """One of the choices, each with the same chance."""
        return choices[int(self.uniform(0, len(choices)))]


def rounded(number: float) -> float:
    """The number rounded to `DIGITS` significant digits, as in the files of a task."""
    return float(f"{number:.{DIGITS}g}")
