"""``flh2edu assign`` and ``flh2edu grade``.

The homework is imported only when one of these runs, so that the other commands do not load the course.
"""

import argparse
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flh2edu.core import Flh2Error
from flh2edu.io import check_destination

if TYPE_CHECKING:
    from flh2edu.course.homework import Grade

MOODLE_ADVICE = (
    'If Moodle skips rows, upload again with "Allow updating records that have been modified more recently '
    'in Moodle" ticked. That also replaces marks that were entered there after you downloaded the worksheet.'
)


def add_commands(command: Callable[..., Any]) -> None:
    """Add both commands. `command(name, run, summary)` returns the function that adds one's arguments."""
    assign = command("assign", _assign, "write a homework task for each student")
    assign("roster", metavar="ROSTER", help="a typed list, a CSV file, or Moodle's or Canvas's own CSV file")
    assign("--output", required=True, metavar="FOLDER", help="where to write a folder for each student")
    _add_shared_options(assign)

    grade = command("grade", _grade, "grade the models that the students handed in")
    grade("folder", type=_path, metavar="HAND-INS", help="a folder, or the zip file from Moodle or Canvas")
    grade("--roster", type=_path, required=True, help="the class list, or Moodle's or Canvas's own CSV file")
    _add_shared_options(grade)
    grade(
        "--output",
        type=_path,
        metavar="FILE",
        help="the table to write (default: grades.csv, in or beside HAND-INS)",
    )
    grade("--gradebook", type=_path, metavar="FILE", help="write the roster with the points, to upload it")
    grade("--assignment", metavar="NAME", help="which column of Canvas's gradebook takes the points")
    grade("--tasks", metavar="FOLDER", help="the folder that assign wrote, to confirm seed, kind and column")
    grade("--replace-marks", action="store_true", help="replace marks and comments that the roster has")
    grade("--force", action="store_true", help="replace the files of --output and --gradebook if they exist")


def _add_shared_options(add: Callable[..., Any]) -> None:
    """Add the options that fix the tasks, and so have to be the same for both commands."""
    add("--seed", required=True, metavar="S", help="a secret number or word; the same for both commands")
    add("--column", help="the roster's column of identifiers, by heading or number; the same for both")
    add("--encoding", metavar="NAME", help="the roster's encoding, such as cp1250, if it is not Unicode")
    add(
        "--kind",
        choices=("band", "loop"),
        default="band",
        help="band (the default): reduce a plant on a band; loop: reduce a controller in its loop",
    )


def _assign(arguments: argparse.Namespace) -> int:
    from flh2edu.course.homework import assign, read_roster

    identifiers = read_roster(arguments.roster, arguments.column, arguments.encoding)
    assign(identifiers, arguments.seed, arguments.output, arguments.kind)
    print(f"Tasks in {arguments.output}: {len(identifiers)}, from {identifiers[0]!r} to {identifiers[-1]!r}.")
    print("Keep the seed, as grading needs it, and keep it secret, as it gives the answers.")
    return 0


def _grade(arguments: argparse.Namespace) -> int:
    from flh2edu.course import homework

    table = _table_destination(arguments)
    gradebook = _gradebook_destination(arguments, table)
    roster = homework.read_uncertain_roster(arguments.roster, arguments.column, arguments.encoding)
    if gradebook:
        homework.check_takes_points(roster, arguments.assignment)  # before the work of grading

    grades = homework.grade(arguments.folder, roster, arguments.seed, arguments.kind, tasks=arguments.tasks)
    if gradebook:
        homework.write_gradebook(
            grades, roster, gradebook, arguments.assignment, replace_marks=arguments.replace_marks
        )
    homework.write_grades(grades, table)

    counts = Counter(grade.result for grade in grades)
    tally = ", ".join(f"{count} {result}" for result, count in counts.most_common())
    print(f"Grades in {table}: {tally}.")
    unmarked = [grade for grade in grades if grade.needs_review]
    if unmarked and any(grade.file for grade in grades):  # without files, the table is only the answer key
        _list_unmarked(unmarked)
    if gradebook:
        print(f"Points in {gradebook}, {'but for those students' if unmarked else 'ready to upload'}.")
        if isinstance(roster.export, homework.MoodleWorksheet):
            print(MOODLE_ADVICE)
    return 0


def _list_unmarked(grades: "list[Grade]") -> None:
    from flh2edu.course.homework import Verdict, printable

    print("These students are left for you to mark:")
    for grade in grades:
        why = grade.reason if grade.result in (Verdict.MISSING, Verdict.BROKEN) else grade.note
        print(printable(f"    {grade.task.identifier}: {why}"))


def _table_destination(arguments: argparse.Namespace) -> Path:
    """Where to write the table of grades. An earlier run's table may be replaced if nobody has edited it."""
    from flh2edu.course.homework import is_untouched_table

    table = arguments.output
    if table is None:
        source = arguments.folder
        folder = source if source.is_dir() else source.parent
        table = folder / "grades.csv"
    is_ours = table.is_file() and is_untouched_table(table)
    _check_destination(table, "--output", arguments, force=is_ours or arguments.force)
    return table


def _gradebook_destination(arguments: argparse.Namespace, table: Path) -> Path | None:
    """Where to write the gradebook, or None if none was asked for."""
    gradebook = arguments.gradebook
    if gradebook is None:
        if arguments.assignment is not None or arguments.replace_marks:
            raise Flh2Error("--assignment and --replace-marks are options of --gradebook. Give that too.")
        return None
    # Windows and macOS ignore letter case.
    if os.path.realpath(gradebook).lower() == os.path.realpath(table).lower():
        raise Flh2Error(f"Writing {gradebook} would replace {table}. Give --gradebook another name.")
    _check_destination(gradebook, "--gradebook", arguments, force=arguments.force)
    return gradebook


def _check_destination(path: Path, flag: str, arguments: argparse.Namespace, *, force: bool) -> None:
    """Refuse a path that is no CSV file, is the roster or a hand-in, or exists and is not to be replaced."""
    from flh2edu.course.homework import is_class_table

    if path.suffix.lower() != ".csv":
        raise Flh2Error(f"{flag} is a CSV file. End {path.name!r} in .csv.")
    roster = arguments.roster
    if path.exists() and roster.exists() and path.samefile(roster):
        raise Flh2Error(f"Writing {path} would replace {roster}. Give {flag} another name.")
    # Any file among the hand-ins may be a student's, except the tables that an earlier run wrote.
    hand_ins = []
    if path.is_file() and not is_class_table(path):
        hand_ins = [arguments.folder, *arguments.folder.rglob("*")]
    try:
        check_destination(path, [".csv"], inputs=hand_ins, force=force)
    except Flh2Error as error:
        raise Flh2Error(f"{flag}: {error}") from None


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))
