"""The votes of a class: who may see them, what they count, and their limits. All of it is in memory."""

import secrets
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

MAX_VOTERS = 1000  # browsers in one vote
# A whole hall may share one network address, so rates are those of a browser and of everyone together.
WINDOW, MAX_FROM_ONE, MAX_FROM_ALL = 10.0, 5, 2000  # seconds; answers within that time
MAX_ROUNDS, MAX_QUESTIONS = 4, 200  # results that are kept: of one question; of how many questions
MAX_ANSWERS, MAX_TEXT = 26, 2000  # a letter for each answer; characters


class Refused(Exception):
    """An HTTP status, and a sentence for the person who is refused."""

    def __init__(self, status: int, sentence: str) -> None:
        super().__init__(sentence)
        self.status = status


@dataclass
class Vote:
    """One asking of a question. `chosen` maps a browser's random name to the index of its answer."""

    question: str
    text: str
    answers: list[str]
    name: str = field(default_factory=lambda: secrets.token_hex(4))
    chosen: dict[str, int] = field(default_factory=dict)

    def counts(self) -> list[int]:
        choices = list(self.chosen.values())
        return [choices.count(index) for index in range(len(self.answers))]


class Ballots:
    """At most one vote is open. `key` is the lecturer's secret, and `code` is in the voters' address."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.key = secrets.token_hex(16)
        self.code = "".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(5))
        self.current: Vote | None = None
        self._results: dict[str, list[list[int]]] = {}
        self._unanswered: set[str] = set()  # the questions with results whose last vote had no voter
        self._clock = clock
        self._recent: deque[tuple[float, str]] = deque()  # when, and from which browser

    def open(self, question: object, text: object, answers: object) -> None:
        """Close the open vote, and open one on the question with this name."""
        if not isinstance(answers, list) or not 2 <= len(answers) <= MAX_ANSWERS:
            raise Refused(400, f"A vote needs 2 to {MAX_ANSWERS} answers.")
        if not all(isinstance(part, str) and len(part) <= MAX_TEXT for part in [question, text, *answers]):
            raise Refused(400, f"A question and each answer must be text of at most {MAX_TEXT} characters.")
        self.close()
        self.current = Vote(str(question), str(text), answers)

    def close(self) -> None:
        """Keep the open vote's counts, if anyone voted, and forget the browsers."""
        vote, self.current = self.current, None
        if vote and not vote.chosen:
            self._unanswered = {*self._unanswered, vote.question} & self._results.keys()
        elif vote:
            self._unanswered.discard(vote.question)
            rounds = self._results[vote.question] = [*self._results.pop(vote.question, []), vote.counts()]
            if len(rounds) > MAX_ROUNDS:
                del rounds[1]  # the first result stays, to compare with
            if len(self._results) > MAX_QUESTIONS:
                del self._results[next(iter(self._results))]

    def results(self, question: str) -> list[list[int]]:
        """The counts of each closed vote on a question, the first one first."""
        return self._results.get(question, [])

    def last_voters(self, question: str) -> int:
        """How many answered in the last closed vote on a question. One with no voter is not in `results`."""
        rounds = self.results(question)
        return sum(rounds[-1]) if rounds and question not in self._unanswered else 0

    def discard(self, question: str) -> None:
        self._results.pop(question, None)

    def cast(self, browser: str, name: str, answer: str) -> None:
        """Count a browser's answer to the vote with this name, in place of its earlier one."""
        vote, now = self.current, self._clock()
        if not vote or vote.name != name:
            raise Refused(409, "That vote has closed, so this answer was not counted.")
        if answer not in map(str, range(len(vote.answers))):
            raise Refused(400, "Choose one of the answers.")
        if browser not in vote.chosen and len(vote.chosen) >= MAX_VOTERS:
            raise Refused(
                503, f"This vote is full: it takes {MAX_VOTERS} voters. Your answer was not counted."
            )
        while self._recent and self._recent[0][0] <= now - WINDOW:
            self._recent.popleft()
        own = sum(sender == browser for _, sender in self._recent)
        if own >= MAX_FROM_ONE or len(self._recent) >= MAX_FROM_ALL:
            raise Refused(
                429, f"Too many answers at once, so this one was not counted. Wait {WINDOW:g} seconds."
            )
        self._recent.append((now, browser))
        vote.chosen[browser] = int(answer)
