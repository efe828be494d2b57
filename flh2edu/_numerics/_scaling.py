"""Reorder and rescale the states, so that their units do not decide how accurate the results are."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ._system import Array


class Scaled(NamedTuple):
    """A in the new states, where new state k is the old state order[k] divided by scale[k]."""

    A: Array
    order: Array
    scale: Array

    def inputs(self, B: Array) -> Array:
        return B[self.order] / self.scale[:, None]

    def outputs(self, C: Array) -> Array:
        return C[:, self.order] * self.scale

    def matrix(self, M: Array) -> Array:
        """Another matrix from states to states, in the new states."""
        return self.inputs(self.outputs(M))

    def original(self, W: Array, V: Array) -> tuple[Array, Array]:
        """Left and right bases of the new states, as bases of the old ones."""
        back = np.argsort(self.order)
        return (W / self.scale[:, None])[back], (V * self.scale[:, None])[back]


def rescale(A: Array) -> Scaled:
    """Make A block upper triangular, with rows and columns of like size. Powers of two add no rounding."""
    order, scale = np.arange(len(A)), np.ones(len(A))
    if len(A) < 2:
        return Scaled(A, order, scale)
    group = np.zeros(len(A), int)
    if not A.all():
        # Rounding then stays within each group of states that act on each other.
        group = _groups(A != 0)
        order = np.argsort(-group, kind="stable")
        A, group = A[np.ix_(order, order)], group[order]
    A, _, _, scale, _ = lapack.dgebal(A, scale=1)
    if group.any():
        _weaken_couplings(A, scale, group)
    return Scaled(A, order, scale)


def _groups(links: Array) -> Array:
    """A label for each set of states that all act on each other. A state acts only on labels no lower."""
    if len(links) > 40:
        return connected_components(csr_array(links), connection="strong")[1]
    # For a reduced model this is ten times faster: square the links until they hold every path.
    paths = links + np.eye(len(links))
    for _ in range(len(links).bit_length()):
        paths = np.sign(paths @ paths)
    return (len(links) * paths.sum(axis=1) - (paths * paths.T).argmax(axis=1)).astype(int)


def _weaken_couplings(A: Array, scale: Array, group: Array) -> None:
    """Scale whole groups until no coupling is larger than the groups that it joins.

    A coupling in one direction moves no pole, and its size is only a matter of units. LAPACK leaves it large
    beside an integrator or along a chain, and every pole would then seem to be within rounding of the axis.
    """
    same = group[:, None] == group
    if not A[~same].any():
        return
    sizes = np.zeros(group.max() + 1)
    np.maximum.at(sizes, group, (abs(A) * same).max(axis=0))
    sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=np.inf))[group]
    edges = [*np.flatnonzero(np.diff(group)) + 1, len(A)]
    for start, end in pairwise(edges):
        excess = (abs(A[:start, start:end]) / np.maximum(sizes[:start, None], sizes[start])).max()
        if excess > 1:
            factor = 2.0 ** -np.ceil(np.log2(excess))
            A[:start, start:end] *= factor
            A[start:end, end:] /= factor
            scale[start:end] *= factor
