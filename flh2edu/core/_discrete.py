"""The bilinear map z = (1 + s)/(1 − s) between discrete and continuous time. It keeps the Gramians."""

import numpy as np

from ._band import Band
from ._cache import remembered
from ._model import StateSpace


def to_continuous(model: StateSpace) -> StateSpace:
    """The continuous image of a model with no pole at −1. A continuous model is its own."""
    return model if model.dt is None else _image(model)


@remembered(1)
def _image(model: StateSpace) -> StateSpace:
    identity = np.eye(model.nstates)
    M = np.linalg.inv(model.A + identity)
    A, B, C = M @ (model.A - identity), np.sqrt(2) * M @ model.B, np.sqrt(2) * model.C @ M
    return StateSpace(A, B, C, model.D - model.C @ M @ model.B)


def to_discrete(model: StateSpace, dt: float | None) -> StateSpace:
    """The inverse of `to_continuous`, for an original with the sample time dt."""
    if dt is None:
        return model
    identity = np.eye(model.nstates)
    M = np.linalg.inv(identity - model.A)
    A, B, C = M @ (identity + model.A), np.sqrt(2) * M @ model.B, np.sqrt(2) * model.C @ M
    return StateSpace(A, B, C, model.D + model.C @ M @ model.B, dt)


def continuous_band(band: Band, dt: float | None) -> Band:
    """The band of the continuous image: ν = tan(ω·dt/2)."""
    if dt is None:
        return band
    edges = np.array(band.intervals) * dt
    return Band(np.where(edges >= np.pi * (1 - 1e-12), np.inf, np.tan(edges / 2)))
