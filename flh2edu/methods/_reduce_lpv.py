"""One reduced model for a range of operating points (a linear parameter-varying, or LPV, model)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._numerics import Array, Flh2Error, one_thread, progress
from ..core import (
    Iterate,
    StateSpace,
    as_band,
    as_model,
    real_array,
    real_vector,
    require_same_signals,
    require_stable,
    target_of,
    whole_number,
)
from ._options import check_options
from ._reduce import reduce
from .lpv import evaluate, fit_family, least_stable
from .optimise import SigmaPlane
from .structure import Layout, from_system_matrix, padded


@dataclass(frozen=True, eq=False)
class LpvReduction:
    """The result of `reduce_lpv`.

    Attributes
    ----------
    parameters, errors, relative_errors : tuple of float
        The given operating points, in the order given, and the band errors there.
    stable : bool
        Whether the model is stable over the whole range, between the given points too.
    max_real_pole, worst_parameter : float
        The largest real part of a pole over that range, and where it is, by a fine sweep (not a proof).
    status : str
        ``converged`` or ``limit``.
    notes : tuple of str
    """

    parameters: tuple[float, ...]
    errors: tuple[float, ...]
    relative_errors: tuple[float, ...]
    stable: bool
    max_real_pole: float
    worst_parameter: float
    status: str
    notes: tuple[str, ...]
    _coefficients: Array = field(repr=False)
    _order: int = field(repr=False)
    _dt: float | None = field(repr=False)

    def model(self, p: float) -> StateSpace:
        """The reduced model at the parameter value p. It must be within the range of the fit."""
        value, low, high = real_array(p, "p"), min(self.parameters), max(self.parameters)
        if value.size != 1:
            raise Flh2Error(f"p has {value.size} entries. Give one parameter value.")
        t = float(_scaled(value, low, high).item())
        if abs(t) > 1 + 1e-9:
            raise Flh2Error(
                f"p = {value.item():g} is outside [{low:g}, {high:g}], the range of the fit, where the model "
                "may be wrong or unstable. Add a local model there, and fit again."
            )
        return from_system_matrix(evaluate(self._coefficients, t), self._order, self._dt)


def reduce_lpv(
    models: Any,
    parameters: Any,
    order: int,
    band: Any = None,
    *,
    degree: int = 1,
    feedthrough: str | None = None,
    margin: float | None = None,
    effort: str | None = None,
) -> LpvReduction:
    """Fit Â(p), B̂(p), Ĉ(p), D̂(p), polynomials in p, so that Σᵢ ‖Gᵢ − Ĝ(pᵢ)‖² on the band is least.

    Parameters
    ----------
    models, parameters
        Stable local models, each in its own coordinates and of its own order, and the value of p for each.
    degree : int
        Of the polynomials; 1 is affine. It needs at least degree + 1 different values of p.
    order, band, feedthrough, margin, effort
        As for `reduce`. With D kept, D̂(p) is the polynomial nearest to the given D.

    Examples
    --------
    >>> lags = [StateSpace.from_tf([1], np.polymul([1, p], [0.01, 1])) for p in (1, 2, 3)]
    >>> result = reduce_lpv(lags, [1, 2, 3], order=1, band=(0, 1))
    >>> result.stable, result.model(2.5).poles().real.round(1)
    (True, array([-2.5]))
    """
    locals_, p, order, degree = _checked(models, parameters, order, degree)
    first, t = locals_[0], _scaled(p, p.min(), p.max())
    band = as_band(band, first.dt)
    options = check_options({"feedthrough": feedthrough, "margin": margin, "effort": effort}, first, band)
    options["margin"] = min(SigmaPlane.around(target_of(G, band), margin).margin for G in locals_)
    with one_thread(), progress("Reducing the family"):
        layout = Layout.of(None, first, order, feedthrough)
        alone = [
            padded(reduce(G, min(order, G.nstates), band, tame=False, **options).model, order)
            for G in locals_
        ]
        best, converged = fit_family(locals_, alone, t, layout, band, degree, options)
        results = [Iterate(G, band, member.reduced) for G, member in zip(locals_, best.members, strict=True)]
        where, decay = least_stable(best.coefficients, order, first.dt)
    worst = float(p.min() + (where + 1) / 2 * np.ptp(p))
    notes = [
        f"The model is unstable near p = {worst:.4g}. Give a local model there, or lower the degree."
    ] * (decay <= 0)
    errors, relative = tuple(r.error for r in results), tuple(r.relative_error for r in results)
    status = "converged" if converged else "limit"
    return LpvReduction(
        tuple(p.tolist()),
        errors,
        relative,
        decay > 0,
        -decay,
        worst,
        status,
        tuple(notes),
        best.coefficients,
        order,
        first.dt,
    )


def _scaled(p: Array, low: float, high: float) -> Array:
    return (2 * p - low - high) / ((high - low) or 1)


def _checked(
    models: Any, parameters: Any, order: Any, degree: Any
) -> tuple[list[StateSpace], Array, int, int]:
    if not isinstance(models, list | tuple | Iterator):
        raise Flh2Error("models is not a list. Give one local model for each parameter value.")
    models, p = [as_model(G) for G in models], real_vector(parameters, "parameters")
    order, degree = whole_number(order, "The order", 1), whole_number(degree, "degree", 0)
    if len(models) != len(p):
        raise Flh2Error(
            f"There are {len(models)} models but {len(p)} parameter values. Give one value for each."
        )
    if len(set(p)) <= degree:
        raise Flh2Error(
            f"Degree {degree} needs {degree + 1} different parameter values, but there are {len(set(p))}. "
            "Give more local models, or lower the degree."
        )
    for value, G in zip(p, models, strict=True):
        require_same_signals(models[0], G, f"the model at p = {value:g}")
        require_stable(G, f"The model at p = {value:g}", "Every local model must be stable.")
        if G.nstates == 0:
            raise Flh2Error(f"The model at p = {value:g} has no states. Give local models with dynamics.")
    if order > max(G.nstates for G in models):
        raise Flh2Error(f"The order is {order}, but no local model has that many states. Give a lower order.")
    return models, p, order, degree
