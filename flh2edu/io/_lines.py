"""The lines of a measurement's file as cells and numbers, and the format in which they are written."""

import cmath
import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ._answers import Answers
from ._cells import MISSING, PLAIN_SIGNS, find_separator, number_formats, read_number, split

COMMENT = re.compile(r"\s*([%!*]+|//|#(?![A-Z/0]+[!?]|N/A))")
TWO_NUMBERS = re.compile(r"\d[^\s,;]*[\s,;].*\d")
# Circuit simulators put a complex number in one cell, as (-3.0dB,-45.0°) or as 0.5,-0.5.
POLAR = re.compile(r"\((\S+)dB,([-+.\deE]+)(?!rad)\D{1,3}\)")
PAIR = re.compile(r"\(?({0}),({0})\)?".format(r"[-+]?\d+\.\d+(?:[eE][-+]?\d+)?"))
CELL_UNIT = re.compile(r"(?<=\d) ?([mkKMG]?Hz|rad/s|dB|deg|°|rad)(?![\w.])")  # as in 1.5 kHz
ONLY_NUMBERS = re.compile(r'[-+\d.eE,;\s"]*')
QUOTED_LINE = re.compile(r'\s*"(?![-+\deE.]*(?:,[-+\deE.]*)?")([^"]*)"[\s,;]*')  # but not one number
NOT_FINITE = re.compile(r"1\.#(INF|IND|QNAN)")  # as older programs for Windows write it
LONGEST_NUMBER = 100  # characters; no complex number with all its digits is longer
SAMPLE = 300  # rows that are enough to tell the number format, unless two formats fit them all


class TextLine(NamedTuple):
    """A line of the file. A comment has no cells, and a cell that is no number has the value None."""

    number: int
    text: str
    cells: list[str]
    values: list[complex | None]

    def cell(self, index: int) -> str:
        """A short row has empty cells at its end."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def numeric(self) -> list[bool]:
        """For each cell that is not empty, whether it is a number."""
        return [value is not None for cell, value in zip(self.cells, self.values, strict=True) if cell]


def numbered_texts(text: str) -> dict[int, str]:
    """The lines that hold something, by their numbers."""
    texts = {}
    for number, line in enumerate(text.translate(PLAIN_SIGNS).splitlines(), 1):
        if quoted := QUOTED_LINE.fullmatch(line):
            line = quoted[1]
        if ",\t" in line and re.search(r"\d\t[-+\d]", line):  # tabs part the cells, so this is a PAIR
            line = re.sub(r"(?<=\d),\t(?=[-+\d])", ",", line)
        if line.strip(' \t,;"'):
            texts[number] = line
    return texts


def read_line(number: int, text: str, separator: str, decimal: str) -> TextLine:
    if _without_units(text) != text:
        cells = trimmed(split(CELL_UNIT.sub(r"\1", text), separator))
        return TextLine(number, text, cells, [_value(CELL_UNIT.sub("", cell), decimal) for cell in cells])
    cells = [] if COMMENT.match(text) else trimmed(split(re.sub(r"\s[%#!]\s.*", "", text), separator))
    return TextLine(number, text, cells, [_value(cell, decimal) for cell in cells])


def _without_units(text: str) -> str:
    """Only a line of nothing but numbers loses its units, so that no setting passes for a row."""
    bare = CELL_UNIT.sub("", text)
    return bare if ONLY_NUMBERS.fullmatch(bare) else text


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return cells[: max((index for index, cell in enumerate(cells, 1) if cell), default=0)]


class _Trial(NamedTuple):
    share: float  # of the cells that are numbers
    size: float  # the sum of their magnitudes, which tells two readings apart
    separator: str
    decimal: str


def find_formats(texts: Iterable[str], answers: Answers) -> list[tuple[str, str]]:
    """The separator and the decimal mark with which most cells are numbers, and any rival to them."""
    lines = [_without_units(text) for text in texts if TWO_NUMBERS.search(text) and not COMMENT.match(text)]
    formats = number_formats(lines, answers.decimal())
    best = _best_readings(lines[:: -1 - len(lines) // SAMPLE] or [""], formats)
    if len({reading.decimal for reading in best}) > 1 and len(lines) >= SAMPLE:
        marked = [line for line in lines[::-1] if re.search(r"\d[.,]\d", line)]
        best = _best_readings(marked, formats) if marked else best
    rivals = [other for other in best if other.size != best[0].size and other.decimal != best[0].decimal]
    return [(reading.separator, reading.decimal) for reading in (best[0], *rivals[:1])]


def _best_readings(lines: list[str], formats: list[tuple[str, bool]]) -> list[_Trial]:
    readings = []
    for decimal, comma_separates in formats:
        separator = _separator(lines[:100], decimal, comma_separates)
        rows = [[_value(cell, decimal) for cell in split(line, separator) if cell] for line in lines]
        numbers = [value for row in rows if len(row) > 1 for value in row if value is not None]
        size = sum(abs(value) for value in numbers if cmath.isfinite(value))
        readings.append(_Trial(len(numbers) / max(1, sum(map(len, rows))), size, separator, decimal))
    most = max(reading.share for reading in readings)
    return [reading for reading in readings if reading.share == most]


def _separator(lines: list[str], decimal: str, comma_separates: bool) -> str:
    """The one that stands between the most numbers, so that settings do not outvote a short table."""
    votes: Counter[str] = Counter()
    for line in lines:
        separator = find_separator(line, comma_separates)
        numbers = sum(_value(cell, decimal) is not None for cell in split(line, separator) if cell)
        votes[separator] += max(0, numbers - 1)
    return votes.most_common(1)[0][0]


def _value(cell: str, decimal: str) -> complex | None:
    if len(cell) > LONGEST_NUMBER:
        return None
    if (number := read_number(cell, decimal)) is not None:
        return number
    if NOT_FINITE.search(cell):
        return math.nan
    try:
        if polar := POLAR.fullmatch(cell):
            return cmath.rect(10 ** (float(polar[1]) / 20), math.radians(float(polar[2])))
        if decimal == "." and (pair := PAIR.fullmatch(cell)):
            return complex(float(pair[1]), float(pair[2]))
        if re.search(r"\d.*[ij]\)?$|^[+-]?inf$", cell, re.IGNORECASE):
            return complex(
                re.sub(r"i(?=\)?$)", "j", cell.replace(" ", "").replace(decimal, ".").replace("+-", "-"))
            )
    except (ValueError, OverflowError):
        return None
    return math.nan if cell in ("", "*") or MISSING.fullmatch(cell) else None
