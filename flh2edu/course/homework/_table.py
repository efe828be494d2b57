"""CSV files as people and spreadsheets write them, and cells that a spreadsheet leaves alone."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, decode

MAX_BYTES = 5_000_000
USUAL_ENCODINGS = ("cp1252", "cp1250", "cp1251")

Row = tuple[int, list[str]]  # the number of a line, and its cells


class CsvTable(NamedTuple):
    """The rows that are not empty, by the number of their line, and how to write them again.

    `guessed` says that the file is not in Unicode and its encoding was not given, so that only ASCII is sure.
    """

    verbatim: dict[int, list[str]]
    separator: str
    encoding: str
    guessed: bool
    path: Path

    def rows(self) -> list[Row]:
        """With the cells as a reader sees them: without padding and invisible characters."""
        return [(line, [_visible(cell) for cell in cells]) for line, cells in self.verbatim.items()]


def encoding_question(example: str) -> OpenQuestion:
    return OpenQuestion(
        f"The roster is not in Unicode, so {example[:40]!r} may be misread. Save it as CSV UTF-8, or name "
        "its encoding: on Windows, cp1252 is Western European, cp1250 Central European, and cp1251 Cyrillic.",
        "encoding",
        USUAL_ENCODINGS,
    )


def read_table(path: Path, encoding: str | None) -> CsvTable:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Flh2Error(f"The roster cannot be read: {error.strerror}. Check its path.") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise Flh2Error("The roster is not a list in plain text. In the spreadsheet, save it as CSV.")
    if len(raw) > MAX_BYTES:
        raise Flh2Error(f"The roster is larger than {MAX_BYTES // 10**6} MB. Leave out some of its columns.")
    decoded = decode(raw, encoding)
    if encoding is None and "\0" in decoded.text:
        question = "The roster is not in UTF-8. Save it as CSV UTF-8, or name its encoding."
        raise OpenQuestion(question, "encoding", ("utf-16-le", "utf-16-be"))
    if encoding is not None and decoded.is_unicode and "\ufffd" in decoded.text:
        raise Flh2Error(f"The roster is not in {encoding}. Name another encoding, or none.")
    text = re.sub(r'^"?sep=.\W*?(?=[\r\n])', "", decoded.text.lstrip("\ufeff"))
    lines = [line for line in re.sub(r'"[^"]*"', "x", text).splitlines() if line.strip()]
    separator = max("\t;,", key=lambda mark: sum(mark in line.strip(" ") for line in lines))
    limit = csv.field_size_limit(MAX_BYTES)  # a worksheet holds all that a student typed as online text
    try:
        rows = _split(text, separator)
    finally:
        csv.field_size_limit(limit)
    plain = raw == decoded.text.encode(errors="replace")
    guessed = encoding is None and not decoded.is_unicode
    return CsvTable(rows, separator, "utf-8" if plain else "utf-8-sig", guessed, path)


def _split(text: str, separator: str) -> dict[int, list[str]]:
    lines = io.StringIO(text, newline=None).readlines()
    padded = re.search(rf'(^|{separator}) +"(?!")', text, re.M) is not None  # as in: a, "b"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=padded)
    rows: dict[int, list[str]] = {}
    start = width = 0
    for cells in reader:
        own = lines[start : reader.line_num]
        if any("\n" in cell for cell in cells) and _swallows_rows(own, separator, padded, width):
            raise Flh2Error(
                f'Line {start + 1} opens a quotation mark (") that takes in the rows below it. Close it on '
                "that line, or delete it."
            )
        if any(map(_visible, cells)):
            rows[reader.line_num] = cells
        start = reader.line_num
        width = max(width, len(cells))
    return rows


def _swallows_rows(lines: list[str], separator: str, padded: bool, width: int) -> bool:
    """Whether a row that spans these lines is several rows and a stray quotation mark."""
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=padded, strict=True))
    except csv.Error:
        return True
    # A second stray mark closes the first. Each line is then a whole row, unlike the lines of a long comment.
    return width > 1 and all(line.count(separator) >= width - 1 for line in lines)


def _visible(cell: str) -> str:
    return cell.translate(str.maketrans("\u00a0", " ", "\ufeff\u200b\u200e\u200f\x1a")).strip()


def as_text(cell: str) -> str:
    """An apostrophe before whatever a spreadsheet would run as a formula, or change as a number or date."""
    month = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    changed = rf"\s*[=+\-@'＝＋－＠].*|true|false|[\d\W]+(e[+-]?\d+|[ap]m)?|\d*\W*{month}\W*\d+|\d+\W*{month}"
    kept = r"[1-9][0-9]{0,10}"
    return f"'{cell}" if re.fullmatch(changed, cell, re.I | re.S) and not re.fullmatch(kept, cell) else cell


def from_text(cell: str) -> str:
    """Undo the two ways in which an export keeps a cell as text: '007 and ="007"."""
    return re.sub(r"""^'(.+)|^="(.+)"$""", lambda match: match[1] or match[2], cell)


def without_formulas(cell: str) -> str:
    """An apostrophe before a formula, also where a spreadsheet with another separator would find one.

    All else stays, for the system that reads the file back: numbers, "-", and text in the form ="text".
    """
    if re.fullmatch(r'-?[\d.,]*|="[^",;\t\n]*"', cell):
        return cell
    return re.sub(r'(^|[,;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])', r"\1'", cell)
