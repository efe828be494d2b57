"""The students' identifiers: which are allowed, when two are the same, and how they name files."""

import contextlib
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable

from flh2edu.core import Flh2Error
from flh2edu.io import AssumptionWarning

MAX_NAME = 200  # bytes in a file's name
# In which spreadsheets save CSV files, outside Western Europe's Windows
CODE_PAGES = (874, 850, 852, 866, 932, 936, 949, 950, 1250, 1251, *range(1253, 1259))


def check_identifiers(identifiers: Iterable[str]) -> list[str]:
    if isinstance(identifiers, str | os.PathLike):
        raise Flh2Error("Give a list of identifiers; read_roster(path) makes one from a file.")
    seen: dict[str, str] = {}
    for identifier in identifiers:
        if not isinstance(identifier, str) or not identifier.strip() or not identifier.isprintable():
            raise Flh2Error(
                f"{identifier!r:.60} is not an identifier. Give one line of text for each student."
            )
        if len(file_name(identifier).encode()) > MAX_NAME:
            raise Flh2Error(f"{identifier[:30]!r}... is too long to name a file. Use shorter identifiers.")
        if re.fullmatch(r"\d[.,]\d+E\+\d\d", identifier):
            raise Flh2Error(
                f"A spreadsheet has rounded an identifier to {identifier}. Format its column as text."
            )
        if canonical(identifier) in seen:
            raise Flh2Error(f"{identifier!r} occurs twice, letter case aside. Give each student their own.")
        seen[canonical(identifier)] = identifier
    if not seen:
        raise Flh2Error("There are no identifiers. List one for each student, one on each line.")
    return list(seen.values())


def canonical(identifier: str) -> str:
    """The form in which identifiers are compared, as file systems ignore case and recompose accents."""
    return unicodedata.normalize("NFC", identifier.strip().lower())


def misreadings(identifier: str) -> list[str]:
    """What the identifier becomes if a roster in another code page is read as Windows-1252.

    Homework may have been set under such a spelling, which then fixed the task and the name of its file.
    """
    spellings = set()
    for encoding in ("mac-roman", *(f"cp{page}" for page in CODE_PAGES)):
        with contextlib.suppress(UnicodeEncodeError):
            spellings.add(identifier.encode(encoding).decode("cp1252", errors="replace"))
    return sorted(spellings - {identifier})


def file_name(identifier: str) -> str:
    """The identifier with whatever some file system forbids written as %XX, as in a URL."""
    forbidden = r'[<>:"/\\|?*%]|^[.~]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$)).'
    return re.sub(forbidden, lambda match: f"%{ord(match[0]):02X}", identifier, flags=re.IGNORECASE)


def squashed(text: str) -> str:
    """Only the letters and digits, in lower case: the form in which headings and people's names compare."""
    return re.sub(r"[\W_]", "", canonical(text))


def printable(text: str) -> str:
    """A file's name or a cell may hold characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def announce(title: str, lines: list[str]) -> None:
    """Warn with a list of files or students, if it is not empty."""
    if lines:
        listing = "".join(f"\n    {printable(line)}" for line in lines)
        warnings.warn(f"{title}:{listing}", AssumptionWarning, stacklevel=3)
