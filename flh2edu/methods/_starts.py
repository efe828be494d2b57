"""Where the optimisers start."""

from collections.abc import Iterator

import numpy as np

from ..core._band import Band
from ..core._checks import Array
from ..core._model import StateSpace
from ._modal import modal
from ._projection import Problem
from ._truncation import balanced, gawronski, modified_gawronski
from ._weighted import enns, lin_chiu, wang


def truncations(model: StateSpace, order: int, band: Band, effort: str) -> Iterator[StateSpace]:
    """The truncations that keep D, the likeliest first."""
    methods = [gawronski, balanced]
    if effort == "full":
        methods += [modal, modified_gawronski, enns, lin_chiu, wang]
    for method in methods:
        yield method(model, order, band)


def loewner(problem: Problem, order: int) -> tuple[Array, Array] | None:
    """A and B of a model fitted to the samples (Mayo and Antoulas, 2007). It knows G only on the band."""
    points, (outputs, inputs, count) = problem.samples.points, problem.values.shape
    values = (problem.values / problem.samples.roots).transpose(2, 0, 1)
    each = max(2 * order, 60 // inputs)
    picked = np.argsort(points.imag if problem.plane.dt is None else np.angle(points))
    picked = picked[np.unique(np.linspace(0, count - 1, 2 * each).astype(int))]
    if outputs > 2 * inputs:
        values = (
            np.linalg.svd(np.hstack([*values[picked].real, *values[picked].imag]), full_matrices=False)[0][
                :, : 2 * inputs
            ].T
            @ values
        )
    left, right = picked[::2], picked[1::2]
    scale = np.sqrt(abs(np.gradient(points[picked])))
    mu, V = points[left, None, None, None], values[left][:, :, None, :]
    weights = scale[::2, None, None, None] * scale[None, None, 1::2, None]

    def real_form(numerator: object) -> Array:
        """Divided differences against the right points and against their conjugates, combined into real numbers."""
        lam, W = points[None, None, right, None], values[right].swapaxes(0, 1)[None]
        same, mirrored = (
            weights * numerator(mu, V, s, G) / (mu - s) for s, G in ((lam, W), (lam.conj(), W.conj()))
        )
        same, mirrored = (M.reshape(-1, len(right) * inputs) for M in (same, mirrored))
        M = np.hstack([same + mirrored, 1j * (same - mirrored)])
        return np.vstack([M.real, M.imag])

    L, shifted = real_form(lambda mu, V, s, G: V - G), real_form(lambda mu, V, s, G: mu * V - s * G)
    U, sizes, Vt = np.linalg.svd(L, full_matrices=False)
    if len(sizes) < order or not sizes[order - 1] > 1e-15 * sizes[0]:
        return None
    B = (scale[::2, None, None] * values[left]).reshape(-1, inputs)
    project, root = U[:, :order].T, np.sqrt(sizes[:order, None])
    return project @ shifted @ Vt[:order].T / root / root.T, project @ np.vstack([B.real, B.imag]) / root
