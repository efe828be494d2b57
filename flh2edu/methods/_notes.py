"""What `reduce` tells the user about a run."""

import numpy as np

from .._numerics import Array, finite_on
from ..core import (
    Band,
    FrequencyData,
    Original,
    SparseModel,
    StateSpace,
    assumptions,
    parts_of,
    pole_text,
)


def on_original(model: Original, order: int, band: Band) -> list[str]:
    """What became of the poles that do not decay, and how far the original is known."""
    if isinstance(model, SparseModel):
        return [
            "The errors are those of the response on the band, checked against the full model at frequencies "
            "that its surrogate had not seen. The full model is not proven to be stable."
        ]
    if isinstance(model, FrequencyData):
        return list(model.notes)
    if not isinstance(model, StateSpace) or model.stable:
        return list(assumptions(model))
    notes = list(assumptions(model))
    stable, kept = parts_of(model, band, order)
    if kept.nstates:
        notes.append(
            f"The poles at {pole_list(kept.poles())} are unstable or on the axis, and were kept exactly."
        )
    if finite_on(model, band) is None:
        notes.append("G is infinite on the band, so the relative errors divide by the rest of it.")
    if stable is not parts_of(model)[0]:
        notes.append("The order has no room for the undamped modes outside the band, so they were reduced.")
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


def pole_list(poles: Array) -> str:
    poles = np.where(abs(poles.real) < 1e-12 * abs(poles), 1j * poles.imag, poles)  # that is only rounding
    texts = [
        pole_text(pole)
        for pole in np.sort_complex(poles[poles.imag >= 0] if poles.imag.max() >= 0 else poles)
    ]
    return ", ".join(texts[:8]) + ", …" * (len(texts) > 8)
