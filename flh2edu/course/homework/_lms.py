"""The class lists of two learning management systems: Moodle's grading worksheet and Canvas's gradebook.

Each system has its own number for a student, which is also in the names of that student's files, and each
reads its list back with points in it. The formats follow the source code of their exporters and importers.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from typing import NamedTuple

from flh2edu.core import Flh2Error
from flh2edu.io import TableRow

from ._seeds import alphanumeric

TITLE_ROWS = 4  # the most rows that somebody may have typed above the heading
# Points, with a decimal point or a decimal comma, and perhaps with marks between the thousands
NUMBER = re.compile(r"\d+([.,]\d*)?|\d{1,3}([., \u202f]\d{3})+[.,]\d+")

# Moodle's worksheet. The two minimum sizes keep a plain table of identifiers such as s1, s2 from being
# mistaken for a worksheet.
LEAST_PREFIX_LENGTH = 3
LEAST_WORKSHEET_COLUMNS = 6
FIRST_DETAIL_COLUMN = 2  # after the number and the name
# At most two columns lie between the maximum and the first date: the marking workflow's state, and "Grade can
# be changed".
MOST_COLUMNS_BEFORE_DATE = 2
NO_DATE = "-"
DATE = re.compile(r"\d{4}|\d[:.]\d\d")  # a year or a time of day
WRITTEN_DATE = re.compile(r"\s.*\b\d{4}\b|\b\d{4}\b.*\s|\d:\d\d")  # stricter, so that no student number fits
NO = {"no", "nein", "non", "nee", "nej", "nei", "ei", "nie", "ne", "nem", "nu", "não", "нет", "ні", "hayır"}

# Canvas's gradebook
TEST_STUDENT = ("studenttest", "teststudent")  # the lecturer's preview of the course
FEEDBACK_TITLES = ("feedback", "feedbackcomments", "comments")  # of a custom column
EXCUSED = "EX"
NOT_APPLICABLE = "N/A"


class MarkColumns(NamedTuple):
    """Where an assignment's marks go.

    Attributes
    ----------
    points, feedback
        The indices of the two columns. There may be none for feedback.
    maximum
        The most points, as the system wrote that number.
    locked
        The numbers of the students whose rows must stay as they are.
    """

    points: int
    feedback: int | None
    maximum: str
    locked: set[str]


class LmsExport(ABC):
    """A class list that a learning management system wrote.

    Attributes
    ----------
    heading, students
        The row of headings, and the students' rows by the system's number. All have equally many cells.
    number_column
        The index of the column with that number.
    """

    def __init__(self, heading: TableRow, students: dict[str, TableRow], number_column: int) -> None:
        self.heading = heading
        self.students = students
        self.number_column = number_column

    @abstractmethod
    def name_of(self, number: str) -> str:
        """A student's name in its `alphanumeric` form, to compare with the names of the system's files."""

    @abstractmethod
    def absent(self) -> set[str]:
        """The numbers of the students who are known to have submitted nothing, and have no extension."""

    @abstractmethod
    def mark_columns(self, assignment: str | None) -> MarkColumns:
        """Where an assignment's marks go. It is an error if the list has no place for them."""

    @abstractmethod
    def imported_cells(self) -> list[str]:
        """The cells that the system may read from an upload. The students' names are not among them."""

    @abstractmethod
    def student_text_columns(self) -> int:
        """How many of the first columns may hold a student's text, and hold no mark or comment."""

    @abstractmethod
    def upload_separator(self, separator: str) -> str:
        """The separator that the system can read, for a copy of a file with this one."""


def recognise_export(rows: list[TableRow]) -> LmsExport | None:
    """The rows as Canvas's gradebook or Moodle's worksheet, or None if they are neither."""
    width = max((len(row.cells) for row in rows), default=0)
    rows = [row._replace(cells=padded(row.cells, width)) for row in rows]
    for index, row in enumerate(rows[: TITLE_ROWS + 1]):
        filled = [cell for cell in row.cells if cell]
        if len(filled) > 1:
            below = rows[index + 1 :]
            return CanvasGradebook.recognise(row, below) or MoodleWorksheet.recognise(row, below)
    return None


class MoodleWorksheet(LmsExport):
    """Moodle's grading worksheet for one assignment.

    The headings are in the lecturer's language, so the columns are found by their contents and their fixed
    order: the number, the name, ..., the status, ..., the points, the maximum, ..., whether the grade can be
    changed, the date of the submission, ..., the date of the mark, and the feedback.
    """

    @classmethod
    def recognise(cls, heading: TableRow, rows: list[TableRow]) -> "MoodleWorksheet | None":
        """The worksheet, if every row starts with the same word, "Participant " in English, and a number."""
        if not rows:
            return None
        prefix = rows[0].cells[0].rstrip("0123456789")
        may_be_translated = (
            len(prefix) >= LEAST_PREFIX_LENGTH and len(heading.cells) >= LEAST_WORKSHEET_COLUMNS
        )
        if prefix != "Participant " and not may_be_translated:
            return None
        if heading.cells[0].startswith(prefix) or not all(row.cells[0].startswith(prefix) for row in rows):
            return None
        numbers = [row.cells[0].removeprefix(prefix) for row in rows]
        if not _are_distinct_numbers(numbers):
            return None
        return cls(heading, dict(zip(numbers, rows, strict=True)))

    def __init__(self, heading: TableRow, students: dict[str, TableRow]) -> None:
        super().__init__(heading, students, number_column=0)
        self._titles = [alphanumeric(cell) for cell in heading.cells]
        self._is_english = "grade" in self._titles
        self._columns = list(zip(*(row.cells for row in students.values()), strict=True))
        details = range(FIRST_DETAIL_COLUMN, len(self._titles))
        self._date_columns = [index for index in details[1:] if all(map(_is_date, self._columns[index]))]

        # Each of these is None if the worksheet has no such column.
        self._maximum_column = max(filter(self._is_maximum_column, details), default=None)
        self._submitted_column: int | None = None
        self._feedback_column: int | None = None
        if self._maximum_column is not None:
            later = range(self._maximum_column + 1, len(self._titles))
            dates = [index for index in later if index in self._date_columns]
            if len(dates) > 1:  # a single date is that of the mark
                self._submitted_column = dates[0]
            self._feedback_column = self._find_feedback_column(later, dates[:2])

    def _is_maximum_column(self, index: int) -> bool:
        """Whether a column has one positive number throughout, and the heading or place of the maximum."""
        column = self._columns[index]
        if len(set(column)) > 1 or not _is_positive(column[0]):
            return False
        if self._is_english:
            return self._titles[index] == "maximumgrade"
        columns_before_date = min(
            (date - index - 1 for date in self._date_columns if date > index), default=0
        )
        follows_points = all(is_number(cell) for cell in self._columns[index - 1] if cell)
        return follows_points and columns_before_date <= MOST_COLUMNS_BEFORE_DATE

    def _find_feedback_column(self, candidates: range, dates: list[int]) -> int | None:
        """The last candidate whose heading means feedback.

        If there is none and the worksheet is not in English, it is the last candidate, unless that holds
        dates.
        """
        named = [index for index in candidates if re.search("feedback|[ck]omm?ent", self._titles[index])]
        if named:
            return named[-1]
        if self._is_english or not candidates or candidates[-1] in dates:
            return None
        return candidates[-1]

    def name_of(self, number: str) -> str:
        return alphanumeric(self.students[number].cells[1])

    def groups(self) -> dict[str, set[str]]:
        """Map each cell's `alphanumeric` text to the numbers of the students whose rows have it.

        A group's name is then a key that gives its members, whatever the column of the groups is called.
        """
        groups = defaultdict(set)
        for number, row in self.students.items():
            for cell in map(alphanumeric, row.cells[FIRST_DETAIL_COLUMN:]):
                if cell:
                    groups[cell].add(number)
        return dict(groups)

    def absent(self) -> set[str]:
        if self._maximum_column is None or self._submitted_column is None:
            return set()
        numbers = set()
        for number, row in self.students.items():
            details = row.cells[FIRST_DETAIL_COLUMN : self._maximum_column - 1]  # up to the points
            status = " ".join(details).lower()
            if row.cells[self._submitted_column] != NO_DATE:
                continue
            if self._is_english and "no submission" not in status:
                continue
            has_extension = "extension" in status or any(map(WRITTEN_DATE.search, details))
            if not has_extension:
                numbers.add(number)
        return numbers

    def mark_columns(self, assignment: str | None) -> MarkColumns:
        if self._maximum_column is None:
            raise Flh2Error(
                "The worksheet has no maximum grade. In Moodle, set the assignment's type of grade to Point, "
                "and download the worksheet again."
            )
        return MarkColumns(
            points=self._maximum_column - 1,
            feedback=self._feedback_column,
            maximum=self._columns[self._maximum_column][0],
            locked=self._locked(),
        )

    def _locked(self) -> set[str]:
        """The numbers of the students who have a no under "Grade can be changed"."""
        index = self._changeable_column()
        if index is None:
            return set()
        counts = Counter(cell.lower() for cell in self._columns[index])
        refusals = NO & counts.keys()
        # In an unknown language, take the rarer of the two words to mean no. That is safe, since a row taken
        # as locked is only left unchanged.
        if not refusals and len(counts) == 2:
            refusals = {word for word, count in counts.items() if count == min(counts.values())}
        return {number for number, row in self.students.items() if row.cells[index].lower() in refusals}

    def _changeable_column(self) -> int | None:
        """The column "Grade can be changed", which stands just before the date of the submission."""
        if "gradecanbechanged" in self._titles:
            return self._titles.index("gradecanbechanged")
        if self._is_english or self._submitted_column is None:
            return None
        index = self._submitted_column - 1
        return None if index == self._maximum_column else index

    def imported_cells(self) -> list[str]:
        cells = list(self.heading.cells)
        for row in self.students.values():
            cells.append(row.cells[self.number_column])
            if self._feedback_column is not None:
                cells.append(row.cells[self._feedback_column])
        return cells

    def student_text_columns(self) -> int:
        return len(self._titles) if self._feedback_column is None else self._feedback_column

    def upload_separator(self, separator: str) -> str:
        return ","


class CanvasGradebook(LmsExport):
    """Canvas's gradebook for a whole course.

    The name, in one or two columns, is followed by the number, some further identifiers and the section.
    Then come the lecturer's custom columns, and one for each assignment, such as "Homework 1 (4711)".
    """

    @classmethod
    def recognise(cls, heading: TableRow, rows: list[TableRow]) -> "CanvasGradebook | None":
        """The gradebook, if the rows have the headings that Canvas never translates."""
        titles = [alphanumeric(cell) for cell in heading.cells]
        if titles[:2] != ["student", "id"] and titles[:3] != ["lastname", "firstname", "id"]:
            return None
        maxima = next((row for row in rows if alphanumeric(row.cells[0]) == "pointspossible"), None)
        if maxima is None and "sisloginid" not in titles and "section" not in titles:
            return None

        # Only two rows may lack a number: "Points Possible", and a row with no name that says how marks are
        # posted.
        column = titles.index("id")
        people = [row for row in rows if row.cells[column] or (row.cells[0] and row is not maxima)]
        if not _are_distinct_numbers([row.cells[column] for row in people]):
            return None
        students = {}
        for row in people:
            if alphanumeric("".join(row.cells[:column])) not in TEST_STUDENT:
                students[row.cells[column]] = row
        return cls(heading, students, column, maxima)

    def __init__(
        self, heading: TableRow, students: dict[str, TableRow], number_column: int, maxima: TableRow | None
    ) -> None:
        super().__init__(heading, students, number_column)
        self._maxima = [] if maxima is None else maxima.cells  # the row "Points Possible"

    def name_of(self, number: str) -> str:
        return alphanumeric("".join(self.students[number].cells[: self.number_column]))

    def absent(self) -> set[str]:
        return set()  # the gradebook does not say who has submitted

    def mark_columns(self, assignment: str | None) -> MarkColumns:
        column = self._assignment_column(assignment)
        marks = {number: row.cells[column].upper() for number, row in self.students.items()}
        if set(marks.values()) == {NOT_APPLICABLE}:
            raise Flh2Error(
                f"Every cell of {self.heading.cells[column]!r} is N/A, as while an assignment is graded "
                "anonymously, and Canvas then imports no points for it. Turn anonymous grading off and "
                "export again, or leave out --gradebook and enter the points from the table of grades."
            )
        return MarkColumns(
            points=column,
            feedback=self._feedback_column(),
            maximum=self._maxima[column],
            locked={number for number, mark in marks.items() if mark in (EXCUSED, NOT_APPLICABLE)},
        )

    def _assignment_column(self, assignment: str | None) -> int:
        """The one column with points possible that fits the assignment, or the only one if none is named."""
        with_points = [index for index, cell in enumerate(self._maxima) if _is_positive(cell)]
        if not with_points:
            raise Flh2Error(
                "The gradebook has no assignment with points. Publish it in Canvas, and export again."
            )
        fitting = with_points if assignment is None else self._columns_called(assignment, with_points)
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            problem = "Several columns could take the points"
        else:
            problem = f"No assignment is called {assignment!r}"
        choices = ", ".join(repr(self.heading.cells[index]) for index in fitting or with_points)
        raise Flh2Error(f"{problem}. Choose with --assignment (in Python, assignment=) from {choices}.")

    def _columns_called(self, assignment: str, columns: list[int]) -> list[int]:
        """The columns with exactly this name or number; failing that, those with these words in the name."""

        def plain(text: str) -> str:
            return " ".join(text.casefold().split())

        wanted = re.escape(plain(assignment))
        titles = {index: plain(self.heading.cells[index]) for index in columns}
        name_or_number = rf"{wanted}( \(\d+\))?|.* \({wanted}\)"
        exact = [index for index, title in titles.items() if re.fullmatch(name_or_number, title)]
        if exact:
            return exact
        whole_words = rf"(?<!\w){wanted}(?!\w)"  # "homework 1" is not in "homework 10"
        return [index for index, title in titles.items() if re.search(whole_words, title)]

    def _feedback_column(self) -> int | None:
        """The custom column for feedback. An assignment of that name would have points possible."""
        for index, title in enumerate(self.heading.cells):
            if alphanumeric(title) in FEEDBACK_TITLES and not self._maxima[index]:
                return index
        return None

    def imported_cells(self) -> list[str]:
        cells = list(self.heading.cells)
        for row in self.students.values():
            cells.extend(row.cells[self.number_column :])
        return cells

    def student_text_columns(self) -> int:
        return self.number_column  # only the name, as Canvas reads the later columns back

    def upload_separator(self, separator: str) -> str:
        return ";" if separator == ";" else ","  # Canvas detects semicolons


def padded(cells: list[str], width: int) -> list[str]:
    """A copy of the cells, with empty ones added up to the width."""
    return cells + [""] * (width - len(cells))


def is_number(cell: str) -> bool:
    """Whether a cell holds points, as either system writes them."""
    return NUMBER.fullmatch(cell) is not None


def read_points(cell: str) -> float:
    """The number in a cell. The last point or comma is the decimal mark, as both systems write decimals."""
    *whole, last = re.split("[.,]", re.sub(r"\s", "", cell))
    return float(f"{''.join(whole)}.{last}" if whole else last)


def write_points(share: float, maximum: str) -> str:
    """A share of the maximum, with the maximum's decimal mark and from two to six decimals."""
    whole, decimals = f"{share * read_points(maximum):.6f}".split(".")
    decimal_mark = "," if re.search(r",\d*$", maximum) else "."
    return whole + decimal_mark + decimals.rstrip("0").ljust(2, "0")


def _is_positive(cell: str) -> bool:
    return is_number(cell) and read_points(cell) > 0


def _is_date(cell: str) -> bool:
    """Whether a cell fits into one of Moodle's columns of dates."""
    if cell == NO_DATE:
        return True
    return DATE.search(cell) is not None and not is_number(cell) and "\n" not in cell


def _are_distinct_numbers(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)
