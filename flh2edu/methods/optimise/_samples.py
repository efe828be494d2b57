"""The cost as a sum of squares: G is sampled once, and no later step depends on its order.

Every further wish is more rows of the same sum: a weight scales them, a matched DC gain is one heavy row at
the frequency 0, and taming adds faint rows around a peak.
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
from ...core import DataTarget, StateSpace, Target, Weights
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
    """The cost is Σ ‖roots·(response − (Ĝ − D))‖², where `roots` are those of the quadrature weights.

    The last rows are the panels' nodes. Those before them are given: measured points, or the DC gain.
    """

    target: Target
    panels: Array
    omega: Array
    roots: Array
    response: Array  # G − D, of shape (points, outputs, inputs)
    weighting: Weighting | None = None
    restraints: tuple[Restraint, ...] = ()
    match_dc: bool = False

    @lazy
    def points(self) -> Array:
        return axis_points(self.omega, self.target.dt)

    @lazy
    def values(self) -> Array:
        return self.roots[:, None, None] * self.response

    @lazy
    def on_band(self) -> Array:
        """Which rows belong to the band's integral."""
        return self.target.band.contains(self.omega) & (np.arange(len(self.omega)) >= self.match_dc)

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
        return rows if self.sides is None else self.sides[0] @ rows @ self.sides[1]

    def residual(self, reduced: StateSpace) -> Array:
        """The rows for this model."""
        response = dynamic_response(reduced, self.points) + (reduced.D - self.target.D)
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
        return squared(
            samples.residual(reduced)[nodes] * np.sqrt(added / (own + added + 1e-300))[:, None, None]
        )

    def _densities(self, omega: Array) -> tuple[Array, Array]:
        """How much the error counts at the panels' nodes: for the band's integral, and for the restraints."""
        band = self.target.band
        inside = band.contains(omega) if self.restraints else np.ones(len(omega), bool)
        own, added = np.zeros((2, len(omega)))
        if inside.any() and not isinstance(self.target, DataTarget):  # data have nodes of their own
            own[inside] = self.weighting.at(omega[inside])[0] ** 2 if self.weighting else 1
        for restraint in self.restraints:
            added += restraint.density(omega) * (inside == band.contains(restraint.centre))
        return own, added

    def thinned(self, most: int) -> "Samples":
        """At most about so many measured points, each the mean of its neighbours."""
        first = int(self.match_dc)
        if len(self.panels) or len(self.omega) <= most:
            return self
        starts = np.append(np.arange(first), np.arange(first, len(self.omega), len(self.omega) // most + 1))
        starts = np.union1d(
            starts, first + np.searchsorted(self.omega[first:], [low for low, _ in self.target.band])
        )
        weights = self.roots**2 + 1e-300
        sums = np.add.reduceat(weights, starts)
        omega = np.add.reduceat(weights * self.omega, starts) / sums
        response = np.add.reduceat(weights[:, None, None] * self.response, starts) / sums[:, None, None]
        return replace(self, omega=omega, roots=np.sqrt(sums), response=response)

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
        return replace(
            self,
            panels=np.concatenate([self.panels[stay], panels]),
            omega=np.append(self.omega[rows], omega),
            roots=np.append(self.roots[rows], np.sqrt(weights * density)),
            response=np.concatenate([self.response[rows], response]),
        )


def sample(target: Target, order: int, weights: Weights | None = None, match_dc: bool = False) -> Samples:
    """Samples that resolve G's poles, and are too many for a model of this order to fit by interpolation."""
    none = np.zeros(0)
    if isinstance(target, DataTarget):
        omega, shares = target.nodes
        samples = Samples(target, none.reshape(0, 2), omega, np.sqrt(shares), target.dynamic(omega))
    else:
        poles = np.concatenate([none, *(weight.poles() for weight in weights or ())])
        samples = Samples(target, none.reshape(0, 2), none, none, none.reshape(0, *target.D.shape))
        samples = samples._with(target.panels(poles, _RHO, least=3 + order // 2))
    if weights is not None:
        weighting = Weighting(weights, samples.omega, samples.roots)
        samples = replace(samples, roots=samples.roots * weighting.at(samples.omega)[0], weighting=weighting)
    if match_dc:
        # Far out on a band without end the weights are vast, but G − D is nothing.
        extent = np.linalg.norm(samples.values) / (np.linalg.norm(samples.response, axis=(1, 2)).max() or 1)
        root = _DC_WEIGHT * (np.linalg.norm(samples.roots) if target.band.high < np.inf else extent)
        omega, roots = np.append(0, samples.omega), np.append(root, samples.roots)
        response = np.concatenate([target.dc_gain[None] - target.D, samples.response])
        samples = replace(samples, omega=omega, roots=roots, response=response, match_dc=True)
    return samples


def squared(values: Array) -> float:
    return float(np.vdot(values, values).real)
