"""The look of a lesson's page."""

import functools
from importlib.resources import files

import ipywidgets as ipw


@functools.cache
def _shared() -> ipw.HTML:
    css = files("flh2edu.course").joinpath("course.css").read_text(encoding="utf-8")
    return ipw.HTML(f"<style>{css}</style>", layout={"display": "none"})


def stylesheet() -> ipw.HTML:
    """The one invisible widget that carries the course's styles."""
    if _shared().comm is None:  # closed by Widget.close_all()
        _shared.cache_clear()
    return _shared()
