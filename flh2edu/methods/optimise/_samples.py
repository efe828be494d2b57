"""What the optimisers minimise: a weighted sum of squares over samples of the error G − Ĝ.

A quadrature rule turns the paper's integral into a sum with one row for each frequency ωₖ:

    cost = Σₖ weightₖ ‖W_out (G(iωₖ) − Ĝ(iωₖ)) W_in‖²

G is sampled once, so that no later step depends on its order. `Samples` holds the rows, and is the whole
cost: whatever else is asked of Ĝ becomes more rows of the same sum.

- The band. Its nodes are the points of a measurement, or else Gauss–Legendre nodes on short panels. A node's
  weight is that of the quadrature rule times the criterion's density. W_out and W_in are the criterion's
  filters.
- A matched DC gain is one row with a large weight, at the frequency 0.
- A `Penalty`, with which `_taming` lowers a peak of Ĝ, is a set of rows with small weights around that peak.

A *panel* is a short interval of frequencies. Samples *resolve* a pole if the panels near it are so short that
its peak cannot lie unseen between two nodes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._numerics import (
    Array,
    axis_points,
    dynamic_response,
    graded_panels,
    halve,
    lazy,
    nodes_and_weights,
    refine,
    too_long,
)
from ...core import H2, Criterion, StateSpace, Target, Weights, response_at
from .._caveats import without_last

TINY = 1e-300  # added to a divisor that may be zero
EXACT = 1e-22  # times `Samples.total`: a relative error of 1e-11 is not worth lowering
DC_WEIGHT = 1e3  # times the root weight of the whole band; the DC gain is then right to about six digits
NODES_PER_PANEL = 5

# A panel is halved until no pole lies in its Bernstein ellipse, whose size is ρ. The rule then errs by about
# ρ⁻¹⁰, and the minimum that it finds by the square of that.
_RHO = 2.6
# The error of an accurate fit oscillates about once for each pole nearby, so a panel must be shorter where
# poles are dense. This is the limit on Σ (panel's length / its distance from the pole), over Ĝ's poles.
_CROWDING = 3.5
# Panels are halved again only at these looser limits, so that not every step of a descent resamples G.
_WORST_RHO = 2.0
_WORST_CROWDING = 1.4 * _CROWDING

_BOUND_DAMPING = 0.5  # the highest damping ratio that a `DecayBound` asks for; real poles always meet it
_SEPARABLE = 1e-9  # filters that are this near to a scalar times a constant matrix differ only by rounding


class Penalty(NamedTuple):
    """A cost around one frequency: on Ĝ − D if that is outside the band, and on Ĝ − G if it is inside."""

    centre: float
    width: float
    strength: float

    def density(self, omega: Array) -> Array:
        return self.strength / (1 + ((omega - self.centre) / self.width) ** 2)

    def scaled(self, factor: float) -> "Penalty":
        """The same penalty, with its strength multiplied by `factor`."""
        return self._replace(strength=self.strength * factor)


@dataclass(frozen=True, eq=False)
class DecayBound:
    """The least decay rate that a pair of Ĝ's poles may have, as a table against the pair's frequency.

    Taming sets this bound on a fit to a measurement, so that no resonance can hide between two samples.
    """

    omega: Array
    decay: Array
    sharp_poles: tuple[complex, ...] = ()  # poles that the data show, for which the bound has been lowered

    def at(self, omega: Array) -> Array:
        return np.minimum(np.interp(omega, self.omega, self.decay), _BOUND_DAMPING * omega)


@dataclass(frozen=True, eq=False)
class Samples:
    """The rows of the cost. The DC row, if there is one, is the first; the panels' nodes are the last."""

    target: Target  # what is fitted; the criterion's own target also has G's poles that do not decay
    criterion: Criterion
    panels: Array  # the two edges of each panel
    omega: Array
    root_weights: Array  # the square root of each row's weight
    response: Array  # G − D, of shape (points, outputs, inputs)
    channel_factors: Array | None = None  # on each entry of the response, if the channels count differently
    weighting: "Weighting | None" = None  # the criterion's filters
    fixed_nodes: bool = False  # whether the band's nodes are given, so that panels only serve penalties
    match_dc: bool = False
    penalties: tuple[Penalty, ...] = ()
    decay_bound: DecayBound | None = None
    exempt_states: int = 0  # the number of Ĝ's last states that hold the caller's poles, with unlimited gain

    # The cost

    def cost(self, reduced: StateSpace) -> float:
        """The sum of squares for a stable model."""
        return sum_of_squares(self.resolving(reduced.poles()).residual(reduced))

    def residual(self, reduced: StateSpace) -> Array:
        """The weighted error of a model in each row."""
        response = dynamic_response(reduced, self.points)
        if self.exempt_states:
            off_band = self.off_band
            response[off_band] = dynamic_response(self.limited_part(reduced), self.points[off_band])
        response += reduced.D - self.target.D
        return self._with_signal_weights(self.weighted_response - self.root_weights[:, None, None] * response)

    @lazy
    def total(self) -> float:
        """The band's cost for the model with no states. A relative error is √(cost/total)."""
        return sum_of_squares(self._with_signal_weights(self.weighted_response)[self.on_band])

    def limited_part(self, reduced: StateSpace) -> StateSpace:
        """The part of a model whose gain taming limits."""
        return without_last(reduced, self.exempt_states)

    # The rows and their weights

    @lazy
    def points(self) -> Array:
        """iω, or in discrete time exp(iω dt)."""
        return axis_points(self.omega, self.target.dt)

    @lazy
    def on_band(self) -> Array:
        """Which rows belong to the band's integral."""
        return self._except_dc_row(self.target.band.contains(self.omega))

    @lazy
    def off_band(self) -> Array:
        """Which rows lie outside the band. Their only purpose is to limit the gain there."""
        return self._except_dc_row(~self.on_band)

    def _except_dc_row(self, rows: Array) -> Array:
        if self.match_dc:
            rows[0] = False
        return rows

    @lazy
    def weighted_response(self) -> Array:
        return self.root_weights[:, None, None] * self.response

    @lazy
    def weights(self) -> Array:
        """Each channel's weight in each row; of shape (points, 1, 1) if all channels count alike."""
        weights = self.root_weights[:, None, None] ** 2
        return weights if self.channel_factors is None else weights * self.channel_factors**2

    def with_weights(self, weights: Array) -> "Samples":
        """The same rows with other `weights`."""
        mean = weights.mean(axis=(1, 2), keepdims=True)
        factors = np.sqrt(weights / (mean + TINY)) if weights[0].size > 1 else None
        return replace(self, root_weights=np.sqrt(mean.ravel()), channel_factors=factors)

    def density(self, omega: Array) -> Array:
        """How much the error counts on the band: the criterion's density, with the gain of its filters."""
        density = self.criterion.density(omega)
        if self.weighting is None:
            return density
        return density * self.weighting.at(omega).gain[:, None, None] ** 2

    @lazy
    def filter_matrices(self) -> tuple[Array, Array] | None:
        """W_out and W_in for each row, divided by their scalar gain, which is part of the row's weight."""
        weighting = self.weighting
        if weighting is None:
            return None
        if weighting.separable:
            return weighting.outputs[None], weighting.inputs[None]
        filters = weighting.at(self.omega)
        on_band = self.on_band[:, None, None]
        left = np.where(on_band, filters.left, weighting.outputs)
        right = np.where(on_band, filters.right, weighting.inputs)
        return left, right

    def _with_signal_weights(self, rows: Array) -> Array:
        if self.channel_factors is not None:
            return rows * self.channel_factors
        if self.filter_matrices is None:
            return rows
        left, right = self.filter_matrices
        return left @ rows @ right

    # Finer panels

    def resolving(self, poles: Array) -> "Samples":
        """Samples on which these poles cannot hide a peak between two nodes. `self`, if it is fine enough."""
        if len(self.panels) == 0:
            return self
        dt = self.target.dt
        long = too_long(self.panels, poles, dt, rho=_WORST_RHO, crowd=_WORST_CROWDING)
        if not long.any():
            return self
        finer = refine(self.panels[long], poles, dt, rho=_RHO, crowd=_CROWDING)
        return self._with_panels(finer, keep=~long)

    def halved(self) -> "Samples":
        """Samples with every panel halved, and so with twice as many nodes."""
        return self._with_panels(halve(self.panels), keep=False)

    def _with_panels(self, panels: Array, *, keep: Array | bool) -> "Samples":
        """Add the nodes of new panels. `keep` says which old panels stay: True, False, or a mask."""
        omega, areas = nodes_and_weights(panels, NODES_PER_PANEL, self.target.dt).flattened()
        weights = areas[:, None, None] * (self._band_density(omega) + self._penalty_density(omega))
        response = np.zeros((len(omega), *self.target.D.shape), complex)  # a penalty asks for Ĝ = D
        inside = self._inside_band(omega)
        if inside.any():
            response[inside] = self.target.dynamic(omega[inside])

        kept_panels = np.broadcast_to(keep, len(self.panels))
        other_rows = len(self.omega) - NODES_PER_PANEL * len(self.panels)
        kept_rows = np.append(np.ones(other_rows, bool), np.repeat(kept_panels, NODES_PER_PANEL))
        samples = replace(
            self,
            panels=np.concatenate([self.panels[kept_panels], panels]),
            omega=np.append(self.omega[kept_rows], omega),
            response=np.concatenate([self.response[kept_rows], response]),
        )
        return samples.with_weights(np.concatenate([self.weights[kept_rows], weights]))

    def _inside_band(self, omega: Array) -> Array:
        """Which nodes of panels lie in the band. Only penalties have panels outside it."""
        return self.target.band.contains(omega) if self.penalties else np.ones(len(omega), bool)

    def _band_density(self, omega: Array) -> Array:
        """How much the nodes of panels count for the band's integral."""
        density = np.zeros((len(omega), *self.weights.shape[1:]))
        inside = self._inside_band(omega)
        if inside.any() and not self.fixed_nodes:
            density[inside] = self.density(omega[inside])
        return density

    # Penalties

    def with_penalties(self, penalties: tuple[Penalty, ...]) -> "Samples":
        """Add the penalties, and panels that resolve them. These samples must have no penalties yet."""
        if not penalties:
            return self
        band, dt = self.target.band, self.target.dt
        samples = replace(self, penalties=penalties)
        # A penalty's density has its poles at ω = centre ± i·width.
        poles = axis_points(np.array([penalty.centre + 1j * penalty.width for penalty in penalties]), dt)
        inside = band.contains([penalty.centre for penalty in penalties])
        if inside.any():
            panels = self.panels if len(self.panels) else np.array(band.intervals)
            samples = samples._with_panels(refine(panels, poles[inside], dt, rho=_WORST_RHO), keep=False)
        if not inside.all():
            end_of_axis = np.pi / dt if dt else np.inf
            gaps = np.reshape([0, *np.ravel(band.intervals), end_of_axis], (-1, 2))
            gaps = gaps[gaps[:, 0] < gaps[:, 1]]
            samples = samples._with_panels(graded_panels(gaps, poles[~inside], dt, rho=_WORST_RHO), keep=True)
        return samples

    def penalty_cost(self, reduced: StateSpace) -> float:
        """The part of a model's cost that is due to the penalties."""
        samples = self.resolving(reduced.poles())
        nodes = slice(-NODES_PER_PANEL * len(samples.panels), None)
        from_band = self._band_density(samples.omega[nodes])
        from_penalties = self._penalty_density(samples.omega[nodes])
        share = from_penalties / (from_band + from_penalties + TINY)
        return sum_of_squares(samples.residual(reduced)[nodes] * np.sqrt(share))

    def _penalty_density(self, omega: Array) -> Array:
        """How much the nodes of panels count for the penalties. No penalty reaches across a band's edge."""
        inside = self._inside_band(omega)
        density = np.zeros(len(omega))
        for penalty in self.penalties:
            same_side = inside == self.target.band.contains(penalty.centre)
            density += np.where(same_side, penalty.density(omega), 0)
        return density[:, None, None]


def sample(
    target: Target,
    order: int,
    criterion: Criterion | None = None,
    *,
    match_dc: bool = False,
    exempt_states: int = 0,
) -> Samples:
    """The cost of fitting the target by a model of this order. The criterion is by default the paper's."""
    if criterion is None:
        criterion = H2(target)
    if target.measured:
        panels = np.zeros((0, 2))
        omega, areas = target.nodes
    else:
        filter_poles = np.concatenate([[], *(W.poles() for W in criterion.weights or ())])
        least_panels = 3 + order // 2  # so that the model cannot simply interpolate all nodes
        panels = criterion.resolving(target.panels(filter_poles, rho=_RHO, least=least_panels))
        omega, areas = nodes_and_weights(panels, NODES_PER_PANEL, target.dt).flattened()
    root_areas = np.sqrt(areas)
    samples = Samples(
        target,
        criterion,
        panels,
        omega,
        root_weights=root_areas,
        response=target.dynamic(omega),
        weighting=Weighting(criterion.filters, omega, root_areas) if criterion.filters else None,
        fixed_nodes=target.measured,
        exempt_states=exempt_states,
    )
    samples = samples.with_weights(areas[:, None, None] * samples.density(omega))
    return _with_dc_row(samples) if match_dc else samples


def _with_dc_row(samples: Samples) -> Samples:
    """Put a row at the frequency 0 in front, which far outweighs the whole band."""
    target = samples.target
    band_weight = np.linalg.norm(samples.root_weights)
    if target.band.high == np.inf:  # at high frequencies the weights are huge, but G − D is near 0
        largest = np.linalg.norm(samples.response, axis=(1, 2)).max() or 1
        band_weight = np.linalg.norm(samples.weighted_response) / largest
    elif samples.criterion.relative and target.dc_gain.any():  # the weights are huge where G is small
        band_weight = min(band_weight, np.sqrt(samples.total) / np.linalg.norm(target.dc_gain))
    longer = replace(
        samples,
        omega=np.append(0, samples.omega),
        response=np.concatenate([target.dc_gain[None] - target.D, samples.response]),
        match_dc=True,
    )
    return longer.with_weights(np.insert(samples.weights, 0, (DC_WEIGHT * band_weight) ** 2, axis=0))


def sum_of_squares(values: Array) -> float:
    return float(np.vdot(values, values).real)


class FilterValues(NamedTuple):
    """At each frequency ‖W_out X W_in‖ = gain·‖left X right‖. `left` and `right` have a mean gain of 1."""

    gain: Array
    left: Array
    right: Array


class Weighting:
    """The filters W_out and W_in as a gain at each frequency, and a constant matrix on each side.

    Variable projection can handle only this form. The matrices `outputs` and `inputs` are the means of `left`
    and `right` (see `FilterValues`) over the band. The form is exact, or `separable`, if each filter is a
    constant matrix or a scalar model.
    """

    def __init__(self, filters: Weights, omega: Array, root_areas: Array) -> None:
        self.filters = filters
        gain, left, right = self.at(omega)
        share = (gain * root_areas / np.linalg.norm(gain * root_areas))[:, None, None]
        self.outputs = _root_of_sum(share * left)
        self.inputs = _root_of_sum(share * right)
        spread = np.linalg.norm(share * (left - self.outputs)) + np.linalg.norm(share * (right - self.inputs))
        self.separable = bool(spread < _SEPARABLE)

    def at(self, omega: Array) -> FilterValues:
        W_out, W_in = (response_at(W, omega) for W in self.filters)
        left = _hermitian_root(W_out)
        right = _hermitian_root(W_in.conj().swapaxes(1, 2))
        left_gain, right_gain = _mean_gain(left), _mean_gain(right)
        return FilterValues((left_gain * right_gain).ravel(), left / left_gain, right / right_gain)


def _mean_gain(matrices: Array) -> Array:
    """The root mean square of each matrix's singular values, kept above zero."""
    return np.linalg.norm(matrices, axis=(1, 2), keepdims=True) / np.sqrt(matrices.shape[-1]) + 1e-150


def _root_of_sum(matrices: Array) -> Array:
    """The symmetric root of Re Σₖ Mₖᴴ Mₖ."""
    return _hermitian_root(np.vstack([*matrices.real, *matrices.imag]))


def _hermitian_root(M: Array) -> Array:
    """The Hermitian square root R of Mᴴ M. It has ‖R x‖ = ‖M x‖ for every x."""
    _, singular_values, Vh = np.linalg.svd(M, full_matrices=False)
    return Vh.conj().swapaxes(-1, -2) @ (singular_values[..., None] * Vh)
