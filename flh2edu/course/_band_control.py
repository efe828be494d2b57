"""A light control for a band: one slider, and grips on any number of plots."""

from collections.abc import Iterable
from typing import Any

import ipywidgets as ipw
import numpy as np
import traitlets

from flh2edu.widgets import BandShade, Plot, number


class BandControl(ipw.SelectionRangeSlider):
    """A slider whose ``value`` is a band ``(low, high)`` in rad/s. The band is never empty.

    Parameters
    ----------
    edges
        Where the handles can stop, in rising order.
    band
        The first value, which moves to the nearest stops.
    description
        The label.

    Examples
    --------
    >>> control = BandControl(range(10), (1.2, 4))
    >>> control.value
    (1, 4)
    >>> control.value = (4, 4)
    >>> control.value
    (4, 5)
    """

    def __init__(
        self, edges: Iterable[float], band: tuple[float, float], description: str = "band (rad/s)"
    ) -> None:
        self._edges = [round(edge, 9) for edge in edges]
        options = [(number(edge, 4), edge) for edge in self._edges]
        super().__init__(options=options, index=self._nearest(band), description=description)
        self.add_class("flh2-stops")

    def shade(self, plot: Plot) -> None:
        """Shade the band on a plot, with edges that can be dragged. Call it after adding the curves."""
        shade = BandShade(plot, self.value)
        self.observe(lambda _: shade.set_trait("band", self.value), "value")

        def dragged(_: object) -> None:
            self.index = self._nearest(shade.band.intervals[0])
            shade.band = self.value

        shade.observe(dragged, "band")

    def _nearest(self, band: tuple[float, float]) -> tuple[int, ...]:
        edges = np.array(self._edges)
        return _apart([int(abs(edges - min(edge, edges[-1])).argmin()) for edge in band], len(edges))

    @traitlets.validate("index")
    def _validate_index(self, proposal: Any) -> tuple[int, ...]:
        return _apart(proposal.value, len(self._edges))

    @traitlets.validate("value")
    def _validate_value(self, proposal: Any) -> tuple[float, ...]:
        return tuple(self._edges[index] for index in self._nearest(proposal.value))


def _apart(indices: Iterable[int], count: int) -> tuple[int, ...]:
    """Two different indices below `count`, in order."""
    low, high = sorted(indices)
    low = min(max(low, 0), count - 2)
    return low, min(max(high, low + 1), count - 1)
