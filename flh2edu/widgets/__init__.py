"""Jupyter widgets: the Explorer, its parts, and a kit for building others."""

from flh2edu.widgets._panel import Grid, Message, Panel, Row, set_visible
from flh2edu.widgets._plot import Legend, Plot, decibels
from flh2edu.widgets._runner import Runner
from flh2edu.widgets._shade import BandShade
from flh2edu.widgets._style import COLORS, Pen, pen
from flh2edu.widgets._ticks import number

__all__ = [
    "COLORS",
    "BandShade",
    "Grid",
    "Legend",
    "Message",
    "Panel",
    "Pen",
    "Plot",
    "Row",
    "Runner",
    "decibels",
    "number",
    "pen",
    "set_visible",
]
