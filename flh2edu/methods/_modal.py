"""Modal truncation: keep some of the model's own poles."""

import numpy as np

from .._numerics import (
    Array,
    Projected,
    all_states,
    factors_of,
    minimal,
    nearly_singular,
    no_states,
    part_at,
    remembered,
    rescale,
    rounding_level,
    split,
    with_feedthrough,
)
from ..core import Band, StateSpace, Target


def modal(model: StateSpace, order: int, band: Band) -> Projected[StateSpace]:
    """Keep the modes with the largest band norms. A pair, or a repeated pole, is never split."""
    parts = modes(model)
    norms = np.array([Target(mode.model, band).squares().sum() ** 0.5 for mode in parts])
    reduced = no_states(model)
    for k in np.argsort(-norms, kind="stable"):
        if reduced.model.nstates + parts[k].model.nstates <= order and norms[k] > 1e-14 * norms.max():
            reduced = reduced.beside(parts[k])
    return reduced


@remembered(1)
def modes(model: StateSpace) -> list[Projected[StateSpace]]:
    """Small models, one for each real pole or pair, that add up to G − D."""
    factors = factors_of(model)
    if factors.time_scales:
        parts = [part_at(model, scale) for scale in factors.time_scales]
        return [mode.within(part) for part in parts for mode in modes(part.model)]
    return _from_modal_form(model) if factors.modal else _by_splitting(model)


def _from_modal_form(model: StateSpace) -> list[Projected[StateSpace]]:
    factors, parts = factors_of(model), []
    left = factors.T.imag >= 0
    while left.any():
        pole = factors.T[left.argmax()]
        same = left & (abs(factors.T - pole) <= 1e-10 * abs(pole))
        left &= ~same
        # The states are Re z and Im z. A pair's output is C z plus its conjugate; a real pole has no Im z.
        pairs = factors.T[same].imag > 0
        W, V = factors.V_inverse[same].T, factors.V[:, same] * np.where(pairs, 2, 1)
        A = np.kron([[pole.real, -pole.imag], [pole.imag, pole.real]], np.eye(len(pairs)))
        size = len(pairs) * (2 if pairs.any() else 1)
        W, V = np.hstack([W.real, W.imag])[:, :size], np.hstack([V.real, -V.imag])[:, :size]
        mode = Projected(StateSpace(A[:size, :size], W.T @ model.B, model.C @ V, None, model.dt), W, V)
        repeated = same.sum() > 1 or 0 < pole.imag <= 1e-10 * abs(pole)
        parts.append(minimal(mode.model).within(mode) if repeated else mode)
    return parts


def _by_splitting(model: StateSpace) -> list[Projected[StateSpace]]:
    level = rounding_level(rescale(model.A).A)

    def first_cluster(T: Array, _: float) -> Array:
        """The first pole, its conjugate, and all that rounding cannot tell from them."""
        poles = T.diagonal().real + 1j * abs(T.diagonal().imag)
        inside = abs(poles - poles[0]) <= 1e-10 * abs(poles[0])
        while not inside.all():
            members, others = poles[inside], poles[~inside]
            i, j = np.unravel_index(abs(members[:, None] - others).argmin(), (len(members), len(others)))
            if not nearly_singular(T, (members[i] + others[j]) / 2, level):
                break
            inside |= abs(poles - others[j]) <= 1e-10 * abs(others[j])
        return inside

    parts, rest = [], all_states(with_feedthrough(model, None))
    while rest.model.nstates:
        mode, rest = (part.within(rest) for part in split(rest.model, first_cluster))
        parts.append(minimal(mode.model).within(mode))
    return parts
