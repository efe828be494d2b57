"""Checks on the physical parameters of the examples."""

import math
from numbers import Integral, Real

from flh2edu.core import Flh2Error


def check_positive(**parameters: float) -> None:
    for name, value in parameters.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise Flh2Error(f"{name} must be a positive number, not {value!r}.")


def check_whole(name: str, value: int, low: int, high: int) -> None:
    if not (isinstance(value, Integral) and low <= value <= high):
        raise Flh2Error(f"{name} must be a whole number from {low} to {high}, not {value!r}.")


def check_fraction(**parameters: float) -> None:
    for name, value in parameters.items():
        if not (isinstance(value, Real) and 0 < value <= 1):
            raise Flh2Error(f"{name} is a fraction of the length, above 0 and at most 1, not {value!r}.")
