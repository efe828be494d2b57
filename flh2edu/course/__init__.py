"""The parts that a lesson is made of. The lessons' own widgets are in ``lesson1`` to ``lesson7``."""

from flh2edu.course._band_control import BandControl
from flh2edu.course._challenge import Challenge
from flh2edu.course._frame import Frame, percent, slider
from flh2edu.course._gain import GainPlot
from flh2edu.course._opening import Opening, Picture, Welcome
from flh2edu.course._prediction import Answer, Prediction, Question
from flh2edu.course._step import Step

__all__ = [
    "Answer",
    "BandControl",
    "Challenge",
    "Frame",
    "GainPlot",
    "Opening",
    "Picture",
    "Prediction",
    "Question",
    "Step",
    "Welcome",
    "percent",
    "slider",
]
