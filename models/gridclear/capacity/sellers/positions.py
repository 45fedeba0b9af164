"""Available ICAP positions: the least over the delivery year's days."""

import polars as pl

from gridclear.arrays import MW_TOLERANCE
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.sellers import ledger
from gridclear.frames import Types, conform

_ID: Types = {"resource_id": pl.String}
_FREE_MW = pl.col("owned_mw") - pl.col("unoffered_mw") - pl.col("frr_mw")


def available_positions(
    resources: pl.DataFrame,
    accreditation: pl.DataFrame,
    delivery_year: str,
    auction: str = "BRA",
    *,
    resource_periods: pl.DataFrame | None = None,
    awards: pl.DataFrame | None = None,
    bra_accreditation: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Each resource's minimum, current and maximum available ICAP, after the `awards` of earlier auctions."""
    year = DeliveryYear.parse(delivery_year)
    entries = pl.concat([ledger.holdings(resources, resource_periods, year), ledger.commitments(awards, year)])
    return positions_from(entries, accreditation, bra_accreditation, auction)


def bra_eford(bra_accreditation: pl.DataFrame | None) -> pl.DataFrame:
    """The largest of each resource's 1-year, 5-year and offered EFORd in the BRA."""
    names = ("eford_1yr", "eford_5yr", "offer_eford")
    rates = conform(bra_accreditation, "bra_accreditation", _ID, dict.fromkeys(names, pl.Float64))
    return rates.select("resource_id", bra_eford=pl.max_horizontal(names))


def positions_from(
    entries: pl.DataFrame, accreditation: pl.DataFrame, bra_accreditation: pl.DataFrame | None, auction: str
) -> pl.DataFrame:
    rates = accreditation.select("resource_id", "kind", "planned", "eford_1yr").join(
        bra_eford(bra_accreditation), on="resource_id", how="left"
    )
    current = _available_mw(pl.col("eford_1yr").fill_null(0))
    alike = (pl.col("kind") != "generation") | pl.lit(auction in ("BRA", "IA3"))
    periods = ledger.balances(entries).join(rates, on="resource_id", maintain_order="left")
    periods = periods.with_columns(
        minimum=pl.when(alike).then(current).otherwise(_available_mw(pl.coalesce("bra_eford", "eford_1yr", 0))),
        current=current,
        # A factor over 1 frees more than an EFORd of 0 does.
        maximum=pl.when(alike).then(current).otherwise(pl.max_horizontal(_available_mw(pl.lit(0)), current)),
        winter=~pl.col("first_day").dt.month().is_between(5, 10),
    )
    positions = periods.group_by("resource_id", "kind", "planned", maintain_order=True).agg(
        pl.col("minimum", "current", "maximum").min().name.suffix("_icap_mw"),
        summer_maximum_icap_mw=pl.when(~pl.col("winter")).then("maximum").min(),
        winter_maximum_icap_mw=pl.when("winter").then("maximum").min(),
    )
    must_offer = (pl.col("kind") == "generation") & pl.col("planned").ne_missing(True) & (auction != "CIA")
    return positions.with_columns(must_offer_mw=pl.col("minimum_icap_mw").clip(0) * must_offer)


def _available_mw(eford: pl.Expr) -> pl.Expr:
    committed = pl.col("committed_mw")
    # At an EFORd of 1 any commitment takes the whole unit.
    taken = pl.when(eford < 1).then(committed / (1 - eford)).otherwise(pl.col("owned_mw") * (committed > 0))
    return (_FREE_MW - taken).round(9)


def with_offered(positions: pl.DataFrame, offers: pl.DataFrame) -> pl.DataFrame:
    """Add the ICAP offered for each season, and by how much it falls short. A coupled segment counts once."""
    offers = conform(offers, "offers", {**_ID, "segment": pl.Int64, "max_mw": pl.Float64}, {"product": pl.String})
    season = (
        pl.when(pl.col("product").is_in(["summer", "winter"])).then("product").otherwise(pl.lit("")).alias("season")
    )
    segments = offers.group_by("resource_id", "segment", season, maintain_order=True).agg(pl.max("max_mw"))
    offered = segments.group_by("resource_id").agg(
        summer_offered_mw=(pl.col("max_mw") * (pl.col("season") != "winter")).sum().round(9),
        winter_offered_mw=(pl.col("max_mw") * (pl.col("season") != "summer")).sum().round(9),
    )
    frame = positions.join(offered, on="resource_id", how="left", maintain_order="left")
    for name in ("summer", "winter"):
        offered_mw = pl.col(f"{name}_offered_mw").fill_null(0)
        short_mw = (pl.col("must_offer_mw") - offered_mw).round(9)
        shortfall = pl.when(short_mw > MW_TOLERANCE).then(short_mw).otherwise(0.0)
        frame = frame.with_columns(offered_mw, shortfall.alias(f"{name}_shortfall_mw"))
    return frame


def position_periods(entries: pl.DataFrame, accreditation: pl.DataFrame) -> pl.DataFrame:
    """Each resource's UCAP against its commitment. Each stands alone: no surplus elsewhere offsets a shortfall."""
    rates = accreditation.select("resource_id", "owner", "eford_1yr")
    factor = (1 - pl.col("eford_1yr").fill_null(0)).round(12)
    position = (_FREE_MW * factor - pl.col("committed_mw")).round(6) + 0.0
    periods = ledger.balances(entries).join(rates, on="resource_id", maintain_order="left")
    return periods.with_columns(
        position_mw=position,
        shortfall_mw=pl.min_horizontal(-position, "committed_mw").clip(0) + 0.0,
        ucap_factor=factor,
    )
