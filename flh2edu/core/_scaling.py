"""Reorder and rescale the states, so that their units do not decide how accurate the results are."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ._checks import Array


class Scaled(NamedTuple):
    """A in the new states, where new state k is the old state order[k] divided by scale[k]."""

    A: Array
    order: Array
    scale: Array

    def inputs(self, B: Array) -> Array:
        return B[self.order] / self.scale[:, None]

    def outputs(self, C: Array) -> Array:
        return C[:, self.order] * self.scale


def rescale(A: Array) -> Scaled:
    """Make A block upper triangular, with rows and columns of like size. Powers of two add no rounding."""
    order, scale = np.arange(len(A)), np.ones(len(A))
    if len(A) < 2:
        return Scaled(A, order, scale)
    if not A.all():
        # Rounding then stays within each group of states that act on each other.
        _, group = connected_components(csr_array(A != 0), connection="strong")
        order = np.argsort(-group, kind="stable")
        A = A[np.ix_(order, order)]
    A, _, _, scale, _ = lapack.dgebal(A, scale=1)
    return Scaled(A, order, scale)
