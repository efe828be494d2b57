"""A question, as data."""

import functools
import html
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mistune

from flh2edu.core import Flh2Error
from flh2edu.widgets import number


@dataclass(frozen=True)
class Answer:
    """One choice (plain text), the reply to a student who makes it (HTML), and whether it is right."""

    text: str
    reply: str
    right: bool = False


@dataclass(frozen=True)
class Question:
    """A question with one right answer.

    Parameters
    ----------
    text
        The question, as HTML. Maths goes between dollar signs.
    answers
        The choices, in the order in which they are shown.
    explanation
        HTML that appears under the step's plots once the student has committed to an answer.

    Examples
    --------
    >>> answers = Answer("1", "That is the gain at 0."), Answer("0.71", "It is 1/√2.", right=True)
    >>> Question("What is the gain of 1/(s + 1) at 1 rad/s?", answers).key.text
    '0.71'
    """

    text: str
    answers: tuple[Answer, ...]
    explanation: str = ""

    def __post_init__(self) -> None:
        if sum(answer.right for answer in self.answers) != 1:
            raise Flh2Error(f"Give exactly one answer right=True, in the question “{self.text}”.")

    @property
    def key(self) -> Answer:
        """The right answer."""
        return next(answer for answer in self.answers if answer.right)


# TODO-MERGED Markdown with maths and named figures, as HTML or as plain text. Nothing in it is evaluated.


FIGURE = re.compile(r"\[\[\s*([^\W\d][\w ]*?)\s*\]\]")
# Code comes first, so that a dollar sign in it starts no formula.
_MATHS = re.compile(r"(```.*?```|`[^`\n]*`)|\\\$|\$\$.+?\$\$|\$[^$]+\$(?!\d)", re.DOTALL)
_SCRIPTS = {"_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"), "^": str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")}

_render = mistune.create_markdown(escape=True, plugins=["table"])


def as_html(source: str, figures: Mapping[str, Any]) -> str:
    """HTML in which the maths is left for MathJax. A figure is a number, or HTML."""
    formulas = []

    def set_aside(found: re.Match[str]) -> str:
        if found[1]:
            return found[1]
        formula = html.escape(_fill(found[0], figures).replace("\\%", "%").replace("%", "\\%"))
        formulas.append("<span>$</span>" if found[0] == "\\$" else formula)
        return f"\ue000{len(formulas) - 1}\ue000"  # a private character, which Markdown leaves alone

    page = _fill(str(_render(_MATHS.sub(set_aside, source))), figures)
    return re.sub("\ue000(\\d+)\ue000", lambda found: formulas[int(found[1])], page).strip()


def as_plain(source: str) -> str:
    """Text for a label, which can hold no markup: maths is spelt in Unicode, as far as that goes."""

    def spell(found: re.Match[str]) -> str:
        from pylatexenc.latex2text import LatexNodes2Text

        text = LatexNodes2Text(strict_latex_spaces=True).latex_to_text(found[1])
        return re.sub(r"([_^])(-?\d+)", lambda script: script[2].translate(_SCRIPTS[script[1]]), text)

    return re.sub(r"(?<!\\)\$(\S(?:[^$]*?\S)??)\$(?!\d)", spell, source).replace("\\$", "$")


def _fill(text: str, figures: Mapping[str, Any]) -> str:
    def value(found: re.Match[str]) -> str:
        figure = figures[found[1]]
        return figure if isinstance(figure, str) else number(figure)

    return FIGURE.sub(value, text)


# TODO-MERGED The sentences that a lesson's widgets say, from a Markdown file in the folder ``text``.


_PACKAGE = Path(__file__).resolve().parents[1]
# The notebooks are inside the package in a wheel, and beside it in a checkout.
PACKAGED = (_PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent) / "notebooks" / "text"

_HEADING = re.compile(r"^(#{2,3})[ \t]+(.+?)[ \t#]*$", re.MULTILINE)
_ANSWER = re.compile(r"^[-*+] +\[([ xX]?)\] *(.*)$", re.MULTILINE)

# Parts that a lecturer's file may be older than, by section. The course's own words then stand in.
_OPTIONAL = {
    "Pole challenge": ("Peak too low", "Peak too high"),
    "Blindfold": ("Valley",),
    "Widen the gap": ("Unstable and too high",),
    "Four lengths": ("Two humps",),
    "Plan a test": ("Start again",),
}


class Text:
    """One section of a lesson's text. The file is read when a sentence is first needed.

    Parameters
    ----------
    name
        The file is ``text/NAME.md`` beside the notebook or, if there is none, the course's own.
    heading
        The section starts at ``## HEADING``, and each of its parts at ``### PART``.
    **figures
        Numbers or HTML, which replace ``[[name]]`` in any part.

    Examples
    --------
    >>> Text("common", "Question").say("Key", answer="42")
    'The right answer is “42”.'
    """

    def __init__(self, name: str, heading: str, /, **figures: Any) -> None:
        self._file = Path("text", f"{name.removesuffix('.md')}.md")
        self._heading, self._figures = heading, figures

    def say(self, part: str, /, **figures: Any) -> str:
        """A part as HTML. A single paragraph comes without its tags, so that it fits into a line."""
        return _inline(self._html(self._source(part), part, figures))

    def plain(self, part: str) -> str:
        """A part as plain text, for a label."""
        return as_plain(" ".join(self._source(part).split()))

    def question(self, name: str = "") -> Question:
        """The part ``Question`` with ``Explanation``; or ``Question NAME`` with ``Explanation NAME``."""
        part, explained = f"Question {name}".strip(), f"Explanation {name}".strip()
        asked, *pieces = _ANSWER.split(self._source(part))
        marks, labels, replies = pieces[0::3], pieces[1::3], pieces[2::3]
        keys = [mark.lower() == "x" for mark in marks]
        if len(keys) < 2 or sum(keys) != 1:
            raise self._broken("start the right answer with “- [x]”, and each other one with “- [ ]”", part)
        if not asked.strip():
            raise self._broken("write the question above its answers", part)
        if "" in labels or len({label.strip() for label in labels}) < len(labels):
            raise self._broken("give each answer words of its own, on the line of its “- [ ]”", part)
        answers = tuple(
            Answer(self._label(label, part), _inline(self._html(textwrap.dedent(reply), part, {})), key)
            for label, reply, key in zip(labels, replies, keys, strict=True)
        )
        explanation = self._html(self._parts.get(explained, ""), explained, {})
        return Question(_inline(self._html(asked, part, {})), answers, explanation)

    def more_questions(self) -> list[Question]:
        """Those under ``Question 2``, ``Question 3`` and so on."""
        return [self.question(part[9:]) for part in self._parts if part.startswith("Question ")]

    @functools.cached_property
    def _parts(self) -> dict[str, str]:
        packaged = PACKAGED / self._file.name
        parts = self._section(self._file if self._file.exists() or not packaged.exists() else packaged)
        if parts is None:
            raise self._broken(f"add the line “## {self._heading}”. Headings are names: do not reword them")
        # A hint that is missing should be noticed now, and not when a student first needs it.
        own = (self._section(packaged) or {}) if packaged.exists() else {}
        for part in own:
            if part not in parts and part not in _OPTIONAL.get(self._heading, ()):
                raise self._missing(part)
        return own | parts

    def _section(self, path: Path) -> dict[str, str] | None:
        try:
            _, *pieces = _HEADING.split(path.read_text(encoding="utf-8-sig"))
        except UnicodeDecodeError:
            raise self._broken("save the file with the encoding UTF-8") from None
        except OSError as error:
            raise self._broken(f"the file cannot be read ({error.strerror})") from None
        parts: dict[str, str] | None = None
        inside = False
        for level, title, body in zip(pieces[0::3], pieces[1::3], pieces[2::3], strict=True):
            if level == "##":
                inside = title == self._heading
                if inside and parts is not None:
                    raise self._broken("this heading stands twice. Remove one")
                parts = {} if inside else parts
            elif inside and parts is not None:
                if title in parts:
                    raise self._broken("this heading stands twice. Rename or remove one", title)
                parts[title] = body.strip()
        return parts

    def _source(self, part: str) -> str:
        if part not in self._parts:
            raise self._missing(part)
        return self._parts[part]

    def _html(self, source: str, part: str, figures: dict[str, Any]) -> str:
        figures = self._figures | figures
        for name in FIGURE.findall(source):
            if name not in figures:
                known = ", ".join(f"[[{known}]]" for known in figures) or "none"
                raise self._broken(f"there is no figure [[{name}]]. The figures here are: {known}", part)
        return as_html(source, figures)

    def _label(self, source: str, part: str) -> str:
        return as_plain(FIGURE.sub(lambda name: _inline(self._html(name[0], part, {})), source.strip()))

    def _missing(self, part: str) -> Flh2Error:
        return self._broken(f"add the line “### {part}”. Headings are names: do not reword them")

    def _broken(self, remedy: str, part: str = "") -> Flh2Error:
        place = f"“{self._heading}”" + (f", “{part}”" if part else "")
        return Flh2Error(f"In {self._file.as_posix()}, under {place}: {remedy}.")


def _inline(page: str) -> str:
    alone = page.startswith("<p>") and page.endswith("</p>") and page.count("<p>") == 1
    return page[3:-4] if alone else page
