"""The columns of a measured table, as instruments, spreadsheets and people write one."""

import bisect
import contextlib
import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flh2edu.core import Flh2Error

from ._answers import Answers, decimal_question
from ._blocks import Block, find_tables
from ._cells import read_number
from ._errors import Unusable, listing
from ._headings import RAD_PER_SECOND, TURN, read_heading
from ._lines import CELL_UNIT, PAIR, POLAR, TextLine, find_formats, numbered_texts, read_line

THOUSANDS = r"[1-9]\d{0,2},\d{3}(\.\d*)?"
IMPOSSIBLE_DB = 1000  # a gain of 10⁵⁰
IMPOSSIBLE_STEP = 1000  # degrees from one frequency to the next
NO_NUMBERS = "It holds no table of numbers. Save it as CSV, with a row for each frequency."
# The endings that prescribe a table's columns, with the kind and the unit of each.
PRESCRIBED = {
    ".frd": {"frequency": "Hz", "magnitude": "dB", "phase": "deg"},
    ".zma": {"frequency": "Hz", "magnitude": "ohm", "phase": "deg"},
}


@dataclass(frozen=True)
class MeasuredTable:
    """Each column's heading, which may be "", and its values, in which a missing one is NaN."""

    columns: list[tuple[str, Any]]
    remarks: str = ""  # the lines that are neither numbers nor headings
    comments: dict[int, str] = field(default_factory=dict)  # those among the rows, by the row that follows
    network: bool = False  # whether the format itself says that a channel's first number is its output
    scattering: bool = False  # whether the format itself says that the channels are S parameters


def read_columns(text: str, answers: Answers) -> MeasuredTable:
    texts = numbered_texts(text)
    formats = find_formats(texts.values(), answers)
    if len(formats) == 1:
        return _read(texts, *formats[0], answers)
    with contextlib.suppress(Flh2Error):
        tables = [_read(texts, separator, decimal, answers) for separator, decimal in formats]
        tables = [table for table in tables if _is_possible(table)]
        if len(tables) == 1:
            return tables[0]
    raise decimal_question("Its numbers can be read in two ways, as 1.250 and 1,250 can.")


def with_prescribed_headings(table: MeasuredTable, suffix: str) -> MeasuredTable:
    """What the file's ending says of its columns, wherever its own headings do not say it."""
    units = PRESCRIBED.get(suffix, {})
    if len(units) != len(table.columns):
        return table
    headings = [read_heading(text) for text, _ in table.columns]
    is_headed = any(heading.kind for heading in headings)
    columns = []
    for heading, (text, values), (kind, unit) in zip(headings, table.columns, units.items(), strict=True):
        if not is_headed:
            text = f"{kind} ({unit})"
        elif heading.kind in ("", kind) and not re.search(r"[(\[/]", text) and not heading.unit:
            text = f"{text if heading.kind else kind} ({unit})"
        columns.append((text, values))
    return replace(table, columns=columns)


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


def _read(texts: dict[int, str], separator: str, decimal: str, answers: Answers) -> MeasuredTable:
    lines = [read_line(number, text, separator, decimal) for number, text in texts.items()]
    tables = find_tables(lines, separator, answers)
    if not tables:
        raise Flh2Error(_why_no_numbers(lines))
    chosen = _choose(tables, answers)
    columns = [column for table in chosen for column in _columns(table, separator)]
    if not columns:
        raise Flh2Error(NO_NUMBERS)
    in_tables = {line.number for table in tables for line in table.rows + table.heading_lines}
    remarks = {number: text for number, text in texts.items() if number not in in_tables}
    rows = [row.number for row in chosen[0].rows]
    comments: dict[int, str] = {}
    for number, text in remarks.items():
        row = bisect.bisect(rows, number)
        if row == 0:
            comments[row] = text  # only the nearest may be the label of the first sweep
        elif row < len(rows):
            comments[row] = f"{comments.get(row, '')} {text}"
    return MeasuredTable(columns, "\n".join(remarks.values()), comments)


def _choose(tables: list[Block], answers: Answers) -> list[Block]:
    """Tables with the same frequencies, as one for the gain and one for the phase, count as one."""
    if len(tables) == 1:
        return tables
    groups: dict[tuple[str, ...], list[Block]] = {}
    for table in tables:
        frequencies = tuple(row.cell(table.frequency_column) for row in table.rows)
        groups.setdefault(frequencies, []).append(table)
    choices = {str(number): group for number, group in enumerate(groups.values(), 1)}
    if len(choices) == 1:
        return choices["1"]
    places = [
        f"{key}: {listing(filter(None, group[0].headings), 4)}, from line {group[0].rows[0].number}"
        for key, group in choices.items()
    ]
    words = f"It holds several tables ({'; '.join(places[:4])}). Which is meant?"
    return choices[answers.role("table", list(choices), words)]


def _columns(table: Block, separator: str) -> list[tuple[str, Any]]:
    width = max(table.width, len(table.headings))
    for row in table.rows:
        is_shifted = len(row.cells) < width and (separator == " " or any(map(_holds_several, row.cells)))
        if len(row.cells) > width or is_shifted:
            raise Flh2Error(
                f"Line {row.number} has {len(row.cells)} cells, not {width}. Give every row as many."
            )
    if separator == ",":
        _check_thousands({row.number: row.cells for row in table.rows})
    columns: list[tuple[str, Any]] = []
    for index, heading in enumerate(table.headings or [""] * width):
        column: list[Any] = [row.values[index] if index < len(row.cells) else math.nan for row in table.rows]
        cells = [row.cell(index) for row in table.rows]
        if read_heading(heading).kind == "phase":  # two numbers in such a cell are no real and imaginary part
            column = [None if PAIR.fullmatch(cell) else x for cell, x in zip(cells, column, strict=True)]
        if None in column:
            row = table.rows[column.index(None)]
            reason = (
                f"Line {row.number}: {row.cells[index][:30]!r} is not a number. Mend or delete that line."
            )
            columns.append((heading, Unusable(reason)))
        elif heading or not np.isnan(column).all():
            columns.append(_with_cell_units(heading, cells, np.array(column)))
    return columns


def _holds_several(cell: str) -> bool:
    """Whether it is numbers with spaces between them, where the rest of the table has another separator."""
    words = cell.split()
    return len(words) > 1 and all(read_number(word.replace(",", "."), ".") is not None for word in words)


def _with_cell_units(heading: str, cells: list[str], values: np.ndarray) -> tuple[str, Any]:
    """A unit in the cells goes into the heading. Frequencies in several units are turned into hertz."""
    if any(map(POLAR.fullmatch, cells)):  # complex even if its phase is zero, as that of a source is
        return heading, values
    ends = [CELL_UNIT.search(cell) for cell in cells]
    if not any(ends):
        return heading, np.real_if_close(values, 1e-300)
    units = [read_heading(end[1]).unit if end else "" for end in ends]
    named = {unit for unit, value in zip(units, values, strict=True) if np.isfinite(value)}
    if len(named) > 1 and named <= RAD_PER_SECOND.keys():
        values = values * [RAD_PER_SECOND.get(unit, TURN) / TURN for unit in units]
        named = {"Hz"}
    stated = read_heading(heading).unit
    if len(named) != 1 or stated not in ("", *named):
        reason = f"The cells of {heading or 'a column'!r} differ in their unit, from each other or from it."
        return heading, Unusable(f"{reason} Give the unit in the heading alone.")
    return heading if stated else f"{heading} ({named.pop()})".strip(), values


def _why_no_numbers(lines: list[TextLine]) -> str:
    """Name a cell with digits in it, as it is likely to show what is wrong with all."""
    for line in reversed(lines):
        for cell, value in zip(line.cells, line.values, strict=True):
            if value is None and cell.isprintable() and re.search(r"\d", cell):
                return f"{NO_NUMBERS} In line {line.number}, for example, {cell[:30]!r} is not a number."
    return NO_NUMBERS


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
