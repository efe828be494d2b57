"""The last digits of a matched DC gain. The heavy sample at the frequency 0 has done the rest."""

import numpy as np

from ..._numerics import Flh2Error
from ...core import StateSpace
from .._structure import Layout, from_system_matrix, system_matrix
from ._samples import Samples


def with_dc_gain(model: StateSpace, samples: Samples, layout: Layout) -> StateSpace:
    """Newton's method for Ĝ(0) = G(0), with the least change of the free entries of B̂, Ĉ and D̂."""
    wanted, n = samples.target.dc_gain, model.nstates
    free = (layout if layout.order == n else layout.for_states(n)).free.copy()
    free[:n, :n] = False
    rows, columns = np.nonzero(free)
    R = np.linalg.inv((0 if model.dt is None else 1) * np.eye(n) - model.A)
    for _ in range(20):
        left, right = (
            np.hstack([model.C @ R, np.eye(model.noutputs)]),
            np.vstack([R @ model.B, np.eye(model.ninputs)]),
        )
        miss = wanted - model.C @ R @ model.B - model.D
        terms = abs(model.C) @ abs(R) @ abs(model.B) + abs(model.D)
        if abs(miss).max() <= 1e-13 * terms.max() + 1e-15 * abs(samples.response).max():
            return model
        slopes = (left[:, None, rows] * right.T[None, :, columns]).reshape(miss.size, -1)
        Z = system_matrix(model)
        Z[free] += np.linalg.lstsq(slopes, miss.ravel(), rcond=1e-13)[0]
        model = from_system_matrix(Z, n, model.dt)
    raise Flh2Error(
        f"The DC gain cannot be matched with {n} stable state{'s' * (n != 1)} and these free entries: "
        f"G(0) − D has rank {np.linalg.matrix_rank(wanted - samples.target.D)}. Raise the order, give "
        "feedthrough='free', or free more of the structure."
    )
