"""The frequency axis that all plots of one original share, and the curves on it.

How the original's curve is found depends on its attributes `measured`, `costly` and `dense`:

- A *measured* one is drawn at its own frequencies.
- A *costly* one is never evaluated here. Its curve is NaN at first, and each reduction fills in its own band.
- A *dense* one is sampled with extra points on its poles' peaks.
- Any other is sampled more finely wherever it changes fast.
"""

from typing import Protocol, cast

import numpy as np

from flh2edu.core import Band, FrequencyData, Original, StateSpace, bode, frequency_grid

from ._axes import Range, gain_range
from ._curves import (
    TURN,
    Channel,
    Curve,
    Trace,
    nearest_branch,
    phase_outside_noise,
    sample_adaptively,
    thinned,
    unwrapped_phase,
)

_GRID_POINTS = 400  # on the axis: about one for each pixel
_INTERVAL_POINTS = 60  # more on each interval of the band, which may be narrower than a step of that grid

# The axis is logarithmic, so all these lengths are factors.
_LEAST_LENGTH = 1.01  # of the axis, which data with one frequency would shrink to a point
_EDGE_MARGIN = 2  # beyond an edge of the band, when the axis stretches to show it
_MOST_STRETCH = 1e6  # the axis stretches at most this far; an edge further out is treated like 0 or ∞
_MARGIN_WITHOUT_RANGE = 10  # around the band, for an original that has no range of its own
_LENGTH_FROM_ZERO = 1000  # for a band from 0, the axis starts this far below the first positive edge
_EDGE_OF_WHOLE_AXIS = 100  # rad/s: stands in for the edge that the band [0, ∞) lacks
_LEAST_ZOOM_MARGIN = 1.2  # beside a zoomed band, the margin is as wide as the band, within these limits
_MOST_ZOOM_MARGIN = 2.5
_OPEN_END_ZOOM = 30  # a zoom shows this much of an interval that starts at 0 or ends at the highest frequency


class Reduced(Protocol):
    """A reduced model, with the original that it stands for on a band."""

    @property
    def original(self) -> Original: ...

    @property
    def band(self) -> Band: ...

    @property
    def model(self) -> StateSpace: ...

    def error_response(self, omega: np.ndarray) -> np.ndarray:
        """G − Ĝ at these frequencies."""


class _Evaluable(Protocol):
    """An original that is not measured, and so has a response at any frequency."""

    def frequency_response(self, omega: np.ndarray) -> np.ndarray: ...


class Scene:
    """An axis from `low` to `high`, and the original's response on it as `curve`.

    The axis covers the original's own range, or else `span`, and the band's edges. With `zoom` it covers
    only the band and its surroundings.
    """

    def __init__(self, model: Original, band: Band, zoom: bool = False, span: Range | None = None) -> None:
        self.model = model
        self.shape = model.D.shape
        own_range = span or model.natural_range() or range_around(band, _MARGIN_WITHOUT_RANGE)
        self._limits = _limits_of_axis(model, own_range)
        edges = self._edges_to_show(band)
        self.low, self.high = _stretched(own_range, edges)
        if zoom and edges:
            low, high = _zoomed(band, edges)
            self.low = max(self.low, low)
            self.high = min(self.high, high)
        self.curve = self._sample_original(band)
        self._reference_phases: dict[Channel, Trace] = {}

    def shows(self, band: Band) -> bool:
        """Whether every edge of the band is on the axis, apart from those that it cannot stretch to."""
        return all(self.low < edge < self.high for edge in self._edges_to_show(band))

    def sample(self, model: StateSpace) -> Curve:
        """The response of a dense model, with points on its peaks."""
        omega = frequency_grid([model], self.low, self.high)
        return Curve(omega, model.frequency_response(omega))

    def error(self, reduction: Reduced, grid: np.ndarray) -> Curve:
        """The curve of G − Ĝ, at the frequencies of G's curve and, unless G is measured, also at `grid`.

        `grid` has the frequencies of Ĝ's curve. If G is costly to evaluate, this also fills in G's own curve
        on the reduction's band, as G = (G − Ĝ) + Ĝ.
        """
        G = self.model
        if G.costly:
            self._fill_in_band(reduction, grid)
        omega = np.unique(self.curve.omega) if G.measured else np.union1d(self.curve.omega, grid)
        if not self._can_subtract(reduction):
            return Curve(omega, reduction.error_response(omega))
        # G is known on its own grid, and a large G takes long to evaluate.
        known = np.isin(omega, self.curve.omega)
        original = np.empty((len(omega), *self.shape), complex)
        original[known] = self.curve.response
        original[~known] = cast(_Evaluable, G).frequency_response(omega[~known])
        return Curve(omega, original - reduction.model.frequency_response(omega))

    def gain_range(self, channel: Channel) -> Range:
        """The ends of an axis for the original's magnitude, in dB."""
        return gain_range(self.curve.gain(channel), measured=self.model.measured)

    def phase(self, channel: Channel, fit: Trace | None = None) -> Trace:
        """The original's phase, in degrees.

        A phase is known only up to multiples of 360°, and noisy samples cannot be unwrapped. Each of those
        gets the multiple that puts it nearest to the phase of a `fit`, or else to its clean neighbours.
        """
        reference = self._reference_phase(channel)
        if not self.model.measured:
            return reference
        omega = self.curve.omega
        clean = reference.values[np.searchsorted(reference.omega, omega)]
        trend = (fit or reference).interpolated(omega)
        noisy = nearest_branch(np.angle(self.curve.entry(channel), deg=True), trend)
        return Trace(omega, np.where(np.isfinite(clean), clean, noisy))

    def reduced_phase(self, reduced: StateSpace, omega: np.ndarray, channel: Channel, band: Band) -> Trace:
        """A reduced model's phase, shifted by multiples of 360° to lie within 180° of G's all over the band.

        A point outside the band gets the same shift as the nearest point of the band. Where the shift
        changes, the curve has a gap.
        """
        edges = np.clip(np.ravel(band.intervals), omega[0], omega[-1])
        omega = np.union1d(omega, edges)
        phase = _phase_of_model(reduced, omega, channel)
        reference = self._reference_phase(channel)
        turns = np.round((np.interp(omega, reference.omega, reference.values) - phase) / TURN)
        on_band = band.contains(omega) | np.isin(omega, edges)
        counted = on_band & np.isfinite(turns)
        if not counted.any():
            return Trace(omega, phase)
        turns = turns[_nearest_true(counted)]
        jumps = np.flatnonzero(np.diff(turns)) + 1
        return Trace(np.insert(omega, jumps, omega[jumps]), np.insert(phase + TURN * turns, jumps, np.nan))

    def _edges_to_show(self, band: Band) -> list[float]:
        """Those edges of a band that the axis can stretch to, in rising order."""
        low, high = self._limits
        return [edge for edge in _edges(band) if low < edge < high]

    def _sample_original(self, band: Band) -> Curve:
        G = self.model
        if G.dense:
            return self.sample(cast(StateSpace, G))
        if G.measured:
            return self._samples_on_axis(cast(FrequencyData, G))
        grid = np.geomspace(self.low, self.high, _GRID_POINTS)
        if G.costly:
            return Curve(grid, np.full((len(grid), *self.shape), np.nan, complex))
        return sample_adaptively(
            cast(_Evaluable, G).frequency_response, np.union1d(grid, self._grid_on(band))
        )

    def _samples_on_axis(self, data: FrequencyData) -> Curve:
        """The samples on the axis, and one more beyond each end. A logarithmic axis cannot show ω = 0."""
        first, last = np.searchsorted(data.omega, [self.low, self.high])
        first_positive = 1 if data.omega[0] == 0 else 0
        shown = slice(max(first - 1, first_positive), last + 1)
        return thinned(Curve(data.omega[shown], data.response[shown]))

    def _fill_in_band(self, reduction: Reduced, grid: np.ndarray) -> None:
        """Complete a costly original's curve on a reduction's band, where the reduction knows its error."""
        band = reduction.band
        old = self.curve
        old_values = old.entry((0, 0))
        wanted = self._grid_on(band)
        if not np.isnan(np.interp(wanted, old.omega, old_values.real)).any():
            return

        def respond(omega: np.ndarray) -> np.ndarray:
            # G = (G − Ĝ) + Ĝ
            return reduction.error_response(omega) + reduction.model.frequency_response(omega)

        unknown = old.omega[np.isnan(old_values)]
        new = sample_adaptively(respond, np.unique(np.concatenate([wanted, grid, unknown])))
        outside = ~band.contains(old.omega)
        inside = band.contains(new.omega)
        omega = np.concatenate([old.omega[outside], new.omega[inside]])
        response = np.concatenate([old.response[outside], new.response[inside]])
        rising = np.argsort(omega)
        self.curve = Curve(omega[rising], response[rising])

    def _grid_on(self, band: Band) -> np.ndarray:
        """Points from edge to edge of each interval, as far as it is on the axis."""
        starts, ends = np.clip(band.intervals, self.low, self.high).T
        return np.geomspace(starts, ends, _INTERVAL_POINTS).ravel()

    def _can_subtract(self, reduction: Reduced) -> bool:
        """Whether the error may be found by evaluating G and Ĝ and subtracting, which reuses G's curve."""
        G = self.model
        if reduction.original is not G or G.measured or G.costly:
            return False
        # An unstable G shares poles with Ĝ, and near those the subtraction would lose accuracy.
        return cast(StateSpace, G).stable if G.dense else True

    def _reference_phase(self, channel: Channel) -> Trace:
        """The original's unwrapped phase, to which other phases are aligned. NaN means unknown or noisy."""
        if self.model.costly:  # each reduction extends its curve, so its phase is not cached
            return self._count_turns(channel)
        if channel not in self._reference_phases:
            self._reference_phases[channel] = self._count_turns(channel)
        return self._reference_phases[channel]

    def _count_turns(self, channel: Channel) -> Trace:
        G = self.model
        omega = self.curve.omega
        if G.dense:
            return Trace(omega, _phase_of_model(cast(StateSpace, G), omega, channel))
        if G.measured:  # unwrapping uses all samples, including those that are not drawn
            data = cast(FrequencyData, G)
            all_samples = Curve(data.omega, data.response)
            return Trace(data.omega, phase_outside_noise(all_samples.entry(channel)))
        return Trace(omega, unwrapped_phase(self.curve.entry(channel)))


def range_around(band: Band, margin: float) -> Range:
    """An axis that reaches the factor `margin` beyond the band's edges.

    For a band from 0, it starts three decades below the first positive edge.
    """
    edges = [edge for edge in _edges(band) if 0 < edge < np.inf] or [_EDGE_OF_WHOLE_AXIS]
    below = _LENGTH_FROM_ZERO if band.low == 0 else margin
    return edges[0] / below, edges[-1] * margin


def _edges(band: Band) -> list[float]:
    return [edge for interval in band.intervals for edge in interval]


def _limits_of_axis(model: Original, own_range: Range) -> Range:
    """How far an axis may stretch. Beyond a measurement's range there would be nothing to draw."""
    low, high = own_range
    stretch = 1 if model.measured else _MOST_STRETCH
    return low / stretch, min(high * stretch, model.whole_band.high)


def _stretched(own_range: Range, edges: list[float]) -> Range:
    """A range, stretched where that is needed to show these edges."""
    low, high = own_range
    below = [edge / _EDGE_MARGIN for edge in edges if edge <= low]
    above = [edge * _EDGE_MARGIN for edge in edges if edge >= high]
    return min([low, high / _LEAST_LENGTH, *below]), max([high, *above])


def _zoomed(band: Band, edges: list[float]) -> Range:
    """The ends of an axis that is zoomed to a band. `edges` are those of its edges that can be shown."""
    first, last = edges[0], edges[-1]
    closed_below = first == band.low
    closed_above = last == band.high
    margin = _MOST_ZOOM_MARGIN
    if closed_below and closed_above:
        margin = min(max(last / first, _LEAST_ZOOM_MARGIN), _MOST_ZOOM_MARGIN)
    below = margin if closed_below else _OPEN_END_ZOOM
    above = margin if closed_above else _OPEN_END_ZOOM
    return first / below, last * above


def _nearest_true(mask: np.ndarray) -> np.ndarray:
    """For each place in a mask, the index of the nearest place that is true."""
    indices = np.flatnonzero(mask)
    midpoints = (indices[1:] + indices[:-1]) / 2
    return indices[np.searchsorted(midpoints, np.arange(len(mask)))]


def _phase_of_model(model: StateSpace, omega: np.ndarray, channel: Channel) -> np.ndarray:
    """The phase of one channel in degrees, unwrapped from frequency 0 upwards."""
    if model.D.size > 1:
        row, column = channel or (0, 0)
        model = model.channel(row, column)
    return bode(model, omega).phase[:, 0, 0]
