"""Matrices in text files, as people and spreadsheets save them, and in the Matrix Market format.

On its own, 0,25 could be one number or two. So all of a model's files are read in each number format, and the
format in which their sizes fit together is chosen. If two formats give different models, the user is asked.
"""

import contextlib
import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

from flh2edu.core import Flh2Error

from ._headings import numeric_factor
from ._names import check_declared_states
from ._questions import (
    FLOAT_BYTES,
    MAX_STATES,
    Answers,
    Unusable,
    check_bytes,
    check_states,
    decimal_question,
)
from ._table import (
    COMMENT_HASH,
    MISSING,
    PLAIN_SIGNS,
    USUAL_FORMATS,
    WHITE_SPACE,
    NumberFormat,
    TableRow,
    TextLine,
    filled_lines,
    find_sections,
    find_separator,
    number_formats,
    read_number,
    split,
    split_rows,
)

COMMENT = re.compile(rf"\s*(%|//|```|{COMMENT_HASH})")
END_COMMENT = re.compile(rf"\s(%|//|{COMMENT_HASH})\s*[^\W\d].*")
# The top left cell of a table that has both column headings and row numbers.
CORNER = re.compile(r"|index|row|unnamed: 0", re.IGNORECASE)
R_ROW = re.compile(r'"\d+"[,;\s][^"]+')  # R's write.table puts the number of each row in quotes
# A factor or sign before a matrix, as MATLAB writes it: "1.0e+03 *" above the rows, "2*[...]" or "-[...]".
LEADING_FACTOR = re.compile(r"\s*[+-]?[\d.]+(e[+-]?\d+)?\s*\*\s*$|[^\[]*=\s*-\s*\[|[^\[]*\*\s*\[|\s*-\s*\[")
FACTOR_LINES = 10  # such a factor stands above the matrix, so only the first lines are searched
# Lines that are not titles: a row of numbers, perhaps with its name in front, or the names x1, x2, ..., x10.
NO_TITLE = re.compile(r'(\W*\w+"?[,;\t])?[\s+\-.,;"\[]*(?!10 ?[\^⁰¹²³⁴-⁻])\d|\W*x\d+\W+[x\d]')
PLAIN_MARKET_ENTRY = re.compile(r"\s*(\d+\s+\d+\s+)?-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*", re.ASCII)
# For at most this many tables, the first row is tried both as a heading and as numbers: 2⁸ = 256 trials.
MOST_COUNTING = 8

HEADING = "heading"
NUMBERS = "numbers"

Shapes = Mapping[str, tuple[int, ...]]
Tables = dict[str, np.ndarray]


class MatrixText(NamedTuple):
    """The text of a matrix, and the name of its file for messages."""

    filename: str
    text: str


class _Unreadable(Flh2Error):
    """A file does not fit a number format. The counts say how far the reading got."""

    def __init__(self, message: str, cells_read: int = 0) -> None:
        super().__init__(message)
        self.tables_read = 0
        self.cells_read = cells_read


class _ParsedMatrix(NamedTuple):
    """The numbers of one table, and what separated its cells."""

    values: np.ndarray
    separator: str


@dataclass(frozen=True)
class _Reading:
    """All of a model's tables in one number format."""

    decimal: str
    tables: Tables
    separators: set[str]
    sizes_fit: bool

    def rank(self) -> "_ReadingRank":
        """A key that sorts the likeliest reading first."""
        return _ReadingRank(not self.sizes_fit, len(self.separators), decimal_comma=self.decimal == ",")


class _ReadingRank(NamedTuple):
    """What makes a reading unlikely. The fields are compared in order, so the most important is first."""

    sizes_disagree: bool
    separators: int
    decimal_comma: bool


class _Misfit(NamedTuple):
    """The ways in which the sizes of a model's matrices disagree. The more serious is first."""

    with_states: bool
    between_c_and_d: bool


def read_matrices(texts: Mapping[str, MatrixText], answers: Answers, known: Shapes | None = None) -> Tables:
    """The matrices of one model, by their letters. `known` has the shapes of those that are not text."""
    known = {letter: shape for letter, shape in (known or {}).items() if len(shape) == 2}
    filenames = {letter: file.filename for letter, file in texts.items()}
    lines = {letter: _matrix_lines(file) for letter, file in texts.items()}
    readings = []
    failures = []
    for numbers in number_formats((file.text for file in texts.values()), answers.decimal()):
        try:
            readings.append(_read_in_format(lines, filenames, numbers, known))
        except _Unreadable as failure:
            failures.append(failure)
    if not readings:
        farthest = max(failures, key=lambda failure: (failure.tables_read, failure.cells_read))
        raise Flh2Error(str(farthest))
    tables = _choose_reading(readings, filenames).tables
    tables = _without_counting_rows(tables, known, filenames, answers)
    return {letter: table * _title_factor(texts[letter], answers) for letter, table in tables.items()}


def preview_matrix(text: str) -> np.ndarray | Unusable:
    """The matrix in the first format that fits, for a file that may not be the model's. It never asks."""
    for numbers in USUAL_FORMATS:
        with contextlib.suppress(Flh2Error):
            return _parse("", _matrix_lines(MatrixText("", text)), numbers).values
    return Unusable("is not a table of numbers.")


# ---- The number format


def _read_in_format(
    lines: Mapping[str, list[TextLine]], filenames: Mapping[str, str], numbers: NumberFormat, known: Shapes
) -> _Reading:
    tables: Tables = {}
    separators = set()
    for letter, filename in filenames.items():
        try:
            tables[letter], separator = _parse(filename, lines[letter], numbers)
        except _Unreadable as failure:
            failure.tables_read = len(tables)
            raise
        if tables[letter].shape[1] > 1:
            separators.add(separator)
    shapes = _shapes(tables, known, dropped=_tables_with_extra_row(tables, known))
    return _Reading(numbers.decimal, tables, separators, _sizes_fit(shapes))


def _choose_reading(readings: list[_Reading], filenames: Mapping[str, str]) -> _Reading:
    """The likeliest reading. Raises an error if another reading gives a different valid model."""
    best, *others = sorted(readings, key=_Reading.rank)
    for other in sorted(others, key=lambda reading: reading.decimal == best.decimal):
        # If one file has semicolons between its cells, the commas in the other files are not separators.
        settled = ";" in best.separators and other.separators != best.separators
        differing = [key for key in filenames if not np.array_equal(other.tables[key], best.tables[key])]
        if settled or not differing or not other.sizes_fit:
            continue
        finding = f"The numbers in {filenames[differing[0]]} can be read in two ways."
        if other.decimal == best.decimal:
            raise Flh2Error(f"{finding} Write them without marks for thousands, and with semicolons between.")
        raise decimal_question(finding)
    return best


# ---- One table


def _matrix_lines(file: MatrixText) -> list[TextLine]:
    """The lines without their comments. A matrix in brackets is cut into one line for each row."""
    lines = [line for line in filled_lines(file.text) if not COMMENT.match(line.text)]
    lines = [TextLine(line.number, END_COMMENT.sub("", line.text)) for line in lines]
    for line in lines[:FACTOR_LINES]:
        if LEADING_FACTOR.match(line.text):
            raise Flh2Error(
                f"{file.filename}, line {line.number}: the matrix has a factor or a sign in front. Multiply "
                "it into the entries; in MATLAB, save the matrix with writematrix."
            )
    if not lines or not lines[-1].text.rstrip("; \t").endswith("]"):
        return lines
    rows = []
    for line in lines:  # A = [1 2; 3 4], or [[1, 2], [3, 4]]
        pieces = [piece.strip(", \t") for piece in re.split(r"[\[\];]", line.text)]
        rows += [TextLine(line.number, piece) for piece in pieces if piece]
    return rows


def _parse(filename: str, lines: list[TextLine], numbers: NumberFormat) -> _ParsedMatrix:
    if not lines:
        raise _Unreadable(f"{filename} is empty. Write the matrix into it, one row a line.")
    last = lines[-1].text  # titles stand above a matrix, so this line is surely one of its rows
    try:
        separator = find_separator([last], numbers)
        width = _count_filled(split(last, separator))
        if width > MAX_STATES:
            check_states(min(width, len(lines)))
        rows = split_rows(lines, separator)
    except csv.Error:
        raise _Unreadable(f"{filename} is not a table of numbers. Save it as CSV.") from None
    if re.match(r'"\D', lines[0].text) and all(R_ROW.fullmatch(line.text) for line in lines[1:]):
        rows = _without_first_column(rows[1:])  # R numbers the rows, and has no corner cell above them
    rows = _without_labels(rows, separator, numbers.decimal)
    if not rows:
        raise _Unreadable(f"{filename} holds no numbers. Save the matrix as CSV, one row a line.")
    return _ParsedMatrix(_entries(filename, rows, numbers.decimal), separator)


def _entries(filename: str, rows: list[TableRow], decimal: str) -> np.ndarray:
    """The numbers in the rows. A column that is empty throughout is left out."""
    columns = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    values: list[float] = []
    for row in rows:
        for column in columns:
            cell = row.cells[column] if column < len(row.cells) else ""
            value = read_number(cell, decimal)
            if value is not None:
                values.append(value)
                continue
            if cell:
                remedy = "Use only numbers, with one decimal mark in all files."
                problem = f"{cell[:30]!r} is not a number. {remedy}"
            else:
                problem = f"entry {column + 1} is missing. Give every row {len(columns)} numbers, zeros too."
            raise _Unreadable(f"{filename}, line {row.line}: {problem}", cells_read=len(values))
    return np.reshape(values, (len(rows), len(columns)))


def _without_labels(rows: list[TableRow], separator: str, decimal: str) -> list[TableRow]:
    """The rows without the titles and column names above the numbers, and the row names beside them."""
    width = _count_filled(rows[-1].cells)
    # The last two rows decide whether the rows have names, since the first rows may be titles.
    has_row_names = width > 1 and all(_is_word(row.cells[0]) for row in reversed(rows[-2:]))
    first = 1 if has_row_names else 0

    def is_data(row: TableRow) -> bool:
        return _is_matrix_row(row.cells[first:], width - first, separator, decimal)

    section = next(find_sections(rows, is_data), None)
    if section is None:
        return []
    headings = section.above[-1].cells if section.above else []
    rows = rows[len(section.above) :]
    # pandas numbers the columns and the rows, and leaves the corner between them empty.
    if len(rows) > 1 and rows[0].cells[:width] == ["", *map(str, range(width - 1))]:
        headings = rows[0].cells
        if _are_numbered(rows[1:]):
            rows = rows[1:]
    has_corner = len(headings) >= width > 1 and CORNER.fullmatch(headings[0]) and all(headings[1:width])
    if has_row_names or (has_corner and _are_numbered(rows)):
        return _without_first_column(rows)
    return rows


def _is_matrix_row(cells: list[str], width: int, separator: str, decimal: str) -> bool:
    """Whether the cells are meant as a row of `width` numbers. A row with one typo is not a title."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return False
    if not any(_is_word(word) for word in " ".join(filled).split()):
        return True
    kinds = "".join("w" if read_number(cell, decimal) is None else "n" for cell in filled)
    has_one_typo = len(filled) == width and kinds.count("n") >= max(1, width - 1)
    is_sentence = separator == WHITE_SPACE and filled[0].isalpha()  # such as "Matrix 1"
    if has_one_typo and not is_sentence:
        return True
    return "n" * max(2, width - 1) in kinds  # nearly a whole row of consecutive numbers


def _is_word(cell: str) -> bool:
    return bool(re.match(r"[^\d+\-.,]", cell)) and not MISSING.fullmatch(cell)


def _count_filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _without_first_column(rows: list[TableRow]) -> list[TableRow]:
    return [row._replace(cells=row.cells[1:]) for row in rows]


def _are_numbered(rows: list[TableRow]) -> bool:
    """Whether the first column is 0, 1, 2, ... or 1, 2, 3, ..."""
    first = [row.cells[0] for row in rows]
    counts = [str(count) for count in range(len(rows) + 1)]
    return first in (counts[:-1], counts[1:])


def _title_factor(file: MatrixText, answers: Answers) -> float:
    """The factor that a title or a comment, such as "A (x 10^3)", puts on the matrix."""
    for line in file.text.translate(PLAIN_SIGNS).splitlines():
        if NO_TITLE.match(line):
            continue
        if factor := numeric_factor(line):
            return answers.scale(factor.mark, factor.readings, f"{file.filename} says {line.strip()[:60]!r}.")
    return 1.0


# ---- Counting rows. pandas writes the heading 0, 1, 2, ... above a matrix, and that looks like a row of
# numbers. Only the sizes of the matrices can show that it is a heading.


def _without_counting_rows(
    tables: Tables, known: Shapes, filenames: Mapping[str, str], answers: Answers
) -> Tables:
    """Drop first rows such as 0, 1, 2 that are headings. Ask the user if such a row could also be data."""
    counting = _counting_tables(tables)
    too_long = _tables_with_extra_row(tables, known)
    least = _misfit(tables, known, dropped=too_long)
    all_count = len(counting) == len(tables) > 1
    if too_long and all_count and _misfit(tables, known, dropped=counting) == least:
        return {letter: table[1:] for letter, table in tables.items()}
    c_fits_either_way = _misfit(tables, known, dropped={*too_long, "C"}) == least

    def is_heading(letter: str, options: list[str]) -> bool:
        subject = f"first row of {filenames[letter]}"
        finding = f"The {subject} counts the columns."
        return answers.role(subject, options, "Is it a heading?", finding=finding) == HEADING

    result = dict(tables)
    for letter in counting:
        table = tables[letter]
        is_wide = table.shape[1] > 1
        if letter in too_long:
            # A single 0 or 1 may instead be an extra row, entered by mistake.
            is_from_pandas = is_wide and table[0, 0] == 0
            if is_from_pandas or is_heading(letter, [HEADING]):
                result[letter] = table[1:]
        elif letter == "C" and is_wide and c_fits_either_way and is_heading(letter, [HEADING, NUMBERS]):
            result[letter] = table[1:]
    return result


def _counting_tables(tables: Tables) -> list[str]:
    """The tables whose first row could number the columns."""
    return [
        letter
        for letter, table in tables.items()
        if len(table) > 1 and table[0, 0] in (0, 1) and (np.diff(table[0]) == 1).all()
    ]


def _tables_with_extra_row(tables: Tables, known: Shapes) -> Collection[str]:
    """The smallest set of tables whose first row (0, 1, 2, ...) must be dropped for the sizes to fit best."""
    counting = _counting_tables(tables)[:MOST_COUNTING]
    subsets: list[tuple[str, ...]] = []
    for size in range(len(counting) + 1):
        subsets += combinations(counting, size)
    return min(subsets, key=lambda subset: _misfit(tables, known, dropped=subset))


def _shapes(tables: Tables, known: Shapes, dropped: Collection[str]) -> Shapes:
    """The shapes of all matrices, when the `dropped` tables have lost their first row."""
    shapes = dict(known)
    for letter, table in tables.items():
        shapes[letter] = table[1:].shape if letter in dropped else table.shape
    return shapes


def _misfit(tables: Tables, known: Shapes, dropped: Collection[str]) -> _Misfit:
    shapes = _shapes(tables, known, dropped)
    d_fits_any_model = np.array_equal(tables.get("D", []), [[0]]) or known.get("D") == (1, 1)
    B, C, D = (shapes.get(letter, (0, 0)) for letter in "BCD")
    return _Misfit(
        with_states=not _sizes_fit(shapes),
        between_c_and_d="A" in shapes and not d_fits_any_model and D[1] == B[1] and D[0] != C[0],
    )


def _sizes_fit(shapes: Shapes) -> bool:
    """Whether all matrices agree with A, or M, on the number of states. A vector may be a row or a column."""
    main = shapes.get("A") or shapes.get("M")
    if main is None:
        return True
    n = main[0]
    A, M, K, B, C, E = (shapes.get(letter, (n, n)) for letter in "AMKBCE")
    return (
        A == M == K == (n, n)
        and (B[0] == n or (1, n) == B)
        and (C[1] == n or (n, 1) == C)
        and (E[0] == n or E[1] != n)
    )


# ---- Matrix Market


def is_market(text: str) -> bool:
    """Whether a text starts with the banner of the Matrix Market format."""
    return bool(re.match(r"\s*%%matrixmarket", text, re.IGNORECASE))


def read_market(text: str, filename: str, model_names: list[str]) -> np.ndarray | scipy.sparse.coo_array:
    """The matrix in a Matrix Market file.

    If this is the model's main matrix, A or M, then `model_names` are the names of all the model's variables.
    They serve to refuse a model with too many states before it is read. Otherwise the list is empty.
    """
    banner, *lines = text.strip().splitlines()
    body = [line for line in lines if line.strip() and not line.lstrip().startswith("%")]
    sizes = body[0].split() if body else []
    if len(sizes) < 2 or not all(size.isdecimal() for size in sizes):
        raise Flh2Error(f"{filename} lacks the line with the size of the matrix. Export it again.")
    kind = re.sub(r"\S*integer", "real", " ".join(banner.lower().split()[1:]))
    if "coordinate" in kind:
        # Each entry takes 8 bytes for its value, and 8 for its indices.
        check_bytes(2 * FLOAT_BYTES * int(sizes[-1]))
    else:
        rows, columns = map(int, sizes[:2])
        check_declared_states(dict.fromkeys(model_names, (rows, columns)), name=None)
        check_bytes(FLOAT_BYTES * rows * columns)
    clean = f"%%MatrixMarket {kind}\n{' '.join(sizes)}\n{_plain_entries(body[1:], filename)}\n"
    try:
        return scipy.io.mmread(io.BytesIO(clean.encode()), spmatrix=False)
    except ValueError as error:
        raise Flh2Error(f"{filename} is cut short or damaged ({error}). Export it again.") from None


def _plain_entries(lines: list[str], filename: str) -> str:
    """The entries as SciPy needs them. It stops at any unexpected character, and would take 0,5 for 0."""
    text = "\n".join(lines)
    if all(map(PLAIN_MARKET_ENTRY.fullmatch, lines)):
        return text
    answers = Answers(decimal="comma" if "," in text else "point")  # the format has no marks for thousands
    tables = read_matrices({"entries": MatrixText(filename, text)}, answers)
    clean = io.StringIO()
    np.savetxt(clean, tables["entries"], fmt="%.17g")
    return clean.getvalue()
