"""From named columns to the samples of a frequency response."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flh2edu.core import Flh2Error

from ._amplitudes import find_input, measure_factor, with_output_amplitudes
from ._channels import Column, Parts, arrange, find_channels, with_named_parts, words_of
from ._columns import MeasuredTable
from ._factors import unit_factor
from ._headings import RAD_PER_SECOND, Heading, find_unit, named_units, read_heading
from ._names import seconds_in, shape_of, subject_of, unit_variables
from ._noise import Sampling, Values, find_noise
from ._questions import Answers, OpenQuestion, Unusable, argument, listing
from ._sweeps import choose_rows
from ._units import (
    magnitude_of,
    omega_of,
    other_units,
    phase_of,
    prefix_factors,
    remarked_factor,
    remarked_units,
    written_factor,
)

PARTS = ("real", "imaginary", "magnitude", "phase", "complex")
LAYOUTS = (
    "Hz, real, imaginary",
    "Hz, dB, deg",
    "Hz, linear magnitude, deg",
    "frequency, real, imaginary",
    "frequency, dB, phase",
    "frequency, linear magnitude, phase",
)
SPICE_SIGNAL = r"(?i)\b(?:v(?:db|[mpri])?|i[xbcedgs]?)\((?!rms|p[kp]|peak)([^()]+)\)"  # such as V(out)
# The double prime of a material's property, which is written both as ε' + iε'' and as ε' − iε''.
MATERIAL = r"(?i)\s*(eps|ε|mu|μ|µ|chi|χ|c)\w?['′″\"]"
MOST_COLUMNS = 1000
FEW_VALUES = 5  # a gain that takes more values than this hardly has no phase at any of them
# Instruments write 9.9e37 for infinity, 9.91e37 for no number, or the largest single-precision number.
NO_VALUE = (9.89e37, 3.41e38)


class Measurement(NamedTuple):
    omega: np.ndarray
    response: np.ndarray
    measured_in: str  # "Hz" or "rad/s"
    noise: np.ndarray | None = None
    scattering: bool = False


@np.errstate(all="ignore")  # points that are not finite are left out later, with a note
def from_variables(variables: Mapping[str, Any], answers: Answers, notes: list[str]) -> Measurement | None:
    """The response among the variables of a file, if there is one."""
    arrays = {
        key: value
        for key, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1
    }
    if "columns" in answers:  # one variable is a table
        width = answers["columns"].count(",") + 1
        tables = {key: t for key, t in arrays.items() if t.ndim == 2 and width in t.shape}
        key = answers.get("name", next(iter(tables), "") if len(tables) == 1 else "")
        if key not in tables:
            raise OpenQuestion(f"Which variable is the table with {width} columns?", "name", tables)
        table = tables[key].T if tables[key].shape[1] == width else tables[key]
        nameless = [("", np.real_if_close(column, 1e-300)) for column in table]
        return from_table(MeasuredTable(nameless), answers.without("name"), notes)
    columns = with_output_amplitudes(_columns(arrays.items()))
    texts = [value for value in variables.values() if isinstance(value, str)]
    texts += [
        "".join(v.flat) for v in variables.values() if isinstance(v, np.ndarray) and v.dtype.kind == "U"
    ]
    if not find_channels(columns):
        return None
    # One number may be the amplitude of the input at all frequencies.
    numbers = {key: np.ravel(value) for key, value in variables.items() if shape_of(value) == (1, 1)}
    columns += [column for column in _columns(numbers.items()) if column.heading.side == "input"]
    texts += [f"{key} = {value[0].real:g}" for key, value in numbers.items() if re.search("(?i)av[eg]", key)]
    labelled = _with_units(columns, variables, answers)
    return _samples(labelled, MeasuredTable([], "\n".join(texts)), answers, notes)


def _with_units(columns: list[Column], variables: Mapping[str, Any], answers: Answers) -> list[Column]:
    """Put each unit that another variable names into the heading. Ask about one that has no place."""
    subjects = {subject_of(name) for name, value in variables.items() if shape_of(value)}
    labels: dict[Column, str] = {}
    for unit in unit_variables(variables):
        owners = [column for column in columns if subject_of(column.heading.text) == unit.subject]
        if not owners and (unit.subject in subjects or seconds_in(unit.text)):
            continue  # it is about something else
        kind = read_heading(unit.subject).kind or read_heading(unit.text).kind
        kinds = {kind} if kind else {"magnitude", "real", "imaginary", "complex"}
        for column in owners or [column for column in columns if column.kind in kinds]:
            if find_unit(column.kind, unit.text) == column.heading.unit != "":
                continue
            physical = column.kind not in ("frequency", "phase") and unit_factor(unit.text) is not None
            asked_later = column.kind in ("", "frequency", "magnitude", "phase") and not column.heading.unit
            if column.kind == "magnitude" and column.heading.unit and named_units("magnitude", unit.text):
                raise Flh2Error(f"{unit.name} contradicts the name {column.heading.text}. Mend one of them.")
            if named_units(column.kind, unit.text) or asked_later or physical:
                labels[column] = f"{column.heading.text} ({unit.text})"
            else:
                words = "If the numbers need converting, do that first. Are they to be read as they stand?"
                unit.ask([], words, answers)
    return [
        Column(replace(read_heading(labels[column]), kind=column.heading.kind), column.values)
        if column in labels
        else column
        for column in columns
    ]


@np.errstate(all="ignore")
def from_table(table: MeasuredTable, answers: Answers, notes: list[str]) -> Measurement:
    """The response in a table's columns, each with its heading. The caller's headings replace those."""
    named = table.columns
    if "columns" in answers:
        headings = [heading.strip() for heading in answers["columns"].split(",")]
        if len(headings) != len(named):
            raise OpenQuestion(f"It has {len(named)} columns, not {len(headings)}. What are they?", "columns")
        named = [(heading, values) for heading, (_, values) in zip(headings, named, strict=True)]
    columns = with_output_amplitudes(with_named_parts(_columns(named)))
    if not find_channels(columns):
        if not any(column.kind for column in columns) and len(named) in (1, np.size(named[0][1])):
            raise Flh2Error(
                "It seems to hold one matrix. Give the folder or zip file with all of A, B and C."
            )
        texts = listing(heading for heading, _ in named if heading)
        fits_layouts = len(columns) == 3 and all(column.kind != "frequency" for column in columns[1:])
        raise OpenQuestion(
            (f"Its headings ({texts}) show no frequency response. " if texts else "It has no headings. ")
            + "If it is one matrix of a model, give all of A, B and C together. If it is a measurement, "
            "with real and imaginary parts or with both magnitude and phase, what is in each column? "
            "Write them as in Hz, dB, deg, or as in Hz, input (V), output (V), deg.",
            "columns",
            LAYOUTS if fits_layouts else (),
        )
    return _samples(columns, table, answers, notes)


def _columns(named: Iterable[tuple[str, Any]]) -> list[Column]:
    named = list(named)
    if len(named) > MOST_COLUMNS:
        raise Flh2Error(
            f"It has {len(named):,} columns or variables, and a measurement may have {MOST_COLUMNS:,}. "
            "Save only those that you need, with a row for each frequency."
        )
    columns = [
        Column(read_heading(text or f"column {k}"), values) for k, (text, values) in enumerate(named, 1)
    ]
    if not {"complex", "imaginary", "phase"} & {column.kind for column in columns}:
        # In Re(sigma) and Im(sigma), that word names the response itself.
        columns = [Column(replace(column.heading, spread=""), column.values) for column in columns]
    return columns


def _samples(columns: list[Column], table: MeasuredTable, answers: Answers, notes: list[str]) -> Measurement:
    channels = find_channels(columns)
    grid = arrange(channels, answers, table.network, notes)
    used = [column for row in grid for parts in row for column in parts]
    frequency = _frequency([column for column in columns if column not in used], _values(used[0]), answers)
    frequencies = _values(frequency).ravel()
    values = {column: _by_point(column, len(frequencies), answers) for column in used}
    if len({value.shape for value in values.values()}) > 1:
        texts = listing(column.heading.text for column in used)
        raise Flh2Error(
            f"{texts} differ in size. Give them one, or choose a response with {argument('name')}."
        )
    factor = remarked_factor(table.remarks, answers)
    source = find_input(columns, used, frequency, answers)
    # A comment among the rows that names another unit starts a sweep of its own.
    breaks = {
        row: comment
        for row, comment in table.comments.items()
        if row and any(other_units(column, re.sub(r"=\S+", "", comment)) for column in (frequency, *used))
    }
    numbers = np.hstack([value.reshape(len(frequencies), -1) for value in values.values()])
    resting = _resting(frequencies, numbers, used)
    if resting.any():
        notes.append(f"{resting.sum()} rows of nothing but zeros were left out.")
    rows = choose_rows(np.where(resting, np.nan, frequencies), numbers, breaks, table.comments, answers)
    rows = rows[~resting[rows]]
    doubt = " ".join(comment for row, comment in breaks.items() if row <= rows[-1])
    if "columns" not in answers:  # the caller's own headings overrule a title
        doubt = " ".join([doubt, *(remarked_units(column, table.remarks) for column in (frequency, *used))])
    heading = _frequency_heading(frequency.heading, used[0], answers, notes)
    omega = omega_of(Column(heading, frequencies[rows]), answers, doubt)
    for column in source:
        values[column] = np.broadcast_to(_values(column).ravel(), len(frequencies)).reshape(-1, 1, 1)
    values = {column: value[rows] for column, value in values.items()}

    def signal(parts: Parts, values: Values) -> np.ndarray:
        scaled = [Column(c.heading, values[c] * (1 if c.kind == "phase" else factor)) for c in parts]
        return _response(tuple(scaled), omega, answers, doubt, table.remarks)

    def channel(parts: Parts, values: Values) -> np.ndarray:
        if source:
            return signal(parts, values) / signal(source, values) * measure_factor(used[0], source[0])
        return signal(parts, values)

    response = np.block([[channel(parts, values) for parts in row] for row in grid])
    sampling = Sampling(values, channel, lambda column: _by_point(column, len(frequencies), answers)[rows])
    noise = find_noise(columns, list(channels.values()), grid, sampling, table, answers, notes)
    taken = {column.heading.text for column in values}
    unused = [column.heading.text for column in columns if column.kind in PARTS]
    unused = [text for text in unused if text not in taken]
    if unused and "name" not in answers and used[0].kind == "magnitude":
        texts = listing(column.heading.text for column in used)
        notes.append(f"The response is made of {texts}; {listing(unused)} went unused.")
    unit = answers.get("frequency_unit") or " ".join(named_units("frequency", heading.text))
    measured_in = "rad/s" if "rad" in unit.lower() else "Hz"
    rising = np.argsort(omega, kind="stable")
    return Measurement(omega[rising], response[rising], measured_in, noise[rising], table.scattering)


def _frequency_heading(heading: Heading, response: Column, answers: Answers, notes: list[str]) -> Heading:
    """Circuit simulators, which write a signal as V(out), all give frequencies in hertz and do not say so."""
    signal = re.search(SPICE_SIGNAL, response.heading.text)
    is_bare = re.fullmatch(r"(?i)freq(uency|\.)?", heading.text) and "frequency_unit" not in answers
    if not (is_bare and signal) or unit_factor(signal[1]) or read_heading(signal[1]).unit:
        return heading
    notes.append("The frequencies have no unit, and were read as Hz, which circuit simulators use.")
    return read_heading(f"{heading.text} (Hz)")


def _resting(frequencies: np.ndarray, numbers: np.ndarray, used: list[Column]) -> np.ndarray:
    """The rows of zeros that an instrument writes while it waits.

    One such row is a measurement if the response heads for it, as that of a high-pass does.
    """
    zeros = (frequencies == 0) & ~numbers.any(axis=1)
    lowest = [row for row in np.argsort(frequencies) if frequencies[row] > 0][:2] if zeros.any() else []
    if len(lowest) < 2:
        return np.zeros(len(zeros), bool)
    first, second = np.linalg.norm(numbers[lowest], axis=1)
    heads_for_zero = first < second or any(column.kind == "magnitude" for column in used)
    return zeros & (zeros.sum() > 1 or not heads_for_zero)


def _frequency(columns: list[Column], response: np.ndarray, answers: Answers) -> Column:
    ends = {response.shape[0], response.shape[-1], response.size} - {1}
    vectors = [
        column
        for column in columns
        if isinstance(column.values, Unusable)
        or (column.kind != "complex" and column.values.size in ends & {*column.values.shape})
    ]
    if not vectors:
        raise Flh2Error("It holds a response, but no list of as many frequencies. Add that.")
    if "frequency" in answers:
        named = [column for column in vectors if column.heading.text == answers["frequency"]][:1]
        named = named or [c for c in vectors if c.heading.text.startswith(f"{answers['frequency']} (")]
    else:
        named = [column for column in vectors if column.kind == "frequency"]
        named = [column for column in named if column.heading.unit] or named
    omegas = [_values(column).ravel() * RAD_PER_SECOND.get(column.heading.unit, 1) for column in named]
    if not named or not all(_same(omega, omegas[0]) for omega in omegas):
        choices = dict.fromkeys(column.heading.text for column in named or vectors)
        raise OpenQuestion("Which column or variable holds the frequencies?", "frequency", choices)
    return named[0]


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-4, atol=0, equal_nan=True)


def _response(parts: Parts, omega: np.ndarray, answers: Answers, doubt: str, remarks: str) -> np.ndarray:
    for column in parts:
        if _has_doubtful_sign(column, parts):
            raise OpenQuestion(
                f"The sign of {column.heading.text!r} is not clear. What are the columns? Write a minus "
                "before one whose sign is to be changed, as in Hz, dB, -deg.",
                "columns",
            )
    a, b = parts[0].heading, parts[-1].heading
    if a.names - b.names and b.names - a.names:
        words = f"{a.text!r} and {b.text!r} seem to be about different signals. Are they one response?"
        answers.role(f"{a.text} with {b.text}", ["one response"], words)
    if len(parts) == 2 and parts[1].is_empty and np.unique(parts[0].values).size > FEW_VALUES:
        words = f"{b.text!r} holds only zeros, as it does where an instrument saves one trace and no phase."
        answers.role(b.text, ["zero"], f"{words} If so, export the complex values. Or is it truly zero?")
    if parts[0].kind == "magnitude":
        magnitude = magnitude_of(parts[0], answers, doubt, remarks)
        if len(parts) == 1:  # an input's amplitude
            return magnitude
        return magnitude * np.exp(1j * phase_of(parts[1], omega, answers, doubt))
    scaled = [
        column.values * written_factor(column, answers) * prefix
        for column, prefix in zip(parts, prefix_factors(parts, answers), strict=True)
    ]
    return scaled[0] if len(parts) == 1 else scaled[0] + 1j * scaled[1]


def _has_doubtful_sign(column: Column, parts: Parts) -> bool:
    if {"lag", "loss", "attenuation"} & {*column.heading.words}:
        return True
    if column.kind == "imaginary" and re.match(MATERIAL, column.heading.text):
        return True
    # A word such as "neg" that both parts have is a signal's name.
    return bool({"neg", "negative", "minus"} & {*column.heading.words} - {*words_of(parts)})


def _values(column: Column) -> np.ndarray:
    if isinstance(column.values, Unusable):
        raise Flh2Error(column.values.reason)
    values = column.values if column.kind == "complex" else column.values.astype(float)
    values = np.where((NO_VALUE[0] < abs(values.real)) & (abs(values.real) < NO_VALUE[1]), np.nan, values)
    if np.isnan(values).all():
        raise Flh2Error(f"{column.heading.text!r} holds no numbers. Fill it in, or delete it.")
    if column.kind == "complex" and re.search(SPICE_SIGNAL, column.heading.text):
        return values  # the minus of a loop gain such as -V(a)/V(b) belongs to the response
    return column.heading.sign * values


def _by_point(column: Column, points: int, answers: Answers) -> np.ndarray:
    """Its values with the shape (points, outputs, inputs). MATLAB puts the points last."""
    values = _values(column)
    if values.size == points:
        return values.reshape(-1, 1, 1)
    if values.ndim > 3 or (values.shape[0] == points) == (values.shape[-1] == points):
        raise Flh2Error(
            f"{column.heading.text} has shape {values.shape}, and there are {points} frequencies. Save it as "
            "(points, outputs, inputs) or (outputs, inputs, points), with more points than signals."
        )
    values = values if len(values) == points else np.moveaxis(values, -1, 0)
    if values.ndim == 3:
        return values
    words = f"The response has {values.shape[1]} channels. Are they its outputs or its inputs?"
    outputs = answers.role("channels", ("outputs", "inputs"), words) == "outputs"
    return values[:, :, None] if outputs else values[:, None, :]
