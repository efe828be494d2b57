"""The roots of a polynomial whose coefficients are too ill-conditioned for double precision.

Coefficients run from the highest power down, as in NumPy's `polyval`.
"""

import decimal
import math
from functools import lru_cache

import numpy as np

from ._running import checkpoint
from ._system import EPSILON, Array, Flh2Error, axis_points, distance_to_axis, nearest_on_axis

_WORST_CANCELLATION = 1e7  # with this much cancellation, a controller form's response keeps eight digits
_MOST_REPEATED = 4  # the highest multiplicity of an integrator or an undamped mode that is recognised
_APART = 1000  # the computed copies of a repeated root must be this many times nearer to it than other roots

_MOST_DEGREE = 300  # the limit of `precise_roots`; at this degree each of its steps takes a second
_MOST_STEPS = 500  # of Aberth's iteration, which converges only linearly while it separates close roots
_START_SPREAD = 1e-3  # that iteration starts from NumPy's roots, changed by this fraction
_DIGITS = 100  # p is evaluated with this many digits, so that the rounding is far below _NUDGE
# The coefficients are changed by this fraction to separate repeated roots, which would converge slowly.
_NUDGE = decimal.Decimal("1e-50")  # far too small to show in a response


def is_ill_conditioned(coefficients: Array, dt: float | None) -> bool:
    """Whether the polynomial's terms cancel on the axis far more than its nearest roots explain."""
    degree = len(coefficients) - 1
    if degree <= 2:
        return False
    roots = snapped_to_axis(np.roots(coefficients), coefficients, dt)

    # Test at the frequencies of the roots that are off the axis by more than a few rounding errors.
    off_axis = roots[(roots != 0) & (distance_to_axis(roots, dt) > 4 * EPSILON * abs(roots))]
    rates = off_axis if dt is None else np.log(off_axis + 0j) / dt
    omega = np.append(abs(rates), abs(rates.imag[rates.imag != 0]))
    points = axis_points(omega, dt)[:, None]
    distances = np.maximum(abs(points - roots), EPSILON * abs(points))

    # Σ |aₖ sᵏ| / |p(s)|, in logarithms, as the powers may overflow
    rising = coefficients[::-1]
    powers = np.flatnonzero(rising)
    terms = np.log(abs(rising[powers] / coefficients[0])) + powers * np.log(abs(points))
    cancellation = np.logaddexp.reduce(terms, axis=1) - np.log(distances).sum(axis=1)
    # Any form of the model magnifies rounding by (|s| + |root|) / |s − root|, so that factor does not count.
    unavoidable = np.log(((abs(points) + abs(roots)) / distances).max(axis=1))
    return bool((cancellation - unavoidable > np.log(_WORST_CANCELLATION)).any())


def snapped_to_axis(roots: Array, coefficients: Array, dt: float | None) -> Array:
    """Move roots back onto the axis, if only the rounding of the coefficients has moved them off it.

    For example, rounding turns the double integrator of a discrete model into the roots 1 ± 1e-8. Such a
    cluster is recognised because it is far from the other roots.
    """
    roots = roots.astype(complex)
    snapped = roots.copy()
    candidates = roots[_has_root_at(nearest_on_axis(roots, dt), coefficients, multiplicity=1)]
    for root in candidates:
        nearest = np.argsort(abs(roots - root))
        for count in range(1, min(_MOST_REPEATED, len(roots)) + 1):
            copies, others = nearest[:count], nearest[count:]
            centre = nearest_on_axis(roots[copies].mean(keepdims=True), dt)
            scatter = abs(roots[copies] - centre).max()
            apart = (abs(roots[others] - centre) > _APART * scatter).all()
            if apart and _has_root_at(centre, coefficients, multiplicity=count).all():
                snapped[copies] = centre
    return snapped


def _has_root_at(points: Array, coefficients: Array, multiplicity: int) -> Array:
    """For each point, whether the polynomial has a root of this multiplicity there, to within rounding."""
    has_root = np.ones(len(points), bool)
    with np.errstate(all="ignore"):
        for order in range(multiplicity):
            derivative = np.polyder(coefficients, order)
            # Horner's rule errs by at most 2 n ε Σ |aₖ sᵏ|.
            rounding = 2 * len(coefficients) * EPSILON * np.polyval(abs(derivative), abs(points))
            vanishes = np.isfinite(rounding) & (abs(np.polyval(derivative, points)) <= rounding)
            has_root = has_root & vanishes
    return has_root


def precise_roots(coefficients: Array) -> Array:
    """The roots of the polynomial with exactly these coefficients, each rounded to double precision."""
    trimmed = np.trim_zeros(coefficients, "b")
    if len(trimmed) - 1 > _MOST_DEGREE:
        raise _too_ill_conditioned(len(coefficients) - 1)
    roots_at_zero = np.zeros(len(coefficients) - len(trimmed))
    return np.append(_aberth(tuple(trimmed.tolist())), roots_at_zero)


@lru_cache(maxsize=8)  # the entries of a transfer matrix often share their denominator
def _aberth(coefficients: tuple[float, ...]) -> Array:
    """Aberth's iteration: Newton's steps for all roots at once, in which they repel each other."""
    roots = np.roots(coefficients).astype(complex)
    # The start must be neither real nor in conjugate pairs, or a pair could never become two real roots.
    spread = 1 + _START_SPREAD * np.exp(1j * (1 + np.arange(len(roots))))
    roots = np.where(roots == 0, 1e-100, roots) * spread  # a factor would not move an exact zero
    moving = np.ones(len(roots), bool)
    for _ in range(_MOST_STEPS):
        if not moving.any():
            return roots
        checkpoint()
        # zₖ ← zₖ − N / (1 − N Σⱼ 1/(zₖ − zⱼ)), where N = p(zₖ)/p′(zₖ)
        gaps = roots[moving, None] - roots
        repulsion = (1 / np.where(gaps == 0, np.inf, gaps)).sum(axis=1)
        newton = _newton_steps(coefficients, roots[moving])
        steps = newton / (1 - newton * repulsion)
        roots[moving] -= steps
        # A root has converged once its step is as small as its own rounding error.
        moving[moving] = np.maximum(abs(steps), abs(newton)) > 2 * EPSILON * abs(roots[moving])
    raise _too_ill_conditioned(len(roots))


def _newton_steps(coefficients: tuple[float, ...], points: Array) -> Array:
    """p/p′ at the points, by Horner's rule in decimal arithmetic, which has no complex numbers."""
    with decimal.localcontext(decimal.Context(prec=_DIGITS, traps=[])):
        exact = np.frompyfunc(decimal.getcontext().create_decimal_from_float, nin=1, nout=1)
        x, y = exact(points.real), exact(points.imag)  # z = x + iy
        a = b = c = d = 0 * x  # p = a + ib, and p′ = c + id
        for k, coefficient in enumerate(coefficients):
            nudged = exact(coefficient) * (1 + _NUDGE * exact(math.cos(k * k)))
            # p′ ← p′ z + p
            c, d = c * x - d * y + a, c * y + d * x + b
            # p ← p z + coefficient
            a, b = a * x - b * y + nudged, a * y + b * x
        size = c * c + d * d
        real = (a * c + b * d) / size
        imaginary = (b * c - a * d) / size
        return real.astype(float) + 1j * imaginary.astype(float)


def _too_ill_conditioned(degree: int) -> Flh2Error:
    return Flh2Error(
        f"The roots of a polynomial of degree {degree} cannot be found from its coefficients. Give the model "
        "as zeros, poles and gain, or as a product of small sections."
    )
