"""Schedule selection, resource by resource, and the arithmetic of the three pivotal supplier test."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from gridclear.energy.fleet import Fleet
from gridclear.energy.inputs import Inputs
from gridclear.energy.verify.cells import differences
from gridclear.violations import Violation

Row = dict[str, Any]

# By package, whether it fails the test, and whether it is a capacity resource in an emergency.
_ELIGIBLE = {
    ("a", False, False): {"price"},
    ("a", False, True): {"price", "pls"},
    ("a", True, False): {"price", "cost"},
    ("a", True, True): {"price", "pls", "cost"},
    ("b", False, False): {"price"},
    ("b", False, True): {"pls"},
    ("b", True, False): {"cost"},
    ("b", True, True): {"cost"},
}
# Words of the reasons that can be given for a kind of schedule, as it is eligible or not.
_REASONS = {
    ("cost", True): ("is cost-based", "it fails"),
    ("cost", False): ("it passes",),
    ("pls", True): ("stands in", "a capacity resource"),
    ("pls", False): ("only its cost", "only cost offers", "it is for"),
    ("price", True): ("the price offer",),
    ("price", False): ("only its cost", "package B"),
}


def selection(inputs: Inputs, offered: Fleet, published: pl.DataFrame, tests: pl.DataFrame) -> Iterator[Violation]:
    rows, told = _costed(offered), {(row["unit_id"], row["schedule"]): row for row in published.to_dicts()}
    if len(published) != len(rows) or set(told) != {(row["unit_id"], row["schedule"]) for row in rows}:
        yield "complete", "schedule_selection", "has rows missing, or too many"
        return
    failed, capped, can_escape = set(tests.filter(~pl.col("passed"))["owner"]), set(), set()
    cycles, resources = set(inputs["plants"].filter(kind="combined_cycle")["plant"]), defaultdict(list)
    for row in rows:
        row["told"] = told[row["unit_id"], row["schedule"]]
        resources[row["plant"], None if row["plant"] else row["unit_id"]].append(row)
    for (plant, _), own in resources.items():
        judged_on = max(
            own,
            key=lambda row: (
                row["starts_from_off"] is not False if plant in cycles else row["kind"] == "storage",
                *(row["top_mw"], row["unit_id"]),
            ),
        )["unit_id"]
        # The test's verdict is by owner, and falls on those of its units that relieve the limit.
        suspects = {row["seller"] for row in own if row["fails_pivotal_test"] is None}
        stated = any(row["fails_pivotal_test"] for row in own)
        verdicts = [True] if stated else [False, True] if suspects & failed else [False]
        fits = [
            fails for fails in verdicts if _eligible(inputs, own, fails) == [row["told"]["eligible"] for row in own]
        ]
        capped |= suspects if True in fits else set()
        can_escape |= {row["seller"] for row in own} - suspects
        if not fits:
            yield "selection", own[0]["unit_id"], "has other schedules eligible than the rules give"
            continue
        yield from _choice(inputs, own, judged_on)
    for owner in sorted(failed - capped - can_escape, key=str):
        yield "selection", str(owner), "fails the pivotal test, and none of its units is mitigated"
    columns = ("unit_id", "schedule", "schedule_type", "run_usd", "start_usd", "total_usd")
    due = pl.DataFrame({name: [row[name] for row in rows] for name in columns})
    yield from differences("selection", "schedule_selection", published, due, by=("unit_id", "schedule"))


def _costed(offered: Fleet) -> list[Row]:
    offer = offered.curves.price_at(offered.min_mw)
    hourly_usd = np.sort((offer * offered.min_mw + offered.no_load_usd) * offered.hours, axis=1)
    start_usd, rows = offered.start_cost_usd(-offered.initial[:, None])[:, 0], offered.table.to_dicts()
    for number, row in enumerate(rows):
        row["schedule_type"] = row["schedule"] if row["schedule"] in ("price", "pls") else "cost"
        row["run_usd"], row["start_usd"] = hourly_usd[number, -offered.min_run[number] :].sum(), start_usd[number]
        row["total_usd"], row["top_mw"] = row["run_usd"] + row["start_usd"], offered.max_mw[number].max()
        row["rank"] = round(row["total_usd"], 6), offer[number].mean(), row["schedule"]
        row["seller"] = row["owner"] or row["plant"] or row["unit_id"]
    return rows


def _eligible(inputs: Inputs, resource: list[Row], fails: bool) -> list[bool]:
    emergency = inputs.settings.emergency and any(row["capacity_resource"] for row in resource)
    package, found = "b" if inputs.settings.schedule_selection == "package_b" else "a", []
    for row in resource:
        has = {other["schedule_type"] for other in resource if other["unit_id"] == row["unit_id"]}
        kinds = _ELIGIBLE[package, fails and "cost" in has, emergency and "pls" in has]
        if has == {"cost"} or (row["cost_based"] and "cost" in has):
            kinds = {"cost"}
        elif "price" in kinds and "price" not in has:
            kinds = kinds | {"pls"}
        found.append(row["schedule_type"] in kinds)
    return found


def _choice(inputs: Inputs, resource: list[Row], judged_on: str) -> Iterator[Violation]:
    eligible = sorted((row for row in resource if row["told"]["eligible"]), key=lambda row: row["rank"])
    decided = next(row["schedule"] for row in eligible if row["unit_id"] == judged_on)
    for row in resource:
        told, own = row["told"], [other["schedule"] for other in eligible if other["unit_id"] == row["unit_id"]]
        if inputs.settings.schedule_selection == "status_quo":
            right = told["eligible"] or not told["selected"]
        else:
            right = told["selected"] == (row["schedule"] == (decided if decided in own else own[0]))
        reasons = _REASONS[row["schedule_type"], told["eligible"]]
        if not right or told["judged_on"] != judged_on or not any(words in str(told["reason"]) for words in reasons):
            yield "selection", row["unit_id"], f"has its schedule {row['schedule']} judged against the rules"


def pivotal_tests(inputs: Inputs, tests: pl.DataFrame) -> Iterator[Violation]:
    """The need and each owner's relief come from a pass that is not published. All else follows from them.

    Where the score is 0 the need cannot be rechecked, but then no need would change the verdict.
    """
    branches = set(inputs["branches"]["branch_id"])
    facilities, outages = (
        branches | set(inputs["interfaces"]["interface_id"]),
        set(inputs["contingencies"]["contingency_id"]),
    )
    sellers = set(inputs["units"].select(pl.coalesce("owner", "plant", "unit_id")).to_series())
    for (period, monitored, outage, sign), own in tests.group_by("period", "monitored", "contingency_id", "direction"):
        named = monitored in facilities and outage in {None} | branches | outages and set(own["owner"]) <= sellers
        in_range = period in range(1, inputs.periods + inputs.ahead + 1) and sign in (1, -1)
        if not named or not in_range or not (own["needed_mw"] > 0).all():
            yield "selection", str(monitored), f"has a pivotal test in period {period} that this case cannot have"
            continue
        owner_mw, needed_mw = own["owner_mw"].to_numpy(), own["needed_mw"].to_numpy()
        others_mw = np.array([np.sort(np.delete(owner_mw, row))[-2:].sum() for row in range(len(own))])
        score = (owner_mw.sum() - others_mw - owner_mw).clip(0) / needed_mw
        due = own.select(
            relief_mw=owner_mw.sum(), two_largest_others_mw=others_mw, score=score, passed=score > 1 + 1e-7
        )
        yield from differences("selection", "energy_pivotal_tests", own, due, within=1e-5)
