"""What Moodle's grading worksheet and Canvas's gradebook say about the students, in any language."""

from typing import NamedTuple

from ._identifiers import squashed
from ._table import Row


class Export(NamedTuple):
    """A roster that a learning management system wrote.

    Attributes
    ----------
    system
        "Moodle" or "Canvas".
    heading, students
        Its first row, and the students' rows by the system's own number. All have the same length.
    number_column
        Where that number is.
    maxima
        Canvas's row of points possible, or else empty cells.
    """

    system: str
    heading: Row
    students: dict[str, Row]
    number_column: int
    maxima: list[str]

    def name(self, number: str) -> str:
        """A student's name, squashed as in the names of the system's files."""
        cells = self.students[number][1]
        return squashed(cells[1] if self.system == "Moodle" else "".join(cells[: self.number_column]))


def recognise(rows: list[Row]) -> Export | None:
    width = max((len(cells) for _, cells in rows), default=0)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    for start, (_, cells) in enumerate(rows[:5]):  # somebody may have typed a title above
        if sum(map(bool, cells)) > 1:
            return _canvas(rows[start], rows[start + 1 :]) or _moodle(rows[start], rows[start + 1 :])
    return None


def _canvas(heading: Row, rows: list[Row]) -> Export | None:
    """Canvas never translates these headings, nor "Points Possible"."""
    titles = [squashed(cell) for cell in heading[1]]
    if titles[:2] != ["student", "id"] and titles[:3] != ["lastname", "firstname", "id"]:
        return None
    column = titles.index("id")
    maxima = next((cells for _, cells in rows if squashed(cells[0]) == "pointspossible"), None)
    # The rows without a number are the maxima, and one that says which marks are posted by hand.
    numbered = [row for row in rows if row[1][column] or (row[1][0] and row[1] is not maxima)]
    numbers = [cells[column] for _, cells in numbered]
    if not (maxima or "sisloginid" in titles or "section" in titles) or not _distinct(numbers):
        return None
    students = {
        number: row
        for number, row in zip(numbers, numbered, strict=True)
        if squashed("".join(row[1][:column])) not in ("studenttest", "teststudent")  # the lecturer's preview
    }
    return Export("Canvas", heading, students, column, maxima or [""] * len(titles))


def _moodle(heading: Row, rows: list[Row]) -> Export | None:
    """Every row starts with the same word, "Participant " in English, and a number."""
    word = rows[0][1][0].rstrip("0123456789") if rows else ""
    numbers = [cells[0].removeprefix(word) if cells[0].startswith(word) else "" for _, cells in rows]
    likely = word == "Participant " or (len(word) >= 3 and len(heading[1]) >= 6)
    if not likely or heading[1][0].startswith(word) or not _distinct(numbers):
        return None
    return Export("Moodle", heading, dict(zip(numbers, rows, strict=True)), 0, [""] * len(heading[1]))


def _distinct(numbers: list[str]) -> bool:
    return all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
