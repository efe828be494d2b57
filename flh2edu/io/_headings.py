"""What the heading of a column, or the name of a variable, says of a measured response."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from ._factors import PREFIX, Factor, numeric_factor, unit_factor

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
# The words for a column that tells how well the response is known. Var1 is a name that MATLAB makes up.
SPREADS = {
    "coherence": r"\b(coh|coher|coh[ae]ren\w*|koh[ae]+ren\w*|msc|cxy)\b|\b(gamma|γ)\W*(2|squared)\b",
    "variance": r"\b(varian[cz]\w*|var(?! ?\d))\b|\b(sigma|σ)[ ^*]*2\b",
    "deviation": r"\b(st(andar)?d?\.? ?(dev|err|abw)\w*|std|sd|sigma|σ|uncertainty)\b|^noise\b(?! \w)",
}
# What circuit simulators call the parts of a voltage, as in vdb(out) and vp(out).
SPICE_PARTS = {"db": "dB", "m": "linear magnitude", "p": "phase", "r": "real", "i": "imaginary"}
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
# As in 10 Hz, k Hz, or phase/π.
SCALED = (
    r"\d\W*((k|g|mega|milli)?hz|rpm)|\b([kmg]|kilo|milli|mega) (hz|rad|rpm)"
    r"|\b(pi|π|lg|ln)\b|\blog\b(?!.*\bdb)"
)
WORD = r"[^\W\d_]+|\d+"
# What says nothing of the channel.
FILLER = r"\btr(ace)? \d+|(?<=ohm)-1|\b(part|unwrapped|of)\b|(?<=/s) ?\^? ?2|\^ ?-? ?\d"
# A minus that is not in front, or is a word: Impedance -Z'', Im(-Z), neg. phase.
NEGATED = (
    r"(?<=\s)-(?=\w'|im|phase)|(?:(?<=\b(?:re|im)\()|(?<=\b(?:real|imag)\())-"
    r"|^(neg(ative)?|minus)\W+(?=([zyh]\W*)?(im|re\b|real|ph)|\w')"
)
GENERAL_WORDS = {
    "shift",
    "response",
    "level",
    "value",
    "data",
    "frequency",
    "a",
    "b",
    "pi",
    "π",
    "theta",
    "th",
    "θ",
}
# The words for the signal that drives a system, and for the one that responds.
INPUT = (
    r"\b([vuia] ?(in|ein|i|e|1)|(ch|channel|kanal) 1|input|in(?! \w)|force|kraft|torque|current|ref(erence)?"
    r"|(excit|driv|stimul|sourc|generat|eingang|anreg|entree)\w*)\b"
)
OUTPUT = (
    r"\b([vuia] ?(out|aus|o|a|2)|(ch|channel|kanal) 2|output|out|y"
    r"|(displ|deflect|veloc|accel|respon|ausgang|sortie)\w*)\b"
)
# The words for a response that is already divided by its input.
RATIO = r"\b(gain|ratio|verstarkung|transfer|frf|tf|[ghzs]|ohms?|impedance)\b|[\w)]/\w.*[)\]]|ω"
OHMS = rf"({PREFIX})?((?i:ohms?)|Ω|Ω)([ *·.]c?m\^?[2²]?)?"  # also times a length or an area
MOTION = re.compile(r"g|(\w?m|rad)/s\^?[2²]?")  # units of a signal, although they look like a ratio
# Where a heading has its unit: in brackets, after a slash, or as its last word. Ohms may be anywhere.
UNIT_PLACES = (
    r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]\s*$",
    r"/(.*)",
    r"[ _](\S+)$",
    r"_([^_]+)$",
    rf"(?:^|[(\[])({OHMS})(?:$|[)\]])",
)


@dataclass(frozen=True)
class Heading:
    """For example, "-Im(Z21) / Ohm" has the kind imaginary, the sign −1, and the words z, 21 and ohm."""

    text: str
    kind: str  # one of KINDS, or ""
    unit: str  # one of that kind's UNITS, or ""
    sign: int
    words: tuple[str, ...]  # all the rest, which names the channel
    physical_unit: Factor | None  # such as kOhm, with the value of its prefixes
    spread: str  # one of SPREADS, or ""; the kind is then that of the part that it is about

    @cached_property
    def names(self) -> set[str]:
        """The words that name a signal, without those of the unit."""
        unit = self.physical_unit.mark if self.physical_unit else ""
        bare = re.sub(rf"\bin\s+(?=deg|rad|°|dB|{re.escape(unit) or '$'})", "", self.text).replace(unit, "")
        return {*self.words} & {*re.findall(WORD, _plain(bare))} - GENERAL_WORDS

    @cached_property
    def side(self) -> str:
        """Which it names: "input", "output", their "ratio", or "" for none."""
        plain = _plain(self.text)
        unit = self.physical_unit.mark if self.physical_unit else ""
        bare = _plain("".join(self.text.rsplit(unit, 1))) if MOTION.fullmatch(unit) else plain
        sides = [side for side, words in (("input", INPUT), ("output", OUTPUT)) if re.search(words, plain)]
        if len(sides) > 1 or re.search(RATIO, bare):
            return "ratio"
        return sides[0] if sides else ""

    @property
    def in_ohms(self) -> bool:
        return bool(self.physical_unit and re.fullmatch(OHMS, self.physical_unit.mark))

    @cached_property
    def numbers(self) -> tuple[str, ...]:
        return tuple(word for word in self.words if word.isdecimal())


@lru_cache(maxsize=4096)  # room for the widest table
def read_heading(text: str) -> Heading:
    plain = _plain(text)
    kind = next((kind for kind, pattern in KINDS.items() if re.search(pattern, plain)), "")
    # A unit alone will do, as in S11(DB) and S11(DEG), but not the Hz of g²/Hz or the rpm of a speed.
    rates = RAD_PER_SECOND.keys() - {"rpm"}
    for other, units in (("magnitude", ["dB"]), ("phase", ["deg", "rad"]), ("frequency", rates)):
        if not kind and find_unit(other, text) in units and not re.search(r"\w/\W*(sqrt\W*)?hz\W", plain):
            kind = other
    factor = numeric_factor(text)
    rest = re.sub(NEGATED, " ", _plain(text.replace(factor.mark, " ")) if factor else plain)
    spread = next((spread for spread, pattern in SPREADS.items() if re.search(pattern, plain)), "")
    rest = re.sub(FILLER, " ", re.sub(SPREADS[spread], " ", rest) if spread else rest)
    for pattern in (*KINDS.values(), *UNITS["phase"].values(), *UNITS["magnitude"].values()):
        rest = re.sub(pattern, " ", rest)
    words = tuple(re.findall(WORD, rest))
    is_negated = kind in ("real", "imaginary", "phase") and re.search(NEGATED, plain)
    sign = -1 if is_negated or re.match(r"\s*-\s*[\w(]", text) else 1
    return Heading(text, kind, find_unit(kind, text), sign, words, _physical_unit(text), spread)


def find_unit(kind: str, text: str) -> str:
    """The one unit of that kind that the text names, or "". A multiple of a unit is not that unit."""
    units = named_units(kind, text)
    units = {"dB"} if "dB" in units else units  # as in V/V (dB)
    scaled = re.search(SCALED, _plain(text)) or (kind != "magnitude" and numeric_factor(text))
    return units.pop() if len(units) == 1 and not scaled else ""


def named_units(kind: str, text: str) -> set[str]:
    plain = _plain(text)
    return {unit for unit, pattern in UNITS.get(kind, {}).items() if re.search(pattern, plain)}


def _physical_unit(text: str) -> Factor | None:
    for place in UNIT_PLACES:
        match = re.search(place, text[:200])
        unit = match[1].strip() if match else ""
        if factor := numeric_factor(unit):
            unit = unit.replace(factor.mark, "").strip()
        # These letters name a response far more often than they are its unit.
        if unit not in ("H", "S", "F", "W", "K", "s") and (value := unit_factor(unit)):
            return Factor(unit, value)
    return None


def _spice_part(match: re.Match[str]) -> str:
    """A unit in the bracket, as in Vp(V), shows that it is none of a simulator's functions."""
    part, inside = match.groups()
    if unit_factor(inside) or inside.lower() in ("rms", "db", "deg", "rad"):
        return match[0]
    return f"{SPICE_PARTS[part.lower()]} v({inside})"


def _plain(text: str) -> str:
    """Lower case without accents, with a space between words, however they were joined."""
    text = unicodedata.normalize("NFKD", re.sub("[º˚]", "°", text[:200]))
    text = re.sub("[\u0300-\u036f]", "", text).replace("′", "'").replace("−", "-").replace("_", " ")
    text = re.sub(r'(?<=\w)["”]', "''", text)  # the double prime of Z"
    text = re.sub("(?i) prime", "'", re.sub("(?i) double ?prime", "''", text))
    text = re.sub(r"(?i)\b([zyh])(re|real|im|img|imag|mod|mag|abs|ph|phz)(?-i:(?![a-z]))", r"\1 \2", text)
    text = re.sub(r"(?i)\bv(db|[mpri])\((\w+)\)", _spice_part, text)
    text = re.sub(r"(?i)\b(f|freq|frequency|mag|gain|phase)(?=([kmg]?hz|db|deg|rad)\b)", r"\1 ", text)
    text = re.sub(r"\bM[Hh][Zz]\b", "megahz", text).replace("mHz", "millihz").replace("kHz", "khz")
    text = re.sub(r"dB[A-Za-z]?(?![a-z])", " db ", text)
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", " ", text).lower()
