"""Separate the fast states of a stiff model from its slow ones.

An eigenvalue solver errs by about ε ‖A‖ in every pole, so beside a pole at −10¹² a pole at −10⁻³ is lost.
Elimination does not lose it: it errs only by the rounding of the terms that it adds up. So the time scales
are first decoupled by elimination (Chang, 1972), and each is then solved for, and judged, at its own size.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ._running import checkpoint, patiently
from ._scaling import rescale
from ._system import Array

_STIFF = 1e6  # poles this much slower than the fastest have lost six digits
_VERY_STIFF = 1e10
_WIDE_GAP = 100.0  # between the sizes of two poles; elimination then gains two digits a step
_NARROW_GAP = 1.5  # the steps are then many, which pays only in a very stiff model
_EPSILON = np.finfo(float).eps
_NEVER = 1e-10  # a decay rate in 1/s; the time constant is three centuries


class TimeScale(NamedTuple):
    """A block Wᵀ A V of a block-diagonal form of A.

    Each entry of `terms` is the size of what was summed for that entry of the block, and so of its rounding.
    """

    A: Array
    W: Array
    V: Array
    terms: Array


def is_stiff(poles: Array) -> bool:
    return len(poles) > 1 and abs(poles).max() > _STIFF * abs(poles).min()


def time_scales(A: Array, poles: Array) -> list[TimeScale]:
    """The blocks of a stiff A, the fastest first. `poles` need be accurate only beside the largest."""
    identity = np.eye(len(A))
    rest, found = TimeScale(A, identity, identity, abs(A)), []
    while (cut := _cut(poles)) is not None and (parts := _decouple(rest, cut)) is not None:
        fast, rest = parts
        found.append(fast)
        poles = patiently(np.linalg.eigvals, rest.A)
    return [*found, rest]


class _Cut(NamedTuple):
    size: float  # the poles above it are the fast ones
    gap: float  # the slowest of them, over the fastest of the others


def _cut(poles: Array) -> _Cut | None:
    """The highest wide gap between the poles' sizes; in a very stiff model, failing that, the widest."""
    if not is_stiff(poles):
        return None
    sizes = np.sort(abs(poles))[::-1]
    upper = sizes[:-1][sizes[:-1] * _STIFF >= sizes[0]]
    gaps = upper / np.maximum(sizes[1 : len(upper) + 1], _EPSILON * upper)
    if gaps.max() >= _WIDE_GAP:
        k = np.argmax(gaps >= _WIDE_GAP)
    elif gaps.max() >= _NARROW_GAP and sizes[0] > _VERY_STIFF * sizes[-1]:
        k = np.argmax(gaps)
    else:
        return None
    size = upper[k] / np.sqrt(min(gaps[k], _WIDE_GAP))
    return None if _are_integrators(poles[abs(poles) < size], sizes[0]) else _Cut(size, gaps[k])


def _are_integrators(slow: Array, fastest: float) -> bool:
    """Whether these poles are what an earlier computation has left of zeros, as in s³ + 3 s² + 2 s + 10⁻¹⁷.

    A repeated zero is scattered far, but the sum of its poles stays within rounding.
    """
    return abs(slow.sum()) <= 10 * _EPSILON * fastest and abs(np.poly(slow)[1:]).max() <= _NEVER


def _decouple(whole: TimeScale, cut: _Cut) -> tuple[TimeScale, TimeScale] | None:
    """The fast block and the slow one; None if rounding blurs the gap between them."""
    scaled = rescale(whole.A)
    try:
        _, U, count = patiently(scipy.linalg.schur, scaled.A.T, sort=lambda x, y: np.hypot(x, y) > cut.size)
        if not 0 < count < len(U):
            return None
        # The fast states are those that weigh most in the fast poles' left eigenvectors.
        pivots = scipy.linalg.qr(U[:, :count].T, mode="r", pivoting=True)[1]
        fast, slow = np.sort(pivots[:count]), np.sort(pivots[count:])
        L = np.linalg.solve(U[fast, :count].T, U[slow, :count].T)
        (A_ss, A_sf), (A_fs, A_ff) = ([scaled.A[np.ix_(i, j)] for j in (slow, fast)] for i in (slow, fast))

        # z = x_f + L x_s moves by itself if (A_ff + L A_sf) L = A_fs + L A_ss. Each step gains the gap.
        steps = 3 + int(2 * np.log(1 / _EPSILON) / np.log(cut.gap))
        for _ in range(steps):
            checkpoint()
            L = np.linalg.solve(A_ff + L @ A_sf, A_fs + L @ A_ss)
        A_fast, A_slow = A_ff + L @ A_sf, A_ss - A_sf @ L

        # So does y = x_s − H z, if H A_fast = A_sf + A_slow H.
        H, inverse = np.zeros_like(A_sf), np.linalg.inv(A_fast)
        for _ in range(steps):
            H = (A_sf + A_slow @ H) @ inverse
    except np.linalg.LinAlgError:
        return None
    if not np.allclose(A_fast @ L, A_fs + L @ A_ss, rtol=0, atol=1e-13 * abs(scaled.A).max()):
        return None

    def block(A: Array, W: list[Array], V: list[Array]) -> TimeScale:
        """W and V have the rows of the slow states, and then those of the fast ones."""
        back = np.argsort(np.concatenate([slow, fast]))
        left, right = scaled.original(np.vstack(W)[back], np.vstack(V)[back])
        return TimeScale(A, whole.W @ left, whole.V @ right, abs(left).T @ whole.terms @ abs(right))

    I_fast, I_slow = np.eye(len(fast)), np.eye(len(slow))
    return (
        block(A_fast, [L.T, I_fast], [H, I_fast - L @ H]),
        block(A_slow, [(I_slow - H @ L).T, -H.T], [I_slow, -L]),
    )
