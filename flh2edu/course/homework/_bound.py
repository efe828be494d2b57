"""A proof that no model of a lower order can reach a target."""

import numpy as np

from flh2edu.core import StateSpace

NODES = 12  # on each flank of a peak


def least_error(model: StateSpace, peaks: list[tuple[float, float]]) -> float:
    """A lower bound on the band error of every model with fewer than two states for each peak.

    The Loewner matrix (H(x) − H(y))/(x − y) of a model H has at most the rank of its order, whatever its
    D, and so has any weighted mean M(H) of its rows and columns. Take x on the rising and y on the falling
    flank of each peak and of its mirror image. If Ĝ has too few states, M(Ĝ) is singular, so

        σ_min(M(G)) ≤ ‖M(G − Ĝ)‖_F ≤ ‖K‖ ‖G − Ĝ‖,

    where K is the linear map from the error on the flanks to M. The means are integrals, by Gauss's rule.

    Parameters
    ----------
    model
        With one input and one output.
    peaks
        Each a frequency ω and a decay rate σ. The intervals ω ± 3σ must be in the band and apart.
    """
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    offsets, weights = 1.6 + 1.4 * nodes, 1.4 * weights  # from 0.2 σ to 3 σ off the peak
    centres, decays = np.array(peaks + [(-omega, sigma) for omega, sigma in peaks]).T[:, :, None]
    rising, falling = centres - decays * offsets, centres + decays * offsets  # [peak, node]
    # Weights that undo the turning phase of a resonance, and give all peaks of equal norm an equal say
    left = weights * decays**0.75 / (1 + 1j * offsets)
    right = weights * decays**0.75 / (1 - 1j * offsets)
    kernel = left[:, :, None, None] * right / (1j * rising[:, :, None, None] - 1j * falling)
    same = np.eye(len(centres))
    K = np.hstack(
        [
            np.einsum("aibj,ac->abci", kernel, same).reshape(same.size, -1),
            np.einsum("aibj,bc->abcj", -kernel, same).reshape(same.size, -1),
        ]
    )
    response = model.frequency_response(np.concatenate([rising, falling]).ravel()).ravel()
    M = (K @ response).reshape(same.shape)
    # ‖G − Ĝ‖² = (1/2π) ∫ |G − Ĝ|² dω over the band and its mirror image
    measure = np.tile((decays * weights).ravel(), 2) / (2 * np.pi)
    return float(np.linalg.svd(M, compute_uv=False)[-1] / np.linalg.norm(K / np.sqrt(measure), 2))
