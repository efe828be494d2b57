"""Which columns make up one channel of a measured response, and where each channel belongs."""

import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._headings import WORD, Heading
from ._questions import Answers, OpenQuestion, Unusable, argument, listing

INPUT_WORDS, OUTPUT_WORDS = {"u", "in", "input", "from"}, {"y", "out", "output"}
# What an impedance meter writes beside the impedance: its two signals, and the same quantity in other forms.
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
PARALLEL = {"p", "par", "parallel", "shunt"}  # such a resistance and reactance are no parts of the impedance
# What an analyser computes on the way to a response.
STATISTIC = re.compile(r"\b(cross|auto|power) (spec|pow)|\b(\w*correlation|xcorr|psd|cp?sd)\b")
POLAR_FORM = " in polar form"
ASTRAY = 1000  # more than any two headings differ in words
AGREEMENT = 0.05  # two forms of one response differ by less, even if each has only two digits


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column or a file's variable."""

    heading: Heading
    values: Any

    @property
    def kind(self) -> str:
        if np.iscomplexobj(self.values):
            return "complex"
        return "spread" if self.heading.spread else self.heading.kind

    @property
    def is_empty(self) -> bool:
        """Instruments fill a column that they did not measure with zeros."""
        return isinstance(self.values, np.ndarray) and not np.nan_to_num(self.values).any()


Parts = tuple[Column, ...]  # one complex column, a real and an imaginary one, or a magnitude and a phase


def with_named_parts(columns: list[Column]) -> list[Column]:
    """In a table with no other real and imaginary parts, headings such as R and X are those of Z."""
    if any(column.kind in ("complex", "imaginary") for column in columns):
        return columns
    unknown = [column for column in columns if not column.kind and not column.heading.names & PARALLEL]
    signals = {name for column in unknown if not column.heading.in_ohms for name in column.heading.names}
    is_lock_in = signals >= {"x", "y", "r"}
    parts: dict[Column, Column] = {}
    for real, imaginary in [("x", "y")] if is_lock_in else PART_WORDS:  # a lock-in amplifier's R is |X + iY|
        reals = [column for column in unknown if real in column.heading.names]
        imaginaries = [column for column in unknown if imaginary in column.heading.names]
        for a, b in itertools.product(reals, imaginaries):
            is_alike = a.heading.names ^ b.heading.names == {real, imaginary}
            if is_alike and a.heading.in_ohms == b.heading.in_ohms:
                parts[a] = _as_part(a, "real", real)
                parts[b] = _as_part(b, "imaginary", imaginary)
    return [parts.get(column, column) for column in columns]


def _as_part(column: Column, kind: str, word: str) -> Column:
    words = tuple("z" if other == word else other for other in column.heading.words)
    return Column(replace(column.heading, kind=kind, words=words), column.values)


def find_channels(columns: list[Column]) -> dict[str, Parts]:
    """The responses among the columns, by name. Of one that is there twice, the first form is enough."""
    found: list[Parts] = [(column,) for column in columns if column.kind == "complex"]
    found += _pairs(columns, "real", "imaginary", strict=False)
    cartesian = list(found)
    magnitudes = [column for column in columns if column.kind == "magnitude"]
    for polar in _pairs(columns, "magnitude", "phase", strict=bool(cartesian)):
        alike = [parts for parts in cartesian if {*words_of(polar)} <= {*words_of(parts)}]
        # A phase that names no signal may have been paired with another magnitude, such as the drive's.
        forms = [(magnitude, polar[1]) for magnitude in magnitudes] if len(cartesian) == 1 else [polar]
        if not any(_agree(parts, form) for parts in alike for form in forms):
            found.append(polar)
    channels: dict[str, Parts] = {}
    for parts in found:
        name = parts[0].heading.text.replace(",", " ") if len(parts) == 1 else _name(parts)
        rival = channels.get(name) or (cartesian[0] if cartesian and not words_of(parts) else parts)
        if parts[0].kind == "magnitude" != rival[0].kind:
            name += POLAR_FORM
        twin = channels.get(name, ())
        if not (twin and all(np.array_equal(a.values, b.values) for a, b in zip(parts, twin, strict=False))):
            channels[f"{name} #{len(channels) + 1}" if twin else name] = parts
    return channels


def arrange(
    channels: dict[str, Parts], answers: Answers, network: bool, notes: list[str]
) -> list[list[Parts]]:
    """The channels that are asked for, with a row for each output and a column for each input."""
    name = answers.get("name")
    if name is None and len(channels) == 1:
        return [list(channels.values())]
    if name is None and (grid := _grid(channels)):
        words = set(words_of(channels[grid[0][0]]))
        network = network or bool(re.match(r"[syz]\d\d", grid[0][0], re.IGNORECASE))  # these have one order
        if not network and not words & (INPUT_WORDS | OUTPUT_WORDS):
            question = f"In the channels {listing(channels, 4)}, is the first number the output or the input?"
            if answers.role("first number", ("output", "input"), question) == "input":
                grid = [list(row) for row in zip(*grid, strict=True)]
        return [[channels[key] for key in row] for row in grid]
    if name is None and (main := _main(channels)):
        others = listing(key for key in channels if key != main)
        notes.append(f"The response is {main}. For another ({others}), give {argument('name')}.")
        return [[channels[main]]]
    keys = [_called(key.strip(), channels) for key in re.split(r",(?![^(]*\))", name or "")]
    if all(keys):
        return [[channels[key]] for key in keys]
    problem = "It holds several responses. Which is meant?"
    if name is not None:
        problem = f"It has no response {name!r}."
    elif any(key.endswith(POLAR_FORM) for key in channels):
        problem += " Its magnitude and phase disagree with its real and imaginary parts, perhaps in a sign."
    raise OpenQuestion(problem, "name", channels)


def _main(channels: dict[str, Parts]) -> str:
    """The response beside its spectra, its input, or what goes with an impedance. Otherwise ""."""
    responses = [key for key, parts in channels.items() if not STATISTIC.search(" ".join(words_of(parts)))]
    if len(responses) == 1 and not any(part.is_empty for part in channels[responses[0]]):
        return responses[0]
    sides = {parts[0].heading.side: key for key, parts in channels.items() if len(parts) == 1}
    if len(channels) == 2 and sides.keys() == {"input", "output"}:
        return sides["output"]  # whether to divide it by the input is asked later
    filled = {key: parts for key, parts in channels.items() if not all(part.is_empty for part in parts)}
    stems = {key: "".join(words_of(parts)[:1]) for key, parts in filled.items()}
    rest = [key for key, stem in stems.items() if not BESIDE_IMPEDANCE.fullmatch(stem)]
    if len(rest) != 1 or stems[rest[0]] not in ("z", "impedance"):
        return ""
    is_electrical = filled[rest[0]][0].heading.in_ohms or "i" in stems.values()  # Y and Z may be directions
    return rest[0] if is_electrical else ""


def _pairs(columns: list[Column], first: str, second: str, strict: bool) -> list[Parts]:
    """The most alike headings go together first. Two with different numbers in them never do.

    If `strict`, nor do two that name different signals.
    """

    def may_pair(a: Heading, b: Heading) -> bool:
        if strict and a.names and b.names and not a.names & b.names:
            return False
        return a.numbers == b.numbers or not (a.numbers and b.numbers)

    def difference(parts: Parts) -> int:
        a, b = (column.heading for column in parts)
        unlike = len({*a.words} ^ {*b.words}) + len(a.names ^ b.names) + (a.numbers != b.numbers)
        astray = a.side == "input" and b.side != "input"  # a phase that names no signal is the output's
        return unlike + ASTRAY * astray

    firsts = [column for column in columns if column.kind == first]
    seconds = [column for column in columns if column.kind == second]
    candidates = {
        (a, b): difference((a, b)) for a in firsts for b in seconds if may_pair(a.heading, b.heading)
    }
    pairs: list[Parts] = []
    paired: set[Column] = set()
    for a, b in sorted(candidates, key=candidates.__getitem__):
        if a in paired or b in paired:
            continue
        rivals = [c for c in firsts if c not in paired and candidates.get((c, b)) == candidates[a, b]]
        if len({rival.heading.words for rival in rivals}) > 1:
            texts = listing(rival.heading.text for rival in rivals)
            raise OpenQuestion(
                f"{b.heading.text!r} may go with any of {texts}. What are the columns?", "columns"
            )
        pairs.append((a, b))
        paired |= {a, b}
    return sorted(pairs, key=lambda parts: columns.index(parts[0]))


def _agree(cartesian: Parts, polar: Parts) -> bool:
    """Whether both are one response, in any units that the headings allow."""
    columns = (*cartesian, *polar)
    if any(isinstance(column.values, Unusable) for column in columns):
        return True  # a slip in the first form is an error, and the second is not needed
    if len({np.squeeze(column.values).shape for column in columns}) > 1:
        return False
    *parts, magnitude, phase = (column.heading.sign * column.values.ravel() for column in columns)
    with np.errstate(all="ignore"):
        response = parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
        for gain in (magnitude, 10 ** (magnitude / 20)):
            for angle in (phase, np.radians(phase)):
                if not (abs(gain * np.exp(1j * angle) - response) > AGREEMENT * abs(response)).any():
                    return True
    return False


def words_of(parts: Parts) -> tuple[str, ...]:
    return tuple(word for word in parts[0].heading.words if word in parts[-1].heading.words)


def _name(parts: Parts) -> str:
    return re.sub(r"(?<=\D) (?=\d)", "", " ".join(words_of(parts))) or "response"


def _called(name: str, keys: Collection[str]) -> str:
    """The one key that a name stands for, or "". Letter case, signs and trailing units do not matter."""
    words = re.findall(WORD, name.lower())
    alike = [key for key in keys if words and re.findall(WORD, key.lower())[: len(words)] == words]
    return name if name in keys else alike[0] if len(alike) == 1 else ""


def _grid(channels: dict[str, Parts]) -> list[list[str]]:
    """The names as a matrix, if they number one in full: S21, H(2,1) or "u1 to y2"; or y1 and y2."""
    stems = {tuple(word for word in words_of(parts) if not word.isdecimal()) for parts in channels.values()}
    stem = stems.pop()
    places = {}
    for key, parts in channels.items():
        numbers = [word for word in words_of(parts) if word.isdecimal()]
        if len(numbers) == 1:
            numbers = [*numbers, "1"] if OUTPUT_WORDS & {*stem} else list(numbers[0])
        if stems or len(numbers) != 2:
            return []
        input_first = next((word for word in stem if word in INPUT_WORDS | OUTPUT_WORDS), "") in INPUT_WORDS
        places[tuple(map(int, reversed(numbers) if input_first else numbers))] = key
    outputs, inputs = (sorted(set(indices)) for indices in zip(*places, strict=True))
    full = len(channels) == len(places) == len(outputs) * len(inputs)
    return [[places[output, input] for input in inputs] for output in outputs] if full else []
