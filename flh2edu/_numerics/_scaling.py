"""Changes of coordinates that keep results accurate when the entries of A differ greatly in size.

`rescale` undoes the units of the states, by reordering them and scaling them with powers of two.

`time_scales` separates the fast states of a stiff model from its slow ones. An eigenvalue solver has an error
of about ε ‖A‖ in every pole, so a pole at −10⁻³ is lost if there is another at −10¹². Gaussian elimination
does not lose it, because its errors are relative to the terms that it adds up. So the time scales are first
decoupled by elimination (Chang, 1972). The poles of each block are then computed, and compared with rounding,
at that block's own size.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ._running import call_interruptibly, checkpoint
from ._system import EPSILON, Array, Model, Projected

_ROUNDING = 100 * EPSILON  # an eigenvalue solver's error relative to ‖A‖, with a margin for earlier rounding
_FEW_STATES = 40  # up to here, dense products find the groups of states faster than SciPy's graph search

_STIFF = 1e6  # poles this much slower than the fastest have lost six digits
_VERY_STIFF = 1e10  # and these have lost ten
_WIDE_GAP = 100.0  # a ratio of neighbouring pole sizes at which each step of decoupling gains two digits
_NARROW_GAP = 1.5  # so small a ratio needs many steps, which is worthwhile only in a very stiff model
_NO_DECAY = 1e-10  # a decay rate in 1/s that counts as zero; its time constant is three centuries
_DECOUPLED = 1e-13  # a remaining coupling below this fraction of A's largest entry counts as zero


class Scaled(NamedTuple):
    """A in the new states, where new state k is the old state order[k] divided by scale[k]."""

    A: Array
    order: Array
    scale: Array

    def inputs(self, B: Array) -> Array:
        """A matrix with a row for each state, in the new states."""
        return B[self.order] / self.scale[:, None]

    def outputs(self, C: Array) -> Array:
        """A matrix with a column for each state, in the new states."""
        return C[:, self.order] * self.scale

    def original(self, W: Array, V: Array) -> tuple[Array, Array]:
        """Convert the left and right bases W and V from the new states back to the old ones."""
        back = np.argsort(self.order)
        return (W / self.scale[:, None])[back], (V * self.scale[:, None])[back]

    def rounding_level(self, terms: Array) -> float:
        """How far rounding may move a pole. `terms` has the size of the terms summed in each old entry."""
        return rounding_level(self.inputs(self.outputs(terms)))


def rounding_level(A: Array) -> float:
    """How far rounding may move a well-conditioned pole of the rescaled matrix A."""
    return float(_ROUNDING * abs(A).sum(axis=0).max(initial=0))


def rescale(A: Array) -> Scaled:
    """Make A block upper triangular, with rows and columns of similar size. The scales are powers of 2."""
    order = np.arange(len(A))
    if len(A) < 2:
        return Scaled(A, order, np.ones(len(A)))
    group = np.zeros(len(A), int)
    if not A.all():
        # In block triangular form, rounding stays within each group of states that act on each other.
        group = _strong_components(A != 0)
        order = np.argsort(-group, kind="stable")
        A = A[np.ix_(order, order)]
        group = group[order]
    A, _, _, scale, _ = lapack.dgebal(A, scale=1)
    if group.any():
        _weaken_couplings(A, scale, group)
    return Scaled(A, order, scale)


def _strong_components(links: Array) -> Array:
    """A label for each set of states that all act on each other.

    If one set acts on another, the other has the higher label. SciPy numbers its components in that order.
    """
    states = len(links)
    if states > _FEW_STATES:
        _, labels = connected_components(csr_array(links), connection="strong")
        return labels
    # Each squaring doubles the length of the paths that are found, until all are.
    paths = links + np.eye(states)
    for _ in range(states.bit_length()):
        paths = np.sign(paths @ paths)
    upstream = paths.sum(axis=1)  # how many states act on each one, which orders the sets
    first_of_set = (paths * paths.T).argmax(axis=1)  # tells apart the sets with equal counts
    return (states * upstream - first_of_set).astype(int)


def _weaken_couplings(A: Array, scale: Array, group: Array) -> None:
    """Scale whole groups, in place, until no coupling is larger than the groups that it joins.

    A coupling in only one direction moves no pole, and its size depends only on the units. LAPACK's balancing
    leaves it large next to an integrator or along a chain. ‖A‖ would then be so large that every pole seemed
    to be within rounding of the axis.
    """
    same = group[:, None] == group
    if not A[~same].any():
        return
    group_sizes = np.zeros(group.max() + 1)
    np.maximum.at(group_sizes, group, (abs(A) * same).max(axis=0))
    smallest = group_sizes[group_sizes > 0].min(initial=np.inf)  # used for an integrator, whose size is 0
    sizes = np.where(group_sizes > 0, group_sizes, smallest)[group]

    boundaries = np.flatnonzero(np.diff(group)) + 1
    for start, end in pairwise([*boundaries, len(A)]):
        excess = (abs(A[:start, start:end]) / np.maximum(sizes[:start, None], sizes[start])).max()
        if excess > 1:
            factor = 2.0 ** -np.ceil(np.log2(excess))
            A[:start, start:end] *= factor
            A[start:end, end:] /= factor
            scale[start:end] *= factor


# Time scales


class TimeScale(NamedTuple):
    """A block Wᵀ A V of a block-diagonal form of A.

    `terms` is |W|ᵀ |A| |V|. Each entry of the block has a rounding error of about ε times that of `terms`.
    """

    A: Array
    W: Array
    V: Array
    terms: Array

    def part_of(self, model: Model) -> Projected[Model]:
        """What this time scale adds to the response of the model whose A it was taken from."""
        return Projected(type(model)(self.A, self.W.T @ model.B, model.C @ self.V), self.W, self.V)


class _Gap(NamedTuple):
    """A gap between the sizes of the fast poles and those of the slow ones."""

    size: float  # a size within the gap; the poles above it are the fast ones
    ratio: float  # the slowest of the fast poles, over the fastest of the slow ones


def is_stiff(poles: Array) -> bool:
    """Whether the slowest pole is so far below the fastest that an eigenvalue solver gets it inaccurately."""
    return len(poles) > 1 and abs(poles).max() > _STIFF * abs(poles).min()


def time_scales(A: Array, poles: Array) -> list[TimeScale]:
    """The blocks of a stiff A, the fastest first. `poles` may be rough, with errors of ε ‖A‖."""
    identity = np.eye(len(A))
    rest = TimeScale(A, identity, identity, abs(A))
    found = []
    while (gap := _gap_to_cut(poles)) is not None:
        parts = _decouple(rest, gap)
        if parts is None:
            break
        fast, rest = parts
        found.append(fast)
        poles = call_interruptibly(np.linalg.eigvals, rest.A)
    return [*found, rest]


def _gap_to_cut(poles: Array) -> _Gap | None:
    """The gap between the poles' sizes at which to separate fast from slow; None if no gap is suitable.

    It is the highest of the wide gaps. If none is wide and the model is very stiff, it is the widest gap.
    """
    if not is_stiff(poles):
        return None
    sizes = np.sort(abs(poles))[::-1]
    fastest, slowest = sizes[0], sizes[-1]
    # The poles above a cut must not be stiff among themselves.
    above = sizes[:-1][sizes[:-1] * _STIFF >= fastest]
    below = sizes[1 : len(above) + 1]
    ratios = above / np.maximum(below, EPSILON * above)
    if ratios.max() >= _WIDE_GAP:
        k = np.argmax(ratios >= _WIDE_GAP)
    elif ratios.max() >= _NARROW_GAP and fastest > _VERY_STIFF * slowest:
        k = np.argmax(ratios)
    else:
        return None
    size = above[k] / np.sqrt(min(ratios[k], _WIDE_GAP))
    if _are_integrators(poles[abs(poles) < size], fastest):
        return None
    return _Gap(size, ratios[k])


def _are_integrators(slow: Array, fastest: float) -> bool:
    """Whether these slow poles are integrators that earlier rounding has moved, as in s³ + 3s² + 2s + 10⁻¹⁷.

    Rounding moves the copies of a repeated pole at 0 far apart, but their sum stays within a few ε of 0,
    relative to the fastest pole.
    """
    return abs(slow.sum()) <= 10 * EPSILON * fastest and abs(np.poly(slow)[1:]).max() <= _NO_DECAY


def _decouple(whole: TimeScale, gap: _Gap) -> tuple[TimeScale, TimeScale] | None:
    """The fast block and the slow one; None if rounding blurs the gap between them."""
    scaled = rescale(whole.A)
    try:
        chang = _chang_transformation(scaled.A, gap)
    except np.linalg.LinAlgError:
        return None
    if chang is None:
        return None

    def block(A: Array, W: list[Array], V: list[Array]) -> TimeScale:
        """W and V have the rows of the slow states, and then those of the fast ones."""
        back = np.argsort(chang.order)
        left, right = scaled.original(np.vstack(W)[back], np.vstack(V)[back])
        return TimeScale(A, whole.W @ left, whole.V @ right, abs(left).T @ whole.terms @ abs(right))

    L, H = chang.L, chang.H
    I_fast, I_slow = np.eye(len(chang.A_fast)), np.eye(len(chang.A_slow))
    fast = block(chang.A_fast, W=[L.T, I_fast], V=[H, I_fast - L @ H])
    slow = block(chang.A_slow, W=[(I_slow - H @ L).T, -H.T], V=[I_slow, -L])
    return fast, slow


class _ChangTransformation(NamedTuple):
    """The states z = x_f + L x_s and y = x_s − H z, which obey z' = A_fast z and y' = A_slow y."""

    order: Array  # the indices of the slow states x_s, and then those of the fast states x_f
    L: Array
    H: Array
    A_fast: Array
    A_slow: Array


def _chang_transformation(A: Array, gap: _Gap) -> _ChangTransformation | None:
    """Find L and H by fixed-point iteration.

    The result is None if all poles lie on one side of the gap, or if L does not converge.
    """
    _, U, count = call_interruptibly(
        scipy.linalg.schur, A.T, sort=lambda real, imag: np.hypot(real, imag) > gap.size
    )
    if not 0 < count < len(U):
        return None
    # The fast states are those that weigh most in the fast poles' left eigenvectors.
    _, pivots = scipy.linalg.qr(U[:, :count].T, mode="r", pivoting=True)
    fast, slow = np.sort(pivots[:count]), np.sort(pivots[count:])
    A_ss, A_sf = A[np.ix_(slow, slow)], A[np.ix_(slow, fast)]
    A_fs, A_ff = A[np.ix_(fast, slow)], A[np.ix_(fast, fast)]

    # Each step divides the error by the gap's ratio. These are enough for twice the digits of a double.
    steps = 3 + int(2 * np.log(1 / EPSILON) / np.log(gap.ratio))

    # (A_ff + L A_sf) L = A_fs + L A_ss
    L = np.linalg.solve(U[fast, :count].T, U[slow, :count].T)
    for _ in range(steps):
        checkpoint()
        L = np.linalg.solve(A_ff + L @ A_sf, A_fs + L @ A_ss)
    A_fast = A_ff + L @ A_sf
    A_slow = A_ss - A_sf @ L
    if not np.allclose(A_fast @ L, A_fs + L @ A_ss, rtol=0, atol=_DECOUPLED * abs(A).max()):
        return None

    # H A_fast = A_sf + A_slow H
    H = np.zeros_like(A_sf)
    inverse = np.linalg.inv(A_fast)
    for _ in range(steps):
        H = (A_sf + A_slow @ H) @ inverse
    return _ChangTransformation(np.concatenate([slow, fast]), L, H, A_fast, A_slow)
