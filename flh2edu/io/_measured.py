"""From the columns of a table, or the arrays of a file, to the samples of a frequency response.

`_samples` takes the steps in turn: find the channels and the frequencies, choose the rows, convert the units,
divide by the input if one was measured, and find the noise.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flh2edu.core import AnyNote, Flh2Error, Note

from ._channels import (
    Column,
    Parts,
    arrange,
    find_channels,
    find_input,
    measure_factor,
    with_named_parts,
    with_output_amplitudes,
    words_of,
)
from ._columns import MeasuredTable, RawColumn, choose_rows, idle_rows, real_if_possible
from ._headings import RAD_PER_SECOND, Heading, find_unit, named_units, read_heading, unit_factor
from ._names import UnitVariable, Variables, seconds_in, shape_of, subject_of, unit_variables
from ._noise import Conversion, Values, assign_spreads, find_noise
from ._questions import GIVE_THE_FOLDER, Answers, OpenQuestion, Unusable, argument, listing
from ._units import (
    heading_factor,
    magnitude_of,
    omega_of,
    other_units,
    phase_of,
    prefix_factors,
    remarked_factor,
    remarked_units,
)

PART_KINDS = ("real", "imaginary", "magnitude", "phase", "complex")
# The headings that are offered for a table of three columns without any.
USUAL_HEADINGS = (
    "Hz, real, imaginary",
    "Hz, dB, deg",
    "Hz, linear magnitude, deg",
    "frequency, real, imaginary",
    "frequency, dB, phase",
    "frequency, linear magnitude, phase",
)
SPICE_SIGNAL = r"(?i)\b(?:v(?:db|[mpri])?|i[xbcedgs]?)\((?!rms|p[kp]|peak)([^()]+)\)"  # such as V(out)
# A material property such as ε''. Its sign is unclear, since both ε' + iε'' and ε' − iε'' are in use.
MATERIAL = r"(?i)\s*(eps|ε|mu|μ|µ|chi|χ|c)\w?['′″\"]"
MOST_COLUMNS = 1000  # the time to pair columns grows with the square of their number
# If a gain takes more distinct values than this, a phase that is always zero was probably not measured. A
# higher limit would ask the user less often, and miss more short tables.
FEW_VALUES = 5
# Relative tolerance for two columns of the same frequencies, as in Hz and rad/s, each rounded separately.
SAME_FREQUENCY = 1e-4
# Instruments write 9.9e37 for infinity, and 9.91e37 or the largest single-precision number (3.40e38) for a
# missing value. Numbers between these two bounds are read as NaN.
MISSING_CODE_MIN = 9.89e37
MISSING_CODE_MAX = 3.41e38


class Measurement(NamedTuple):
    """The samples that a file holds. The response and its noise have the shape (points, outputs, inputs)."""

    omega: np.ndarray
    response: np.ndarray
    measured_in: str  # "Hz" or "rad/s"
    noise: np.ndarray | None = None
    scattering: bool = False


@np.errstate(all="ignore")  # points that are not finite are left out later, with a note
def from_table(table: MeasuredTable, answers: Answers, notes: list[AnyNote]) -> Measurement:
    """The response in a table's columns. Headings that the caller gives replace the table's own."""
    raw = table.columns
    if "columns" in answers:
        headings = [heading.strip() for heading in answers["columns"].split(",")]
        if len(headings) != len(raw):
            finding = f"It has {len(raw)} columns, not {len(headings)}."
            raise OpenQuestion("What are they?", "columns", finding=finding)
        raw = [RawColumn(heading, column.values) for heading, column in zip(headings, raw, strict=True)]
    columns = with_output_amplitudes(with_named_parts(_read_headings(raw)))
    if not find_channels(columns):
        raise _no_response(raw, columns)
    return _samples(columns, table, answers, notes)


@np.errstate(all="ignore")
def from_variables(variables: Variables, answers: Answers, notes: list[AnyNote]) -> Measurement | None:
    """The response among the variables of a file, if there is one. Their names serve as headings."""
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1
    }
    if "columns" in answers:
        return from_table(_table_among(arrays, answers), answers.without("name"), notes)
    columns = with_output_amplitudes(_read_headings(arrays.items()))
    if not find_channels(columns):
        return None
    # One number may be the amplitude of the input at all frequencies.
    numbers = {name: np.ravel(value) for name, value in variables.items() if shape_of(value) == (1, 1)}
    columns += [column for column in _read_headings(numbers.items()) if column.heading.side == "input"]
    columns = _with_unit_variables(columns, variables, answers)
    return _samples(columns, MeasuredTable([], _remarks_among(variables, numbers)), answers, notes)


def unit_shown(unit: str) -> str:
    """The unit in which to show frequencies that were measured in the given one: "rad/s" or "Hz"."""
    return "rad/s" if "rad" in unit.lower() else "Hz"


def _read_headings(named: Iterable[tuple[str, np.ndarray | Unusable]]) -> list[Column]:
    named = list(named)
    if len(named) > MOST_COLUMNS:
        raise Flh2Error(
            f"It has {len(named):,} columns or variables, and a measurement may have {MOST_COLUMNS:,}. "
            "Save only those that you need, with a row for each frequency."
        )
    columns = [
        Column(read_heading(text or f"column {k}"), values) for k, (text, values) in enumerate(named, 1)
    ]
    if any(column.kind in ("complex", "imaginary", "phase") for column in columns):
        return columns
    # No response was found, so a word such as "sigma" in Re(sigma) and Im(sigma) must be the name of the
    # response, and does not mean a standard deviation.
    return [Column(replace(column.heading, spread=""), column.values) for column in columns]


def _no_response(raw: list[RawColumn], columns: list[Column]) -> Flh2Error:
    """The error, or the question, for a table whose headings show no response."""
    is_vector_or_square = len(columns) in (1, np.size(columns[0].values))
    if is_vector_or_square and not any(column.kind for column in columns):
        return Flh2Error(Note("It seems to hold one matrix. {give} all of A, B and C.", give=GIVE_THE_FOLDER))
    headings = listing(column.heading for column in raw if column.heading)
    may_be_usual = len(columns) == 3 and all(column.kind != "frequency" for column in columns[1:])
    return OpenQuestion(
        "If it is one matrix of a model, give all of A, B and C together. If it is a measurement, "
        "with real and imaginary parts or with both magnitude and phase, what is in each column? "
        "Write them as in Hz, dB, deg, or as in Hz, input (V), output (V), deg.",
        "columns",
        USUAL_HEADINGS if may_be_usual else (),
        finding=f"Its headings ({headings}) show no frequency response."
        if headings
        else "It has no headings.",
    )


# ---- Variables in place of a table


def _table_among(arrays: dict[str, np.ndarray], answers: Answers) -> MeasuredTable:
    """The one array that has a column, or a row, for each of the caller's headings."""
    width = answers["columns"].count(",") + 1
    tables = {name: array for name, array in arrays.items() if array.ndim == 2 and width in array.shape}
    name = answers.get("name")
    if name is None and len(tables) == 1:
        (name,) = tables
    if name is None or name not in tables:
        raise OpenQuestion(f"Which variable is the table with {width} columns?", "name", tables)
    table = tables[name]
    columns = table.T if table.shape[1] == width else table
    return MeasuredTable([RawColumn("", real_if_possible(column)) for column in columns])


def _remarks_among(variables: Variables, numbers: dict[str, np.ndarray]) -> str:
    """The file's text variables and its number of averages, written like the remarks above a table."""
    lines = [value for value in variables.values() if isinstance(value, str)]
    for value in variables.values():
        if isinstance(value, np.ndarray) and value.dtype.kind == "U":
            lines.append("".join(value.flat))
    for name, (number,) in numbers.items():
        if re.search("(?i)av[eg]", name):
            lines.append(f"{name} = {number.real:g}")
    return "\n".join(lines)


def _with_unit_variables(columns: list[Column], variables: Variables, answers: Answers) -> list[Column]:
    """Add to each column's heading the unit that another variable gives it, such as f_unit = "kHz"."""
    subjects = {subject_of(name) for name, value in variables.items() if shape_of(value)}
    labelled: dict[Column, Column] = {}
    for unit in unit_variables(variables):
        owners = [column for column in columns if subject_of(column.heading.text) == unit.subject]
        if not owners:
            if unit.subject in subjects or seconds_in(unit.text):
                continue  # it is about something else
            kind = read_heading(unit.subject).kind or read_heading(unit.text).kind
            kinds = {kind} if kind else {"magnitude", "real", "imaginary", "complex"}
            owners = [column for column in columns if column.kind in kinds]
        for column in owners:
            if _takes_unit(column, unit, answers):
                heading = read_heading(f"{column.heading.text} ({unit.text})")
                labelled[column] = Column(heading, column.values).as_kind(column.heading.kind)
    return [labelled.get(column, column) for column in columns]


def _takes_unit(column: Column, unit: UnitVariable, answers: Answers) -> bool:
    """Whether to add a unit to a column's heading. The user is asked if the unit does not suit the column."""
    own = column.heading.unit
    if own and own == find_unit(column.kind, unit.text):
        return False
    is_known = bool(named_units(column.kind, unit.text))
    if column.kind == "magnitude" and own and is_known:
        raise Flh2Error(f"{unit.name} contradicts the name {column.heading.text}. Mend one of them.")
    is_physical = column.kind not in ("frequency", "phase") and unit_factor(unit.text) is not None
    is_asked_later = column.kind in ("", "frequency", "magnitude", "phase") and not own
    if is_known or is_physical or is_asked_later:
        return True
    unit.ask([], "If the numbers need converting, do that first. Are they to be read as they stand?", answers)
    return False


# ---- From columns to samples


class _ChosenRows(NamedTuple):
    """The rows of a table that make up the measurement."""

    indices: np.ndarray
    comments: str  # the comments up to the last chosen row that name a different unit than a heading


def _samples(
    columns: list[Column], table: MeasuredTable, answers: Answers, notes: list[AnyNote]
) -> Measurement:
    channels = find_channels(columns)
    grid = arrange(channels, answers, notes, is_network=table.network)
    used = [column for row in grid for parts in row for column in parts]
    others = [column for column in columns if column not in used]
    frequency = _frequency_column(others, _numbers(used[0]), answers)
    frequencies = _numbers(frequency).ravel()
    values = _response_values(used, len(frequencies), answers)
    factor = remarked_factor(table.remarks, answers)
    source = find_input(columns, channels, used, frequency, answers)

    rows, doubt = _choose_rows(frequency, values, table, answers, notes)
    if "columns" not in answers:  # the caller's own headings overrule a title
        doubt = " ".join([doubt, *(remarked_units(column, table.remarks) for column in (frequency, *used))])
    heading = _frequency_heading(frequency.heading, used[0], answers, notes)
    omega = omega_of(Column(heading, frequencies[rows]), answers, doubt)

    for column in source:
        values[column] = np.broadcast_to(_numbers(column).ravel(), len(frequencies)).reshape(-1, 1, 1)
    values = {column: value[rows] for column, value in values.items()}
    converter = _Converter(omega, factor, used[0], source, answers, doubt, table.remarks)
    response = np.block([[converter.response(parts, values) for parts in row] for row in grid])

    def values_of(column: Column) -> np.ndarray:
        return _by_point(column, len(frequencies), answers)[rows]

    spreads = assign_spreads(columns, list(channels.values()), answers, notes)
    noise = find_noise(
        spreads, grid, Conversion(values, converter.response, values_of), table, answers, notes
    )
    if "name" not in answers and used[0].kind == "magnitude":
        _note_unused(columns, used, source, notes)

    unit = answers.get("frequency_unit") or " ".join(named_units("frequency", heading.text))
    rising = np.argsort(omega, kind="stable")
    return Measurement(omega[rising], response[rising], unit_shown(unit), noise[rising], table.scattering)


def _frequency_column(columns: list[Column], response: np.ndarray, answers: Answers) -> Column:
    """The column with the frequencies. Several are allowed if they agree, as in Hz and in rad/s."""
    lengths = {response.shape[0], response.shape[-1], response.size} - {1}

    def fits(column: Column) -> bool:
        if isinstance(column.values, Unusable):
            return True
        is_vector = column.values.size in column.values.shape
        return column.kind != "complex" and is_vector and column.values.size in lengths

    vectors = list(filter(fits, columns))
    if not vectors:
        raise Flh2Error("It holds a response, but no list of as many frequencies. Add that.")
    named = _named_frequencies(vectors, answers.get("frequency"))
    omegas = [_numbers(column).ravel() * RAD_PER_SECOND.get(column.heading.unit, 1) for column in named]
    if not named or not all(_are_same_frequencies(omega, omegas[0]) for omega in omegas):
        choices = dict.fromkeys(column.heading.text for column in named or vectors)
        raise OpenQuestion("Which column or variable holds the frequencies?", "frequency", choices)
    return named[0]


def _named_frequencies(columns: list[Column], answer: str | None) -> list[Column]:
    """The columns that the caller, or else their headings, call the frequency."""
    if answer is None:
        named = [column for column in columns if column.kind == "frequency"]
        return [column for column in named if column.heading.unit] or named
    for column in columns:
        if column.heading.text == answer:
            return [column]
    return [column for column in columns if column.heading.text.startswith(f"{answer} (")]


def _are_same_frequencies(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=SAME_FREQUENCY, atol=0, equal_nan=True)


def _frequency_heading(heading: Heading, response: Column, answers: Answers, notes: list[AnyNote]) -> Heading:
    """Add the unit Hz to a plain heading "freq" if a name such as V(out) shows that a simulator wrote it."""
    signal = re.search(SPICE_SIGNAL, response.heading.text)
    is_bare = re.fullmatch(r"(?i)freq(uency|\.)?", heading.text) and "frequency_unit" not in answers
    if not is_bare or not signal or unit_factor(signal[1]) or read_heading(signal[1]).unit:
        return heading
    notes.append("The frequencies have no unit, and were read as Hz, which circuit simulators use.")
    return read_heading(f"{heading.text} (Hz)")


def _response_values(used: list[Column], points: int, answers: Answers) -> Values:
    values = {column: _by_point(column, points, answers) for column in used}
    if len({value.shape for value in values.values()}) > 1:
        texts = listing(column.heading.text for column in used)
        template = "{texts} differ in size. Give them one, or choose a response with {name}."
        raise Flh2Error(Note(template, texts=texts, name=argument("name")))
    return values


def _choose_rows(
    frequency: Column, values: Values, table: MeasuredTable, answers: Answers, notes: list[AnyNote]
) -> _ChosenRows:
    """The rows of the sweep that is meant, without those in which the instrument was idle."""
    # A comment among the rows that names another unit starts a sweep of its own.
    unit_changes = {}
    for row, comment in table.comments.items():
        without_settings = re.sub(r"=\S+", "", comment)
        if row > 0 and any(other_units(column, without_settings) for column in (frequency, *values)):
            unit_changes[row] = comment
    frequencies = _numbers(frequency).ravel()
    numbers = np.hstack([value.reshape(len(frequencies), -1) for value in values.values()])
    idle = idle_rows(frequencies, numbers, is_polar=any(column.kind == "magnitude" for column in values))
    if idle.any():
        notes.append(f"{idle.sum()} rows of nothing but zeros were left out.")
    rows = choose_rows(np.where(idle, np.nan, frequencies), numbers, unit_changes, table.comments, answers)
    rows = rows[~idle[rows]]
    return _ChosenRows(rows, " ".join(comment for row, comment in unit_changes.items() if row <= rows[-1]))


def _note_unused(columns: list[Column], used: list[Column], source: Parts, notes: list[AnyNote]) -> None:
    """Add a note on which columns were used, if other columns could also have been parts of the response."""
    taken = {column.heading.text for column in (*used, *source)}
    parts = [column.heading.text for column in columns if column.kind in PART_KINDS]
    unused = [text for text in parts if text not in taken]
    if unused:
        texts = listing(column.heading.text for column in used)
        notes.append(f"The response is made of {texts}; {listing(unused)} went unused.")


def _numbers(column: Column) -> np.ndarray:
    """A column's values times the sign in its heading, with NaN for an instrument's missing-value code."""
    if isinstance(column.values, Unusable):
        raise Flh2Error(column.values.reason)
    values = column.values if column.kind == "complex" else column.values.astype(float)
    is_no_value = (abs(values.real) > MISSING_CODE_MIN) & (abs(values.real) < MISSING_CODE_MAX)
    values = np.where(is_no_value, np.nan, values)
    if np.isnan(values).all():
        raise Flh2Error(f"{column.heading.text!r} holds no numbers. Fill it in, or delete it.")
    if column.kind == "complex" and re.search(SPICE_SIGNAL, column.heading.text):
        return values  # the minus of a loop gain such as -V(a)/V(b) belongs to the response
    return column.heading.sign * values


def _by_point(column: Column, points: int, answers: Answers) -> np.ndarray:
    """A column's numbers with the shape (points, outputs, inputs)."""
    values = _numbers(column)
    if values.size == points:
        return values.reshape(-1, 1, 1)
    points_are_first = values.shape[0] == points
    points_are_last = values.shape[-1] == points  # as in MATLAB
    if values.ndim > 3 or points_are_first == points_are_last:
        raise Flh2Error(
            f"{column.heading.text} has shape {values.shape}, and there are {points} frequencies. Save it as "
            "(points, outputs, inputs) or (outputs, inputs, points), with more points than signals."
        )
    if points_are_last:
        values = np.moveaxis(values, -1, 0)
    if values.ndim == 3:
        return values
    finding = f"The response has {values.shape[1]} channels."
    role = answers.role(
        "channels", ("outputs", "inputs"), "Are they its outputs or its inputs?", finding=finding
    )
    return values[:, :, None] if role == "outputs" else values[:, None, :]


# ---- From the parts of a channel to complex numbers


@dataclass(frozen=True)
class _Converter:
    """All that is needed to turn the values of a channel's columns into its response."""

    omega: np.ndarray
    factor: float  # the factor that a title states for all values
    output: Column  # the first of the response's columns
    source: Parts  # the columns of the input, if the response is to be divided by them
    answers: Answers
    doubt: str  # the remarks that may contradict the unit in a heading
    remarks: str  # all text of the file other than its headings and numbers

    def response(self, parts: Parts, values: Values) -> np.ndarray:
        signal = self._signal(parts, values)
        if not self.source:
            return signal
        return signal / self._signal(self.source, values) * measure_factor(self.output, self.source[0])

    def _signal(self, parts: Parts, values: Values) -> np.ndarray:
        parts = tuple(
            Column(part.heading, values[part] * (1 if part.kind == "phase" else self.factor))
            for part in parts
        )
        _check_parts(parts, self.answers)
        if parts[0].kind == "magnitude":
            magnitude = magnitude_of(parts[0], self.answers, self.doubt, self.remarks)
            if len(parts) == 1:  # an input's amplitude
                return magnitude
            return magnitude * np.exp(1j * phase_of(parts[1], self.omega, self.answers, self.doubt))
        scaled = [
            part.values * heading_factor(part, self.answers) * prefix
            for part, prefix in zip(parts, prefix_factors(parts, self.answers), strict=True)
        ]
        return scaled[0] if len(parts) == 1 else scaled[0] + 1j * scaled[1]


def _check_parts(parts: Parts, answers: Answers) -> None:
    """Ask about parts with an unclear sign, about parts of different signals, and about a missing phase."""
    for column in parts:
        if _has_doubtful_sign(column, parts):
            raise OpenQuestion(
                "What are the columns? Write a minus before one whose sign is to be changed, as in "
                "Hz, dB, -deg.",
                "columns",
                finding=f"The sign of {column.heading.text!r} is not clear.",
            )
    if len(parts) == 1:
        return
    first, second = parts
    a = first.heading
    b = second.heading
    if a.names - b.names and b.names - a.names:
        finding = f"{a.text!r} and {b.text!r} seem to be about different signals."
        answers.role(f"{a.text} with {b.text}", ["one response"], "Are they one response?", finding=finding)
    if second.is_empty and np.unique(first.values).size > FEW_VALUES:
        finding = f"{b.text!r} holds only zeros, as it does where an instrument saves one trace and no phase."
        answers.role(
            b.text, ["zero"], "If so, export the complex values. Or is it truly zero?", finding=finding
        )


def _has_doubtful_sign(column: Column, parts: Parts) -> bool:
    words = set(column.heading.words)
    if words & {"lag", "loss", "attenuation"}:
        return True
    if column.kind == "imaginary" and re.match(MATERIAL, column.heading.text):
        return True
    # A word such as "neg" in both headings is part of the signal's name, and does not mean a minus.
    own_words = words.difference(words_of(parts))
    return bool(own_words & {"neg", "negative", "minus"})
