"""A table that gives the amplitudes of the input and the output, where the response is their ratio."""

import math
import re
from dataclasses import replace

import numpy as np

from ._channels import Column, Parts, find_channels
from ._headings import Heading
from ._questions import UNUSED, Answers

INPUT = "input"
PEAKS = {"pp|p-p|ss": 0.5, "rms|eff": math.sqrt(2), "pk|peak": 1.0}  # a sine's amplitude in each measure


def with_output_amplitudes(columns: list[Column]) -> list[Column]:
    """Where no column is called a magnitude, one such as "Vout (V)" or "Z (ohm)" beside a phase is that."""
    kinds = {column.kind for column in columns if column.heading.side != "input"}
    if "phase" not in kinds or "magnitude" in kinds:
        return columns

    def is_amplitude(heading: Heading) -> bool:
        if heading.in_ohms and heading.names <= {"z", "imp", "impedance"}:
            return True  # also beside the real and imaginary parts, whose signs it then checks
        return heading.side == "output" and not kinds & {"real", "complex"}

    return [_as_magnitude(c) if not c.kind and is_amplitude(c.heading) else c for c in columns]


def find_input(columns: list[Column], used: list[Column], frequency: Column, answers: Answers) -> Parts:
    """The column, or the two, by which the response is to be divided. Any that may be so is asked about."""
    output = used[0]
    is_signal = output.heading.side == "output" or output.heading.physical_unit or output.kind == "magnitude"
    if output.heading.side == "ratio" or not is_signal:
        return ()
    channels = {parts[0]: parts for parts in find_channels(columns).values()}
    paired = {column for parts in channels.values() for column in parts}
    for column in columns:
        if column in (frequency, *used) or not _may_be_input(column, output, column in paired):
            continue
        if column in paired and column not in channels:
            continue
        if isinstance(column.values, np.ndarray) and column.values.size not in (1, np.size(frequency.values)):
            continue
        text = column.heading.text
        if answers.is_unused_by_default(text):
            continue
        words = f"Is {text!r} the input, by which {output.heading.text!r} is to be divided?"
        if answers.role(text, (INPUT, UNUSED), words) == INPUT:
            return channels.get(column) or (_as_magnitude(column),)
    return ()


def measure_factor(output: Column, source: Column) -> float:
    """For an output and an input in different measures, such as Vrms and Vpp."""
    peaks = [
        size
        for column in (output, source)
        for words, size in PEAKS.items()
        if re.search(rf"(?i)(?:\b|_|(?<=[VUA]))({words})\b", column.heading.text)
    ]
    return peaks[0] / peaks[1] if len(peaks) == 2 else 1.0


def _may_be_input(column: Column, output: Column, paired: bool) -> bool:
    """By its words; or, if it is no part of another response, by being an amplitude as the output is."""
    heading = column.heading
    if column.kind in ("frequency", "phase", "spread") or heading.side in ("output", "ratio"):
        return False
    if heading.side == "input":
        return True
    in_volts_or_newtons = heading.physical_unit and re.search("[VN]", heading.physical_unit.mark)
    return (
        not paired and output.kind == "magnitude" and bool(column.kind == "magnitude" or in_volts_or_newtons)
    )


def _as_magnitude(column: Column) -> Column:
    return Column(replace(column.heading, kind="magnitude"), column.values)
