"""What a page opens with: for a lesson, a drawing of the physical thing beside a plot of it."""

import base64
import html
import os
from pathlib import Path
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from flh2edu.core import as_model
from flh2edu.course._frame import Frame
from flh2edu.course._page import stylesheet
from flh2edu.course._parts import GainPlot, percent, slider
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import BandShade, Grid, Panel, number, pen

_KINDS = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".gif": "gif", ".webp": "webp"}


class Picture(Panel):
    """An SVG, PNG, JPEG, GIF or WebP file, put into the page itself. An SVG's colours can follow the theme.

    The file is part of the lesson, like the notebook's code: show only drawings that you trust.
    `alt` describes any other picture to a screen reader; by default it is the file's name.
    """

    def __init__(self, path: str | os.PathLike[str], alt: str = "") -> None:
        super().__init__(css_class="flh2-picture")
        file = Path(path)
        try:
            if kind := _KINDS.get(file.suffix.lower()):
                source = f"data:image/{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"
                picture = f'<img src="{source}" alt="{html.escape(alt or file.stem)}">'
            else:
                picture = file.read_text(encoding="utf-8")
            self.fill([ipw.HTML(picture), stylesheet()])
        except OSError:
            self.message.show(f"The drawing {path} cannot be read. Keep its folder beside the notebook.")
        except UnicodeDecodeError:
            self.message.show(f"The drawing {path} cannot be shown. Save it as SVG in UTF-8, PNG or JPEG.")


class Opening(Panel):
    """A drawing beside a plot.

    Parameters
    ----------
    picture
        The path of a `Picture`, from the notebook's folder.
    view
        A model, whose gain is then plotted; or any widget.
    band
        A band to shade on the model's plot.
    **axes
        For the model's `GainPlot`: ``x``, ``y``, ``heading``.
    """

    def __init__(self, picture: str | os.PathLike[str], view: Any, band: Any = None, **axes: Any) -> None:
        super().__init__(css_class="flh2-opening")
        if not isinstance(view, ipw.Widget):
            view = GainPlot(view, label="", height=240, **axes)
            if band is not None:
                BandShade(view, band, draggable=False)
        self.fill([Grid([Picture(picture), view], min_width=380)])


# TODO-MERGED What the index opens with.


class Welcome(Panel):
    """The widget that an index opens with. A list with numbers or pictures on its page becomes cards."""

    def __init__(self, view: ipw.Widget) -> None:
        sheets = stylesheet(), stylesheet.func("flh2edu.course", "welcome.css")
        super().__init__([view, *sheets], "flh2-welcome")


class MovingBand(Frame):
    """One grip that moves a band, and the best model of two states on that band.

    Parameters
    ----------
    model
        The full model.
    centre
        Where the band starts out, in rad/s. It reaches a factor of 1.25 to each side.
    **axes
        For the `GainPlot`: ``x``, ``y``, ``heading``.
    """

    def __init__(self, model: Any, centre: float, **axes: Any) -> None:
        super().__init__("flh2-moving-band")
        self._model = as_model(model)
        self.plot = GainPlot(self._model, label=f"Full model: {len(self._model.A)} states", **axes)
        self._small = self.plot.line(pen("optimized"), "Small model: 2 states", 3)
        scale = self.plot.scales["x"]
        self._stops = [float(f"{stop:.3g}") for stop in np.geomspace(scale.min * 1.25, scale.max / 1.25, 60)]
        self.centre = slider("band's centre", self._stops, centre, "rad/s")
        self._shade = BandShade(self.plot, draggable=False)
        self._grip = bq.Scatter(
            scales={"x": scale, "y": bq.LinearScale(min=0, max=1, allow_padding=False)},
            colors=["var(--flh2-accent)"],
            default_size=700,
            enable_move=True,
            restrict_x=True,
            update_on_move=True,
        )
        self.plot.add(self._grip)
        self.plot.add_class("flh2-draggable")
        self._held = False
        self._grip.on_drag_start(self.guard(lambda: self._hold(True)))
        self._grip.on_drag_end(self.guard(lambda: self._hold(False)))
        self.watch(self._grip, self._dragged, "x")
        self.lay_out([self.centre], [self.plot])

    def update(self) -> None:
        band = self._shade.band = self.centre.value / 1.25, self.centre.value * 1.25
        self._hold(self._held)
        self.compute(lambda: reduce(self._model, 2, band, effort="quick"), self._show)

    def _hold(self, held: bool) -> None:
        self._held = held
        if not held:  # or the grip would jump back under the mouse
            with self._grip.hold_sync():
                self._grip.x, self._grip.y = [self.centre.value], [0.12]

    def _dragged(self) -> None:
        self.centre.value = min(self._stops, key=lambda stop: abs(stop - self._grip.x[0]))

    def _show(self, result: Reduction) -> None:
        self.plot.show(self._small, result.model)
        low, high = (number(edge, 2) for edge in result.band.intervals[0])
        error = percent(result.relative_error, 2)
        self.report({}, f"From {low} to {high} rad/s, the small model is <b>{error}</b> off.")
