"""An upload button that can say why a file did not arrive.

ipywidgets' own sends a file as one message, which a server drops without a word above 10 MiB.
"""

import functools
import html
import os
import re
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import anywidget
import ipywidgets as ipw
import traitlets

from flh2edu import examples, io
from flh2edu.core import Flh2Error, FrequencyData, SparseModel, StateSpace
from flh2edu.figures import Scene
from flh2edu.widgets._numbers import read_number
from flh2edu.widgets._panel import Row, set_class, set_visible
from flh2edu.widgets._runner import Runner
from flh2edu.widgets._state import State, as_shown, example_model, first_band, first_order, measured_in_hertz
from flh2edu.widgets._view import View

LIMIT = 50_000_000  # bytes, of all files together


class Upload(anywidget.AnyWidget):
    """Calls `done` with the files that the user chose, as name → content, or `failed` with the reason."""

    _esm = files("flh2edu.widgets").joinpath("upload.js").read_text(encoding="utf-8")
    limit = traitlets.Int(LIMIT).tag(sync=True)
    piece = traitlets.Int(2**21).tag(sync=True)

    def __init__(
        self, done: Callable[[dict[str, bytes]], object], failed: Callable[[Exception], object]
    ) -> None:
        super().__init__()
        self._done, self._failed = done, failed
        self._files: list[tuple[str, bytearray]] = []
        self._missing = 0
        self.on_msg(self._receive)

    def _receive(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        try:
            self._step(message, buffers)
        except Exception as error:
            self._files = []
            self._failed(error)

    def _step(self, message: dict[str, Any], buffers: list[memoryview]) -> None:
        if message["step"] == "begin":
            self._files, self._missing = (
                [(str(name), bytearray()) for name in message["names"]],
                message["size"],
            )
            if self._missing > LIMIT:
                raise Flh2Error(
                    f"The upload has {self._missing / 1e6:.1f} MB, and the limit is {LIMIT / 1e6:g} MB. "
                    "Save only the model's matrices, or read the file in Python with flh2edu.load."
                )
        elif message["step"] == "piece" and self._files and len(buffers[0]) <= self._missing:
            self._missing -= len(buffers[0])
            self._files[message["index"]][1].extend(buffers[0])
        elif message["step"] == "end" and self._files and not self._missing:
            received, self._files = self._files, []
            self._done({name: bytes(content) for name, content in received})
        else:
            raise Flh2Error("The file did not arrive whole. Choose it again.")


# TODO-MERGED Turning an example's name, typed text or uploaded files into a model, and the Python that does


_FOLDER = "matrices"  # stands for the folder that several uploaded files came from
_LABELS = {
    "name": "name in the file",
    "dt": "sample time dt",
    "decimal": "decimal mark",
    "dense": "dense matrices",
}
_ALWAYS = ("name", "dt")
_ABOUT_ONE_MODEL = ("roles", "scale", "sweep")  # these do not hold for another model or sheet of the file


class Source(NamedTuple):
    """A model, what to call it, the Python that makes it, and the example, text or upload that it is from."""

    model: Any
    name: str
    code: str
    origin: Any = None
    remark: str = ""


@dataclass(eq=False)
class Files:
    """An upload, with the arguments of `load` that it may need, and what the user has said for each."""

    contents: dict[str, bytes]
    choices: dict[str, tuple[str, ...]] = field(default_factory=lambda: dict.fromkeys(_ALWAYS, ()))
    answers: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return ", ".join(self.contents)

    def answer(self, keyword: str, text: str) -> None:
        outdated = _ABOUT_ONE_MODEL if keyword in ("name", "sheet") else ()
        self.answers = {key: old for key, old in self.answers.items() if key not in outdated}
        self.choices = {key: old for key, old in self.choices.items() if key not in outdated}
        self.answers[keyword] = text


def label(keyword: str) -> str:
    """What the page calls an argument of `load`."""
    return _LABELS.get(keyword, keyword.replace("_", " "))


def for_page(text: str) -> str:
    """A message of `load`, with its advice turned from arguments and folders to the page's own controls."""

    def box(found: re.Match[str]) -> str:
        return f"{found[2]} as the “{label(found[1])}”" if found[2] else f"the “{label(found[1])}”"

    text = re.sub(r"(\w+)=(\S*) \(or --[^)]*\)", box, text)
    text = text.replace("Give the folder or zip file with", "Select, together, the files of")
    return text.replace("load the folder", "select its files").replace("or a folder", "or several files")


def from_example(name: str) -> Source:
    about = examples.info(name)
    remark = f"{about.description} Signals: {about.units}."
    return Source(example_model(name), about.title, f"fl.examples.load({name!r})", name, remark)


def from_text(text: str) -> Source:
    return Source(io.parse_transfer_function(text), text, f"fl.io.parse_transfer_function({text!r})", "typed")


def from_files(files: Files) -> Source:
    given: dict[str, Any] = {keyword: answer for keyword, answer in files.answers.items() if answer}
    if "dt" in given:
        given["dt"] = read_number(given["dt"])
    if given.pop("dense", "no") == "yes":
        given["dense"] = True
    several = len(files.contents) > 1
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary, _FOLDER)
        folder.mkdir()
        for name, content in files.contents.items():
            path = folder / _harmless(name)
            path.write_bytes(content)
        try:
            model = io.load(folder if several else path, **given)
        except io.OpenQuestion:
            raise
        except Flh2Error as error:
            text = re.sub(f"{re.escape(temporary)}.({_FOLDER}[/\\\\])?", "", str(error))
            raise Flh2Error(for_page(text.removeprefix(f"{_FOLDER}: "))) from None
    if isinstance(model, SparseModel) and model.nstates <= io.MAX_STATES:
        files.choices["dense"] = ("no", "yes")
        files.answers.setdefault("dense", "no")
    arguments = "".join(f", {keyword}={value!r}" for keyword, value in given.items())
    code = f"fl.load({_FOLDER if several else name!r}{arguments})"
    return Source(
        model, files.name, code + ("  # the folder that holds your files" if several else ""), files
    )


def _harmless(name: str) -> str:
    """A name from the browser, made into one that stays in its folder on any system."""
    name = re.sub(r'[\x00-\x1f:*?"<>|]', "_", re.split(r"[/\\]", name)[-1])[-60:]
    return name if name.strip(". ") else "unnamed"


# TODO-MERGED Where the workbench's model comes from: an example, a file, or a typed transfer function.


_KINDS = "A model (MAT, NPZ, JSON, zip, a file per matrix) or a measurement (text, Excel, Touchstone, UFF)"
_HINTS = {"name": "if several", "dt": "if discrete", "columns": "Hz, dB, degrees"}
_WRITTEN = (
    "dt",
    "columns",
    "roles",
    "scale",
)  # these have a box, as the right answer may be none of the choices


class ModelSource(View):
    """Sets a State's model. A model that cannot be read gives a sentence, and changes nothing."""

    def __init__(self, state: State, example: str | None) -> None:
        # Only the workbench needs anywidget.
        from flh2edu.widgets._link import KeptText

        super().__init__(state, "flh2-model-source")
        warnings.filterwarnings("ignore", category=io.AssumptionWarning, module=from_files.__module__)
        self.runner = Runner(self.fail)
        self._source = from_example(example) if example else None
        self._waiting: Files | None = None  # an upload that gives no model until a question is answered
        self._question: io.OpenQuestion | None = None
        choices = [("–", ""), *((examples.info(name).title, name) for name in examples.names())]
        self._menu = ipw.Dropdown(description="example", options=choices)
        self.control(self._menu, self._pick_example)
        self._text = ipw.Text(
            description="transfer function",
            placeholder="(s + 2) / ((s + 1)^2 (s^2 + 0.1 s + 9))",
            continuous_update=False,
        )
        self.control(self._text, self._read_text)
        # Enter sends no value if the text is as it was. If it is new, the value follows, and takes over.
        self._text.on_msg(self.guard(functools.partial(self._read_text, delay=0.2)))
        self.upload = Upload(lambda files: self.guard(lambda: self._read_files(Files(files)))(), self.fail)
        kinds = ipw.HTML(f"<small>{_KINDS}; up to {LIMIT / 1e6:g} MB</small>")
        self._fields: dict[tuple[str, bool], ipw.Text | ipw.Dropdown] = {}
        self._details = Row([])
        self._offers = ipw.Dropdown(description="answer").add_class("flh2-short")
        self.control(self._offers, self._take_offer)
        self.kept_text = KeptText(self._restore)
        set_visible(self.kept_text, False)
        self._give_up = self.button(
            "cancel", self._stop_waiting, "Leave this file, and keep the present model"
        )
        self._about = ipw.HTML()
        ways = [self._menu, self._text.add_class("flh2-grow"), self.upload, kinds]
        # Under Voilà a reload starts a new kernel. In a notebook, the cell says what the model is.
        kept = [self.kept_text] if os.environ.get("SERVER_SOFTWARE", "").startswith("voila") else []
        self.fill([Row(ways), self.message, self._details, self._about, *kept])
        self.watch(state, self._show_source, ["model", "hz"])
        self._show_source()

    @property
    def source(self) -> Source:
        """The source of the State's present model."""
        if self._source and self._source.model is self.state.model:
            return self._source
        return Source(self.state.model, "Your model", "...  # your model")

    @property
    def _files(self) -> Files | None:
        """The upload that the fields are about."""
        return self._waiting or (self.source.origin if isinstance(self.source.origin, Files) else None)

    def _pick_example(self) -> None:
        if name := self._menu.value:
            self.runner.cancel()
            settings = self._fresh_settings(from_example(name)) if name != self.source.origin else {}
            self._source, self._waiting, self._question = from_example(name), None, None
            self.state.update(model=name, **settings)
        self._show_source()

    def _restore(self, text: str) -> None:
        self._text.value = self._text.value or text

    def _read_text(self, delay: float = 0) -> None:
        self._mark_text()
        if text := self._text.value.strip():
            self._open(functools.partial(from_text, text), delay=delay)

    def _read_files(self, files: Files) -> None:
        self._open(functools.partial(from_files, files), files)

    def _answer(self, keyword: str, field: ipw.Text | ipw.Dropdown) -> None:
        if files := self._files:
            files.answer(keyword, (field.value or "").strip())
            self._read_files(files)

    def _take_offer(self) -> None:
        """Write the chosen answer into the box that the question is about."""
        if self._question and self._offers.value:
            keyword = self._question.keyword
            box = self._text if keyword == "text" else self._field(keyword, menu=False)
            box.value = self._offers.value

    def _stop_waiting(self) -> None:
        self.runner.cancel()
        self._waiting = self._question = None
        self._show_source()

    def _open(self, read: Callable[[], Source], files: Files | None = None, delay: float = 0) -> None:
        def prepare() -> Source | io.OpenQuestion:
            try:
                source = read()
            except io.OpenQuestion as question:
                return question
            Scene(
                as_shown(source.model), first_band(source.model)
            )  # factors the model here, where it freezes nothing
            return source

        def done(found: Source | io.OpenQuestion) -> None:
            if isinstance(found, Source):
                self._use(found)
            else:
                self._ask(files, found)

        def progress(words: str = "") -> None:
            self.message.show(f"Reading the model… {words}", problem=False)

        progress()
        self.runner.submit(prepare, done, delay=delay, progress=progress)

    def _ask(self, files: Files | None, question: io.OpenQuestion) -> None:
        """A question is about an upload, or else about the typed text."""
        self._question = question
        self._waiting = None if files is self.source.origin else files
        if files:
            files.choices[question.keyword] = () if question.keyword in _WRITTEN else question.choices
        self._show_source()
        about = f"{files.name[:120]}: " if files else ""
        self.message.show(about + for_page(question.question), problem=False)

    def _use(self, source: Source) -> None:
        state, before = self.state, self.source
        edited = source.origin == before.origin or (source.name == before.name and self._files is not None)
        first = {"order": first_order(state.model), "band": first_band(state.model)}
        # What the user has chosen outlasts an edit.
        settings: dict[str, Any] = {
            name: None for name in first if not edited or getattr(state, name) == first[name]
        }
        if not edited or type(source.model) is not type(state.model):
            settings |= self._fresh_settings(source)
        elif isinstance(source.model, FrequencyData) and source.model.band != state.model.band:
            settings |= {"band": None, "hz": measured_in_hertz(source.model)}  # the unit was corrected
        if isinstance(source.model, StateSpace) != isinstance(state.model, StateSpace):
            settings["methods"] = None
        kept = self._source, self._waiting
        self._source, self._waiting, self._question = source, None, None
        try:
            state.update(model=source.model, **settings)
        finally:
            if state.model is not source.model:
                self._source, self._waiting = kept

    def _fresh_settings(self, source: Source) -> dict[str, Any]:
        """A new model has no options. A measurement's unit comes with it, and goes with it."""
        if isinstance(source.model, FrequencyData) or isinstance(self.state.model, FrequencyData):
            return {"options": None, "hz": measured_in_hertz(source.model), "phase": False}
        return {"options": None}

    def _show_source(self) -> None:
        with self.showing():
            source = self.source
            self._menu.value = source.origin if source.origin in examples.names() else ""
            self._show_fields()
        self.kept_text.value = source.name if source.origin == "typed" else ""
        self._mark_text()
        set_class(
            self, "flh2-unsaved", self._files is not None
        )  # the Voilà template then asks before leaving
        remarks = html.escape(
            self.state.in_unit(" ".join([source.remark, *map(for_page, source.model.notes)]))
        )
        name = html.escape(source.name[:120])
        self._about.value = f'<b>{name}</b>: {_facts(source.model)}. <span class="flh2-soft">{remarks}</span>'

    def _mark_text(self) -> None:
        """Text that is not the model in use is greyed until Enter makes it so."""
        in_use = self.source.origin == "typed" and self.source.name == self._text.value.strip()
        set_class(self._text, "flh2-not-in-use", not in_use)

    def _show_fields(self) -> None:
        files, question, fields = self._files, self._question, []
        for keyword, choices in files.choices.items() if files else ():
            field = self._field(keyword, bool(choices))
            answer = files.answers.get(keyword, "") if files else ""
            if choices and tuple(field.options) != choices:
                field.options = choices
            field.value = answer if not choices or answer in choices else None
            if question is None or answer or keyword == question.keyword:
                fields.append(field)
        if question and question.choices and question.keyword in ("text", *_WRITTEN):
            self._offers.options = [(_offer(question.keyword, choice), choice) for choice in question.choices]
            self._offers.value = None
            fields.insert(0, self._offers)
        self._details.children = [*fields, *([self._give_up] if self._waiting else [])]
        set_visible(self._details, bool(fields))

    def _field(self, keyword: str, menu: bool) -> ipw.Text | ipw.Dropdown:
        if (keyword, menu) not in self._fields:
            if menu:
                field = ipw.Dropdown(description=label(keyword))
            else:
                field = ipw.Text(description=label(keyword), placeholder=_HINTS.get(keyword, ""))
                field.continuous_update = False
            self.control(field, functools.partial(self._answer, keyword, field))
            self._fields[keyword, menu] = field.add_class("flh2-short")
        return self._fields[keyword, menu]


def _offer(keyword: str, choice: str) -> str:
    """A choice as the menu shows it. Of a list of statements, only the last is new."""
    if keyword == "dt":
        return "continuous time" if choice == "0" else f"{choice} s"
    return choice.rpartition(", ")[2].replace("=", ": ") if keyword in ("roles", "scale") else choice


def _facts(model: Any) -> str:
    measured = isinstance(model, FrequencyData)
    size = (len(model.omega), "point") if measured else (model.nstates, "state")
    counts = (size, (model.ninputs, "input"), (model.noutputs, "output"))
    facts = [f"{count} {noun}{'' if count == 1 else 's'}" for count, noun in counts]
    facts.append("continuous time" if model.dt is None else f"discrete time with dt = {model.dt:g}")
    if isinstance(model, StateSpace):
        return ", ".join([*facts, "stable" if model.stable else "not stable"])
    return ", ".join(["frequency data" if measured else "sparse", *facts])
