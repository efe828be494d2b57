"""Which poles decay, once rounding is allowed for."""

import numpy as np

from ._cache import remembered
from ._error import Flh2Error
from ._factors import Factors, factorize, factors_of, solve_shifted
from ._running import checkpoint, one_thread
from ._scaling import rescale
from ._system import Array, Intervals, System

_ROUNDING = 100 * np.finfo(float).eps
_PLAIN_DECAY = 1e-3  # in 1/s, or per sample: nobody would take such a pole for an integrator
_ON_THE_WAY = (0.5, 0.7236)  # halfway alone would take −2 for an integrator beside the poles 0 and −1


def decay_rates(poles: Array, dt: float | None) -> Array:
    """How fast each pole dies out, in 1/s: −Re λ, or −log|z|/dt. Negative for an unstable pole."""
    return -poles.real if dt is None else -np.log(np.maximum(abs(poles), 1e-300)) / dt


def nearest_on_axis(poles: Array, dt: float | None) -> Array:
    """For each pole the nearest point of the imaginary axis, or of the unit circle."""
    return 1j * poles.imag if dt is None else np.exp(1j * np.angle(poles))


def rounding_level(A: Array) -> float:
    """How far rounding may move a well-conditioned pole of the rescaled matrix A, or of one time scale."""
    return float(_ROUNDING * abs(A).sum(axis=0).max(initial=0))


def on_axis(T: Array, level: float, dt: float | None, *, at_rest: bool = False) -> Array:
    """For each pole of the triangular T, whether only rounding may have moved it off the axis.

    A triple pole at 0 is computed as three poles of size ε^(1/3), so the distance alone does not tell.
    A pole counts if T − zI is nearly singular at the nearest point z of the axis and on the way there.
    With `at_rest`, z is the point of frequency 0, so that only integrators count.
    """
    poles = T.diagonal()
    nearest = nearest_on_axis(0 * abs(poles) if at_rest else poles, dt)
    singular = {point: nearly_singular(T, point, level) for point in set(nearest)}
    return np.array(
        [
            singular[z] and all(nearly_singular(T, z + share * (pole - z), level) for share in _ON_THE_WAY)
            for pole, z in zip(poles, nearest, strict=True)
        ],
        bool,
    )


def within_band(T: Array, undamped: Array, level: float, dt: float | None, band: Intervals) -> Array:
    """Which of the poles that `on_axis` has marked lie in the band, as far as rounding lets one tell."""
    poles = T.diagonal()
    omega = abs(poles.imag) if dt is None else abs(np.angle(poles)) / dt
    # Rounding scatters a repeated pole about as far along the axis as it moves it off.
    distance = abs(poles - nearest_on_axis(poles, dt))
    slack = max(4 * distance[undamped].max(initial=0), level) / (dt or 1)
    inside = np.any([(low - slack <= omega) & (omega <= high + slack) for low, high in band], axis=0)
    from_zero = any(low == 0 for low, _ in band)
    return undamped & np.where(on_axis(T, level, dt, at_rest=True), from_zero, inside)


def require_settled(T: Array, undamped: Array, level: float, dt: float | None) -> None:
    """Refuse poles that `on_axis` has marked only because rounding can move them very far.

    Rounding scatters a repeated pole on the axis evenly to both sides, so that the mean stays there.
    """
    if not undamped.any():
        return
    poles = T.diagonal()[undamped]
    offset = abs(poles.real.mean()) if dt is None else abs(abs(poles).mean() - 1)
    scattered = offset > max(level, np.sqrt(level * abs(T).max()))
    swamped = offset > max(_PLAIN_DECAY, 1e-6 * abs(poles).mean())
    if scattered or swamped:
        raise Flh2Error(
            f"Double precision cannot settle whether this model is stable: in its coordinates, rounding "
            f"could move {len(poles)} of its poles across the axis. Give it as zeros, poles and gain "
            "(scipy.signal.ZerosPolesGain), as a product of small sections, or in physical coordinates."
        )


@remembered(1)
@one_thread()
def is_stable(model: System) -> bool:
    return bool((decay_rates(factors_of(model).poles, model.dt) > 0).all()) and not touches_axis(model)


def touches_axis(model: System) -> bool:
    """Whether any pole is on the axis, or only rounding keeps it off."""
    factors = factors_of(model)
    distance = abs(factors.poles - nearest_on_axis(factors.poles, model.dt))
    if factors.modal and (distance > 1e6 * rounding_level(model.A)).all():
        return False  # the usual case; the poles of a modal form move too little to come that far
    if not factors.time_scales:
        return _touches_axis(model.A, model.A, factors, model.dt)
    return any(
        _touches_axis(scale.A, scale.terms, factorize(scale.A, scale.A[:, :0], scale.A[:0]), None)
        for scale in factors.time_scales
    )


def _touches_axis(A: Array, terms: Array, factors: Factors, dt: float | None) -> bool:
    """The same for one time scale, whose entries are sums of terms of the given sizes."""
    scaled = rescale(A)
    level = rounding_level(scaled.matrix(terms))
    if not factors.modal:
        return bool(on_axis(factors.T, level, dt).any())
    condition = np.linalg.norm(scaled.inputs(factors.V), axis=0)
    condition *= np.linalg.norm(scaled.outputs(factors.V_inverse), axis=1)
    return bool((abs(factors.poles - nearest_on_axis(factors.poles, dt)) <= condition * level).any())


def nearly_singular(T: Array, point: complex, level: float) -> bool:
    """Whether T − point·I has a singular value below the level, by one step of inverse iteration."""
    checkpoint()
    if abs(T.diagonal() - point).min() <= level:
        return True
    with np.errstate(all="ignore"):
        x = solve_shifted(T, -point, np.exp(1j * np.arange(len(T)) ** 2))
        x = solve_shifted(T.T[::-1, ::-1], -point, x[::-1].conj() / np.linalg.norm(x))
        return not 0 < np.linalg.norm(x) * level < 1


def axis_points(omega: Array, dt: float | None) -> Array:
    """Where the frequency response is read: at s = iω, or at z = exp(iω·dt)."""
    return 1j * omega if dt is None else np.exp(1j * omega * dt)
