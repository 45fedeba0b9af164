"""Give a baseline its best of HiGHS's settings: presolve on or off, simplex or interior point."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

Options = dict[str, Any]  # HiGHS's own names, which Pyomo and PyPSA pass on

_METHODS = {"simplex": "simplex", "ipm": "interior point"}


@dataclass(frozen=True)
class Tuned:
    name: str
    options: Options
    seconds: float
    answer: Any


def best_setting(
    solve: Callable[[Options], Any], *, mip: bool = False, seconds: Callable[[Any], float] | None = None
) -> Tuned:
    """Run `solve` once with each setting, and keep the quickest.

    The options hold a `time_limit` once one setting has finished, and `solve` returns None if it is reached.
    `seconds` reads the time from the answer, for a peer that times itself.
    """
    best = Tuned("", {}, math.inf, None)
    for method, words in _METHODS.items():
        for presolve in ("on", "off"):  # the first has no time limit, and a MIP can take far longer without presolve
            # A MIP has an option of its own. Its default, "choose", uses simplex.
            chosen = {"mip_lp_solver": "choose" if method == "simplex" else method} if mip else {"solver": method}
            options, start = {"presolve": presolve, **chosen}, time.perf_counter()
            answer = solve(options | ({"time_limit": best.seconds} if best.name else {}))
            taken_s = time.perf_counter() - start
            if answer is not None and (taken_s := seconds(answer) if seconds else taken_s) < best.seconds:
                best = Tuned(f"{words}, presolve {presolve}", options, taken_s, answer)
    assert best.name, "the baseline finished with no setting"
    return best


def settings_used(bests: Iterable[Tuned]) -> str:
    """For a row's label. Each case has its own best."""
    counts = Counter(best.name for best in bests)
    return "; ".join(name if len(counts) == 1 else f"{name} in {count}" for name, count in counts.most_common())
