"""What a small relative error on the band does not show: a gain elsewhere, or one poor channel."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, decay_rates, rough_peak
from ..core import (
    Band,
    FrequencyData,
    StateSpace,
    Target,
    is_passive,
    local_gain,
    pole_frequencies,
    response_at,
    uncertainty,
    whole_peak,
)

TAME_RATIO = 2.0  # a reduced model's peak gain may be this many times the original's
PASSIVE_GAIN = 1 + 1e-9  # rounding may add this little to the gain of a lossless network
_NARROW = 0.3  # times the spacing of the samples: a slower decay can double the gain between two of them
_FAR_OFF = 0.5  # of the gain
_MANY = 0.05  # of the samples
_LOOKS_GOOD = 0.15  # an error that does not warn of a miss by itself


class Caveat(NamedTuple):
    """The `remark` stands beside the error wherever that is shown. The `note` explains it."""

    remark: str
    note: str


def without_last(model: StateSpace, states: int) -> StateSpace:
    """The part of a fit whose gain is limited. Its last states have poles that the caller has vouched for."""
    if states == 0:
        return model
    return StateSpace(model.A[:-states, :-states], model.B[:-states], model.C[:, :-states], model.D, model.dt)


def excess_gain(target: Target, reduced: StateSpace) -> float:
    """Ĝ's peak gain over the largest that is tame; 0 if a cheap look shows that it is well below that."""
    if rough_peak(reduced) <= 0.65 * TAME_RATIO * target.rough_peak:
        return 0.0
    return whole_peak(reduced)[0] / (TAME_RATIO * target.peak_beside(reduced) + 1e-300)


def wild_gain(target: Target, reduced: StateSpace) -> Caveat | None:
    if (excess := excess_gain(target, reduced)) <= 1:
        return None
    ratio, omega = float(f"{TAME_RATIO * excess:.2g}"), whole_peak(reduced)[1]
    times = f"{ratio:,.{int(ratio < 10)}f} times"
    where = "at the highest frequencies" if omega == np.inf else f"at {omega:.4g} rad/s"
    if target.band.contains(omega):
        advice = "Do not trust it near there: choose another order or method."
    else:
        advice = (
            "That is outside the band, so the error does not show it. Before you simulate the model or "
            "close a loop around it, widen the band to there, or try another order."
        )
    note = f"The reduced model's gain {where} is {times} the original's peak gain. {advice}"
    return Caveat(f"peak gain {times} the original's", note)


def poor_channel(errors: Array, total: float) -> Caveat | None:
    errors = np.where(np.isfinite(errors), errors, 0)  # a channel that is zero has no relative error
    if not errors.max() > max(10 * total, 0.05):
        return None
    output, input = np.unravel_index(errors.argmax(), errors.shape)
    size = f"{errors.max():.0%} off" if errors.max() < 10 else "entirely wrong"
    note = (
        f"The channel from input {input + 1} to output {output + 1} (counted from 1) is {size}, as the large "
        f"channels decide the total of {total:.2g}. If it matters, scale it up with weights."
    )
    return Caveat(f"a channel is {size}", note)


def narrow_resonance(data: FrequencyData, band: Band, reduced: StateSpace) -> Caveat | None:
    poles = reduced.poles()[reduced.poles().imag > 0]
    omega = pole_frequencies(poles, data.dt)
    spacing = np.diff(data.omega)[np.searchsorted(data.omega, omega).clip(1, len(data.omega) - 1) - 1]
    sharp = np.sort(omega[band.contains(omega) & (abs(decay_rates(poles, data.dt)) < _NARROW * spacing)])
    if len(sharp) == 0:
        return None
    note = (
        f"The fit has a resonance that is narrower than the spacing of the data at "
        f"{' and at '.join(f'{value:.4g} rad/s' for value in sharp)}. Its height and its damping are "
        "poorly known. Measure more finely there."
    )
    return Caveat("a peak lies between the samples", note)


def missed_samples(data: FrequencyData, band: Band, reduced: StateSpace, figure: float) -> Caveat | None:
    """Samples that count little, for their low gain or because the curve is rough there, may be far off."""
    if figure > _LOOKS_GOOD:
        return None
    inside = band.contains(data.omega) & (data.omega > 0)
    omega, H = data.omega[inside], data.response[inside]
    gain = local_gain(H)
    allowed = np.maximum(_FAR_OFF * np.maximum(gain, abs(H)), 3 * uncertainty(data)[inside])
    far = (abs(H - response_at(reduced, omega)) > allowed) & (gain > 0)
    missed = omega[far.any(axis=(1, 2))]
    if far.mean() < _MANY or len(missed) < 3:
        return None
    note = (
        f"The fit is over {_FAR_OFF:.0%} off at {len(missed)} of the {len(omega)} samples, within "
        f"{Band(missed[0], missed[-1])}. They count little in its error, as their gain is low or their curve "
        "is rough. If they matter, raise the order, or fit them on a band of their own."
    )
    return Caveat(f"{len(missed) / len(omega):.0%} of the samples are far off", note)


def active_model(data: FrequencyData, reduced: StateSpace) -> Caveat | None:
    if not (data.scattering and reduced.stable and is_passive(data)):
        return None
    gain, omega = whole_peak(reduced)
    if gain <= PASSIVE_GAIN:
        return None
    note = (
        f"The data are passive, but the model's gain reaches {gain:.4g} at {omega:.4g} rad/s, so a circuit "
        "with it may oscillate. Use the method optimized with passive=True."
    )
    return Caveat("it is not passive", note)
