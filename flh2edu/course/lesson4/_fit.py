"""Models of two states with given poles, and the way downhill among them."""

from typing import Any

import numpy as np

from flh2edu.core import Flh2Error, StateSpace, as_band, as_model, frequency_grid, h2_norm
from flh2edu.course import reference_norm


class PoleFit:
    """The best numerator for any pair of poles, by least squares on a band.

    `low` and `high` are the band's edges; for a band without end, `high` lies a little above G's poles.
    """

    def __init__(self, G: StateSpace, band: Any) -> None:
        self.G, self.band = G, as_band(band)
        self.size = reference_norm(G, band)
        self.low, self.high = self.band.low, self.band.high
        if self.high == np.inf:
            self.high = 1.5 * max(self.band.intervals[-1][0], *abs(G.poles()))
        peaks = frequency_grid([G], self.high / 1e3, self.high * 1e3, points=200)
        edges = np.unique(np.r_[np.linspace(self.low, self.high, 601), peaks, np.ravel(self.band.intervals)])
        edges = edges[np.isfinite(edges)]
        omega = (edges[1:] + edges[:-1]) / 2
        inside = self.band.contains(omega)
        self._omega, self._width = omega[inside], np.diff(edges)[inside]
        self._response = G.frequency_response(self._omega).ravel() - G.D.item()

    def model(self, pole: complex) -> StateSpace:
        """The best model with this pole, its conjugate, and G's own D."""
        (slope, constant), _ = self._solve(np.asarray(pole))
        # With B = (1, 0)ᵀ, the states are (s − Re p, −Im p)/((s − p)(s − p̄)).
        C = np.array([slope, -(constant + slope * pole.real) / pole.imag])
        size = np.sqrt(np.linalg.norm(C)) or 1.0  # B and C of equal size weigh alike in a gradient step
        return StateSpace([[pole.real, pole.imag], [-pole.imag, pole.real]], [size, 0], C / size, self.G.D)

    def error(self, reduced: StateSpace) -> float:
        """‖G − Ĝ‖ / ‖G‖ on the band; infinite if Ĝ is unstable."""
        return h2_norm(self.G - reduced, self.band) / self.size if reduced.stable else np.inf

    def errors(self, poles: Any) -> np.ndarray:
        """The relative error of `model`, for many poles at once."""
        return np.sqrt(np.maximum(self._solve(np.asarray(poles))[1], 0)) / self.size

    def descend(self, pole: complex, low: complex, high: complex) -> np.ndarray:
        """Short steps down the steepest slope of a map with these corners, until none lowers the error."""
        turn, side = np.linspace(0, 2 * np.pi, 16, endpoint=False), high - low
        around = side.real * np.cos(turn) + 1j * side.imag * np.sin(turn)
        path, error, stride = [pole], self.errors(pole), 0.04
        while stride > 5e-4:
            near = path[-1] + stride * around
            near = near.real.clip(low.real, high.real) + 1j * near.imag.clip(low.imag, high.imag)
            errors = self.errors(near)
            if errors.min() < error - 1e-7:
                path, error = [*path, near[errors.argmin()]], errors.min()
            else:
                stride /= 2
        return np.array(path)

    def _solve(self, poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each pole p, the best b₁, b₀ in (b₁ s + b₀)/((s − p)(s − p̄)), and the cost that is left."""
        omega = self._omega
        denominator = abs(poles[..., None]) ** 2 - omega**2 - 2j * poles.real[..., None] * omega
        weight = self._width / (denominator.real**2 + denominator.imag**2)
        # On the axis s is imaginary and 1 is real, so the least-squares problems of b₁ and b₀ come apart.
        target = self._response * denominator * weight
        overlaps = np.array([target.imag @ omega, target.real.sum(axis=-1)])
        numerators = overlaps / np.array([weight @ omega**2, weight.sum(axis=-1)])
        left = self._width @ abs(self._response) ** 2 - (numerators * overlaps).sum(axis=0)
        return numerators, left / np.pi


def with_poles(G: StateSpace, band: Any, pole: complex) -> StateSpace:
    """The model of two states with this pole, its conjugate and G's D that is nearest to G on a band.

    Examples
    --------
    >>> G = StateSpace.from_tf([10], [1, 2, 5])
    >>> with_poles(G, (0, 4), -1 + 2j)(0).real.round(6)
    array([[2.]])
    """
    G = as_model(G)
    if not (pole.real < 0 < pole.imag and G.D.size == 1 and G.dt is None):
        raise Flh2Error(
            "Give a continuous model with one input and output, and a pole such as -1+5j, up and left."
        )
    return PoleFit(G, band).model(pole)
