"""Models of two states with given poles, and steps along the gradient."""

from typing import Any, NamedTuple

import numpy as np

from flh2edu.core import Band, Flh2Error, StateSpace, as_band, cost_and_gradient, h2_norm


def relative_error(G: StateSpace, reduced: StateSpace, band: Band) -> float:
    """‖G − Ĝ‖ / ‖G‖ on the band; infinite if Ĝ is unstable."""
    return h2_norm(G - reduced, band) / h2_norm(G, band) if reduced.stable else np.inf


def upper_pole(model: StateSpace) -> complex:
    """Of two poles the upper one, or if both are real the right one."""
    return complex(max(model.poles(), key=lambda pole: (pole.imag, pole.real)))


def with_poles(G: StateSpace, band: Any, pole: complex) -> StateSpace:
    """The model of two states with this pole and its conjugate that is nearest to G on a finite band.

    Examples
    --------
    >>> G = StateSpace.from_tf([10], [1, 2, 5])
    >>> with_poles(G, (0, 4), -1 + 2j)(0).real.round(6)
    array([[2.]])
    """
    if not (pole.real < 0 < pole.imag and as_band(band).width < np.inf and G.D.shape == (1, 1)):
        raise Flh2Error("Give one input and output, a finite band, and a pole such as -1+5j, up and left.")
    (slope, constant), _ = _best_numerators(G, as_band(band), np.asarray(pole))
    # With B = (1, 0)ᵀ, the states are (s − Re p, −Im p)/((s − p)(s − p̄)).
    C = np.array([slope, -(constant + slope * pole.real) / pole.imag])
    size = np.sqrt(np.linalg.norm(C)) or 1.0  # B and C of equal size weigh alike in a gradient step
    return StateSpace([[pole.real, pole.imag], [-pole.imag, pole.real]], [size, 0], C / size)


def error_map(G: StateSpace, band: Band, real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """The relative error of `with_poles` on a grid, with a row for each imaginary part."""
    return np.array([_best_numerators(G, band, real + 1j * row)[1] for row in imaginary])


def _best_numerators(G: StateSpace, band: Band, poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pole p, the best b₁, b₀ in (b₁ s + b₀)/((s − p)(s − p̄)), and the relative error left."""
    edges = np.array([np.linspace(low, high, 601) for low, high in band.intervals])
    omega, width = (edges[:, 1:] + edges[:, :-1]).ravel() / 2, np.diff(edges).ravel()
    response = G.frequency_response(omega).ravel()
    denominator = abs(poles[..., None]) ** 2 - omega**2 - 2j * poles.real[..., None] * omega
    weight = width / (denominator.real**2 + denominator.imag**2)
    # On the axis s is imaginary and 1 is real, so the least-squares problems of b₁ and b₀ come apart.
    target = response * denominator * weight
    overlaps = np.array([target.imag @ omega, target.real.sum(axis=-1)])
    numerators = overlaps / np.array([weight @ omega**2, weight.sum(axis=-1)])
    explained = (numerators * overlaps).sum(axis=0) / (width @ abs(response) ** 2)
    return numerators, np.sqrt(np.maximum(1 - explained, 0))


class Line(NamedTuple):
    """The models that steps of several lengths against the gradient lead to, and their relative errors."""

    models: list[StateSpace]
    errors: np.ndarray


def downhill(G: StateSpace, start: StateSpace, band: Band, lengths: np.ndarray) -> Line:
    """Step from `start` against the gradient of the squared error."""
    _, slope = cost_and_gradient(G, start, band)
    models = [
        StateSpace(start.A - t * slope.A, start.B - t * slope.B, start.C - t * slope.C) for t in lengths
    ]
    return Line(models, np.array([relative_error(G, model, band) for model in models]))
