"""Where the tables of a file are, among its settings and comments, and which lines are their headings.

A block is a run of rows of numbers, with the lines of words above it. A table is a block, and the later
blocks that go on with it, such as the steps of a simulation or the pages of a printout.
"""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, pairwise, takewhile, zip_longest
from statistics import mode

from ._answers import UNUSED, Answers
from ._cells import read_number, split
from ._factors import numeric_factor, unit_factor
from ._headings import read_heading
from ._lines import COMMENT, TextLine, trimmed

# Between headings, where they are not set out as the numbers are. A bracket keeps its contents together.
GAPS = (
    r"[,;](?![^(\[]*[)\]])",
    r"\s*(?:\t|<(?i:tab)>|\\t)\s*|\s{2,}",
    r"\s+(?![(\[/]|[^(\[]*[)\]])(?<!/ )",
)
LEAD_IN = r"^(\w+ ?[:=]|;)\s*"  # as in "Columns: f re im"
AFTERTHOUGHT = r" -+ \S+( \S+){3,}$"  # a dash and a sentence, after the last heading
FARTHEST_HEADING = 100  # lines of words above the numbers
LIKE_STEP = 2  # the factor within which a sweep's next step stays, on a logarithmic axis
POINTS = "points"


@dataclass(eq=False)
class Block:
    rows: list[TextLine]
    width: int
    headings: list[str]
    heading_lines: list[TextLine]

    @cached_property
    def rank(self) -> int:
        """0 if no heading names a frequency, 1 if one does, and 2 if there is also a part of a response."""
        kinds = _kinds(self.headings)
        if any(isinstance(value, complex) for value in self.rows[0].values):
            kinds |= {"real", "imaginary"}
        return min(len(kinds), 2) if "frequency" in kinds else 0

    @cached_property
    def frequency_column(self) -> int:
        """Only a block with a rank above 0 has one."""
        return [read_heading(text).kind for text in self.headings].index("frequency")


def find_tables(lines: list[TextLine], separator: str, answers: Answers) -> list[Block]:
    """The tables that are most like a response. If none has such headings, the largest."""
    tables: list[Block] = []
    for above, rows in _runs(lines):
        width = mode(len(row.cells) for row in rows)
        block = Block(rows, width, *_headings(above[-FARTHEST_HEADING:], separator, width))
        table = _continued(tables, block, above, separator, answers)
        if table is None:
            tables.append(block)
            continue
        table.rows += rows
        if block.headings == table.headings:
            table.heading_lines += block.heading_lines
    found = [table for table in tables if table.rank > 1] or [table for table in tables if table.rank]
    found = found or sorted(tables, key=lambda table: len(table.rows) * table.width)[-1:]
    sweep = None
    for table in tables:
        if table in found and table.rank:
            sweep = table
        elif sweep is not None:
            sweep.rows = sorted(sweep.rows + _resumed_rows(sweep, table, answers))
    in_tables = {row.number for table in tables for row in table.rows}
    others = [line for line in lines if line.cells and line.number not in in_tables]
    headed = {row.number for table in tables if table.rank for row in table.rows}
    for table in found:
        table.rows = _rows_above(table, lines, headed, answers) + _with_slips(table, lines, others, separator)
    return found


def _runs(lines: list[TextLine]) -> list[tuple[list[TextLine], list[TextLine]]]:
    """Each run of rows, after the words above it. Beside wider rows, a lone number is a count or the like."""
    fewest = 2 if any(sum(line.numeric) > 1 for line in lines) else 1
    runs: list[tuple[list[TextLine], list[TextLine]]] = [([], [])]
    for line in lines:
        above, rows = runs[-1]
        if sum(line.numeric) > 1 or line.numeric == [True] * fewest:
            rows.append(line)
        elif rows:
            runs.append(([line], []))
        else:
            above.append(line)
    return [(above, rows) for above, rows in runs if rows]


def _continued(
    tables: list[Block], block: Block, above: list[TextLine], separator: str, answers: Answers
) -> Block | None:
    """The table that a block goes on with, if it does not start one of its own."""
    if not tables:
        return None
    if block.rank > 1:
        return next((table for table in tables if table.headings == block.headings), None)
    if block.rank > tables[-1].rank:
        return None
    after_sizes = not tables[-1].rank and block.width > tables[-1].width
    only_comments_or_slips = all(not line.cells or line.numeric[:1] == [True] for line in above)
    if only_comments_or_slips and not after_sizes:
        return tables[-1]
    table = next((table for table in reversed(tables) if table.width == block.width), None)
    if table is None or table.headings == block.headings:
        return table
    titles = [line for line in block.heading_lines if _may_be_headings(line, block.width)]
    if not titles:
        return table
    is_settings = not table.rank and None in table.rows[0].values
    if is_settings or (len(block.heading_lines) > 1 and separator != " "):
        return None
    number, text = titles[0].number, titles[0].text.strip()[:40]
    words = f"Line {number} ({text!r}) may start another table. Are the rows below it points of the response?"
    return table if answers.role(f"rows below line {number}", (POINTS, UNUSED), words) == POINTS else None


def _resumed_rows(sweep: Block, other: Block, answers: Answers) -> list[TextLine]:
    """The rows of a sweep that go on below those of another table, with nothing in between."""
    before = [row for row in sweep.rows if row.number < other.rows[0].number]

    def fits(row: TextLine) -> bool:
        return len(row.cells) == sweep.width and row.numeric == before[-1].numeric

    rows = list(filter(fits, other.rows[1:]))
    if fits(other.rows[0]):  # only the frequencies can tell the two tables apart
        rows = list(dropwhile(lambda row: not _steps_on([*before[-2:], row], sweep.frequency_column), rows))
    if not rows:
        return []
    number = rows[0].number
    words = f"Line {number} is in another table, but looks like a point. Does the response go on there?"
    return rows if answers.role(f"rows from line {number}", (POINTS, UNUSED), words) == POINTS else []


def _steps_on(rows: list[TextLine], column: int) -> bool:
    """Whether the last of three frequencies follows the second much as that follows the first."""
    values = [row.values[column] for row in rows if row.cell(column)]
    logarithms = [math.log(value.real) for value in values if value is not None and value.real > 0]
    if len(logarithms) < 3:
        return False
    step, next_step = (later - earlier for earlier, later in pairwise(logarithms))
    return step != 0 and 1 / LIKE_STEP < next_step / step < LIKE_STEP


def _may_be_headings(line: TextLine, width: int) -> bool:
    """A label such as "Step: R=1k" is none, nor is a row of failed readings."""
    filled = [cell for cell in line.cells if cell]
    return len(line.cells) >= width and len(set(filled)) == len(filled) and not re.search("[:=]", line.text)


def _with_slips(
    table: Block, lines: list[TextLine], others: list[TextLine], separator: str
) -> list[TextLine]:
    """Whatever looks like a row, among the rows or next to them, counts as one. So no point is lost unseen.

    `others` are the lines that are neither comments nor the rows of any table.
    """
    rows = table.rows
    if not table.rank:  # shorter rows at the top give sizes or settings
        rows = rows[[len(row.cells) >= table.width for row in rows].index(True) :]
    headings = {line.number for line in table.heading_lines}
    top = min(headings) if table.rank else 0
    loose = {line.number for line in others if line.number > top} - headings

    def is_beside(line: TextLine) -> bool:
        starts_so = line.numeric[:1] == [True] and separator != " " and separator in line.text.strip()
        return line.number in loose and (
            _looks_like_row(line.text, table.width) or (starts_so and bool(headings))
        )

    def is_among(line: TextLine) -> bool:
        failed = len(line.cells) == table.width > len(set(line.cells))
        return line.number in loose and (is_beside(line) or line.numeric[:1] == [True] or failed)

    plain = [line for line in lines if line.cells]
    first, last = plain.index(rows[0]), plain.index(rows[-1])
    slips = [
        *takewhile(is_beside, reversed(plain[:first])),
        *filter(is_among, plain[first:last]),
        *takewhile(lambda line: is_beside(line) or _is_cut(line, loose), plain[last + 1 :]),
    ]
    return sorted(rows + slips, key=lambda line: line.number)


def _is_cut(line: TextLine, loose: set[int]) -> bool:
    """Whether it is a row of which only the first number is left."""
    return line.number in loose and line.numeric == [True]


def _looks_like_row(line: str, width: int) -> bool:
    """Whether it starts with a number and has the table's cells, with whatever between them."""
    for separator in (";", "\t", ",", " "):
        cells = trimmed(split(line, separator))
        first = next(filter(None, cells), "")
        if len(cells) == width and any(read_number(first, decimal) is not None for decimal in ".,"):
            words = [cell for cell in cells if cell.isalpha() and not cell.isupper()]
            if separator != " " or len(words) < width - 1:  # as in "3 points measured"
                return True
    return False


def _rows_above(table: Block, lines: list[TextLine], headed: set[int], answers: Answers) -> list[TextLine]:
    """The full rows of numbers just above the headings, unless they are another table with its own."""
    top = min((line.number for line in table.heading_lines), default=0)
    rows: list[TextLine] = []
    for line in reversed([line for line in lines if line.number < top]):
        if len(line.cells) != table.width:
            break
        if None in line.values or line.number in headed:
            return []
        rows.insert(0, line)
    if not rows:
        return []
    words = f"Line {rows[0].number} looks like a row of the table, but stands above its headings. Is it one?"
    return rows if answers.role("rows above the headings", (POINTS, UNUSED), words) == POINTS else []


def _headings(above: list[TextLine], separator: str, width: int) -> tuple[list[str], list[TextLine]]:
    """The heading of each column, and the lines that they are from. Units may have a row of their own."""
    rows: list[tuple[TextLine, list[str]]] = []
    for line in above:
        widths = {width, *(len(row) for _, row in rows)}
        row = _unit_row(line.text, separator, widths) or _words(line.text, separator, width)
        while len(row) > width and read_number(row[-1], ".") is not None:  # a count or a flag ends the list
            row.pop()
        if row and all(read_number(cell, ".") is None for cell in row):
            rows.append((line, row))
    named = [index for index, (_, row) in enumerate(rows) if any(map(_names_frequency, row))]
    named = [index for index in named if _kinds(rows[index][1]) > {"frequency"}] or named
    if named:
        first, *below = rows[named[-1] :]
        rows = [first, *(row for row in below if _adds_to_headings(*row, separator))]
    else:
        rows = rows[-2:]
    columns = zip_longest(*(row for _, row in rows))
    return [" ".join(filter(None, cells)) for cells in columns], [line for line, _ in rows]


def _kinds(row: list[str]) -> set[str]:
    return {read_heading(cell).kind for cell in row} - {""}


def _adds_to_headings(line: TextLine, row: list[str], separator: str) -> bool:
    """A remark below the headings may happen to have as many words as there are columns."""
    if separator != " " and len(line.cells) == len(row):
        return True
    if re.search("[:=]", line.text):
        return False
    return bool(_kinds(row)) or any(unit_factor(cell.strip("[]")) or numeric_factor(cell) for cell in row)


def _unit_row(line: str, separator: str, widths: set[int]) -> list[str]:
    """The cells of a line in which "#" is the unit of a count, and so no mark of a comment."""
    cells = trimmed(split(line, separator))
    if separator == " " or len(cells) not in widths or next(filter(None, cells), "") != "#":
        return []
    return ["" if cell == "#" else cell for cell in cells]


def _words(line: str, separator: str, width: int) -> list[str]:
    """The line as `width` headings, if it can be split so."""
    line = line[mark.end() :] if (mark := COMMENT.match(line)) else line
    if not re.search(r'(^|[\s,;])"', line):  # nothing is quoted, so this is the double prime of Z"
        line = line.replace('"', "''")
    shortened = _split_headings(re.sub(AFTERTHOUGHT, "", line), separator, width)
    if shortened and read_heading(shortened[-1]).unit:
        return shortened
    exact = _split_headings(line, separator, width)
    exact = exact or _split_headings(re.sub(LEAD_IN, "", line.strip()), separator, width)
    cells = trimmed(split(line, separator))
    return exact or (cells if separator != " " and len(cells) > width else [])


def _split_headings(line: str, separator: str, width: int) -> list[str]:
    ways = [[cell.strip(' "\t') for cell in re.split(gap, line.strip())] for gap in GAPS]
    ways.insert(len(ways) if separator == " " else 0, split(line, separator))
    if line.count('"') == 2 * width:
        ways.insert(1, re.findall(r'"([^"]*)"', line))
    return next((way for way in map(trimmed, ways) if len(way) == width), [])


def _names_frequency(cell: str) -> bool:
    """By a word, not by its unit alone."""
    return read_heading(re.sub(r"(?i)hz|rad", "", cell)).kind == "frequency"
