"""What every lesson's page is drawn with: its styles and script, and the HTML of its sentences."""

import html
import re
from importlib.resources import files

import ipywidgets as ipw
import traitlets

from flh2edu import widgets

_DOLLAR_SIGN = re.compile(
    r"""
      (?P<kept>
          <[^>]*>                          # a tag
        | \$\$.+?\$\$                      # a displayed formula
        | \$(?!\d[^$]*\s\$)[^$]+\$(?!\d)   # a formula in a line
      )
    | \$                                   # a dollar sign that starts no formula, as in “$5 or $6”
    """,
    re.DOTALL | re.VERBOSE,
)


class Words(ipw.HTML):
    """HTML in which the page typesets whatever stands between dollar signs."""

    _model_name = traitlets.Unicode("HTMLMathModel").tag(sync=True)
    _view_name = traitlets.Unicode("HTMLMathView").tag(sync=True)

    def __init__(self, css_class: str = "", value: str = "") -> None:
        super().__init__(value, _dom_classes=["flh2-words", *css_class.split()])

    @traitlets.validate("value")
    def _protect_prices(self, proposal: traitlets.Bunch) -> str:
        """Wrap each dollar sign that starts no formula in a tag, across which MathJax pairs none."""
        return _DOLLAR_SIGN.sub(lambda found: found["kept"] or "<span>$</span>", proposal.value)


def ask(tag: str, sentence: str) -> str:
    """The HTML of a question or a task, behind a tag such as “Predict”."""
    return f'<div class="flh2-ask"><b class="flh2-tag">{tag}</b> {sentence}</div>'


def reply(right: bool, word: str, sentence: str) -> str:
    """The HTML of the reply to an answer or a solution: a tick or a cross, a word in bold, and a sentence."""
    css_class = "flh2-right" if right else "flh2-wrong"
    sign = "✓" if right else "✗"
    return f'<div class="flh2-reply {css_class}" role="status"><b>{sign} {word}</b> {sentence}</div>'


def stylesheet(name: str = "course.css") -> ipw.HTML:
    """An invisible widget that carries one of the course's stylesheets."""
    return widgets.stylesheet("flh2edu.course", name)


def column() -> ipw.HTML:
    """An invisible widget that carries the styles which set a lesson's page in one column."""
    return stylesheet("column.css")


def drag_script() -> ipw.HTML:
    """An invisible widget that runs ``drag.js``."""
    script = files("flh2edu.course").joinpath("drag.js").read_text(encoding="utf-8")
    return ipw.HTML(f'<style onload="{html.escape(script)}"></style>', layout={"display": "none"})
