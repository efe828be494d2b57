"""The columns of Moodle's grading worksheet, and what they say about a student.

The headings are in the lecturer's language, but the order is fixed: the number, the name, ..., the
status, ..., the points, the maximum, ..., whether the grade can be changed, the date of the submission, ...,
the date of the mark, and the feedback.
"""

import re
from collections import Counter

from ._identifiers import squashed
from ._points import is_maximum, is_number
from ._systems import Export

NO_DATE = "-"
DATE = re.compile(r"\d{4}|\d[:.]\d\d")  # a year or a time of day
WRITTEN_DATE = re.compile(r"\s.*\b\d{4}\b|\b\d{4}\b.*\s|\d:\d\d")  # which an identity number is not
NO = {"no", "nein", "non", "nee", "nej", "nei", "ei", "nie", "ne", "nem", "nu", "não", "нет", "ні", "hayır"}
# The marking workflow's state, and whether the grade can be changed
MOST_COLUMNS_BEFORE_DATE = 2


class Worksheet:
    """Where the columns are. `maximum`, `feedback` and `submitted` are None if there is no such column."""

    def __init__(self, export: Export) -> None:
        self._rows = {number: cells for number, (_, cells) in export.students.items()}
        self._titles = [squashed(cell) for cell in export.heading[1]]
        self._english = "grade" in self._titles
        self._columns = list(zip(*self._rows.values(), strict=True))
        self._dates = [
            index
            for index, column in enumerate(self._columns)
            if index > 2 and all(cell == NO_DATE or _is_date(cell) for cell in column)
        ]
        self.maximum = max(filter(self._is_maximum, range(2, len(self._titles))), default=None)
        later = [index for index in self._dates if self.maximum is not None and index > self.maximum]
        self.submitted = later[0] if len(later) > 1 else None
        self.feedback = self._find_feedback(later[:2])

    def _is_maximum(self, index: int) -> bool:
        column = self._columns[index]
        if len(set(column)) > 1 or not is_maximum(column[0]):
            return False
        if self._english:
            return self._titles[index] == "maximumgrade"
        gaps = [date - index - 1 for date in self._dates if date > index]
        points = self._columns[index - 1]
        return min(gaps, default=0) <= MOST_COLUMNS_BEFORE_DATE and all(map(is_number, filter(None, points)))

    def _find_feedback(self, dates: list[int]) -> int | None:
        if self.maximum is None:
            return None
        later = range(self.maximum + 1, len(self._titles))
        named = [index for index in later if re.search("feedback|[ck]omm?ent", self._titles[index])]
        if named or self._english:
            return max(named, default=None)
        last = max(later, default=None)
        return None if last in dates else last

    def locked(self) -> set[str]:
        """The numbers of the students whose grade cannot be changed."""
        if "gradecanbechanged" in self._titles:
            index = self._titles.index("gradecanbechanged")
        elif self._english or self.submitted is None or self.submitted - 1 == self.maximum:
            return set()
        else:
            index = self.submitted - 1
        counts = Counter(cell.lower() for cell in self._columns[index])
        words = NO & counts.keys()
        if not words and len(counts) == 2:  # one of them is "no", so it is safe to leave the rarer alone
            words = {word for word, count in counts.items() if count == min(counts.values())}
        return {number for number, cells in self._rows.items() if cells[index].lower() in words}

    def absent(self) -> set[str]:
        """The numbers of the students who have submitted nothing, and have no date of their own to do so."""
        if self.maximum is None or self.submitted is None:
            return set()
        numbers = set()
        for number, cells in self._rows.items():
            status = " ".join(cells[2 : self.maximum - 1]).lower()
            extended = "extension" in status or any(map(WRITTEN_DATE.search, cells[2 : self.maximum - 1]))
            denied = "no submission" in status or not self._english
            if cells[self.submitted] == NO_DATE and denied and not extended:
                numbers.add(number)
        return numbers


def _is_date(cell: str) -> bool:
    return DATE.search(cell) is not None and not is_number(cell) and "\n" not in cell
