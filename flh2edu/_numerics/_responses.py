"""Frequency and step responses."""

import numpy as np
import scipy.linalg
import scipy.sparse

from ._cache import remembered
from ._factors import factors_of
from ._running import checkpoint, one_thread
from ._scaling import rescale
from ._stability import axis_points
from ._system import Array, System

_CANCELLATION = 1e9  # terms this much larger than their sum leave it fewer than seven digits


def largest_gain(response: Array) -> Array:
    """The largest singular value at each frequency, for a response of shape (len, outputs, inputs)."""
    gain = np.linalg.norm(abs(response), axis=(1, 2))
    if min(response.shape[1:]) > 1:
        finite = np.isfinite(gain)
        gain[finite] = np.linalg.svd(response[finite], compute_uv=False)[:, 0]
    return gain


@one_thread()
def dynamic_response(model: System, points: Array, *, pointwise: bool = False) -> Array:
    """G − D at the points, accurate relative to the largest value or, if `pointwise`, to each value."""
    with np.errstate(all="ignore"):
        values, terms = factors_of(model).response(points)
        size = np.linalg.norm(values, axis=(1, 2))
        if not pointwise:
            size = size.max(initial=0, where=np.isfinite(size))
        doubtful = ~np.isfinite(terms) | (terms > _CANCELLATION * size)
    # Far down a steep roll-off the modes cancel. Elimination on A itself keeps A's zeros, and with them the
    # digits; a large dense A has no such zeros to offer.
    if doubtful.any() and np.count_nonzero(model.A) < max(20_000, 20 * len(model.A)):
        values[doubtful] = _by_elimination(model, points[doubtful])
    values[~np.isfinite(values)] = np.inf
    return values


def _by_elimination(model: System, points: Array) -> Array:
    scaled = rescale(model.A)
    A, B, C = scaled.A, scaled.inputs(model.B).astype(complex), scaled.outputs(model.C)
    values = np.full((len(points), *model.D.shape), np.inf, complex)
    dense = len(A) <= 64 or np.count_nonzero(A) > A.size / 4
    if dense:
        identity, solve = np.eye(len(A)), np.linalg.solve
    else:
        from scipy.sparse.linalg import splu

        A, identity = scipy.sparse.csc_array(A), scipy.sparse.eye_array(len(A), format="csc")
    for k, point in enumerate(points):
        checkpoint()
        try:
            values[k] = C @ (solve(point * identity - A, B) if dense else splu(point * identity - A).solve(B))
        except (np.linalg.LinAlgError, RuntimeError):
            continue  # the point is a pole, and the value stays infinite
    return values


@one_thread()
def step_response(model: System, times: Array) -> Array:
    """The outputs after a unit step on each input at time 0, with shape (times, outputs, inputs)."""
    factors, dt = factors_of(model), model.dt
    with np.errstate(all="ignore"):  # an unstable response may overflow
        if dt is None and factors.modal:
            # Each mode answers with (exp(λt) − 1)/λ, and an integrator with t.
            growth = np.where(
                factors.T == 0, times[:, None], np.expm1(times[:, None] * factors.T) / factors.T
            )
            return np.tensordot(growth, factors.C.T[:, :, None] * factors.B[:, None, :], 1).real + model.D

        # With the constant input as further states, the model runs freely from one time to the next.
        scaled, (states, inputs) = rescale(model.A), model.B.shape
        hold = np.eye(inputs) * (dt is not None)
        M = np.block([[scaled.A, scaled.inputs(model.B)], [np.zeros((inputs, states)), hold]])
        read = np.hstack([scaled.outputs(model.C), model.D])
        clock = times if dt is None else np.floor(times / dt + 1e-9)
        x, now, stride, advance = np.eye(len(M))[:, states:], 0.0, 0.0, np.eye(len(M))
        result = np.empty((len(times), *model.D.shape))
        for k in np.argsort(clock):
            if clock[k] > now:
                if abs(clock[k] - now - stride) > 1e-12 * clock[k]:
                    stride = clock[k] - now
                    advance = np.linalg.matrix_power(M, int(stride)) if dt else scipy.linalg.expm(M * stride)
                x, now = advance @ x, now + stride
            result[k] = read @ x
        return result


@remembered(1)
def rough_peak(model: System) -> float:
    """The largest gain at 0, at ∞, at the poles' frequencies and on a coarse grid: near the true peak."""
    poles, dt = factors_of(model).poles, model.dt
    poles = poles[poles.imag >= 0]
    omega = np.append(poles.imag, abs(poles)) if dt is None else np.append(np.angle(poles), np.pi) / dt
    if omega.any():  # repeated poles can have their peak far from all of those
        top = np.pi / dt if dt else 10 * omega.max()
        omega = np.append(omega, np.exp(np.linspace(np.log(omega[omega > 0].min() / 10), np.log(top), 40)))
    values = dynamic_response(model, axis_points(np.append(omega, 0), dt)) + model.D
    return float(largest_gain(values if dt else np.concatenate([values, model.D[None]])).max())
