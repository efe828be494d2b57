"""What the paper assumes. Its formulas do not fail on other input: they give wrong numbers."""

from numbers import Integral
from typing import Any

import numpy as np

from flh2edu.core import Band, Flh2Error, StateSpace, UnstableModel, as_band, as_model


def stable_model(G: Any, name: str = "The model") -> StateSpace:
    model = as_model(G)
    if model.dt is not None:
        raise Flh2Error(
            f"{name} is discrete, but the paper's formulas are for continuous time. "
            "fl.gramians, fl.cost_and_gradient and fl.reduce take discrete models."
        )
    if not model.stable:
        raise UnstableModel(
            f"{name} is not stable: it has a pole with the real part {model.poles().real.max():.4g}. "
            "The paper's formulas hold only for stable models; give a stable one."
        )
    return model


def comparable(G: Any, Gr: Any, band: Any) -> tuple[StateSpace, StateSpace, Band]:
    G, Gr, band = stable_model(G), stable_model(Gr, "The reduced model"), as_band(band)
    if G.D.shape != Gr.D.shape:
        raise Flh2Error(
            f"The model is {G!r}, but the reduced model is {Gr!r}. Give both the same inputs and outputs."
        )
    if band.high == np.inf and not np.array_equal(G.D, Gr.D):  # Remark 3
        raise Flh2Error(
            "On a band without end the cost is infinite unless Gr has G's D. Copy D, or end the band."
        )
    return G, Gr, band


def check_order(order: Any, G: StateSpace) -> None:
    if isinstance(order, bool) or not isinstance(order, Integral) or not 1 <= int(order) <= G.nstates:
        raise Flh2Error(f"The order is {order!r}. Give a whole number from 1 to the {G.nstates} states of G.")
