"""Trying a student's function."""

import inspect
import pkgutil
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from flh2edu.core import Flh2Error

from ._calls import calls_to
from ._exercise import Exercise
from ._feedback import Feedback
from ._gradients import GRADIENT_A, NUMERICAL_GRADIENT
from ._gramians import BAND_GRAMIANS, BAND_MATRIX, BAND_NORM
from ._methods import DESCEND, GAWRONSKI

EXERCISES = {
    "band_norm": BAND_NORM,
    "band_matrix": BAND_MATRIX,
    "band_gramians": BAND_GRAMIANS,
    "gawronski": GAWRONSKI,
    "numerical_gradient": NUMERICAL_GRADIENT,
    "gradient_A": GRADIENT_A,
    "descend": DESCEND,
}
# Words in an exception, and what they usually mean here
CAUSES = {
    "mismatch in its core dimension": "The sizes in a product do not fit. Is a transpose missing?",
    "could not be broadcast": "The sizes do not fit. Matrices are multiplied with @, not with *.",
    "read-only": "A model's matrices cannot be changed in place, even for a moment. Work on a copy, or make "
    "a new matrix, as in A = A - step.",
    "NoneType": "Does a function that you call return nothing?",
    "not have enough dimensions": "@ needs two matrices. Does a function that you call return nothing?",
    "is not defined": "Check its spelling, and run the cell that defines it.",
    "only for stable models": "Test a trial model's .stable before you ask for its cost.",
}


def check(function: Callable[..., Any], exercise: str | None = None) -> Feedback:
    """Try a function on several inputs, from easy to hard, and say what is wrong with the first that fails.

    Parameters
    ----------
    function
        Your solution.
    exercise
        By default the function's name: ``band_norm``, ``band_matrix``, ``band_gramians``, ``gawronski``,
        ``numerical_gradient``, ``gradient_A`` or ``descend``.

    Examples
    --------
    >>> import flh2edu as fl
    >>> check(lambda G, band: fl.h2_norm(G, band) ** 2, "band_norm")
    Not yet.
    ✗ the lag 1/(s + 1) on [0, 2]
    That is the square of the norm. Take the square root at the end.
    """
    if not callable(function):
        raise Flh2Error("Give check the function itself, without calling it, as in check(band_norm).")
    name = exercise or getattr(function, "__name__", "")
    if name not in EXERCISES:
        raise Flh2Error(f"There is no exercise {name!r}. Name your function one of: {', '.join(EXERCISES)}.")
    passed: list[str] = []
    shortcuts: list[str] = []
    for case, arguments in EXERCISES[name].cases().items():
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError:
            return Feedback(
                (), "", f"Your function should start with: def {name}({EXERCISES[name].signature}):"
            )
        try:
            message = _try(EXERCISES[name], function, arguments, shortcuts)
        except NotImplementedError as error:  # perhaps in a function that this one calls
            frame = _own_frame(error, function)
            unwritten = frame.name if frame else name
            return Feedback((), "", f"Write the body of {unwritten} above, run its cell, and check again.")
        if message:
            return Feedback(tuple(passed), case, message)
        passed.append(case)
    if shortcuts:
        message = f"Your function calls fl.{shortcuts[0]}, which does the work for it. Write it without that."
        return Feedback(tuple(passed), "your own code", message)
    return Feedback(tuple(passed))


def _try(
    exercise: Exercise, function: Callable[..., Any], arguments: tuple[Any, ...], shortcuts: list[str]
) -> str:
    """What is wrong with the answer. The shortcuts that the function took are added to the list."""
    watched = {name: pkgutil.resolve_name(f"flh2edu.{name}") for name in exercise.shortcuts}
    for matrix in arguments:
        if isinstance(matrix, np.ndarray):
            matrix.flags.writeable = False  # like the models' matrices that the function will get later
    try:
        with calls_to(watched) as called:
            answer = function(*arguments)
    except NotImplementedError:
        raise
    except Exception as error:  # a student's code may fail in any way
        return _explain(error, function)
    shortcuts += called
    if answer is None or answer is Ellipsis:
        return "Your function returns nothing. End it with a return statement."
    with warnings.catch_warnings(action="ignore"):  # wrong answers may overflow
        return exercise.judge(answer, *arguments)


def _explain(error: Exception, function: Callable[..., Any]) -> str:
    who, place = "Your function", ""
    if frame := _own_frame(error, function):
        who = f"Your {frame.name}" if frame.name.isidentifier() else who
        place = f" in line {frame.lineno}" + (f" ({frame.line})" if frame.line else "")
    cause = next((f" {cause}" for words, cause in CAUSES.items() if words in str(error)), "")
    return f"{who} raised {type(error).__name__}{place}: {str(error).strip().rstrip('.')}.{cause}"


def _own_frame(error: Exception, function: Callable[..., Any]) -> traceback.FrameSummary | None:
    """The student's last line before the error. Each cell of a notebook is a file, but all share globals."""
    frames = zip(
        traceback.walk_tb(error.__traceback__), traceback.extract_tb(error.__traceback__), strict=True
    )
    own = [line for (frame, _), line in frames if frame.f_globals is getattr(function, "__globals__", None)]
    return own[-1] if own else None
