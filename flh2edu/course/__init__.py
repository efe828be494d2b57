"""The parts that a lesson is made of. The lessons' own widgets are in ``lesson1``, ``lesson2`` and so on.

The names in ``__all__`` are public. The others are for the course's own lessons, and may change.
"""

from flh2edu.course._frame import Challenge, Frame
from flh2edu.course._inputs import own as own
from flh2edu.course._inputs import same, tolerant
from flh2edu.course._inputs import usable as usable
from flh2edu.course._opening import MovingBand, Opening, Picture, Welcome
from flh2edu.course._parts import UNSTABLE as UNSTABLE
from flh2edu.course._parts import BandControl, GainPlot, percent, reference_norm, slider, strips
from flh2edu.course._parts import Handle as Handle
from flh2edu.course._parts import MatrixView as MatrixView
from flh2edu.course._parts import Plane as Plane
from flh2edu.course._parts import error_figure as error_figure
from flh2edu.course._parts import misfit as misfit
from flh2edu.course._parts import round_unit as round_unit
from flh2edu.course._parts import tint as tint
from flh2edu.course._step import Prediction, Quiz, Step
from flh2edu.course._text import Answer, Question, Text
from flh2edu.course._text import Words as Words

__all__ = [
    "Answer",
    "BandControl",
    "Challenge",
    "Frame",
    "GainPlot",
    "MovingBand",
    "Opening",
    "Picture",
    "Prediction",
    "Question",
    "Quiz",
    "Step",
    "Text",
    "Welcome",
    "percent",
    "reference_norm",
    "same",
    "slider",
    "strips",
    "tolerant",
]
