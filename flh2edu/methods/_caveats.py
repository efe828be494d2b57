"""Caveats: what a small error on the band does not show, such as a large gain elsewhere or one poor channel.

Each function here looks for one such thing, and returns None if all is well.
"""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, decay_rates, estimated_peak
from ..core import (
    AnyNote,
    Argument,
    Band,
    Frequency,
    FrequencyData,
    Note,
    StateSpace,
    Target,
    joined,
    local_gain,
    pole_frequencies,
    response_at,
    uncertainty,
    whole_peak,
)

TAME_RATIO = 2.0  # a reduced model's peak gain may be this many times the original's
PASSIVE_GAIN = 1 + 1e-9  # rounding may add this little to the gain of a lossless network
# The cheap estimate of a peak is seldom below this share of the true peak.
_SURELY_TAME = 0.65

# A channel is poor if its relative error is above both of these.
_TIMES_THE_TOTAL = 10
_NOTICEABLE = 0.05

_NARROW = 0.3  # times the spacing of the samples: a slower decay can double the gain between two of them
_FAR_OFF = 0.5  # a sample is far off if its error is this share of the gain, which a Bode plot shows clearly
_MANY = 0.05  # at least this share of the samples must be far off, since fewer may be outliers
_LOOKS_GOOD = 0.15  # a larger error figure already shows that the fit is poor, so it needs no caveat


class Caveat(NamedTuple):
    """The `remark` is a few words that stand beside the error in every table. The `note` says more."""

    remark: str
    note: AnyNote


def without_last(model: StateSpace, states: int) -> StateSpace:
    """A block diagonal fit without its last states, which hold the poles that the caller gave.

    The limit on the gain applies to this part only, as the caller may have asked for an integrator.
    """
    if states == 0:
        return model
    return StateSpace(model.A[:-states, :-states], model.B[:-states], model.C[:, :-states], model.D, model.dt)


def excess_gain(target: Target, reduced: StateSpace) -> float:
    """Ĝ's peak gain divided by its limit; 0 if a cheap estimate shows that it is well below the limit."""
    if estimated_peak(reduced) <= _SURELY_TAME * TAME_RATIO * target.estimated_peak:
        return 0.0
    return whole_peak(reduced).gain / (TAME_RATIO * target.peak_given_fit(reduced) + 1e-300)


def large_gain(target: Target, reduced: StateSpace) -> Caveat | None:
    """Ĝ's peak gain is more than twice G's."""
    excess = excess_gain(target, reduced)
    if excess <= 1:
        return None
    ratio = float(f"{TAME_RATIO * excess:.2g}")
    times = f"{ratio:,.1f} times" if ratio < 10 else f"{ratio:,.0f} times"
    omega = whole_peak(reduced).omega
    if target.band.contains(omega):
        advice = "Do not trust it near there: choose another order or method."
    else:
        advice = (
            "That is outside the band, so the error does not show it. Before you simulate the model or "
            "close a loop around it, widen the band to there, or try another order."
        )
    note = Note(
        "The reduced model's gain at {where} is {times} the original's peak gain. {advice}",
        where="the highest frequencies" if omega == np.inf else Frequency(omega),
        times=times,
        advice=advice,
    )
    return Caveat(f"peak gain {times} the original's", note)


def poor_channel(errors: Array, total: float) -> Caveat | None:
    """One channel's relative error is far above that of all channels together."""
    errors = np.where(np.isfinite(errors), errors, 0)  # a channel that is zero has no relative error
    worst = errors.max()
    if not worst > max(_TIMES_THE_TOTAL * total, _NOTICEABLE):
        return None
    output, input = np.unravel_index(errors.argmax(), errors.shape)
    size = f"{worst:.0%} off" if worst < 10 else "entirely wrong"
    note = Note(
        "The channel from input {input} to output {output} (counted from 1) is {size}, as the large channels "
        "decide the total of {total:.2g}. If it matters, {remedy}.",
        input=input + 1,
        output=output + 1,
        size=size,
        total=total,
        remedy=Argument("scale it up with weights"),
    )
    return Caveat(f"a channel is {size}", note)


def narrow_resonance(data: FrequencyData, band: Band, reduced: StateSpace) -> Caveat | None:
    """A fit has a resonance that lies between two samples."""
    poles = reduced.poles()
    poles = poles[poles.imag > 0]
    omega = pole_frequencies(poles, data.dt)
    sample_above = np.searchsorted(data.omega, omega).clip(1, len(data.omega) - 1)
    spacing = data.omega[sample_above] - data.omega[sample_above - 1]
    narrow = band.contains(omega) & (abs(decay_rates(poles, data.dt)) < _NARROW * spacing)
    if not narrow.any():
        return None
    where = joined(map(Frequency, np.sort(omega[narrow])), " and at ")
    note = Note(
        "The fit has a resonance that is narrower than the spacing of the data at {where}. Its height and "
        "its damping are poorly known. Measure more finely there.",
        where=where,
    )
    return Caveat("a peak lies between the samples", note)


def missed_samples(data: FrequencyData, band: Band, reduced: StateSpace, figure: float) -> Caveat | None:
    """Many samples are far off, but add little to the error, since their gain is low or they look noisy."""
    if figure > _LOOKS_GOOD:
        return None
    inside = band.contains(data.omega) & (data.omega > 0)
    omega = data.omega[inside]
    H = data.response[inside]
    gain = local_gain(H)
    # An error within three times the uncertainty may be noise, and one or two samples may be outliers.
    allowed = np.maximum(_FAR_OFF * np.maximum(gain, abs(H)), 3 * uncertainty(data)[inside])
    far = (abs(H - response_at(reduced, omega)) > allowed) & (gain > 0)
    missed = omega[far.any(axis=(1, 2))]
    if far.mean() < _MANY or len(missed) < 3:
        return None
    note = Note(
        "The fit is over {far:.0%} off at {missed} of the {samples} samples, within {where}. They count "
        "little in its error, as their gain is low or their curve is rough. If they matter, raise the order, "
        "or fit them on a band of their own.",
        far=_FAR_OFF,
        missed=len(missed),
        samples=len(omega),
        where=Band(missed[0], missed[-1]),
    )
    return Caveat(f"{len(missed) / len(omega):.0%} of the samples are far off", note)


def active_model(data: FrequencyData, reduced: StateSpace) -> Caveat | None:
    """The data are of a passive network, but the fit's gain exceeds 1."""
    if not (reduced.stable and data.passive):
        return None
    peak = whole_peak(reduced)
    if peak.gain <= PASSIVE_GAIN:
        return None
    note = Note(
        "The data are passive, but the model's gain reaches {gain:.4g} at {where}, so a circuit with it may "
        "oscillate. Use the method optimized with {passive}.",
        gain=peak.gain,
        where=Frequency(peak.omega),
        passive=Argument("passive=True"),
    )
    return Caveat("it is not passive", note)
