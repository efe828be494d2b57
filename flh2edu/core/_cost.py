"""The cost of Petersson and Löfberg and its gradient, using the factors that a model keeps of its A.

`flh2edu.paper` has the same formulas in plainer and slower code, for continuous time.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .._numerics import (
    Array,
    Flh2Error,
    continuous_band,
    factorize,
    factors_of,
    gramian,
    limited_input,
    one_thread,
    to_continuous,
)
from ._band import Band, as_band
from ._model import StateSpace, as_model, require_same_signals, require_stable


class Gradient(NamedTuple):
    """The derivatives of the cost with respect to each entry of the reduced model's matrices."""

    A: Array
    B: Array
    C: Array
    D: Array


@one_thread()
def cost_and_gradient(G: Any, Gr: Any, band: Any = None) -> tuple[float, Gradient]:
    """The squared band error J = ‖G − Gr‖² of two stable models, and its gradient in Gr's matrices.

    J is a difference of traces, which cancels below a relative error of about 1e-5; `h2_norm` does not.
    On a band without end both need the same D, and the gradient in D is given as zero.

    Examples
    --------
    >>> G, Gr = ([[-1]], [1], [1]), ([[-1]], [1], [0.5])
    >>> cost, gradient = cost_and_gradient(G, Gr, (0, 1))
    >>> round(cost, 6), gradient.C.round(6)
    (0.0625, array([[-0.25]]))
    """
    model, reduced = as_model(G), as_model(Gr)
    band = as_band(band, model.dt)
    require_same_signals(model, reduced, "the reduced model")
    require_stable(model, "The model", "The paper's formulas need a stable model; give its stable part.")
    require_stable(reduced, "The reduced model", "The cost is defined only for stable models.")
    if model.dt is not None:
        return _discrete(model, reduced, band)
    if band.high == np.inf and not np.array_equal(model.D, reduced.D):
        raise Flh2Error(
            "On a band without end the cost is infinite unless Gr has G's D. Copy D, or end the band."
        )
    return _continuous(model, reduced, band)


def _continuous(model: StateSpace, reduced: StateSpace, band: Band) -> tuple[float, Gradient]:
    B, C = model.B, model.C
    Ar, Br, Cr = reduced.A, reduced.B, reduced.C
    De = model.D - reduced.D
    width = band.width if band.high < np.inf else 0.0  # De is zero where the width is not finite
    factors = factors_of(model)
    solve = factors.sylvester  # A X + X M = R
    solve_dual = factors.dual.sylvester  # Aᵀ X + X M = R
    lyapunov = scipy.linalg.solve_continuous_lyapunov

    # G's own S is needed only in S B and C S, which its factors give.
    SB = limited_input(factors, band)
    CS = limited_input(factors.dual, band).T
    Sr = _band_matrix(Ar, band)

    # A X_Ω + X_Ω Ârᵀ + S B Brᵀ + B Brᵀ Srᵀ = 0, and its three relatives
    X_band = solve(Ar.T, -(SB @ Br.T + B @ Br.T @ Sr.T))
    Y_band = solve_dual(Ar, CS.T @ Cr + C.T @ Cr @ Sr)
    Pr_band = lyapunov(Ar, -(Sr @ Br @ Br.T + Br @ Br.T @ Sr.T))
    Qr_band = lyapunov(Ar.T, -(Sr.T @ Cr.T @ Cr + Cr.T @ Cr @ Sr))
    Q_band = gramian(factors.dual, band)

    # A X + X Ârᵀ + B Brᵀ = 0, over the whole axis even when the band is not
    X = solve(Ar.T, -B @ Br.T)
    Pr = lyapunov(Ar, -Br @ Br.T)

    mean_error = C @ SB - Cr @ Sr @ Br
    cost = np.trace(B.T @ Q_band @ B + 2 * B.T @ Y_band @ Br + Br.T @ Qr_band @ Br)
    cost += np.trace((2 * mean_error + width / np.pi * De) @ De.T)

    # The paper prints L(·, V); the derivative needs Vᵀ.
    V = Cr.T @ (Cr @ Pr - C @ X - De @ Br.T)
    W = -_derivative_of_S(Ar, band, V.T).T
    return max(float(cost), 0.0), Gradient(
        A=2 * (Y_band.T @ X + Qr_band @ Pr - W),
        B=2 * (Qr_band @ Br + Y_band.T @ B - Sr.T @ Cr.T @ De),
        C=2 * (Cr @ Pr_band - C @ X_band - De @ Br.T @ Sr.T),
        D=-2 * (mean_error + width / np.pi * De) if width else 0 * De,
    )


def _band_matrix(A: Array, band: Band) -> Array:
    """The paper's matrix S of A on the band."""
    identity = np.eye(len(A))
    return limited_input(factorize(A, identity, identity), band) if A.size else A


def _derivative_of_S(A: Array, band: Band, E: Array) -> Array:
    """How S changes as A moves along E: the upper right block of S for [[A, E], [0, A]]."""
    if not E.any():
        return E
    size = np.linalg.norm(E) / np.linalg.norm(A)  # the change is linear in E, and most accurate with E like A
    return size * _band_matrix(np.block([[A, E / size], [0 * A, A]]), band)[: len(A), len(A) :]


def _discrete(model: StateSpace, reduced: StateSpace, band: Band) -> tuple[float, Gradient]:
    """The bilinear images of A and B, with C as it is, have the same cost; the chain rule does the rest."""
    image = _delayed_image(reduced)
    cost, gradient = _continuous(_delayed_image(model), image, Band(continuous_band(band, model.dt)))
    # With M = (A + I)⁻¹ = (I − A_c)/2: dA_c = 2 M dA M and dB_c = −M dA B_c.
    M = (np.eye(image.nstates) - image.A) / 2
    AB = M.T @ (2 * gradient.A @ M.T - gradient.B @ image.B.T)
    r = reduced.nstates
    return cost, Gradient(AB[:r, :r], AB[:r, r:], gradient.C[:, :r], gradient.C[:, r:])


def _delayed_image(G: StateSpace) -> StateSpace:
    """A continuous model with the norms of G(z)/z. The delay changes no norm, and moves D into C."""
    # G(z)/z has the matrices [[A, B], [0, 0]], [0; I] and [C, D].
    A = np.block([[G.A, G.B], [np.zeros((G.ninputs, G.nstates + G.ninputs))]])
    delayed = StateSpace(A, np.eye(len(A))[:, G.nstates :], np.hstack([G.C, G.D]), None, G.dt)
    image = to_continuous(delayed)
    return StateSpace(image.A, image.B, delayed.C)
