"""The table of a class's grades."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path

from flh2edu.core import Flh2Error
from flh2edu.io import write_whole

from ._band_task import Task
from ._identifiers import printable
from ._loop_task import LoopTask
from ._systems import recognise
from ._table import as_text, read_table
from ._verdict import REASON, Grade, is_marked, share_of

COLUMNS = "identifier result order lowest_order stable relative_error target band_low band_high"
LOOP_COLUMNS = (
    "identifier result order highest_order stable phase_margin gain_margin crossover "
    "least_phase_margin least_gain_margin least_crossover band_low band_high"
)
HEADING = [*COLUMNS.split(), "file", "reason", "share", "note"]
LOOP_HEADING = [*LOOP_COLUMNS.split(), "file", "reason", "share", "note"]
MARGINS = ("phase_margin", "gain_margin", "crossover")
# How the notes of `grade` end
NOTE = re.compile(r"(.*(was late|was not graded|is named after \S.*|answers (an unknown|the) task.*)[.?])?")


def write_grades(grades: Iterable[Grade], path: str | os.PathLike[str]) -> None:
    """Write the grades as a CSV file in which no cell is a formula, and identifiers stay as they are."""
    grades = list(grades)
    loop = any(isinstance(row.task, LoopTask) for row in grades)
    rows = [LOOP_HEADING if loop else HEADING, *map(_cells, grades)]
    write_whole(Path(os.path.expanduser(path)), _encoded(rows))


def _cells(row: Grade) -> list[str]:
    task = row.task
    order = "" if row.order is None else str(row.order)
    stable = {True: "yes", False: "no", None: ""}[row.stable]
    figures = ["" if x is None else f"{x:.6g}" for x in (*_figures(row), *task.band)]
    # A spreadsheet that splits at semicolons would start a new cell, and so a formula, inside the quotes.
    file, reason, note = (as_text(printable(x).replace(";", " ")) for x in (row.file, row.reason, row.note))
    share = f"{row.share:g}" if is_marked(row) else ""
    verdict = [as_text(task.identifier), row.result, order, str(task.order), stable]
    return [*verdict, *figures, file, reason, share, note]


def _figures(row: Grade) -> tuple[float | None, ...]:
    """What was measured, and what was demanded."""
    if isinstance(row.task, Task):
        return row.relative_error, row.task.target
    return *(row.margins[1:] if row.margins else [None] * 3), *row.task.required[1:]


def _encoded(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def is_class_table(path: Path) -> bool:
    """Whether a file is a table of grades or a gradebook, edited or not, and so no student's work."""
    try:
        rows = read_table(path, None).rows()
    except Flh2Error:
        return False
    return any(cells[:3] == HEADING[:3] for _, cells in rows[:1]) or recognise(rows) is not None


def is_untouched_table(path: Path) -> bool:
    """Whether a file is a table that `write_grades` wrote, and in which nobody has entered anything since."""
    try:
        raw = path.read_bytes()
        heading, *rows = csv.reader(io.StringIO(raw.decode("utf-8-sig")))
        if heading not in (HEADING, LOOP_HEADING) or raw != _encoded([heading, *rows]):
            return False
        return all(_is_untouched_row(dict(zip(heading, row, strict=True))) for row in rows)
    except (OSError, ValueError, csv.Error):
        return False


def _is_untouched_row(row: dict[str, str]) -> bool:
    """Whether its words are ours, and its share is the one that its figures earn."""
    own_reason = row["result"] == "broken" or not row["reason"] or REASON.fullmatch(row["reason"])
    return bool(own_reason and NOTE.fullmatch(row["note"])) and row["share"] in ("", f"{_share(row):g}")


def _share(row: dict[str, str]) -> float:
    if row["stable"] != "yes":
        return 0
    if "target" in row:
        factor = float(row["relative_error"]) / float(row["target"])
        return share_of(int(row["order"]) - int(row["lowest_order"]), factor)
    pairs = [(float(row[f"least_{name}"]), float(row[name])) for name in MARGINS]
    factor = max(demand / found if found else math.inf for demand, found in pairs)
    return share_of(int(row["order"]) - int(row["highest_order"]), factor)
