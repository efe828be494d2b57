"""The frequency axis that all plots of a model share, and the curves on it."""

from typing import Any

import numpy as np

from flh2edu.core import (
    Band,
    FrequencyData,
    Original,
    ResponseFunction,
    SparseModel,
    StateSpace,
    bode,
    frequency_grid,
    frequency_range,
)

from ._curves import Channel, Curve, Reduced, ceiling, extremes, resolved
from ._phases import TURN, beside, clean_phase, unwrapped
from ._ranges import Range, gain_range

Trace = tuple[np.ndarray, np.ndarray]  # frequencies, and a value at each
_REACH = 1e6  # how far the axis stretches beyond the poles, to show an edge of the band


class Scene:
    """An axis from `low` to `high`, and the original's response on it as `curve`.

    It covers the poles (or `span`) and the band's edges or, with `zoom`, only the band and its surroundings.
    Data are drawn at their own frequencies. A sparse model is never evaluated here: its curve is NaN at
    first, and each result that `error` sees fills in its own band.
    """

    def __init__(self, model: Original, band: Band, zoom: bool = False, span: Range | None = None) -> None:
        self.model, self.shape = model, model.D.shape
        self.dense, self.measured = isinstance(model, StateSpace), isinstance(model, FrequencyData)
        self._natural = low, high = span or (
            around(band, 10) if isinstance(model, ResponseFunction) else frequency_range(model)
        )
        edges = self._inner_edges(band)
        self.low = min([low, high / 1.01, *(edge / 2 for edge in edges if edge <= low)])
        self.high = max([high, *(edge * 2 for edge in edges if edge >= high)])
        if zoom and edges:
            closed_below, closed_above = edges[0] == band.low, edges[-1] == band.high
            room = min(max(edges[-1] / edges[0], 1.2), 2.5) if closed_below and closed_above else 2.5
            self.low = max(self.low, edges[0] / (room if closed_below else 30))
            self.high = min(self.high, edges[-1] * (room if closed_above else 30))
        self.curve = self._original(band)
        self._guides: dict[Channel, Trace] = {}

    def shows(self, band: Band) -> bool:
        """Whether every edge of the band is on the axis, or is as good as an open end."""
        return all(self.low < edge < self.high for edge in self._inner_edges(band))

    def sample(self, model: StateSpace) -> Curve:
        """The response of a dense model, with points on its peaks."""
        omega = frequency_grid([model], self.low, self.high)
        return Curve(omega, model.frequency_response(omega))

    def error(self, reduction: Reduced, grid: np.ndarray) -> Curve:
        """G − Gr on G's grid and, unless G is data, on Gr's."""
        model: Any = self.model
        if isinstance(model, SparseModel):
            self._learn(reduction, grid)
        curve = self.curve
        omega, first = np.unique(np.append(curve.omega, [] if self.measured else grid), return_index=True)
        # The poles that an unstable G shares with Gr would cancel badly.
        direct = isinstance(model, StateSpace | ResponseFunction) and getattr(model, "stable", True)
        if not direct or reduction.original is not model:
            return Curve(omega, reduction.error_response(omega))
        # G is known on its own grid, and a large G is slow to evaluate.
        known = first < len(curve.omega)
        original = np.empty((len(omega), *self.shape), complex)
        original[known] = curve.response
        original[~known] = reduction.original.frequency_response(omega[~known])
        return Curve(omega, original - reduction.model.frequency_response(omega))

    def gain_range(self, channel: Channel) -> Range:
        """The ends of an axis for the original's magnitude, in dB."""
        return gain_range(self.curve.gain(channel), self.measured)

    def phase(self, channel: Channel, fit: Trace | None = None) -> Trace:
        """The original's phase, in degrees.

        Samples in noise have no turns of their own. They are put nearest to the phase of a `fit`, or else
        to the clean samples around them.
        """
        omega, guide = self._guide(channel)
        if not self.measured:
            return omega, guide
        row, column = channel or (0, 0)
        shown = self.curve.omega
        trend = _interpolated(shown, fit or (omega, guide))
        own = guide[np.searchsorted(omega, shown)]
        angle = np.angle(self.curve.response[:, row, column], deg=True)
        return shown, np.where(np.isfinite(own), own, beside(angle, trend))

    def phase_beside(self, reduced: StateSpace, omega: np.ndarray, channel: Channel, band: Band) -> Trace:
        """A reduced model's phase, which lies within half a turn of G's all over the band.

        Whole turns mean nothing. Outside the band they are those of its nearest point, and where their
        number changes, the curve has a gap.
        """
        edges = np.clip(np.ravel(band.intervals), omega[0], omega[-1])
        omega = np.union1d(omega, edges)
        phase = _phase(reduced, omega, channel)
        turns = np.round((np.interp(omega, *self._guide(channel)) - phase) / TURN)
        inside = np.flatnonzero((band.contains(omega) | np.isin(omega, edges)) & np.isfinite(turns))
        if not inside.size:
            return omega, phase
        turns = turns[inside[np.searchsorted((inside[1:] + inside[:-1]) / 2, np.arange(len(omega)))]]
        jumps = np.flatnonzero(np.diff(turns)) + 1
        return np.insert(omega, jumps, omega[jumps]), np.insert(phase + TURN * turns, jumps, np.nan)

    def _guide(self, channel: Channel) -> Trace:
        """The original's phase, by which turns are counted; NaN where it is unknown or lost in noise."""
        model, curve = self.model, self.curve
        row, column = channel or (0, 0)
        if channel in self._guides:
            return self._guides[channel]
        if isinstance(model, StateSpace):
            self._guides[channel] = curve.omega, _phase(model, curve.omega, channel)
        elif isinstance(model, FrequencyData):  # the points that are not drawn help to count the turns
            self._guides[channel] = model.omega, clean_phase(model.response[:, row, column])
        else:  # not kept, as a sparse model's curve grows
            return curve.omega, unwrapped(curve.response[:, row, column])
        return self._guides[channel]

    def _original(self, band: Band) -> Curve:
        model, grid = self.model, np.geomspace(self.low, self.high, 400)
        if isinstance(model, StateSpace):
            return self.sample(model)
        if isinstance(model, FrequencyData):
            first, last = np.searchsorted(model.omega, [self.low, self.high])
            shown = slice(max(first - 1, int(model.omega[0] == 0)), last + 1)  # to just beyond the axis
            return extremes(Curve(model.omega[shown], model.response[shown]))
        if isinstance(model, SparseModel):
            return Curve(grid, np.full((len(grid), *self.shape), np.nan, complex))
        return resolved(model.frequency_response, np.union1d(grid, self._across(band)))

    def _learn(self, reduction: Reduced, grid: np.ndarray) -> None:
        """Fill in a sparse model's curve on a result's band, where G = (G − Gr) + Gr."""
        old, band = self.curve, reduction.band
        wanted = self._across(band)
        if np.isnan(np.interp(wanted, old.omega, old.response[:, 0, 0].real)).any():
            omega = np.unique(np.concatenate([wanted, grid, old.omega[np.isnan(old.response[:, 0, 0])]]))
            new = resolved(
                lambda w: reduction.error_response(w) + reduction.model.frequency_response(w), omega
            )
            outside, inside = ~band.contains(old.omega), band.contains(new.omega)
            omega = np.concatenate([old.omega[outside], new.omega[inside]])
            response = np.concatenate([old.response[outside], new.response[inside]])
            self.curve = Curve(np.sort(omega), response[np.argsort(omega)])

    def _across(self, band: Band) -> np.ndarray:
        """Points from edge to edge of each interval, as far as it is on the axis."""
        starts, ends = np.clip(band.intervals, self.low, self.high).T
        return np.geomspace(starts, ends, 60).ravel()

    def _inner_edges(self, band: Band) -> list[float]:
        reach = 1 if self.measured else _REACH
        low, high = self._natural[0] / reach, min(self._natural[1] * reach, ceiling(self.model))
        return [edge for pair in band.intervals for edge in pair if low < edge < high]


def around(band: Band, room: float) -> Range:
    """An axis that reaches a factor beyond the band's edges, and over three decades of a band from 0."""
    edges = [edge for pair in band.intervals for edge in pair if 0 < edge < np.inf] or [100]
    return edges[0] / (room if band.low else 1000), edges[-1] * room


def _interpolated(omega: np.ndarray, trace: Trace) -> np.ndarray:
    """A trace's values at these frequencies, with its gaps bridged."""
    known = np.isfinite(trace[1])
    return np.interp(omega, trace[0][known], trace[1][known])


def _phase(model: StateSpace, omega: np.ndarray, channel: Channel) -> np.ndarray:
    one = model if model.D.size == 1 else model.channel(*channel or (0, 0))
    return bode(one, omega).phase[:, 0, 0]
