"""State-space models from transfer functions, given as polynomials or as zeros, poles and gain.

A well-conditioned denominator gives a model in controller form. With an ill-conditioned one, usually of high
degree, rounding in that form would move the poles. The model is then a series of sections with one or two
poles each. Its A is block triangular, and the diagonal blocks hold the poles exactly.

`make` is the class `StateSpace`. It is passed in because that class imports this module.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._numerics import (
    EPSILON,
    PROBE_DIRECTION,
    Array,
    Flh2Error,
    Model,
    axis_points,
    dynamic_response,
    factors_of,
    is_ill_conditioned,
    minimal,
    precise_roots,
    snapped_to_axis,
    stable_and_kept,
)
from ._checks import MOST_DENSE_STATES, real_vector, sample_time

_REAL = 1e-10  # the relative tolerance within which a root is real, or two roots are conjugates
_UNDAMPED = 1e-9  # a smaller damping ratio counts as zero
_BESIDE_A_POLE = 1.01  # the gain at an undamped pole is infinite, so it is tested 1% higher in frequency


def realize(make: type[Model], num: Any, den: Any, dt: float | None) -> Model:
    """A model of a single transfer function, or a minimal model of a transfer matrix."""
    dt = sample_time(dt)
    numerators = _polynomials(num, "num")
    denominators = _polynomials(den, "den")
    outputs, inputs = len(numerators), len(numerators[0])
    if (len(denominators), len(denominators[0])) == (1, 1):
        denominators = [denominators[0] * inputs] * outputs
    if (len(denominators), len(denominators[0])) != (outputs, inputs):
        raise Flh2Error(
            f"num is {outputs} × {inputs}, but den is {len(denominators)} × {len(denominators[0])}. "
            "Give one denominator for each numerator, or one for all."
        )
    states = sum(len(np.trim_zeros(entry, "f")) - 1 for row in denominators for entry in row)
    if states > MOST_DENSE_STATES:
        raise Flh2Error(
            f"The denominators need {states:,} states, and a model holds at most {MOST_DENSE_STATES:,}. "
            "Give samples of the response as FrequencyData, or the response as a function of s."
        )
    entries = {}
    for i, j in np.ndindex(outputs, inputs):
        entries[i, j] = _one_channel(make, numerators[i][j], denominators[i][j], dt)
    return transfer_matrix(make, entries, dt)


def transfer_matrix(make: type[Model], entries: dict[tuple[int, int], Model], dt: float | None) -> Model:
    """Join the models of all channels into one model, and remove the states that they duplicate.

    The keys of `entries` are (output, input), row by row.
    """
    if len(entries) == 1:
        return entries[0, 0]
    outputs, inputs = (last + 1 for last in max(entries))
    D = np.reshape([entry.D for entry in entries.values()], (outputs, inputs))
    entries = {place: entry for place, entry in entries.items() if entry.C.any()}
    if not entries:
        return make([], [], [], D, dt)
    A = block_diag(*(entry.A for entry in entries.values()))
    B = np.vstack([entry.B * np.eye(inputs)[j] for (_, j), entry in entries.items()])
    C = np.hstack([np.eye(outputs)[:, [i]] * entry.C for (i, _), entry in entries.items()])

    # Entries that share a pole each have a state for it, and `_minimal` removes the copies. First scale all
    # inputs and outputs to similar sizes, so that a channel in small units is not removed as rounding.
    gains = np.zeros((outputs, inputs))
    for place, entry in entries.items():
        poles = factors_of(entry).poles
        sizes = abs(poles) if poles.all() else abs(poles) + 1  # an integrator's gain at 0 is infinite
        gains[place] = abs(dynamic_response(entry, sizes * PROBE_DIRECTION)).max()
    rows = np.where(gains.any(axis=1), gains.max(axis=1), 1)[:, None]
    columns = np.where(gains.any(axis=0), (gains / rows).max(axis=0), 1)
    smallest = _minimal(make(A, B / columns, C / rows, None, dt))
    return make(smallest.A, smallest.B * columns, smallest.C * rows, D, dt)


def _minimal(model: Model) -> Model:
    """Remove the states that do not affect the response. A model without such states is unchanged."""
    stable, kept = stable_and_kept(model)
    smallest = minimal(stable).model + kept
    return smallest if len(smallest.A) < len(model.A) else model


def _one_channel(make: type[Model], num: Array, den: Array, dt: float | None) -> Model:
    """The controller form; or sections, where rounding in that form would move the poles and the response."""
    num, den = np.trim_zeros(num, "f"), np.trim_zeros(den, "f")
    if len(den) == 0:
        raise Flh2Error("A denominator is zero. Give its coefficients, highest power first.")
    if len(num) > len(den):
        raise Flh2Error(
            f"The transfer function is improper: its numerator has degree {len(num) - 1} and its denominator "
            f"{len(den) - 1}, so it has no state-space model. Add fast poles until the degrees match."
        )
    if not is_ill_conditioned(den, dt):
        return _controller_form(make, num, den, dt)
    poles = snapped_to_axis(precise_roots(den), den, dt)
    gain = num[0] / den[0] if len(num) else 0.0
    return from_roots(make, precise_roots(num), poles, gain, dt)


def _controller_form(make: type[Model], num: Array, den: Array, dt: float | None) -> Model:
    states = len(den) - 1
    num = np.concatenate([np.zeros(len(den) - len(num)), num]) / den[0]
    den = den / den[0]
    A = np.eye(states, k=-1)
    A[:1] = -den[1:]
    return make(A, np.eye(states, 1), num[1:] - num[0] * den[1:], num[0], dt)


def _polynomials(value: Any, name: str) -> list[list[Array]]:
    """The polynomials as table[output][input]. `value` may also be one polynomial, or one for each output."""

    def nested(item: Any) -> bool:
        return isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.ndim > 0)

    if not nested(value) or not any(nested(row) for row in value):
        value = [[value]]
    rows = []
    for row in value:
        has_several = nested(row) and any(nested(entry) for entry in row)
        rows.append(row if has_several else [row])
    if len({len(row) for row in rows}) > 1:
        raise Flh2Error(
            f"The rows of {name} differ in length. Give each output one polynomial for each input."
        )
    table = [[real_vector(entry, name) for entry in row] for row in rows]
    if any(len(entry) == 0 for row in table for entry in row):
        raise Flh2Error(f"{name} has an empty polynomial. Give its coefficients, highest power first.")
    return table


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
    A = np.zeros((len(poles), len(poles)))
    B = np.zeros(len(poles))
    C = np.zeros(len(poles))
    D = 1.0
    end = len(poles)
    total_exponent = 0
    # The section that acts first has the last states. Each is scaled so that the signal after it peaks at 1.
    for section, exponent in _in_even_order(sections, poles, dt):
        a, b, c, d = _section_matrices(section, dt)
        own = slice(end - len(a), end)
        A[own] = np.outer(b, C)
        A[own, own] = a
        B[own] = b * D
        C *= d
        C[own] = c
        C = np.ldexp(C, -exponent)
        D = np.ldexp(D * d, -exponent)
        end = own.start
        total_exponent += exponent
    with np.errstate(over="ignore"):
        peak = np.ldexp(gain, total_exponent)
    if not np.isfinite(peak):
        raise Flh2Error("The model's gain is too large to store. Choose other units.")
    return make(A, B, peak * C, peak * D, dt)


def _sections(zeros: Array, poles: Array, dt: float | None) -> list[_Section]:
    """Group the roots into sections. Each zero joins a nearby pole, which keeps the section's gain flat."""
    from scipy.optimize import linear_sum_assignment

    real_zeros, zero_pairs = _real_and_pairs(zeros, dt)
    real_poles, pole_pairs = _real_and_pairs(poles, dt)
    sections = []
    # A pair of zeros needs a pair of poles, or two real ones. The nearest match is made first.
    while len(zero_pairs):
        to_pairs = _distances(zero_pairs, pole_pairs, dt)
        to_reals = _distances(zero_pairs, real_poles, dt)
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

    # The real zeros are then shared out among the remaining poles, at the least total distance.
    rest = [_Section(_pair(pole)) for pole in pole_pairs] + [_Section([pole]) for pole in real_poles]
    owners = [section for section in rest for _ in section.poles]
    free_poles = np.array([pole for section in rest for pole in section.poles])
    matched_zeros, places = linear_sum_assignment(_distances(real_zeros, free_poles, dt))
    for zero, place in zip(matched_zeros, places, strict=True):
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
    # Near z = 1 the size is almost 0, so the second term allows for the root's own rounding error.
    real = abs(roots.imag) <= _REAL * _size(roots, dt) + 100 * EPSILON * abs(roots)
    upper = roots[~real & (roots.imag > 0)]
    lower = roots[~real & (roots.imag < 0)]
    mismatch = abs(upper[:, None] - lower.conj()) / abs(upper[:, None])
    if len(upper) != len(lower) or (mismatch[linear_sum_assignment(mismatch)] > _REAL).any():
        raise refusal
    return roots[real].real, upper


def _size(roots: Any, dt: float | None) -> Any:
    """The distance of each root from the point of frequency 0, which is s = 0 or z = 1."""
    return abs(roots if dt is None else roots - 1)


def _distances(zeros: Array, poles: Array, dt: float | None) -> Array:
    """How far each zero is from each pole, on a logarithmic scale of frequency."""
    # The floor only prevents a division by zero.
    zero_sizes, pole_sizes = (np.maximum(_size(roots, dt), 1e-100) for roots in (zeros, poles))
    return np.log1p(abs(zeros[:, None] - poles) / np.sqrt(zero_sizes[:, None] * pole_sizes))


def _in_even_order(sections: list[_Section], poles: Array, dt: float | None) -> list[tuple[_Section, int]]:
    """The sections in the order in which they act, each with log₂ of the factor by which it raises the peak.

    If all the resonant sections of a filter came first, the signal after them would be vastly larger at some
    frequencies than at others. So the k-th of n sections is chosen to make the log gain so far most like k/n
    of the whole model's log gain.
    """
    if not sections:
        return []
    points = _test_points(poles, dt)
    gains = np.array([_log_size(each.zeros, points) - _log_size(each.poles, points) for each in sections])
    mean = gains.mean(axis=0)
    so_far = np.zeros(len(points))
    waiting = list(range(len(sections)))
    ordered: list[tuple[_Section, int]] = []
    while waiting:
        unevenness = np.ptp(so_far + gains[waiting] - (len(ordered) + 1) * mean, axis=1)
        chosen = waiting.pop(unevenness.argmin())
        exponent = round((so_far + gains[chosen]).max())
        so_far += gains[chosen] - exponent
        ordered.append((sections[chosen], exponent))
    return ordered


def _test_points(poles: Array, dt: float | None) -> Array:
    """Points of the axis at which to compare gains: at the poles' frequencies, and a little outside them."""
    rates = poles if dt is None else np.log(poles[poles != 0]) / dt
    rates = rates[rates != 0]
    undamped = abs(rates.real) <= _UNDAMPED * abs(rates)
    omega = np.concatenate([abs(rates) * np.where(undamped, _BESIDE_A_POLE, 1), abs(rates.imag[~undamped])])
    omega = omega[omega > 0]
    if dt is not None:  # a delay's poles at z = 0 have no frequency, so add points around the circle
        omega = np.append(omega, np.linspace(0.1, 3, 8) / dt)
    beyond = [omega.min() / 3, 3 * omega.max()] if len(omega) else [1]
    omega = np.append(omega, beyond)
    return axis_points(np.unique(omega), dt)


def _log_size(roots: list[complex], points: Array) -> Array:
    """log₂ |Π(s − roots)| at the points."""
    distances = np.maximum(abs(points[:, None] - np.array(roots)), EPSILON * abs(points[:, None]))
    return np.log2(distances).sum(axis=1)


class _SectionMatrices(NamedTuple):
    """A section as x' = A x + b u, y = c x + d u."""

    A: Array
    b: Array
    c: Array
    d: float


def _section_matrices(section: _Section, dt: float | None) -> _SectionMatrices:
    """A section's matrices. They are built from differences of roots, which stay accurate near z = 1."""
    # The numerator is expanded in t = s − a, where a is the real part of the slower pole.
    first, *others = sorted(section.poles, key=lambda pole: _size(pole, dt))
    a, w = first.real, abs(first.imag)
    numerator = np.zeros(len(section.poles) + 1)
    numerator[-len(section.zeros) - 1 :] = np.poly(np.array(section.zeros) - a).real
    d = numerator[0]
    if not others:
        size = _size(first, dt) or 1
        return _SectionMatrices(np.array([[a]]), np.array([size]), numerator[1:] / size, d)
    # (sI − A)⁻¹ b = size · (r, t) / (t² + (a − other) t + w²)
    other = others[0].real
    r = _size(first, dt) or 1
    size = _size(others[0], dt) or 1
    A = np.array([[a, r], [-w * (w / r), other]])
    c = np.array([(numerator[2] - d * w**2) / r, numerator[1] - d * (a - other)])
    return _SectionMatrices(A, np.array([0, size]), c / size, d)
