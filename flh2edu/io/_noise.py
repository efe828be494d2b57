"""The standard deviation of each complex sample, from the coherence or the spread that a file gives.

A spread is a column of coherences, variances or standard deviations. It is matched to a channel by the words
of its heading, and converted to the unit of the response. If it is not clear which channel a spread belongs
to, it is left out with a note.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flh2edu.core import AnyNote, Flh2Error

from ._channels import ChannelGrid, Column, Parts, words_of
from ._columns import MeasuredTable
from ._headings import PREFIX, Heading, find_unit, numeric_factor
from ._questions import UNUSED, Answers, OpenQuestion, Unusable, listing
from ._units import RADIANS, heading_factor

COHERENCE_ROUNDING = 0.005  # a coherence computed from rounded spectra may be this far outside [0, 1]
PERCENT_COHERENCE = 50  # a coherence that reaches this, and is mostly above 1, is in percent
DIFFERENCE_STEP = 1e-7  # the relative step of a finite difference; near √ε, where it is most accurate
# The relative change of the response that a deviation of 1 degree, 1 radian or 1 dB causes.
RELATIVE_UNITS = {**RADIANS, "dB": math.log(10) / 20}
# Words that fit any channel.
ANY_CHANNEL = {"h", "g", "frf", "tf", "noise", "squared", "ordinary", "function", "total", "complex"}
# The sets of spreads from which a channel's noise can be computed, in order of preference. Each spread is
# named by the part that it describes, and "" stands for the whole complex value.
NOISE_SOURCES = (("",), ("real", "imaginary"), ("magnitude", "phase"), ("coherence",))
AVERAGES = (  # "Averages: 16", and "16 averages"
    r"(?i)(?<![a-z])n?(?:averages|avgs|avg(?=\s*[:=]))[\s:=,;\"]+(\d+)(?:\.0*)?(?![\d.]| ?[a-z]{1,3}\b)",
    r"(?i)(?<![\w.])(\d+) +(?:averages|avgs)\b(?![\s:=]*\d)",
)

Values = dict[Column, np.ndarray]  # each with the shape (points, outputs, inputs)


class InvalidSpread(Flh2Error):
    """A column that is named as a coherence, variance or deviation has values that are impossible for one."""

    def __init__(self, name: str, fault: str) -> None:
        self.name = name
        super().__init__(f"{name!r} {fault}.")

    def question(self, subject: str, answers: Answers) -> OpenQuestion:
        """The question whether to read the response without this spread, named `subject` in `roles=`."""
        words = "If that cannot be mended, is the response to be read without it?"
        return answers.question(words, "roles", [(subject, UNUSED)], finding=str(self))


class Conversion(NamedTuple):
    """How a file's columns become the response, at the rows that are used."""

    values: Values  # of the response's own columns
    response: Callable[[Parts, Values], np.ndarray]  # computes one channel's response from such values
    values_of: Callable[[Column], np.ndarray]  # such values for any other column

    def slope(self, parts: Parts, part: Column) -> np.ndarray:
        """The derivative of a channel's response with respect to one of its columns, in absolute value."""
        values = self.values[part]
        step = DIFFERENCE_STEP * np.where(values == 0, 1, abs(values))
        moved = self.response(parts, {**self.values, part: values + step})
        return abs(moved - self.response(parts, self.values)) / step


class _Deviation(NamedTuple):
    """A standard deviation in the response's unit, and the headings of the spreads that it is from."""

    values: np.ndarray
    sources: list[Heading]


def find_noise(
    spreads: dict[Parts, list[Column]],
    grid: ChannelGrid,
    conversion: Conversion,
    table: MeasuredTable,
    answers: Answers,
    notes: list[AnyNote],
) -> np.ndarray:
    """The noise of the channels in the grid, from the spreads of each. NaN means that it is not known."""
    averages = count_averages(table.remarks)
    sources: list[Heading] = []

    def noise_of(parts: Parts) -> np.ndarray:
        unknown = np.full(conversion.values[parts[0]].shape, np.nan)
        if parts not in spreads:
            return unknown
        own = [Column(column.heading, conversion.values_of(column)) for column in spreads[parts]]
        try:
            deviation = _channel_noise(own, parts, conversion, averages, answers)
        except InvalidSpread as error:
            if table.columns:
                raise error.question(error.name, answers) from None
            # In a workspace, only its name suggested that the variable belongs to the response, so a note is
            # enough.
            notes.append(f"{error} It is not taken as noise.")
            return unknown
        if deviation is None:
            notes.append(f"{own[0].heading.text!r} is not taken as noise, as its unit is not clear.")
            return unknown
        sources.extend(deviation.sources)
        return deviation.values

    noise = np.block([[noise_of(parts) for parts in row] for row in grid])
    if sources:
        has_coherence = any(heading.spread == "coherence" for heading in sources)
        notes.append(noise_note([heading.text for heading in sources], averages if has_coherence else None))
    return noise


def count_averages(remarks: str) -> int:
    """The number of averages, if the file states one. Otherwise 1."""
    counts = {int(count) for pattern in AVERAGES for count in re.findall(pattern, remarks)}
    return max(1, counts.pop()) if len(counts) == 1 else 1


def from_coherence(name: str, coherence: np.ndarray, response: np.ndarray, averages: int) -> np.ndarray:
    """The standard deviation of a response H that is the mean of n averages with the coherence γ²."""
    finite = coherence[np.isfinite(coherence)]
    looks_like_percent = finite.max(initial=0) >= PERCENT_COHERENCE and np.median(finite) > 1
    if looks_like_percent or re.search("(?i)%|percent", name):
        coherence = coherence / 100
    outside = coherence[(coherence < -COHERENCE_ROUNDING) | (coherence > 1 + COHERENCE_ROUNDING)]
    if outside.size:
        raise InvalidSpread(name, f"holds {outside.flat[0]:.3g}, but a coherence lies between 0 and 1")
    coherence = coherence.clip(0, 1)
    with np.errstate(all="ignore"):
        # σ = |H| √((1 − γ²)/(2 n γ²))
        noise = abs(response) * np.sqrt((1 - coherence) / (2 * averages * coherence))
    return np.where(coherence == 0, np.inf, noise)


def noise_note(names: list[str], averages: int | None) -> str:
    """The note on where the noise is from. `averages` is None if no coherence was used."""
    note = f"The noise is taken from {listing(dict.fromkeys(names))}"
    if averages is None:
        return f"{note}."
    return f"{note}, with {averages} averages." if averages > 1 else f"{note}, as if nothing was averaged."


# ---- Which channel a spread belongs to


def assign_spreads(
    columns: list[Column], channels: list[Parts], answers: Answers, notes: list[AnyNote]
) -> dict[Parts, list[Column]]:
    """For each channel, the columns of spreads that clearly belong to it."""
    by_heading: dict[str, list[Column]] = {}
    for column in columns:
        if _is_wanted_spread(column, answers):
            by_heading.setdefault(column.heading.text, []).append(column)
    assigned: dict[Parts, list[Column]] = {}
    for text, spreads in by_heading.items():
        heading = spreads[0].heading
        fitting = [parts for parts in channels if _have_same_size(spreads[0], parts[0])]
        owners = _owners(heading, fitting)
        if len(owners) == 1 and len(spreads) == 2 and not heading.kind:  # as in Re, std, Im, std
            (parts,) = owners
            for spread, part in zip(spreads, parts, strict=False):
                assigned.setdefault(parts, []).append(spread.as_kind(part.kind))
        elif len(owners) == len(spreads):
            for spread, parts in zip(spreads, owners, strict=True):
                assigned.setdefault(parts, []).append(spread)
        elif fitting:
            notes.append(f"{text!r} is not taken as noise, as it is not clear which response it belongs to.")
    return assigned


def _is_wanted_spread(column: Column, answers: Answers) -> bool:
    if column.kind != "spread" or column.heading.kind == "frequency":
        return False
    text = column.heading.text
    is_unused = answers.is_unused_by_default(text) or answers.stated("roles", text) == UNUSED
    return not is_unused and not column.is_empty


def _have_same_size(a: Column, b: Column) -> bool:
    if isinstance(a.values, Unusable) or isinstance(b.values, Unusable):
        return True  # a column with a typo has no array, and is as long as the table's others
    return np.squeeze(a.values).shape == np.squeeze(b.values).shape


def _owners(spread: Heading, channels: list[Parts]) -> list[Parts]:
    """The channels that a spread may belong to: those whose names have all the words of its heading.

    If the heading names a signal, only the channels with the most similar names are returned.
    """
    names = spread.names - ANY_CHANNEL
    numbers = [word for word in spread.numbers if word in names]
    distances = {}
    for parts in channels:
        words = words_of(parts)
        own_numbers = [word for word in words if word.isdecimal()]
        if len(channels) == 1 and not words:
            words = ("z",)  # a response without a name may be an impedance
        if names <= set(words) and numbers == own_numbers[: len(numbers)]:
            distances[parts] = len(parts[0].heading.names ^ spread.names) if spread.names else 0
    least = min(distances.values(), default=0)
    return [parts for parts, distance in distances.items() if distance == least]


# ---- From spreads to one standard deviation


def _channel_noise(
    spreads: list[Column], parts: Parts, conversion: Conversion, averages: int, answers: Answers
) -> _Deviation | None:
    """A channel's noise, or None if none of its spreads has a clear unit."""
    response = conversion.response(parts, conversion.values)
    known: dict[str, _Deviation] = {}
    for spread in spreads:
        heading = spread.heading
        if heading.spread == "coherence":
            noise = from_coherence(heading.text, spread.values, response, averages)
            known.setdefault("coherence", _Deviation(noise, [heading]))
            continue
        size = _unit_size(heading, parts, response, conversion, answers)
        if size is not None:
            known.setdefault(heading.kind, _Deviation(size * _standard_deviation(spread, answers), [heading]))
    for kinds in NOISE_SOURCES:
        given = [known[kind] for kind in kinds if kind in known]
        if given:
            # The variances of the two parts add up. If only one is given, the other is assumed to be equal.
            variance = len(kinds) * np.mean([deviation.values**2 for deviation in given], axis=0)
            return _Deviation(np.sqrt(variance), [deviation.sources[0] for deviation in given])
    return None


def _standard_deviation(spread: Column, answers: Answers) -> np.ndarray:
    """A column of variances or deviations as deviations, in its own unit."""
    heading = spread.heading
    if (spread.values < 0).any():
        raise InvalidSpread(heading.text, f"has negative numbers, which no {heading.spread} has")
    values = spread.values if _is_percentage(heading) else spread.values * heading_factor(spread, answers)
    return np.sqrt(values) if heading.spread == "variance" else values


def _unit_size(
    spread: Heading, parts: Parts, response: np.ndarray, conversion: Conversion, answers: Answers
) -> np.ndarray | None:
    """The factor that converts a deviation to the response's unit. None if the spread's unit is not clear."""
    if _is_percentage(spread):
        return abs(response) / 100 if spread.kind in ("", "magnitude") else None
    if spread.unit in RELATIVE_UNITS:
        return abs(response) * RELATIVE_UNITS[spread.unit]
    part = next((part for part in parts if part.kind == spread.kind), None)
    if part is None or spread.unit == "linear":
        part = parts[0]
        unit = find_unit("magnitude", answers.get("magnitude_unit", "")) or part.heading.unit
        if spread.kind == "phase" or (part.kind == "magnitude" and unit == "dB"):
            return None
    own_unit = spread.physical_unit
    part_unit = part.heading.physical_unit
    if own_unit is None:
        return conversion.slope(parts, part)
    if part_unit is None or _base_unit(own_unit.mark) != _base_unit(part_unit.mark):
        return None
    is_squared = spread.spread == "variance" and re.search("[2²]$", own_unit.mark)
    prefix = math.sqrt(own_unit.value) if is_squared else own_unit.value
    return conversion.slope(parts, part) * prefix / part_unit.value


def _is_percentage(heading: Heading) -> bool:
    factor = numeric_factor(heading.text)
    return factor is not None and factor.mark.lower() in ("%", "percent")


def _base_unit(unit: str) -> str:
    """A unit without its prefix, and without the final square of a variance's unit: mV² gives "v"."""
    return re.sub(rf"^({PREFIX})(?=[^\W\d])|\^?[2²]$", "", unit).lower()
