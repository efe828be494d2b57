"""Writing the points into Moodle's worksheet or Canvas's gradebook, for that system to read back."""

import csv
import io
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from flh2edu.core import Flh2Error
from flh2edu.io import check_destination, write_whole

from ._identifiers import announce, squashed
from ._moodle import Worksheet
from ._points import is_maximum, is_number, points, value
from ._remarks import CanvasFeedback, MoodleFeedback, sentence
from ._roster import Roster
from ._systems import Export
from ._table import encoding_question, without_formulas
from ._verdict import Grade, is_marked


class Columns(NamedTuple):
    """Where the points and the feedback go, and the most points, as the system wrote that number.

    `locked` has the numbers of the students whose rows must stay as they are.
    """

    points: int
    feedback: int | None
    maximum: str
    locked: set[str]


@dataclass
class _Changes:
    """What the lecturer had entered, a line for each cell, by what became of it."""

    kept: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    locked: list[str] = field(default_factory=list)


def write_gradebook(
    grades: Iterable[Grade],
    roster: Roster,
    path: str | os.PathLike[str],
    assignment: str | None = None,
    *,
    replace_marks: bool = False,
) -> None:
    """Write the roster with each student's points and, if it has the column, a sentence of feedback.

    Marks and comments that are there already stay, and an `AssumptionWarning` lists them. A student whose
    grade `needs_review` gets no points, and a row that is locked or excused never changes.

    Parameters
    ----------
    grades, roster
        From `grade`, and from `read_roster` of Moodle's grading worksheet or Canvas's gradebook.
    path
        The CSV file to write, and then to upload. It may replace any file but the roster.
    assignment
        Which column of Canvas's gradebook takes the points: its heading, a part of that, or Canvas's number.
    replace_marks
        Replace the marks and comments of the students whose files were graded.
    """
    export, columns = find_columns(roster, assignment)
    path = check_destination(path, [".csv"], inputs=[roster._table.path], force=True)
    by_identifier = {grade.task.identifier: grade for grade in grades}
    if all(grade.result == "missing" and not grade.share for grade in by_identifier.values()):
        raise Flh2Error("No student has a file, so there are no points to upload. Are these the hand-ins?")
    width = len(export.heading[1])
    rows = {
        line: cells + [""] * (width - len(cells))
        for line, cells in roster._table.verbatim.items()
        if line >= export.heading[0]
    }
    # Only what students can type is changed: Canvas reads back the lecturer's columns, after the section.
    typed = export.number_column if export.system == "Canvas" else columns.feedback or width
    changes = _Changes()
    for number, (line, cells) in export.students.items():
        written = rows[line]
        written[:typed] = map(without_formulas, written[:typed])
        grade = by_identifier.get(roster._by_number[number])
        if grade is None:
            continue
        if number not in columns.locked:
            for index, cell in _new_cells(grade, cells, export, columns, replace_marks, changes).items():
                written[index] = cell
        elif grade.file and is_marked(grade):
            changes.locked.append(f"{grade.task.identifier} earned {points(grade.share, columns.maximum)}")
    # Canvas detects semicolons, and Moodle expects commas.
    separator = ";" if (export.system, roster._table.separator) == ("Canvas", ";") else ","
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows.values())
    write_whole(path, text.getvalue().encode(roster._table.encoding, errors="replace"))
    announce("These entries were kept; --replace-marks (or replace_marks=) replaces them", changes.kept)
    announce(f"Uploading {path.name} will replace these entries", changes.replaced)
    announce("These rows are locked or excused, and were not changed", changes.locked)


def _new_cells(
    grade: Grade, cells: list[str], export: Export, columns: Columns, replace_marks: bool, changes: _Changes
) -> dict[int, str]:
    """The cells of a student's row that change, by their column."""
    student = grade.task.identifier
    old = cells[columns.points]
    new = points(grade.share, columns.maximum)
    comment = "" if columns.feedback is None else cells[columns.feedback]
    feedback = (
        MoodleFeedback(comment)
        if export.system == "Moodle"
        else CanvasFeedback(comment, export.heading[1][columns.points])
    )
    may_replace = replace_marks and bool(grade.file)
    entries = changes.replaced if may_replace else changes.kept
    # A zero beside our own "Missing" is ours, and stands only until a file comes.
    provisional = feedback.result == "missing" and _equal(old, "0")
    differs = bool(old) and not provisional and not _equal(old, new)
    if differs and grade.file and is_marked(grade):
        entries.append(f"{student} has {old}, and earned {new}")
    if not is_marked(grade) or (differs and not may_replace):
        outdated = feedback.result == "missing" and not provisional and not feedback.is_lecturers
        return {columns.feedback: feedback.saying("")} if columns.feedback and outdated else {}
    if columns.feedback is None:
        return {columns.points: new}
    if feedback.is_lecturers:
        entries.append(f"{student} has the comment {comment[:60]!r}")
        if not may_replace:  # and without a file, the comment may excuse the student
            return {columns.points: new} if grade.file or grade.share else {}
    return {columns.points: new, columns.feedback: feedback.saying(sentence(grade))}


def _equal(cell: str, number: str) -> bool:
    return is_number(cell) and value(cell) == value(number)


def find_columns(roster: Roster, assignment: str | None) -> tuple[Export, Columns]:
    """Refuses a roster that cannot take points."""
    export = roster._export if isinstance(roster, Roster) else None
    if export is None:
        raise Flh2Error(
            "This roster has no place for points. Give Moodle's grading worksheet or Canvas's gradebook, "
            "as it was downloaded, or take the points from the table of grades."
        )
    if roster._table.guessed:
        for cell in _read_back(export):
            if not cell.isascii():
                raise encoding_question(cell)
    return export, _in_moodle(export) if export.system == "Moodle" else _in_canvas(export, assignment)


def _read_back(export: Export) -> list[str]:
    """The cells that the system may read from an upload. The students' names are not among them."""
    rows = [cells for _, cells in export.students.values()]
    if export.system == "Canvas":
        return export.heading[1] + [cell for cells in rows for cell in cells[export.number_column :]]
    feedback = Worksheet(export).feedback or 0
    return export.heading[1] + [cells[index] for cells in rows for index in (0, feedback)]


def _in_moodle(export: Export) -> Columns:
    sheet = Worksheet(export)
    if sheet.maximum is None:
        raise Flh2Error(
            "The worksheet has no maximum grade. In Moodle, set the assignment's type of grade to Point, "
            "and download the worksheet again."
        )
    _, first = next(iter(export.students.values()))
    return Columns(sheet.maximum - 1, sheet.feedback, first[sheet.maximum], sheet.locked())


def _in_canvas(export: Export, assignment: str | None) -> Columns:
    """An assignment has points possible, and a heading such as "Homework 1 (4711)"."""
    heading = export.heading[1]
    everything = [index for index, cell in enumerate(export.maxima) if is_maximum(cell)]
    if not everything:
        raise Flh2Error(
            "The gradebook has no assignment with points. Publish it in Canvas, and export again."
        )
    chosen = everything
    if assignment is not None:
        wanted = " ".join(assignment.casefold().split())
        titles = {index: " ".join(heading[index].casefold().split()) for index in everything}
        exact = rf"{re.escape(wanted)}( \(\d+\))?|.* \({re.escape(wanted)}\)"
        chosen = [index for index, title in titles.items() if re.fullmatch(exact, title)]
        part = rf"(?<!\w){re.escape(wanted)}(?!\w)"  # whole words: "homework 1" is not in "homework 10"
        chosen = chosen or [index for index, title in titles.items() if re.search(part, title)]
    if len(chosen) != 1:
        problem = (
            "Several columns could take the points" if chosen else f"No assignment is called {assignment!r}"
        )
        choices = ", ".join(repr(heading[index]) for index in chosen or everything)
        raise Flh2Error(f"{problem}. Choose with --assignment (in Python, assignment=) from {choices}.")
    feedback = [
        index
        for index, title in enumerate(heading)
        if squashed(title) in ("feedback", "feedbackcomments", "comments") and not export.maxima[index]
    ]
    column = chosen[0]
    marks = {number: cells[column].upper() for number, (_, cells) in export.students.items()}
    if set(marks.values()) == {"N/A"}:
        raise Flh2Error(
            f"Every cell of {heading[column]!r} is N/A, as while an assignment is graded anonymously, and "
            "Canvas then imports no points for it. Turn anonymous grading off and export again, or leave out "
            "--gradebook and enter the points from the table of grades."
        )
    locked = {number for number, mark in marks.items() if mark in ("EX", "N/A")}
    return Columns(column, feedback[0] if feedback else None, export.maxima[column], locked)
