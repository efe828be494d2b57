"""The computing of lesson 3: ellipses, a random sea, misfits, and Gramians that are partly repaired."""

import numpy as np
import scipy.linalg

from flh2edu.core import StateSpace, gramians, h2_norm

Interval = tuple[float, float]

ROLL = (0.0, 1.7)  # rad/s: a band around the hull's resonance
BETWEEN = (1.7, 2.2)  # a band between the two resonances
EDGES = [k / 20 for k in range(81)]
TIMES = np.linspace(0, 20, 201)  # s


def ellipse(P: np.ndarray) -> np.ndarray:
    """The points x, as columns, with xᵀ P⁻¹ x = 4: two standard deviations from rest."""
    values, axes = np.linalg.eigh(P)
    angles = np.linspace(0, 2 * np.pi, 91)
    return 2 * (axes * np.sqrt(np.maximum(values, 0))) @ [np.cos(angles), np.sin(angles)]


class Sea:
    """The path of a model's state in random waves. Each wave keeps its phase when the band changes."""

    def __init__(self, model: StateSpace) -> None:
        spacing, times = 0.025, np.linspace(0, 100, 700)
        self._omega = np.arange(spacing / 2, EDGES[-1], spacing)
        states = StateSpace(model.A, model.B, np.eye(model.nstates)).frequency_response(self._omega)[:, :, 0]
        phases = np.random.default_rng(3).uniform(0, 2 * np.pi, (len(self._omega), 1))
        # With these amplitudes the mean of x xᵀ is (1/π) Σ Re(X Xᴴ) Δω, which tends to P_Ω.
        self._amplitudes = states * np.exp(1j * phases) * np.sqrt(2 * spacing / np.pi)
        self._turns = np.exp(1j * np.outer(self._omega, times))

    def path(self, band: Interval) -> np.ndarray:
        """The states, one column for each time, when only the waves in the band are there."""
        inside = (band[0] < self._omega) & (self._omega < band[1])
        return (self._amplitudes[inside].T @ self._turns[inside]).real


def misfit(full: StateSpace, reduced: StateSpace, band: Interval) -> float:
    """The relative error on the band. For an unstable model: what its frequency response suggests."""
    if reduced.stable:
        return h2_norm(full - reduced, band) / h2_norm(full, band)
    omega = np.linspace(*band, 2001)
    error, gain = (abs(model.frequency_response(omega)[:, 0, 0]) for model in (full - reduced, full))
    return float(np.sqrt(np.trapezoid(error**2) / np.trapezoid(gain**2)))


def repaired(model: StateSpace, order: int, band: Interval, amount: float) -> StateSpace:
    """Gawronski's model for amount 0, the modified one for amount 1, and a blend between them."""
    P, Q = gramians(model, band)
    P, Q = _repair(model.A, P, amount), _repair(model.A.T, Q, amount)
    # The balanced states are the eigenvectors of P Q, whose eigenvalues are the squares of the σ.
    values, vectors = np.linalg.eig(P @ Q)
    right = vectors[:, np.argsort(-values.real)].real
    left, right = np.linalg.inv(right)[:order], right[:, :order]
    return StateSpace(left @ model.A @ right, left @ model.B, model.C @ right, model.D)


def _repair(A: np.ndarray, P: np.ndarray, amount: float) -> np.ndarray:
    # A P + P Aᵀ + X = 0, where X stands in for B Bᵀ, but has a negative eigenvalue
    values, vectors = np.linalg.eigh(-(A @ P + P @ A.T))
    values += amount * (abs(values) - values)
    return scipy.linalg.solve_continuous_lyapunov(A, -(vectors * values) @ vectors.T)
