"""docs/validation.md against the figures that it quotes. `python -m tests.test_validation` prints its table anew."""

from functools import cache

import numpy as np
import pytest

from gridclear.capacity.scenarios.changes import Changed
from gridclear.capacity.scenarios.clear import clear_scenario
from gridclear_pipelines.examples.pjm import YEARS
from tests.support.cases import REPOSITORY
from tests.support.scenarios import Rows, change

# Large loads in MW for 2026, 2027 and 2028, from table B-9b of PJM's 2026 load forecast, second-hand.
LARGE_LOADS = {
    "AEP": (2699, 4191, 5496),
    "APS": (165, 276, 319),
    "ATSI": (132, 165, 299),
    "BGE": (18, 25, 43),
    "COMED": (885, 1275, 2058),
    "DAYTON": (0, 144, 277),
    "DOM": (7066, 8925, 10615),
    "PECO": (17, 88, 281),
    "PL": (189, 394, 1274),
    "PS": (308, 383, 628),
}
SHORES, LIFTED = (change("add", "BGE", 1569),), (change("lift_collar"),)
MONITOR, ACTUAL_USD = (
    "Monitor",
    {2025: 14_687_047_358, 2026: 16_124_370_889, 2027: 16_411_578_225, 2028: 16_407_949_025},
)


@cache
def base(year):
    return Rows.example(f"pjm-{year}-{year + 1}").base()


@cache
def answer(year, changes):
    return clear_scenario(Changed.of(base(year), changes))


def price(year, changes, lda):
    """With its bounds."""
    return answer(year, changes).areas[base(year).tree.names.index(lda), [0, 3, 4]]


def billions(year, changes):
    """The credits, and the same MW at each end of the range of prices."""
    areas, tree = answer(year, changes).areas, base(year).tree
    own_mw = np.linalg.solve(tree.holds.astype(float), areas[:, 2])
    return np.array([answer(year, changes).credits_usd, *own_mw @ areas[:, 3:] * base(year).year.days]) / 1e9


def less_load(year, mw):
    """Spread over the zones by their peak loads, and by their large loads."""
    large = {zone: own[max(year - 2026, 0)] for zone, own in LARGE_LOADS.items()}
    yield "by peak load", (change("load_mw", "RTO", -mw),)
    yield (
        "by large loads",
        tuple(change("load_mw", zone, -mw * own / sum(large.values())) for zone, own in large.items()),
    )


def questions():
    """The year, the question, who answered it and how, and our answer. Savings are turned into what is left."""
    yield 2025, "Brandon Shores and Wagner offer: BGE's price", "Synapse", 163.46, price(2025, SHORES, "BGE")
    yield 2025, "The same: credits", "Synapse", ACTUAL_USD[2025] / 1e9 - 5, billions(2025, SHORES)
    yield 2025, "The same: credits", MONITOR, ACTUAL_USD[2025] / 1.412e9, billions(2025, SHORES)
    for year, lda, due in (
        *((2026, "RTO", 388.57), (2027, "RTO", 529.80), (2027, "DOM", 542.83)),
        *((2028, "RTO", 554.72), (2028, "COMED", 776.69)),
    ):
        yield year, f"No collar: {lda}'s price", "PJM", due, price(year, LIFTED, lda)
    both_usd = ACTUAL_USD[2026] + ACTUAL_USD[2027] + 13_083_187_831
    yield (
        2027,
        "No collar: credits, with 2026/27's",
        MONITOR,
        both_usd / 1e9,
        billions(2026, LIFTED) + billions(2027, LIFTED),
    )
    yield 2028, "No collar: credits", MONITOR, 29.722226243, billions(2028, LIFTED)
    for year, mw, more, due_usd in (
        (2025, 4654, (), 6_944_087_201),
        (2025, 7927, (), 5_354_943_499),
        (2026, 7892, (), ACTUAL_USD[2026] - 7_271_197_971),
        (2026, 11993, (), ACTUAL_USD[2026] - 7_271_197_971),
        (2027, 13018, (), ACTUAL_USD[2027] - 6_244_523_827),
        (2027, 17071, (), 9_913_924_713),
        (2027, 17071, LIFTED, 19_447_850_870 / 2.828),
        (2028, 21470, (), ACTUAL_USD[2028] - 6_267_819_123),
    ):
        for spread, changes in less_load(year, mw):
            asked = f"{mw:,} MW less load, {spread}{', no collar' * bool(more)}: credits"
            yield year, asked, MONITOR, due_usd / 1e9, billions(year, changes + more)


def table():
    lines = ["| Year | What if | Source | Published | gridclear | Off by | Range | Within it |", "|---" * 8 + "|"]
    for year, asked, source, due, (ours, low, high) in questions():
        unit, within = "" if asked.endswith("price") else " bn", round(low, 2) <= round(due, 2) <= round(high, 2)
        figures = (
            f"${due:.2f}{unit} | ${ours:.2f}{unit} | {round(ours / due - 1, 3) + 0:+.1%} | {low:.2f} to {high:.2f}"
        )
        lines.append(f"| {year}/{year - 1999} | {asked} | {source} | {figures} | {'yes' if within else '**no**'} |")
    return "\n".join(lines) + "\n"


def test_the_page_has_todays_answers():
    assert table() in (REPOSITORY / "docs/validation.md").read_text()


@pytest.mark.parametrize("year", YEARS)
def test_each_year_gives_back_pjms_prices_and_mw(year):
    published, got = base(year).published, answer(year, ())
    assert got.areas[:, 0] == pytest.approx(published.price, abs=0.03)
    assert got.areas[:, 2] == pytest.approx(published.tree.holds @ published.own_mw, abs=0.05)
    assert got.areas[:, 4] - got.areas[:, 3] == pytest.approx(0, abs=0.05)
    if year in ACTUAL_USD:
        assert got.credits_usd == pytest.approx(ACTUAL_USD[year], rel=1e-4)


if __name__ == "__main__":
    print(table())
