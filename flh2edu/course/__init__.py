"""The parts that a lesson is made of. The lessons' own widgets are in ``lesson1``, ``lesson2`` and so on."""

from flh2edu.course._band_control import BandControl
from flh2edu.course._challenge import Challenge
from flh2edu.course._figures import UNSTABLE as UNSTABLE
from flh2edu.course._figures import error_figure as error_figure
from flh2edu.course._figures import misfit as misfit
from flh2edu.course._figures import percent, reference_norm, slider
from flh2edu.course._frame import Frame
from flh2edu.course._gain import GainPlot
from flh2edu.course._inputs import own as own
from flh2edu.course._inputs import same, tolerant
from flh2edu.course._inputs import usable as usable
from flh2edu.course._matrix import MatrixView as MatrixView
from flh2edu.course._opening import Opening, Picture
from flh2edu.course._plane import Handle as Handle
from flh2edu.course._plane import Plane as Plane
from flh2edu.course._plane import round_unit as round_unit
from flh2edu.course._prediction import Prediction, Quiz
from flh2edu.course._question import Answer, Question
from flh2edu.course._step import Step
from flh2edu.course._strips import strips
from flh2edu.course._text import Text
from flh2edu.course._welcome import MovingBand, Welcome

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
