"""Weights, as a gain at each ω and a constant matrix on each side. Variable projection takes both."""

import numpy as np

from ..._numerics import Array
from ...core import Weights, response_at


class Weighting:
    """‖W_out X W_in‖ = gain·‖left X right‖ at each frequency, where `left` and `right` have a mean gain of 1.

    `outputs` and `inputs` are their means. If they hardly differ from those, the weights are `separable`,
    as constant matrices and scalar models are.
    """

    def __init__(self, weights: Weights, omega: Array, roots: Array) -> None:
        self.weights = weights
        gain, left, right = self.at(omega)
        share = (gain * roots / np.linalg.norm(gain * roots))[:, None, None]
        self.outputs, self.inputs = (
            _root(np.vstack([*(share * side).real, *(share * side).imag])) for side in (left, right)
        )
        spread = np.linalg.norm(share * (left - self.outputs)) + np.linalg.norm(share * (right - self.inputs))
        self.separable = bool(spread < 1e-9)

    def at(self, omega: Array) -> tuple[Array, Array, Array]:
        """The gain, `left` and `right` at each frequency."""
        W_out, W_in = (response_at(W, omega) for W in self.weights)
        sides = _root(W_out), _root(W_in.conj().swapaxes(1, 2))
        sizes = [
            np.linalg.norm(side, axis=(1, 2), keepdims=True) / np.sqrt(len(side.T)) + 1e-150 for side in sides
        ]
        return (sizes[0] * sizes[1]).ravel(), sides[0] / sizes[0], sides[1] / sizes[1]


def _root(M: Array) -> Array:
    """The Hermitian root of Mᴴ M, which changes every length as M does."""
    _, sizes, Vh = np.linalg.svd(M, full_matrices=False)
    return Vh.conj().swapaxes(-1, -2) @ (sizes[..., None] * Vh)
