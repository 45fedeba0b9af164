"""What load pays after each auction of the year."""

from collections.abc import Mapping, Sequence

import polars as pl

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear.capacity.planning import ldas_in_force
from gridclear.capacity.settlement import Cleared, zonal_settlement

# PJM's areas that are a part of one zone.
PARTS_OF_ZONES = {"DPLSOUTH": "DPL", "PSNORTH": "PS", "ATSI-CLEVELAND": "ATSI"}


def zonal_tables(
    auctions: Sequence[str],
    cleared: Cleared,
    ldas: pl.DataFrame,
    zones: pl.DataFrame,
    resources: pl.DataFrame,
    incremental_ctrs: pl.DataFrame,
    days: int,
) -> dict[str, pl.DataFrame]:
    parts = []
    tables: Mapping[str, pl.DataFrame] = vars(cleared)
    for auction in auctions:
        so_far = pl.col("auction").is_in(AUCTIONS[: AUCTIONS.index(auction) + 1])
        then = Cleared(
            **{name: rows.filter(so_far) if "auction" in rows.columns else rows for name, rows in tables.items()}
        )
        zone = pl.col("zone").fill_null(pl.col("lda").replace_strict(PARTS_OF_ZONES, default=None))
        areas = ldas_in_force(ldas, auction).with_columns(zone)
        settled = zonal_settlement(then, areas, zones, resources, incremental_ctrs, days)
        parts.append([table.with_columns(auction=pl.lit(auction)) for table in settled])
    return {
        name: pl.concat(own)
        for name, own in zip(("zonal_prices", "transfer_rights"), zip(*parts, strict=True), strict=True)
    }
