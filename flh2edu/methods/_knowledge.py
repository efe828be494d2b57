"""What the caller knows of the plant: poles to keep, whether it is stable, and whether it is passive."""

from collections import Counter
from typing import Any

import numpy as np

from .._numerics import Array, Flh2Error, decay_rates
from ..core import (
    Band,
    FrequencyData,
    Original,
    SparseModel,
    StateSpace,
    is_passive,
    parts_of,
    pole_text,
    target_of,
)

_SAME_POLE = 1e-6  # relative distance; rounding splits a double pole by about a hundredth of this
_CLEARLY_ACTIVE = 1.2  # a gain that no error of calibration explains
_EXAMPLE = "Give a list of poles, such as [0, 0] for a rigid body, or [-0.1 + 3j] for a pair."


def has_poles(model: Original) -> bool:
    """Data and functions have none that are known."""
    return isinstance(model, StateSpace | SparseModel)


def check_knowledge(options: dict[str, Any], model: Original, band: Band) -> dict[str, Any]:
    """The options with `keep` as a tuple. What contradicts the model, or another option, is an error."""
    options = dict(options)
    if "keep" in options:
        options["keep"] = _as_poles(options["keep"])
    unstable = not options.get("stable", True)
    if unstable and has_poles(model):
        raise Flh2Error(
            "stable=False is for data and functions. A dense model's own unstable poles are always kept, and "
            "the rest of it is reduced to a stable model. Leave the option out."
        )
    if unstable and "margin" in options:
        raise Flh2Error("margin keeps the poles stable, so it cannot go with stable=False. Give one of them.")
    if "structure" in options and (unstable or options.get("keep")):
        raise Flh2Error(
            "A structure cannot go with keep or stable=False. Leave it out; the result is block diagonal."
        )
    if options.get("passive"):
        if asks_for_instability(options, model) or (isinstance(model, StateSpace) and not model.stable):
            raise Flh2Error(
                "A passive model is stable, but G, keep or stable=False has poles that do not decay. "
                "Leave passive out."
            )
        gain = target_of(model, band).own_peak
        if gain > _CLEARLY_ACTIVE and not (isinstance(model, FrequencyData) and is_passive(model)):
            raise Flh2Error(
                f"passive=True keeps the gain at most 1, as scattering parameters have it, but G's gain "
                f"reaches {gain:.3g}. Leave it out, or convert an impedance Z to (Z − 50)/(Z + 50) first."
            )
    return options


def _as_poles(keep: Any) -> tuple[complex, ...]:
    try:
        poles = np.atleast_1d(keep)
    except ValueError:
        poles = np.array([None])
    if poles.ndim != 1 or poles.dtype.kind not in "iufc" or not np.isfinite(poles).all():
        raise Flh2Error(f"keep is {keep!r}. {_EXAMPLE}")
    return tuple(poles.astype(complex).tolist())


def asks_for_instability(options: dict[str, Any], model: Original) -> bool:
    """Whether a fit may have poles that do not decay. A model's own are set aside, and need no asking."""
    if has_poles(model):
        return False
    decays = decay_rates(np.array(options.get("keep", ()), complex), model.dt)
    return not options.get("stable", True) or bool((decays <= _least_decay(model.dt)).any())


def _least_decay(dt: float | None) -> float:
    """A pole that was typed to lie on the unit circle may be off it by rounding."""
    return 0.0 if dt is None else 1e-12 / dt


def is_passive_by_default(options: dict[str, Any], model: Original) -> bool:
    if not isinstance(model, FrequencyData):
        return False
    return model.scattering and not asks_for_instability(options, model) and is_passive(model)


def poles_to_keep(
    keep: tuple[complex, ...], model: Original, band: Band, order: float
) -> tuple[complex, ...]:
    """Those that the optimiser must keep: each real pole, and the upper one of each pair."""
    if not keep:
        return ()
    if isinstance(model, SparseModel):
        return _of_sparse_model(keep, target_of(model, band).poles, band)
    if isinstance(model, StateSpace):
        stable, set_aside = parts_of(model, band, order)
        return _nearest(keep, stable.poles(), set_aside.poles())
    # A pole and its conjugate name the same pair.
    above = Counter(_upper(pole) for pole in keep if pole.imag >= 0)
    below = Counter(_upper(pole) for pole in keep if pole.imag < 0)
    poles = tuple((above | below).elements())
    for pole in poles:
        omega = pole.imag if model.dt is None else np.angle(pole) / model.dt
        undamped = abs(decay_rates(np.array(pole), model.dt)) <= _least_decay(model.dt)
        sampled = not isinstance(model, FrequencyData) or np.isclose(model.omega, omega, 1e-9, 0).any()
        if undamped and sampled and band.contains(omega):
            raise Flh2Error(
                f"The kept pole {pole_text(pole)} makes the gain infinite at {omega:.4g} rad/s, where the "
                "error is measured. Give a band that leaves that frequency out."
            )
    return poles


def _of_sparse_model(keep: tuple[complex, ...], poles: Array, band: Band) -> tuple[complex, ...]:
    """The surrogate has these poles. They are the model's own only where it was made to fit."""
    nearest = _nearest(keep, poles[poles.real < 0], np.zeros(0))
    if not band.contains(np.abs(nearest)).all():
        raise Flh2Error(
            "Of a sparse model, only the poles within the band are known, so no other can be kept. Widen the "
            "band to hold them, or give the model as a dense StateSpace."
        )
    return nearest


def _nearest(keep: tuple[complex, ...], poles: Array, set_aside: Array) -> tuple[complex, ...]:
    """The poles that the values name. One that is named again stands for its twin, if it has one."""
    known = np.array([_upper(pole) for pole in np.concatenate([poles, set_aside])])
    lower = (np.concatenate([poles, set_aside]).imag < 0) & (known.imag > 0)
    taken: list[int] = []
    for value in keep:
        nearest = known[abs(known - _upper(value)).argmin()]
        twins = np.flatnonzero((abs(known - nearest) <= _SAME_POLE * abs(nearest)) & ~lower)
        known[twins] = nearest
        taken += [k for k in twins.tolist() if k not in taken][:1]
    return tuple(complex(known[k]) for k in taken if k < len(poles))


def _upper(pole: complex) -> complex:
    """Of a pair, the upper pole. A pair that only rounding has split is real."""
    imag = abs(pole.imag)
    return complex(pole.real, imag if imag > _SAME_POLE * abs(pole) else 0)


def without_rest(band: Band, model: Original, keep: tuple[complex, ...]) -> Band:
    """A kept integrator has no value at the frequency 0, so a sample there is left out."""
    if not isinstance(model, FrequencyData) or band.low > 0 or (1 if model.dt else 0) not in keep:
        return band
    return Band(np.maximum(band.intervals, model.omega[1]))
