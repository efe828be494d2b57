"""The plot that most steps share: a model's gain, to which other curves are added."""

from typing import Any

import bqplot as bq
import numpy as np

from flh2edu.core import StateSpace, as_model, frequency_grid, frequency_range, largest_gain
from flh2edu.widgets import Plot, decibels, pen


class GainPlot(Plot):
    """A model's gain in dB against frequency; its largest gain, if it has several inputs or outputs.

    Parameters
    ----------
    model
        Drawn at once, as the mark ``original``.
    x, y
        The ends of the axes, in rad/s and dB. By default they fit the model.
    heading, label
        Above the plot, and in its legend.
    height
        In pixels.
    """

    def __init__(
        self,
        model: Any,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        heading: str = "Gain",
        label: str = "Full model",
        height: int = 260,
    ) -> None:
        model = as_model(model)
        self._ends = x or frequency_range(model)
        omega, gain = self.curve(model)
        y = y or (max(gain.min(), gain.max() - 100) - 5, gain.max() + 5)
        super().__init__(
            "frequency (rad/s)", "gain (dB)", self._ends, y, x_log=True, heading=heading, height=height
        )
        self.original = self.line(pen("model"), label)
        self.draw(self.original, omega, gain)

    def curve(self, model: StateSpace) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies that reach every peak of a model, and its gain there in dB. Touches no widget."""
        omega = frequency_grid([model], *self._ends, points=240)
        return omega, decibels(largest_gain(model.frequency_response(omega)))

    def show(self, mark: bq.Lines, model: StateSpace | None) -> None:
        """Draw the gain of a small model with a mark of this plot; with None, empty the mark."""
        self.draw(mark, *(() if model is None else self.curve(model)))
