"""What a header says about its times: their zone, whether they end an hour, and whether the day comes first."""

import re
from dataclasses import dataclass
from functools import lru_cache

# Hours from UTC. None is Eastern prevailing time, whose offset changes with the season.
ZONES = {"utc": 0, "gmt": 0, "z": 0, "est": -5, "edt": -4, "ept": None, "et": None, "eastern": None}

_OFFSET = re.compile(r"(?:utc|gmt) ?([+-])([01]?\d)(?::?([0-5]\d))?")
_PHRASES = {
    r"eastern standard": "est",
    r"eastern daylight": "edt",
    r"(america|us)/(new.york|eastern)|e[sd]t ?(/|or) ?e[sd]t": "ept",
    r"(hour|hr|interval)\W*end(ing|ed|s)?|\bhe\b": "ending",
}
_IDLE = "time times date day datetime timestamp local prevailing hour hr interval beginning begin start starting hb"
_FORMAT = re.compile(r"[ymdhst]+|am|pm|iso|optional|required")


@dataclass(frozen=True)
class Clock:
    offset_minutes: int | None = None
    hour_ending: bool = False
    day_first: bool = False


@lru_cache(maxsize=1024)
def clock_of(remark: str) -> Clock | None:
    """None if the remark holds a word that is not understood, such as another zone."""
    text = remark.casefold().replace("−", "-").replace("_", " ")
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, f" {word} ", text)
    offsets: set[int | None] = {
        int(sign + "1") * (60 * int(hours) + int(minutes or 0)) for sign, hours, minutes in _OFFSET.findall(text)
    }
    words = re.findall(r"[^\W\d_]+|[%$]", _OFFSET.sub(" ", text))
    offsets |= {None if (hours := ZONES[word]) is None else 60 * hours for word in words if word in ZONES}
    rest = [word for word in words if word not in (*ZONES, "ending", *_IDLE.split())]
    if len(offsets) > 1 or any(word in ("mst", "mdt", "mt", "hst") or not _FORMAT.fullmatch(word) for word in rest):
        return None
    return Clock(next(iter(offsets), None), "ending" in words, bool(re.search(r"\bdd?[/.-]mm?[/.-]y", text)))
