"""Jupyter widgets: the Explorer, its parts, and a kit for building others."""

from flh2edu.widgets._band_slider import BandSlider
from flh2edu.widgets._explorer import Explorer
from flh2edu.widgets._frequency_plots import BodePlot, ErrorPlot
from flh2edu.widgets._method_tabs import MethodTabs
from flh2edu.widgets._order_picker import OrderPicker
from flh2edu.widgets._order_plots import HankelPlot, OrderPlot
from flh2edu.widgets._panel import Grid, Message, Panel, Row, set_visible
from flh2edu.widgets._plot import Legend, Plot, decibels
from flh2edu.widgets._pole_plot import PolePlot
from flh2edu.widgets._results_table import ResultsTable
from flh2edu.widgets._runner import Runner
from flh2edu.widgets._shade import BandShade
from flh2edu.widgets._state import State
from flh2edu.widgets._step_plot import StepPlot
from flh2edu.widgets._style import COLORS, Pen, pen
from flh2edu.widgets._ticks import number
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
