"""The columns of a measured table, as instruments, spreadsheets and people write one."""

import bisect
import cmath
import contextlib
import math
import re
from dataclasses import dataclass, field
from itertools import zip_longest
from statistics import mode
from typing import Any, NamedTuple

import numpy as np

from flh2edu.core import Flh2Error

from ._answers import UNUSED, Answers, decimal_question
from ._cells import MISSING, PLAIN_SIGNS, find_separator, number_formats, read_number, split
from ._errors import Unusable
from ._headings import read_heading

COMMENT = re.compile(r"\s*([%!]+|//|#(?![A-Z/0]+[!?]|N/A))")
TWO_NUMBERS = re.compile(r"\d[^\s,;]*[\s,;].*\d")
POLAR = re.compile(r"\((\S+)dB,([-+.\deE]+)\D{1,2}\)")  # LTspice's (-3.0dB,-45.0°)
# Between headings, where they are not set out as the numbers are. A bracket keeps its contents together.
GAPS = (r"[,;](?![^(\[]*[)\]])", r"\s*\t\s*|\s{2,}", r"\s+(?![(\[/]|[^(\[]*[)\]])(?<!/ )")
THOUSANDS = r"[1-9]\d{0,2},\d{3}(\.\d*)?"
LONGEST_NUMBER = 100  # characters; no complex number with all its digits is longer
SAMPLE = 300  # rows that are enough to tell the number format, unless two formats fit them all
IMPOSSIBLE_DB = 1000  # a gain of 10⁵⁰
IMPOSSIBLE_STEP = 1000  # degrees from one frequency to the next
NO_NUMBERS = "It holds no table of numbers. Save it as CSV, with a row for each frequency."

Values = list[complex | None]


@dataclass(frozen=True)
class MeasuredTable:
    """Each column's heading, which may be "", and its values, in which a missing one is NaN."""

    columns: list[tuple[str, Any]]
    remarks: str = ""  # the lines that are neither numbers nor headings
    comments: dict[int, str] = field(default_factory=dict)  # those among the rows, by the row that follows
    network: bool = False  # whether the format itself says that a channel's first number is its output


class _Headings(NamedTuple):
    texts: list[str]
    lines: list[int]
    start: int  # the first line of the numbers below them


def read_columns(text: str, answers: Answers) -> MeasuredTable:
    numbered = enumerate(text.translate(PLAIN_SIGNS).splitlines(), 1)
    lines = {number: line for number, line in numbered if line.strip(' \t,;"')}
    plain = {number: line for number, line in lines.items() if not COMMENT.match(line)}
    formats = _formats([line for line in plain.values() if TWO_NUMBERS.search(line)], answers)
    if len(formats) == 1:
        return _read(lines, plain, *formats[0], answers)
    with contextlib.suppress(Flh2Error):
        tables = [_read(lines, plain, separator, decimal, answers) for separator, decimal in formats]
        tables = [table for table in tables if _is_possible(table)]
        if len(tables) == 1:
            return tables[0]
    raise decimal_question("Its numbers can be read in two ways, as 1.250 and 1,250 can.")


def _is_possible(table: MeasuredTable) -> bool:
    """A decimal mark that is taken for one of thousands gives thousands of dB, or phases that leap."""
    for text, values in table.columns:
        if isinstance(values, Unusable):
            continue
        unit, numbers = read_heading(text).unit, values[np.isfinite(values)]
        if unit == "dB" and len(numbers) and np.median(abs(numbers)) >= IMPOSSIBLE_DB:
            return False
        if unit == "deg" and len(numbers) > 2 and np.median(abs(np.diff(numbers))) > IMPOSSIBLE_STEP:
            return False
    return True


def _read(
    lines: dict[int, str], plain: dict[int, str], separator: str, decimal: str, answers: Answers
) -> MeasuredTable:
    """`plain` are the lines that are no comments."""
    cells = {
        number: _trimmed(split(re.sub(r"\s[%#!]\s.*", "", line), separator)) for number, line in plain.items()
    }
    values = {number: [_value(cell, decimal) for cell in row] for number, row in cells.items()}
    data = [number for number in values if _is_data(cells[number], values[number])]
    if not data:
        raise Flh2Error(_why_no_numbers(cells, values))
    width = mode(len(cells[number]) for number in data)
    headings, heading_lines, start = _headings(lines, data, separator, width)
    width = max(width, len(headings))
    # Whatever stands among the numbers, or beside them and looks like a row, counts as one. So a slip is an
    # error, and no point is lost.
    others = set(plain).difference(data, heading_lines)
    slips = [number for number in others if _looks_like_row(plain[number], width)]
    if heading_lines and separator != " ":
        slips += [number for number in others if _starts_with_number(cells[number], values[number])]
    start = min([start, *(number for number in slips if number > max(heading_lines, default=0))])
    end = max([data[-1], *slips])
    rows = [number for number in cells if start <= number <= end]
    above = _rows_above(lines, data, heading_lines, separator, width)
    if above:
        words = f"Line {above[0]} looks like a row of the table, but stands above its headings. Is it one?"
        if answers.role("rows above the headings", ("points", UNUSED), words) == "points":
            rows = above + rows
    for number in rows:
        if len(cells[number]) > width or (separator == " " and len(cells[number]) < width):
            raise Flh2Error(
                f"Line {number} has {len(cells[number])} cells, not {width}. Give every row as many."
            )
    if separator == ",":
        _check_thousands({number: cells[number] for number in rows})
    columns: list[tuple[str, Any]] = []
    for index in range(width):
        column: list[Any] = [
            values[number][index] if index < len(cells[number]) else math.nan for number in rows
        ]
        heading = headings[index] if headings else ""
        if None in column:
            number = rows[column.index(None)]
            reason = (
                f"Line {number}: {cells[number][index][:30]!r} is not a number. Mend or delete that line."
            )
            columns.append((heading, Unusable(reason)))
        elif heading or not np.isnan(column).all():
            columns.append((heading, np.real_if_close(column, 1e-300)))
    if not columns:
        raise Flh2Error(NO_NUMBERS)
    in_table = {*rows, *heading_lines}
    remarks = {number: line for number, line in lines.items() if number not in in_table}
    comments: dict[int, str] = {}
    for number, line in remarks.items():
        if rows[0] < number < rows[-1]:
            row = bisect.bisect(rows, number)
            comments[row] = f"{comments.get(row, '')} {line}"
    return MeasuredTable(columns, "\n".join(remarks.values()), comments)


def _why_no_numbers(cells: dict[int, list[str]], values: dict[int, Values]) -> str:
    """Name a cell with digits in it, as it is likely to show what is wrong with all."""
    for number in reversed(cells):
        for cell, value in zip(cells[number], values[number], strict=True):
            if value is None and cell.isprintable() and re.search(r"\d", cell):
                return f"{NO_NUMBERS} In line {number}, for example, {cell[:30]!r} is not a number."
    return NO_NUMBERS


def _starts_with_number(cells: list[str], values: Values) -> bool:
    filled = [value for cell, value in zip(cells, values, strict=True) if cell]
    return len(filled) > 1 and filled[0] is not None


def _looks_like_row(line: str, width: int) -> bool:
    """Whether it starts with a number and has the table's cells, with whatever between them."""
    for separator in (";", "\t", ",", " "):
        cells = _trimmed(split(line, separator))
        first = next(filter(None, cells), "")
        if len(cells) == width and any(read_number(first, decimal) is not None for decimal in ".,"):
            words = [cell for cell in cells if cell.isalpha() and not cell.isupper()]
            if separator != " " or len(words) < width - 1:  # as in "3 points measured"
                return True
    return False


def _rows_above(
    lines: dict[int, str], data: list[int], heading_lines: list[int], separator: str, width: int
) -> list[int]:
    """The full rows of numbers just above the headings, unless they are another table with its own."""
    rows: list[int] = []
    is_data = set(data)
    for number in reversed([number for number in lines if number < min(heading_lines, default=0)]):
        cells = _trimmed(split(lines[number], separator))
        numbers = all(_value(cell, ".") is not None or _value(cell, ",") is not None for cell in cells)
        if number not in is_data or len(cells) != width or not numbers:
            return [] if len(cells) == width else rows
        rows.insert(0, number)
    return rows


def _check_thousands(rows: dict[int, list[str]]) -> None:
    """Without quotes, a frequency such as 1,500 makes two cells, and shifts the others.

    It shows by zeros in front, or by frequencies that rise only if the two cells are joined.
    """
    pairs = {number: ",".join(cells[:2]) for number, cells in rows.items()}
    suspects = [number for number, pair in pairs.items() if re.fullmatch(THOUSANDS, pair)]
    if not suspects:
        return
    apart = [read_number("".join(cells[:1]), ".") or 0.0 for cells in rows.values()]
    joined = [read_number(pair, ".") if re.fullmatch(THOUSANDS, pair) else None for pair in pairs.values()]
    joined_order = _is_ordered([whole or first for whole, first in zip(joined, apart, strict=True)])
    for number in suspects:
        if ",0" in pairs[number] or (joined_order and not _is_ordered(apart)):
            raise Flh2Error(
                f"Line {number}: {pairs[number]} may be one number or two. Write numbers without a mark for "
                "thousands, and without zeros in front."
            )


def _is_ordered(numbers: list[float]) -> bool:
    return sorted(numbers) in (numbers, numbers[::-1])


class _Trial(NamedTuple):
    share: float  # of the cells that are numbers
    size: float  # the sum of their magnitudes, which tells two readings apart
    separator: str
    decimal: str


def _formats(lines: list[str], answers: Answers) -> list[tuple[str, str]]:
    """The separator and the decimal mark with which most cells are numbers, and any rival to them."""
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
        separator = mode(find_separator(line, comma_separates) for line in lines[:100])
        rows = [[_value(cell, decimal) for cell in split(line, separator) if cell] for line in lines]
        numbers = [value for row in rows if len(row) > 1 for value in row if value is not None]
        size = sum(abs(value) for value in numbers if cmath.isfinite(value))
        readings.append(_Trial(len(numbers) / max(1, sum(map(len, rows))), size, separator, decimal))
    most = max(reading.share for reading in readings)
    return [reading for reading in readings if reading.share == most]


def _value(cell: str, decimal: str) -> complex | None:
    if len(cell) > LONGEST_NUMBER:
        return None
    if (number := read_number(cell, decimal)) is not None:
        return number
    try:
        if polar := POLAR.fullmatch(cell):
            return cmath.rect(10 ** (float(polar[1]) / 20), math.radians(float(polar[2])))
        if re.search(r"\d.*[ij]\)?$|^[+-]?inf$", cell, re.IGNORECASE):
            return complex(
                re.sub(r"i(?=\)?$)", "j", cell.replace(" ", "").replace(decimal, ".").replace("+-", "-"))
            )
    except (ValueError, OverflowError):
        return None
    return math.nan if not cell or MISSING.fullmatch(cell) else None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index for index, cell in enumerate(cells, 1) if cell), default=0)]


def _is_data(cells: list[str], values: Values) -> bool:
    numbers = [value is not None for cell, value in zip(cells, values, strict=True) if cell]
    return sum(numbers) > 1 or numbers == [True]


def _headings(lines: dict[int, str], data: list[int], separator: str, width: int) -> _Headings:
    """Units may have a row of their own."""
    is_data = set(data)
    above: dict[int, list[str]] = {}  # the rows of words since the last numbers
    fallback = None

    def joined(numbers: list[int], start: int) -> _Headings:
        columns = zip_longest(*(above[number] for number in numbers))
        return _Headings([" ".join(filter(None, cells)) for cells in columns], numbers, start)

    for number, line in list(lines.items())[:1000]:
        if number not in is_data:
            row = _unit_row(line, separator, {width, *map(len, above.values())})
            row = row or _words(line, separator, width)
            if row and all(read_number(cell, ".") is None for cell in row):
                above[number] = row
            continue
        named = [key for key, row in above.items() if any(_names_frequency(cell) for cell in row)]
        if named:
            return joined([key for key in above if key >= named[-1]], number)
        if fallback is None and len(_trimmed(split(line, separator))) >= width:
            fallback = joined(list(above)[-2:], number)
        above = {}
    return fallback or _Headings([], [], data[0])


def _unit_row(line: str, separator: str, widths: set[int]) -> list[str]:
    """The cells of a line in which "#" is the unit of a count, and so no mark of a comment."""
    cells = _trimmed(split(line, separator))
    if separator == " " or len(cells) not in widths or next(filter(None, cells), "") != "#":
        return []
    return ["" if cell == "#" else cell for cell in cells]


def _words(line: str, separator: str, width: int) -> list[str]:
    """The line as `width` headings, if it can be split so."""
    line = line[mark.end() :] if (mark := COMMENT.match(line)) else line
    ways = [re.split(gap, line.strip()) for gap in GAPS]
    ways = [_trimmed([cell.strip(' "\t') for cell in way]) for way in ways]
    cells = _trimmed(split(line, separator))
    exact = next(
        (way for way in ([*ways, cells] if separator == " " else [cells, *ways]) if len(way) == width), []
    )
    return exact or (cells if separator != " " and len(cells) > width else [])


def _names_frequency(cell: str) -> bool:
    """By a word, not by its unit alone."""
    return read_heading(re.sub(r"(?i)hz|rad", "", cell)).kind == "frequency"
