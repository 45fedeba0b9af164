"""The built-in examples. Parameters and published results are PJM's; all else is made up, from a fixed seed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gridclear.errors import InputError
from gridclear_pipelines.cases.writing import write_case
from gridclear_pipelines.examples import capacity, energy, pjm, seasonal, short, year
from gridclear_pipelines.examples.contents import Contents
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.frames import empty


@dataclass(frozen=True)
class Example:
    about: str
    make: Callable[[], Contents]


def _blank() -> Contents:
    names = ("ldas", "vrr_points", "resources", "offers", "transmission_offers")
    return Contents({name: empty(INPUTS[name]).drop("source_row") for name in names}, {"delivery_year": "2026/2027"})


EXAMPLES = {
    "demo": Example(
        "A year on PJM's published 2023/24 parameters. The offers, a winter emergency and all else are made up.",
        year.demo,
    ),
    "collar": Example("PJM's published 2027/28 parameters and collar. The offers are made up.", capacity.collar),
    "seasonal": Example(
        "A seasonal auction beside an annual one, from hourly weather. All is made up.", seasonal.seasonal
    ),
    "energy": Example(
        "A day of both energy markets on six buses. All is made up, and the meters are simulated.", energy.energy
    ),
    "three-days": Example("Three days of the day-ahead market, with two units. All is made up.", energy.three_days),
    **{f"pjm-{year}-{year + 1}": Example(pjm.about(year), partial(pjm.auction, year)) for year in pjm.YEARS},
    "short": Example("A seller that is 30 MW short, and buys them back. All is made up.", short.short),
    "blank": Example("Empty tables with their headers, for a Base Residual Auction of your own.", _blank),
}


def write_example(name: str, folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, so nothing was written: name a new folder")
    contents = EXAMPLES[name].make()
    about = {} if name == "blank" else {"description": EXAMPLES[name].about}
    write_case(folder, contents.tables, about | contents.settings)
