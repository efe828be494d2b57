"""The sentence of feedback for a student, and telling it from what a lecturer wrote."""

import html
import re

from ._table import without_formulas
from ._verdict import REASON, Grade

PASSED = "It meets every demand."
RESULTS = "Pass|Too large|Inaccurate|Low margins|Unstable|Broken|Missing"
JOINT = " | "  # between the remarks on several assignments
MAX_CANVAS_LENGTH = 255  # of a cell in a custom column


def sentence(grade: Grade) -> str:
    """A reason may quote the student's file, and Moodle reads a backslash as an escape."""
    return " ".join(f"{grade.result.capitalize()}. {grade.reason or PASSED}".split()).replace("\\", "/")


def own_result(text: str) -> str | None:
    """The result that a text names, if it is exactly a sentence of ours."""
    match = re.fullmatch(rf"({RESULTS})\. (.*)", text)
    return match[1].lower() if match and (match[2] == PASSED or REASON.fullmatch(match[2])) else None


class MoodleFeedback:
    """A cell of feedback on one assignment. Moodle shows it as HTML."""

    def __init__(self, cell: str) -> None:
        text = html.unescape(re.sub(r"^<p[^>]*>|</p>$", "", cell))
        self.result = own_result(text)
        self.is_lecturers = bool(cell) and self.result is None

    def saying(self, text: str) -> str:
        return without_formulas(html.escape(text, quote=False))


class CanvasFeedback:
    """A cell of the custom column that all assignments share, so each remark starts with its assignment."""

    def __init__(self, cell: str, assignment: str) -> None:
        self._label = f"{assignment.replace('|', '/')}: "
        remarks = cell.removeprefix("'").split(JOINT) if cell else []
        own = [remark for remark in remarks if remark.startswith(self._label)]
        self.result = own_result(own[0].removeprefix(self._label)) if own else None
        self._others = [remark for remark in remarks if remark not in own and _is_remark(remark)]
        self.is_lecturers = not all(map(_is_remark, remarks))

    def saying(self, text: str) -> str:
        """With as many of our latest remarks on other assignments as fit."""
        remarks = [*self._others, self._label + text] if text else list(self._others)
        while len(remarks) > 1 and len(JOINT.join(remarks)) >= MAX_CANVAS_LENGTH:
            remarks.pop(0)
        return without_formulas(JOINT.join(remarks))


def _is_remark(text: str) -> bool:
    return own_result(re.sub(rf"^.*?: (?=({RESULTS})\. )", "", text)) is not None
