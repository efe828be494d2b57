"""Judging an answer: comparing it with the right one, and with what each usual mistake would give.

A mistake is recognised by its result alone, so a student's code is never read. Each function here returns
the reply to the student, which is empty if nothing is wrong.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flh2edu.core import Flh2Error, StateSpace, as_model

# Pairs (what a usual mistake would give, the reply to it). They are computed lazily, until one matches.
Mistakes = Iterable[tuple[Any, str]]

# Relative errors
TOLERANCE = 1e-6  # room for rounding and for a central difference, but not for a wrong formula
NEAR = 0.05  # an answer within this is probably the right formula, computed too coarsely
UNCHANGED = 1e-9  # for a value that should not change, apart from rounding

# In rad/s. Two models are the same if their responses agree here, in whatever coordinates their states are.
FREQUENCIES = np.array([0.0, 0.3, 1.1, 2.3, 7.0])


def is_close(answer: ArrayLike, expected: ArrayLike, tolerance: float = TOLERANCE) -> bool:
    """Whether two arrays have the same shape, and ‖answer − expected‖ ≤ tolerance · ‖expected‖."""
    answer = np.asarray(answer)
    expected = np.asarray(expected)
    if answer.shape != expected.shape:
        return False
    return bool(np.linalg.norm(answer - expected) <= tolerance * np.linalg.norm(expected))


def judge_numbers(
    name: str,
    answer: Any,
    expected: np.ndarray | float,
    *,
    mistakes: Mistakes,
    hint: str,
    tolerance: float = TOLERANCE,
) -> str:
    """The reply to an answer that should be a real number or matrix, and is called `name` in that reply.

    A wrong answer gets the reply to the first of the `mistakes` that explains it, and else the `hint`.
    """
    try:
        array = np.asarray(answer, dtype=complex)
    except (TypeError, ValueError):
        return f"{name} should consist of numbers, but is a {type(answer).__name__}."

    shape = np.shape(expected)
    if shape == (1, 1) and array.size == 1:  # a number will do for a 1 × 1 matrix
        array = array.reshape(shape)
    if array.shape != shape:
        wanted = f"have the shape {shape}" if shape else "be one number"
        transposed = " Is a transpose missing?" if array.shape[::-1] == shape else ""
        return f"{name} should {wanted}, but has the shape {array.shape}.{transposed}"

    if is_close(array, expected, tolerance):
        return f"{name} is right, but stored as complex. Take its .real." if np.iscomplexobj(answer) else ""
    for wrong, reply in mistakes:
        if is_close(_comparable(array), _comparable(wrong), tolerance):
            return reply
    return f"{name} {_difference(array, expected, tolerance)}. {hint}"


def _comparable(array: ArrayLike) -> np.ndarray:
    """The array with −1 in place of NaN and infinity, which some mistakes give and `is_close` rejects."""
    return np.where(np.isfinite(array), array, -1)


def _difference(answer: np.ndarray, expected: np.ndarray | float, tolerance: float) -> str:
    """In words, how an answer that no usual mistake explains differs from the right one."""
    if not np.isfinite(answer).all():
        return "holds NaN or infinity"
    if not is_close(answer, answer.real, tolerance):
        return "is complex, but should be real"
    if is_close(answer, expected, NEAR):
        error = np.linalg.norm(answer - expected) / np.linalg.norm(expected)
        return f"is near, but off by a relative {error:.1e}, and {tolerance:.0e} is allowed"
    yours = np.array2string(np.asarray(answer.real), precision=4)
    right = np.array2string(np.asarray(expected), precision=4)
    return f"is {yours}, but should be {right}"


def judge_form(answer: Any, order: int, D: np.ndarray) -> str:
    """The reply to an answer that should be a continuous model with this order and this D."""
    try:
        model = as_model(answer)
    except Flh2Error as error:
        return f"Return a model, as in fl.StateSpace(Ar, Br, Cr, D). {error}"
    if model.nstates != order:
        return f"Your model has {model.nstates} states, but should have {order}."
    if model.D.shape != D.shape or model.dt is not None:
        return f"Your model is {model!r}. It should be continuous, with the inputs and outputs of G."
    if is_close(model.D, D, UNCHANGED):
        return ""
    if model.D.any():
        return "Your model has another D. In this exercise D stays as it is."
    return "You have forgotten D. The reduced model keeps the D that it was given."


def judge_response(model: StateSpace, expected: StateSpace, *, mistakes: Mistakes, hint: str) -> str:
    """The reply to a model that should have the frequency response of the expected one."""
    response = model.frequency_response(FREQUENCIES)
    if is_close(response, expected.frequency_response(FREQUENCIES)):
        return ""
    for wrong, reply in mistakes:
        if is_close(response, wrong.frequency_response(FREQUENCIES)):
            return reply
    return hint
