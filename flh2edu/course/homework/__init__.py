"""Homework: a model and a task for each student, and the grading of what they hand in."""

from ._assign import assign
from ._grade import Grade, grade, write_grades
from ._roster import read_roster
from ._task import Task, make_task

__all__ = ["Grade", "Task", "assign", "grade", "make_task", "read_roster", "write_grades"]
