"""The demo: a whole delivery year on PJM's 2023/24 parameters. All else is made up.

No later offer depends on how an earlier auction clears, so an edit to one does not put another over its position.
"""

from datetime import date, datetime

import numpy as np
import polars as pl

from gridclear_pipelines.examples.capacity import OWN_UCAP_MW
from gridclear_pipelines.examples.contents import Contents
from gridclear_pipelines.examples.emergency import made_up_emergency
from gridclear_pipelines.examples.fleet import made_up_offers, made_up_resources
from gridclear_pipelines.examples.outages import made_up_records
from gridclear_pipelines.examples.pjm import published

_OPENS_ON = {"BRA": date(2022, 10, 4), "IA1": date(2022, 11, 7), "IA2": date(2023, 1, 9), "IA3": date(2023, 2, 28)}
_REQUIREMENT_CHANGE_MW = {"IA1": 900, "IA2": 200, "IA3": -100}  # over the BRA's
_RETIRING_PRICE = 900.0
_POOL_EFORD = 1 - 1.0901 / 1.148  # from the year's forecast pool requirement and reserve margin


def demo() -> Contents:
    rng = np.random.default_rng(2023)
    fleet = made_up_resources(OWN_UCAP_MW, rng)
    generates = pl.col("kind") == "generation"
    fleet = fleet.with_columns(planned=generates & pl.Series(rng.random(len(fleet)) < 0.2))
    existing = fleet.filter(generates, ~pl.col("planned"))
    retiring, capped = existing.filter(lda="RTO")["resource_id"][:12], existing["resource_id"][20::40]

    # Existing generators offer low, and new ones and demand set the price.
    offers = made_up_offers(fleet, rng, blocks=500, price_scale=130)
    named = pl.col("resource_id").is_in
    price = (
        pl.when(named(retiring.implode())).then(_RETIRING_PRICE)
        .when(named(capped.implode())).then(150.0)
        .when(named(existing["resource_id"].implode())).then((pl.col("price") / 15).clip(0, 12).round(2))
        .otherwise("price")
    )  # fmt: skip
    offers = offers.with_columns(price=price)
    later = [_incremental(auction, offers.filter(named(retiring.implode())), rng) for auction in _REQUIREMENT_CHANGE_MW]
    sellers, sales, bids = (pl.concat(parts) for parts in zip(*later, strict=True))
    ldas = published("ldas", 2023)
    required_mw = ldas.filter(lda="RTO")["reliability_requirement_mw"].item()
    updates = [
        {"auction": a, "lda": "RTO", "reliability_requirement_mw": required_mw + mw}
        for a, mw in _REQUIREMENT_CHANGE_MW.items()
    ]
    upgrades = {
        "upgrade_id": ["line-1", "line-2"],
        "segment": 1,
        "sink_lda": ["BGE", "DPLSOUTH"],
        "max_mw": [60.0, 40.0],
        "price": [18.0, 95.0],
    }
    caps = {
        "resource_id": capped,
        "cap_type": "acr",
        "avoidable_cost": 70.0,
        "net_revenue": rng.integers(58, 75, len(capped)),
    }
    resources = fleet.drop("eford").with_columns(unit_class=pl.when("planned").then(pl.lit("new")))
    frozen = pl.concat([resources, sellers], how="diagonal").filter(lda="DEOK")
    ldas = ldas.with_columns(net_cone_icap=(pl.col("net_cone") * (1 - _POOL_EFORD)).round(2))
    tables = {
        "ldas": pl.concat(
            [ldas.select(pl.lit("BRA").alias("auction"), pl.all()), pl.DataFrame(updates)], how="diagonal_relaxed"
        ),
        "zones": published("zones", 2023),
        "resources": pl.concat([resources, sellers], how="diagonal"),
        "class_averages": pl.DataFrame({"unit_class": ["new"], "eford": [0.045]}),
        **made_up_records(existing, rng, events=20 * len(existing)),
        "offers": pl.concat([offers.select(pl.lit("BRA").alias("auction"), pl.all()), sales], how="diagonal_relaxed"),
        "offer_caps": pl.DataFrame(caps),
        "transmission_offers": pl.DataFrame(upgrades),
        "buy_bids": bids,
        "calendar": pl.DataFrame({"auction": list(_OPENS_ON), "opens_on": list(_OPENS_ON.values())}),
        "holidays": pl.DataFrame(
            {"day": [date(2022, 11, 11), date(2023, 1, 16)], "name": ["Veterans Day", "King Day"]}
        ),
        "transactions": _replacements(existing, bids),
        **made_up_emergency(frozen, rng, datetime(2024, 1, 17, 6), intervals=24, lda="DEOK"),
    }
    year: dict[str, str | float | bool] = {
        "delivery_year": "2023/2024",
        "capacity.installed_reserve_margin": 0.148,
        "capacity.forecast_pool_requirement": 1.0901,
    }
    return Contents(tables, year)


def _incremental(auction: str, retiring: pl.DataFrame, rng: np.random.Generator) -> tuple[pl.DataFrame, ...]:
    """New demand resources, their offers with those of the units that never clear, and buy bids."""
    weight = np.sqrt(list(OWN_UCAP_MW.values()))

    def draw(name: str, count: int, mean_price: float) -> pl.DataFrame:
        columns = {
            "name": [f"{auction}-{name}-{number:03}" for number in range(1, count + 1)],
            "lda": rng.choice(list(OWN_UCAP_MW), count, p=weight / weight.sum()),
            "owner": [f"seller-{number:02}" for number in rng.integers(1, 6, count)],
            "mw": (rng.lognormal(2.4, 0.8, count) + 1).round(1),
            "price": rng.gamma(2, mean_price / 2, count).round(2),
        }
        return pl.DataFrame(columns).with_columns(auction=pl.lit(auction), segment=1)

    sales, bids = draw("demand", 300, 45), draw("bid", 150, 40)
    offers = sales.select("auction", "segment", "price", resource_id="name", max_mw="mw")
    return (
        sales.select("lda", "owner", resource_id="name", icap_mw="mw", kind=pl.lit("demand")),
        pl.concat([offers, retiring.with_columns(auction=pl.lit(auction))], how="diagonal_relaxed"),
        bids.rename({"name": "bid_id"}).select("auction", "bid_id", "segment", "lda", "owner", "mw", "price"),
    )


def _replacements(existing: pl.DataFrame, bids: pl.DataFrame) -> pl.DataFrame:
    """The highest bidders put what they bought in place of their largest unit there."""
    largest = existing.sort("icap_mw", "resource_id").unique(["owner", "lda"], keep="last", maintain_order=True)
    pairs = bids.join(largest, on=["owner", "lda"]).sort("price", "bid_id").tail(8)
    return pairs.select(
        transaction_id="replace-" + pl.col("bid_id"),
        kind=pl.lit("replacement"),
        submitted_at=pl.lit("2023-05-01 09:00"),
        mw="mw",
        from_bid_id="bid_id",
        to_resource_id="resource_id",
    )
