"""What a lesson's widgets say: questions, replies and hints, read from a Markdown file.

A file has a section ``## HEADING`` for each step, and in it a part ``### PART`` for each thing that the step
says. In a part, ``[[name]]`` stands for a figure that the step computes, and maths stands between dollar
signs. Nothing in a file is evaluated. docs/writing-lessons.md describes the format for lecturers.

The functions at the end of this module put the sentences on a page, with the lessons' styles and script.
"""

import functools
import html
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import TypeAlias

import ipywidgets as ipw
import mistune
import traitlets

from flh2edu import widgets
from flh2edu.core import Flh2Error
from flh2edu.widgets import number

Figure: TypeAlias = float | str  # what replaces [[name]]: a number, or HTML

_PACKAGE = Path(__file__).resolve().parents[1]
# The notebooks are inside the package in a wheel, and beside it in a checkout.
_NOTEBOOKS_PARENT = _PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent
_PACKAGED_TEXTS = _NOTEBOOKS_PARENT / "notebooks" / "text"

_SECTION_HEADING = re.compile(r"^##[ \t]+(.+?)[ \t#]*$", re.MULTILINE)
_PART_HEADING = re.compile(r"^###[ \t]+(.+?)[ \t#]*$", re.MULTILINE)
_ANSWER_LINE = re.compile(r"^[-*+] +\[([ xX]?)\] *(.*)$", re.MULTILINE)  # its tick, and its label
_FIGURE = re.compile(r"\[\[\s*([^\W\d][\w ]*?)\s*\]\]")

# These parts, listed by section, were added in later releases, so a lecturer's copy of the file may lack
# them. The course's own text is then used.
_OPTIONAL_PARTS = {
    "Pole challenge": ("Peak too low", "Peak too high"),
    "Blindfold": ("Valley",),
    "Widen the gap": ("Unstable and too high",),
    "Four lengths": ("Two humps",),
    "Plan a test": ("Start again",),
}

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

    def __init__(self, name: str, heading: str, /, **figures: Figure) -> None:
        self._file = Path("text", f"{name.removesuffix('.md')}.md")
        self._heading = heading
        self._figures = figures

    def say(self, part: str, /, **figures: Figure) -> str:
        """A part as HTML. A single paragraph comes without its tags, so that it fits into a line."""
        return _inline(self._html(self._source(part), part, figures))

    def plain(self, part: str) -> str:
        """A part as plain text, for a label."""
        one_line = " ".join(self._source(part).split())
        return as_plain(one_line)

    def question(self, name: str = "") -> Question:
        """The part ``Question`` with ``Explanation``; or ``Question NAME`` with ``Explanation NAME``."""
        part = f"Question {name}".strip()
        wording, *pieces = _ANSWER_LINE.split(self._source(part))
        ticks, labels, replies = pieces[0::3], pieces[1::3], pieces[2::3]
        is_right = [tick.lower() == "x" for tick in ticks]

        if len(is_right) < 2 or is_right.count(True) != 1:
            raise self._error("start the right answer with “- [x]”, and each other one with “- [ ]”", part)
        if not wording.strip():
            raise self._error("write the question above its answers", part)
        if "" in labels or len({label.strip() for label in labels}) < len(labels):
            raise self._error("give each answer words of its own, on the line of its “- [ ]”", part)

        answers = tuple(
            self._answer(label, reply, right, part)
            for label, reply, right in zip(labels, replies, is_right, strict=True)
        )
        explanation_part = f"Explanation {name}".strip()
        explanation = self._html(self._parts.get(explanation_part, ""), explanation_part)
        return Question(_inline(self._html(wording, part)), answers, explanation)

    def more_questions(self) -> list[Question]:
        """The questions in the parts ``Question 2``, ``Question 3`` and so on."""
        names = [part.removeprefix("Question ") for part in self._parts if part.startswith("Question ")]
        return [self.question(name) for name in names]

    @functools.cached_property
    def _parts(self) -> dict[str, str]:
        """The Markdown of each part of the section, by the part's heading."""
        packaged_file = _PACKAGED_TEXTS / self._file.name
        use_packaged = packaged_file.exists() and not self._file.exists()
        parts = self._read_section(packaged_file if use_packaged else self._file)
        if parts is None:
            raise self._missing_line(f"## {self._heading}")

        packaged_parts = self._read_section(packaged_file) if packaged_file.exists() else None
        if packaged_parts is None:  # the section is the lecturer's own
            return parts
        # A hint that is missing should be noticed now, and not when a student first needs it.
        for part in packaged_parts:
            if part not in parts and part not in _OPTIONAL_PARTS.get(self._heading, ()):
                raise self._missing_line(f"### {part}")
        return packaged_parts | parts

    def _read_section(self, path: Path) -> dict[str, str] | None:
        """The section's parts as this file has them, or None if it does not have the section."""
        try:
            source = path.read_text(encoding="utf-8-sig")
        except UnicodeDecodeError:
            raise self._error("save the file with the encoding UTF-8") from None
        except OSError as error:
            raise self._error(f"the file cannot be read ({error.strerror})") from None

        parts = None
        for heading, section in _split_at(_SECTION_HEADING, source):
            if heading == self._heading:
                if parts is not None:
                    raise self._error("this heading stands twice. Remove one")
                parts = self._split_into_parts(section)
        return parts

    def _split_into_parts(self, section: str) -> dict[str, str]:
        parts: dict[str, str] = {}
        for part, source in _split_at(_PART_HEADING, section):
            if part in parts:
                raise self._error("this heading stands twice. Rename or remove one", part)
            parts[part] = source.strip()
        return parts

    def _source(self, part: str) -> str:
        if part not in self._parts:
            raise self._missing_line(f"### {part}")
        return self._parts[part]

    def _html(self, source: str, part: str, more_figures: Mapping[str, Figure] | None = None) -> str:
        """Convert a part's Markdown to HTML, with the section's figures and `more_figures` put in."""
        figures = {**self._figures, **(more_figures or {})}
        for name in _FIGURE.findall(source):
            if name not in figures:
                known = ", ".join(f"[[{known}]]" for known in figures) or "none"
                raise self._error(f"there is no figure [[{name}]]. The figures here are: {known}", part)
        return _as_html(source, figures)

    def _answer(self, label: str, reply: str, right: bool, part: str) -> Answer:
        """An answer, from the Markdown of its label and of the indented reply below it."""
        label = _FIGURE.sub(lambda figure: _inline(self._html(figure[0], part)), label.strip())
        reply = _inline(self._html(textwrap.dedent(reply), part))
        return Answer(as_plain(label), reply, right)

    def _missing_line(self, line: str) -> Flh2Error:
        return self._error(f"add the line “{line}”. Headings are names: do not reword them")

    def _error(self, remedy: str, part: str = "") -> Flh2Error:
        """An error that tells a lecturer where in which file to do what."""
        place = f"“{self._heading}”, “{part}”" if part else f"“{self._heading}”"
        return Flh2Error(f"In {self._file.as_posix()}, under {place}: {remedy}.")


def _split_at(heading: re.Pattern[str], source: str) -> Iterator[tuple[str, str]]:
    """Each heading's title, with the text from there to the next heading."""
    _preamble, *pieces = heading.split(source)
    return zip(pieces[0::2], pieces[1::2], strict=True)


# From Markdown to HTML, and to plain text

_MATHS_OR_CODE = re.compile(
    r"""
      (?P<code> ```.*?``` | `[^`\n]*` )  # first, so that a dollar sign in code starts no formula
    | \\\$                               # an escaped dollar sign
    | \$\$.+?\$\$                        # a displayed formula
    | \$[^$]+\$(?!\d)                    # a formula in a line, but not the prices in “$5 or $6”
    """,
    re.DOTALL | re.VERBOSE,
)
_INLINE_MATHS = re.compile(r"(?<!\\)\$(\S(?:[^$]*?\S)??)\$(?!\d)")
_PLACEHOLDER = "\ue000"  # a character for private use, which Markdown leaves alone
_SUB_AND_SUPERSCRIPTS = {
    "_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
    "^": str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"),
}

_render_markdown = mistune.create_markdown(escape=True, plugins=["table"])


def _as_html(source: str, figures: Mapping[str, Figure]) -> str:
    """Markdown as HTML, with the figures put in and the maths left for MathJax.

    Markdown would read the * and _ of a formula as emphasis. So each formula is set aside, with a numbered
    placeholder in its place, while the rest is rendered.
    """
    formulas: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        if found["code"]:
            return found["code"]
        formulas.append(_formula_as_html(found[0], figures))
        return f"{_PLACEHOLDER}{len(formulas) - 1}{_PLACEHOLDER}"

    def put_back(found: re.Match[str]) -> str:
        return formulas[int(found[1])]

    prose = _MATHS_OR_CODE.sub(set_aside, source)
    page = _fill_in(str(_render_markdown(prose)), figures)
    return re.sub(rf"{_PLACEHOLDER}(\d+){_PLACEHOLDER}", put_back, page).strip()


def _formula_as_html(formula: str, figures: Mapping[str, Figure]) -> str:
    if formula == r"\$":
        return "<span>$</span>"  # MathJax does not pair this $ with one outside the tag
    formula = _fill_in(formula, figures)
    formula = re.sub(r"\\?%", r"\\%", formula)  # in TeX, a bare % starts a comment
    return html.escape(formula)


def _fill_in(text: str, figures: Mapping[str, Figure]) -> str:
    """The text, with each ``[[name]]`` replaced by the figure of that name."""

    def value(found: re.Match[str]) -> str:
        figure = figures[found[1]]
        return figure if isinstance(figure, str) else number(figure)

    return _FIGURE.sub(value, text)


def _inline(page: str) -> str:
    """HTML without the tags around it, if it is a single paragraph."""
    if page.startswith("<p>") and page.endswith("</p>") and page.count("<p>") == 1:
        return page.removeprefix("<p>").removesuffix("</p>")
    return page


def as_plain(source: str) -> str:
    """Plain text for a label, which cannot hold markup. Formulas are written in Unicode where possible."""
    spelt = _INLINE_MATHS.sub(lambda found: _formula_as_unicode(found[1]), source)
    return spelt.replace(r"\$", "$")


def _formula_as_unicode(formula: str) -> str:
    from pylatexenc.latex2text import LatexNodes2Text  # few labels have maths, so most pages never need it

    def raise_or_lower(found: re.Match[str]) -> str:
        sign, digits = found.groups()
        return digits.translate(_SUB_AND_SUPERSCRIPTS[sign])

    text = LatexNodes2Text(strict_latex_spaces=True).latex_to_text(formula)
    return re.sub(r"([_^])(-?\d+)", raise_or_lower, text)


# The sentences on a page


class MathHtml(ipw.HTML):
    """HTML in which the page typesets whatever stands between dollar signs."""

    _model_name = traitlets.Unicode("HTMLMathModel").tag(sync=True)
    _view_name = traitlets.Unicode("HTMLMathView").tag(sync=True)

    def __init__(self, css_class: str = "", value: str = "") -> None:
        super().__init__(value, _dom_classes=["flh2-words", *css_class.split()])

    @traitlets.validate("value")
    def _protect_prices(self, proposal: traitlets.Bunch) -> str:
        """Wrap each dollar sign that starts no formula in a tag, so that MathJax ignores it."""
        return _DOLLAR_SIGN.sub(lambda found: found["kept"] or "<span>$</span>", proposal.value)


def question_html(tag: str, sentence: str) -> str:
    """The HTML of a question or a task, with a label such as “Predict” in front."""
    return f'<div class="flh2-ask"><b class="flh2-tag">{tag}</b> {sentence}</div>'


def reply_html(right: bool, word: str, sentence: str) -> str:
    """The HTML of the reply to an answer or a solution: a tick or a cross, a word in bold, and a sentence."""
    css_class = "flh2-right" if right else "flh2-wrong"
    sign = "✓" if right else "✗"
    return f'<div class="flh2-reply {css_class}" role="status"><b>{sign} {word}</b> {sentence}</div>'


def stylesheet(name: str = "course.css") -> ipw.HTML:
    """An invisible widget that carries one of the course's stylesheets."""
    return widgets.stylesheet("flh2edu.course", name)


def column_stylesheet() -> ipw.HTML:
    """An invisible widget that carries the styles which set a lesson's page in one column."""
    return stylesheet("column.css")


def drag_script() -> ipw.HTML:
    """An invisible widget that runs ``drag.js``."""
    script = files("flh2edu.course").joinpath("drag.js").read_text(encoding="utf-8")
    return ipw.HTML(f'<style onload="{html.escape(script)}"></style>', layout={"display": "none"})
