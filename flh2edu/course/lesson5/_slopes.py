"""The cost along one entry of a reduced model, and its slope by the printed and the corrected formulas."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from flh2edu.core import StateSpace, cost_and_gradient, h2_norm

Entry = tuple[str, int, int]  # a matrix's name, a row and a column

EDGE = 1.7  # of the band, which starts at 0
CHANGES = np.linspace(-0.2, 0.2, 21)
ROUGH = StateSpace([[0, 1], [-2.5, -1]], [[0], [1]], [[3, 0]], [[0.2]])  # far from a minimum


class Slopes(NamedTuple):
    """The cost at each of CHANGES, and three values for its slope where the change is 0."""

    costs: np.ndarray
    measured: float
    printed: float
    corrected: float


def slopes(model: StateSpace, entry: Entry) -> Slopes:
    """Vary one entry of ROUGH. The cost comes from quadrature, so it owes nothing to the formulas."""

    def cost(change: float) -> float:
        matrices = {name: getattr(ROUGH, name).copy() for name in "ABCD"}
        matrices[entry[0]][entry[1:]] += change
        return h2_norm(model - StateSpace(**matrices), (0, EDGE)) ** 2

    name, place = entry[0], entry[1:]
    corrected = getattr(cost_and_gradient(model, ROUGH, (0, EDGE))[1], name)[place]
    printed = corrected + _misprints(model, ROUGH)[name][place]
    measured = (cost(1e-4) - cost(-1e-4)) / 2e-4
    return Slopes(np.array([cost(change) for change in CHANGES]), measured, printed, corrected)


def _misprints(model: StateSpace, reduced: StateSpace) -> dict[str, np.ndarray]:
    """What the printed gradients have more than the right ones, with S as in the paper's Lemma 1."""
    Ar, Br, Cr, De = reduced.A, reduced.B, reduced.C, model.D - reduced.D
    X = scipy.linalg.solve_sylvester(model.A, Ar.T, -model.B @ Br.T)
    Pr = scipy.linalg.solve_continuous_lyapunov(Ar, -Br @ Br.T)
    V = Cr.T @ (Cr @ Pr - model.C @ X - De @ Br.T)
    # ∂J/∂Â has the term −2 W, with W = Re[(i/π) L(−Â − iωI, Vᵀ)]ᵀ. The paper has V for Vᵀ, and L is linear.
    M = -Ar - 1j * EDGE * np.eye(len(Ar))
    L = scipy.linalg.logm(np.block([[M, V - V.T], [0 * M, M]]))[: len(M), len(M) :]
    # ∂J/∂D̂ has the term −2 Dₑ ω/π, for which the paper has −4 Dₑ ω.
    return {"A": -2 * (1j / np.pi * L).real.T, "C": 0 * Cr, "D": -2 * De * EDGE * (2 - 1 / np.pi)}
