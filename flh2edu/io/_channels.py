"""Which columns make up one channel of a measured response, and where each channel belongs.

A channel is one complex column, a real and an imaginary one, or a magnitude and a phase. Columns are paired
by the words of their headings, and numbered channels such as S21 are arranged as a matrix. A table may also
give the amplitudes of the output and the input, and the response is then their ratio.
"""

import itertools
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flh2edu.core import AnyNote, Note

from ._headings import WORD, Heading
from ._questions import UNUSED, Answers, OpenQuestion, Unusable, argument, listing

INPUT_WORDS = {"u", "in", "input", "from"}
OUTPUT_WORDS = {"y", "out", "output"}
# Other quantities that an impedance meter writes: the voltage, the current, and those derived from Z.
BESIDE_IMPEDANCE = re.compile(
    r"[eiuvycm]|ewe|voltage|potential|current|admittance|capacitance|permittivity|conductivity|resistivity"
)
# Words that name a real and an imaginary part only where a table has both of them.
PART_WORDS = (
    ("r", "x"),
    ("rs", "xs"),
    ("rs", "x"),
    ("resistance", "reactance"),
    ("zr", "zi"),
    ("rez", "imz"),
)
LOCK_IN_WORDS = (("x", "y"),)  # a lock-in amplifier writes X, Y and R, where R is |X + iY|
# A resistance and a reactance in parallel are not the real and imaginary parts of Z.
PARALLEL = {"p", "par", "parallel", "shunt"}
# Intermediate results of an analyser, such as spectra and correlations. They are not the response.
STATISTIC = re.compile(r"\b(cross|auto|power) (spec|pow)|\b(\w*correlation|xcorr|psd|cp?sd)\b")
# The amplitude of a sine whose peak-to-peak, rms or peak value is 1.
PEAKS = {"pp|p-p|ss": 0.5, "rms|eff": math.sqrt(2), "pk|peak": 1.0}
# Two forms of one response, such as Cartesian and polar, agree to this relative tolerance. It is wide because
# a file may give only two digits.
AGREEMENT = 0.05
POLAR_FORM = " in polar form"
INPUT = "input"


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column or a file's variable. Its values are an array, or `Unusable`."""

    heading: Heading
    values: Any

    @property
    def kind(self) -> str:
        """The kind that the heading names; "complex" for complex values; "spread" for a measure of noise."""
        if np.iscomplexobj(self.values):
            return "complex"
        return "spread" if self.heading.spread else self.heading.kind

    @property
    def is_empty(self) -> bool:
        """Whether the column has only zeros or NaN. Instruments write zeros for what they did not measure."""
        return isinstance(self.values, np.ndarray) and not np.nan_to_num(self.values).any()

    def as_kind(self, kind: str) -> "Column":
        """The same column, as if its heading named that kind."""
        return Column(replace(self.heading, kind=kind), self.values)


Parts = tuple[Column, ...]  # the one or two columns of a channel
Channels = dict[str, Parts]  # by name
ChannelGrid = list[list[Parts]]  # with a row for each output and a column for each input


def find_channels(columns: list[Column]) -> Channels:
    """The channels among the columns, by name.

    If a channel is there in both Cartesian and polar form, and the two agree, only the Cartesian is kept.
    """
    cartesian: list[Parts] = [(column,) for column in columns if column.kind == "complex"]
    cartesian += _pairs(columns, "real", "imaginary", strict=False)
    polar = _pairs(columns, "magnitude", "phase", strict=bool(cartesian))
    polar = [parts for parts in polar if not _repeats_cartesian(parts, cartesian, columns)]
    channels: Channels = {}
    for parts in cartesian + polar:
        name = _name(parts)
        rival = channels.get(name)
        if rival is None and cartesian and not words_of(parts):
            rival = cartesian[0]
        if parts in polar and rival in cartesian:
            name += POLAR_FORM
        if name not in channels:
            channels[name] = parts
        elif not _have_same_values(parts, channels[name]):
            channels[f"{name} #{len(channels) + 1}"] = parts
    return channels


def arrange(channels: Channels, answers: Answers, notes: list[AnyNote], *, is_network: bool) -> ChannelGrid:
    """The channels that the argument `name` asks for, as a matrix.

    Without that argument, the channels are chosen by their names. If that fails, the user is asked.
    `is_network` says that the first number in a channel's name is its output, as in S21.
    """
    name = answers.get("name")
    if name is not None:
        keys = [_key_for(word.strip(), channels) for word in re.split(r",(?![^(]*\))", name)]
        if not all(keys):
            raise OpenQuestion(f"It has no response {name!r}.", "name", channels)
        return [[channels[key]] for key in keys]
    if len(channels) == 1:
        return [list(channels.values())]
    if grid := _numbered_grid(channels):
        if not is_network and _is_transposed(grid, channels, answers):
            grid = [list(row) for row in zip(*grid, strict=True)]
        return [[channels[key] for key in row] for row in grid]
    if main := _main_channel(channels):
        others = listing(key for key in channels if key != main)
        template = "The response is {main}. For another ({others}), give {name}."
        notes.append(Note(template, main=main, others=others, name=argument("name")))
        return [[channels[main]]]
    words = "Which is meant?"
    if any(key.endswith(POLAR_FORM) for key in channels):
        words += " Its magnitude and phase disagree with its real and imaginary parts, perhaps in a sign."
    raise OpenQuestion(words, "name", channels, finding="It holds several responses.")


def words_of(parts: Parts) -> tuple[str, ...]:
    """The words that the headings of a channel have in common."""
    return tuple(word for word in parts[0].heading.words if word in parts[-1].heading.words)


# ---- Columns whose kind depends on which other columns the table has


def with_named_parts(columns: list[Column]) -> list[Column]:
    """Mark columns such as R and X as the real and imaginary parts of an impedance Z.

    Nothing changes if the table already has a complex column or an imaginary part.
    """
    if any(column.kind in ("complex", "imaginary") for column in columns):
        return columns
    unknown = [column for column in columns if not column.kind and not column.heading.names & PARALLEL]
    signals = {name for column in unknown if not column.heading.in_ohms for name in column.heading.names}
    part_words = LOCK_IN_WORDS if signals >= {"x", "y", "r"} else PART_WORDS
    parts: dict[Column, Column] = {}
    for real, imaginary in part_words:
        reals = [column for column in unknown if real in column.heading.names]
        imaginaries = [column for column in unknown if imaginary in column.heading.names]
        for a, b in itertools.product(reals, imaginaries):
            are_alike = a.heading.names ^ b.heading.names == {real, imaginary}
            if are_alike and a.heading.in_ohms == b.heading.in_ohms:
                parts[a] = _as_part_of_z(a, "real", real)
                parts[b] = _as_part_of_z(b, "imaginary", imaginary)
    return [parts.get(column, column) for column in columns]


def with_output_amplitudes(columns: list[Column]) -> list[Column]:
    """Mark a column such as "Vout (V)" or "Z (ohm)" as a magnitude, if there is a phase but no magnitude."""
    kinds = {column.kind for column in columns if column.heading.side != "input"}
    if "phase" not in kinds or "magnitude" in kinds:
        return columns

    def is_amplitude(column: Column) -> bool:
        if column.kind:
            return False
        if column.heading.in_ohms and column.heading.names <= {"z", "imp", "impedance"}:
            # If there are real and imaginary parts too, the polar form serves to check their signs.
            return True
        return column.heading.side == "output" and not kinds & {"real", "complex"}

    return [column.as_kind("magnitude") if is_amplitude(column) else column for column in columns]


def _as_part_of_z(column: Column, kind: str, word: str) -> Column:
    words = tuple("z" if other == word else other for other in column.heading.words)
    return Column(replace(column.heading, kind=kind, words=words), column.values)


# ---- Pairing columns


def _pairs(columns: list[Column], first_kind: str, second_kind: str, *, strict: bool) -> list[Parts]:
    """Pairs of columns of two kinds, in the table's order. The most similar headings are paired first."""
    firsts = [column for column in columns if column.kind == first_kind]
    seconds = [column for column in columns if column.kind == second_kind]
    distances = {
        (a, b): _distance(a.heading, b.heading)
        for a, b in itertools.product(firsts, seconds)
        if _may_pair(a.heading, b.heading, strict=strict)
    }
    pairs: list[Parts] = []
    paired: set[Column] = set()
    for a, b in sorted(distances, key=distances.__getitem__):
        if a in paired or b in paired:
            continue
        rivals = [c for c in firsts if c not in paired and distances.get((c, b)) == distances[a, b]]
        if len({rival.heading.words for rival in rivals}) > 1:
            finding = f"{b.heading.text!r} may go with any of {listing(c.heading.text for c in rivals)}."
            raise OpenQuestion("What are the columns?", "columns", finding=finding)
        pairs.append((a, b))
        paired.update((a, b))
    return sorted(pairs, key=lambda parts: columns.index(parts[0]))


def _may_pair(a: Heading, b: Heading, *, strict: bool) -> bool:
    """Whether two headings may belong to one channel.

    If both have channel numbers, these must be equal. With `strict`, if both name signals, they must have one
    in common.
    """
    if strict and a.names and b.names and a.names.isdisjoint(b.names):
        return False
    return a.numbers == b.numbers or not a.numbers or not b.numbers


def _distance(a: Heading, b: Heading) -> tuple[bool, int]:
    """A key that sorts the likeliest pairs first. A phase is the output's, unless it names the input."""
    differences = len(set(a.words) ^ set(b.words)) + len(a.names ^ b.names)
    if a.numbers != b.numbers:
        differences += 1
    only_first_is_input = a.side == "input" and b.side != "input"
    return only_first_is_input, differences


def _repeats_cartesian(polar: Parts, cartesian: list[Parts], columns: list[Column]) -> bool:
    """Whether a magnitude and a phase are only another form of a response that is already found."""
    forms = [polar]
    # A phase that names no signal may have been paired with the input's magnitude, so try every magnitude.
    if len(cartesian) == 1:
        _, phase = polar
        forms = [(column, phase) for column in columns if column.kind == "magnitude"]
    alike = [parts for parts in cartesian if set(words_of(polar)) <= set(words_of(parts))]
    return any(_agree(parts, form) for parts, form in itertools.product(alike, forms))


def _agree(cartesian: Parts, polar: Parts) -> bool:
    """Whether the Cartesian and the polar columns hold the same response.

    The magnitude is tried as linear and as dB, and the phase as radians and as degrees.
    """
    columns = (*cartesian, *polar)
    if any(isinstance(column.values, Unusable) for column in columns):
        # Keep only the Cartesian form. If the typo is in that form, it is reported later.
        return True
    if len({np.squeeze(column.values).shape for column in columns}) > 1:
        return False
    *parts, magnitude, phase = (column.heading.sign * column.values.ravel() for column in columns)
    with np.errstate(all="ignore"):
        response = parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
        for gain, angle in itertools.product((magnitude, 10 ** (magnitude / 20)), (phase, np.radians(phase))):
            differs = abs(gain * np.exp(1j * angle) - response) > AGREEMENT * abs(response)
            if not differs.any():
                return True
    return False


def _have_same_values(first: Parts, second: Parts) -> bool:
    return all(np.array_equal(a.values, b.values) for a, b in zip(first, second, strict=False))


def _name(parts: Parts) -> str:
    """The name by which the user chooses a channel. It has no comma, as commas separate names in `name=`."""
    if len(parts) == 1:
        return parts[0].heading.text.replace(",", " ")
    return re.sub(r"(?<=\D) (?=\d)", "", " ".join(words_of(parts))) or "response"


# ---- Choosing among several channels


def _key_for(name: str, keys: Collection[str]) -> str:
    """The key that a name stands for, or "" if no key or several keys match.

    Letter case and punctuation do not matter, and the end of the key, such as its unit, may be left out.
    """
    if name in keys:
        return name
    words = re.findall(WORD, name.lower())
    alike = [key for key in keys if re.findall(WORD, key.lower())[: len(words)] == words]
    return alike[0] if words and len(alike) == 1 else ""


def _numbered_grid(channels: Channels) -> list[list[str]]:
    """The channels' names arranged as a matrix by their numbers, or [] if they do not fill a matrix.

    The names may be like S21, H(2,1) or "u1 to y2". Outputs such as y1 and y2 make one column.
    """
    stems = {tuple(word for word in words_of(parts) if not word.isdecimal()) for parts in channels.values()}
    if len(stems) != 1:
        return []
    (stem,) = stems
    sides = [word for word in stem if word in INPUT_WORDS | OUTPUT_WORDS]
    input_is_first = bool(sides) and sides[0] in INPUT_WORDS
    places = {}
    for key, parts in channels.items():
        numbers = [word for word in words_of(parts) if word.isdecimal()]
        if len(numbers) == 1 and OUTPUT_WORDS.intersection(stem):
            numbers.append("1")  # y2 responds to the only input
        elif len(numbers) == 1:
            numbers = list(numbers[0])  # in S21, the digits 2 and 1 are the two numbers
        if len(numbers) != 2:
            return []
        if input_is_first:
            numbers.reverse()
        places[int(numbers[0]), int(numbers[1])] = key
    outputs = sorted({output for output, _ in places})
    inputs = sorted({input for _, input in places})
    if not len(channels) == len(places) == len(outputs) * len(inputs):
        return []
    return [[places[output, input] for input in inputs] for output in outputs]


def _is_transposed(grid: list[list[str]], channels: Channels, answers: Answers) -> bool:
    """Whether the first number in a channel's name is its input. Asks the user if the names do not say."""
    first = grid[0][0]
    is_network_parameter = re.match(r"[syz]\d\d", first, re.IGNORECASE)  # these have the output first
    if is_network_parameter or (INPUT_WORDS | OUTPUT_WORDS).intersection(words_of(channels[first])):
        return False
    words = f"In the channels {listing(channels, most=4)}, is the first number the output or the input?"
    return answers.role("first number", ("output", "input"), words) == "input"


def _main_channel(channels: Channels) -> str:
    """The name of the one channel that is clearly the response, or "" if there is none.

    That is so if the other channels are only spectra, or the input, or the other quantities that an impedance
    meter writes.
    """
    responses = [key for key, parts in channels.items() if not STATISTIC.search(" ".join(words_of(parts)))]
    if len(responses) == 1 and not any(part.is_empty for part in channels[responses[0]]):
        return responses[0]
    sides = {parts[0].heading.side: key for key, parts in channels.items() if len(parts) == 1}
    if len(channels) == 2 and sides.keys() == {"input", "output"}:
        return sides["output"]  # whether to divide it by the input is asked later
    filled = {key: parts for key, parts in channels.items() if not all(part.is_empty for part in parts)}
    first_words = {key: "".join(words_of(parts)[:1]) for key, parts in filled.items()}
    rest = [key for key, word in first_words.items() if not BESIDE_IMPEDANCE.fullmatch(word)]
    if len(rest) != 1 or first_words[rest[0]] not in ("z", "impedance"):
        return ""
    (impedance,) = rest
    # Without a unit of ohms or a current I, the names Y and Z may be directions in space.
    is_electrical = filled[impedance][0].heading.in_ohms or "i" in first_words.values()
    return impedance if is_electrical else ""


# ---- The input's amplitude


def find_input(
    columns: list[Column], channels: Channels, used: list[Column], frequency: Column, answers: Answers
) -> Parts:
    """The columns of the measured input, by which the response is to be divided, or () if there are none.

    The user is asked about each column that could be the input.
    """
    output = used[0]
    is_signal = output.heading.side == "output" or output.heading.physical_unit or output.kind == "magnitude"
    if output.heading.side == "ratio" or not is_signal:
        return ()
    by_first_column = {parts[0]: parts for parts in channels.values()}
    paired = {column for parts in by_first_column.values() for column in parts}
    for column in columns:
        is_second_part = column in paired and column not in by_first_column
        if column in (frequency, *used) or is_second_part:
            continue
        if isinstance(column.values, np.ndarray) and column.values.size not in (1, np.size(frequency.values)):
            continue
        text = column.heading.text
        if not _may_be_input(column, output, is_paired=column in paired):
            continue
        if answers.is_unused_by_default(text):
            continue
        words = f"Is {text!r} the input, by which {output.heading.text!r} is to be divided?"
        if answers.role(text, (INPUT, UNUSED), words) == INPUT:
            return by_first_column.get(column, (column.as_kind("magnitude"),))
    return ()


def measure_factor(output: Column, source: Column) -> float:
    """The factor that corrects output / input for amplitudes in different measures, such as Vrms and Vpp."""
    peaks = _peaks_named(output) + _peaks_named(source)
    return peaks[0] / peaks[1] if len(peaks) == 2 else 1.0


def _peaks_named(column: Column) -> list[float]:
    text = column.heading.text
    return [size for words, size in PEAKS.items() if re.search(rf"(?i)(?:\b|_|(?<=[VUA]))({words})\b", text)]


def _may_be_input(column: Column, output: Column, *, is_paired: bool) -> bool:
    """Whether a column is named like an input, or is a second amplitude that has no phase of its own."""
    heading = column.heading
    if column.kind in ("frequency", "phase", "spread") or heading.side in ("output", "ratio"):
        return False
    if heading.side == "input":
        return True
    if is_paired or output.kind != "magnitude":
        return False
    in_volts_or_newtons = heading.physical_unit and re.search("[VN]", heading.physical_unit.mark)
    return column.kind == "magnitude" or bool(in_volts_or_newtons)
