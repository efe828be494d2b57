"""Jupyter widgets: the Explorer, its parts, and a kit for building others."""

from flh2edu.figures import COLORS, Pen, decibels, number
from flh2edu.methods import pen
from flh2edu.widgets._band_slider import BandSlider
from flh2edu.widgets._controls import MethodTabs, OrderPicker
from flh2edu.widgets._explorer import Explorer
from flh2edu.widgets._frequency_plots import BodePlot, ErrorPlot
from flh2edu.widgets._numbers import NumberBox as NumberBox
from flh2edu.widgets._numbers import read_number as read_number
from flh2edu.widgets._other_plots import HankelPlot, OrderPlot, PolePlot, StepPlot
from flh2edu.widgets._panel import Grid, Message, Panel, Row, set_visible
from flh2edu.widgets._panel import set_class as set_class
from flh2edu.widgets._panel import stylesheet as stylesheet
from flh2edu.widgets._plot import BandShade, Legend, Plot
from flh2edu.widgets._runner import Runner
from flh2edu.widgets._state import State
from flh2edu.widgets._tables import ResultsTable
from flh2edu.widgets._view import View as View
from flh2edu.widgets._workbench import Workbench

__all__ = [
    "COLORS",
    "BandShade",
    "BandSlider",
    "BodePlot",
    "ErrorPlot",
    "Explorer",
    "Grid",
    "HankelPlot",
    "Legend",
    "Message",
    "MethodTabs",
    "OrderPicker",
    "OrderPlot",
    "Panel",
    "Pen",
    "Plot",
    "PolePlot",
    "ResultsTable",
    "Row",
    "Runner",
    "State",
    "StepPlot",
    "Workbench",
    "decibels",
    "number",
    "pen",
    "set_visible",
]
