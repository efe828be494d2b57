"""Trying a student's function."""

import copy
import inspect
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from flh2edu.core import Flh2Error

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
    "read-only": "A model's matrices cannot be changed in place. Make new ones, as in A = A - step.",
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
    for case, arguments in EXERCISES[name].cases().items():
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError:
            return Feedback(
                (), "", f"Your function should start with: def {name}({EXERCISES[name].signature}):"
            )
        try:
            message = _try(EXERCISES[name], function, arguments)
        except NotImplementedError:
            return Feedback((), "", f"Write the body of {name} above, run its cell, and check again.")
        if message:
            return Feedback(tuple(passed), case, message)
        passed.append(case)
    return Feedback(tuple(passed))


def _try(exercise: Exercise, function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    given = copy.deepcopy(arguments)
    try:
        answer = function(*given)
    except NotImplementedError:
        raise
    except Exception as error:  # a student's code may fail in any way
        return _explain(error, function)
    if answer is None or answer is Ellipsis:
        return "Your function returns nothing. End it with a return statement."
    for before, after in zip(arguments, given, strict=True):
        if isinstance(before, np.ndarray) and not np.allclose(before, after, rtol=1e-12, atol=1e-14):
            return "Your function changes the array that it is given. Work on a copy."
    with warnings.catch_warnings(action="ignore"):  # wrong answers may overflow
        return exercise.judge(answer, *arguments)


def _explain(error: Exception, function: Callable[..., Any]) -> str:
    source = getattr(getattr(function, "__code__", None), "co_filename", None)
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
    place = f" in line {own[-1].lineno}" + (f" ({own[-1].line})" if own[-1].line else "") if own else ""
    cause = next((f" {cause}" for words, cause in CAUSES.items() if words in str(error)), "")
    return f"Your function raised {type(error).__name__}{place}: {str(error).strip().rstrip('.')}.{cause}"
