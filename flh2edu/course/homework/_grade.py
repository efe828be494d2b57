"""Grading a class."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from flh2edu.core import Flh2Error

from ._archive import File, files_in
from ._assign import check_one_column, confirmed_by, make_task
from ._evidence import answers_its_task, check_tasks, is_stranger, solved_task
from ._hand_in import Judged, judge_files
from ._identifiers import announce, canonical, check_identifiers, misreadings
from ._moodle import Worksheet
from ._owners import HandIn, Sorter
from ._roster import Roster, unsure_identifiers
from ._table import encoding_question
from ._verdict import Grade

UNKNOWN_TASK = "It answers an unknown task: has the student's identifier changed, or is it other homework?"


def grade(
    folder: str | os.PathLike[str],
    identifiers: Iterable[str],
    seed: int | str,
    kind: str = "band",
    *,
    tasks: str | os.PathLike[str] | None = None,
) -> list[Grade]:
    """One grade for each student. One whose file was not found or cannot be read `needs_review`.

    An `AssumptionWarning` lists the files that were not graded, and one flags those that are named after
    another student.

    Parameters
    ----------
    folder
        A folder or zip file of hand-ins, which may be Moodle's or Canvas's download of all submissions.
    identifiers
        If `read_roster` read them from Moodle's worksheet or Canvas's gradebook, that system's number says
        whose a file is. Otherwise the file, or a folder around it, is named after its student.
    seed, kind
        As they were given to `assign`.
    tasks
        The folder that `assign` wrote, or one student's part of it. It shows whether the seed, the kind and
        the identifiers are right. Without it, the hand-ins have to show that.

    Raises
    ------
    Flh2Error
        If the seed, the kind or the identifiers seem not to be those of the homework.
    """
    roster = identifiers if isinstance(identifiers, Roster) else None
    identifiers = check_identifiers(identifiers)
    confirmed = {}
    if tasks is not None:
        confirmed = _confirmed(Path(os.path.expanduser(tasks)), roster or identifiers, seed, kind)
    with files_in(Path(os.path.expanduser(folder))) as files, tempfile.TemporaryDirectory() as scratch:
        sorter = Sorter([file for file in files if str(file.path) != "grades.csv"], identifiers, roster)
        judged, disputed = {}, {}
        for student, hand_in in sorter.hand_ins.items():
            spellings = [confirmed[student]] if student in confirmed else [student, *misreadings(student)]
            judged[student] = _judge_student(spellings, hand_in.files, seed, kind, Path(scratch))
            disputed[student] = _disputed(judged[student].grade, hand_in, Path(scratch))
    unsure = unsure_identifiers(roster) if roster else []
    if unsure and not any(student in confirmed or answers_its_task(judged[student]) for student in unsure):
        raise encoding_question(unsure[0])
    ungraded = [f"{path} ({reason})" for reason, paths in sorter.ungraded.items() for path in paths]
    announce("These files were not graded", ungraded)
    announce("These files have another student's name", sorter.misnamed)
    if sorter.unplaced and not any(hand_in.files for hand_in in sorter.hand_ins.values()):
        raise Flh2Error(
            f"None of the models belongs to a student on the roster, such as {identifiers[0]!r}. Are these "
            "this homework's hand-ins and roster, and is --column the one that it was set with?"
        )
    if not confirmed:
        check_tasks(judged.values(), kind, identifiers[0])

    absent = _absent(roster, sorter)
    grades = []
    for student, hand_in in sorter.hand_ins.items():
        verdict = judged[student].grade
        notes = list(hand_in.notes)
        if student in absent:
            verdict = replace(verdict, needs_review=False)
        elif is_stranger(judged[student]):
            classmate = solved_task(judged[student], judged.values())
            if classmate is None:
                verdict = replace(verdict, share=0, needs_review=True)
                notes.append(UNKNOWN_TASK)
            elif not any(f"named after {classmate}." in note for note in notes):
                notes.append(f"It answers the task of {classmate}.")
        if disputed[student]:
            verdict = replace(verdict, share=0, needs_review=True)
            notes += disputed[student]
        names = ", ".join(str(file.path) for file in hand_in.files)
        task = replace(verdict.task, identifier=student)
        grades.append(replace(verdict, task=task, file=names, note=" ".join(notes)))
    return grades


def _confirmed(folder: Path, identifiers: list[str], seed: int | str, kind: str) -> dict[str, str]:
    """For each student whose task is in the folder, the spelling of the identifier that it was set with."""
    found = confirmed_by(folder, seed, kind, "Give the --seed and the --kind that you gave assign.")
    if not found:
        raise Flh2Error(f"There are no tasks in {folder}. Give --tasks the folder that assign wrote.")
    known = set(map(canonical, found))
    confirmed = {}
    for student in identifiers:
        spellings = [name for name in (student, *misreadings(student)) if canonical(name) in known]
        if spellings:
            confirmed[student] = spellings[0]
    if not confirmed:
        raise Flh2Error(
            f"The tasks in {folder} are for identifiers such as {found[0]!r}, but the roster gives "
            f"{identifiers[0]!r}. Give the --column that you gave assign."
        )
    check_one_column(
        folder, found, identifiers, "Give --tasks the folder of one student, as that student received it."
    )
    return confirmed


def _judge_student(
    spellings: list[str], files: list[File], seed: int | str, kind: str, scratch: Path
) -> Judged:
    """Against the task of the identifier's first spelling, unless the file clearly answers another's."""
    first = judge_files(make_task(spellings[0], seed, kind), files, scratch)
    if first.likeness is None or answers_its_task(first):
        return first
    others = (judge_files(make_task(spelling, seed, kind), files, scratch) for spelling in spellings[1:])
    return next(filter(answers_its_task, others), first)


def _disputed(verdict: Grade, hand_in: HandIn, scratch: Path) -> list[str]:
    """A note on each further file that seems to be the student's, and may earn other points."""
    notes = []
    for file in hand_in.rivals:
        other = judge_files(verdict.task, [file], scratch).grade
        if other.share != verdict.share or other.needs_review:
            notes.append(f"{file.path} may be a further hand-in. Its result would be: {other.result}.")
    return notes


def _absent(roster: Roster | None, sorter: Sorter) -> set[str]:
    """The students who are known to have handed in nothing. Only Moodle's worksheet can tell."""
    if roster is None or roster._export is None or roster._export.system != "Moodle":
        return set()
    absent = {roster._by_number[number] for number in Worksheet(roster._export).absent()}
    present = {student for student, hand_in in sorter.hand_ins.items() if hand_in.files}
    outdated = bool(absent & present)  # it was downloaded before the files were
    return set() if outdated or not present else absent
