"""What an exercise consists of, and the models that the checks share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flh2edu.core import StateSpace

Interval = tuple[float, float]
Mistakes = Iterable[tuple[Any, str]]  # what a usual mistake would give, and the reply to it

HERTZ = "The band is already in rad/s, but you treat it as if it were in Hz. Leave out the factor 2π."
IDENTITY = "The identity is missing from iωI: NumPy adds a bare number to every entry. Use np.eye(len(A))."

# The library's functions, by what they compute
NORMS = ("h2_norm", "cost_and_gradient", "paper.cost", "paper.gradient")
GRAMIANS = ("gramians", "paper.gramians", "paper.band_matrix")
REDUCTIONS = ("reduce", "compare", "paper.reduce", "paper.gawronski")


@dataclass(frozen=True)
class Exercise:
    """`cases` maps a few words to arguments. `judge(answer, *arguments)` says what is wrong, or nothing.

    `shortcuts` names the library's functions that would do the exercise for the student.
    """

    signature: str
    cases: Callable[[], dict[str, tuple[Any, ...]]]
    judge: Callable[..., str]
    shortcuts: tuple[str, ...] = ()


def lag() -> StateSpace:
    return StateSpace([[-1]], [1], [1])


def chain(D: float = 0.0) -> StateSpace:
    """No matrix of it is symmetric, so that a missing transpose shows."""
    return StateSpace([[-0.3, 2, 0], [-1, -0.4, 1], [0.5, 0, -2]], [1, 0, 2], [1, -1, 0.5], D)


def two_by_two() -> StateSpace:
    A = [[-0.2, 1, 0, 0.3], [-2, -0.3, 0.5, 0], [0, 0, -0.4, 4], [0.2, 0, -3, -0.5]]
    B, C = [[1, 0], [0.5, -1], [0, 2], [1, 1]], [[1, 0, 2, 0], [0, 1, -1, 0.5]]
    return StateSpace(A, B, C, [[0.5, 0], [-0.2, 0.3]])


def in_hertz(band: Interval) -> list[Interval]:
    """The band after a needless conversion, either way."""
    return [(band[0] * factor, band[1] * factor) for factor in (2 * np.pi, 1 / (2 * np.pi))]


def close(answer: Any, expected: Any, tolerance: float) -> bool:
    answer, expected = np.asarray(answer), np.asarray(expected)
    return answer.shape == expected.shape and bool(
        np.linalg.norm(answer - expected) <= tolerance * np.linalg.norm(expected)
    )


def compare(
    name: str, answer: Any, expected: Any, mistakes: Mistakes, hint: str, tolerance: float = 1e-6
) -> str:
    """Nothing if the answer is right, else the reply to the first mistake that explains it, else the hint."""
    try:
        array = np.asarray(answer, dtype=complex)
    except (TypeError, ValueError):
        return f"{name} should consist of numbers, but is a {type(answer).__name__}."
    shape = np.shape(expected)
    if array.size == 1 == np.size(expected) and shape:
        array = array.reshape(shape)
    if array.shape != shape:
        wanted = f"have the shape {shape}" if shape else "be one number"
        transposed = " Is a transpose missing?" if array.shape[::-1] == shape else ""
        return f"{name} should {wanted}, but has the shape {array.shape}.{transposed}"
    if close(array, expected, tolerance):
        return f"{name} is right, but stored as complex. Take its .real." if np.iscomplexobj(answer) else ""
    for wrong, reply in mistakes:
        if close(_finite(array), _finite(wrong), tolerance):  # a mistake may give NaN in some entries
            return reply
    if not np.isfinite(array).all():
        return f"{name} holds NaN or infinity. {hint}"
    if not close(array, array.real, tolerance):
        return f"{name} is complex, but should be real. {hint}"
    if close(array, expected, 0.05):
        off = np.linalg.norm(array - expected) / np.linalg.norm(expected)
        return f"{name} is near, but off by a relative {off:.1e}, and {tolerance:.0e} is allowed. {hint}"
    yours, right = (np.array2string(np.asarray(x), precision=4) for x in (array.real, expected))
    return f"{name} is {yours}, but should be {right}. {hint}"


def _finite(array: Any) -> np.ndarray:
    return np.where(np.isfinite(array), array, -1)
