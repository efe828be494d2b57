"""CSV files as people and spreadsheets write them, and cells that a spreadsheet leaves alone."""

import codecs
import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from flh2edu.core import Flh2Error
from flh2edu.io import decode

MAX_BYTES = 5_000_000

Row = tuple[int, list[str]]  # the number of a line, and its cells


class Table(NamedTuple):
    """The rows that are not empty, by the number of their line, and how to write them again."""

    verbatim: dict[int, list[str]]
    separator: str
    encoding: str

    def rows(self) -> list[Row]:
        """With the cells as a reader sees them: without padding and invisible characters."""
        return [(line, [_visible(cell) for cell in cells]) for line, cells in self.verbatim.items()]


def read_table(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Flh2Error(f"The roster cannot be read: {error.strerror}. Check its path.") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise Flh2Error("The roster is not a list in plain text. In the spreadsheet, save it as CSV.")
    if len(raw) > MAX_BYTES:
        raise Flh2Error(f"The roster is larger than {MAX_BYTES // 10**6} MB. Leave out some of its columns.")
    text = re.sub(r'^"?sep=.\W*?(?=[\r\n])', "", decode(raw).text.lstrip("\ufeff"))
    lines = [line for line in re.sub(r'"[^"]*"', "x", text).splitlines() if line.strip()]
    separator = max("\t;,", key=lambda mark: sum(mark in line.strip(" ") for line in lines))
    padded = re.search(rf'(^|{separator}) +"(?!")', text, re.M) is not None  # as in: a, "b"
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=padded)
    limit = csv.field_size_limit(MAX_BYTES)  # a worksheet holds all that a student typed as online text
    try:
        rows = [(reader.line_num, cells) for cells in reader if any(map(_visible, cells))]
    except csv.Error:
        raise Flh2Error(f"Line {reader.line_num} is not part of a list. Save the roster as CSV.") from None
    finally:
        csv.field_size_limit(limit)
    plain = not raw.startswith(codecs.BOM_UTF8) and raw.decode(errors="replace") == decode(raw).text
    return Table(dict(rows), separator, "utf-8" if plain else "utf-8-sig")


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
