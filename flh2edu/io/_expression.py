"""A transfer function from typed text. The text is parsed by this grammar, and never evaluated.

sum      = product, then any number of (+ or −) product
product  = adjacent, then any number of (* or /) adjacent
adjacent = signs, power, then any number of powers that start with s or a bracket
power    = number, s or (sum), then perhaps ^ and a whole number
"""

import operator
import re
from collections import Counter
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flh2edu.core import Flh2Error, StateSpace

from ._questions import OpenQuestion
from ._rational import COMPANION_DEGREE, MAX_DEGREE, Rational

MAX_LENGTH = 2000
MAX_NESTING = 30
EXAMPLE = "9/((s^2 + 0.2s + 1)(s^2 + 0.003s + 9))"

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
TOKEN = re.compile(rf"{NUMBER}|[A-Za-z_]+|\S")
SYMBOLS = str.maketrans(
    "−–—‐‑‒﹣－·•×⋅∙∗÷∕[]{}S⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "--------******//()()s0123456789-+", "\u200b\u2060\ufeff"
)
ONE = Rational(Fraction(1))
MINUS = Rational(Fraction(-1))
S = Rational(Fraction(1), Counter([(Fraction(1), Fraction(0))]))


def parse_transfer_function(text: str) -> StateSpace:
    """The continuous-time model of a transfer function in s, written as on paper.

    Parameters
    ----------
    text
        Numbers, ``s``, ``+ - * / ^`` and brackets. ``*`` may be left out, and such a product belongs
        together: ``1/s(s + 1)`` is ``1/(s*(s + 1))``. At most 2,000 characters and degree 60.

    Raises
    ------
    OpenQuestion
        For a product such as that in ``1/2s/(s + 3)``, which people read in two ways. Its choices are
        the text in each.

    Examples
    --------
    >>> model = parse_transfer_function("9/((s^2+0.2s+1)(s^2+0.003s+9))")
    >>> model.nstates
    4
    """
    if not isinstance(text, str) or not text.strip():
        raise Flh2Error(f"Type a transfer function in s, such as {EXAMPLE}.")
    if len(text) > MAX_LENGTH:
        raise Flh2Error(f"The text is longer than {MAX_LENGTH:,} characters. Load the model from a file.")
    text = re.sub(r"^\s*[A-Za-z]\w*\s*(\(\s*s\s*\))?\s*=", "", text).rstrip("; \t\r\n")  # G(s) = ...;
    if re.search(r"[0-9]·(?!10\s*[\^⁰¹²³⁴-⁻])[0-9]", text):
        raise Flh2Error("A raised dot between digits may be a decimal point or a product. Write . or *.")
    text = re.sub("[⁰¹²³⁴-⁻]+", r"^(\g<0>)", text).replace("**", "^").translate(SYMBOLS)
    if "---" in text:
        raise Flh2Error(f"Write the fraction on one line, with / and brackets, as in {EXAMPLE}.")
    tokens = TOKEN.findall(text)
    parser = _Parser(tokens)
    terms = parser.whole()
    if parser.doubts:
        raise _question(tokens, parser.doubts)
    return _realise(terms)


def _realise(terms: list[Rational]) -> StateSpace:
    # A long sum of modes stays a sum: over one denominator, rounding would move its zeros.
    if sum(term.order for term in terms) <= COMPANION_DEGREE or not all(term.proper for term in terms):
        terms = [reduce(operator.add, terms)]
    return reduce(operator.add, (term.realise() for term in _merge_shared_poles(terms)))


class _Doubt(NamedTuple):
    """A number after a / with factors beside it: the places of the number, the factors and what follows."""

    number: int
    factors: int
    end: int


def _question(tokens: list[str], doubts: list[_Doubt]) -> Flh2Error:
    """Offer the text with such factors below the line, and with them above it, if that makes a model."""
    below, above = list(tokens), list(tokens)
    for doubt in doubts:
        below[doubt.number] = "(" + below[doubt.number]
        below[doubt.end - 1] += ")"
        above[doubt.factors] = "*" + above[doubt.factors]
    choices, refusals = [], []
    for text in ("".join(below), "".join(above)):
        try:
            _realise(_Parser(TOKEN.findall(text)).whole())
            choices.append(text)
        except Flh2Error as refusal:
            refusals.append(refusal)
    if not choices:
        return refusals[0]
    first = doubts[0]
    number = "".join(tokens[first.number : first.factors])[:20]
    product = "".join(tokens[first.number : first.end])[:40]
    return OpenQuestion(f"Is all of {product} below the line, or only the {number}?", "text", choices)


def _merge_shared_poles(terms: list[Rational]) -> list[Rational]:
    """Add up the terms that have a factor of their denominators in common, so that no pole comes twice."""
    merged: list[Rational] = []
    for term in terms:
        sharing = [other for other in merged if other.below & term.below]
        merged = [other for other in merged if not other.below & term.below]
        merged.append(reduce(operator.add, sharing, term))
    return merged


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = ["", *reversed(tokens)]  # the next token is the last; "" is the end of the text
        self.nesting = 0
        self.length = len(tokens)
        self.doubts: list[_Doubt] = []

    @property
    def place(self) -> int:
        """The index of the next token in the text."""
        return self.length + 1 - len(self.tokens)

    def whole(self) -> list[Rational]:
        terms = self.terms()
        self.expect("")
        return terms

    def take(self, *choices: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in choices else ""

    def expect(self, token: str) -> None:
        if self.tokens[-1] != token:
            raise self.unexpected("an operator or a closing bracket" if token else "an operator")
        self.tokens.pop()

    def unexpected(self, wanted: str) -> Flh2Error:
        token = self.tokens[-1]
        if token == ",":
            return Flh2Error("Write decimals with a point, as in 0.25, and type one transfer function.")
        if token in ("e", "exp"):
            return Flh2Error("A delay T is not rational. Approximate it, as by (1 - sT/2)/(1 + sT/2).")
        if token.isalpha() and token != "s":
            return Flh2Error(f"{token[:20]!r} is not known. Use only numbers and s, as in {EXAMPLE}.")
        place = f"has {token[:20]!r}" if token else "ends"
        return Flh2Error(f"The text {place} where {wanted} should be. Write it like {EXAMPLE}.")

    def terms(self) -> list[Rational]:
        terms = [self.product()]
        while self.tokens[-1] in ("+", "-"):  # the sign is read with the term
            terms.append(self.product())
        return terms

    def product(self) -> Rational:
        value = reduce(operator.mul, self.adjacent())
        while symbol := self.take("*", "/"):
            for factor in self.adjacent(below=symbol == "/"):
                value *= factor if symbol == "*" else factor.inverse()
        return value

    def adjacent(self, below: bool = False) -> list[Rational]:
        start = self.place
        sign = ONE
        while symbol := self.take("+", "-"):
            sign *= MINUS if symbol == "-" else ONE
        factors = [sign * self.power()]
        second = self.place
        while self.tokens[-1] in ("s", "("):
            factors.append(self.power())
        if below and len(factors) > 1 and not factors[0].above and not factors[0].below:
            self.doubts.append(_Doubt(start, second, self.place))
        return factors

    def power(self) -> Rational:
        base = self.atom()
        if not self.take("^"):
            return base
        bracket, sign = self.take("("), self.take("+", "-")
        if not re.fullmatch("[0-9]{1,3}", self.tokens[-1]) or int(self.tokens[-1]) > MAX_DEGREE:
            raise Flh2Error(f"A power must be a whole number, up to {MAX_DEGREE}, as in s^2.")
        exponent = int(self.tokens.pop())
        if bracket:
            self.expect(")")
        return reduce(operator.mul, [base.inverse() if sign == "-" else base] * exponent, ONE)

    def atom(self) -> Rational:
        if self.take("s"):
            return S
        if self.take("("):
            self.nesting += 1
            if self.nesting > MAX_NESTING:
                raise Flh2Error(f"Brackets are nested more than {MAX_NESTING} deep. Remove some.")
            value = reduce(operator.add, self.terms())
            self.expect(")")
            self.nesting -= 1
            return value
        if not re.fullmatch(NUMBER, self.tokens[-1]):
            raise self.unexpected("a number, s or an opening bracket")
        if re.search("[eE][+-]?0*[1-9][0-9]{3}", self.tokens[-1]):
            raise Flh2Error(f"{self.tokens[-1][:20]} is too large or too small. Choose other units.")
        return Rational(Fraction(self.tokens.pop()))
