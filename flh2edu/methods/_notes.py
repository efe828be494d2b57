"""What `reduce` tells the user about a run."""

import numpy as np

from .._numerics import Array, decay_rates
from ..core import (
    Band,
    FrequencyData,
    Iterate,
    Original,
    SparseModel,
    StateSpace,
    Weights,
    assumptions,
    h2_norm,
    parts_of,
    pole_text,
)


def on_original(model: Original, band: Band, result: Iterate) -> list[str]:
    """What became of the poles that do not decay, and how far the original is known."""
    if isinstance(model, SparseModel):
        return [
            "The errors are those of the response on the band, checked against the full model at frequencies "
            "that its surrogate had not seen. The full model's stability was not tested."
        ]
    if isinstance(model, FrequencyData):
        return [*model.notes, *_sharp_poles(model, band, result.model)]
    if not isinstance(model, StateSpace) or model.stable:
        return list(assumptions(model))
    notes, (stable, kept) = list(assumptions(model)), parts_of(model)
    if kept.nstates:
        whole = h2_norm(model, band)
        share = result.error / whole if 0 < whole < np.inf else np.inf
        notes.append(
            f"The poles at {pole_list(kept.poles())} are unstable or on the axis, and were kept exactly. "
            "The errors are those of the stable part."
            + (f" Relative to the whole model, the error is {100 * share:.3g}%." if share < np.inf else "")
            + rounding_hint(kept)
        )
    if count := model.nstates - stable.nstates - kept.nstates:
        hidden = model.poles()
        for pole in (*stable.poles(), *kept.poles()):
            hidden = np.delete(hidden, abs(hidden - pole).argmin())
        notes.append(
            f"The response does not show {count} of the states that do not decay (poles at "
            f"{pole_list(hidden)}), so they were left out: they are copies, or are cut off from the inputs "
            "or the outputs."
        )
    return notes


def on_weights(weights: Weights | None) -> list[str]:
    """Two numbers are easily taken for the weights of two signals."""
    if weights is None or any(
        W.nstates or not np.array_equal(W.D, W.D[0, 0] * np.eye(len(W.D))) for W in weights
    ):
        return []
    if max(len(W.D) for W in weights) == 1 or all(W.D[0, 0] == 1 for W in weights):
        return []
    return [
        "The weights scale all signals alike, so they favour none. They are a pair (output weight, input "
        "weight): to count the second of two outputs ten times, give weights=([1, 10], None)."
    ]


def _sharp_poles(data: FrequencyData, band: Band, reduced: StateSpace) -> list[str]:
    poles = reduced.poles()[reduced.poles().imag > 0]
    omega = poles.imag if data.dt is None else np.angle(poles) / data.dt
    spacing = np.diff(data.omega)[np.searchsorted(data.omega, omega).clip(1, len(data.omega) - 1) - 1]
    sharp = np.sort(omega[band.contains(omega) & (2 * decay_rates(poles, data.dt) < spacing)])
    if len(sharp) == 0:
        return []
    return [
        f"The fit has a resonance that is narrower than the spacing of the data at "
        f"{' and at '.join(f'{value:.4g} rad/s' for value in sharp)}. Its damping is poorly known, "
        "and it may only be fitting a noisy point. Measure more finely there, or try a lower order."
    ]


def pole_list(poles: Array) -> str:
    texts = [
        pole_text(pole)
        for pole in np.sort_complex(poles[poles.imag >= 0] if poles.imag.max() >= 0 else poles)
    ]
    return ", ".join(texts[:8]) + ", …" * (len(texts) > 8)


def rounding_hint(kept: StateSpace) -> str:
    """A sentence for poles that look stable, but were kept."""
    if not (
        decay_rates(kept.poles(), kept.dt) > 1e-3 * (1 / kept.dt if kept.dt else abs(kept.A).max())
    ).any():
        return ""
    return (
        " Some look stable, but in these coordinates rounding cannot tell them from the axis; "
        "give the model as zeros and poles, or as a product of small sections."
    )
