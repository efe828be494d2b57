"""The hand-ins: listing the files in a folder or zip file, finding their owners, and choosing which to grade.

Nothing is unpacked until it is graded, and then only that file. A file belongs to the student whose number
Moodle or Canvas has put into its name, or else to the student after whom it or its folder is named.
"""

import contextlib
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from flh2edu.core import Flh2Error

from ._lms import CanvasGradebook, MoodleWorksheet
from ._roster import Roster
from ._seeds import alphanumeric, canonical, file_name, misreadings
from ._verdict import GradeNote

MODEL_SUFFIXES = (".mat", ".npz", ".json", ".zip")
TASK_FILES = ("plant.mat", "controller.mat", "task.txt")

# These limits are far above what a class hands in. They bound the time and memory that a wrong download, or
# a zip file that unpacks to a huge size, can take.
MAX_FILES = 20_000
MAX_FILE_BYTES = 50_000_000  # of one hand-in, unpacked
MAX_TOTAL_BYTES = 2_000_000_000  # of all models in a zip file, not counting those above MAX_FILE_BYTES
# Bits in the flags of a zip file's entry
ZIP_ENCRYPTED = 0x1
ZIP_NAME_IN_UTF8 = 0x800

# Moodle's path is NAME_NUMBER_assignsubmission_file/ORIGINAL, or the same with _ in place of /.
MOODLE_PATH = re.compile(
    r"(?:.*?/)??(?P<name>[^/]*?)(?:_(?P<number>\d+))?_assignsubmission_[a-z]+_?/?(?P<original>.+)", re.DOTALL
)
# Canvas's name is NAME_NUMBER_ATTACHMENT_ORIGINAL. This matches wherever NAME could end, even if two overlap.
CANVAS_NAME = re.compile(
    r"""(?=
        (?: _ | ^(?=anon_|late_anon_) )                # anonymous grading leaves out the name
        (?P<late> late_ )?
        (?P<number> \d+ | anon_[a-z\d]+ ) _
        (?: \d+_(?P<original>.+) | (?P<page>(?:text|link)\.html)$ )  # a file, or a text or link as a page
    )""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
# What browsers, file managers and Canvas add to the name of a copy: "ada (2)", "ada-2" and "ada - copy (2)"
COPY = re.compile(r"(.+?)(?: ?\((\d+)\)|[- ](\d{1,2})|(?: -)? copy(?: \(?(\d+)\)?)?)")
REVISED = r"v\d|final|new|fix|corr|rev|resub|updat"  # what students add to the name of a further hand-in
SYSTEM_FILE = re.compile(r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini")  # left by macOS or Windows


class SubmittedFile(NamedTuple):
    """A file in the folder or zip file. Its `path` is relative to that, and is used only as a name."""

    path: PurePosixPath
    size: int
    open: Callable[[], IO[bytes]]

    @property
    def is_model(self) -> bool:
        """Whether the file's ending is that of a model."""
        return self.path.suffix.lower() in MODEL_SUFFIXES

    @property
    def scratch_name(self) -> str:
        """The name of the file's temporary copy. Only its ending comes from the student."""
        return f"model{self.path.suffix.lower()}"

    def copy_to(self, scratch: Path) -> Path:
        """Unpack the file into a scratch folder, if it is a model and is not too large."""
        if not self.is_model:
            raise Flh2Error("It is not a model. Hand in a .mat, .npz or .json file.")
        _check_size(self.size)
        copy = scratch / self.scratch_name
        try:
            with self.open() as source:
                copy.write_bytes(source.read(self.size))
        except Flh2Error:
            raise
        except Exception as error:  # zipfile fails on a damaged entry in many ways
            raise Flh2Error(f"It cannot be read or unpacked ({type(error).__name__}).") from error
        # The file may itself be a zip file, as every NPZ file is.
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(copy) as inner:
            _check_size(sum(member.file_size for member in inner.infolist()))
        return copy


@contextlib.contextmanager
def files_in(source: Path) -> Iterator[list[SubmittedFile]]:
    """All files in a folder or zip file, at any depth, sorted by path. They can be opened in the context."""
    with contextlib.ExitStack() as stack:
        try:
            if source.is_dir():
                files = _files_in_folder(source)
            else:
                archive = stack.enter_context(zipfile.ZipFile(source))
                files = _files_in_zip(archive)
        except Flh2Error as error:
            raise Flh2Error(f"{source}: {error}") from None
        except OSError as error:
            raise Flh2Error(
                f"Cannot read {error.filename or source}: {error.strerror}. "
                "Give the folder or zip file of the hand-ins."
            ) from None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise Flh2Error(f"{source} is not a folder or a whole zip file. Download it again.") from None
        yield sorted(files, key=lambda file: file.path)


def _files_in_folder(folder: Path) -> list[SubmittedFile]:
    def reraise(error: OSError) -> None:
        raise error

    def open_file(path: Path) -> IO[bytes]:
        if not path.is_file():
            raise Flh2Error("It is a link to nothing, or not a file at all.")
        return path.open("rb")

    files = []
    for parent, folders, names in os.walk(folder, onerror=reraise):
        links = [name for name in folders if os.path.islink(Path(parent, name))]  # listed, and not followed
        for name in names + links:
            path = Path(parent, name)
            relative = PurePosixPath(path.relative_to(folder).as_posix())
            size = path.stat().st_size if path.is_file() else 0
            files.append(SubmittedFile(relative, size, partial(open_file, path)))
        _check_count(len(files))
    return files


def _files_in_zip(archive: zipfile.ZipFile) -> list[SubmittedFile]:
    def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
        # For other compression methods, zipfile does not limit how much it unpacks at once.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Flh2Error("It is packed in an unusual way. Unpack the zip file, and grade the folder.")
        return archive.open(member)

    members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
    _check_count(len(members))
    if any(member.flag_bits & ZIP_ENCRYPTED for member in members):
        raise Flh2Error("It is protected by a password. Unpack it, and grade the folder.")
    files = [
        SubmittedFile(_member_path(member), member.file_size, partial(open_member, member))
        for member in members
    ]
    if sum(file.size for file in files if file.is_model and file.size <= MAX_FILE_BYTES) > MAX_TOTAL_BYTES:
        raise Flh2Error(
            f"Its models take more than {MAX_TOTAL_BYTES // 10**9} GB. Unpack it, and grade the folder."
        )
    return files


def _member_path(member: zipfile.ZipInfo) -> PurePosixPath:
    """An entry's path. Many programs write it in UTF-8 without saying so, and some use backslashes."""
    name = member.filename
    if not member.flag_bits & ZIP_NAME_IN_UTF8:
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return PurePosixPath(name.replace("\\", "/"))


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES // 10**6
        raise Flh2Error(f"It takes more than {limit} MB unpacked. Save only the model's matrices.")


def _check_count(files: int) -> None:
    if files > MAX_FILES:
        raise Flh2Error(f"It holds more than {MAX_FILES:,} files. Give only this homework's hand-ins.")


@dataclass
class HandIn:
    """What one student has handed in.

    Attributes
    ----------
    files
        The files to grade, of which there should be one.
    revisions
        Further models with names such as ada_v2.mat, which may be meant to replace that file.
    named_classmates
        The other students after whom any of this student's files is named.
    notes
        Sentences for the lecturer.
    """

    files: list[SubmittedFile] = field(default_factory=list)
    revisions: list[SubmittedFile] = field(default_factory=list)
    named_classmates: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


class _Attribution(NamedTuple):
    """A file's owner, and the name that the student gave it before Moodle or Canvas added to that name.

    If the `owner` is None or is not in the class, the lecturer is told `why_unowned`.
    """

    file: SubmittedFile
    original: PurePosixPath
    owner: str | None
    why_unowned: str = ""
    is_late: bool = False


class SortedFiles:
    """The files, sorted by student.

    Attributes
    ----------
    hand_ins
        A `HandIn` for each identifier, with or without files.
    ungraded
        The paths of all other files, grouped by the reason why they are not graded.
    misnamed
        A sentence for each file that is one student's, but is named after another.
    unowned_models
        The models that are nobody's.
    """

    def __init__(self, files: list[SubmittedFile], identifiers: list[str], roster: Roster | None) -> None:
        self.hand_ins = {identifier: HandIn() for identifier in identifiers}
        self.ungraded: dict[str, list[PurePosixPath]] = defaultdict(list)
        self.misnamed: list[str] = []
        self.unowned_models: list[SubmittedFile] = []
        self._names = _StudentNames(identifiers)

        owners = _OwnerFinder(self._names, roster)
        owned: dict[str, list[_Attribution]] = defaultdict(list)
        for file in files:
            if "__MACOSX" in file.path.parts or SYSTEM_FILE.fullmatch(file.path.name):
                self.ungraded["left by macOS or Windows"].append(file.path)
                continue
            attribution = owners.attribute(file)
            if attribution is None:
                self.ungraded["part of the task"].append(file.path)
            elif attribution.owner in self.hand_ins:
                owned[attribution.owner].append(attribution)
            else:
                self._add_unowned(attribution)
        for student, attributions in owned.items():
            self._add_owned(student, attributions)

    def ungraded_listing(self) -> list[str]:
        """A line for each file that is not graded, with the reason."""
        lines: list[str] = []
        for reason, paths in self.ungraded.items():
            lines.extend(f"{path} ({reason})" for path in paths)
        return lines

    def _add_unowned(self, attribution: _Attribution) -> None:
        file = attribution.file
        self.ungraded[attribution.why_unowned].append(file.path)
        if file.is_model:
            self.unowned_models.append(file)
            student = self._names.mentioned_in(attribution.original)
            if student is not None:
                self.hand_ins[student].revisions.append(file)

    def _add_owned(self, student: str, attributions: list[_Attribution]) -> None:
        """Fill in a student's `HandIn`, and list each of the student's files that is not graded."""
        hand_in = self.hand_ins[student]
        chosen = self._preferred(student, attributions)
        hand_in.files = [attribution.file for attribution in chosen]
        if any(attribution.is_late for attribution in chosen):
            hand_in.notes.append(GradeNote.LATE.fill())

        for attribution in attributions:
            file, name = attribution.file, attribution.original.name
            namesake = self._names.namesake(attribution.original)
            if namesake is not None and namesake != student:
                hand_in.named_classmates.add(namesake)
                hand_in.notes.append(GradeNote.MISNAMED.fill(file=name, student=namesake))
                self.misnamed.append(f"{file.path} is from {student}, but is named after {namesake}.")
            if attribution not in chosen:
                hand_in.notes.append(GradeNote.NOT_GRADED.fill(file=name))
                reason = "the student has another model" if file.is_model else "not a model"
                self.ungraded[reason].append(file.path)
                if file.is_model and self._is_revision(attribution.original, student):
                    hand_in.revisions.append(file)
            elif len(chosen) > 1:
                self.ungraded["one of several models from a student"].append(file.path)

    def _preferred(self, student: str, attributions: list[_Attribution]) -> list[_Attribution]:
        """The student's file that should be graded, or several files if no rule decides between them."""

        def drawbacks(attribution: _Attribution) -> tuple[int, ...]:
            """A sort key: the reasons not to grade this file, the most important first."""
            return (
                not attribution.file.is_model,
                self._names.namesake(attribution.original) != student,
                attribution.original.name in TASK_FILES,
                len(attribution.file.path.parts),
            )

        fewest = min(map(drawbacks, attributions))
        best = [attribution for attribution in attributions if drawbacks(attribution) == fewest]

        # Among numbered copies of one file, grade the last. If no file is a model, one of them is enough to
        # tell the student so.
        by_copy_number = {}
        base_names = set()
        for attribution in best:
            name = self._names.base_name(attribution.original)
            by_copy_number[name.copy_number] = attribution
            base_names.add((name.stem, attribution.original.suffix.lower()))
        are_copies = len(base_names) == 1 and len(by_copy_number) == len(best)
        if are_copies or not best[0].file.is_model:
            return [by_copy_number[max(by_copy_number)]]
        return best

    def _is_revision(self, original: PurePosixPath, student: str) -> bool:
        """Whether a file's name suggests a revised hand-in, as ada_v2.mat does but ada (2).mat does not."""
        if self._names.namesake(original) is not None or original.name in TASK_FILES:
            return False
        if re.search(REVISED, canonical(original.stem)):
            return True
        return self._names.mentioned_in(PurePosixPath(original.name)) == student


class _BaseName(NamedTuple):
    """A file's name without what was added to it: "Ada (2).mat" has the stem "ada", and is copy 2."""

    stem: str
    copy_number: int


class _StudentNames:
    """Finds the students' identifiers in the names of files and folders."""

    def __init__(self, identifiers: list[str]) -> None:
        # Where two students share a spelling, a later entry wins, so the surest spellings come last.
        self._by_spelling = {}
        for identifier in identifiers:
            for misreading in misreadings(identifier):
                self._by_spelling[canonical(file_name(misreading))] = identifier
        for identifier in identifiers:
            self._by_spelling[canonical(identifier)] = identifier
        for identifier in identifiers:
            self._by_spelling[canonical(file_name(identifier))] = identifier

    def spelled(self, text: str) -> str | None:
        """The student whose identifier is exactly this text."""
        return self._by_spelling.get(canonical(text))

    def namesake(self, path: PurePosixPath) -> str | None:
        """The student after whom a file is named, as in ada.mat or ada (2).mat."""
        return self._by_spelling.get(self.base_name(path).stem)

    def mentioned_in(self, path: PurePosixPath) -> str | None:
        """The student whose identifier is a part of the path, as in ada_v2.mat or final-ada/model.mat."""
        text = canonical(str(path.with_suffix("")))
        contained = [spelling for spelling in self._by_spelling if spelling in text]
        for spelling in sorted(contained, key=len, reverse=True):
            # The identifier must not be part of a longer number or word: "ada" is not found in "adam". But a
            # word such as "final" may follow directly, as in "adafinal".
            before = r"(?<!\d)" if spelling[0].isdecimal() else r"(?<![^\W\d_])"
            after = r"(?!\d)" if spelling[-1].isdecimal() else rf"(?:(?![^\W\d_])|{REVISED})"
            if re.search(before + re.escape(spelling) + after, text):
                return self._by_spelling[spelling]
        return None

    def base_name(self, path: PurePosixPath) -> _BaseName:
        """Strip endings such as ".mat" and " (2)" from a name, until it is an identifier or has none."""
        stem = canonical(path.stem)
        copy_number = 0
        while stem not in self._by_spelling:
            if stem.endswith(MODEL_SUFFIXES):  # ada.mat.mat, as where Windows hides the last ending
                stem = stem.rpartition(".")[0]
            elif match := COPY.fullmatch(stem):
                stem = match[1]
                copy_number += int(match[2] or match[3] or match[4] or 1)
            else:
                break
        return _BaseName(stem, copy_number)


class _OwnerFinder:
    """Finds a file's owner from its path, which Moodle, Canvas or a person may have chosen."""

    def __init__(self, names: _StudentNames, roster: Roster | None) -> None:
        self._names = names
        self._export = roster.export if roster else None
        self._by_number = roster.by_number if roster else {}
        self._groups = self._export.groups() if isinstance(self._export, MoodleWorksheet) else {}

    def attribute(self, file: SubmittedFile) -> _Attribution | None:
        """Whose a file is, or None if it is one of the task's own files, in a student's folder."""
        return self._by_moodle_path(file) or self._by_canvas_name(file) or self._by_plain_path(file)

    def _by_moodle_path(self, file: SubmittedFile) -> _Attribution | None:
        match = MOODLE_PATH.fullmatch(str(file.path))
        if match is None or isinstance(self._export, CanvasGradebook):
            return None
        original = PurePosixPath(match["original"])
        namesake = self._names.namesake(original)
        if self._export is None:
            advice = "named after nobody; give Moodle's worksheet as the roster"
            return _Attribution(file, original, namesake, advice)

        name = alphanumeric(match["name"])
        if name in self._groups and name != self._name_of(match["number"]):  # the number is the group's
            members = {self._by_number[number] for number in self._groups[name]}
            owner = namesake if namesake in members else None
            return _Attribution(file, original, owner, "a group's, and named after no member")
        return self._by_lms_number(file, original, match["number"])

    def _by_canvas_name(self, file: SubmittedFile) -> _Attribution | None:
        match = self._canvas_match(file.path)
        if match is None:
            return None
        original = PurePosixPath(match["original"] or match["page"])
        is_late = match["late"] is not None
        if isinstance(self._export, CanvasGradebook) and match["number"].isdecimal():
            return self._by_lms_number(file, original, match["number"], is_late=is_late)
        namesake = self._names.namesake(original)
        if namesake is None:
            return None
        return _Attribution(file, original, namesake, is_late=is_late)

    def _canvas_match(self, path: PurePosixPath) -> re.Match[str] | None:
        """Match a file name against Canvas's pattern.

        The name may hold several numbers. Prefer the number of the student whose name stands before it.
        """
        for match in CANVAS_NAME.finditer(path.name):
            if alphanumeric(path.name[: match.start()]) == self._name_of(match["number"]):
                return match
        if self._names.spelled(path.stem) is not None:  # an identifier such as a_1_2_s
            return None
        return CANVAS_NAME.search(path.name)

    def _by_plain_path(self, file: SubmittedFile) -> _Attribution | None:
        """Find the owner from the names of the file's folders, outermost first, or else from its name."""
        for folder in file.path.parent.parts:
            owner = self._names.spelled(folder)
            if owner is not None:
                return None if file.path.name in TASK_FILES else _Attribution(file, file.path, owner)
        reason = "named after nobody on the roster"
        if self._export is None and CANVAS_NAME.search(file.path.name):
            reason += "; give Canvas's gradebook as the roster"
        return _Attribution(file, file.path, self._names.namesake(file.path), reason)

    def _by_lms_number(
        self, file: SubmittedFile, original: PurePosixPath, number: str, *, is_late: bool = False
    ) -> _Attribution:
        reason = "under a number that is no student's on the roster"
        return _Attribution(file, original, self._by_number.get(number), reason, is_late)

    def _name_of(self, number: str) -> str | None:
        """The `alphanumeric` name of the student with this number in Moodle or Canvas, if there is one."""
        if self._export is None or number not in self._by_number:
            return None
        return self._export.name_of(number)
