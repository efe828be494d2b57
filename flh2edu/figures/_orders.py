"""The figure of the error against the order."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ._pens import COLORS, Pen
from ._ranges import decade_range
from ._sheet import COLUMN_WIDTH, FONT_SIZE, Sheet, labelled, look
from ._ticks import axis_ticks, number, order_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOISE_PEN = Pen(COLORS["ink"], "dotted")


def noise_label(level: float) -> str:
    """What a legend calls the line at the noise level."""
    return f"Noise level ({number(level, 2)})"


def plot_orders(
    errors: Mapping[int, float], *, error_name: str, name: str, pen: Pen, noise: float | None
) -> "Figure":
    """An error against the order, and the noise level of data. An error that is not finite leaves a gap."""
    orders = list(errors)
    figures = np.array(list(errors.values()))
    figures[~np.isfinite(figures)] = np.nan
    ends = orders[0] - 0.5, orders[-1] + 0.5
    reach = decade_range(np.append(figures, noise or math.nan))

    sheet = Sheet(COLUMN_WIDTH, [2.4], FONT_SIZE, "Error against order")
    axes = sheet.axes[0]
    style = look(pen) | {"linewidth": 1, "marker": "o", "markersize": 3.8}
    axes.plot(orders, figures, label=name, **style)
    entries = [(name, style)]
    if noise:
        name = noise_label(noise)
        style = look(NOISE_PEN) | {"linewidth": 1}
        axes.axhline(noise, label=name, **style)
        entries.append((name, style))
    if np.isnan(figures).any():
        entries.append(("gap: unstable, or no model", look(None)))
    sheet.set_axis(axes, "x", ends, "order", False, labelled(order_ticks(*ends)))
    ticks = labelled(axis_ticks(*reach, log=True))
    sheet.set_axis(axes, "y", reach, error_name, True, ticks)
    return sheet.finish(entries)
