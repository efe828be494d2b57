"""What the steps of lesson 3 share."""

from functools import partial
from typing import Any

from flh2edu import examples
from flh2edu.course import UNSTABLE, Text, misfit, percent, same
from flh2edu.methods import Reduction
from flh2edu.widgets import BodePlot, State, number

text = partial(Text, "3-frequency-limited-gramians")

SHIP = examples.two_modes()
ROLL = (0.0, 1.7)  # rad/s: a band around the hull's resonance
BETWEEN = (1.7, 2.2)  # a band between the two resonances
SPAN = (0.25, 4.0)  # of the frequency axis


def is_lesson(ship: Any, band: Any, order: int, own_band: tuple[float, float]) -> bool:
    """Whether these are the lesson's ship and order, and the step's own band."""
    return same(ship, SHIP, states=True) and same(band, own_band) and same(order, 2)


def gain_plot(state: State, **options: Any) -> BodePlot:
    """The toolkit's plot of the gains. On the lesson's axis it has a tick at each resonance."""
    bode = BodePlot(state, switches=False, **options)
    if (state.frame.low, state.frame.high) == SPAN:
        bode.plot.set_x(*SPAN, ticks=(0.3, 0.5, 1, 2, 3))
    return bode


def figures(result: Reduction, band: str = "the band", target: float | None = None) -> dict[str, str]:
    """What to report of a reduced model."""
    rightmost = result.max_real_pole
    return {
        f"misfit on {band}": percent(misfit(result), 2, target),
        "largest real part of a pole": ("+" if rightmost > 0 else "") + number(rightmost, 2),
        "the model is": "stable" if result.stable else UNSTABLE,
    }
