"""Whose each file is, and which of a student's files is the hand-in.

Moodle calls a file NAME_NUMBER_assignsubmission_file/ORIGINAL, or the same with _ in place of /. Canvas
calls it NAME_NUMBER_ATTACHMENT_ORIGINAL, with LATE_ before the number if it was late.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple

from ._archive import SUFFIXES, File
from ._identifiers import canonical, file_name, misreadings, squashed
from ._roster import Roster

MOODLE = re.compile(r"(?:.*?/)??([^/]*?)(?:_(\d+))?_assignsubmission_[a-z]+_?/?(.+)", re.S)
CANVAS = re.compile(
    r"(?=(?:_|^(?=anon_|late_anon_))(late_)?(\d+|anon_[a-z\d]+)_(?:\d+_(.+)|((?:text|link)\.html)$))",
    re.I | re.S,
)
# What browsers, file managers and Canvas add to the name of a second copy
COPY = re.compile(r"(.+?)(?: ?\((\d+)\)|[- ](\d{1,2})|(?: -)? copy(?: \(?(\d+)\)?)?)")
REVISED = r"v\d|final|new|fix|corr|rev|resub|updat"  # what students add to the name of a further hand-in
GIVEN = ("plant.mat", "controller.mat", "task.txt")


class Claim(NamedTuple):
    """A student's file, and the name that the student gave it."""

    file: File
    original: PurePosixPath
    late: bool = False


@dataclass
class HandIn:
    """The files to grade, of which there should be one, and remarks for the lecturer.

    The `rivals` are models with names such as ada_v2.mat, which may be meant to replace those files.
    """

    files: list[File] = field(default_factory=list)
    rivals: list[File] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Sorter:
    """Sorts files by student.

    Attributes
    ----------
    hand_ins
        By identifier.
    ungraded
        The paths of all other files, by the reason.
    misnamed
        A sentence for each file that is one student's, but is named after another.
    unplaced
        The models that are nobody's.
    """

    def __init__(self, files: list[File], identifiers: list[str], roster: Roster | None) -> None:
        self._export = roster._export if roster else None
        self._by_number = roster._by_number if roster else {}
        self._by_name = {
            canonical(file_name(spelling)): name for name in identifiers for spelling in misreadings(name)
        }
        self._by_name |= {canonical(form(name)): name for form in (str, file_name) for name in identifiers}
        self._groups = self._find_groups()
        self.hand_ins = {identifier: HandIn() for identifier in identifiers}
        self.ungraded: dict[str, list[str]] = defaultdict(list)
        self.misnamed: list[str] = []
        self.unplaced: list[File] = []
        self._claims: dict[str, list[Claim]] = defaultdict(list)
        for file in files:
            if reason := self._place(file):
                self.ungraded[reason].append(str(file.path))
        for identifier, claims in self._claims.items():
            self._choose(identifier, claims)

    def _find_groups(self) -> dict[str, set[str]]:
        """Who has each cell of Moodle's worksheet. Whatever its column is called, a group's name is one."""
        groups = defaultdict(set)
        for number, (_, cells) in self._export.students.items() if self._export else ():
            for cell in filter(None, map(squashed, cells[2:])):
                groups[cell].add(self._by_number[number])
        return groups

    def _place(self, file: File) -> str:
        """Give a file to its student, or return the reason why it is nobody's."""
        path = file.path
        if "__MACOSX" in path.parts or re.fullmatch(r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini", path.name):
            return "left by macOS or Windows"
        system = self._export.system if self._export else ""
        if system != "Canvas" and (match := MOODLE.fullmatch(str(path))):
            label, number, claim = squashed(match[1]), match[2], Claim(file, PurePosixPath(match[3]))
            if system != "Moodle":
                return self._by_original(claim, "named after nobody; give Moodle's worksheet as the roster")
            if label in self._groups and label != self._name(number):  # the number is then the group's
                return self._by_original(claim, "a group's, and named after no member", self._groups[label])
            return self._by_system(number, claim)
        # A name may hold numbers too, so prefer the reading in which the name and the number agree.
        readings = list(CANVAS.finditer(path.name))
        agreeing = [one for one in readings if squashed(path.name[: one.start()]) == self._name(one[2])]
        if readings and (agreeing or canonical(path.stem) not in self._by_name):
            late, number, original, page = (agreeing or readings)[0].groups()
            claim = Claim(file, PurePosixPath(original or page), bool(late))
            if system == "Canvas" and number.isdecimal():
                return self._by_system(number, claim)
            if self._named_after(claim.original):
                return self._by_original(claim, "")
        return self._by_path(file, "; give Canvas's gradebook as the roster" * bool(readings and not system))

    def _name(self, number: str) -> str | None:
        return self._export.name(number) if self._export and number in self._by_number else None

    def _by_system(self, number: str, claim: Claim) -> str:
        return self._give(
            self._by_number.get(number), claim, "under a number that is no student's on the roster"
        )

    def _by_original(self, claim: Claim, reason: str, among: Collection[str] | None = None) -> str:
        owner = self._named_after(claim.original)
        return self._give(owner if among is None or owner in among else None, claim, reason)

    def _by_path(self, file: File, advice: str) -> str:
        """A folder that is named after a student says whose it is, and else its own name."""
        folders = [self._by_name.get(canonical(part)) for part in file.path.parent.parts]
        owner = next(filter(None, folders), None)
        if owner and file.path.name in GIVEN:
            return "part of the task"
        owner = owner or self._named_after(file.path)
        return self._give(owner, Claim(file, file.path), f"named after nobody on the roster{advice}")

    def _give(self, owner: str | None, claim: Claim, reason: str) -> str:
        if owner is None or owner not in self.hand_ins:
            if claim.file.is_model:
                self.unplaced.append(claim.file)
                if student := self._mentioned(claim.original):
                    self.hand_ins[student].rivals.append(claim.file)
            return reason
        self._claims[owner].append(claim)
        return ""

    def _named_after(self, path: PurePosixPath) -> str | None:
        return self._by_name.get(self._split(path)[0])

    def _mentioned(self, path: PurePosixPath) -> str | None:
        """The student whose name is a part of the path, as in ada_v2.mat or final-ada/model.mat."""
        text = canonical(str(path.with_suffix("")))
        for name in sorted((name for name in self._by_name if name in text), key=len, reverse=True):
            before = r"(?<!\d)" if name[0].isdecimal() else r"(?<![^\W\d_])"
            after = r"(?!\d)" if name[-1].isdecimal() else rf"(?:(?![^\W\d_])|{REVISED})"
            if re.search(before + re.escape(name) + after, text):
                return self._by_name[name]
        return None

    def _split(self, path: PurePosixPath) -> tuple[str, int]:
        """The name without what was added to it, and which copy it is: "ada (2).mat" gives ada and 2."""
        stem, copy = canonical(path.stem), 0
        while stem not in self._by_name:
            if stem.endswith(SUFFIXES):  # as where Windows hides the first extension
                stem = stem.rpartition(".")[0]
            elif match := COPY.fullmatch(stem):
                stem, copy = match[1], copy + int(match[2] or match[3] or match[4] or 1)
            else:
                break
        return stem, copy

    def _choose(self, identifier: str, claims: list[Claim]) -> None:
        """Prefer a model, one with the student's name, the outermost, and of copies the last."""

        def rank(claim: Claim) -> tuple[bool, bool, bool, int]:
            foreign = self._named_after(claim.original) != identifier
            return not claim.file.is_model, foreign, claim.original.name in GIVEN, len(claim.file.path.parts)

        least = min(map(rank, claims))
        best = [claim for claim in claims if rank(claim) == least]
        copies = {self._split(claim.original)[1]: claim for claim in best}
        kinds = {(self._split(claim.original)[0], claim.original.suffix.lower()) for claim in best}
        if least[0] or (len(kinds) == 1 and len(copies) == len(best)):
            best = [copies[max(copies)]]
        hand_in = self.hand_ins[identifier]
        hand_in.files = [claim.file for claim in best]
        if any(claim.late for claim in best):
            hand_in.notes.append("It was late.")
        for claim in claims:
            if (other := self._named_after(claim.original)) not in (None, identifier):
                hand_in.notes.append(f"{claim.original.name} is named after {other}.")
                self.misnamed.append(f"{claim.file.path} is from {identifier}, but is named after {other}.")
            if claim not in best:
                hand_in.notes.append(f"{claim.original.name} was not graded.")
                reason = "the student has another model" if claim.file.is_model else "not a model"
                self.ungraded[reason].append(str(claim.file.path))
                if claim.file.is_model and self._is_revision(claim, identifier):
                    hand_in.rivals.append(claim.file)
            elif len(best) > 1:
                self.ungraded["one of several models from a student"].append(str(claim.file.path))

    def _is_revision(self, claim: Claim, identifier: str) -> bool:
        """Whether its name suggests a further hand-in, of a kind that no rule puts in order."""
        if self._named_after(claim.original) or claim.original.name in GIVEN:
            return False
        revised = re.search(REVISED, canonical(claim.original.stem))
        return bool(revised) or self._mentioned(PurePosixPath(claim.original.name)) == identifier
