"""Homework: a task for each student, and the grading of what they hand in."""

from .._margins import Margins, margins
from ._assign import assign, make_task
from ._band_task import Task
from ._grade import grade
from ._grade_table import is_class_table as is_class_table
from ._grade_table import is_untouched_table as is_untouched_table
from ._grade_table import write_grades
from ._gradebook import find_columns as find_columns
from ._gradebook import write_gradebook
from ._identifiers import printable as printable
from ._loop_task import LoopTask
from ._roster import open_roster as open_roster
from ._roster import read_roster
from ._verdict import Grade

__all__ = [
    "Grade",
    "LoopTask",
    "Margins",
    "Task",
    "assign",
    "grade",
    "make_task",
    "margins",
    "read_roster",
    "write_gradebook",
    "write_grades",
]
