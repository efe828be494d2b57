"""Matrices as people and spreadsheets save them.

Alone, 0,25 could be one number or two. So all of a model's files are read in each number format, and
the format is chosen in which they make a model. If they make one in two formats, the user is asked.
"""

import contextlib
import csv
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from flh2edu.core import Flh2Error

from ._answers import Answers, decimal_question
from ._cells import FORMATS, MISSING, PLAIN_SIGNS, find_separator, number_formats, read_number, split
from ._errors import Unusable
from ._factors import numeric_factor
from ._limits import MAX_STATES, check_states

COMMENT = re.compile(r"\s*(%|//|```|#(?![A-Z/0]+[!?]|N/A))")
CORNER = re.compile(r"|index|row|unnamed: 0", re.IGNORECASE)
R_ROW = re.compile(r'"\d+"[,;\s][^"]+')
END_COMMENT = re.compile(r"\s(%|//|#(?![A-Z/0]+[!?]|N/A))\s*[^\W\d].*")
# As MATLAB shows or takes a matrix: 1.0e+03 * above the rows, or a factor or a sign before the bracket.
FACTOR = re.compile(r"\s*[+-]?[\d.]+(e[+-]?\d+)?\s*\*\s*$|[^\[]*=\s*-\s*\[|[^\[]*\*\s*\[|\s*-\s*\[")
# A row of numbers, perhaps with its name in front, or the names of the states x1, x2, ..., x10.
NO_TITLE = re.compile(r'(\W*\w+"?[,;\t])?[\s+\-.,;"\[]*(?!10 ?[\^⁰¹²³⁴-⁻])\d|\W*x\d+\W+[x\d]')
HEADING, NUMBERS = "heading", "numbers"
MOST_COUNTING = 8  # tables whose first rows are tried in every combination

Shapes = Mapping[str, tuple[int, ...]]
Row = tuple[int, list[str]]  # the number of a line, and its cells


class _Unreadable(Flh2Error):
    """A file does not fit a number format. `cells` says how far the reading got."""

    def __init__(self, message: str, cells: int = 0) -> None:
        super().__init__(message)
        self.cells = cells


@dataclass(frozen=True)
class _Reading:
    decimal: str
    tables: dict[str, np.ndarray]
    separators: set[str]
    fits: bool

    def rank(self) -> tuple[bool, int, bool]:
        """Lower is likelier: sizes that fit, one separator throughout, the mark that goes with it."""
        return not self.fits, len(self.separators), self.decimal == ","


def read_tables(
    texts: Mapping[str, tuple[str, str]], answers: Answers, known: Shapes | None = None
) -> dict[str, np.ndarray]:
    """The matrices of one model. `texts` maps a role, such as A, to its file's name and text.

    `known` has the shapes of the model's other matrices, which are not text.
    """
    known = {role: shape for role, shape in (known or {}).items() if len(shape) == 2}
    filenames = {role: filename for role, (filename, _) in texts.items()}
    lines = {role: _lines(filename, text) for role, (filename, text) in texts.items()}
    readings, failures = [], []
    for decimal, comma_separates in number_formats((text for _, text in texts.values()), answers.decimal()):
        tables, separators = {}, set()
        try:
            for role, filename in filenames.items():
                separator = find_separator(lines[role][-1][1] if lines[role] else "", comma_separates)
                tables[role] = _table(filename, lines[role], separator, decimal)
                if tables[role].shape[1] > 1:
                    separators.add(separator)
        except _Unreadable as failure:
            failures.append((len(tables), failure.cells, failure))
        else:
            fits = _sizes_fit(_shapes(tables, known, _needless_rows(tables, known)))
            readings.append(_Reading(decimal, tables, separators, fits))
    if not readings:
        raise Flh2Error(str(max(failures, key=lambda failure: failure[:2])[2]))
    best, *others = sorted(readings, key=_Reading.rank)
    for other in sorted(others, key=lambda reading: reading.decimal == best.decimal):
        # Semicolons between the cells show that a comma in another of the files does not part cells.
        settled = ";" in best.separators and other.separators != best.separators
        differing = [role for role in texts if not np.array_equal(other.tables[role], best.tables[role])]
        if other.fits and differing and not settled:
            reason = f"The numbers in {filenames[differing[0]]} can be read in two ways."
            if other.decimal == best.decimal:
                raise Flh2Error(
                    f"{reason} Write them without marks for thousands, and with semicolons between."
                )
            raise decimal_question(reason)
    tables = _without_counts(best.tables, known, filenames, answers)
    return {role: table * _title_factor(*texts[role], answers) for role, table in tables.items()}


def peek(filename: str, text: str) -> np.ndarray | Unusable:
    """A first reading of a file that may not belong to the model. It asks nothing."""
    for decimal, comma_separates in FORMATS:
        with contextlib.suppress(Flh2Error):
            lines = _lines(filename, text)
            separator = find_separator(lines[-1][1] if lines else "", comma_separates)
            return _table(filename, lines, separator, decimal)
    return Unusable("is not a table of numbers.")


def _title_factor(filename: str, text: str, answers: Answers) -> float:
    """The factor that a title or a comment, such as "A (x 10^3)", puts on the matrix."""
    for line in text.translate(PLAIN_SIGNS).splitlines():
        if not NO_TITLE.match(line) and (factor := numeric_factor(line)):
            return answers.scale(factor.mark, factor.readings, f"{filename} says {line.strip()[:60]!r}.")
    return 1.0


def _lines(filename: str, text: str) -> list[tuple[int, str]]:
    """The lines that hold something, with their numbers."""
    lines = list(enumerate(text.translate(PLAIN_SIGNS).splitlines(), 1))
    lines = [(number, line) for number, line in lines if line.strip(' \t,;"') and not COMMENT.match(line)]
    lines = [(number, END_COMMENT.sub("", line)) for number, line in lines]
    for number, line in lines[:10]:
        if FACTOR.match(line):
            raise Flh2Error(
                f"{filename}, line {number}: the matrix has a factor or a sign in front. Multiply it into "
                "the entries; in MATLAB, save the matrix with writematrix."
            )
    if lines and lines[-1][1].rstrip("; \t").endswith("]"):  # A = [1 2; 3 4], or [[1, 2], [3, 4]]
        lines = [
            (number, row.strip(", \t"))
            for number, line in lines
            for row in re.split(r"[\[\];]", line)
            if row.strip(", \t")
        ]
    return lines


def _table(filename: str, lines: list[tuple[int, str]], separator: str, decimal: str) -> np.ndarray:
    if not lines:
        raise _Unreadable(f"{filename} is empty. Write the matrix into it, one row a line.")
    try:
        width = sum(map(bool, split(lines[-1][1], separator)))
        check_states(min(width, len(lines)) if width > MAX_STATES else 0)
        rows = [(number, split(line, separator)) for number, line in lines]
    except csv.Error:
        raise _Unreadable(f"{filename} is not a table of numbers. Save it as CSV.") from None
    # R's write.table has no corner, but puts the numbers of the rows in quotes.
    if re.match(r'"\D', lines[0][1]) and all(R_ROW.fullmatch(line) for _, line in lines[1:]):
        rows = [(number, cells[1:]) for number, cells in rows[1:]]
    rows = _without_labels(rows, separator, decimal)
    if not rows:
        raise _Unreadable(f"{filename} holds no numbers. Save the matrix as CSV, one row a line.")
    columns = sorted({column for _, cells in rows for column, cell in enumerate(cells) if cell})
    values: list[float] = []
    for number, cells in rows:
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            if (value := read_number(cell, decimal)) is None:
                problem = (
                    f"{cell[:30]!r} is not a number. Use only numbers, with one decimal mark in all files."
                    if cell
                    else f"entry {column + 1} is missing. Give every row {len(columns)} numbers, zeros too."
                )
                raise _Unreadable(f"{filename}, line {number}: {problem}", len(values))
            values.append(value)
    return np.reshape(values, (len(rows), len(columns)))


def _is_word(cell: str) -> bool:
    return bool(re.match(r"[^\d+\-.,]", cell)) and not MISSING.fullmatch(cell)


def _without_labels(rows: list[Row], separator: str, decimal: str) -> list[Row]:
    """Drop the titles and column names above the numbers, and the row names beside them."""
    width = sum(map(bool, rows[-1][1]))
    row_names = width > 1 and _is_word(rows[-1][1][0]) and all(_is_word(cells[0]) for _, cells in rows[-2:])
    start = 0
    for _, cells in rows:
        filled = [cell for cell in cells[row_names:] if cell]
        numbers = sum(read_number(cell, decimal) is not None for cell in filled)
        words = any(_is_word(word) for cell in filled for word in cell.split())
        # A first row with one slip in it must be an error, not a title.
        slip = len(filled) == width - row_names and numbers >= max(1, len(filled) - 1)
        if filled and (not words or (slip and not (separator == " " and filled[0].isalpha()))):
            break
        # Nor is a line a title if nearly a whole row of numbers stands in it, side by side.
        kinds = "".join("w" if read_number(cell, decimal) is None else "n" for cell in filled)
        if "n" * max(2, width - row_names - 1) in kinds:
            break
        start += 1
    # pandas and R number the rows, and leave the corner above those numbers empty.
    if start < len(rows) - 1 and rows[start][1][:width] == ["", *map(str, range(width - 1))]:
        above, start = rows[start][1], start + _counts(rows[start + 1 :])
    else:
        above = rows[start - 1][1] if start else []
    rows = rows[start:]
    if len(above) >= width > 1 and CORNER.fullmatch(above[0]) and all(above[1:width]) and _counts(rows):
        row_names = True
    return [(number, cells[row_names:]) for number, cells in rows]


def _counts(rows: list[Row]) -> bool:
    """Whether the first column is 0, 1, 2, ... or 1, 2, 3, ..."""
    first = [cells[0] for _, cells in rows]
    return any(first == [str(start + k) for k in range(len(rows))] for start in (0, 1))


def _counting(tables: Mapping[str, np.ndarray]) -> list[str]:
    """The tables whose first row could number the columns, as pandas writes 0, 1, 2, ... above a matrix."""
    return [
        role
        for role, table in tables.items()
        if len(table) > 1 and table[0, 0] in (0, 1) and (np.diff(table[0]) == 1).all()
    ]


def _shapes(tables: Mapping[str, np.ndarray], known: Shapes, dropped: Collection[str]) -> Shapes:
    """The shapes of all matrices, when some tables have lost their first row."""
    return {**known, **{role: (len(t) - (role in dropped), t.shape[1]) for role, t in tables.items()}}


def _misfits(tables: Mapping[str, np.ndarray], known: Shapes, dropped: Collection[str]) -> tuple[bool, bool]:
    """Whether the sizes disagree with the number of states, and whether those of C and D disagree."""
    shapes = _shapes(tables, known, dropped)
    lone_zero = np.array_equal(tables.get("D", []), [[0]]) or known.get("D") == (1, 1)  # fits any model
    B, C, D = (shapes.get(role, (0, 0)) for role in "BCD")
    return not _sizes_fit(shapes), "A" in shapes and not lone_zero and D[1] == B[1] and D[0] != C[0]


def _needless_rows(tables: Mapping[str, np.ndarray], known: Shapes) -> Collection[str]:
    """The fewest tables that must lose a counting first row for the sizes to fit."""
    counting = _counting(tables)[:MOST_COUNTING]
    subsets = [part for size in range(len(counting) + 1) for part in combinations(counting, size)]
    return min(subsets, key=lambda dropped: _misfits(tables, known, dropped))


def _without_counts(
    tables: dict[str, np.ndarray], known: Shapes, filenames: Mapping[str, str], answers: Answers
) -> dict[str, np.ndarray]:
    """Drop the first rows that are headings. Ask where such a row may as well belong to the matrix."""
    counting = _counting(tables)
    needless = _needless_rows(tables, known)
    least = _misfits(tables, known, needless)
    if needless and len(counting) == len(tables) > 1 and _misfits(tables, known, counting) == least:
        return {role: table[1:] for role, table in tables.items()}
    c_is_free = _misfits(tables, known, {*needless, "C"}) == least
    tables = dict(tables)
    for role in counting:
        table = tables[role]
        if role in needless:
            plain = table[0, 0] == 0 and table.shape[1] > 1  # a lone 0 or 1 may be a row too many
            options = [HEADING]
        elif role == "C" and table.shape[1] > 1 and c_is_free:
            plain = False
            options = [HEADING, NUMBERS]
        else:
            continue
        words = f"The first row of {filenames[role]} counts the columns. Is it a heading?"
        if plain or answers.role(f"first row of {filenames[role]}", options, words) == HEADING:
            tables[role] = table[1:]
    return tables


def _sizes_fit(shapes: Shapes) -> bool:
    n = next((shapes[role][0] for role in "AM" if role in shapes), None)
    if n is None:
        return True
    fits = {
        **dict.fromkeys("AMK", lambda shape: shape == (n, n)),
        "E": lambda shape: shape[0] == n or shape[1] != n,
        "B": lambda shape: shape[0] == n or shape == (1, n),
        "C": lambda shape: shape[1] == n or shape == (n, 1),
    }
    return all(fits[role](shape) for role, shape in shapes.items() if role in fits)
