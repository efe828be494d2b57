"""State-space models from transfer functions."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ._balancing import balancing, minimal
from ._checks import Array, real_vector
from ._errors import Flh2Error
from ._model import StateSpace
from ._split import stable_and_kept


def realize(num: Any, den: Any, dt: float | None) -> StateSpace:
    """A single transfer function in controller form, or a minimal model of a transfer matrix."""
    numerators, denominators = _table(num, "num"), _table(den, "den")
    outputs, inputs = len(numerators), len(numerators[0])
    if (len(denominators), len(denominators[0])) == (1, 1):
        denominators = [denominators[0] * inputs] * outputs
    if (len(denominators), len(denominators[0])) != (outputs, inputs):
        raise Flh2Error(
            f"num is {outputs} × {inputs}, but den is {len(denominators)} × {len(denominators[0])}. "
            "Give one denominator for each numerator, or one for all."
        )
    entries = {
        (i, j): _controller_form(numerators[i][j], denominators[i][j], dt)
        for i, j in np.ndindex(outputs, inputs)
    }
    if len(entries) == 1:
        return entries[0, 0]
    D = np.reshape([entry.D for entry in entries.values()], (outputs, inputs))
    entries = {place: entry for place, entry in entries.items() if entry.C.any()}
    if not entries:
        return StateSpace([], [], [], D, dt)
    A = block_diag(*(entry.A for entry in entries.values()))
    B = np.vstack([entry.B * np.eye(inputs)[j] for (_, j), entry in entries.items()])
    C = np.hstack([np.eye(outputs)[:, [i]] * entry.C for (i, _), entry in entries.items()])

    # Entries that share a pole each have a state for it. Look for those with every signal at a like size,
    # so that a channel in small units is not taken for rounding.
    gains = np.zeros((outputs, inputs))
    for place, entry in entries.items():
        probes = (abs(entry.poles()) + (not entry.poles().all())) * np.exp(1.3j)
        gains[place] = max(abs(entry(probe) - entry.D).item() for probe in probes)
    rows = np.where(gains.any(axis=1), gains.max(axis=1), 1)[:, None]
    columns = np.where(gains.any(axis=0), (gains / rows).max(axis=0), 1)
    lean = _minimal(StateSpace(A, B / columns, C / rows, None, dt))
    return StateSpace(lean.A, lean.B * columns, lean.C * rows, D, dt)


def _minimal(model: StateSpace) -> StateSpace:
    stable, kept = stable_and_kept(model)
    if kept.nstates:
        # Moving all poles to the left changes neither what can be reached nor what can be seen.
        shift = 2 * abs(kept.poles()).max() + np.linalg.norm(kept.A, 2) or 1.0
        moved = balancing(StateSpace(kept.A - shift * np.eye(kept.nstates), kept.B, kept.C))
        if _same_response(kept, leaner := moved.truncate(kept, moved.rank)):
            kept = leaner
    lean = minimal(stable) + kept
    return lean if lean.nstates < model.nstates else model


def _same_response(model: StateSpace, other: StateSpace) -> bool:
    """Seen from far away, distinct slow poles look like one; so compare near each pole."""
    sizes = abs(model.poles())
    probes = sizes[sizes > 1e-4 * np.linalg.norm(model.A)] * np.exp(1.3j)
    return all(np.linalg.norm(model(s) - other(s)) <= 1e-9 * np.linalg.norm(model(s)) for s in probes)


def _controller_form(num: Array, den: Array, dt: float | None) -> StateSpace:
    num, den = np.trim_zeros(num, "f"), np.trim_zeros(den, "f")
    if len(den) == 0:
        raise Flh2Error("A denominator is zero. Give its coefficients, highest power first.")
    if len(num) > len(den):
        raise Flh2Error(
            f"The transfer function is improper: its numerator has degree {len(num) - 1} and its denominator "
            f"{len(den) - 1}, so it has no state-space model. Add fast poles until the degrees match."
        )
    states = len(den) - 1
    num, den = np.concatenate([np.zeros(len(den) - len(num)), num]) / den[0], den / den[0]
    A = np.eye(states, k=-1)
    A[:1] = -den[1:]
    return StateSpace(A, np.eye(states, 1), num[1:] - num[0] * den[1:], num[0], dt)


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
