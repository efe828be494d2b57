"""Modal truncation: keep some of the model's own poles."""

import numpy as np

from ..core._balancing import minimal
from ..core._band import Band
from ..core._cache import remembered
from ..core._checks import Array
from ..core._model import StateSpace, static_model, with_feedthrough
from ..core._norms import band_norm
from ..core._scaling import rescale
from ..core._split import split
from ..core._stability import nearly_singular, rounding_level


def modal(model: StateSpace, order: int, band: Band) -> StateSpace:
    """Keep the modes with the largest band norms. A pair, or a repeated pole, is never split."""
    parts = modes(model)
    norms = np.array([band_norm(mode, band) for mode in parts])
    reduced = static_model(model.D, model.dt)
    for k in np.argsort(-norms, kind="stable"):
        if reduced.nstates + parts[k].nstates <= order and norms[k] > 1e-14 * norms.max():
            reduced += parts[k]
    return reduced


@remembered(1)
def modes(model: StateSpace) -> list[StateSpace]:
    """Small models, one for each real pole or pair, that add up to G − D."""
    return _from_modal_form(model) if model._factors.modal else _by_splitting(model)


def _from_modal_form(model: StateSpace) -> list[StateSpace]:
    factors, parts = model._factors, []
    left = factors.T.imag >= 0
    while left.any():
        pole = factors.T[left.argmax()]
        same = left & (abs(factors.T - pole) <= 1e-10 * abs(pole))
        left &= ~same
        # The states are Re z and Im z. A pair's output is C z plus its conjugate; a real pole has no Im z.
        pairs = factors.T[same].imag > 0
        B, C = factors.B[same], factors.C[:, same] * np.where(pairs, 2, 1)
        A = np.kron([[pole.real, -pole.imag], [pole.imag, pole.real]], np.eye(len(B)))
        size = len(B) * (2 if pairs.any() else 1)
        B, C = np.vstack([B.real, B.imag]), np.hstack([C.real, -C.imag])
        mode = StateSpace(A[:size, :size], B[:size], C[:, :size], None, model.dt)
        parts.append(minimal(mode) if same.sum() > 1 or 0 < pole.imag <= 1e-10 * abs(pole) else mode)
    return parts


def _by_splitting(model: StateSpace) -> list[StateSpace]:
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

    parts, rest = [], with_feedthrough(model, None)
    while rest.nstates:
        mode, rest = split(rest, first_cluster)
        parts.append(minimal(mode))
    return parts
