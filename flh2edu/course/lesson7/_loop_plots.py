"""The pictures of a trial, which steps 2 to 4 share."""

import ipywidgets as ipw
import numpy as np

from flh2edu.course.lesson7._loop import FREQUENCIES, Loop, Trial
from flh2edu.widgets import COLORS, Pen, Plot, decibels, number, pen

PROMISED, REAL = Pen(COLORS["sky"], "dashed"), pen("model")


class LoopPlot(Plot):
    """A plot with a level line, a curve for the promised loop and one for the real loop."""

    def _add_curves(self, level: float, legend: bool = True) -> None:
        self.draw(self.line(Pen(COLORS["grey"]), width=1), [1e-9, 1e9], [level, level])
        self.promised = self.line(PROMISED, "Promised by the model" if legend else "", width=2.5)
        self.real = self.line(REAL, "Real" if legend else "")

    def show(self, trial: Trial, real: bool = True) -> None:
        """Draw the promised loop, and if `real` the real one."""
        self.draw(self.promised, *self._curve(trial.promised, trial))
        if real:
            self.draw(self.real, *self._curve(trial.real, trial))

    def _curve(self, loop: Loop, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError


class LoopGain(LoopPlot):
    """The gain of L, with a dot at each loop's crossover."""

    def __init__(self, low: float = FREQUENCIES[0], y: tuple[float, float] = (-50, 90), height: int = 250):
        x = (low, FREQUENCIES[1])
        super().__init__(
            "frequency (rad/s)", "gain (dB)", x, y, x_log=True, heading="Loop gain", height=height
        )
        self.set_x(*x, ticks=[tick for tick in (0.1, 1, 10, 100, 1000) if tick >= low])
        self._add_curves(0)
        self._dots = self.points(REAL, colors=[PROMISED.color, REAL.color])

    def show(self, trial: Trial, real: bool = True) -> None:
        super().show(trial, real)
        crossovers = np.nan_to_num([trial.promised.crossover, trial.real.crossover][: 1 + real])
        self.draw(self._dots, crossovers, 0 * crossovers)

    def _curve(self, loop: Loop, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        return loop.omega, decibels(loop.gain)


class LoopPhase(LoopPlot):
    """The phase of L, with each margin as a bar from −180° to the curve."""

    def __init__(self) -> None:
        super().__init__(
            "frequency (rad/s)", "phase (°)", FREQUENCIES, (-275, 95), x_log=True, heading="Phase", height=170
        )
        self._add_curves(-180, legend=False)
        self._bars = self.line(REAL, width=5, colors=[PROMISED.color, REAL.color])
        self.legend.show({"a thick bar is a phase margin": None})

    def show(self, trial: Trial, real: bool = True) -> None:
        super().show(trial, real)
        loops = [trial.promised, trial.real][: 1 + real]
        phases = [np.interp(loop.crossover, loop.omega, loop.phase) for loop in loops]
        self.draw(self._bars, [[loop.crossover] * 2 for loop in loops], [[-180, phase] for phase in phases])

    def _curve(self, loop: Loop, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        return loop.omega, loop.phase


class LoopStep(LoopPlot):
    """The table's position after it is asked to move by 1 mm. The trial's times fill the axis."""

    def __init__(self, label: str, end: float) -> None:
        super().__init__(label, "position (mm)", (0, end), (-0.5, 2.5), heading="Step response", height=250)
        self._add_curves(1)

    def _curve(self, loop: Loop, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        return (trial.times * self.scales["x"].max / trial.times[-1])[: len(loop.step)], loop.step


class Margins(ipw.HTML):
    """Crossover, phase margin and stability of both loops, as a table."""

    def show(self, trial: Trial, real: bool = True) -> None:
        """Fill in the promised loop, and if `real` the real one."""
        rows = [("Promised", _cells(trial.promised)), ("Real", _cells(trial.real) if real else ["?"] * 3)]
        body = "".join(f"<tr><th>{name}</th><td>{'</td><td>'.join(cells)}</td></tr>" for name, cells in rows)
        self.value = (
            '<table class="flh2-table"><thead><tr><th>loop</th><th>crossover</th><th>phase margin</th>'
            f"<th>closed loop</th></tr></thead><tbody>{body}</tbody></table>"
        )


def _cells(loop: Loop) -> list[str]:
    crossed = np.isfinite(loop.crossover)
    crossover = f"{number(loop.crossover, 2 if loop.crossover < 100 else 3)} rad/s" if crossed else "none"
    if not loop.stable:
        return [crossover, "none", '<b class="flh2-alarm">unstable</b>']
    return [crossover, f"{loop.margin:.0f}°" if crossed else "∞", '<b class="flh2-good">stable</b>']
