"""Turning an example's name, typed text or uploaded files into a model, and the Python that does the same."""

import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from flh2edu import examples, io
from flh2edu.core import Flh2Error, SparseModel
from flh2edu.widgets.controls._numbers import read_number
from flh2edu.widgets.state._settings import example_model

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
