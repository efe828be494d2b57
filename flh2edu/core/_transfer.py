"""State-space models from transfer functions."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from .._numerics import (
    Array,
    Flh2Error,
    Model,
    dynamic_response,
    factors_of,
    is_ill_conditioned,
    minimal,
    precise_roots,
    snapped_to_axis,
    stable_and_kept,
)
from ._checks import MOST_DENSE_STATES, real_vector, sample_time
from ._sections import from_roots


def realize(make: type[Model], num: Any, den: Any, dt: float | None) -> Model:
    """A model of a single transfer function, or a minimal model of a transfer matrix."""
    dt = sample_time(dt)
    numerators, denominators = _table(num, "num"), _table(den, "den")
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
    entries = {
        (i, j): _single(make, numerators[i][j], denominators[i][j], dt)
        for i, j in np.ndindex(outputs, inputs)
    }
    return transfer_matrix(make, entries, dt)


def transfer_matrix(make: type[Model], entries: dict[tuple[int, int], Model], dt: float | None) -> Model:
    """One model from that of each (output, input), given row by row. Stable poles are not repeated."""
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

    # Entries that share a pole each have a state for it. Look for those with every signal at a like size,
    # so that a channel in small units is not taken for rounding.
    gains = np.zeros((outputs, inputs))
    for place, entry in entries.items():
        poles = factors_of(entry).poles
        gains[place] = abs(dynamic_response(entry, (abs(poles) + (not poles.all())) * np.exp(1.3j))).max()
    rows = np.where(gains.any(axis=1), gains.max(axis=1), 1)[:, None]
    columns = np.where(gains.any(axis=0), (gains / rows).max(axis=0), 1)
    lean = _minimal(make(A, B / columns, C / rows, None, dt))
    return make(lean.A, lean.B * columns, lean.C * rows, D, dt)


def _minimal(model: Model) -> Model:
    stable, kept = stable_and_kept(model)
    lean = minimal(stable).model + kept
    return lean if len(lean.A) < len(model.A) else model


def _single(make: type[Model], num: Array, den: Array, dt: float | None) -> Model:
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
    num, den = np.concatenate([np.zeros(len(den) - len(num)), num]) / den[0], den / den[0]
    A = np.eye(states, k=-1)
    A[:1] = -den[1:]
    return make(A, np.eye(states, 1), num[1:] - num[0] * den[1:], num[0], dt)


def _table(value: Any, name: str) -> list[list[Array]]:
    """Polynomials by output and input. One polynomial, or a list with one for each output, will do too."""

    def nested(item: Any) -> bool:
        return isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.ndim > 0)

    if not nested(value) or not any(nested(row) for row in value):
        value = [[value]]
    rows = [row if nested(row) and any(nested(entry) for entry in row) else [row] for row in value]
    if len({len(row) for row in rows}) > 1:
        raise Flh2Error(
            f"The rows of {name} differ in length. Give each output one polynomial for each input."
        )
    table = [[real_vector(entry, name) for entry in row] for row in rows]
    if any(len(entry) == 0 for row in table for entry in row):
        raise Flh2Error(f"{name} has an empty polynomial. Give its coefficients, highest power first.")
    return table
