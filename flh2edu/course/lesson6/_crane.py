"""A gantry crane, and small models of it for one rope length or for many."""

import functools
from typing import Any, NamedTuple

import numpy as np

from flh2edu.core import Band, Flh2Error, StateSpace, h2_norm
from flh2edu.methods import reduce, reduce_lpv

LENGTHS = np.linspace(4, 20, 33)  # m, the crane's range


@functools.lru_cache(maxsize=128)
def crane(length: float) -> StateSpace:
    """From the trolley's commanded position (m) to that of the load (m), in 6 states.

    Parameters
    ----------
    length
        Of the rope, in m. The load swings at √(g/length) rad/s.

    Examples
    --------
    >>> crane(10)(0).real.round(6)  # in the end the load hangs under the trolley
    array([[1.]])
    """
    if not 0 < length < np.inf:
        raise Flh2Error(f"A rope cannot be {length} m long. Give a positive length.")
    swing = StateSpace.from_tf([9.81 / length], [1, 0.12, 9.81 / length])
    gantry = StateSpace.from_tf([64], [1, 0.8, 64])
    drive = StateSpace.from_tf([80], np.polymul([1, 4], [1, 20]))
    return swing * gantry * drive


def error_at(length: float, model: StateSpace, band: Band) -> float:
    """The relative error of a model of the crane with this rope; infinite if the model is unstable."""
    return h2_norm(crane(length) - model, band) / h2_norm(crane(length), band) if model.stable else np.inf


def local_model(length: float, band: Band) -> StateSpace:
    """The best two states for one length, in companion form, so that they mean the same at every length."""
    best = reduce(crane(length), 2, band, effort="quick").model
    # C adj(sI − A) B = C B s + C (A − tr A · I) B
    numerator = [(best.C @ M @ best.B).item() for M in (np.eye(2), best.A - np.trace(best.A) * np.eye(2))]
    return StateSpace.from_tf(numerator, np.poly(best.A))


@functools.cache
def least_errors(band: Band) -> tuple[np.ndarray, list[float]]:
    """Some lengths, and the error of two states that are fitted to each alone."""
    return LENGTHS[::4], [error_at(length, local_model(length, band), band) for length in LENGTHS[::4]]


def blend(first: StateSpace, second: StateSpace, share: float) -> StateSpace:
    """Each matrix entry that far along the line from the first model's to the second's."""
    A, B, C = ((1 - share) * getattr(first, name) + share * getattr(second, name) for name in "ABC")
    return StateSpace(A, B, C)


def in_coordinates(model: StateSpace, T: Any) -> StateSpace:
    """The same model with the states T x."""
    inverse = np.linalg.inv(T)
    return StateSpace(T @ model.A @ inverse, T @ model.B, model.C @ inverse)


class Scheduled(NamedTuple):
    """A scheduled model at each of `LENGTHS` with its errors there, and the errors where it was fitted."""

    models: list[StateSpace]
    errors: np.ndarray
    given: tuple[float, ...]
    given_errors: np.ndarray
    stable: bool


@functools.lru_cache(maxsize=64)
def scheduled(given: tuple[float, ...], band: Band, degree: int, power: float = 1) -> Scheduled:
    """Fit two states, polynomial in p = length^power, to the cranes with the `given` lengths."""
    cranes = [crane(length) for length in given]
    fit = reduce_lpv(cranes, np.power(given, power), 2, band, degree=degree, effort="quick")
    models = [fit.model(length**power) for length in LENGTHS]
    errors = [error_at(length, model, band) for length, model in zip(LENGTHS, models, strict=True)]
    return Scheduled(models, np.array(errors), given, np.array(fit.relative_errors), fit.stable)
