"""What a few factorisations show of a sparse model's poles: the slowest ones, and any that is unstable."""

from typing import Any

import numpy as np

from .._numerics import Array, Pencil, Projection, nearest_pole, one_thread, remembered, solve_at
from ._sparse import SparseModel, pencil_of

_MOST_SUSPECTS = 2  # unstable poles of a surrogate that are checked with a factorisation
_ROUNDING = 1e-14  # of the sum of a row
_SEARCHED_STATES = 5000  # up to this size, ten more factorisations to look for unstable poles cost little


@remembered(1)
def sparse_poles(model: SparseModel) -> Array:
    """Estimates of the slowest poles, from one factorisation as near the frequency 0 as the model allows."""
    pencil = pencil_of(model)
    least, fastest = _pole_sizes(pencil)
    for omega in np.geomspace(least, 1e-2 * fastest, 3):
        if (poles := _poles_seen_at(pencil, omega, 100 * omega)) is not None:
            return poles[abs(poles) > omega]
    return np.zeros(0)


def unstable_pole(model: SparseModel, estimates: Array) -> complex | None:
    """A pole of the model right of the axis, if these estimates of its poles or a search lead to one."""
    pencil = pencil_of(model)
    if any(map(np.iscomplexobj, pencil.terms)):
        return None  # hysteretic damping describes a response, and has no motion in time
    return _confirmed_unstable(pencil, estimates) or _unstable_anywhere(model)


@remembered(1)
@one_thread()
def _unstable_anywhere(model: SparseModel) -> complex | None:
    """Look among the slowest poles, as of buckling, and in every decade if factorisations are cheap."""
    if _loses_energy(model):
        return None
    pencil = pencil_of(model)
    pole = _confirmed_unstable(pencil, sparse_poles(model))
    if pole is not None or model.nstates > _SEARCHED_STATES:
        return pole
    least, fastest = _pole_sizes(pencil)
    for omega in np.geomspace(10 * least, fastest, round(np.log10(fastest / least))):
        poles = _poles_seen_at(pencil, omega, omega)
        if poles is not None and (pole := _confirmed_unstable(pencil, poles)) is not None:
            return pole
    return None


def _loses_energy(model: SparseModel) -> bool:
    """Whether the entries show, as those of heat flow do, that the energy xᵀE x cannot grow.

    That is so if E and −(A + Aᵀ) are symmetric, with diagonals that outweigh the rest of each row.
    """

    def dominant(matrix: Any) -> bool:
        return bool((abs(matrix).sum(axis=1) <= (2 + _ROUNDING) * matrix.diagonal()).all())

    symmetric = (model.E != model.E.T).nnz == 0
    return symmetric and dominant(model.E) and dominant(-(model.A + model.A.T))


def _poles_seen_at(pencil: Pencil, omega: float, shift: float) -> Array | None:
    """The poles of a surrogate from one factorisation; None if the model has a pole at this frequency."""
    if (solution := solve_at(pencil, omega)) is None:
        return None
    projection = Projection(pencil, shift)
    projection.extend(solution.directions)
    return projection.surrogate().poles


def _confirmed_unstable(pencil: Pencil, estimates: Array) -> complex | None:
    """A projection of a stable model can be unstable, so each estimate is checked with a factorisation."""
    blur = _pole_sizes(pencil)[0]

    def grows(poles: Any) -> Any:
        return (poles.real > 1e-8 * abs(poles)) & (abs(poles) > blur)

    suspects = estimates[grows(estimates) & (estimates.imag >= 0)]
    for estimate in suspects[np.argsort(abs(suspects))[:_MOST_SUSPECTS]].tolist():
        pole = nearest_pole(pencil, estimate * (1 + 1e-6))
        if pole is None or not grows(pole):
            continue
        # Constraints give poles at infinity, which seem to lie wherever one looks. A true pole stays put.
        step = 0.01 * pole.real
        again = nearest_pole(pencil, pole + step)
        if again is not None and abs(again - pole) < step / 10:
            return pole
    return None


def _pole_sizes(pencil: Pencil) -> tuple[float, float]:
    """Roughly the least size that rounding lets one tell from 0, and the size of the fastest pole."""
    sizes = [abs(term).max() for term in pencil.terms]
    power = 2 if pencil.degree == 2 and sizes[2] else 1
    fastest = ((sizes[0] or 1) / (sizes[power] or 1)) ** (1 / power)
    lowest = 1e-7 if power == 2 else 1e-10  # rounding moves a rigid body's double pole by √ε of the fastest
    return lowest * fastest, fastest
