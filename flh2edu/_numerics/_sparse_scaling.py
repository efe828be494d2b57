"""Scales for the rows and columns that several sparse matrices share, which undo their units.

They are powers of two, so they round nothing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from ._system import Array

_SCALING_STEPS = 40  # the scales need not be exact, and the local differences go first
_EQUILIBRATION_STEPS = 12  # each about halves the logarithm of the imbalance
_NEGLIGIBLE = 1e-8  # beside the largest in its row and in its column: halfway from a true entry to rounding


def scaled(matrix: Any, left: Array, right: Array) -> Any:
    """diag(left) · matrix · diag(right)."""
    return (matrix * left[:, None] * right).tocsr()


def symmetric_scale(sizes: Any) -> Array:
    """One scale for both rows and columns, which brings their sums near 1 (Sinkhorn and Ruiz)."""
    scale = np.ones(sizes.shape[0])
    for _ in range(_EQUILIBRATION_STEPS):
        sums = scale * (sizes @ scale + sizes.T @ scale) / 2
        scale /= np.sqrt(np.where(sums > 0, sums, 1))
    return np.exp2(np.round(np.log2(scale)))


def structure_scales(terms: Sequence[Any]) -> tuple[Array, Array]:
    """Scales for (K, D, M). A symmetric K gets a diagonal near 1, and stays symmetric."""
    K = terms[0]
    if K.diagonal().all():
        scale = np.exp2(np.round(-np.log2(abs(K.diagonal())) / 2))
        if abs(scaled(K - K.T, scale, scale)).max() < _NEGLIGIBLE:
            return scale, scale
    return sparse_scales(terms)


def sparse_scales(terms: Sequence[Any]) -> tuple[Array, Array]:
    """Row and column scales that make the entries of like size.

    Where the terms of two finite elements cancel, an entry of mere rounding is left. Thousands of those tilt
    the scales by many orders of magnitude along a mesh, so a second pass leaves them out.
    """
    left, right = _geometric_scales(terms)
    masks = [_significant(scaled(abs(term), left, right)) for term in terms]
    if all(mask.count_nonzero() == term.count_nonzero() for mask, term in zip(masks, terms, strict=True)):
        return left, right
    return _geometric_scales([term * mask for term, mask in zip(terms, masks, strict=True)])


def _significant(sizes: Any) -> Any:
    """A mask of the entries that are not negligible."""
    in_row, in_column = (sizes.max(axis=axis).toarray().ravel() for axis in (1, 0))
    entries = sizes.tocoo()
    keep = entries.data > _NEGLIGIBLE * np.minimum(in_row[entries.row], in_column[entries.col])
    return scipy.sparse.csr_array((keep, (entries.row, entries.col)), sizes.shape)


def _geometric_scales(terms: Sequence[Any]) -> tuple[Array, Array]:
    """Row and column scales that minimise Σ log²|entry|, with one more for each matrix as a whole.

    This is the method of Curtis and Reid (1972): conjugate gradients on the normal equations.
    """
    from scipy.sparse.linalg import cg

    states = terms[0].shape[0]
    patterns = [(term != 0).astype(float) for term in terms]
    logs = [abs(term) for term in terms]
    for matrix in logs:
        np.log2(matrix.data, out=matrix.data, where=matrix.data > 0)
    pattern: Any = sum(patterns)
    log: Any = sum(logs)
    in_rows = scipy.sparse.csr_array(np.column_stack([each.sum(axis=1) for each in patterns]))
    in_columns = scipy.sparse.csr_array(np.column_stack([each.sum(axis=0) for each in patterns]))
    counts = np.concatenate([pattern.sum(axis=1), pattern.sum(axis=0), in_rows.sum(axis=0)])
    sums = np.concatenate([log.sum(axis=1), log.sum(axis=0), [each.sum() for each in logs]])
    couplings = [[None, pattern, in_rows], [pattern.T, None, in_columns], [in_rows.T, in_columns.T, None]]
    normal = scipy.sparse.block_array(couplings, format="csr") + scipy.sparse.diags_array(counts)
    preconditioner = scipy.sparse.diags_array(1 / np.maximum(counts, 1))
    exponents = np.round(cg(normal, -sums, rtol=1e-9, maxiter=_SCALING_STEPS, M=preconditioner)[0])
    return np.exp2(exponents[:states]), np.exp2(exponents[states : 2 * states])
