"""What a page opens with: for a lesson, a drawing of the physical thing beside a plot of it."""

import os
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from flh2edu.course._gain import GainPlot
from flh2edu.course._page import stylesheet
from flh2edu.widgets import BandShade, Grid, Panel


class Picture(Panel):
    """An SVG file, put into the page itself so that its colours can follow the theme.

    The file is part of the lesson, like the notebook's code: show only drawings that you trust.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(css_class="flh2-picture")
        try:
            self.fill([ipw.HTML(Path(path).read_text(encoding="utf-8")), stylesheet()])
        except (OSError, UnicodeDecodeError):
            self.message.show(f"The drawing {path} cannot be read. Keep its folder beside the notebook.")


class Opening(Panel):
    """A drawing beside a plot.

    Parameters
    ----------
    picture
        The path of an SVG file, from the notebook's folder.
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


class Welcome(Panel):
    """The widget that an index opens with. The page gets a low heading, and a numbered list becomes cards."""

    def __init__(self, view: ipw.Widget) -> None:
        super().__init__([view, stylesheet()], "flh2-welcome")
