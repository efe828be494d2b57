"""The cost as a sum of squares: G is sampled once, and no later step depends on its order.

The criterion gives each row its weight. Every further wish is more rows of the same sum: a matched DC gain is
one heavy row at the frequency 0, and taming adds faint rows around a peak.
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
from ...core import Criterion, DataTarget, Multiplicative, StateSpace, Target
from .._caveats import without_last
from ._resolution import LeastDecay
from ._weighting import Weighting

_NODES = 5
_RHO = 2.6  # the rule errs by about ρ⁻¹⁰, and the minimum that it finds by the square of that
_CROWD = 3.5
_WORST_RHO = 2.0  # poles may come this near before panels are halved again
_DC_WEIGHT = 1e3  # beside that of the whole band; the DC gain is then right to about six digits


class Restraint(NamedTuple):
    """A faint cost around one frequency: on Ĝ − D if that is outside the band, and else on Ĝ − G."""

    centre: float
    width: float
    strength: float

    def density(self, omega: Array) -> Array:
        return self.strength / (1 + ((omega - self.centre) / self.width) ** 2)


@dataclass(frozen=True, eq=False)
class Samples:
    """The cost is Σ ‖roots·channels·(response − (Ĝ − D))‖², with the roots of the nodes' weights.

    The last rows are the panels' nodes. Those before them are given: measured points, or the DC gain.
    """

    target: Target  # what is fitted; the criterion's own also has the poles that do not decay
    criterion: Criterion
    panels: Array
    omega: Array
    roots: Array
    response: Array  # G − D, of shape (points, outputs, inputs)
    channels: Array | None = None  # a factor for each entry of the response, if they count differently
    weighting: Weighting | None = None
    given: bool = False  # whether the given rows cover the band, so that panels only serve restraints
    least_decay: LeastDecay | None = None
    restraints: tuple[Restraint, ...] = ()
    match_dc: bool = False
    vouched: int = 0  # the last states of a fit have the caller's poles, and no limit on their gain

    @lazy
    def points(self) -> Array:
        return axis_points(self.omega, self.target.dt)

    @lazy
    def values(self) -> Array:
        return self.roots[:, None, None] * self.response

    @lazy
    def squared_weights(self) -> Array:
        """With the shape of the response, or (points, 1, 1) if all channels count alike."""
        return self.roots[:, None, None] ** 2 * (1 if self.channels is None else self.channels**2)

    def with_weights(self, squared_weights: Array) -> "Samples":
        mean = squared_weights.mean(axis=(1, 2), keepdims=True)
        channels = np.sqrt(squared_weights / (mean + 1e-300)) if squared_weights[0].size > 1 else None
        return replace(self, roots=np.sqrt(mean.ravel()), channels=channels)

    @lazy
    def on_band(self) -> Array:
        """Which rows belong to the band's integral."""
        return self.target.band.contains(self.omega) & (np.arange(len(self.omega)) >= self.match_dc)

    @lazy
    def beside_band(self) -> Array:
        """Which rows only hold the gain down."""
        return ~self.on_band & (np.arange(len(self.omega)) >= self.match_dc)

    @lazy
    def total(self) -> float:
        """The band's cost for the model with no states."""
        return squared(self.weighted(self.values)[self.on_band])

    @lazy
    def sides(self) -> tuple[Array, Array] | None:
        """The weights' matrices, to the left and to the right of each row."""
        if (weighting := self.weighting) is None:
            return None
        if weighting.separable:
            return weighting.outputs[None], weighting.inputs[None]
        (_, left, right), own = weighting.at(self.omega), self.on_band[:, None, None]
        return np.where(own, left, weighting.outputs), np.where(own, right, weighting.inputs)

    def weighted(self, rows: Array) -> Array:
        if self.channels is not None:
            return rows * self.channels
        return rows if self.sides is None else self.sides[0] @ rows @ self.sides[1]

    def limited(self, reduced: StateSpace) -> StateSpace:
        """The part of a model whose gain must be tame."""
        return without_last(reduced, self.vouched)

    def residual(self, reduced: StateSpace) -> Array:
        """The rows for this model."""
        response = dynamic_response(reduced, self.points)
        if self.vouched:
            beside = self.beside_band
            response[beside] = dynamic_response(self.limited(reduced), self.points[beside])
        response += reduced.D - self.target.D
        return self.weighted(self.values - self.roots[:, None, None] * response)

    def cost(self, reduced: StateSpace) -> float:
        """The sum for a stable model."""
        return squared(self.resolving(reduced.poles()).residual(reduced))

    def resolving(self, poles: Array) -> "Samples":
        """Samples on which these poles cannot hide a peak between two nodes; these very ones, if they do."""
        if len(self.panels) == 0:
            return self
        long = too_long(self.panels, poles, self.target.dt, _WORST_RHO, 1.4 * _CROWD)
        if not long.any():
            return self
        return self._with(refine(self.panels[long], poles, self.target.dt, _RHO, _CROWD), instead_of=long)

    def halved(self) -> "Samples":
        """Twice as many nodes."""
        return self._with(halve(self.panels), instead_of=np.ones(len(self.panels), bool))

    def restrained(self, restraints: tuple[Restraint, ...]) -> "Samples":
        """The band's samples, and those of the restraints."""
        if not restraints:
            return self
        band, dt = self.target.band, self.target.dt
        samples = replace(self, restraints=restraints)
        poles = axis_points(np.array([centre + 1j * width for centre, width, _ in restraints]), dt)
        inside = band.contains([centre for centre, _, _ in restraints])
        if inside.any():
            panels = self.panels if len(self.panels) else np.array(band.intervals)
            all_panels = np.ones(len(self.panels), bool)
            samples = samples._with(refine(panels, poles[inside], dt, _WORST_RHO), instead_of=all_panels)
        if not inside.all():
            edges = np.reshape([0, *np.ravel(band.intervals), np.pi / dt if dt else np.inf], (-1, 2))
            gaps = edges[edges[:, 0] < edges[:, 1]]
            samples = samples._with(graded_panels(gaps, poles[~inside], dt, _WORST_RHO))
        return samples

    def penalty(self, reduced: StateSpace) -> float:
        """The restraints' part of the cost."""
        samples = self.resolving(reduced.poles())
        nodes = slice(-_NODES * len(samples.panels), None)
        own, added = self._densities(samples.omega[nodes])
        return squared(samples.residual(reduced)[nodes] * np.sqrt(added / (own + added + 1e-300)))

    def _densities(self, omega: Array) -> tuple[Array, Array]:
        """How much the error counts at the panels' nodes: for the band's integral, and for the restraints."""
        band = self.target.band
        inside = band.contains(omega) if self.restraints else np.ones(len(omega), bool)
        own, added = np.zeros((len(omega), *self.squared_weights.shape[1:])), np.zeros(len(omega))
        if inside.any() and not self.given:
            own[inside] = self._density(omega[inside])
        for restraint in self.restraints:
            added += restraint.density(omega) * (inside == band.contains(restraint.centre))
        return own, added[:, None, None]

    def _density(self, omega: Array) -> Array:
        """The criterion's, with the gain of its filters."""
        gain = self.weighting.at(omega)[0][:, None, None] if self.weighting else 1
        return self.criterion.density(omega) * gain**2

    def even_nodes(self) -> tuple["Samples", Array]:
        """Fixed nodes that show the peaks of an error, all with the same share; and their present shares."""
        dense = self if self.given else self.halved()
        band = dense.on_band
        density = self._density(dense.omega[band]).ravel()
        shares, roots = dense.roots[band] ** 2 / (density + 1e-300), dense.roots.copy()
        roots[band] = np.sqrt(density)
        nodes = replace(dense, panels=np.zeros((0, 2)), roots=roots, given=True)
        if self.given:
            return nodes, shares
        edges = np.ravel(self.target.band.intervals)
        edges = np.maximum(edges[edges < np.inf], 1e-6 * dense.omega[band].min())  # 0 may have no value
        return nodes.with_nodes(edges), np.append(shares, np.full(len(edges), np.median(shares)))

    def with_nodes(self, omega: Array) -> "Samples":
        """More of the even nodes."""
        return replace(
            self,
            omega=np.append(self.omega, omega),
            roots=np.append(self.roots, np.sqrt(self._density(omega))),
            response=np.concatenate([self.response, self.target.dynamic(omega)]),
        )

    def emphasised(self, shares: Array) -> "Samples":
        """The even nodes with these shares."""
        roots = self.roots.copy()
        roots[self.on_band] *= np.sqrt(shares / shares.sum())
        roots[: self.match_dc] = _DC_WEIGHT * np.linalg.norm(roots[self.on_band])
        return replace(self, roots=roots)

    def _with(self, panels: Array, instead_of: Array | None = None) -> "Samples":
        """These samples with more panels, in place of the marked ones."""
        omega, weights = map(np.ravel, nodes_and_weights(panels, _NODES, self.target.dt))
        inside = self.target.band.contains(omega) if self.restraints else slice(None)
        response = np.zeros((len(omega), *self.target.D.shape), complex)
        density = np.add(*self._densities(omega))
        if omega[inside].size:
            response[inside] = self.target.dynamic(omega[inside])
        stay = np.ones(len(self.panels), bool) if instead_of is None else ~instead_of
        rows = np.append(np.ones(len(self.omega) - _NODES * len(stay), bool), np.repeat(stay, _NODES))
        samples = replace(
            self,
            panels=np.concatenate([self.panels[stay], panels]),
            omega=np.append(self.omega[rows], omega),
            response=np.concatenate([self.response[rows], response]),
        )
        added = weights[:, None, None] * density
        return samples.with_weights(np.concatenate([self.squared_weights[rows], added]))


def sample(
    target: Target,
    order: int,
    criterion: Criterion | None = None,
    match_dc: bool = False,
    exempt_states: int = 0,
) -> Samples:
    """Samples that resolve G's poles, and are too many for a model of this order to fit by interpolation."""
    criterion, panels = criterion or Criterion(target), np.zeros((0, 2))
    if isinstance(target, DataTarget):
        omega, areas = target.nodes
    else:
        poles = np.concatenate([[], *(weight.poles() for weight in criterion.weights or ())])
        panels = criterion.resolving(target.panels(poles, _RHO, least=3 + order // 2))
        omega, areas = map(np.ravel, nodes_and_weights(panels, _NODES, target.dt))
    roots = np.sqrt(areas)
    weighting = Weighting(criterion.filters, omega, roots) if criterion.filters else None
    samples = Samples(target, criterion, panels, omega, roots, target.dynamic(omega))
    samples = replace(
        samples, weighting=weighting, given=isinstance(target, DataTarget), vouched=exempt_states
    )
    samples = samples.with_weights(areas[:, None, None] * samples._density(omega))
    return _with_dc_row(samples) if match_dc else samples


def _with_dc_row(samples: Samples) -> Samples:
    target, root = samples.target, np.linalg.norm(samples.roots)
    if target.band.high == np.inf:  # far out the weights are vast, but G − D is nothing
        root = np.linalg.norm(samples.values) / (np.linalg.norm(samples.response, axis=(1, 2)).max() or 1)
    elif isinstance(samples.criterion, Multiplicative) and target.dc_gain.any():  # vast where G is small
        root = min(root, np.sqrt(samples.total) / np.linalg.norm(target.dc_gain))
    weights = np.insert(samples.squared_weights, 0, (_DC_WEIGHT * root) ** 2, axis=0)
    response = np.concatenate([target.dc_gain[None] - target.D, samples.response])
    samples = replace(samples, omega=np.append(0, samples.omega), response=response, match_dc=True)
    return samples.with_weights(weights)


def squared(values: Array) -> float:
    return float(np.vdot(values, values).real)
