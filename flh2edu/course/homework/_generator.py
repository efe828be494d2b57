"""Random numbers that are the same on every machine and with every version of Python and NumPy.

A task is not stored: grading draws it again from the seed, perhaps years later and on another computer.
NumPy's generators do not promise to keep their streams of numbers from one release to the next.
"""

import hashlib
import json
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")

RANDOM_BYTES = 6  # of each hash; 48 bits fit into a float exactly
DIGITS = 5  # of a task's numbers; so few that no machine's last bit reaches them


class SeededGenerator:
    """A stream of random numbers, of which the n-th is read from the SHA-256 hash of n and the key."""

    def __init__(self, *key: int | str) -> None:
        self._key = json.dumps(key)
        self._drawn = 0

    def uniform(self, low: float, high: float) -> float:
        """The next number, from the uniform distribution on [low, high)."""
        digest = hashlib.sha256(f"{self._drawn}:{self._key}".encode()).digest()
        self._drawn += 1
        return low + (high - low) * int.from_bytes(digest[:RANDOM_BYTES]) / 256**RANDOM_BYTES

    def choice(self, choices: Sequence[T]) -> T:
        """One of the choices, each with the same chance."""
        return choices[int(self.uniform(0, len(choices)))]


def rounded(number: float) -> float:
    """The number with the significant digits that a task publishes."""
    return float(f"{number:.{DIGITS}g}")
