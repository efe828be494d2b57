"""The targets for a function of s, for data and for a sparse model, and the choice among all four."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._numerics import (
    MOST_SURROGATE_STATES,
    Approximation,
    Array,
    Flh2Error,
    Projection,
    Surrogate,
    approximate,
    factors_of,
    finite_on,
    graded_panels,
    halve,
    largest_gain,
    lazy,
    peak,
    refine,
    remembered,
    resolving_panels,
)
from ._band import Band
from ._data import FrequencyData, ResponseFunction, find_gaps
from ._model import StateSpace
from ._originals import Original
from ._sampled_peak import sampled_peak
from ._sparse import SparseModel, pencil_of, solution_at, solved
from ._spikes import evidence_for, pole_frequencies
from ._target import Target, Weights, response_at

SURROGATE_TOLERANCE = 1e-3
_WORST_MISS = 1e-2  # a surrogate that ends further off than this is of no use
_MOST_PEAK_SOLVES = 4  # factorisations that the search for a sparse model's peak may take
_WORTH_A_SOLVE = (
    1.2  # a peak that is predicted to be lower than this multiple of the known one is not visited
)
_BESIDE_A_POLE = 1 + 1e-6  # at an undamped pole itself there is no solution
_ZOOMS, _ZOOMED_POINTS = 16, 6  # enough to climb a function's resonances down to a damping ratio of 1e-6


class _Sampled(Target):
    """A target of which little is known beyond the band."""

    @property
    def poles(self) -> Array:
        return np.zeros(0, complex)

    @lazy
    def rates(self) -> tuple[float, float]:
        """No peak is much narrower than a panel."""
        return float(np.diff(self.panels(np.zeros(0), 3.0, 8)).min()) / 10, 10 * self.band.high

    @property
    def rough_peak(self) -> float:
        return self.own_peak


class _FunctionTarget(_Sampled):
    def dynamic(self, omega: Array) -> Array:
        values = self.source.frequency_response(omega)
        if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
            raise Flh2Error(
                f"The function is not finite at {omega[~finite][0]:g} rad/s. Keep the band away from there."
            )
        return values

    def _at_zero(self) -> Array:
        return self.source(0j)

    @lazy
    def _own_panels(self) -> Array:
        panels = resolving_panels(self.dynamic, graded_panels(self.band, self.poles, None, 3.0, 16), 2000)
        if panels is None:
            raise Flh2Error(
                "Ever finer samples of the function do not agree: it has a pole on the axis, noise, "
                "or too many peaks in the band. Narrow the band, or give samples of it as FrequencyData."
            )
        return panels

    def panels(self, poles: Array, rho: float, least: int) -> Array:
        panels = self._own_panels
        while len(panels) < least:
            panels = halve(panels)
        return refine(panels, poles, None, rho)

    def peak(self, other: StateSpace | None = None, weights: Weights | None = None) -> tuple[float, float]:
        # The function need not have a value at the very edge, as (1 − exp(−s))/s has none at 0.
        edge = 1e-9 * self._own_panels[:, 1].min()
        panels = self.graded(other, weights)
        return peak(lambda omega: self.error(np.maximum(omega, edge), other, weights), panels, None)

    @lazy
    def overall_peak(self) -> float:
        """The largest gain on a wide grid that is refined where the response bends most."""
        omega = np.geomspace(1e-4 * (self.band.low or self.band.high), 100 * self.band.high, 400)
        values = self._where_defined(omega)
        for _ in range(_ZOOMS):
            share = ((omega[1:-1] - omega[:-2]) / (omega[2:] - omega[:-2]))[:, None, None]
            chords = (1 - share) * values[:-2] + share * values[2:]
            bends = 1 + np.argsort(abs(values[1:-1] - chords).max(axis=(1, 2)))[-_ZOOMED_POINTS:]
            places = np.union1d(bends, bends + 1)
            middles = (omega[places - 1] + omega[places]) / 2
            omega = np.insert(omega, places, middles)
            values = np.insert(values, places, self._where_defined(middles), axis=0)
        return float(largest_gain(values).max(initial=self.own_peak))

    def _where_defined(self, omega: Array) -> Array:
        """The response, and 0 where the function has none: it need only be known on the band."""
        values = np.zeros((len(omega), *self.D.shape), complex)
        for k, frequency in enumerate(omega.tolist()):
            with suppress(ValueError):  # as from an interpolation beyond its table
                values[k] = self.source(1j * frequency)
        return np.where(np.isfinite(values), values, 0)


class DataTarget(_Sampled):
    """The nodes are given: the points in the band, with the trapezoid rule's weights. A gap has none."""

    @lazy
    def nodes(self) -> tuple[Array, Array]:
        omega = self.source.omega
        steps = np.where(find_gaps(omega), 0, np.diff(omega))
        nodes, shares = [], []
        for low, high in self.band:
            inside = np.flatnonzero((low <= omega) & (omega <= high))
            if not steps[inside[:-1]].any():
                raise Flh2Error(
                    f"An interval of the band {self.band} holds fewer than two of the data's points with no "
                    "gap between them. Widen it."
                )
            nodes.append(omega[inside])
            share = np.convolve(steps[inside[:-1]], [0.5, 0.5])
            # A point that gaps cut off from all others counts as much as those nearest to it.
            shares.append(np.interp(nodes[-1], nodes[-1][share > 0], share[share > 0]))
        return np.concatenate(nodes), np.concatenate(shares) * (self.dt or 1) / np.pi

    @lazy
    def rates(self) -> tuple[float, float]:
        """A real resonance can be narrower than the spacing of the points."""
        return float(np.diff(self.nodes[0]).min()) / 100, 10 * self.source.omega[-1]

    def dynamic(self, omega: Array) -> Array:
        """Straight between the points, and NaN beyond them."""
        data = self.source
        channels = data.response.reshape(len(data.omega), -1).T
        values = [np.interp(omega, data.omega, channel, np.nan, np.nan) for channel in channels]
        return np.transpose(values).reshape(-1, *self.D.shape)

    def _at_zero(self) -> Array:
        if self.source.omega[0] > 0:
            raise Flh2Error(
                f"The data begin at {self.source.omega[0]:g} rad/s, so their DC gain is not known. "
                "Add a point at the frequency 0, or do not ask for it to be matched."
            )
        return self.source.response[0]

    def squares(self, other: StateSpace | None = None, weights: Weights | None = None) -> Array:
        return np.tensordot(self.nodes[1], abs(self.error(self.nodes[0], other, weights)) ** 2, 1)

    def peak(self, other: StateSpace | None = None, weights: Weights | None = None) -> tuple[float, float]:
        gains = largest_gain(self.error(self.nodes[0], other, weights))
        return float(gains.max()), float(self.nodes[0][gains.argmax()])

    @lazy
    def overall_peak(self) -> float:
        return sampled_peak(self.source.omega, self.source.response, self.dt)

    def peak_beside(self, reduced: StateSpace) -> float:
        """A fit's resonance is G's own if the samples fix its damping, however far they are from its top."""
        poles, peaks = factors_of(reduced).poles, [self.overall_peak]
        gains = largest_gain(response_at(reduced, pole_frequencies(poles, self.dt)))
        for evidence in evidence_for(self.source, reduced, (poles.imag > 0) & (gains > self.overall_peak)):
            distance = abs(evidence.pole.real if self.dt is None else abs(evidence.pole) - 1)
            if evidence.least_distance() < 2 * distance:
                peaks.append(gains[poles == evidence.pole].max())
        return float(max(peaks))


@dataclass(frozen=True, eq=False)
class SparseTarget(_Sampled):
    """A surrogate stands in for the model. It was asked to be within the tolerance of it."""

    approximation: Approximation
    tolerance: float

    @property
    def miss(self) -> float:
        """The surrogate's relative error at new frequencies."""
        return self.approximation.miss

    @property
    def poles(self) -> Array:
        return self.approximation.poles

    def squares(self, other: StateSpace | None = None, weights: Weights | None = None) -> Array:
        """Where the surrogate has missed its tolerance, its own error counts towards that of the model."""
        squares = super().squares(other, weights)
        if other is None or self.miss <= self.tolerance:
            return squares
        return squares + self.miss**2 * super().squares(None, weights)

    def peak(self, other: StateSpace | None = None, weights: Weights | None = None) -> tuple[float, float]:
        gain, omega = super().peak(other, weights)
        if other is None or self.miss <= self.tolerance:
            return gain, omega
        return float(np.hypot(gain, self.miss * super().peak(None, weights)[0])), omega

    def dynamic(self, omega: Array) -> Array:
        """NaN off the band, where nothing has been checked. The frequency 0 is solved for if need be."""
        known = self.band.contains(omega)
        values = np.where(known[:, None, None], self.approximation.surrogate(omega), np.nan)
        if (omega == 0).any():
            values[omega == 0] = solved(self.source, 0.0).value
        return values

    @lazy
    def overall_peak(self) -> float:
        """The largest gain that the full model has shown. Surrogates only say where to look for it."""
        known = (1 - self.miss) * self.own_peak
        projection = Projection(pencil_of(self.source), self.band.high)
        omega, beside_band = self.band.low / 1000, self._summit(self.approximation.surrogate)
        for _ in range(_MOST_PEAK_SOLVES):
            summit = beside_band
            if (solution := solution_at(self.source, omega)) is not None:
                known = max(known, float(np.linalg.norm(solution.value + self.D, 2)))
                projection.extend(solution.directions)
                summit = max(summit, self._summit(projection.surrogate()))
            if summit is beside_band:
                beside_band = (0.0, 0.0)
            gain, omega = summit
            if not gain > _WORTH_A_SOLVE * known:
                break
        return known

    def _summit(self, guide: Surrogate) -> tuple[float, float]:
        """The largest gain that a surrogate predicts off the band, and its frequency."""
        omega = np.append(_BESIDE_A_POLE * abs(guide.poles.imag), [0, 100 * self.band.high])
        with np.errstate(all="ignore"):
            gains = largest_gain(guide(omega) + self.D)
        gains[self.band.contains(omega) | ~np.isfinite(gains)] = 0
        return float(gains.max()), float(omega[gains.argmax()])


def target_of(G: Original, band: Band, tolerance: float = SURROGATE_TOLERANCE) -> Target:
    """The target for a whole model, on a band from `band_of`. The tolerance is that of a sparse model."""
    return _target(G, band, tolerance if isinstance(G, SparseModel) else 0)


def whole_target(G: Original, stable: Target) -> Target:
    """The target for all of G, if that is finite on the band; else the one given for its stable part."""
    whole = finite_on(G, stable.band) if isinstance(G, StateSpace) else None
    return stable if whole is None or whole is stable.source else target_of(whole, stable.band)


@remembered(8)
def _target(G: Original, band: Band, tolerance: float) -> Target:
    if not isinstance(G, SparseModel):
        kinds = {FrequencyData: DataTarget, ResponseFunction: _FunctionTarget}
        return kinds.get(type(G), Target)(G, band)
    found = approximate(pencil_of(G), band, tolerance, partial(solved, G))
    if len(found.undamped):
        raise Flh2Error(
            f"The model has an undamped pole at {found.undamped.min():.4g} rad/s, so its norm on the "
            "band is infinite. Add damping, or keep the band away from there."
        )
    if found.miss > _WORST_MISS:
        raise Flh2Error(
            f"The band {band} holds too many modes, or the model is too ill-conditioned: a surrogate of up "
            f"to {MOST_SURROGATE_STATES} states is still {found.miss:.0%} off. Narrow the band, or give "
            "fewer inputs and outputs."
        )
    return SparseTarget(G, band, found, tolerance)
