"""A reduced model whose entries are polynomials in a parameter, as a point for the descent."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from .._numerics import Array, Flh2Error, decay_rates, lazy, one_thread, progress
from ..core import (
    Band,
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
from ._results import Iterate
from ._structure import Layout, aligned_modal_forms, from_system_matrix, padded, system_matrix
from .optimise import Entries, Quadratic, Samples, SigmaPlane, descend, sample


def evaluate(coefficients: Array, t: Array | float) -> Array:
    """Z(t) = Σₖ tᵏ Zₖ, where t is the parameter scaled to [−1, 1]."""
    return np.tensordot(np.asarray(t)[..., None] ** np.arange(len(coefficients)), coefficients, 1)


def slowest_decays(coefficients: Array, t: Array, order: int, dt: float | None) -> Array:
    """The least decay rate of any pole, at each t."""
    return decay_rates(np.linalg.eigvals(evaluate(coefficients, t)[:, :order, :order]), dt).min(axis=1)


@dataclass(frozen=True, eq=False)
class Family:
    """The cost Σᵢ ‖Gᵢ − Ĝ(tᵢ)‖². It is infinite if Ĝ(t) is unstable on a grid between the tᵢ."""

    samples: tuple[Samples, ...]
    t: Array
    coefficients: Array  # system matrices Zₖ
    free: Array
    margin: float

    @property
    def _order(self) -> int:
        return len(self.free) - self.samples[0].target.source.noutputs

    @lazy
    def members(self) -> list[Entries]:
        models = (
            from_system_matrix(Z, self._order, self.samples[0].target.dt)
            for Z in evaluate(self.coefficients, self.t)
        )
        return [
            Entries(samples, G, self.free, self.margin)
            for samples, G in zip(self.samples, models, strict=True)
        ]

    @lazy
    def cost(self) -> float:
        between = np.linspace(self.t.min(), self.t.max(), 8 * len(self.t))
        if (
            slowest_decays(self.coefficients, between, self._order, self.samples[0].target.dt).min()
            < self.margin / 2
        ):
            return np.inf
        return sum(member.cost for member in self.members)

    @property
    def floor(self) -> float:
        return sum(member.floor for member in self.members)

    @property
    def movable(self) -> bool:
        return bool(self.free.any())

    def quadratic(self) -> Quadratic:
        """∂/∂Zₖ = Σᵢ tᵢᵏ ∂Jᵢ/∂Z."""
        parts = [member.quadratic() for member in self.members]
        powers = self.t[:, None] ** np.arange(len(self.coefficients))
        hessian = sum(np.kron(np.outer(w, w), part.hessian) for w, part in zip(powers, parts, strict=True))
        gradient = (powers.T @ [part.gradient for part in parts]).ravel()
        scale = np.tile(np.max([part.scale for part in parts], axis=0), len(self.coefficients))
        unbounded = np.full(len(scale), np.inf)
        return Quadratic(np.asarray(hessian), gradient, scale, -unbounded, unbounded)

    def moved(self, step: Array) -> "Family":
        coefficients = self.coefficients.copy()
        coefficients[:, self.free] += step.reshape(len(coefficients), -1)
        return Family(self.samples, self.t, coefficients, self.free, self.margin)

    def resolved(self) -> "Family":
        samples = tuple(member.resolved().samples for member in self.members)
        return (
            self
            if samples == self.samples
            else Family(samples, self.t, self.coefficients, self.free, self.margin)
        )


# TODO-MERGED Fit a family of reduced models to local ones, and find where it is least stable.


def fit_family(
    models: list[StateSpace],
    alone: list[StateSpace],
    t: Array,
    layout: Layout,
    band: Band,
    degree: int,
    options: dict[str, Any],
) -> tuple[Family, bool]:
    """The best family found, given the best model for each point `alone`, and whether it converged."""
    order, margin = layout.order, options["margin"]
    samples = tuple(sample(target_of(G, band), order) for G in models)
    D = _polynomial(t, [G.D for G in models], degree, band)

    def family(coefficients: Array, chosen: Array) -> Family:
        if not layout.free_D.any():
            coefficients[:, order:, order:] = D
        return Family(
            tuple(samples[i] for i in chosen), t[chosen], coefficients, layout.free, margin
        ).resolved()

    def starts() -> Iterator[Family]:
        # Join the models that are best for each point alone, mode by mode.
        rising, everyone = np.argsort(t), np.arange(len(t))
        forms = aligned_modal_forms([alone[i] for i in rising])
        yield family(_polynomial(t[rising], [system_matrix(G) for G in forms], degree), everyone)
        # Or begin with one of them, and take in the other points one at a time.
        for origin in dict.fromkeys(
            abs(t - end).argmin() for end in ((0,) if options.get("effort") == "quick" else (0, -1, 1))
        ):
            constant = np.zeros((degree + 1, *layout.free.shape))
            constant[0] = system_matrix(alone[origin])
            coefficients, nearest = constant, np.argsort(abs(t - t[origin]), kind="stable")
            for count in range(2, len(t) + 1):
                # A slope that suits the points so far may be unstable at the next one; then flatten it.
                tries = (
                    family(constant + share * (coefficients - constant), nearest[:count])
                    for share in (1, 0.5, 0.1, 0)
                )
                if grown := next((tried for tried in tries if tried.cost < np.inf), None):
                    coefficients = descend(grown, 15, 1e-3)[0].coefficients
            yield family(coefficients, everyone)

    best = None
    for start in (start for start in starts() if start.cost < np.inf):
        end = descend(start, 60, 1e-4, rival=best.cost if best else np.inf)[0]
        best = end if best is None or end.cost < best.cost else best
    if best is None:
        raise Flh2Error("No stable start was found for the family. Lower the margin or the degree.")
    return descend(best, 300, 1e-7)


def _polynomial(t: Array, matrices: list[Array], degree: int, band: Band | None = None) -> Array:
    """The coefficients of the polynomial nearest to the matrices; exactly constant if they are."""
    offsets = np.reshape(matrices, (len(t), -1)) - matrices[0].ravel()
    if band is not None and band.high == np.inf and offsets.any():
        raise Flh2Error(
            "On a band without end all local models need the same D. Give the band an upper edge."
        )
    coefficients = polynomial.polyfit(t, offsets, degree).reshape(degree + 1, *matrices[0].shape)
    coefficients[0] += matrices[0]
    return coefficients


def least_stable(coefficients: Array, order: int, dt: float | None) -> tuple[float, float]:
    """The t at which the poles decay most slowly, and that rate: a sweep, then two closer looks."""
    low, high = -1.0, 1.0
    for count in (1001, 41, 41):
        t = np.linspace(low, high, count)
        rates = slowest_decays(coefficients, t, order, dt)
        k = int(rates.argmin())
        low, high = t[max(k - 1, 0)], t[min(k + 1, count - 1)]
    return float(t[k]), float(rates[k])


# TODO-MERGED One reduced model for a range of operating points (a linear parameter-varying, or LPV, model).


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
