"""What it means for Ĝ to be near G. A criterion says how much each frequency counts, and names its figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import ClassVar

import numpy as np

from .._numerics import Array, largest_gain, nodes_and_weights
from ._band import Band
from ._data import FrequencyData
from ._model import StateSpace, static_model
from ._originals import Original
from ._other_targets import DataTarget
from ._shares import ModelShares, shares_of
from ._spikes import uncertainty
from ._target import Target, Weights, response_at

FIGURE_TITLES = {
    "relative_error": "relative error",
    "relative_weighted_error": "relative weighted error",
    "multiplicative_error": "multiplicative error",
    "weighted_multiplicative_error": "weighted multiplicative error",
    "relative_peak_error": "relative peak error",
    "relative_weighted_peak_error": "relative weighted peak error",
}


@dataclass(frozen=True, eq=False)
class Criterion:
    """The paper's criterion, for one target. The others are subclasses.

    An optimiser minimises the integral of density·|W_out (G − Ĝ) W_in|² over the band, where W_out and W_in
    are the `filters`. The figure of a model is its `error` over the `size`.
    """

    name: ClassVar[str] = "h2"
    title: ClassVar[str] = "H2"
    summary: ClassVar[str] = "The area under the squared error, so that the highest gain counts most."
    figure_names: ClassVar[tuple[str, str]] = "relative_error", "relative_weighted_error"

    target: Target
    weights: Weights | None = None

    @property
    def filters(self) -> Weights | None:
        return self.weights

    def density(self, omega: Array) -> Array:
        """How much the error counts, with shape (frequencies, outputs, inputs) or (frequencies, 1, 1)."""
        return np.ones((len(omega), 1, 1))

    def resolving(self, panels: Array) -> Array:
        """These panels of the band, divided until their nodes resolve the density."""
        return panels

    def error(self, other: StateSpace | None) -> float:
        """The criterion's measure of G − other."""
        return float(np.sqrt(self.target.squares(other, self.weights).sum()))

    def size(self) -> float:
        """The measure of G; or of G − D, if a band without end makes the first infinite."""
        size = self.error(None)
        return size if size < np.inf else self.error(static_model(self.target.D))

    def noise(self) -> float:
        """For data, the `error` that noise alone would give the true system."""
        assert isinstance(self.target, DataTarget)
        omega, areas = self.target.nodes
        return float(np.sqrt(np.sum(areas[:, None, None] * self.density(omega) * self._variances())))

    def _variances(self) -> Array:
        """Of the samples on the band, after the filters."""
        assert isinstance(self.target, DataTarget)
        data, omega = self.target.source, self.target.nodes[0]
        variances = uncertainty(data)[data.omega.searchsorted(omega)] ** 2
        # A sample that says nothing is taken to be all noise.
        variances = np.where(variances < np.inf, variances, abs(self.target.dynamic(omega)) ** 2)
        return _weighted(variances, self.filters, omega)


def _weighted(squares: Array, weights: Weights | None, omega: Array) -> Array:
    """Each channel's square, after the weights."""
    if weights is None:
        return squares
    left, right = (abs(response_at(W, omega)) ** 2 for W in weights)
    return left @ squares @ right


class Multiplicative(Criterion):
    """Its weights are diagonal, so that they only scale each channel's shares."""

    name = "multiplicative"
    title = "Multiplicative"
    summary = "The error as a fraction of the gain, with each decade and each channel counting alike."
    figure_names = "multiplicative_error", "weighted_multiplicative_error"

    @staticmethod
    def exists(G: Original, band: Band) -> bool:
        """An integral over log ω needs two finite, positive edges."""
        return isinstance(G, FrequencyData) or (band.low > 0 and band.high < np.inf)

    @property
    def filters(self) -> None:
        return None

    def density(self, omega: Array) -> Array:
        return _weighted(shares_of(self.target).density(omega), self.weights, omega)

    def resolving(self, panels: Array) -> Array:
        shares = shares_of(self.target)
        assert isinstance(shares, ModelShares)
        edges = np.union1d(panels, shares.edges)
        panels = np.column_stack([edges[:-1], edges[1:]])
        slivers = np.diff(edges) < 1e-12 * edges[1:]  # between two roundings of the same edge
        return panels[self.target.band.contains(panels.mean(axis=1)) & ~slivers]

    def error(self, other: StateSpace | None) -> float:
        if isinstance(self.target, DataTarget):
            omega, areas = self.target.nodes
        else:
            panels = self.resolving(self.target.graded(other, self.weights))
            omega, areas = map(np.ravel, nodes_and_weights(panels, 10, self.target.dt))
        squares = self.density(omega) * abs(self.target.error(omega, other)) ** 2
        return float(np.sqrt(areas @ squares.sum(axis=(1, 2))))


class PeakCriterion(Criterion):
    """Its density is where an optimiser begins. Lawson's iteration then moves it to the largest errors."""

    name = "peak"
    title = "Peak"
    summary = "The largest error on the band, which is what the small-gain theorem asks for."
    figure_names = "relative_peak_error", "relative_weighted_peak_error"

    def error(self, other: StateSpace | None) -> float:
        return self.target.peak(other, self.weights)[0]

    def noise(self) -> float:
        """The largest of N normal errors is about √(log N) times their deviation."""
        variances = self._variances()
        typical = largest_gain(np.sqrt(variances))
        as_noisy = np.count_nonzero(typical >= typical.max() / 2)
        return float(np.median(np.sort(typical)[-as_noisy:]) * np.sqrt(1 + np.log(as_noisy)))


CRITERIA: Mapping[str, type[Criterion]] = MappingProxyType(
    {criterion.name: criterion for criterion in (Criterion, Multiplicative, PeakCriterion)}
)


def default_criterion(G: Original, weights: object = None) -> str:
    """Measurements span decades. But whoever gives weights has said how much each frequency counts."""
    return "multiplicative" if isinstance(G, FrequencyData) and weights is None else "h2"
