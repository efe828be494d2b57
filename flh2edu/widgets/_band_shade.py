"""A band, shaded on a plot, with a grip at each edge to drag it by."""

import math
from typing import Any

import bqplot as bq
import numpy as np
import traitlets

from flh2edu.core import Band, as_band
from flh2edu.figures import rounded
from flh2edu.widgets._plot import Plot, fraction_scale
from flh2edu.widgets._runner import DRAWING

_COLOR = "var(--flh2-accent, #0b66c3)"
# Heights, as fractions of the plot's. The outline of an interval turns outside the plot, where the
# intervals are joined into one line that does not show.
_OUTLINE_HEIGHTS = [-0.1, 1.1, 1.1, -0.1]
_GRIP_HEIGHT = 0.12


class BandTrait(traitlets.TraitType):
    """Holds a `Band`, and takes whatever the library takes for one."""

    default_value = Band()

    def validate(self, obj: object, value: Any) -> Band:
        return as_band(value)


class BandShade(traitlets.HasTraits):
    """Shades a band on a plot whose horizontal axis is frequency, in rad/s.

    An edge at 0 or ∞ is drawn at the end of the axis, and an edge dragged there becomes 0 or `ceiling`.

    Parameters
    ----------
    plot
        Where to draw.
    band
        The first value of the trait ``band``. Observe that to follow a drag; set it to move the shade.
    draggable
        Whether the edges can be dragged.
    ceiling
        The highest frequency there is: ∞, or π/dt for a discrete model.

    Attributes
    ----------
    unit : float
        A dragged edge is a round multiple of this: 1 for rad/s, 2π for Hz.
    """

    band = BandTrait()

    def __init__(
        self, plot: Plot, band: Any = None, draggable: bool = True, ceiling: float = math.inf
    ) -> None:
        super().__init__(band=band)
        self.ceiling = ceiling
        self.unit = 1.0
        self._scale = plot.scales["x"]
        self._draggable = draggable
        self._dragging = False
        # Where the grips were last put, and the exact edge that each of those places stands for.
        self._grip_places = np.empty(0)
        self._edge_of_place: dict[float, float] = {}

        scales = {"x": self._scale, "y": fraction_scale()}
        self._area = _new_area(scales)
        self._grips = _new_grips(scales)
        self._draw()
        plot.add(self._area, behind=True)
        if draggable:
            plot.add_page_only(self._grips)
            plot.add_class("flh2-draggable")

        self.observe(self._draw, "band")
        self._scale.observe(self._draw, ["min", "max"])
        # Unlike on_drag's events, changes of x are merged while the kernel is busy.
        self._grips.observe(self._follow_grips, "x")
        self._grips.on_drag_start(lambda *_: self._set_dragging(dragging=True))
        self._grips.on_drag_end(lambda *_: self._set_dragging(dragging=False))

    def _draw(self, _: object = None) -> None:
        """Move the shade to the band, and the grips too unless one is being dragged."""
        edges = np.ravel(self.band.intervals)
        places = np.clip(edges, self._scale.min, self._scale.max)
        with self._area.hold_sync():
            self._area.visible = self._draggable or self.band != Band()  # the whole axis needs no shade
            self._area.x = np.repeat(places, 2)
            self._area.y = np.tile(_OUTLINE_HEIGHTS, len(self.band.intervals))
        if self._dragging:  # the grip would jump back under the mouse
            return
        self._grip_places = places
        self._edge_of_place = dict(zip(places, edges, strict=True))
        with self._grips.hold_sync():
            self._grips.x = places
            self._grips.y = np.full(len(places), _GRIP_HEIGHT)

    def _set_dragging(self, *, dragging: bool) -> None:
        with DRAWING:
            self._dragging = dragging
            self._draw()

    def _follow_grips(self, change: dict[str, Any]) -> None:
        """Set the band from the grips that the user has moved, unless that would empty an interval."""
        with DRAWING:
            places = change["new"]
            if np.array_equal(places, self._grip_places):  # `_draw` has put them there
                return
            edges = [self._edge(place) for place in places]
            intervals = np.sort(np.reshape(edges, (-1, 2)))  # an edge may have passed its partner
            if all(low < high for low, high in intervals):
                self.band = intervals.tolist()
            self._draw()

    def _edge(self, place: float) -> float:
        """The edge that a grip stands for. A grip that has not moved keeps every digit of its edge."""
        if place in self._edge_of_place:
            return self._edge_of_place[place]
        return edge_at(place, self._scale.min, self._scale.max, self.ceiling, self.unit)


def edge_at(place: float, low: float, high: float, ceiling: float, unit: float) -> float:
    """The edge that a handle at `place` stands for, on an axis from `low` to `high`.

    It is a round multiple of `unit`; or at an end of the axis, 0 or `ceiling`.
    """
    edge = rounded(place / unit) * unit
    if min(place, edge) <= low:
        return 0.0
    if max(place, edge) >= high:
        return ceiling
    return edge


def _new_area(scales: dict[str, bq.Scale]) -> bq.Lines:
    return bq.Lines(
        scales=scales,
        fill="inside",
        colors=[_COLOR],
        fill_colors=[_COLOR],
        fill_opacities=[0.11],
        stroke_width=0.8,
    )


def _new_grips(scales: dict[str, bq.Scale]) -> bq.Scatter:
    return bq.Scatter(
        scales=scales,
        marker="rectangle",
        default_size=330,
        default_skew=0.42,
        colors=[_COLOR],
        stroke="var(--flh2-grip, #fff)",  # by this name tools.js knows a grip
        enable_move=True,
        restrict_x=True,
        update_on_move=True,
        apply_clip=False,
    )
