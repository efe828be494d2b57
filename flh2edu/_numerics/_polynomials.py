"""The roots of a polynomial whose coefficients are too ill-conditioned for double precision."""

import decimal
import math
from functools import lru_cache

import numpy as np

from ._error import Flh2Error
from ._running import checkpoint
from ._stability import axis_points, nearest_on_axis
from ._system import Array

_EPS = np.finfo(float).eps
_WORST_CANCELLATION = 1e7  # the response of a companion matrix then still has eight digits
_MOST_REPEATED = 4  # the highest multiplicity of an integrator or an undamped mode that is recognised
_APART = 1000  # a repeated root's scattered copies are this much nearer to it than any other root is
_MOST_DEGREE = 300  # for `precise_roots`, whose every step takes a second there
_MOST_STEPS = 500
_DIGITS = 100
_NUDGE = decimal.Decimal("1e-50")  # parts repeated roots, which converge slowly; no response shows it


def is_ill_conditioned(coefficients: Array, dt: float | None) -> bool:
    """Whether the polynomial's terms cancel on the axis far more than its nearest roots explain."""
    if len(coefficients) <= 3:
        return False
    roots = snapped_to_axis(np.roots(coefficients), coefficients, dt)
    probed = roots[(roots != 0) & (abs(roots - nearest_on_axis(roots, dt)) > 4 * _EPS * abs(roots))]
    rates = probed if dt is None else np.log(probed + 0j) / dt
    omega = np.append(abs(rates), abs(rates.imag[rates.imag != 0]))
    points = axis_points(omega, dt)[:, None]
    distances = np.maximum(abs(points - roots), _EPS * abs(points))
    # Σ |aₖ sᵏ| / |p(s)|, and what any form of the model loses. In logarithms, as the powers may overflow.
    powers = np.flatnonzero(coefficients[::-1])
    terms = np.log(abs(coefficients[::-1][powers] / coefficients[0])) + powers * np.log(abs(points))
    cancellation = np.logaddexp.reduce(terms, axis=1) - np.log(distances).sum(axis=1)
    unavoidable = np.log(((abs(points) + abs(roots)) / distances).max(axis=1))
    return bool((cancellation - unavoidable > np.log(_WORST_CANCELLATION)).any())


def snapped_to_axis(roots: Array, coefficients: Array, dt: float | None) -> Array:
    """The roots, with those put on the axis that only the rounding of the coefficients has moved off it.

    Rounding scatters a double integrator of a discrete model to 1 ± 1e-8, but far from the other roots.
    """
    roots = roots.astype(complex)
    snapped = roots.copy()
    for root in roots[_vanishes(coefficients, nearest_on_axis(roots, dt), 1)]:
        nearest = np.argsort(abs(roots - root))
        for count in range(1, min(_MOST_REPEATED, len(roots)) + 1):
            copies, others = nearest[:count], nearest[count:]
            centre = nearest_on_axis(roots[copies].mean(keepdims=True), dt)
            scatter = abs(roots[copies] - centre).max()
            apart = (abs(roots[others] - centre) > _APART * scatter).all()
            if apart and _vanishes(coefficients, centre, count).all():
                snapped[copies] = centre
    return snapped


def _vanishes(coefficients: Array, points: Array, multiplicity: int) -> Array:
    """At which points the polynomial has a root of this multiplicity, to within rounding."""
    vanishes = np.ones(len(points), bool)
    with np.errstate(all="ignore"):
        for order in range(multiplicity):
            derivative = np.polyder(coefficients, order)
            rounding = 2 * len(coefficients) * _EPS * np.polyval(abs(derivative), abs(points))
            vanishes &= np.isfinite(rounding) & (abs(np.polyval(derivative, points)) <= rounding)
    return vanishes


def precise_roots(coefficients: Array) -> Array:
    """The roots of the polynomial with exactly these coefficients, each rounded to double precision."""
    nonzero = np.trim_zeros(coefficients, "b")
    if len(nonzero) - 1 > _MOST_DEGREE:
        raise _too_ill_conditioned(len(coefficients) - 1)
    return np.append(_aberth(tuple(nonzero.tolist())), np.zeros(len(coefficients) - len(nonzero)))


@lru_cache(8)  # the entries of a transfer matrix often share their denominator
def _aberth(coefficients: tuple[float, ...]) -> Array:
    """Aberth's iteration: Newton's steps for all roots at once, in which they repel each other."""
    roots = np.roots(coefficients).astype(complex)
    # Off the real axis and out of symmetry, or a pair could never become two real roots.
    roots = np.where(roots == 0, 1e-100, roots) * (1 + 1e-3 * np.exp(1j * (1 + np.arange(len(roots)))))
    moving = np.ones(len(roots), bool)
    for _ in range(_MOST_STEPS):
        if not moving.any():
            return roots
        checkpoint()
        gaps = roots[moving, None] - roots
        repulsion = (1 / np.where(gaps == 0, np.inf, gaps)).sum(axis=1)
        newton = _newton_steps(coefficients, roots[moving])
        steps = newton / (1 - newton * repulsion)
        roots[moving] -= steps
        moving[moving] = np.maximum(abs(steps), abs(newton)) > 2 * _EPS * abs(roots[moving])
    raise _too_ill_conditioned(len(roots))


def _newton_steps(coefficients: tuple[float, ...], points: Array) -> Array:
    """p/p′ at the points, by Horner's rule in decimal arithmetic."""
    with decimal.localcontext(decimal.Context(prec=_DIGITS, traps=[])):
        exact = np.frompyfunc(decimal.getcontext().create_decimal_from_float, 1, 1)
        x, y = exact(points.real), exact(points.imag)
        a = b = c = d = 0 * x  # p = a + ib, and p′ = c + id
        for k, coefficient in enumerate(coefficients):
            nudged = exact(coefficient) * (1 + _NUDGE * exact(math.cos(k * k)))
            c, d = c * x - d * y + a, c * y + d * x + b
            a, b = a * x - b * y + nudged, a * y + b * x
        size = c * c + d * d
        return ((a * c + b * d) / size).astype(float) + 1j * ((b * c - a * d) / size).astype(float)


def _too_ill_conditioned(degree: int) -> Flh2Error:
    return Flh2Error(
        f"The roots of a polynomial of degree {degree} cannot be found from its coefficients. Give the model "
        "as zeros, poles and gain, or as a product of small sections."
    )
