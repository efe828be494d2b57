"""Finding the tables and their headings in a measurement file, which may also hold settings and comments.

A block is a run of consecutive rows of numbers, with the lines of text above it. A table is a block together
with the later blocks that continue it, such as the steps of a simulation or the pages of a printout. A line
that looks like a row is never dropped silently. Either it joins the table, so that a typo in it is reported,
or the user is asked about it.
"""

import math
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import dropwhile, pairwise, takewhile, zip_longest
from statistics import mode
from typing import NamedTuple

from ._headings import numeric_factor, read_heading, unit_factor
from ._questions import UNUSED, Answers
from ._table import COMMENT_HASH, WHITE_SPACE, find_sections, read_number, split, trimmed

COMMENT = re.compile(rf"\s*([%!*]+|//|{COMMENT_HASH})")
# Headings may have another separator than the numbers. These are tried; they do not split inside brackets.
HEADING_GAPS = (
    r"[,;](?![^(\[]*[)\]])",  # a comma or a semicolon
    r"\s*(?:\t|<(?i:tab)>|\\t)\s*|\s{2,}",  # a tab, the text <tab> or \t, or several spaces
    r"\s+(?![(\[/]|[^(\[]*[)\]])(?<!/ )",  # one space, but not before a unit
)
LEAD_IN = r"^(\w+ ?[:=]|;)\s*"  # as in "Columns: f re im"
TRAILING_REMARK = r" -+ \S+( \S+){3,}$"  # a dash and a sentence, after the last heading
FARTHEST_HEADING = 100  # this many lines above the numbers are searched for headings, to bound the time
# Within one sweep, a step in log(frequency) is assumed to differ from the previous step by less than this
# factor.
STEP_FACTOR = 2
POINTS = "points"


class MeasuredLine(NamedTuple):
    """A line of the file. A comment has no cells, and a cell that is no number has the value None."""

    number: int
    text: str
    cells: list[str]
    values: list[complex | None]

    def cell(self, index: int) -> str:
        """The cell in a column. A short row has empty cells at its end."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def numeric(self) -> list[bool]:
        """For each cell that is not empty, whether it is a number."""
        return [value is not None for cell, value in zip(self.cells, self.values, strict=True) if cell]

    @property
    def starts_with_number(self) -> bool:
        return self.numeric[:1] == [True]

    @property
    def is_lone_number(self) -> bool:
        return self.numeric == [True]


class Named(IntEnum):
    """Which parts of a frequency response the headings of a block name."""

    NOTHING = 0
    FREQUENCY = 1
    RESPONSE = 2  # the frequency, and a part of the response


class _HeadingRow(NamedTuple):
    """A line of words above a block, split into cells."""

    line: MeasuredLine
    cells: list[str]


@dataclass(eq=False)
class Block:
    """Rows of numbers, their usual number of cells, and the heading of each column."""

    rows: list[MeasuredLine]
    width: int
    headings: list[str]
    heading_lines: list[MeasuredLine]

    @cached_property
    def named(self) -> Named:
        kinds = _kinds(self.headings)
        if "frequency" not in kinds:
            return Named.NOTHING
        if len(kinds) > 1 or any(isinstance(value, complex) for value in self.rows[0].values):
            return Named.RESPONSE
        return Named.FREQUENCY

    @property
    def has_frequency(self) -> bool:
        return self.named >= Named.FREQUENCY

    @cached_property
    def frequency_column(self) -> int:
        """The index of the column of frequencies. The block must have one."""
        return [read_heading(text).kind for text in self.headings].index("frequency")


def find_tables(lines: list[MeasuredLine], separator: str, answers: Answers) -> list[Block]:
    """The tables whose headings best fit a frequency response, or the largest if none names a frequency."""
    tables = _join_blocks(lines, separator, answers)
    if not tables:
        return []
    best = max(table.named for table in tables)
    if best == Named.NOTHING:
        found = [max(reversed(tables), key=lambda table: len(table.rows) * table.width)]
    else:
        found = [table for table in tables if table.named == best]

    sweep = None
    for table in tables:
        if table in found and table.has_frequency:
            sweep = table
        elif sweep is not None:
            sweep.rows = sorted(sweep.rows + _resumed_rows(sweep, table, answers))

    in_tables = _row_numbers(tables)
    loose = {line.number for line in lines if line.cells and line.number not in in_tables}
    under_headings = _row_numbers([table for table in tables if table.has_frequency])
    for table in found:
        above = _rows_above_headings(table, lines, under_headings, answers)
        table.rows = above + _with_faulty_rows(table, lines, loose, separator)
    return found


def _row_numbers(tables: list[Block]) -> set[int]:
    return {row.number for table in tables for row in table.rows}


# ---- From blocks to tables


def _join_blocks(lines: list[MeasuredLine], separator: str, answers: Answers) -> list[Block]:
    """All tables of the file."""
    has_wide_rows = any(sum(line.numeric) > 1 for line in lines)

    def is_data(line: MeasuredLine) -> bool:
        # If other lines have several numbers, a line with just one is not data. It may be a count of points.
        return sum(line.numeric) > 1 if has_wide_rows else line.is_lone_number

    tables: list[Block] = []
    for section in find_sections(lines, is_data):
        block = _read_block(list(section.data), section.above, separator)
        table = _continued_table(tables, block, section.above, separator, answers)
        if table is None:
            tables.append(block)
            continue
        table.rows += block.rows
        if block.headings == table.headings:
            table.heading_lines += block.heading_lines
    return tables


def _continued_table(
    tables: list[Block], block: Block, above: list[MeasuredLine], separator: str, answers: Answers
) -> Block | None:
    """The table that a block continues. None if the block starts a table of its own."""
    if not tables:
        return None
    if block.named == Named.RESPONSE:
        return next((table for table in tables if table.headings == block.headings), None)
    last = tables[-1]
    if block.named > last.named:
        return None
    follows_sizes = not last.has_frequency and block.width > last.width
    only_comments_or_typos = all(not line.cells or line.starts_with_number for line in above)
    if only_comments_or_typos and not follows_sizes:
        return last

    table = next((table for table in reversed(tables) if table.width == block.width), None)
    if table is None or table.headings == block.headings:
        return table
    titles = [line for line in block.heading_lines if _may_be_headings(line, block.width)]
    if not titles:
        return table
    is_settings = not table.has_frequency and None in table.rows[0].values
    if is_settings or (len(block.heading_lines) > 1 and separator != WHITE_SPACE):
        return None
    title = titles[0]
    role = answers.role(
        f"rows below line {title.number}",
        (POINTS, UNUSED),
        "Are the rows below it points of the response?",
        finding=f"Line {title.number} ({title.text.strip()[:40]!r}) may start another table.",
    )
    return table if role == POINTS else None


def _may_be_headings(line: MeasuredLine, width: int) -> bool:
    """Whether a line could be the headings of a table.

    A label such as "Step: R=1k" cannot. Nor can a line with repeated cells, such as "error, error, error".
    """
    filled = [cell for cell in line.cells if cell]
    return len(line.cells) >= width and len(set(filled)) == len(filled) and not re.search("[:=]", line.text)


# ---- Rows that the blocks have missed


def _resumed_rows(sweep: Block, other: Block, answers: Answers) -> list[MeasuredLine]:
    """The rows in the table `other` that continue `sweep`, with no heading to mark the change.

    The user is asked whether they belong to the sweep.
    """
    before = [row for row in sweep.rows if row.number < other.rows[0].number]

    def fits(row: MeasuredLine) -> bool:
        return len(row.cells) == sweep.width and row.numeric == before[-1].numeric

    def is_foreign(row: MeasuredLine) -> bool:
        return not _is_next_step([*before[-2:], row], sweep.frequency_column)

    rows = list(filter(fits, other.rows[1:]))
    if fits(other.rows[0]):  # only the frequencies can tell the two tables apart
        rows = list(dropwhile(is_foreign, rows))
    if not rows:
        return []
    role = answers.role(
        f"rows from line {rows[0].number}",
        (POINTS, UNUSED),
        "Does the response go on there?",
        finding=f"Line {rows[0].number} is in another table, but looks like a point.",
    )
    return rows if role == POINTS else []


def _is_next_step(rows: list[MeasuredLine], column: int) -> bool:
    """Whether three rows have about evenly spaced frequencies, on a logarithmic axis."""
    values = [row.values[column] for row in rows if row.cell(column)]
    logarithms = [math.log(value.real) for value in values if value is not None and value.real > 0]
    if len(logarithms) < 3:
        return False
    step, next_step = (later - earlier for earlier, later in pairwise(logarithms))
    return step != 0 and 1 / STEP_FACTOR < next_step / step < STEP_FACTOR


def _with_faulty_rows(
    table: Block, lines: list[MeasuredLine], loose: set[int], separator: str
) -> list[MeasuredLine]:
    """The table's rows, and the lines among or next to them that look like rows with a mistake in them.

    `loose` holds the line numbers of all lines that are neither comments nor rows of any table.
    """
    rows = table.rows
    headings = {line.number for line in table.heading_lines}
    loose = loose - headings
    if table.has_frequency:
        top = min(headings)
        loose = {number for number in loose if number > top}
    else:  # shorter rows at the top give sizes or settings
        rows = list(dropwhile(lambda row: len(row.cells) < table.width, rows))

    def fits_above(line: MeasuredLine) -> bool:
        if line.number not in loose:
            return False
        if _looks_like_row(line.text, table.width):
            return True
        is_separated = separator != WHITE_SPACE and separator in line.text.strip()
        return bool(headings) and line.starts_with_number and is_separated

    def fits_among(line: MeasuredLine) -> bool:
        if line.number not in loose:
            return False
        # A failed reading repeats one word, as in "error, error, error".
        is_failed_reading = len(line.cells) == table.width > len(set(line.cells))
        return fits_above(line) or line.starts_with_number or is_failed_reading

    def fits_below(line: MeasuredLine) -> bool:
        is_cut_short = line.number in loose and line.is_lone_number
        return fits_above(line) or is_cut_short

    uncommented = [line for line in lines if line.cells]
    first = uncommented.index(rows[0])
    last = uncommented.index(rows[-1])
    faulty = [
        *takewhile(fits_above, reversed(uncommented[:first])),
        *filter(fits_among, uncommented[first:last]),
        *takewhile(fits_below, uncommented[last + 1 :]),
    ]
    return sorted(rows + faulty, key=lambda line: line.number)


def _looks_like_row(line: str, width: int) -> bool:
    """Whether a line starts with a number and has `width` cells, with any separator."""
    for separator in (";", "\t", ",", WHITE_SPACE):
        cells = trimmed(split(line, separator))
        first = next(filter(None, cells), "")
        if len(cells) != width or all(read_number(first, decimal) is None for decimal in ".,"):
            continue
        words = [cell for cell in cells if cell.isalpha() and not cell.isupper()]
        is_sentence = separator == WHITE_SPACE and len(words) >= width - 1  # as in "3 points measured"
        if not is_sentence:
            return True
    return False


def _rows_above_headings(
    table: Block, lines: list[MeasuredLine], under_headings: set[int], answers: Answers
) -> list[MeasuredLine]:
    """The complete rows of numbers just above the headings, if the user says that they belong to the table.

    Rows whose line numbers are in `under_headings` belong to another table, and are not asked about.
    """
    top = min((line.number for line in table.heading_lines), default=0)
    rows: list[MeasuredLine] = []
    for line in reversed([line for line in lines if line.number < top]):
        if len(line.cells) != table.width:
            break
        if None in line.values or line.number in under_headings:
            return []
        rows.insert(0, line)
    if not rows:
        return []
    finding = f"Line {rows[0].number} looks like a row of the table, but stands above its headings."
    role = answers.role("rows above the headings", (POINTS, UNUSED), "Is it one?", finding=finding)
    return rows if role == POINTS else []


# ---- The headings of a block


def _read_block(rows: list[MeasuredLine], above: list[MeasuredLine], separator: str) -> Block:
    """A block of these rows. Its headings may take several lines, such as one of names and one of units."""
    width = mode(len(row.cells) for row in rows)
    candidates = _rows_of_words(above[-FARTHEST_HEADING:], separator, width)
    heading_rows = _choose_heading_rows(candidates, separator)
    columns = zip_longest(*(row.cells for row in heading_rows))
    headings = [" ".join(filter(None, cells)) for cells in columns]
    return Block(rows, width, headings, [row.line for row in heading_rows])


def _rows_of_words(lines: list[MeasuredLine], separator: str, width: int) -> list[_HeadingRow]:
    """The lines that can be split into a heading for each column."""
    rows: list[_HeadingRow] = []
    for line in lines:
        widths = {width, *(len(row.cells) for row in rows)}
        cells = _as_units(line.text, separator, widths) or _as_headings(line.text, separator, width)
        while len(cells) > width and read_number(cells[-1], ".") is not None:
            cells.pop()  # a count or a flag ends the list
        if cells and all(read_number(cell, ".") is None for cell in cells):
            rows.append(_HeadingRow(line, cells))
    return rows


def _choose_heading_rows(rows: list[_HeadingRow], separator: str) -> list[_HeadingRow]:
    """The rows that make up the headings: the last that names a frequency, and those below that add to it.

    A row that also names a part of the response is preferred. If no row names a frequency, the last two rows
    are taken, as they may hold the names and the units.
    """
    with_frequency = [index for index, row in enumerate(rows) if any(map(_names_frequency, row.cells))]
    if not with_frequency:
        return rows[-2:]
    with_response = [index for index in with_frequency if _kinds(rows[index].cells) > {"frequency"}]
    start = max(with_response or with_frequency)
    first, *below = rows[start:]
    return [first, *(row for row in below if _adds_to_headings(row, separator))]


def _adds_to_headings(row: _HeadingRow, separator: str) -> bool:
    """Whether a row below the headings belongs to them, or is a remark that happens to have as many words."""
    if separator != WHITE_SPACE and len(row.line.cells) == len(row.cells):
        return True
    if re.search("[:=]", row.line.text):
        return False
    if _kinds(row.cells):
        return True
    return any(unit_factor(cell.strip("[]")) or numeric_factor(cell) for cell in row.cells)


def _as_units(line: str, separator: str, widths: set[int]) -> list[str]:
    """The cells of a line of units that starts with "#", such as "#,Hz,dB". Empty for any other line.

    Here "#" is the unit of a column that counts the points, and does not start a comment.
    """
    cells = trimmed(split(line, separator))
    if separator == WHITE_SPACE or len(cells) not in widths or next(filter(None, cells), "") != "#":
        return []
    return ["" if cell == "#" else cell for cell in cells]


def _as_headings(line: str, separator: str, width: int) -> list[str]:
    """Split a line into at least `width` headings. The list is empty if that is not possible."""
    if mark := COMMENT.match(line):
        line = line[mark.end() :]
    if not re.search(r'(^|[\s,;])"', line):  # nothing is quoted, so this is the double prime of Z"
        line = line.replace('"', "''")
    shortened = _split_exactly(re.sub(TRAILING_REMARK, "", line), separator, width)
    if shortened and read_heading(shortened[-1]).unit:
        return shortened
    for text in (line, re.sub(LEAD_IN, "", line.strip())):
        if headings := _split_exactly(text, separator, width):
            return headings
    cells = trimmed(split(line, separator))
    return cells if separator != WHITE_SPACE and len(cells) > width else []


def _split_exactly(line: str, separator: str, width: int) -> list[str]:
    """Try several separators in turn, and return the first split that has `width` headings, or else []."""
    ways = []
    for gap in HEADING_GAPS:
        ways.append([cell.strip(' "\t') for cell in re.split(gap, line.strip())])
    if separator == WHITE_SPACE:  # a heading may have spaces in it, so this is the last resort
        ways.append(split(line, separator))
    else:
        ways.insert(0, split(line, separator))
    if line.count('"') == 2 * width:
        ways.insert(1, re.findall(r'"([^"]*)"', line))
    return next((way for way in map(trimmed, ways) if len(way) == width), [])


def _kinds(headings: list[str]) -> set[str]:
    return {read_heading(text).kind for text in headings} - {""}


def _names_frequency(cell: str) -> bool:
    """Whether a heading names the frequency by a word, and not by its unit alone."""
    return read_heading(re.sub(r"(?i)hz|rad", "", cell)).kind == "frequency"
