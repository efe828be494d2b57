"""Step 3: the cost as a map, and a replay of the optimiser's path across it."""

from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, as_band
from flh2edu.course import Step, percent
from flh2edu.course.lesson4._fit import error_map, upper_pole, with_poles
from flh2edu.course.lesson4._plots import LEFTMOST, MINE, OPTIMISER, Gains, PoleHandle, PolePlane, around
from flh2edu.course.lesson4._questions import TRAPPED
from flh2edu.methods import reduce
from flh2edu.widgets import Grid, Pen, Plot, Row, set_visible

START = -1 + 13.5j
_SHADES = ["#312a63", "#2b5585", "#1f7f8a", "#6dbf8b", "#f7f3b5"]  # from no fit to the best one
_ON_MAP = Pen("#ff7f3f")

Path = list[tuple[StateSpace, float]]  # each iterate, with its relative error


class Landscape(Step):
    """The error on `band` for every place of the pole, and the paper's descent from a start to drag."""

    def __init__(self, G: StateSpace, band: Any) -> None:
        super().__init__(TRAPPED, "flh2-landscape")
        self._G, self._band = G, as_band(band)
        self._path: Path = []
        self.plane = plane = PolePlane(G, around(self._band), "Map of the error")
        plane.original.colors, plane.original.stroke = ["white"], "black"
        scales = plane.scales | {"color": bq.ColorScale(colors=_SHADES)}
        self._map = plane.add(bq.HeatMap(x=[-2, -1], y=[-2, -1], color=np.zeros((2, 2)), scales=scales), True)
        self._route = plane.line(_ON_MAP, width=2.5, marker="circle", marker_size=22)
        self.handle = PoleHandle(self, plane, START)
        self.gains = Gains(G, self._band, "This iterate", OPTIMISER)
        self.errors = Plot("iteration", "error (%)", (0, 50), (50, 100), heading="Error", height=164)
        self._descent, self._now = self.errors.line(OPTIMISER), self.errors.points(OPTIMISER)
        self.iteration = ipw.IntSlider(0, 0, 1, description="iteration")
        self.play = ipw.Play(interval=300, show_repeat=False)
        ipw.jslink((self.play, "value"), (self.iteration, "value"))
        replay = Row([self.button("Replay", self.replay), self.iteration])
        replay.add_class("flh2-controls").add_class("flh2-after")
        self.watch(self.iteration, self._show_iterate)
        set_visible(self.play, False)
        views = [Grid([plane, ipw.VBox([self.gains, self.errors])]), replay, self.play]
        self.lay_out([self.handle.real, self.handle.imaginary], views)
        self.compute(self._survey, self._show_map, key="map", rank=1)

    def replay(self) -> None:
        """Go through the iterates from the start, a few each second."""
        self.play.playing, self.play.value, self.iteration.value = False, 0, 0
        self.play.playing = True

    def update(self) -> None:
        pole = self.handle.pole
        self.handle.draw()
        revealed = self.revealed

        def work() -> Path:
            start = with_poles(self._G, self._band, pole)
            result = reduce(self._G, 2, self._band, "petersson", start=start, callback=lambda _: not revealed)
            return [(iterate.model, iterate.relative_error) for iterate in result.history]

        self.compute(work, self._show_path)

    def _survey(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        real, imaginary = np.linspace(LEFTMOST, -0.03, 50), np.linspace(*around(self._band), 110)
        return real, imaginary, error_map(self._G, self._band, real, imaginary)

    def _show_map(self, survey: tuple[np.ndarray, np.ndarray, np.ndarray]) -> None:
        real, imaginary, errors = survey
        # The shade follows √(1 − error²), the size of what is fitted: that brings out a shallow valley.
        fitted = np.sqrt(1 - errors**2)
        with self._map.hold_sync():
            self._map.x, self._map.y, self._map.color = real, imaginary, fitted.astype(np.float32)
        levels = np.sqrt(1 - np.linspace(fitted.min(), fitted.max(), len(_SHADES)) ** 2)
        key = {f"{levels[k]:.0%}": Pen(_SHADES[k]) for k in (0, 2, 3, 4)}
        self.plane.legend.show(key | {"start": MINE})

    def _show_path(self, path: Path) -> None:
        self._path, self.play.playing = path, False
        last = len(path) - 1
        self.play.max = self.iteration.max = last
        self.play.value = self.iteration.value = last
        if self.errors.scales["x"].max != (end := 50 * (last // 50 + 1)):
            self.errors.set_x(0, end)
        self.errors.draw(self._descent, np.arange(len(path)), [100 * error for _, error in path])
        self._show_iterate()

    def _show_iterate(self) -> None:
        if not self._path:
            return
        shown = self._path[: self.iteration.value + 1]
        poles, (model, error) = np.array([upper_pole(model) for model, _ in shown]), shown[-1]
        self.plane.draw(self._route, poles.real, poles.imag)
        self.errors.draw(self._now, [len(shown) - 1], [100 * error])
        self.gains.show(model)
        figures = {"error at the start": percent(self._path[0][1])}
        if self.revealed:
            figures |= {
                f"at iteration {len(shown) - 1}": percent(error),
                "at the end": percent(self._path[-1][1]),
            }
        self.report(figures)
