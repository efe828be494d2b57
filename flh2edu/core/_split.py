"""Split a model by its poles: G = G₁ + G₂."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from ._cache import remembered
from ._checks import Array
from ._errors import Flh2Error
from ._model import StateSpace, static_model
from ._running import one_thread, patiently
from ._scaling import rescale
from ._stability import decay_rates, on_axis, rounding_level


@one_thread()
def split(model: StateSpace, choose: Callable[[Array, float], Array]) -> tuple[StateSpace, StateSpace]:
    """The part with the chosen poles and D, and the rest.

    `choose` gets the complex Schur form and its rounding level, and marks poles along the diagonal.
    """
    scaled, nothing = rescale(model.A), static_model(0 * model.D, model.dt)
    if model.nstates == 0:
        return model, nothing
    T, U = patiently(scipy.linalg.schur, scaled.A)
    chosen = choose(np.triu(scipy.linalg.rsf2csf(T, U)[0]), rounding_level(scaled.A))
    if chosen.all():
        return model, nothing
    if not chosen.any():
        return static_model(model.D, model.dt), StateSpace(model.A, model.B, model.C, None, model.dt)
    T, U, _, _, k, _, _, failed = lapack.dtrsen(chosen, T, U, job="N")
    if k == model.nstates:
        return model, nothing
    # T₁₁ X − X T₂₂ = −T₁₂ removes the coupling.
    X, scale, too_close = lapack.dtrsyl(T[:k, :k], T[k:, k:], -T[:k, k:], isgn=-1)
    if failed or too_close:
        raise Flh2Error(
            "Some poles are too close to be told apart in double precision. "
            "Give the model in better conditioned coordinates, such as modal or physical ones."
        )
    X, B, C = X / scale, U.T @ scaled.inputs(model.B), scaled.outputs(model.C) @ U
    first = StateSpace(T[:k, :k], B[:k] - X @ B[k:], C[:, :k], model.D, model.dt)
    return first, StateSpace(T[k:, k:], B[k:], C[:, :k] @ X + C[:, k:], None, model.dt)


def stable_and_kept(model: StateSpace) -> tuple[StateSpace, StateSpace]:
    """G = G_s + G_k, where G_s has D and the decaying poles, and G_k those on or beyond the axis."""
    return (model, static_model(0 * model.D, model.dt)) if model.stable else _split_unstable(model)


@remembered(1)
def _split_unstable(model: StateSpace) -> tuple[StateSpace, StateSpace]:
    def decaying(T: Array, level: float) -> Array:
        return (decay_rates(T.diagonal(), model.dt) > 0) & ~on_axis(T, level, model.dt)

    return split(model, decaying)


def require_stable(model: StateSpace, name: str, remedy: str) -> None:
    if not model.stable:
        poles = model.poles()
        worst = poles[np.argmin(decay_rates(poles, model.dt))]
        raise Flh2Error(f"{name} is not stable: it has a pole at {pole_text(worst)}. {remedy}")


def pole_text(pole: complex) -> str:
    """A real pole, or a pair, for a message."""
    real, imag = pole.real + 0.0, abs(pole.imag)
    return f"{real:.4g} ± {imag:.4g}i" if imag > 1e-9 * abs(pole) else f"{real:.4g}"
