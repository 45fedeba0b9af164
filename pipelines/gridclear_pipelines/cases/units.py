"""Tell whether a unit, as people write it, is the one that a column is declared in."""

import re
import unicodedata
from functools import lru_cache

_SPELLINGS = {
    "$": "usd dollar dollars",
    "%": "pct percent percentage",
    "mw": "megawatt megawatts",
    "kw": "kilowatt kilowatts",
    "day": "d days",
    "hours": "h hr hrs hour",
    "fraction": "decimal share ratio frac",
    "unit": "pu",
    "degrees": "deg degree °",
    "f": "fahrenheit",
}
_WORDS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_FILLERS = {"per", "in", "of", "a", "on", "us", "to", "optional", "required"}
_POWER = {"mw", "kw", "gw", "mwh", "kwh", "gwh"}
_OTHERS = "icap ucap mva mvar month mo year yr week min minutes c celsius rad radians € £ ¢ eur cad gbp cents"
_SCALES = "k m 000 s thousand thousands million millions"
_KNOWN = {*_SPELLINGS, *_POWER, *_OTHERS.split(), *_SCALES.split()}
_UNCHECKED = ("", "varies", "as its kind says")


@lru_cache(maxsize=4096)
def unit_words(unit: str) -> frozenset[str]:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("p.u", "pu")
    text = re.sub(r"(?<![a-z])(usd|per|deg)(?=[mkg]w|[fc]\b)|(?<=[mkg]w)(?=d|mo|y)", r"\1 ", text)
    words = re.findall(r"[^\W\d_]+|\d\d+|[%$€£¢°]", text)  # a lone digit is a footnote's mark, or a range such as 0-1
    return frozenset(_WORDS.get(word, word) for word in words) - _FILLERS


def is_unit(text: str) -> bool:
    """Any unit that is known, whether or not it is the right one."""
    return bool(words := unit_words(text)) and words <= _KNOWN


def is_power(unit: str) -> bool:
    return bool(unit_words(unit) & _POWER) and not unit_words(unit) & {"$", "day", "month", "mo", "year", "yr"}


def is_percent(unit: str) -> bool:
    return "%" in unit_words(unit)


def unit_fits(given: str, due: str) -> bool:
    """$/kW-month, or UCAP where ICAP is due, must not pass for the declared unit."""
    words, allowed = unit_words(given), set(unit_words(due))
    if due in _UNCHECKED:
        return not words & ({"%"} | _POWER - {"mw", "mwh"})
    if due == "fraction":
        return words <= {"fraction", "unit"} or words <= {"%", "100"}
    if "day" in allowed and "icap" not in allowed:
        allowed.add("ucap")
    return words <= allowed and not ("$" in allowed and is_power(given))
