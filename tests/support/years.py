"""A chain of auctions, cleared by the models alone."""

import polars as pl

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear.capacity.year import auction as year
from tests.support.auctions import YEAR, table

_FIGURES = (
    "cetl_mw remaining_cetl_mw reliability_requirement_mw net_cone conditional_mw base_limit_mw base_dr_ee_limit_mw"
)
_BIDS = {"auction": str, "bid_id": str, "segment": int, "lda": str, "mw": float, "price": float, "product": str}


def frame(rows, **types):
    return pl.DataFrame(rows, schema=types)


def clear_year(bra, later, look=None):
    """`later` gives each incremental auction's offers, bids and rows of ldas. Every auction is verified.

    `look` is called with each auction, its offers and its results.
    """
    rows = [{"auction": "BRA", **row} for row in bra.ldas().to_dicts()]
    rows += [{"auction": name, **row} for name, (_, _, ldas) in later.items() for row in ldas]
    ldas = frame(rows, auction=str, lda=str, parent=str, **dict.fromkeys(_FIGURES.split(), float))
    _, points, offers, upgrades = bra.tables()
    shared = {
        "auctions": [name for name in AUCTIONS if name == "BRA" or name in later],
        "planning_years": table([{"delivery_year": YEAR, "price_cap": bra.cap, "price_floor": bra.floor}]),
        "planning_ldas": ldas,
        "planning_vrr_points": points.with_columns(auction=pl.lit("BRA")),
        "solver": "highs",
        "capacity_time_limit_s": 60,
    }
    zones, shares = frame([], zone=str, peak_load_mw=float), frame([], zone=str, owner=str, share=float)
    done = {
        "buy_bid_awards": frame([], auction=str, lda=str, product=str, cleared_mw=float),
        "pjm_quantities": frame([], auction=str, lda=str, unfilled_mw=float),
    }

    def hold(auction, offers):
        results = auction.results(offers)
        assert auction.violations(offers, results).rows() == []
        if look:
            look(auction, offers, results)
        for name, rows in results.items():
            rows = rows.with_columns(auction=pl.lit(auction.auction))
            done[name] = pl.concat([done[name], rows], how="diagonal_relaxed") if name in done else rows

    hold(
        year.Bra(
            "BRA",
            **shared,
            planning_zones=zones,
            self_schedules=shares,
            transmission_offers=upgrades,
            published_results=pl.DataFrame(),
        ),
        offers,
    )
    for name in shared["auctions"][1:]:
        offers, bids, _ = later[name]
        earlier = {
            part: done[part] for part in ("capacity_prices", "capacity_awards", "buy_bid_awards", "pjm_quantities")
        }
        buy_bids = frame([{"auction": name, **row} for row in bids], **_BIDS)
        hold(year.Incremental(name, **shared, buy_bids=buy_bids, **earlier), table(offers))
    return done
