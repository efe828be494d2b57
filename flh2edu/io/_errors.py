"""What can be wrong with a file, short of an ordinary error."""

from collections.abc import Iterable
from dataclasses import dataclass

from flh2edu.core import Flh2Error

DAMAGED = "is damaged or cut short. Copy or save it again."
MOST_CHOICES = 12  # that a message lists


class AssumptionWarning(UserWarning):
    """Something that was done in reading a file, such as leaving out an empty row."""


class OpenQuestion(Flh2Error):
    """A file leaves something open that `load` will not guess. Call it again, with the answer added.

    Attributes
    ----------
    question : str
        What is missing, in words that suit a page as well as a terminal.
    keyword : str
        The argument of `load`, or of `parse_transfer_function`, that takes the answer.
    choices : tuple of str
        The likely answers, each ready to be passed as that argument. It is empty
        where the answer has to be written out.
    """

    def __init__(self, question: str, keyword: str = "", choices: Iterable[str] = ()) -> None:
        self.question, self.keyword, self.choices = question, keyword, tuple(choices)
        offers = ", ".join(map(_quoted, self.choices[:MOST_CHOICES]))
        if len(self.choices) > MOST_CHOICES:
            offers += f" and {len(self.choices) - MOST_CHOICES} more"
        if keyword == "text":
            question += f" Write one of: {offers}."
        elif keyword:
            question += f" Give {argument(keyword)}{f', as one of: {offers}' if offers else ''}."
        super().__init__(question)


class TooManyStates(Flh2Error):
    """A file's model has more `states` than the caller of `load` allows."""

    def __init__(self, states: int, most: int) -> None:
        self.states = states
        super().__init__(f"The model has {states:,} states, and at most {most:,} are allowed.")


@dataclass(frozen=True)
class Unusable:
    """Stands for a variable that cannot be used. The reason is an error only if the model needs it."""

    reason: str


def _quoted(choice: str) -> str:
    choice = choice[:500]
    return repr(choice) if {" ", ","} & set(choice) or not choice.isprintable() else choice


def argument(keyword: str) -> str:
    """An argument of `load` as every message names it, for Python and for the command line."""
    return f"{keyword}= (or --{keyword.replace('_', '-')})"


def listing(names: Iterable[str], most: int = 12) -> str:
    shown = [name[:60] if name.isprintable() else repr(name[:60]) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
