"""Exact rational functions of s, kept as products of the factors in which they were typed."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Self

import numpy as np

from flh2edu.core import Flh2Error, StateSpace, as_model

MAX_DEGREE = 60
MAX_BITS = 8000  # of one exact coefficient
COMPANION_DEGREE = 8  # above it, the rounded coefficients of a polynomial no longer fix its roots

Polynomial = tuple[Fraction, ...]  # highest power first, and that coefficient is 1
Factors = Counter[Polynomial]  # each with its power


@dataclass(frozen=True)
class Rational:
    """gain · Π above / Π below."""

    gain: Fraction
    above: Factors = field(default_factory=Counter)
    below: Factors = field(default_factory=Counter)

    def __post_init__(self) -> None:
        if max(_degree(self.above), _degree(self.below)) > MAX_DEGREE:
            raise Flh2Error(f"The degree is above {MAX_DEGREE}. Load a model of this size from a file.")
        numbers = [self.gain, *(number for factor in self.above + self.below for number in factor)]
        if any(max(abs(x.numerator), x.denominator).bit_length() > MAX_BITS for x in numbers):
            raise Flh2Error("The coefficients are too large or too small. Choose other units.")

    @property
    def order(self) -> int:
        return _degree(self.below)

    @property
    def proper(self) -> bool:
        return _degree(self.above) <= self.order

    def __mul__(self, other: Self) -> "Rational":
        above, below = self.above + other.above, self.below + other.below
        gain = self.gain * other.gain
        return Rational(gain, above - below, below - above) if gain else Rational(gain)

    def __add__(self, other: Self) -> "Rational":
        below = self.below | other.below
        first, second = (x.gain * _expand(x.above + (below - x.below)) for x in (self, other))
        total = np.trim_zeros(np.polyadd(first, second), "f")
        if len(total) == 0:
            return Rational(Fraction(0))
        above = Counter([tuple(total / total[0])] if len(total) > 1 else [])
        return Rational(total[0], above - below, below - above)

    def inverse(self) -> "Rational":
        if not self.gain:
            raise Flh2Error("The expression divides by zero. Check its denominators.")
        return Rational(1 / self.gain, self.below, self.above)

    def realise(self) -> StateSpace:
        if not self.proper:
            raise Flh2Error(
                f"The transfer function is improper: its numerator has degree {_degree(self.above)} and its "
                f"denominator {self.order}. Add fast poles, such as 1/(0.001s + 1)."
            )
        if self.order <= COMPANION_DEGREE:
            return StateSpace.from_tf(_floats(self.gain * _expand(self.above)), _floats(_expand(self.below)))
        import scipy.signal

        (gain,) = _floats([self.gain])
        return as_model(scipy.signal.ZerosPolesGain(_roots(self.above), _roots(self.below), gain))


def _degree(factors: Factors) -> int:
    return sum((len(factor) - 1) * power for factor, power in factors.items())


def _expand(factors: Factors) -> np.ndarray:
    product = np.array([Fraction(1)])
    for factor in factors.elements():
        product = np.convolve(product, np.array(factor))
    return product


def _roots(factors: Factors) -> list[complex]:
    return [root for factor in factors.elements() for root in np.roots(_floats(factor))]


def _floats(numbers: np.ndarray | Polynomial | list[Fraction]) -> list[float]:
    if any(number and not 1e-300 < abs(number) < 1e300 for number in numbers):
        raise Flh2Error("The coefficients are too large or too small. Choose other units.")
    return [float(number) for number in numbers]
