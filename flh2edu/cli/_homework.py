"""``flh2edu assign`` and ``flh2edu grade``."""

import argparse
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flh2edu.core import Flh2Error
from flh2edu.io import check_destination

MOODLE_ADVICE = (
    'If Moodle skips rows, upload again with "Allow updating records that have been modified more recently '
    'in Moodle" ticked. That also replaces marks that were entered there after you downloaded the worksheet.'
)


def add_commands(command: Callable[..., Any]) -> None:
    """`command(name, run, summary)` adds a command, and returns the function that adds its arguments."""
    assign = command("assign", _assign, "write a homework task for each student")
    assign("roster", metavar="ROSTER", help="a typed list, a CSV file, or Moodle's or Canvas's own CSV file")
    assign("--output", required=True, metavar="FOLDER", help="where to write a folder for each student")
    grade = command("grade", _grade, "grade the models that the students handed in")
    grade("folder", type=_path, metavar="HAND-INS", help="a folder, or the zip file from Moodle or Canvas")
    grade("--roster", type=_path, required=True, help="the class list, or Moodle's or Canvas's own CSV file")
    for add in (assign, grade):
        add("--seed", required=True, metavar="S", help="a secret number or word; the same for both commands")
        add("--column", help="the roster's column of identifiers, by heading or number; the same for both")
        add("--encoding", metavar="NAME", help="the roster's encoding, such as cp1250, if it is not Unicode")
        add(
            "--kind",
            choices=("band", "loop"),
            default="band",
            help="band (the default): reduce a plant on a band; loop: reduce a controller in its loop",
        )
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


def _assign(arguments: argparse.Namespace) -> int:
    from flh2edu.course.homework import assign, read_roster

    identifiers = read_roster(arguments.roster, arguments.column, arguments.encoding)
    assign(identifiers, arguments.seed, arguments.output, arguments.kind)
    print(f"Tasks in {arguments.output}: {len(identifiers)}, from {identifiers[0]!r} to {identifiers[-1]!r}.")
    print("Keep the seed, as grading needs it, and keep it secret, as it gives the answers.")
    return 0


def _grade(arguments: argparse.Namespace) -> int:
    from flh2edu.course import homework

    output, gradebook = _destinations(arguments)
    roster = homework.open_roster(arguments.roster, arguments.column, arguments.encoding)
    if gradebook:  # to refuse before the work of grading
        export, _ = homework.find_columns(roster, arguments.assignment)
    grades = homework.grade(arguments.folder, roster, arguments.seed, arguments.kind, tasks=arguments.tasks)
    if gradebook:
        homework.write_gradebook(
            grades, roster, gradebook, arguments.assignment, replace_marks=arguments.replace_marks
        )
    homework.write_grades(grades, output)

    counts = Counter(row.result for row in grades)
    print(f"Grades in {output}: {', '.join(f'{count} {result}' for result, count in counts.most_common())}.")
    left = [row for row in grades if row.needs_review]
    if left and any(row.file for row in grades):
        print("These students are left for you to mark:")
        for row in left:
            why = row.reason if row.result in ("missing", "broken") else row.note
            print(homework.printable(f"    {row.task.identifier}: {why}"))
    if gradebook:
        print(f"Points in {gradebook}, {'but for those students' if left else 'ready to upload'}.")
        if export.system == "Moodle":
            print(MOODLE_ADVICE)
    return 0


def _destinations(arguments: argparse.Namespace) -> tuple[Path, Path | None]:
    """Where the table of grades and the gradebook may be written."""
    from flh2edu.course.homework import is_untouched_table

    source = arguments.folder
    output = arguments.output or (source if source.is_dir() else source.parent) / "grades.csv"
    own = output.is_file() and is_untouched_table(output)
    _check_destination(output, "--output", arguments, own or arguments.force)
    gradebook = arguments.gradebook
    if gradebook is None:
        if arguments.assignment is not None or arguments.replace_marks:
            raise Flh2Error("--assignment and --replace-marks are options of --gradebook. Give that too.")
    elif _plain(gradebook) == _plain(output):
        raise Flh2Error(f"Writing {gradebook} would replace {output}. Give --gradebook another name.")
    else:
        _check_destination(gradebook, "--gradebook", arguments, arguments.force)
    return output, gradebook


def _check_destination(path: Path, flag: str, arguments: argparse.Namespace, force: bool) -> None:
    from flh2edu.course.homework import is_class_table

    if path.suffix.lower() != ".csv":
        raise Flh2Error(f"{flag} is a CSV file. End {path.name!r} in .csv.")
    roster, source = arguments.roster, arguments.folder
    if path.exists() and roster.exists() and path.samefile(roster):
        raise Flh2Error(f"Writing {path} would replace {roster}. Give {flag} another name.")
    # Any file among the hand-ins may be a student's, but for the tables of a run before.
    hand_ins = [source, *source.rglob("*")] if path.is_file() and not is_class_table(path) else []
    try:
        check_destination(path, [".csv"], inputs=hand_ins, force=force)
    except Flh2Error as error:
        raise Flh2Error(f"{flag}: {error}") from None


def _plain(path: Path) -> str:
    return os.path.realpath(path).lower()  # Windows and macOS ignore letter case


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))
