"""Where the optimisers start."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..._numerics import Array, Flh2Error
from ...core import StateSpace
from .._hankel import hankel
from .._truncations import balanced, enns, gawronski, lin_chiu
from ._blocks import Mode
from ._problem import Problem
from ._samples import Samples

_LARGE = 500  # above this many states, the Gramians of the whole axis would cost more than the search


def truncations(samples: Samples, order: int, effort: str) -> Iterator[StateSpace]:
    """Truncations of a dense model, the likeliest first."""
    model, band = samples.target.source, samples.target.band
    if not isinstance(model, StateSpace):
        return
    yield gawronski(model, order, band).model
    if samples.weighting is not None:
        for method in (enns, lin_chiu):
            yield method(model, order, band, weights=samples.weighting.weights).model
    if model.nstates <= _LARGE:
        yield balanced(model, order, band).model


def peak_rivals(samples: Samples, order: int) -> Iterator[StateSpace]:
    """The direct methods that are made for a small peak error."""
    model, band = samples.target.source, samples.target.band
    if not isinstance(model, StateSpace):
        return
    yield hankel(model, order, band)
    with suppress(Flh2Error):  # a band of very many intervals has no filter
        yield enns(model, order, band, weights=samples.criterion.weights).model


def loewner(problem: Problem, order: int) -> list[Mode]:
    """The modes of a model fitted to samples of the band alone (Mayo and Antoulas, 2007)."""
    samples, inputs = problem.samples, problem.values.shape[1]
    rising = np.flatnonzero(samples.on_band)[np.argsort(samples.omega[samples.on_band])]
    picked = rising[np.unique(np.linspace(0, len(rising) - 1, max(4 * order, 120 // inputs)).astype(int))]
    points, values = samples.points[picked], problem.turned(samples.response[picked]).transpose(2, 0, 1)
    weights = np.sqrt(abs(np.gradient(points)))
    if samples.weighting is not None:
        weights *= np.sqrt(samples.weighting.at(samples.omega[picked])[0])

    def differences(f: Array) -> Array:
        """(f(μ) − f(λ))/(μ − λ) between the even points μ and the odd points λ, as a real block matrix."""
        mu, weight = points[::2, None], weights[::2, None] * weights[1::2]
        same = (f[::2, None] - f[1::2]) * (weight / (mu - points[1::2]))[:, :, None, None]
        mirrored = (f[::2, None] - f[1::2].conj()) * (weight / (mu - points[1::2].conj()))[:, :, None, None]
        blocks = np.hstack([same + mirrored, 1j * (same - mirrored)]).swapaxes(1, 2)
        return _real_rows(blocks.reshape(-1, blocks.shape[2] * inputs))

    # The Loewner matrix is the product of an observability and a controllability matrix, the shifted one has
    # A between the two, and the samples have B.
    U, sizes, Vt = np.linalg.svd(differences(values), full_matrices=False)
    if len(sizes) < order or not sizes[order - 1] > 1e-15 * sizes[0]:
        return []
    left, right = U[:, :order] / np.sqrt(sizes[:order]), Vt[:order].T / np.sqrt(sizes[:order])
    A = left.T @ differences(points[:, None, None] * values) @ right
    B = left.T @ _real_rows((weights[:, None, None] * values)[::2].reshape(-1, inputs))
    return problem.plane.modes(A, B)


def _real_rows(M: Array) -> Array:
    return np.vstack([M.real, M.imag])
