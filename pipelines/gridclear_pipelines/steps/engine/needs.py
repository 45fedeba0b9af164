"""What a function's parameters ask for.

A parameter bears the name of a table, a setting, or a fact about the run. It may also be a bundle of those:
a dataclass, or `Annotated[Frames, names]`.
"""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import polars as pl

from gridclear_pipelines.cases.settings import Settings
from gridclear_pipelines.cases.settings_file import declared_settings
from gridclear_pipelines.tables import INPUTS, PARAMETERS, RESULTS

Frame = pl.DataFrame  # every row so far; no rows if there is no such table. `Frame | None` is None then.
Frames = Mapping[str, Frame]
OWN = "own"  # marks a table of which only the rows of the step's own auction are wanted
Own = Annotated[Frame, OWN]

COMPUTED = PARAMETERS | RESULTS
TABLES = INPUTS | COMPUTED

# These are a part of a step's key.
FACTS = ("auction", "auctions", "auctions_to_clear", "solver", "earlier_run")
# These cannot change a result. `workspace` is a folder for the step's key that outlives a kill.
AIDS = ("progress", "scheduler", "workspace")


def _setting_names() -> dict[str, str]:
    """capacity.price_cap is `capacity_price_cap`, or `price_cap` while no other section has one."""
    names = [name for name, _ in declared_settings()]
    uses = Counter(name.rpartition(".")[2] for name in names)
    short = {name.rpartition(".")[2]: name for name in names if uses[name.rpartition(".")[2]] == 1}
    return short | {name.replace(".", "_"): name for name in (*names, *Settings.model_fields)}


SETTINGS = _setting_names()


@dataclass(frozen=True)
class Need:
    name: str
    own: bool = False
    optional: bool = False


@dataclass(frozen=True)
class Call:
    """A function or a class, and what goes into each of its parameters."""

    target: Callable[..., Any]
    parameters: Mapping[str, "Need | Call"]

    def needs(self) -> Iterator[Need]:
        for part in self.parameters.values():
            yield from part.needs() if isinstance(part, Call) else [part]

    def __call__(self, get: Callable[[Need], Any]) -> Any:
        parts = self.parameters.items()
        return self.target(**{name: part(get) if isinstance(part, Call) else get(part) for name, part in parts})


@cache
def call_of(target: Callable[..., Any]) -> Call:
    hints = get_type_hints(target, include_extras=True)
    return Call(target, {name: _part(target, name, hints[name]) for name in inspect.signature(target).parameters})


def _part(target: Callable[..., Any], name: str, hint: Any) -> Need | Call:
    kind, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    if kind == Frames:
        return Call(dict, {table: _part(target, table, Own if OWN in marks else Frame) for table in marks[0]})
    if isinstance(kind, type) and is_dataclass(kind):
        return call_of(kind)
    if name not in (*TABLES, *SETTINGS, *FACTS, *AIDS):
        raise TypeError(f"{target.__name__} asks for {name}, which is no table, setting or fact about the run")
    return Need(name, OWN in marks, type(None) in get_args(kind))
