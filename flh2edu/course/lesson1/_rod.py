"""The computing of lesson 1: the rod's modes, its truncations, and their errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flh2edu.core import StateSpace, hankel_singular_values, hinf_norm
from flh2edu.methods import reduce

TIMES = np.linspace(0, 200, 201)  # s
OMEGA = np.geomspace(1e-3, 100, 161)  # rad/s
ORDERS = range(1, 9)
METHODS = {"modal": "Modal truncation", "balanced": "Balanced truncation", "matched-dc": "DC matching"}


class Modes(NamedTuple):
    """The modes of a rod, the slowest first: żₖ = −rateₖ (zₖ − u), and the temperatures are patterns · z."""

    rates: np.ndarray
    patterns: np.ndarray

    def model(self, kept: Sequence[int], C: np.ndarray) -> StateSpace:
        """The model that has only these modes, and measures the temperatures with C."""
        rates = self.rates[list(kept)]
        return StateSpace(np.diag(-rates), rates[:, None], C @ self.patterns[:, list(kept)])


def modes(rod: StateSpace) -> Modes:
    """Split a rod, whose A is symmetric, into modes."""
    rates, shapes = np.linalg.eigh(-rod.A)
    return Modes(rates, shapes * (shapes.T @ rod.B[:, 0]) / rates)


def balanced_states(model: StateSpace, kept: Sequence[int]) -> StateSpace:
    """Any of the first few balanced states, counted from 0."""
    balanced, kept = reduce(model, ORDERS[-1], method="balanced").model, list(kept)
    return StateSpace(balanced.A[np.ix_(kept, kept)], balanced.B[kept], balanced.C[:, kept], balanced.D)


def truncated(rod: StateSpace, order: int, method: str) -> StateSpace:
    """A reduced rod. Modal truncation here keeps the slowest modes, where `reduce` keeps the largest."""
    if method == "modal":
        return modes(rod).model(range(order), rod.C)
    return reduce(rod, order, method=method).model


def heating(model: StateSpace) -> np.ndarray:
    """The thermometer's reading at TIMES after the heater steps up by 1 K."""
    return model.step_response(TIMES)[:, 0, 0]


class Outcome(NamedTuple):
    """What a reduced model does, and how far that is from the full model."""

    step: np.ndarray
    gain: np.ndarray
    error_gain: np.ndarray
    step_error: float
    peak_error: float
    final: float


def outcome(full: StateSpace, reduced: StateSpace) -> Outcome:
    """Compare a reduced model with the full one, at TIMES and at OMEGA."""
    step, response = heating(reduced), reduced.frequency_response(OMEGA)[:, 0, 0]
    return Outcome(
        step,
        abs(response),
        abs(full.frequency_response(OMEGA)[:, 0, 0] - response),
        abs(step - heating(full)).max(),
        hinf_norm(full - reduced),
        reduced(0).real.item(),
    )


def bounds(model: StateSpace) -> tuple[np.ndarray, np.ndarray]:
    """For each of ORDERS: σᵣ₊₁, which no peak error is below, and 2 (σᵣ₊₁ + … + σₙ)."""
    sigma = hankel_singular_values(model)
    return sigma[list(ORDERS)], np.array([2 * sigma[order:].sum() for order in ORDERS])
