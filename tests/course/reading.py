"""Reading a lesson in a test: its widgets, its plots, and the figures in its text."""

import ast
import contextlib
import re
from pathlib import Path

import nbformat
import pytest

from flh2edu.course import Challenge, Frame, Step

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"
LESSONS = sorted(NOTEBOOKS.glob("[1-9]-*.ipynb"))


def cells(path, kind):
    return [cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def run(path):
    """Run a notebook in this process, and return what its cells show."""
    names, shown = {}, []
    with contextlib.chdir(path.parent):
        for source in cells(path, "code"):
            body = ast.parse(source).body
            last = body.pop() if isinstance(body[-1], ast.Expr) else None
            exec(compile(ast.Module(body, []), path.name, "exec"), names)
            if last:
                shown.append(eval(compile(ast.Expression(last.value), path.name, "eval"), names))
    return shown


def parts(widget, kind):
    """The widgets of a kind that are on the page, in a widget and its children."""
    found = [widget] if isinstance(widget, kind) else []
    return found + [part for child in getattr(widget, "children", ()) for part in parts(child, kind)]


def settle(frame, **values):
    """Commit to an answer, set the named controls, and return the figures that the frame then reports."""
    if isinstance(frame, Step) and not frame.revealed:
        frame.prediction.commit(0)
    frame.set({getattr(frame, name): value for name, value in values.items()})
    assert frame.wait(60)
    assert frame.message.value == ""
    return re.sub(r"\s+", " ", re.sub(r"<[^>]+>", " ", frame._readout.value)).strip()


def verdict(challenge, **values):
    """What a challenge says to these settings."""
    settle(challenge, **values)
    challenge.check()
    return re.sub(r"<[^>]+>", "", challenge.verdict.value)


def check_figures(number, facts, settings):
    """Every number in a lesson's text, but single digits and years, is a setting or rounds from a fact.

    `facts` maps a number as printed to its value; one that ends in % stands for a fraction.
    """
    path = LESSONS[number - 1]
    texts = cells(path, "markdown")
    for frame in (frame for shown in run(path) for frame in parts(shown, Frame)):
        if isinstance(frame, Challenge):
            texts.append(frame._task)
        elif isinstance(frame, Step):
            question = frame.prediction.question
            texts += [question.text, question.explanation]
            texts += [f"{answer.text} {answer.reply}" for answer in question.answers]
    text = re.sub(r"\d+ minutes|\b(19|20)\d\d\b", "", " ".join(texts))
    printed = {figure for figure in re.findall(r"\d+(?:\.\d+)?%?", text) if len(figure) > 1}
    assert printed == facts.keys() | set(settings.split())
    for figure, value in facts.items():
        digits = figure.rstrip("%")
        last_place = 10.0 ** -len(digits.partition(".")[2])
        scale = 100 if figure.endswith("%") else 1
        assert scale * value == pytest.approx(float(digits), abs=0.5001 * last_place), figure
