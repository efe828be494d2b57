"""The target for a measurement, and the peak gain that its samples show.

The largest sample would be far too low a peak for a rigid body or a battery, whose gain goes on rising beyond
the data, and for a resonance whose summit falls between two samples. Both count, if the samples clearly show
them.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numerics import Array, Flh2Error, ResponsePeak, System, factors_of, largest_gain, lazy
from ._noise import evidence_for, pole_frequencies
from ._notes import Frequency, Note
from ._target import Nodes, Rates, SampledTarget, WeightPair, response_at, whole_peak

_GAP = 10.001  # times the steps around it; one point in each decade still has no gap
_NEIGHBOURS = 6  # steps on each side that show the spacing there

# A gain that rises to an end of the data
_LAST_STRETCH = 0.3  # a line is fitted to the last half decade,
_LEAST_STRETCH = 0.5  # if its samples span at least an octave
_SLOPES = (0.15, 2.25)  # from that of diffusion beside a resistance to that of a mass, in decades a decade
_STRAIGHT = 0.1  # the root mean square of the samples' relative distance from the line
_BEYOND = 100  # the line is followed for two decades beyond the data

# A summit between two samples
_SUMMITS = 5  # only the highest are examined, as a lower one seldom hides the peak
_RESONANT_SHARE = 0.5  # of the highest sample, that the resonance must account for
_PREDICTED = 0.2  # the relative error with which the four neighbours must predict that sample


class DataTarget(SampledTarget):
    """The samples on a band. Integrals are by the trapezoid rule, in which a gap has no weight."""

    measured = True

    @lazy
    def nodes(self) -> Nodes:
        omega = self.source.omega
        steps = np.where(find_gaps(omega), 0, np.diff(omega))
        nodes = []
        widths = []
        for low, high in self.band:
            inside = np.flatnonzero((low <= omega) & (omega <= high))
            if not steps[inside[:-1]].any():
                raise Flh2Error(
                    Note(
                        "An interval of the band {band} holds fewer than two of the data's points with no "
                        "gap between them. Widen it.",
                        band=self.band,
                    )
                )
            points = omega[inside]
            width = np.convolve(steps[inside[:-1]], [0.5, 0.5])
            nodes.append(points)
            # A point that gaps cut off from all others counts as much as the points nearest to it.
            widths.append(np.interp(points, points[width > 0], width[width > 0]))
        return Nodes(np.concatenate(nodes), np.concatenate(widths) * (self.dt or 1) / np.pi)

    @lazy
    def rates(self) -> Rates:
        """A true resonance can be far narrower than the spacing of the points."""
        return Rates(float(np.diff(self.nodes.omega).min()) / 100, 10 * self.source.omega[-1])

    def dynamic(self, omega: Array) -> Array:
        """The samples, joined by straight lines; NaN beyond them."""
        data = self.source
        channels = data.response.reshape(len(data.omega), -1).T
        values = [np.interp(omega, data.omega, channel, left=np.nan, right=np.nan) for channel in channels]
        return np.transpose(values).reshape(-1, *self.D.shape)

    def _at_zero(self) -> Array:
        if self.source.omega[0] > 0:
            raise Flh2Error(
                Note(
                    "The data begin at {first}, so their DC gain is not known. "
                    "Add a point at the frequency 0, or do not ask for it to be matched.",
                    first=Frequency(self.source.omega[0], digits=6),
                )
            )
        return self.source.response[0]

    def squares(self, other: System | None = None, weights: WeightPair | None = None) -> Array:
        omega, areas = self.nodes
        return np.tensordot(areas, abs(self.error(omega, other, weights)) ** 2, 1)

    def peak(self, other: System | None = None, weights: WeightPair | None = None) -> ResponsePeak:
        gains = largest_gain(self.error(self.nodes.omega, other, weights))
        return ResponsePeak(float(gains.max()), float(self.nodes.omega[gains.argmax()]))

    @lazy
    def overall_peak(self) -> float:
        return sampled_peak(self.source.omega, self.source.response, self.dt)

    def peak_beside(self, reduced: System) -> float:
        """A fit's resonance is G's own if the samples fix its damping, however far they are from its top."""
        poles = factors_of(reduced).poles
        gains = largest_gain(response_at(reduced, pole_frequencies(poles, self.dt)))
        higher = (poles.imag > 0) & (gains > self.overall_peak)
        peaks = [self.overall_peak]
        for evidence in evidence_for(self.source, reduced, higher):
            distance = abs(evidence.pole.real if self.dt is None else abs(evidence.pole) - 1)
            if evidence.least_distance() < 2 * distance:
                peaks.append(gains[poles == evidence.pole].max())
        return float(max(peaks))

    def peak_gains(self, reduced: System, limited: System) -> tuple[float, float]:
        """The poles that the caller gave count only at the samples.

        Beyond their largest sample, data only show how high G may be. That counts as far as Ĝ goes there.
        """
        at_samples = largest_gain(response_at(reduced, self.nodes.omega)).max()
        own = max(whole_peak(limited).gain, at_samples)
        largest_sample = largest_gain(self.source.response).max()
        return own, float(np.clip(own, largest_sample, self.peak_beside(limited)))


def find_gaps(omega: Array) -> Array:
    """For each step between the rising frequencies, whether it is far wider than the steps on both sides."""
    steps = np.diff(omega)
    if len(steps) < 3:
        return np.zeros(len(steps), bool)
    windows = sliding_window_view(np.pad(steps, _NEIGHBOURS), _NEIGHBOURS)
    sides = np.sort([windows[: len(steps)], windows[-len(steps) :]])
    widest, second = sides[..., -1], sides[..., -2]
    # The widest step on a side may be another gap. It is passed over where the others show the spacing.
    ample = (sides > 0).sum(axis=-1) >= _NEIGHBOURS - 1
    spacing = np.where(ample & (widest > 0).all(axis=0), second, widest)
    return steps / _GAP > spacing.max(axis=0)


def sampled_peak(omega: Array, response: Array, dt: float | None) -> float:
    """The largest gain that the samples show: at one of them, beyond their ends, or between two of them."""
    gain = largest_gain(response)
    peaks = [gain.max()]

    # A large constant can hide a rise in the gain, but not in the imaginary part.
    for size in (gain, largest_gain(response.imag)):
        if omega[0] > 0:
            peaks.append(_beyond_the_end(omega[0] / omega, size))
        if dt is None:
            peaks.append(_beyond_the_end(omega / omega[-1], size))

    inner = np.arange(2, len(gain) - 2)
    summits = inner[(gain[inner] > gain[inner - 1]) & (gain[inner] >= gain[inner + 1])]
    for k in summits[np.argsort(-gain[summits])[:_SUMMITS]]:
        five = slice(k - 2, k + 3)
        channels = response[five].reshape(5, -1)
        strongest = abs(channels[2]).argmax()
        peaks.append(_between_samples(omega[five], channels[:, strongest]))
    return float(max(peaks))


def _beyond_the_end(nearness: Array, gain: Array) -> float:
    """Where a gain that rises straight to the end of the data leads; else 0. `nearness` is 1 at that end."""
    last = (nearness >= _LAST_STRETCH) & (gain > 0)
    if np.count_nonzero(last) < 3 or nearness[last].min() > _LEAST_STRETCH:
        return 0.0
    x, y = np.log(nearness[last]), np.log(gain[last])
    slope, at_the_end = np.polyfit(x, y, 1)
    if not _SLOPES[0] <= slope <= _SLOPES[1] or np.std(y - slope * x) > _STRAIGHT:
        return 0.0
    return float(np.exp(at_the_end) * _BEYOND**slope)


def _between_samples(omega: Array, values: Array) -> float:
    """The summit of the resonance through five samples; 0 unless the outer four predict the middle one."""
    s = 1j * (omega - omega[2]) / np.ptp(omega)
    scale = abs(values[2])
    values = values / scale

    outer = [0, 1, 3, 4]
    rough = _one_pole(s[outer], values[outer])
    resonant = values[2] - rough.constant
    # The prediction at s = 0 is −residue/pole. Both sides are multiplied by the pole, which may be 0.
    miss = abs(resonant * rough.pole + rough.residue)
    if abs(resonant) < _RESONANT_SHARE or miss >= _PREDICTED * abs(resonant * rough.pole):
        return 0.0

    fit = _one_pole(s, values)
    decay = abs(fit.pole.real) + 2 * abs(fit.pole - rough.pole)  # as far as noise may have moved the pole
    return float(scale * (abs(fit.residue) / (decay + 1e-12) - abs(fit.constant)))


class _OnePole(NamedTuple):
    """constant + residue / (s − pole)"""

    pole: complex
    residue: complex
    constant: complex


def _one_pole(s: Array, values: Array) -> _OnePole:
    """Least squares on values·s = p·values + c·s + (r − c p), which is linear in its three coefficients."""
    columns = np.column_stack([values, s, np.ones(len(s))])
    (pole, constant, rest), *_ = np.linalg.lstsq(columns, values * s)
    return _OnePole(pole, rest + constant * pole, constant)
