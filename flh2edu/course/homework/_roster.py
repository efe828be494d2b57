"""Finding the students in a typed list, a spreadsheet, or the export of Moodle or Canvas."""

import os
import re
import warnings
from pathlib import Path

from flh2edu.core import Flh2Error
from flh2edu.io import AssumptionWarning

from ._identifiers import check_identifiers, squashed
from ._systems import Export, recognise
from ._table import CsvTable, Row, encoding_question, from_text, read_table

# Headings of a column of identifiers, the likeliest first, in lower case and without spaces or signs.
# Their order chooses the column, and so the tasks of homework that has been set: add only at the end.
HEADINGS = (
    r"(student|user|login|sis|sisuser|sislogin|candidate)?(ids?|identifiers?|identification|number|no|nr)",
    r"idnumber|netid|matri[ck][a-z]*|user(name)?s?|logins?",
    r"e?mail(address)?(es|s)?",
    r"students?|(student|full)?names?|roster|classlist",
    r"[a-z]*(email|mailadd?ress|(student|user|person|login)(id|name|number))(e?s|en?)?|participants?",
    r"(campus|school|uni|university|registration|enrol+ment|exam|roll)(ids?|no|numbers?|logins?)",
)
GUESSES = 3  # the headings from this one on get a note
COUNTER = r"no|nr|number"  # beside a better heading, these only count the rows
ADDRESS = r"[^\s@<>]+@[^\s@<>]+"


class Roster(list[str]):
    """The identifiers, and what Moodle's or Canvas's file said besides, which grading uses."""

    def __init__(self, identifiers: list[str], table: CsvTable, export: Export | None) -> None:
        super().__init__(identifiers)
        self._table, self._export = table, export
        self._by_number = dict(zip(export.students, identifiers, strict=True)) if export else {}

    def _cells(self) -> list[str]:
        """All that could be an identifier, in any column."""
        return [*self._by_number, *(from_text(cell) for _, cells in self._table.rows() for cell in cells)]


def read_roster(
    path: str | os.PathLike[str], column: str | int | None = None, encoding: str | None = None
) -> Roster:
    """The list of identifiers in a file.

    Parameters
    ----------
    path
        A typed list, a table saved as CSV or text, Moodle's grading worksheet or Canvas's gradebook.
    column
        The heading of the identifiers' column in a table, or its number from 1. By default it is the one
        with a heading such as "id" or "username"; failing that the first, with an `AssumptionWarning`.
    encoding
        Such as ``"cp1250"``, for a file that is not in Unicode. Any letter beyond ASCII in its identifiers
        raises an `OpenQuestion` without it.
    """
    roster = open_roster(path, column, encoding)
    if unsure := unsure_identifiers(roster):
        raise encoding_question(unsure[0])
    return roster


def open_roster(path: str | os.PathLike[str], column: str | int | None, encoding: str | None) -> Roster:
    """As `read_roster`, for a caller that settles the `unsure_identifiers` in another way."""
    path = Path(os.path.expanduser(path))
    column = None if column is None else str(column)
    try:
        table = read_table(path, encoding)
        rows = table.rows()
        export = recognise(rows)
        if export is None:
            cells = _in_list([row for row in rows if not _is_decoration(row[1])], column)
        else:
            index = _in_export(export, column)
            cells = _column(list(export.students.values()), index)
        for cell in cells:
            if table.guessed and not cell.isascii() and not cell.isprintable():
                raise encoding_question(cell)
        return Roster(check_identifiers(map(from_text, cells)), table, export)
    except Flh2Error as error:
        error.args = (f"{path.name}: {error}",)
        raise


def unsure_identifiers(roster: Roster) -> list[str]:
    """Those whose spelling depends on a guess at the file's encoding."""
    return [identifier for identifier in roster if roster._table.guessed and not identifier.isascii()]


def _is_decoration(cells: list[str]) -> bool:
    """A comment, a rule, or the fence around text that was copied from a chat."""
    return re.fullmatch(r"# .*|(```|~~~)\w*|[-=_*~`—.\s]{3,}", "".join(cells), re.S) is not None


def _in_export(export: Export, column: str | None) -> int:
    if column is not None:
        return _named([export.heading], column)[1]
    known = [index for rank, _, index in _headings([export.heading]) if rank <= GUESSES]
    return known[0] if known else export.number_column


def _in_list(rows: list[Row], column: str | None) -> list[str]:
    if column is not None:
        start, index = _named(rows, column)
        return _column(rows[start:], index)
    start = _heading_row(rows)
    cells = [cell for _, row in rows[start:] for cell in row if cell]
    words = " ".join(cells).split()
    if start <= 1 and all(re.fullmatch(ADDRESS, word) for word in words) and _width(rows[:start]) <= 1:
        return words  # addresses, however many there are on a line
    if len(rows) == 1 and start == 0:
        return words if all(len(word) > 3 and re.search(r"\d", word) for word in words) else cells
    start, index = _guess(rows)
    return _column(rows[start:], index)


def _column(rows: list[Row], index: int) -> list[str]:
    for line, cells in rows:
        if index >= len(cells) or not cells[index]:
            raise Flh2Error(
                f"Line {line} has no identifier in column {index + 1}. Fill it in, or name another column."
            )
    return [cells[index] for _, cells in rows]


def _headings(rows: list[Row]) -> list[tuple[int, int, int]]:
    """The rank, the following row and the column of each known heading, the likeliest first."""
    return sorted(
        (len(HEADINGS) if re.fullmatch(COUNTER, squashed(cell)) else rank, row + 1, index)
        for row, (_, cells) in enumerate(rows[:10])
        for index, cell in enumerate(cells)
        for rank, pattern in enumerate(HEADINGS)
        if "@" not in cell and re.fullmatch(pattern, squashed(cell))
    )


def _heading_row(rows: list[Row]) -> int:
    """How many rows there are above the first student, by the known headings."""
    return next((start for _, start, _ in _headings(rows)), 0)


def _width(rows: list[Row]) -> int:
    return len({index for _, cells in rows for index, cell in enumerate(cells) if cell})


def _named(rows: list[Row], column: str) -> tuple[int, int]:
    """The first row of students, and the column that the lecturer named."""
    if column.isdecimal():
        if int(column) < 1:
            raise Flh2Error("Columns are numbered from 1.")
        return _heading_row(rows), int(column) - 1
    for row, (_, cells) in enumerate(rows[:10]):
        if squashed(column) in (titles := [squashed(cell) for cell in cells]):
            return row + 1, titles.index(squashed(column))
    first = ", ".join(rows[0][1][:8]) if rows else ""
    raise Flh2Error(
        f"No column has the heading {column!r}; the first line has {first!r}. Give a heading, or a number."
    )


def _guess(rows: list[Row]) -> tuple[int, int]:
    """The first row of students, and the column of their identifiers."""
    table = _width(rows) > 1
    if headings := _headings(rows):
        rank, start, index = headings[0]
        if table and rank >= GUESSES:
            _warn(f"The column {rows[start - 1][1][index]!r} was taken as the identifiers.")
        elif start > 1 and not table:
            _warn(f"{rows[start - 1][1][index]!r} was taken as a heading, and the lines above it as a title.")
        return start, index
    index = min(index for _, cells in rows for index, cell in enumerate(cells) if cell)
    if table:
        _warn("No heading such as 'id' was found, so the first column was taken, from its first row on.")
    elif len(rows) > 2 and _has_title(rows):
        _warn(f"{rows[0][1][index]!r} was taken as a title.")
        return 1, index
    return 0, index


def _has_title(rows: list[Row]) -> bool:
    """Whether a list's first line ends in a colon, is set off by an empty line, or is unlike all the rest."""
    first, *rest = ("".join(cells) for _, cells in rows)
    set_off = " " in first and rows[1][0] - rows[0][0] > rows[2][0] - rows[1][0]
    alike = all(re.fullmatch(rf"{ADDRESS}|\d{{4,}}", line) for line in rest)
    return first.endswith(":") or set_off or (alike and not re.search(r"@|\d{4}$", first))


def _warn(assumption: str) -> None:
    warnings.warn(f"{assumption} Name another with column= (or --column).", AssumptionWarning, stacklevel=6)
