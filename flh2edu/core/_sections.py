"""A model from its zeros, poles and gain, as a series of sections with one or two poles each.

The coefficients of one long polynomial would not fix its roots. In a series, A is block triangular and has
the poles on its diagonal, exactly as they were given.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._numerics import Array, Flh2Error, Model, axis_points

_EPS = np.finfo(float).eps
_REAL = 1e-10  # a root is real, or another's conjugate, if it is so to within this share of its size
_UNDAMPED = 1e-9  # a damping ratio that is only rounding


@dataclass
class _Section:
    """Π(s − zeros) / Π(s − poles), with one real pole, two real ones or a pair."""

    poles: list[complex]
    zeros: list[complex] = field(default_factory=list)


def from_roots(make: type[Model], zeros: Array, poles: Array, gain: float, dt: float | None) -> Model:
    """The model gain · Π(s − zeros) / Π(s − poles)."""
    if len(zeros) > len(poles):
        raise Flh2Error("The model is improper: it has more zeros than poles. Add fast poles to it.")
    sections = _sections(zeros, poles, dt)
    A, B, C, D = np.zeros((len(poles), len(poles))), np.zeros(len(poles)), np.zeros(len(poles)), 1.0
    end, total = len(poles), 0
    # The section that acts first has the last states. Each is scaled so that the signal after it peaks at 1.
    for section, exponent in _in_even_order(sections, poles, dt):
        a, b, c, d = _matrices(section, dt)
        own = slice(end - len(a), end)
        A[own] = np.outer(b, C)
        A[own, own], B[own] = a, b * D
        C *= d
        C[own] = c
        C, D = np.ldexp(C, -exponent), np.ldexp(D * d, -exponent)
        end, total = own.start, total + exponent
    with np.errstate(over="ignore"):
        peak = np.ldexp(gain, total)
    if not np.isfinite(peak):
        raise Flh2Error("The model's gain is too large to store. Choose other units.")
    return make(A, B, peak * C, peak * D, dt)


def _sections(zeros: Array, poles: Array, dt: float | None) -> list[_Section]:
    """Each zero goes with a pole near it, so that no section's gain has a needlessly wide range."""
    from scipy.optimize import linear_sum_assignment

    real_zeros, zero_pairs = _real_and_pairs(zeros, dt)
    real_poles, pole_pairs = _real_and_pairs(poles, dt)
    sections = []
    # A pair of zeros needs a pair of poles, or two real ones. The nearest match is made first.
    while len(zero_pairs):
        to_pairs, to_reals = _distances(zero_pairs, pole_pairs, dt), _distances(zero_pairs, real_poles, dt)
        to_two_reals = np.sort(to_reals, axis=1)[:, 1:2]
        costs = np.hstack([to_pairs, to_two_reals])
        zero, choice = np.unravel_index(costs.argmin(), costs.shape)
        if choice < len(pole_pairs):
            chosen = _pair(pole_pairs[choice])
            pole_pairs = np.delete(pole_pairs, choice)
        else:
            nearest = np.argsort(to_reals[zero])[:2]
            chosen = real_poles[nearest].tolist()
            real_poles = np.delete(real_poles, nearest)
        sections.append(_Section(chosen, _pair(zero_pairs[zero])))
        zero_pairs = np.delete(zero_pairs, zero)

    rest = [_Section(_pair(pole)) for pole in pole_pairs] + [_Section([pole]) for pole in real_poles]
    owners = [section for section in rest for _ in section.poles]
    free_poles = np.array([pole for section in rest for pole in section.poles])
    for zero, place in zip(*linear_sum_assignment(_distances(real_zeros, free_poles, dt)), strict=True):
        owners[place].zeros.append(real_zeros[zero])
    return sections + rest


def _pair(root: complex) -> list[complex]:
    return [root, root.conjugate()]


def _real_and_pairs(roots: Array, dt: float | None) -> tuple[Array, Array]:
    """The real roots, and the upper one of each pair."""
    from scipy.optimize import linear_sum_assignment

    refusal = Flh2Error("Zeros and poles must be finite, and real or in complex conjugate pairs.")
    if not np.isfinite(roots).all():
        raise refusal
    real = abs(roots.imag) <= _REAL * _size(roots, dt) + 100 * _EPS * abs(roots)
    upper, lower = roots[~real & (roots.imag > 0)], roots[~real & (roots.imag < 0)]
    mismatch = abs(upper[:, None] - lower.conj()) / abs(upper[:, None])
    if len(upper) != len(lower) or (mismatch[linear_sum_assignment(mismatch)] > _REAL).any():
        raise refusal
    return roots[real].real, upper


def _size(roots: Any, dt: float | None) -> Any:
    """The distance from the point of frequency 0."""
    return abs(roots if dt is None else roots - 1)


def _distances(zeros: Array, poles: Array, dt: float | None) -> Array:
    """How far each zero is from each pole, on a logarithmic scale of frequency."""
    zero_sizes, pole_sizes = (np.maximum(_size(roots, dt), 1e-100) for roots in (zeros, poles))
    return np.log1p(abs(zeros[:, None] - poles) / np.sqrt(zero_sizes[:, None] * pole_sizes))


def _in_even_order(sections: list[_Section], poles: Array, dt: float | None) -> list[tuple[_Section, int]]:
    """The sections in the order in which they act, each with the power of two by which it raises the peak.

    If all the resonant sections of a filter came first, the signal between them and the rest would be vastly
    larger at some frequencies than at others. So each next one keeps it nearest to a share of the whole gain.
    """
    if not sections:
        return []
    points = _probes(poles, dt)
    gains = np.array([_log_size(each.zeros, points) - _log_size(each.poles, points) for each in sections])
    mean, so_far = gains.mean(axis=0), np.zeros(len(points))
    waiting = list(range(len(sections)))
    ordered: list[tuple[_Section, int]] = []
    while waiting:
        unevenness = np.ptp(so_far + gains[waiting] - (len(ordered) + 1) * mean, axis=1)
        chosen = waiting.pop(unevenness.argmin())
        exponent = round((so_far + gains[chosen]).max())
        so_far += gains[chosen] - exponent
        ordered.append((sections[chosen], exponent))
    return ordered


def _probes(poles: Array, dt: float | None) -> Array:
    """Points of the axis at the poles' frequencies and just beyond them; a little beside an undamped one."""
    rates = poles if dt is None else np.log(poles[poles != 0]) / dt
    rates = rates[rates != 0]
    undamped = abs(rates.real) <= _UNDAMPED * abs(rates)
    omega = np.concatenate([abs(rates) * np.where(undamped, 1.01, 1), abs(rates.imag[~undamped])])
    omega = np.append(omega[omega > 0], [] if dt is None else np.linspace(0.1, 3, 8) / dt)
    omega = np.append(omega, [omega.min() / 3, 3 * omega.max()] if len(omega) else 1)
    return axis_points(np.unique(omega), dt)


def _log_size(roots: list[complex], points: Array) -> Array:
    """log₂ |Π(s − roots)| at the points."""
    distances = np.maximum(abs(points[:, None] - np.array(roots)), _EPS * abs(points[:, None]))
    return np.log2(distances).sum(axis=1)


def _matrices(section: _Section, dt: float | None) -> tuple[Array, Array, Array, float]:
    """The section's A, b, c and d. They come from differences of roots, which are accurate near z = 1."""
    # The numerator is expanded in t = s − a, where a is the real part of the slower pole.
    first, *others = sorted(section.poles, key=lambda pole: _size(pole, dt))
    a, w = first.real, abs(first.imag)
    numerator = np.zeros(len(section.poles) + 1)
    numerator[-len(section.zeros) - 1 :] = np.poly(np.array(section.zeros) - a).real
    d = numerator[0]
    if not others:
        size = _size(first, dt) or 1
        return np.array([[a]]), np.array([size]), numerator[1:] / size, d
    # (sI − A)⁻¹ b = size · (r, t) / (t² + (a − other) t + w²)
    other = others[0].real
    r, size = _size(first, dt) or 1, _size(others[0], dt) or 1
    A = np.array([[a, r], [-w * (w / r), other]])
    c = np.array([(numerator[2] - d * w**2) / r, numerator[1] - d * (a - other)])
    return A, np.array([0, size]), c / size, d
