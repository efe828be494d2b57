"""Reading the columns of a measured table, as instruments, spreadsheets and people write it.

First the number format is chosen: it is the one in which most cells are numbers. Then the lines are split
into cells, the tables are found among them, and the chosen table is turned into columns with headings.

The rows may hold one sweep (one pass over the frequencies), several sweeps below each other, or repeated
readings. They are merged without asking the user only if that cannot mix two different measurements.
"""

import bisect
import cmath
import contextlib
import itertools
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from flh2edu.core import Flh2Error

from ._blocks import COMMENT, Block, MeasuredLine, find_tables
from ._headings import RAD_PER_SECOND, TURN, read_heading
from ._questions import Answers, OpenQuestion, Unusable, decimal_question, listing
from ._table import (
    PAIR,
    POLAR,
    WHITE_SPACE,
    NumberFormat,
    TextLine,
    filled_lines,
    find_separator,
    is_blank,
    number_formats,
    read_number,
    read_value,
    split,
    trimmed,
)

TWO_NUMBERS = re.compile(r"\d[^\s,;]*[\s,;].*\d")
ONLY_NUMBERS = re.compile(r'[-+\d.eE,;\s"]*')
CELL_UNIT = re.compile(r"(?<=\d) ?([mkKMG]?Hz|rad/s|dB|deg|°|rad)(?![\w.])")  # as in 1.5 kHz
# A whole line in quotes, unless the quotes hold only one number.
QUOTED_LINE = re.compile(r'\s*"(?![-+\deE.]*(?:,[-+\deE.]*)?")([^"]*)"[\s,;]*')
END_COMMENT = re.compile(r"\s[%#!]\s.*")
THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(\.\d*)?")

# A long file is judged by a sample of its lines, which saves reading all of it in every format.
FORMAT_SAMPLE = 300  # lines that decide the number format; more are read if two formats fit equally well
SEPARATOR_SAMPLE = 100  # of those lines, this many decide the separator
IMPOSSIBLE_DB = 1000  # a gain of 10⁵⁰
IMPOSSIBLE_STEP = 1000  # degrees from one frequency to the next, which is nearly three turns
MOST_TABLES_SHOWN = 4  # a question lists at most this many tables, and this many headings of each

NO_NUMBERS = "It holds no table of numbers. Save it as CSV, with a row for each frequency."
# File extensions whose format fixes the columns, with the kind and the unit of each column.
PRESCRIBED = {
    ".frd": {"frequency": "Hz", "magnitude": "dB", "phase": "deg"},
    ".zma": {"frequency": "Hz", "magnitude": "ohm", "phase": "deg"},
}

ALL = "all"
MOST_SWEEPS = 50  # at most this many are offered; more sweeps suggest that the rows are simply not sorted
MOST_DESCRIBED = 4  # the text of the question describes at most this many sweeps
SHUFFLED_RUN = 3  # if the sweeps have at most this many rows on average, the rows are simply not sorted
AGREEMENT = 0.05  # values at one frequency within this relative difference count as repeated readings


class RawColumn(NamedTuple):
    """The text of a heading, which may be "", and the values below it. A missing value is NaN."""

    heading: str
    values: np.ndarray | Unusable


@dataclass(frozen=True)
class MeasuredTable:
    """The columns of a measurement, and what else its file says of them."""

    columns: list[RawColumn]
    remarks: str = ""  # the lines that are neither numbers nor headings
    # The remarks among the rows, by the index of the row that follows each.
    comments: dict[int, str] = field(default_factory=dict)
    network: bool = False  # whether the format itself says that a channel's first number is its output
    scattering: bool = False  # whether the format itself says that the channels are S parameters


class _FormatTrial(NamedTuple):
    """How well a sample of lines can be read in one number format."""

    separator: str
    decimal: str
    share: float  # the fraction of the cells that are numbers
    checksum: float  # the sum of their magnitudes, which shows whether two formats give different numbers


def read_columns(text: str, answers: Answers) -> MeasuredTable:
    """The measured table in a file's text."""
    lines = _plain_lines(text)
    formats = _find_formats(lines, answers)
    if len(formats) == 1:
        return _read_in_format(lines, formats[0], answers)
    with contextlib.suppress(Flh2Error):
        tables = [_read_in_format(lines, trial, answers) for trial in formats]
        possible = [table for table in tables if _is_possible(table)]
        if len(possible) == 1:
            return possible[0]
    raise decimal_question("Its numbers can be read in two ways, as 1.250 and 1,250 can.")


def with_prescribed_headings(table: MeasuredTable, suffix: str) -> MeasuredTable:
    """Add the headings and units that the extension, such as .frd, prescribes and the table itself lacks."""
    units = PRESCRIBED.get(suffix, {})
    if len(units) != len(table.columns):
        return table
    has_headings = any(read_heading(column.heading).kind for column in table.columns)
    columns = []
    for (text, values), (kind, unit) in zip(table.columns, units.items(), strict=True):
        heading = read_heading(text)
        lacks_unit = not heading.unit and not re.search(r"[(\[/]", text)
        if not has_headings or (lacks_unit and not heading.kind):
            text = f"{kind} ({unit})"
        elif lacks_unit and heading.kind == kind:
            text = f"{text} ({unit})"
        columns.append(RawColumn(text, values))
    return replace(table, columns=columns)


def real_if_possible(values: np.ndarray) -> np.ndarray:
    """Real values in place of complex ones whose imaginary parts are all zero."""
    # NumPy takes a `tol` below 1 as an absolute tolerance, so in practice this one accepts only zeros.
    return np.real_if_close(values, tol=1e-300)


# ---- The number format


def _plain_lines(text: str) -> list[TextLine]:
    """The lines that are not blank, without the quotes that a spreadsheet may put around a whole line."""
    lines = []
    for number, line in filled_lines(text):
        if quoted := QUOTED_LINE.fullmatch(line):
            line = quoted[1]
        # Tabs separate the cells here, so "0.5,<tab>-0.5" is one complex number (see PAIR).
        if ",\t" in line and re.search(r"\d\t[-+\d]", line):
            line = re.sub(r"(?<=\d),\t(?=[-+\d])", ",", line)
        if not is_blank(line):
            lines.append(TextLine(number, line))
    return lines


def _find_formats(lines: list[TextLine], answers: Answers) -> list[_FormatTrial]:
    """The format in which most cells are numbers.

    If a format with the other decimal mark fits equally well and gives other numbers, it is returned too.
    """
    texts = [
        _without_units(text) for _, text in lines if TWO_NUMBERS.search(text) and not COMMENT.match(text)
    ]
    formats = number_formats(texts, answers.decimal())
    texts.reverse()  # sample from the end, since a file starts with settings and titles
    stride = 1 + len(texts) // FORMAT_SAMPLE
    best = _best_trials(texts[::stride], formats)
    if stride > 1 and len({trial.decimal for trial in best}) > 1:
        with_marks = [text for text in texts if re.search(r"\d[.,]\d", text)]
        if with_marks:
            best = _best_trials(with_marks, formats)
    first = best[0]
    rivals = [other for other in best if other.checksum != first.checksum and other.decimal != first.decimal]
    return [first, *rivals[:1]]


def _best_trials(texts: list[str], formats: list[NumberFormat]) -> list[_FormatTrial]:
    trials = [_try_format(texts, numbers) for numbers in formats]
    most = max(trial.share for trial in trials)
    return [trial for trial in trials if trial.share == most]


def _try_format(texts: list[str], numbers: NumberFormat) -> _FormatTrial:
    separator = find_separator(texts[:SEPARATOR_SAMPLE], numbers)
    cells = 0
    values: list[complex] = []
    for text in texts:
        row = [read_value(cell, numbers.decimal) for cell in split(text, separator) if cell]
        cells += len(row)
        if len(row) > 1:
            values += [value for value in row if value is not None]
    checksum = sum(abs(value) for value in values if cmath.isfinite(value))
    return _FormatTrial(separator, numbers.decimal, len(values) / max(1, cells), checksum)


def _is_possible(table: MeasuredTable) -> bool:
    """Whether gains and phases are plausible. Read with the wrong decimal mark, they are in the thousands."""
    for heading, values in table.columns:
        if isinstance(values, Unusable):
            continue
        unit = read_heading(heading).unit
        numbers = values[np.isfinite(values)]
        if unit == "dB" and len(numbers) and np.median(abs(numbers)) >= IMPOSSIBLE_DB:
            return False
        if unit == "deg" and len(numbers) > 2 and np.median(abs(np.diff(numbers))) > IMPOSSIBLE_STEP:
            return False
    return True


# ---- From lines to one table


def _read_in_format(texts: list[TextLine], trial: _FormatTrial, answers: Answers) -> MeasuredTable:
    lines = [_read_line(line, trial.separator, trial.decimal) for line in texts]
    tables = find_tables(lines, trial.separator, answers)
    if not tables:
        raise Flh2Error(_why_no_numbers(lines))
    chosen = _choose_tables(tables, answers)
    columns = []
    for table in chosen:
        columns += _columns_of(table, trial.separator)
    if not columns:
        raise Flh2Error(NO_NUMBERS)
    in_tables = {line.number for table in tables for line in table.rows + table.heading_lines}
    remarks = [line for line in texts if line.number not in in_tables]
    comments = _comments_by_row(remarks, chosen[0])
    return MeasuredTable(columns, "\n".join(line.text for line in remarks), comments)


def _read_line(line: TextLine, separator: str, decimal: str) -> MeasuredLine:
    if _without_units(line.text) != line.text:
        cells = trimmed(split(CELL_UNIT.sub(r"\1", line.text), separator))  # "1.5 kHz" is one cell
        values = [read_value(CELL_UNIT.sub("", cell), decimal) for cell in cells]
    elif COMMENT.match(line.text):
        cells = []
        values = []
    else:
        cells = trimmed(split(END_COMMENT.sub("", line.text), separator))
        values = [read_value(cell, decimal) for cell in cells]
    return MeasuredLine(line.number, line.text, cells, values)


def _without_units(text: str) -> str:
    """Remove the units from a line of numbers. Other lines are unchanged, or a setting could become a row."""
    bare = CELL_UNIT.sub("", text)
    return bare if ONLY_NUMBERS.fullmatch(bare) else text


def _why_no_numbers(lines: list[MeasuredLine]) -> str:
    """The error message for a file without a table. It quotes a cell that has digits but is not a number."""
    for line in reversed(lines):
        for cell, value in zip(line.cells, line.values, strict=True):
            if value is None and cell.isprintable() and re.search(r"\d", cell):
                return f"{NO_NUMBERS} In line {line.number}, for example, {cell[:30]!r} is not a number."
    return NO_NUMBERS


def _choose_tables(tables: list[Block], answers: Answers) -> list[Block]:
    """The tables to read. Those with the same frequencies, as for the gain and the phase, count as one."""
    if len(tables) == 1:
        return tables
    groups: dict[tuple[str, ...], list[Block]] = {}
    for table in tables:
        frequencies = tuple(row.cell(table.frequency_column) for row in table.rows)
        groups.setdefault(frequencies, []).append(table)
    if len(groups) == 1:
        return tables
    choices = {str(number): group for number, group in enumerate(groups.values(), 1)}
    places = []
    for key, (first, *_) in choices.items():
        headings = listing(filter(None, first.headings), most=MOST_TABLES_SHOWN)
        places.append(f"{key}: {headings}, from line {first.rows[0].number}")
    finding = f"It holds several tables ({'; '.join(places[:MOST_TABLES_SHOWN])})."
    return choices[answers.role("table", list(choices), "Which is meant?", finding=finding)]


def _comments_by_row(remarks: list[TextLine], table: Block) -> dict[int, str]:
    """The remarks that stand just above rows of the table, by the index of the row."""
    numbers = [row.number for row in table.rows]
    comments: dict[int, str] = {}
    for remark in remarks:
        row = bisect.bisect(numbers, remark.number)
        if row == 0:
            comments[row] = remark.text  # only the nearest may be the label of the first sweep
        elif row < len(numbers):
            comments[row] = f"{comments.get(row, '')} {remark.text}"
    return comments


# ---- From a table to its columns


def _columns_of(table: Block, separator: str) -> list[RawColumn]:
    """The columns that have a heading or a number. One with a cell that is no number is `Unusable`."""
    width = max(table.width, len(table.headings))
    _check_widths(table.rows, width, separator)
    if separator == ",":
        _check_thousands(table.rows)
    columns = []
    for index, heading in enumerate(table.headings or [""] * width):
        cells = [row.cell(index) for row in table.rows]
        values = [row.values[index] if index < len(row.cells) else math.nan for row in table.rows]
        if read_heading(heading).kind == "phase":  # in a column of phases, "0.5,1.5" is not a complex number
            values = [None if PAIR.fullmatch(cell) else x for cell, x in zip(cells, values, strict=True)]
        if None in values:
            row = table.rows[values.index(None)]
            fault = f"Line {row.number}: {row.cells[index][:30]!r} is not a number."
            columns.append(RawColumn(heading, Unusable(f"{fault} Mend or delete that line.")))
            continue
        numbers = np.array(values)
        if heading or not np.isnan(numbers).all():
            columns.append(_with_cell_units(heading, cells, numbers))
    return columns


def _check_widths(rows: list[MeasuredLine], width: int, separator: str) -> None:
    """Refuse a row that is too long, or that is too short in a way that may have shifted its cells."""
    for row in rows:
        if len(row.cells) == width:
            continue
        if len(row.cells) > width or separator == WHITE_SPACE or any(map(_holds_several, row.cells)):
            raise Flh2Error(
                f"Line {row.number} has {len(row.cells)} cells, not {width}. Give every row as many."
            )


def _holds_several(cell: str) -> bool:
    """Whether a cell is several numbers with spaces between them."""
    words = cell.split()
    return len(words) > 1 and all(read_number(word.replace(",", "."), ".") is not None for word in words)


def _check_thousands(rows: list[MeasuredLine]) -> None:
    """Refuse a frequency such as 1,500 without quotes, which makes two cells and shifts the others.

    There are two signs of this: the second cell starts with a zero, as in 1,050; or the frequencies are
    sorted only if the two cells are joined.
    """
    pairs = [",".join(row.cells[:2]) for row in rows]
    if not any(map(THOUSANDS.fullmatch, pairs)):
        return
    apart = [read_number(row.cell(0), ".") or 0.0 for row in rows]
    joined = [
        float(pair.replace(",", "")) if THOUSANDS.fullmatch(pair) else first
        for pair, first in zip(pairs, apart, strict=True)
    ]
    only_joined_is_ordered = _is_ordered(joined) and not _is_ordered(apart)
    for row, pair in zip(rows, pairs, strict=True):
        if THOUSANDS.fullmatch(pair) and (",0" in pair or only_joined_is_ordered):
            raise Flh2Error(
                f"Line {row.number}: {pair} may be one number or two. Write numbers without a mark for "
                "thousands, and without zeros in front."
            )


def _is_ordered(numbers: list[float]) -> bool:
    return sorted(numbers) in (numbers, numbers[::-1])


def _with_cell_units(heading: str, cells: list[str], values: np.ndarray) -> RawColumn:
    """Move the unit of cells such as "1.5 kHz" into the heading. Frequencies in mixed units become Hz."""
    # Such a column stays complex even if all phases are zero, as for a source.
    if any(map(POLAR.fullmatch, cells)):
        return RawColumn(heading, values)
    matches = [CELL_UNIT.search(cell) for cell in cells]
    if not any(matches):
        return RawColumn(heading, real_if_possible(values))
    units = [read_heading(match[1]).unit if match else "" for match in matches]
    used = {unit for unit, value in zip(units, values, strict=True) if np.isfinite(value)}
    if len(used) > 1 and used <= RAD_PER_SECOND.keys():
        values = values * [RAD_PER_SECOND.get(unit, TURN) / TURN for unit in units]
        used = {"Hz"}
    stated = read_heading(heading).unit
    if len(used) != 1 or stated not in ("", *used):
        fault = f"The cells of {heading or 'a column'!r} differ in their unit, from each other or from it."
        return RawColumn(heading, Unusable(f"{fault} Give the unit in the heading alone."))
    if not stated:
        heading = f"{heading} ({used.pop()})".strip()
    return RawColumn(heading, values)


# ---- Choosing the rows. `frequency` has an entry for each row, and `values` has each row's response.


def choose_rows(
    frequency: np.ndarray,
    values: np.ndarray,
    unit_changes: Collection[int],
    labels: Mapping[int, str],
    answers: Answers,
) -> np.ndarray:
    """The indices of the rows to use. The user is asked if there are sweeps that cannot safely be merged.

    `unit_changes` are the rows at which a comment names a new unit. `labels` are the comments that stand
    above some of the rows, by the index of the row.
    """
    sweeps = _split_sweeps(frequency, unit_changes)
    choices = {str(number): rows for number, rows in enumerate(sweeps[:MOST_SWEEPS], 1) if len(rows) > 1}
    if not unit_changes:
        choices[ALL] = np.arange(len(frequency))
    answer = answers.get("sweep", "").strip().lower()
    if answer in choices:
        return choices[answer]
    if not answer and not unit_changes and not _may_conflict(frequency, values, sweeps):
        return choices[ALL]

    if len(sweeps) == 1:
        choices.pop("1", None)
    words = f"Which sweep is meant{_describe(choices, frequency, labels)}?"
    if unit_changes:
        raise OpenQuestion(words, "sweep", choices, finding="Its units change on the way.")
    words += f" With {ALL}, they are merged, and values at one frequency are averaged."
    finding = f"It has no sweep {answer[:20]!r}." if answer else "Its frequencies repeat or start again."
    raise OpenQuestion(words, "sweep", choices, finding=finding)


def idle_rows(frequency: np.ndarray, values: np.ndarray, *, is_polar: bool) -> np.ndarray:
    """For each row, whether it is one of the rows of zeros that an instrument writes while it waits.

    A single such row is kept if the response may really be zero at frequency 0, as that of a high-pass is.
    """
    zeros = (frequency == 0) & ~values.any(axis=1)
    if not zeros.any():
        return zeros
    lowest = [row for row in np.argsort(frequency) if frequency[row] > 0][:2]
    if len(lowest) < 2:
        return np.zeros_like(zeros)
    first, second = np.linalg.norm(values[lowest], axis=1)
    may_head_for_zero = is_polar or first < second
    if zeros.sum() == 1 and may_head_for_zero:
        return np.zeros_like(zeros)
    return zeros


def _split_sweeps(frequency: np.ndarray, unit_changes: Collection[int]) -> list[np.ndarray]:
    """The rows of each sweep. Rows without a frequency are in none."""
    rows = np.flatnonzero(np.isfinite(frequency))
    _, counts = np.unique(frequency[rows], return_counts=True)
    if not unit_changes and len(counts) > 1 and counts.min() == counts.max() > 1:
        # Every frequency occurs equally often, so its k-th occurrence belongs to the k-th sweep.
        order = rows[np.argsort(frequency[rows], kind="stable")]
        return [np.sort(order[k :: counts[0]]) for k in range(counts[0])]
    # Otherwise a sweep ends where the frequencies change direction, or where the unit changes.
    starts = set(np.searchsorted(rows, list(unit_changes)).tolist())
    direction = 0.0
    for index, step in enumerate(np.sign(np.diff(frequency[rows])).tolist(), 1):
        if index in starts or step * direction < 0:
            starts.add(index)
            direction = 0.0
        elif direction == 0:
            direction = step
    return np.split(rows, sorted(starts))


def _may_conflict(frequency: np.ndarray, values: np.ndarray, sweeps: list[np.ndarray]) -> bool:
    """Whether merging the rows could mix two different measurements."""
    order = np.argsort(frequency, kind="stable")
    repeats = np.flatnonzero(np.diff(frequency[order]) == 0)
    first = values[order[repeats]]
    second = values[order[repeats + 1]]
    with np.errstate(all="ignore"):
        differences = np.linalg.norm(first - second, axis=1) / np.linalg.norm(first, axis=1)
    if (differences > AGREEMENT).any():
        return True
    if len(sweeps) < 2 or min(map(len, sweeps)) < 2:
        return False
    # At least half of the rows repeat a frequency: the sweep was measured again.
    if 2 * len(repeats) >= len(frequency):
        return bool((differences > 0).any())
    spans = sorted((frequency[rows].min(), frequency[rows].max()) for rows in sweeps)
    overlap = any(next_low < high for (_, high), (next_low, _) in itertools.pairwise(spans))
    is_shuffled = len(sweeps) > 2 and len(frequency) <= SHUFFLED_RUN * len(sweeps)
    return overlap and not is_shuffled


def _describe(choices: Mapping[str, np.ndarray], frequency: np.ndarray, labels: Mapping[int, str]) -> str:
    """A list of the first few sweeps for a question: their labels if all differ, or else their ranges."""
    sweeps = {key: rows for key, rows in choices.items() if key != ALL}
    if not sweeps:
        return ""
    names = [" ".join(labels.get(rows[0], "").split())[:60] for rows in sweeps.values()]
    if not all(names) or len(set(names)) < len(names):
        names = [f"from {frequency[rows[0]]:g} to {frequency[rows[-1]]:g}" for rows in sweeps.values()]
    described = [f"{key}: {name}" for key, name in zip(sweeps, names, strict=True)]
    return f" ({'; '.join(described[:MOST_DESCRIBED])})"
