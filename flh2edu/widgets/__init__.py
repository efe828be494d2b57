"""Jupyter widgets: the Explorer, its parts, and a kit for building others."""

from flh2edu.figures import COLORS, Pen, decibels, number, pen
from flh2edu.widgets._panel import Grid, Message, Panel, Row, set_visible
from flh2edu.widgets._panel import set_class as set_class
from flh2edu.widgets._panel import stylesheet as stylesheet
from flh2edu.widgets.apps._explorer import Explorer
from flh2edu.widgets.apps._workbench import Workbench
from flh2edu.widgets.controls._band_slider import BandSlider
from flh2edu.widgets.controls._method_tabs import MethodTabs
from flh2edu.widgets.controls._numbers import NumberBox as NumberBox
from flh2edu.widgets.controls._numbers import read_number as read_number
from flh2edu.widgets.controls._order_picker import OrderPicker
from flh2edu.widgets.controls._results_table import ResultsTable
from flh2edu.widgets.plots._frequency_plots import BodePlot, ErrorPlot
from flh2edu.widgets.plots._order_plots import HankelPlot, OrderPlot
from flh2edu.widgets.plots._plot import Legend, Plot
from flh2edu.widgets.plots._pole_plot import PolePlot
from flh2edu.widgets.plots._shade import BandShade
from flh2edu.widgets.plots._step_plot import StepPlot
from flh2edu.widgets.state._runner import Runner
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View as View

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
