"""The look of a lesson's page, and the widget for its sentences."""

import html
import re
import zlib
from functools import partial
from importlib.resources import files
from typing import Any

import ipywidgets as ipw
import traitlets

from flh2edu import widgets

stylesheet = partial(widgets.stylesheet, "flh2edu.course", "course.css")
column = partial(widgets.stylesheet, "flh2edu.course", "column.css")

# A tag or a formula, or else a dollar sign that starts none, as in “$5 or $6”.
_DOLLAR = re.compile(r"(<[^>]*>|\$\$.+?\$\$|\$(?!\d[^$]*\s\$)[^$]+\$(?!\d))|\$", re.DOTALL)


class Words(ipw.HTML):
    """HTML in which the page typesets whatever stands between dollar signs."""

    _model_name = traitlets.Unicode("HTMLMathModel").tag(sync=True)
    _view_name = traitlets.Unicode("HTMLMathView").tag(sync=True)

    def __init__(self, css_class: str = "", value: str = "") -> None:
        super().__init__(value, _dom_classes=["flh2-words", *css_class.split()])

    @traitlets.validate("value")
    def _keep_prices(self, proposal: Any) -> str:
        return _DOLLAR.sub(lambda found: found[1] or "<span>$</span>", proposal.value)


def drag_script() -> ipw.HTML:
    """An invisible widget that runs ``drag.js``."""
    script = files("flh2edu.course").joinpath("drag.js").read_text(encoding="utf-8")
    return ipw.HTML(f'<style onload="{html.escape(script)}"></style>', layout={"display": "none"})


def reply(right: bool, word: str, sentence: str) -> str:
    """What is said to an answer or to a solution, as HTML."""
    kind, sign = ("flh2-right", "✓") if right else ("flh2-wrong", "✗")
    return f'<div class="flh2-reply {kind}" role="status"><b>{sign} {word}</b> {sentence}</div>'


def ask(tag: str, sentence: str) -> str:
    """A question or a task behind its tag, as HTML."""
    return f'<div class="flh2-ask"><b class="flh2-tag">{tag}</b> {sentence}</div>'


# TODO-MERGED What a prediction tells the page around it, which remembers answers, presents steps and holds v


def show_progress(prediction: Any) -> None:
    """Give a `Prediction` CSS classes that name its question and, once committed, the answer."""
    question = prediction.question
    wording = "\n".join([question.text, *(answer.text for answer in question.answers)])
    prediction.add_class(f"flh2-question-{zlib.crc32(wording.encode()):08x}")

    def committed(change: dict[str, Any]) -> None:
        if change["old"] is not None:
            prediction.remove_class("flh2-committed")
            prediction.remove_class(f"flh2-chose-{change['old']}")
        if change["new"] is not None:
            prediction.add_class(f"flh2-chose-{change['new']}")
            prediction.add_class("flh2-committed")

    prediction.observe(committed, "committed")
