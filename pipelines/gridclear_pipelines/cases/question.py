"""A what-if's question. The command, `Case.whatif` and the run's record all hold it as the command's flags."""

import math
import re
import shlex
from collections.abc import Iterable, Iterator

from gridclear.capacity.scenarios.plan import Change
from gridclear.errors import InputError

QUESTION = "sweep.question"  # the setting

_CHANGES = {"--load": "load_mw", "--add": "add", "--remove": "remove", "--cetl": "cetl_mw"}
_FORMS = {
    "--load": "DOM=-3000 for peak MW, or RTO=3%",
    "--add": "BGE=1569, or BGE=1569@120 to offer them at $120",
    "--remove": "COMED=2000",
    "--cetl": "MAAC=500 or MAAC=-500",
}
_NUMBER = r"[+-]?(?:(?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_MOST = 1e7


def as_question(flags: Iterable[tuple[str, str]], *, no_collar: bool) -> str:
    """From each flag's name and what follows it."""
    words = [word for name, text in flags for word in (f"--{name}", text)] + ["--no-collar"] * no_collar
    read_question(question := shlex.join(words or ["--none"]))
    return question


def read_question(question: str) -> list[Change]:
    try:
        words = iter(shlex.split(question))
    except ValueError as error:
        raise InputError(f"the question cannot be read: {error}") from error
    return [_asked(flag, words) for flag in words]


def _asked(flag: str, words: Iterator[str]) -> Change:
    if flag in ("--no-collar", "--none"):
        return Change("none" if flag == "--none" else "lift_collar")
    if flag == "--retire":
        return Change("retire", resource_id=next(words, ""))
    if flag not in _CHANGES:
        raise InputError(f"{flag!r} is not a flag of `gridclear whatif`")
    text = next(words, "")
    place, _, amount = text.rpartition("=")
    match = re.fullmatch(rf"({_NUMBER}) *(%|mw)? *(?:@ *\$?({_NUMBER}))?", amount.strip().lower().replace("−", "-"))
    if not match or not place.strip() or (match[2] == "%" and flag != "--load") or (match[3] and flag != "--add"):
        raise InputError(f"{flag} {text}: write a place and an amount, such as {_FORMS[flag]}")
    value, price = (None if figure is None else float(figure.replace(",", "")) for figure in match.group(1, 3))
    assert value is not None
    if not all(math.isfinite(figure) and abs(figure) <= _MOST for figure in (value, price or 0)):
        raise InputError(f"{flag} {text}: no amount may be over {_MOST:,.0f}")
    if flag in ("--add", "--remove") and min(value, price or 0) < 0:
        cure = "--add offers more, and --remove less. To change load, use --load"
        raise InputError(f"{flag} {text}: the amount cannot be negative: {cure}")
    if match[2] == "%":
        return Change("load_share", place.strip(), value=value / 100)
    return Change(_CHANGES[flag], place.strip(), value=value, price=price)
