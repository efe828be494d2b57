"""Notes and error messages that mention frequencies, poles or Python arguments.

A `Note` keeps these quantities apart from its sentence. The code that shows the note turns it into text with
a `Wording`. The terminal uses rad/s. A page may use Hz, and names its own controls in place of Python
arguments. A message that has no such quantity is a plain string.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

_CONVERTED_DIGITS = 4  # a value that was round in rad/s is not round in another unit
_MOST_POLES = 8  # a longer list would hide the rest of the sentence
_ROUNDING = 1e-12  # a real part below this share of a pole's size is shown as 0
_REAL = 1e-9  # a pole whose imaginary part is below this share of its size is shown as real


@dataclass(frozen=True)
class Wording:
    """How notes are worded for one reader.

    Attributes
    ----------
    unit, size
        The name of the unit of frequency, and its size in rad/s.
    converts_poles
        Whether poles are shown in that unit too. The poles of a discrete model have no unit.
    controls
        What to say in place of each `Argument`, for a reader who has a page's controls and no Python.

    Examples
    --------
    >>> note = Note("The gain peaks at {where}.", where=Frequency(100 * math.pi))
    >>> str(note)
    'The gain peaks at 314.2 rad/s.'
    >>> Wording("Hz", 2 * math.pi).of(note)
    'The gain peaks at 50 Hz.'
    """

    unit: str = "rad/s"
    size: float = 1.0
    converts_poles: bool = False
    controls: Mapping[str, str] = field(default_factory=dict)

    def of(self, message: object) -> str:
        """The text of a note, a quantity, a plain string, or an error that carries one of them."""
        if isinstance(message, Exception):
            message = message_of(message)
        return message.worded(self) if isinstance(message, Quantity) else str(message)

    def number(self, omega: float, digits: int) -> str:
        """A frequency in this unit, without the unit's name."""
        if self.size != 1:
            digits = min(digits, _CONVERTED_DIGITS)
        return f"{omega / self.size:.{digits}g}"


@runtime_checkable
class Quantity(Protocol):
    """A part of a sentence whose text depends on the reader."""

    def worded(self, wording: Wording) -> str: ...


@dataclass(frozen=True, init=False)
class Note:
    """A sentence with a {placeholder} for each of its quantities, as for ``str.format``."""

    template: str
    quantities: tuple[tuple[str, object], ...]

    def __init__(self, template: str, /, **quantities: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "quantities", tuple(quantities.items()))

    def worded(self, wording: Wording) -> str:
        values = {
            name: wording.of(value) if isinstance(value, Quantity | Exception) else value
            for name, value in self.quantities
        }
        return self.template.format(**values)

    def __str__(self) -> str:
        return self.worded(Wording())


AnyNote = Note | str


def message_of(error: Exception) -> AnyNote:
    """The note that an error was raised with, or else its text."""
    if len(error.args) == 1 and isinstance(error.args[0], Note):
        return error.args[0]
    return str(error)


def joined(parts: Iterable[object], separator: str) -> Note:
    """Join notes or quantities into one note. The separator must not contain braces."""
    named = {f"part{index}": part for index, part in enumerate(parts)}
    return Note(separator.join(f"{{{name}}}" for name in named), **named)


def distinct(notes: Iterable[AnyNote]) -> tuple[AnyNote, ...]:
    """The notes in their order, with each text only once. A `Note` replaces a string with the same text."""
    by_text: dict[str, AnyNote] = {}
    for note in notes:
        if isinstance(note, Note) or note not in by_text:
            by_text[str(note)] = note
    return tuple(by_text.values())


@dataclass(frozen=True)
class Frequency:
    """A frequency in rad/s, and the number of significant digits to show."""

    omega: float
    digits: int = 4

    def worded(self, wording: Wording) -> str:
        return f"{wording.number(self.omega, self.digits)} {wording.unit}"


@dataclass(frozen=True)
class Nyquist:
    """The highest frequency of a model with the sample time `dt`, shown with its formula."""

    dt: float

    def worded(self, wording: Wording) -> str:
        formula = "π/dt" if wording.size == 1 else "1/(2 dt)"
        return f"{formula} = {Frequency(math.pi / self.dt, digits=6).worded(wording)}"


@dataclass(frozen=True, init=False)
class Poles:
    """A sorted list of poles, in which a conjugate pair is shown once, as a ± bi."""

    poles: tuple[complex, ...]

    def __init__(self, poles: Iterable[complex]) -> None:
        values = np.array(list(poles), complex)
        values = np.where(abs(values.real) < _ROUNDING * abs(values), 1j * values.imag, values)
        if values.imag.max() >= 0:
            values = values[values.imag >= 0]
        object.__setattr__(self, "poles", tuple(np.sort_complex(values).tolist()))

    def worded(self, wording: Wording) -> str:
        converts = wording.converts_poles and wording.size != 1
        size = wording.size if converts else 1.0
        text = ", ".join(_pole_text(pole / size) for pole in self.poles[:_MOST_POLES])
        if converts:
            text += f" {wording.unit}"
        if len(self.poles) > _MOST_POLES:
            text += ", …"
        return text


def _pole_text(pole: complex) -> str:
    real = pole.real + 0.0  # adding 0 turns −0 into 0
    if abs(pole.imag) > _REAL * abs(pole):
        return f"{real:.4g} ± {abs(pole.imag):.4g}i"
    return f"{real:.4g}"


@dataclass(frozen=True)
class Argument:
    """Advice in terms of Python, such as "give tame=False". A page names its control instead."""

    python: str

    def worded(self, wording: Wording) -> str:
        return wording.controls.get(self.python, self.python)

    def __str__(self) -> str:
        return self.python
