"""The look of a lesson's page."""

from functools import partial

from flh2edu.widgets import _panel

stylesheet = partial(_panel.stylesheet, "flh2edu.course", "course.css")
