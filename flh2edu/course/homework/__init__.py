"""Homework: a task for each student, and the grading of what they hand in.

To set it, `_roster` reads the class, and `_assign` writes the task that `_band_task` or `_loop_task` draws
for each student. To mark it, `_grading` takes the files from `_hand_ins`, has `_verdict` judge each model and
`_likeness` check that it answers the student's task. `_gradebook` writes the grades. `_lms` reads the class
lists of Moodle and Canvas.
"""

from .._margins import Margins, margins
from ._assign import assign, make_task
from ._band_task import Task
from ._gradebook import check_takes_points as check_takes_points
from ._gradebook import is_class_table as is_class_table
from ._gradebook import is_untouched_table as is_untouched_table
from ._gradebook import write_gradebook, write_grades
from ._grading import grade
from ._lms import MoodleWorksheet as MoodleWorksheet
from ._loop_task import LoopTask
from ._roster import read_roster
from ._roster import read_uncertain_roster as read_uncertain_roster
from ._seeds import printable as printable
from ._verdict import Grade
from ._verdict import Verdict as Verdict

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
