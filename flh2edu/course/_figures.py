"""The figures that steps report, and their sliders."""

from collections.abc import Iterable
from typing import Any

import ipywidgets as ipw

from flh2edu.core import Reduction, StateSpace, as_band, h2_norm
from flh2edu.widgets import number

UNSTABLE = '<b class="flh2-alarm">unstable</b>'


def percent(fraction: float, digits: int = 3, target: float | None = None) -> str:
    """A fraction as a percentage, with more digits if it would otherwise read like the `target`.

    Examples
    --------
    >>> percent(0.04851, 2), percent(float("inf")), percent(0.1997, 2, target=0.2)
    ('4.9%', '∞', '19.97%')
    """
    while target is not None and digits < 8 and number(fraction, digits) == number(target, digits):
        digits += 1
    return number(100 * fraction, digits) + ("%" if abs(fraction) < float("inf") else "")


def slider(description: str, values: Iterable[float], value: float, unit: str = "") -> ipw.SelectionSlider:
    """A slider that stops only at `values`, and shows each with its unit. It starts nearest to `value`."""
    stops = list(values)
    options = [(f"{number(stop, 4)} {unit}".strip(), stop) for stop in stops]
    start = min(stops, key=lambda stop: abs(stop - value))
    return ipw.SelectionSlider(description=description, options=options, value=start).add_class("flh2-stops")


def error_figure(result: Reduction, digits: int = 2, target: float | None = None) -> str:
    """A result's relative error as a percentage, or the word “unstable”, as HTML."""
    return percent(result.relative_error, digits, target) if result.stable else UNSTABLE


def reference_norm(G: StateSpace, band: Any) -> float:
    """What a relative error is divided by: G's band norm, without its D if that would make it infinite.

    Examples
    --------
    >>> round(reference_norm(StateSpace([[-2]], [1], [2], 5), (0, float("inf"))), 6)
    1.0
    """
    endless = as_band(band).high == float("inf")
    return h2_norm(StateSpace(G.A, G.B, G.C) if endless else G, band)


def misfit(result: Reduction) -> float:
    """The relative error, but finite for an unstable model too: what its curve on the band suggests."""
    if result.stable:
        return result.relative_error
    return h2_norm(result.original - result.model, result.band) / reference_norm(result.original, result.band)
