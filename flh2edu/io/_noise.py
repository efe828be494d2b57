"""The standard deviation of each complex sample, from the coherence or the spread that a file gives."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flh2edu.core import Flh2Error

from ._channels import Column, Parts, words_of
from ._columns import MeasuredTable
from ._factors import PREFIX, numeric_factor
from ._headings import Heading, find_unit
from ._questions import UNUSED, Answers, OpenQuestion, Unusable, listing
from ._units import RADIANS, written_factor

ROUNDING = 0.005  # by which a coherence may pass 0 or 1, if it was computed from rounded spectra
NUDGE = 1e-7  # the relative step of a difference quotient: about half of the digits
PERCENT = 50  # a coherence that reaches this, and is mostly above 1, is in percent
# The change of the response, as a share of it, that one of each unit stands for.
RELATIVE = RADIANS | {"dB": math.log(10) / 20}
# Words that fit any channel.
ANY_CHANNEL = {"h", "g", "frf", "tf", "noise", "squared", "ordinary", "function", "total", "complex"}
AVERAGES = (
    r"(?i)(?<![a-z])n?(?:averages|avgs|avg(?=\s*[:=]))[\s:=,;\"]+(\d+)(?:\.0*)?(?![\d.]| ?[a-z]{1,3}\b)",
    r"(?i)(?<![\w.])(\d+) +(?:averages|avgs)\b(?![\s:=]*\d)",
)

Values = dict[Column, np.ndarray]  # each with the shape (points, outputs, inputs)


class UnfitSpread(Flh2Error):
    """Numbers that are called a coherence or a spread cannot be one."""

    def __init__(self, name: str, fault: str) -> None:
        self.name = name
        super().__init__(f"{name!r} {fault}.")

    def question(self, subject: str, answers: Answers) -> OpenQuestion:
        words = f"{self} If that cannot be mended, is the response to be read without it?"
        return answers.question(words, "roles", [(subject, UNUSED)])


class Sampling(NamedTuple):
    """How a file's columns become the response, at the rows that are used."""

    values: Values  # of the response's own columns
    respond: Callable[[Parts, Values], np.ndarray]  # one channel's response from such values
    cut: Callable[[Column], np.ndarray]  # such values for any other column

    def slope(self, parts: Parts, part: Column) -> np.ndarray:
        """The change of a channel for each unit of one of its columns, after all conversions."""
        step = NUDGE * np.where(self.values[part] == 0, 1, abs(self.values[part]))
        nudged = self.respond(parts, self.values | {part: self.values[part] + step})
        return abs(nudged - self.respond(parts, self.values)) / step


def find_noise(
    columns: list[Column],
    channels: list[Parts],
    grid: list[list[Parts]],
    sampling: Sampling,
    table: MeasuredTable,
    answers: Answers,
    notes: list[str],
) -> np.ndarray:
    """The noise of the `grid`, which holds those of the `channels` that are used. NaN means not known."""
    assigned = _assign(columns, channels, answers, notes)
    averages = count_averages(table.remarks)
    taken: list[Heading] = []

    def block(parts: Parts) -> np.ndarray:
        unknown = np.full(sampling.values[parts[0]].shape, np.nan)
        spreads = [Column(column.heading, sampling.cut(column)) for column in assigned.get(parts, [])]
        if not spreads:
            return unknown
        try:
            noise, sources = _channel_noise(spreads, parts, sampling, averages, answers)
        except UnfitSpread as error:
            if table.columns:
                raise error.question(error.name, answers) from None
            # Nothing but its name ties a variable of a workspace to the response.
            notes.append(f"{error} It is not taken as noise.")
            return unknown
        if not sources:
            notes.append(f"{spreads[0].heading.text!r} is not taken as noise, as its unit is not clear.")
        taken.extend(source.heading for source in sources)
        return noise

    noise = np.block([[block(parts) for parts in row] for row in grid])
    if taken:
        has_coherence = any(heading.spread == "coherence" for heading in taken)
        notes.append(noise_note([heading.text for heading in taken], averages if has_coherence else None))
    return noise


def count_averages(remarks: str) -> int:
    """The number of averages, if the file states one. Otherwise 1."""
    counts = {int(count) for pattern in AVERAGES for count in re.findall(pattern, remarks)}
    return max(1, counts.pop()) if len(counts) == 1 else 1


def from_coherence(name: str, coherence: np.ndarray, response: np.ndarray, averages: int) -> np.ndarray:
    finite = coherence[np.isfinite(coherence)]
    if re.search("(?i)%|percent", name) or (finite.max(initial=0) >= PERCENT and np.median(finite) > 1):
        coherence = coherence / 100
    outside = coherence[(coherence < -ROUNDING) | (coherence > 1 + ROUNDING)]
    if outside.size:
        raise UnfitSpread(name, f"holds {outside.flat[0]:.3g}, but a coherence lies between 0 and 1")
    coherence = coherence.clip(0, 1)
    # σ = |H| √((1 − γ²)/(2 n γ²))
    with np.errstate(all="ignore"):
        noise = abs(response) * np.sqrt((1 - coherence) / (2 * averages * coherence))
    return np.where(coherence == 0, np.inf, noise)


def noise_note(names: list[str], averages: int | None) -> str:
    """`averages` is None if no coherence was used."""
    note = f"The noise is taken from {listing(dict.fromkeys(names))}"
    if averages is None:
        return f"{note}."
    return f"{note}, with {averages} averages." if averages > 1 else f"{note}, as if nothing was averaged."


def _assign(
    columns: list[Column], channels: list[Parts], answers: Answers, notes: list[str]
) -> dict[Parts, list[Column]]:
    """The columns that surely tell each channel's noise."""
    alike: dict[str, list[Column]] = {}
    for column in columns:
        text = column.heading.text
        if (
            column.kind != "spread"
            or column.heading.kind == "frequency"
            or answers.is_unused_by_default(text)
        ):
            continue
        if answers.stated("roles", text) != UNUSED and not column.is_empty:
            alike.setdefault(text, []).append(column)
    assigned: dict[Parts, list[Column]] = {}
    for text, spreads in alike.items():
        fitting = [parts for parts in channels if _same_size(spreads[0], parts[0])]
        owners = _owners(spreads[0].heading, fitting)
        if len(owners) == 1 and len(spreads) == 2 and not spreads[0].heading.kind:  # as in Re, std, Im, std
            for spread, part in zip(spreads, owners[0], strict=False):
                about_part = Column(replace(spread.heading, kind=part.kind), spread.values)
                assigned.setdefault(owners[0], []).append(about_part)
        elif len(owners) == len(spreads):
            for spread, parts in zip(spreads, owners, strict=True):
                assigned.setdefault(parts, []).append(spread)
        elif fitting:
            notes.append(f"{text!r} is not taken as noise, as it is not clear which response it belongs to.")
    return assigned


def _same_size(a: Column, b: Column) -> bool:
    """A column with a slip in it has no array, and is as long as the table's others."""
    if isinstance(a.values, Unusable) or isinstance(b.values, Unusable):
        return True
    return np.squeeze(a.values).shape == np.squeeze(b.values).shape


def _owners(spread: Heading, channels: list[Parts]) -> list[Parts]:
    """The channels that have all of a heading's words. Of those that it names, the closest."""
    names = spread.names - ANY_CHANNEL
    numbers = [word for word in spread.numbers if word in names]
    owners = {}
    for parts in channels:
        words = words_of(parts)
        same_numbers = not numbers or numbers == [word for word in words if word.isdecimal()][: len(numbers)]
        if len(channels) == 1 and not words:
            words = ("z",)  # a response without a name may be an impedance
        if names <= {*words} and same_numbers:
            owners[parts] = len(parts[0].heading.names ^ spread.names) if spread.names else 0
    return [parts for parts, distance in owners.items() if distance == min(owners.values())]


def _channel_noise(
    spreads: list[Column], parts: Parts, sampling: Sampling, averages: int, answers: Answers
) -> tuple[np.ndarray, list[Column]]:
    """A channel's noise, which is NaN if it is not known, and the columns that it is from."""
    response = sampling.respond(parts, sampling.values)
    known: dict[str, tuple[Column, np.ndarray]] = {}
    for spread in spreads:
        if spread.heading.spread == "coherence":
            noise = from_coherence(spread.heading.text, spread.values, response, averages)
            known.setdefault("coherence", (spread, noise))
        elif (size := _unit_size(spread, parts, response, sampling, answers)) is not None:
            known.setdefault(spread.heading.kind, (spread, size * _deviation(spread, answers)))
    for kinds in ([""], ["real", "imaginary"], ["magnitude", "phase"], ["coherence"]):
        if given := [known[kind] for kind in kinds if kind in known]:
            # The variances of two parts add up. A part that has none is taken to scatter as the other does.
            variance = len(kinds) * np.mean([noise**2 for _, noise in given], axis=0)
            return np.sqrt(variance), [spread for spread, _ in given]
    return np.full(response.shape, np.nan), []


def _deviation(spread: Column, answers: Answers) -> np.ndarray:
    if (spread.values < 0).any():
        raise UnfitSpread(spread.heading.text, f"has negative numbers, which no {spread.heading.spread} has")
    values = spread.values if _in_percent(spread.heading) else spread.values * written_factor(spread, answers)
    return np.sqrt(values) if spread.heading.spread == "variance" else values


def _unit_size(
    spread: Column, parts: Parts, response: np.ndarray, sampling: Sampling, answers: Answers
) -> np.ndarray | None:
    """What a deviation of 1 is in the response's unit. None if the heading leaves that open."""
    heading = spread.heading
    if _in_percent(heading):
        return abs(response) / 100 if heading.kind in ("", "magnitude") else None
    if heading.unit in RELATIVE:
        return abs(response) * RELATIVE[heading.unit]
    part = next((part for part in parts if part.kind == heading.kind), None)
    if part is None or heading.unit == "linear":
        unit = find_unit("magnitude", answers.get("magnitude_unit", "")) or parts[0].heading.unit
        if heading.kind == "phase" or (parts[0].kind == "magnitude" and unit == "dB"):
            return None
        part = parts[0]
    own, usual = heading.physical_unit, part.heading.physical_unit
    if own is None:
        return sampling.slope(parts, part)
    if usual is None or _without_prefix(own.mark) != _without_prefix(usual.mark):
        return None
    is_squared = heading.spread == "variance" and bool(re.search("[2²]$", own.mark))
    return sampling.slope(parts, part) * (math.sqrt(own.value) if is_squared else own.value) / usual.value


def _in_percent(heading: Heading) -> bool:
    factor = numeric_factor(heading.text)
    return factor is not None and factor.mark.lower() in ("%", "percent")


def _without_prefix(unit: str) -> str:
    """Also without a last square, which a variance may have."""
    return re.sub(rf"^({PREFIX})(?=[^\W\d])|\^?[2²]$", "", unit).lower()
