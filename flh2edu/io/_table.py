"""From text to rows of cells, and from cells to numbers: for matrices, measurements and rosters alike.

A table is read in three steps. `find_separator` finds what separates the cells, `split_rows` cuts the lines
into rows, and `find_sections` separates the titles and headings from the data below them.
`read_table` takes the first two steps for a table of free text, such as a roster.

The kinds of table differ in two ways. In a table of numbers a comma may be the decimal mark, and white space
may separate cells, so the separator depends on a `NumberFormat`. In free text, a cell in quotes may span
several lines.

The last part gets the text from a file on disk: its first bytes, its encoding, and the sheets of a
workbook.
"""

import cmath
import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from flh2edu.core import Flh2Error

from ._questions import check_bytes

WHITE_SPACE = " "  # as a separator, one space stands for any run of white space
TEXT_SEPARATORS = "\t;,"  # in a tie the first wins, as it is the least likely to be part of a cell
SEPARATOR_LINE = r'^"?sep=.\W*?(?=[\r\n])'  # a first line such as "sep=;", which tells Excel the separator

INVISIBLE = "\u200b\u200e\u200f\ufeff\x1a"
VISIBLE_TEXT = str.maketrans("\u00a0", " ", INVISIBLE)
# Maps typographic dashes and spaces, and the full-width digits of East Asian keyboards, to ASCII.
PLAIN_SIGNS = str.maketrans("−–—‐‑‒﹣－\u00a0\u202f\u2009’", "--------   '", INVISIBLE)
PLAIN_SIGNS.update(str.maketrans("０１２３４５６７８９．，＋", "0123456789.,+"))

COMMENT_HASH = r"#(?![A-Z/0]+[!?]|N/A)"  # not the # of a spreadsheet's #DIV/0! or #N/A
MISSING = re.compile(r"[+-]?(nan|inf(inity)?|n/?a|null|none)|#.*[!?]|#n/a", re.IGNORECASE)
NOT_FINITE = re.compile(r"1\.#(INF|IND|QNAN)")  # as older programs for Windows write it
# Circuit simulators put a complex number in one cell, as (-3.0dB,-45.0°) or as 0.5,-0.5.
POLAR = re.compile(r"\((\S+)dB,([-+.\deE]+)(?!rad)\D{1,3}\)")
PAIR = re.compile(r"\(?({0}),({0})\)?".format(r"[-+]?\d+\.\d+(?:[eE][-+]?\d+)?"))
LONGEST_NUMBER = 100  # characters; no complex number with all its digits is longer

AnyRow = TypeVar("AnyRow")

# Tried in turn where no byte-order mark names the encoding. The last fits any bytes.
ENCODINGS = ("utf-8", "windows-1252", "iso-8859-1")
HEAD_BYTES = 1024  # room for any signature, also below a few lines of comments

OCTAVE_SAVE = "In Octave, write it with: save -v7 model.mat"
# Each entry has a pattern for a file's first bytes, the extensions that such a file may have, and the error
# message for a file with any other extension.
SIGNATURES = (
    (
        rb"version https://git-lfs",
        "",
        "is a Git LFS pointer, which only names the real file. Fetch that with git lfs pull, or with the "
        "download button on the file's web page.",
    ),
    (
        rb"[./\w]*/annex/objects/",
        "",
        "is a git-annex pointer, which only names the real file. Fetch that with git annex get.",
    ),
    (
        rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml.*?\?>\s*|<!--.*?-->\s*)?<(!doctype html|html|head|body|script)\b",
        "",
        "is a web page. Open the link in a browser, and download the file itself (on GitHub, the raw file).",
    ),
    (rb"Octave-1-[LB]", "", f"is in Octave's own binary format. {OCTAVE_SAVE}"),
    (rb"\x89HDF", "", f"is a plain HDF5 file, as Octave's save -hdf5 writes. {OCTAVE_SAVE}"),
    (rb"\x1f\x8b\x08", "", "is packed with gzip. Unpack it first; in Octave, save it without -z."),
    (rb"7z\xbc\xaf|Rar!|\xfd7zXZ|BZh\d1AY", "", "is an archive other than zip. Unpack it first."),
    (
        rb"\x80[\x04\x05]\x95",
        "",
        "is a Python pickle, which is never read. Save the arrays with numpy.savez.",
    ),
    (rb"%PDF-", "", "is a PDF document. Save the numbers themselves, for example as CSV."),
    (
        rb"\xd0\xcf\x11\xe0",
        "",
        "is an old or a password-protected Office file. Save it as .xlsx or CSV, without a password.",
    ),
    (
        rb"PK\x03\x04",
        ".zip .npz .xlsx",
        "is a zip file. End its name in .zip, .npz or .xlsx, as it was made.",
    ),
    (rb"\x93NUMPY", ".npy", "is one NumPy array. End its name in .npy, or save a model with numpy.savez."),
    (rb"MATLAB \d\.\d MAT-file", ".mat", "is a MAT file. End its name in .mat."),
)


class NumberFormat(NamedTuple):
    """How a table writes numbers: its decimal mark, and whether a comma may separate its cells."""

    decimal: str
    comma_separates: bool


USUAL_FORMATS = (
    NumberFormat(".", comma_separates=True),  # 0.5,1.5
    NumberFormat(",", comma_separates=False),  # 0,5 1,5
)
# Each of these is tried only if the text matches its pattern.
RARE_FORMATS = {
    NumberFormat(",", comma_separates=True): r'"[+-]?[\d.]*,\d[^"]*"',  # "0,5","1,5"
    NumberFormat(".", comma_separates=False): r"\d,\d{3}(?!\d)",  # 1,250 2,500
}


class TextLine(NamedTuple):
    """A line of a file, with its number counted from 1."""

    number: int
    text: str


class TableRow(NamedTuple):
    """The cells of one row. A row that spans several lines has the number of its last."""

    line: int
    cells: list[str]  # as a reader sees them: without padding and invisible characters
    verbatim: list[str]  # as they are stored, for writing the row back


class TextTable(NamedTuple):
    """The rows of a table that are not empty, and the separator of their cells."""

    rows: list[TableRow]
    separator: str


class TableSection(NamedTuple, Generic[AnyRow]):
    """A run of data rows, and the titles, headings and comments above it."""

    above: list[AnyRow]
    data: Iterator[AnyRow]  # a lazy iterator, which must be read before the next section is requested


def read_table(text: str) -> TextTable:
    """A table of free text, with tabs, semicolons or commas between its cells.

    Examples
    --------
    >>> table = read_table('id;name\\n\\n17; "van Berg, Ada"\\n')
    >>> [(row.line, row.cells) for row in table.rows]
    [(1, ['id', 'name']), (3, ['17', 'van Berg, Ada'])]
    """
    text = re.sub(SEPARATOR_LINE, "", text.lstrip("\ufeff"))
    separator = find_separator(_without_quoted(text).splitlines())
    texts = io.StringIO(text, newline=None)  # only \r and \n end a line
    lines = [TextLine(number, line) for number, line in enumerate(texts, 1)]
    rows = split_rows(lines, separator, multiline=True)
    return TextTable([row for row in rows if any(row.cells)], separator)


def filled_lines(text: str) -> list[TextLine]:
    """The lines of a table of numbers that are not blank, with their signs and digits converted to ASCII."""
    numbered = enumerate(text.translate(PLAIN_SIGNS).splitlines(), 1)
    return [TextLine(number, line) for number, line in numbered if not is_blank(line)]


def is_blank(line: str) -> bool:
    """Whether a line has only empty cells."""
    return not line.strip(' \t,;"')


def find_separator(lines: Iterable[str], numbers: NumberFormat | None = None) -> str:
    """The separator with the most votes from the lines. `numbers` is their format, or None for free text.

    A line of free text gives one vote to each kind of separator in it. A line of numbers gives its separator
    one vote for each gap between its numbers, so that lines of settings do not outweigh a short table.
    """
    votes: Counter[str] = Counter()
    if numbers is None:
        votes.update(dict.fromkeys(TEXT_SEPARATORS, 0))  # this order settles a tie
    for line in filter(str.strip, lines):
        if numbers is None:
            votes.update(mark for mark in TEXT_SEPARATORS if mark in line)
        else:
            separator = _separator_of_numbers(line, numbers)
            values = [read_value(cell, numbers.decimal) for cell in split(line, separator) if cell]
            votes[separator] += max(0, len(values) - values.count(None) - 1)
    return max(votes, key=votes.__getitem__, default=WHITE_SPACE)


def split_rows(lines: Sequence[TextLine], separator: str, *, multiline: bool = False) -> list[TableRow]:
    """A row for each line. With `multiline`, a cell in quotes goes on until its quote is closed."""
    if multiline:
        return _split_multiline(lines, separator)
    cells_by_line = [(line.number, split(line.text, separator)) for line in lines]
    return [TableRow(number, cells, verbatim=cells) for number, cells in cells_by_line]


def find_sections(
    rows: Iterable[AnyRow], is_data: Callable[[AnyRow], bool]
) -> Iterator[TableSection[AnyRow]]:
    """Each run of data rows, with the other rows above it. What follows the last run is left out."""
    above: list[AnyRow] = []
    for are_data, run in groupby(rows, is_data):
        if are_data:
            yield TableSection(above, run)
        else:
            above = list(run)


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, without padding and quotes."""
    if separator == WHITE_SPACE:
        return [cell.strip('"') for cell in line.rstrip("; \t").split()]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def trimmed(cells: list[str]) -> list[str]:
    """The cells without the empty ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def number_formats(texts: Iterable[str], decimal: str | None) -> list[NumberFormat]:
    """The formats that the texts may be in. `decimal` is their decimal mark, if that is known."""
    text = "\n".join(texts).translate(PLAIN_SIGNS)
    rare = [numbers for numbers, pattern in RARE_FORMATS.items() if re.search(pattern, text)]
    return [numbers for numbers in (*USUAL_FORMATS, *rare) if decimal in (None, numbers.decimal)]


def read_number(cell: str, decimal: str) -> float | None:
    """The real number in a cell, perhaps with marks for thousands or Fortran's exponent. Otherwise None."""
    match = _number_pattern(decimal).fullmatch(cell)
    if match is None:
        return None
    if match["thousands"]:
        cell = re.sub(rf"(?!\{decimal})[.,' ]", "", cell)
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def read_value(cell: str, decimal: str) -> complex | None:
    """A measured value, real or complex. A missing one is NaN, and a cell that is no value gives None."""
    if len(cell) > LONGEST_NUMBER:
        return None
    number = read_number(cell, decimal)
    if number is not None:
        return number
    if NOT_FINITE.search(cell):
        return math.nan
    try:
        if polar := POLAR.fullmatch(cell):
            return cmath.rect(10 ** (float(polar[1]) / 20), math.radians(float(polar[2])))
        if decimal == "." and (pair := PAIR.fullmatch(cell)):
            return complex(float(pair[1]), float(pair[2]))
        if re.search(r"\d.*[ij]\)?$|^[+-]?inf$", cell, re.IGNORECASE):
            plain = cell.replace(" ", "").replace(decimal, ".").replace("+-", "-")
            return complex(re.sub(r"i(?=\)?$)", "j", plain))
    except (ValueError, OverflowError):
        return None
    return math.nan if cell in ("", "*") or MISSING.fullmatch(cell) else None


@cache
def _number_pattern(decimal: str) -> re.Pattern[str]:
    mark = "[,' ]" if decimal == "." else "[.' ]"
    whole = rf"(\d+|[1-9]\d{{0,2}}(?P<thousands>{mark}\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eEdD][+-]?\d+)?", re.ASCII)


def _without_quoted(text: str) -> str:
    """The text with "0" in place of each quoted cell, so that a comma inside quotes is not counted."""
    return re.sub(r'"[^"]*"', "0", text)


def _separator_of_numbers(line: str, numbers: NumberFormat) -> str:
    line = _without_quoted(line)
    # A semicolon at the end of a row such as "1 2 3;" only closes the row, as in MATLAB.
    if ";" in line.rstrip("; \t") or (";" in line and len(line.split()) == 1):
        return ";"
    if "\t" in line.strip() and not re.search(r"\S +\S|,\t", line):
        return "\t"
    if numbers.comma_separates and "," in line:
        return ","
    return WHITE_SPACE


def _split_multiline(lines: Sequence[TextLine], separator: str) -> list[TableRow]:
    texts = [line.text for line in lines]
    whole = "".join(texts)
    # Spaces at the start of a cell are kept, unless they would hide its quotes, as in: a, "b"
    padded = re.search(rf'(^|{separator}) +"(?!")', whole, re.MULTILINE) is not None
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=padded)
    rows = []
    start = 0
    width = 0
    usual_limit = csv.field_size_limit(len(whole) + 1)  # one cell may hold all that a student typed
    try:
        for cells in reader:
            spanned = texts[start : reader.line_num]
            is_open = any("\n" in cell for cell in cells)
            if is_open and _has_stray_quote(spanned, separator, width, padded=padded):
                raise Flh2Error(
                    f'Line {lines[start].number} opens a quotation mark (") that takes in the rows below it. '
                    "Close it on that line, or delete it."
                )
            visible = [cell.translate(VISIBLE_TEXT).strip() for cell in cells]
            rows.append(TableRow(lines[reader.line_num - 1].number, visible, verbatim=cells))
            start = reader.line_num
            width = max(width, len(cells))
    finally:
        csv.field_size_limit(usual_limit)
    return rows


def _has_stray_quote(lines: list[str], separator: str, width: int, *, padded: bool) -> bool:
    """Whether an unclosed quote has joined these lines into one row, although each is a row of its own."""
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=padded, strict=True))
    except csv.Error:
        return True
    # A second stray quote may have closed the first. That shows in every line having enough separators for a
    # whole row, which is unlikely for the lines of one long cell.
    return width > 1 and all(line.count(separator) >= width - 1 for line in lines)


# ---- From a file on disk to text


class Decoded(NamedTuple):
    """A text, and the encoding in which it was read."""

    text: str
    encoding: str

    @property
    def is_unicode(self) -> bool:
        """Whether the non-ASCII letters can be trusted. Outside Unicode, the encoding was only a guess."""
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
    if not raw:  # the library would log a warning
        return Decoded("", "utf-8")
    result = UnicodeDammit(raw, user_encodings=ENCODINGS)
    return Decoded(result.unicode_markup or "", result.original_encoding or "utf-8")


def read_text(path: Path) -> str:
    """The text of a file of numbers, without the NUL that some instruments put after each character."""
    return re.sub(r"(?<!\0)\0(?!\0)", "", decode(path.read_bytes()).text)


def head(path: Path) -> bytes:
    """The first bytes of a file, which show its type."""
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def check_signature(path: Path, suffix: str, subject: str = "It") -> None:
    """Refuse a file whose first bytes show that it is not of the type that its extension says."""
    start = head(path)
    for pattern, endings, description in SIGNATURES:
        if re.match(pattern, start) and suffix not in endings.split():
            raise Flh2Error(f"{subject} {description}")


def read_sheets(path: Path) -> dict[str, str]:
    """Each filled sheet of an Excel workbook, as the text of a CSV file. Formulas give their saved values."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
    sheets = {}
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # the size that a sheet declares is often wrong
            text = io.StringIO()
            writer = csv.writer(text, delimiter=";")
            for row in sheet.iter_rows(values_only=True):
                writer.writerow([*map(_cell_text, row), ""])
                check_bytes(text.tell())
            if text.getvalue().strip(';"\r\n'):
                sheets[sheet.title] = text.getvalue()
    return sheets


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return f"{cell:.17e}"  # with an exponent, the point cannot be read as a thousands separator
    return " ".join(str(cell).split())
