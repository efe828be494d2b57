"""What the heading of a column, or the name of a variable, says of a measured response.

A heading such as "-Im(Z21) / kOhm" gives the column's kind, its unit, its sign and the name of its channel.
It may also state a factor for the numbers: "x 10^3", "%", or the prefix of a unit. The tables below hold the
words that instruments and people use. Most are regular expressions for the text after `_normalised`.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

# Only the start of a text is searched, which bounds the time that the patterns can take.
LONGEST_HEADING = 200
LONGEST_TITLE = 300

# ---- Factors. These patterns apply to the original text, not to the normalised one.

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
PREFIXES = {
    **{"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2},
    **{"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12},
    **{"micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6},
}
FACTOR_WORDS = {"thousand": 1e3, "million": 1e6, "percent": 1e-2, "%": 1e-2}
PREFIX = "|".join(PREFIXES)
BASE_UNIT = r"(?i:ohms?|volts?|rad)|Ω|Ω|V(?:pp|rms|pk)?|A|S|F|H|W|N|Nm|Pa|m|s|g|K"
# One unit in a product or quotient, such as mm or s^2 in mm/s^2. Gm and Ts count as names, not as units.
UNIT_TERM = re.compile(rf"(?:kg|(?![GKMT][msgFHS]$)({PREFIX})??(?:{BASE_UNIT}))(?:\^?(-?\d))?")
# A sign or word that introduces a factor. The x in the size "10 x 10" or in the name x10 does not.
TIMES = (
    r"(?<![\w.])(?<![\d.] )(?:[×*·/] ?|x |x(?!100?\b)|(?<=[(\[])x)|(?<=[^\W\d])[×*·/] ?"
    r"|(?i:times|factor|(?:scaled|multiplied|divided) by|scaled?|units of)[ :=]+"
)
POWER_OF_TEN = r"(?<![\d.])10 ?(?:\^|\*\*) ?(?P<open>[({])?(?P<power>[+-]?\d{1,2})(?!\d)(?(open)[)}])"
ROUND_NUMBER = r"(?:1(?:\.0*)?[eE][+-]?\d{1,2}|10{1,12}|0\.0{0,12}1)(?![\d.]| ?[x×] ?\d)"
NUMERIC_FACTOR = re.compile(
    rf"(?:{TIMES})?{POWER_OF_TEN}|(?:{TIMES}|(?<=[(\[])(?=1\S*[eE]|1000|0\.))(?P<number>{ROUND_NUMBER})"
    r"|(?P<word>(?i:thousand|million|percent)|(?<=[(\[/ ])(?<!\d )%(?= ?[)\]]|$))"
)

# ---- Kinds, units and names

PRIMED = r"(?:(?<=\b\w)|(?<=^\w\w)|(?<=^\w\w\w))"  # the letters before the prime of Z', Zs' or Eps'
# The words for each kind of column. The first that fits wins, so "Gain: Phase" is a phase.
KINDS = {
    "real": rf"\b(re|\w?real\w*)\b|{PRIMED}'(?!['\w])",
    "imaginary": rf"\b(img?|\w?imag\w*)\b|{PRIMED}''",
    "phase": r"\b(\w?phas\w*|\w?phz|phs?|phi|φ|ang|angle|arg|fase?|winkel)\b|∠|\bgain \((deg\w*|°)\)"
    r"|^\W*(theta|θ)\W*$",
    "magnitude": r"\b(\w?magn?|\w?mod|(magnitud|modul|ampl)\w*|amp|abs|betrag|belopp|gain|verstarkung)\b|\|",
    "frequency": r"\b(kreis|vinkel)?fre[qkc]\w*|^\W*((log|lg|ln) ?\d*\W*)?(f|w|omega|ω)\b",
}
# The words for a spread: a column that gives the uncertainty of the response. Var1 is not a variance, but
# MATLAB's default name for a column.
SPREADS = {
    "coherence": r"\b(coh|coher|coh[ae]ren\w*|koh[ae]+ren\w*|msc|cxy)\b|\b(gamma|γ)\W*(2|squared)\b",
    "variance": r"\b(varian[cz]\w*|var(?! ?\d))\b|\b(sigma|σ)[ ^*]*2\b",
    "deviation": r"\b(st(andar)?d?\.? ?(dev|err|abw)\w*|std|sd|sigma|σ|uncertainty)\b|^noise\b(?! \w)",
}
# What circuit simulators call the parts of a voltage, as in vdb(out) and vp(out).
SPICE_PARTS = {"db": "dB", "m": "linear magnitude", "p": "phase", "r": "real", "i": "imaginary"}
# The spellings of each unit, by the kind of column that may have it.
UNITS = {
    "frequency": {
        "Hz": r"\b(hz|hertz)\b",
        "rad/s": r"\brad(ians?)?\W*(per |p)?s(ec(onds?)?)?\b( ?-? ?1\b)?"
        r"|\b(w|omega|ω|kreisfre\w+|angular fre\w+)\W+(in )?(1 ?/ ?s(ec)?|s\W*- ?1)\b",
        "kHz": r"\bkhz\b",
        "MHz": r"\bmegahz\b",
        "GHz": r"\bghz\b",
        "mHz": r"\bmillihz\b",
        "rpm": r"\b([rc]pm|(u|r|rev|tr|cycles) ?/ ?min)\b",
    },
    "magnitude": {
        "dB": r"\b(db(\w|fs|spl|[umμ]v)?|de[cz]ibels?|д ?б)\b",
        "linear": r"\b(lin|linear|ratio)\b|\b(\w+)/\2\b",
    },
    "phase": {
        "deg": r"\b(deg(ree?s?)?|grad(os|i|er|en)?|graus)\b(?!\W*([cf]|celsius)\b|/s)|°(?![cf])",
        "rad": r"\brad(ians?|s)?\b(?!\W*s\b)",
    },
}
TURN = 2 * math.pi
RAD_PER_SECOND = {
    "rad/s": 1,
    "mHz": TURN / 1e3,
    "Hz": TURN,
    "kHz": TURN * 1e3,
    "MHz": TURN * 1e6,
    "GHz": TURN * 1e9,
    "rpm": TURN / 60,
}
# A multiple or a logarithm of a unit, as in 10 Hz, k Hz, or phase/π.
SCALED = (
    r"\d\W*((k|g|mega|milli)?hz|rpm)|\b([kmg]|kilo|milli|mega) (hz|rad|rpm)"
    r"|\b(pi|π|lg|ln)\b|\blog\b(?!.*\bdb)"
)
WORD = r"[^\W\d_]+|\d+"
# Words that do not help to identify the channel.
FILLER = r"\btr(ace)? \d+|(?<=ohm)-1|\b(part|unwrapped|of)\b|(?<=/s) ?\^? ?2|\^ ?-? ?\d"
# A minus sign inside a heading, or a word for it: Impedance -Z'', Im(-Z), neg. phase.
NEGATED = (
    r"(?<=\s)-(?=\w'|im|phase)|(?:(?<=\b(?:re|im)\()|(?<=\b(?:real|imag)\())-"
    r"|^(neg(ative)?|minus)\W+(?=([zyh]\W*)?(im|re\b|real|ph)|\w')"
)
# Words that may tell channels apart, but name no signal.
GENERAL_WORDS = {"shift", "response", "level", "value", "data", "frequency", "a", "b"}
GENERAL_WORDS.update({"pi", "π", "theta", "th", "θ"})
# The words for the signal that drives a system, and for the one that responds.
INPUT_NAME = (
    r"\b([vuia] ?(in|ein|i|e|1)|(ch|channel|kanal) 1|input|in(?! \w)|force|kraft|torque|current|ref(erence)?"
    r"|(excit|driv|stimul|sourc|generat|eingang|anreg|entree)\w*)\b"
)
OUTPUT_NAME = (
    r"\b([vuia] ?(out|aus|o|a|2)|(ch|channel|kanal) 2|output|out|y"
    r"|(displ|deflect|veloc|accel|respon|ausgang|sortie)\w*)\b"
)
# The words for a response that is already divided by its input.
RATIO_NAME = r"\b(gain|ratio|verstarkung|transfer|frf|tf|[ghzs]|ohms?|impedance)\b|[\w)]/\w.*[)\]]|ω"
OHMS = rf"({PREFIX})?((?i:ohms?)|Ω|Ω)([ *·.]c?m\^?[2²]?)?"  # also times a length or an area
# Units of acceleration and velocity. Without this check, m/s would be taken for a ratio output/input, and g
# for a response G.
MOTION = re.compile(r"g|(\w?m|rad)/s\^?[2²]?")
# Where a heading may have its unit: in brackets at the end, after a slash, or as its last word. Ohms may also
# be at the start, or in any brackets.
UNIT_PLACES = (
    r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]\s*$",
    r"/(.*)",
    r"[ _](\S+)$",
    r"_([^_]+)$",
    rf"(?:^|[(\[])({OHMS})(?:$|[)\]])",
)
# These letters are also units, but in a heading they are far more often the name of a response.
RESPONSE_LETTERS = ("H", "S", "F", "W", "K", "s")
# The units that show a column's kind by themselves, as in S11(DB). A column in rpm may be a shaft's speed.
UNITS_IMPLYING_KIND = {
    "magnitude": {"dB"},
    "phase": {"deg", "rad"},
    "frequency": RAD_PER_SECOND.keys() - {"rpm"},
}
PER_HERTZ = r"\w/\W*(sqrt\W*)?hz\W"  # a spectral density such as g²/Hz, which is no frequency


class Factor(NamedTuple):
    """A factor: its text in the file, such as "x 10^3" or "kOhm", and its value."""

    mark: str
    value: float

    @property
    def readings(self) -> tuple[float, ...]:
        """The factors that may be meant. "x 10^3" may ask the reader to multiply, or say that it is done."""
        return self.value, 1 / self.value, 1.0


@dataclass(frozen=True)
class Heading:
    """What a heading says. "-Im(Z21) / Ohm" has the kind imaginary, the sign −1, and the words z, 21, ohm."""

    text: str
    kind: str  # one of KINDS, or ""
    unit: str  # one of that kind's UNITS, or ""
    sign: int
    words: tuple[str, ...]  # the remaining words, which name the channel
    physical_unit: Factor | None  # such as kOhm, with the value of its prefixes
    # One of SPREADS, or "". For "std of phase", `spread` is "deviation" and `kind` is "phase".
    spread: str

    @cached_property
    def names(self) -> set[str]:
        """The words that name a signal, without those of the unit."""
        unit = self._unit_mark
        bare = re.sub(rf"\bin\s+(?=deg|rad|°|dB|{re.escape(unit) or '$'})", "", self.text).replace(unit, "")
        return set(self.words).intersection(re.findall(WORD, _normalised(bare))) - GENERAL_WORDS

    @cached_property
    def side(self) -> str:
        """Which side of the system the heading names: "input", "output", their "ratio", or "" for none."""
        plain = _normalised(self.text)
        is_input = re.search(INPUT_NAME, plain)
        is_output = re.search(OUTPUT_NAME, plain)
        if MOTION.fullmatch(self._unit_mark):
            plain = _normalised("".join(self.text.rsplit(self._unit_mark, 1)))
        if (is_input and is_output) or re.search(RATIO_NAME, plain):
            return "ratio"
        if is_input:
            return "input"
        return "output" if is_output else ""

    @cached_property
    def numbers(self) -> tuple[str, ...]:
        """The numbers in the channel's name."""
        return tuple(word for word in self.words if word.isdecimal())

    @property
    def in_ohms(self) -> bool:
        return bool(re.fullmatch(OHMS, self._unit_mark))

    @property
    def _unit_mark(self) -> str:
        return self.physical_unit.mark if self.physical_unit else ""


@lru_cache(maxsize=4096)  # room for the widest table
def read_heading(text: str) -> Heading:
    """All that the text of a heading says."""
    plain = _normalised(text)
    kind = _first_match(KINDS, plain) or _kind_by_unit(text)
    spread = _first_match(SPREADS, plain)
    has_inner_minus = kind in ("real", "imaginary", "phase") and re.search(NEGATED, plain)
    has_leading_minus = re.match(r"\s*-\s*[\w(]", text)
    return Heading(
        text,
        kind=kind,
        unit=find_unit(kind, text),
        sign=-1 if has_inner_minus or has_leading_minus else 1,
        words=_channel_words(text, spread),
        physical_unit=_physical_unit(text),
        spread=spread,
    )


def find_unit(kind: str, text: str) -> str:
    """The one unit of that kind that the text names, or "". A scaled unit such as "10 Hz" also gives ""."""
    if re.search(SCALED, _normalised(text)) or (kind != "magnitude" and numeric_factor(text)):
        return ""
    units = named_units(kind, text)
    if "dB" in units:  # also beside a linear unit, as in V/V (dB)
        return "dB"
    return units.pop() if len(units) == 1 else ""


def named_units(kind: str, text: str) -> set[str]:
    """All units of that kind that the text names."""
    plain = _normalised(text)
    return {unit for unit, pattern in UNITS.get(kind, {}).items() if re.search(pattern, plain)}


def numeric_factor(text: str) -> Factor | None:
    """The power of ten in a title or heading, if it has one. A date such as 3/10/2024 has none."""
    text = re.sub("[⁰¹²³⁴-⁻]+", r"^\g<0>", text[:LONGEST_TITLE]).translate(SUPERSCRIPTS)
    match = NUMERIC_FACTOR.search(text)
    if match is None:
        return None
    if match["power"]:
        value = 10.0 ** int(match["power"])
    elif match["number"]:
        value = float(match["number"])
    else:
        value = FACTOR_WORDS[match["word"].lower()]
    return None if value == 1 else Factor(match[0].strip(), value)


def unit_factor(unit: str) -> float | None:
    """The factor that removes a unit's prefixes, such as 1e-6 for mm/kN. None if the text is not a unit."""
    unit = re.sub(r"[()]", "", unit.translate(SUPERSCRIPTS)).strip()
    factor = 1.0
    for index, product in enumerate(unit.split("/")):
        terms = re.split(r"[ *·.]+", product.strip())
        if terms == ["1"] and "/" in unit:  # as in 1/s
            continue
        sign = 1 if index == 0 else -1
        for term in terms:
            match = UNIT_TERM.fullmatch(term)
            if match is None:
                return None
            prefix, power = match.groups()
            factor *= PREFIXES.get(prefix, 1.0) ** (sign * int(power or 1))
    return 1.0 if math.isclose(factor, 1) else factor


def _first_match(patterns: dict[str, str], text: str) -> str:
    return next((key for key, pattern in patterns.items() if re.search(pattern, text)), "")


def _kind_by_unit(text: str) -> str:
    if re.search(PER_HERTZ, _normalised(text)):
        return ""
    return next((kind for kind, units in UNITS_IMPLYING_KIND.items() if find_unit(kind, text) in units), "")


def _channel_words(text: str, spread: str) -> tuple[str, ...]:
    """What is left of a heading without its factor, its sign, and the words for its kind and unit."""
    if factor := numeric_factor(text):
        text = text.replace(factor.mark, " ")
    rest = re.sub(NEGATED, " ", _normalised(text))
    if spread:
        rest = re.sub(SPREADS[spread], " ", rest)
    for pattern in (FILLER, *KINDS.values(), *UNITS["phase"].values(), *UNITS["magnitude"].values()):
        rest = re.sub(pattern, " ", rest)
    return tuple(re.findall(WORD, rest))


def _physical_unit(text: str) -> Factor | None:
    for place in UNIT_PLACES:
        match = re.search(place, text[:LONGEST_HEADING])
        if match is None:
            continue
        unit = match[1].strip()
        if factor := numeric_factor(unit):
            unit = unit.replace(factor.mark, "").strip()
        value = unit_factor(unit)
        if value and unit not in RESPONSE_LETTERS:
            return Factor(unit, value)
    return None


def _normalised(text: str) -> str:
    """The text in lower case without accents, with a space between words, however they were joined."""
    text = unicodedata.normalize("NFKD", re.sub("[º˚]", "°", text[:LONGEST_HEADING]))
    text = re.sub("[\u0300-\u036f]", "", text).replace("′", "'").replace("−", "-").replace("_", " ")
    # Z", Z double prime and Z prime
    text = re.sub(r'(?<=\w)["”]', "''", text)
    text = re.sub("(?i) double ?prime", "''", text)
    text = re.sub("(?i) prime", "'", text)
    # Zreal, vdb(out) and freqHz
    text = re.sub(r"(?i)\b([zyh])(re|real|im|img|imag|mod|mag|abs|ph|phz)(?-i:(?![a-z]))", r"\1 \2", text)
    text = re.sub(r"(?i)\bv(db|[mpri])\((\w+)\)", _spell_spice_part, text)
    text = re.sub(r"(?i)\b(f|freq|frequency|mag|gain|phase)(?=([kmg]?hz|db|deg|rad)\b)", r"\1 ", text)
    # Units in which the letter case matters (MHz, mHz), or that would be split as camelCase below (kHz, dB)
    text = re.sub(r"\bM[Hh][Zz]\b", "megahz", text).replace("mHz", "millihz").replace("kHz", "khz")
    text = re.sub(r"dB[A-Za-z]?(?![a-z])", " db ", text)
    # camelCase, and digits beside letters
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", " ", text)
    return text.lower()


def _spell_spice_part(match: re.Match[str]) -> str:
    """Rewrite a simulator's vp(out) as "phase v(out)". Vp(V), with a unit in the brackets, is unchanged."""
    part, inside = match.groups()
    if unit_factor(inside) or inside.lower() in ("rms", "db", "deg", "rad"):
        return match[0]
    return f"{SPICE_PARTS[part.lower()]} v({inside})"
