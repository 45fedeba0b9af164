"""One hour's dispatch against Egret and PyPSA, the time that losses add, and selection against the status quo."""

import json
import math
import tempfile
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.energy_data import data_folder, tuned_peer
from benchmarks.timing import Row, faster, figure, medians_s, within
from gridclear.energy import EnergySettings, clear_day_ahead, verify_day_ahead
from gridclear_pipelines.cases.writing import write_case
from gridclear_pipelines.importers import read_source


def measure() -> Iterator[Row]:
    if not (data := data_folder()):
        return
    yield _hour("One hour of case1354", data / "pglib-opf/pglib_opf_case1354_pegase.m", EnergySettings())
    secure = EnergySettings(contingencies="all", rating_scale=1.5)
    yield _hour("case118 with all outages, ratings × 1.5", data / "pglib-opf/pglib_opf_case118_ieee.m", secure)
    yield _losses(data)
    yield from _selection(data)


def _hour(work: str, file: Path, settings: EnergySettings) -> Row:
    tables = read_source(file).tables
    results, [ours_s] = clear_day_ahead(tables, settings), medians_s(partial(clear_day_ahead, tables, settings))
    outages = set(tables["branches"]["branch_id"]) - set(results["skipped_contingencies"]["contingency_id"])
    arguments = settings.rating_scale, json.dumps(sorted(outages) * (settings.contingencies == "all"))
    with tempfile.TemporaryDirectory() as folder:
        write_case(Path(folder), tables, {})
        peers = {
            "Egret": tuned_peer("egret", "hour", file, *arguments),
            "PyPSA": tuned_peer("pypsa", folder, *arguments),
        }
    cost_usd = results["energy_runs"]["cost_usd"][0]
    assert all(math.isclose(peer.answer["cost_usd"], cost_usd, rel_tol=1e-4) for peer in peers.values()), peers
    name = min(peers, key=lambda name: peers[name].seconds)
    return faster(f"{work}, against the faster peer, {name} ({peers[name].name})", ours_s, peers[name].seconds, 5)


def _losses(data: Path) -> Row:
    """Three days together, since the time of one search is much a matter of luck. One that is cut short misses."""
    tables, seconds, stopped = read_source(data / "rts-gmlc").tables, {True: 0.0, False: 0.0}, 0
    for day in (5, 6, 7):
        for losses in seconds:
            settings = EnergySettings(
                start=datetime(2020, 7, 5), day=date(2020, 7, day), losses=losses, time_limit_s=30
            )
            results = clear_day_ahead(tables, settings)
            assert verify_day_ahead(results, tables, settings).is_empty()
            seconds[losses] += (solve_s := results["energy_runs"]["solve_s"][0])
            stopped += solve_s >= settings.time_limit_s
    work = "Three days of RTS-GMLC day-ahead with losses, against without"
    if stopped:
        shown = f"{seconds[True]:.0f} s against {seconds[False]:.0f} s; {stopped} of 6 searches stopped at 30 s"
        return figure(work, shown, "at most 2 ×", False)
    return within(work, seconds[True], seconds[False], 2)


def _selection(data: Path) -> Iterator[Row]:
    """Each thermal unit fails the test, and has a made-up price offer: cheaper at its minimum, and dearer above."""
    tables, rng = read_source(data / "rts-gmlc").tables, np.random.default_rng(0)
    costs = tables["energy_offers"].with_columns(schedule=pl.lit("cost"))
    markup = dict(zip(names := sorted(set(costs["unit_id"])), rng.uniform(1, 1.3, len(names)), strict=True))
    is_first = pl.col("mw") == pl.min("mw").over("unit_id")
    prices = costs.with_columns(
        schedule=pl.lit("price"),
        price=pl.col("price")
        * pl.when(is_first)
        .then(2.1 - pl.col("unit_id").replace_strict(markup))
        .otherwise(pl.col("unit_id").replace_strict(markup) + 0.1),
    )
    tables |= {
        "energy_offers": pl.concat([costs, prices]),
        "units": tables["units"].with_columns(fails_pivotal_test=True),
    }
    day = partial(EnergySettings, start=datetime(2020, 7, 5), day=date(2020, 7, 6), mip_gap=0.002)
    ours, theirs = (
        clear_day_ahead(tables, day(schedule_selection=mode))["energy_runs"].row(0, named=True)
        for mode in ("package_a", "status_quo")
    )
    yield faster(
        "RTS-GMLC with two schedules a unit: selection against the status quo", ours["solve_s"], theirs["solve_s"], None
    )
    yield figure(
        "What selection adds to the cost, each to a 0.2% gap", f"{ours['cost_usd'] / theirs['cost_usd'] - 1:.2%}"
    )
