"""The axes that the steps of lesson 2 share."""

from flh2edu.core import StateSpace
from flh2edu.course import GainPlot


def building_plot(building: StateSpace, heading: str = "Gain") -> GainPlot:
    """The building's gain, around its first resonances."""
    return GainPlot(building, x=(2, 50), y=(-70, 10), heading=heading, label="Building")
