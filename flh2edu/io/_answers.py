"""What the caller of `load` has said about a file, and the asking for what is still open."""

import copy
import math
import re
from collections.abc import Iterable, Sequence

from flh2edu.core import Flh2Error

from ._errors import OpenQuestion, argument

# The arguments that hold a list of statements, each with an example.
LISTS = {"roles": "M=mass, tau=unused", "scale": "kOhm=1000"}
UNUSED = "unused"
OTHERS = "others"  # in roles, it stands for every variable that has no role
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Answers(dict[str, str]):
    """The arguments that were given as text, by keyword.

    A question about one of the LISTS offers choices that repeat the earlier statements. So any choice
    can take the place of the argument, however many questions there are.
    """

    def __init__(self, **given: str | None) -> None:
        for keyword, answer in given.items():
            if not isinstance(answer, str | None):
                raise Flh2Error(f"{keyword} must be text, in quotes, not {answer!r}.")
        super().__init__({keyword: answer for keyword, answer in given.items() if answer is not None})
        self._statements = {keyword: _statements(keyword, self.get(keyword, "")) for keyword in LISTS}
        self._looked_up = {("roles", OTHERS)}

    def without(self, keyword: str) -> "Answers":
        """The other answers. What is looked up in them counts as looked up here."""
        rest = copy.copy(self)
        rest.pop(keyword, None)
        return rest

    def stated(self, keyword: str, subject: str, rivals: Iterable[str] = ()) -> str | None:
        """What the list says of a subject. Letter case counts only where it tells that from a rival."""
        statements = self._statements[keyword]
        subject = _plain(subject)
        alike = [key for key in statements if key.lower() == subject.lower() and key not in rivals]
        key = subject if subject in statements else next(iter(alike), "")
        self._looked_up.add((keyword, key))
        return statements.get(key)

    def passes_over(self, subject: str, rivals: Iterable[str] = ()) -> bool:
        """Whether the caller has given it no role, and has called all such things unused."""
        return self.stated("roles", subject, rivals) is None and self.stated("roles", OTHERS) == UNUSED

    def question(self, words: str, keyword: str, offers: Iterable[tuple[str, str]]) -> OpenQuestion:
        """A question whose choices each add one statement, a subject and its value, to the list."""
        choices = []
        for subject, value in offers:
            statements = dict(self._statements[keyword])
            statements.pop(_plain(subject), None)
            statements[_plain(subject)] = value
            choices.append(", ".join(f"{key}={item}" for key, item in statements.items()))
        return OpenQuestion(words, keyword, choices)

    def role(self, subject: str, options: Sequence[str], words: str) -> str:
        """Which of the options the caller has chosen for the subject. If none, ask in those words."""
        stated = self.stated("roles", subject)
        if stated is None or stated not in options:
            raise self.question(words, "roles", [(subject, option) for option in options])
        return stated

    def scale(self, mark: str, options: Iterable[float], words: str) -> float:
        """The factor that the caller has given for a mark such as "x 10^3". If none, ask in those words."""
        stated = self.stated("scale", mark)
        if stated is None:
            offers = dict.fromkeys((mark, f"{option:.15g}") for option in options)
            raise self.question(f"{words} By what are the numbers to be multiplied?", "scale", offers)
        try:
            factor = float(stated)
        except ValueError:
            factor = math.nan
        if not 0 < abs(factor) < math.inf:
            raise Flh2Error(
                f"{stated[:30]!r} is no factor. Write {argument('scale')} as in {LISTS['scale']}."
            )
        return factor

    def decimal(self) -> str | None:
        """The decimal mark, if it was given."""
        if "decimal" not in self:
            return None
        if self["decimal"].lower() not in DECIMAL_MARKS:
            raise decimal_question(f"{self['decimal'][:30]!r} is no decimal mark.")
        return DECIMAL_MARKS[self["decimal"].lower()]

    def check_all_used(self) -> None:
        """A statement about something that the file does not have is a slip, and must not pass unseen."""
        for keyword, statements in self._statements.items():
            for subject in statements:
                if (keyword, subject) not in self._looked_up:
                    remedy = f"Leave that out of {argument(keyword)}."
                    raise Flh2Error(f"Nothing called {subject[:60]!r} is open in it. {remedy}")


def decimal_question(reason: str) -> OpenQuestion:
    return OpenQuestion(f"{reason} Is the decimal mark a point or a comma?", "decimal", ("point", "comma"))


def _statements(keyword: str, text: str) -> dict[str, str]:
    statements = {}
    for statement in filter(str.strip, text.split(",")):
        subject, _, value = statement.partition("=")
        if not subject.strip() or not value.strip():
            raise Flh2Error(f"Write {argument(keyword)} as in {LISTS[keyword]!r}, not as {text[:60]!r}.")
        statements[_plain(subject)] = _plain(value).lower()
    return statements


def _plain(text: str) -> str:
    """Without the signs that part statements, and with single spaces."""
    return " ".join(re.sub("[,=]", " ", text).split())
