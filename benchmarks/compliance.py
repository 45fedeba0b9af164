"""A year's deficiency and performance charges from files, against Polars reading and parsing the same files."""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import fields, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.timing import Row, medians_s, peak_memory_mb, under_1_gb, within
from gridclear.capacity import accredit
from gridclear.capacity.compliance.inputs import Delivery
from gridclear.capacity.compliance.settle import settle_compliance
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.sellers import ledger
from gridclear.capacity.sellers.positions import position_periods
from gridclear.capacity.verify.compliance import verify_compliance
from gridclear_pipelines.cases.case import read_case
from gridclear_pipelines.cases.writing import write_case
from gridclear_pipelines.examples.emergency import made_up_emergency

YEAR, RESOURCES = DeliveryYear(2025), 3000
PRICES = pl.DataFrame(
    [("BRA", "RTO", None, 270.0, 1e5, 0.0)],
    ["auction", "lda", "parent", "price", "cleared_mw", "make_whole_mw"],
    orient="row",
)


def write_year(folder: Path, intervals: int) -> Path:
    rng = np.random.default_rng(0)
    resources = pl.DataFrame(
        {
            "resource_id": [f"unit-{number:04}" for number in range(RESOURCES)],
            "icap_mw": rng.integers(5, 120, RESOURCES),
            "ucap_factor": rng.uniform(0.7, 0.98, RESOURCES).round(3),
            "kind": rng.choice(["generation", "demand"], RESOURCES, p=[0.8, 0.2]),
        }
    )
    tables = {
        "ldas": pl.DataFrame({"lda": ["RTO"], "parent": None, "cetl_mw": None, "net_cone_icap": 180}),
        "resources": resources,
        **made_up_emergency(resources, rng, datetime(2026, 1, 20, 7), intervals, "RTO"),
    }
    write_case(folder, tables, {"delivery_year": str(YEAR)})
    return folder


def polars_read(folder: Path) -> list[pl.DataFrame]:
    times = pl.selectors.ends_with("_start").str.to_datetime("%Y-%m-%dT%H:%M%:z")
    days = pl.selectors.ends_with("_day").str.to_date("%Y-%m-%d")
    return [pl.read_csv(file).with_columns(times, days) for file in folder.glob("*.csv")]


def read_year(folder: Path) -> Delivery:
    """Each resource has sold all its UCAP. Clearing the auction is not part of this work."""
    case = read_case(folder)
    resources = case.table("resources")
    rated = accredit(resources)
    awards = rated.select(
        "resource_id", cleared_mw="ucap_mw", make_whole_mw=0.0, price=270.0, product=pl.lit("capacity_performance")
    )
    entries = [ledger.holdings(resources, case.table("resource_periods"), YEAR), ledger.commitments(awards, YEAR)]
    periods = position_periods(pl.concat(entries), rated)
    known = {
        "delivery_year": str(YEAR),
        "capacity_prices": PRICES,
        "capacity_awards": awards,
        "position_periods": periods,
    }
    return Delivery(
        **known, **{field.name: case.table(field.name) for field in fields(Delivery) if field.name not in known}
    )


def from_files(folder: Path) -> None:
    settle_compliance(read_year(folder))


def verified(delivery: Delivery) -> None:
    assert verify_compliance(delivery, settle_compliance(delivery)).is_empty()


def ten_times(delivery: Delivery) -> Delivery:
    """The same emergency again and again, three days apart."""
    later = [pl.col("interval_start") + timedelta(3 * number) for number in range(10)]
    tables = {name: getattr(delivery, name) for name in ("emergency_intervals", "interval_performance")}
    return replace(delivery, **{n: pl.concat(map(t.with_columns, later), rechunk=True) for n, t in tables.items()})


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        # A file holds at most five million rows, so from files the tenfold step starts at half the size.
        real, half, fivefold = (write_year(Path(folder, str(count)), count) for count in (300, 150, 1500))
        delivery = read_year(real)
        ours_s, tables_s, verified_s, read_s, half_s, fivefold_s, tenfold_s = medians_s(
            partial(from_files, real),
            partial(settle_compliance, delivery),
            partial(verified, delivery),
            partial(polars_read, real),
            partial(from_files, half),
            partial(from_files, fivefold),
            partial(settle_compliance, ten_times(delivery)),
            rounds=3,
        )
        work = "A year's charges from files of 3,000 resources and 300 intervals, against Polars parsing them"
        yield within(work, ours_s, read_s, 5)
        yield within("The same from tables in memory", tables_s, read_s, None)
        yield within("The same, and verified", verified_s, read_s, None)
        yield under_1_gb("Peak memory, from files and verified", peak_memory_mb([sys.executable, "-m", __name__, real]))
        yield within("Ten times the intervals, from files: 1,500 against 150", fivefold_s, half_s, 12)
        yield within("Ten times the intervals, in memory: 3,000 against 300", tenfold_s, tables_s, 12)


if __name__ == "__main__":
    verified(read_year(Path(sys.argv[1])))
