"""Both charges for a whole delivery year, and who receives them."""

import polars as pl

from gridclear.capacity.compliance.deficiency import shortage_spells
from gridclear.capacity.compliance.emergencies import Emergencies
from gridclear.capacity.compliance.inputs import Delivery
from gridclear.capacity.compliance.performance import assess_performance


def settle_compliance(delivery: Delivery) -> dict[str, pl.DataFrame]:
    """The result tables by name. Those of performance come only with an emergency."""
    spells = shortage_spells(delivery).with_columns(performance_usd=0.0)
    tables, unearned_usd = dict[str, pl.DataFrame](), 0.0
    if len(delivery.emergency_intervals):
        performance = assess_performance(Emergencies(delivery), spells)
        spells, tables = spells.with_columns(performance_usd=performance.in_spell_usd), performance.tables
        unearned_usd = float(tables["balancing_ratios"]["to_load_usd"].sum())
    is_greater = pl.col("deficiency_usd") >= pl.col("performance_usd")
    spells = spells.with_columns(pays=pl.when(is_greater).then(pl.lit("deficiency")).otherwise(pl.lit("performance")))
    charges = spells.group_by("resource_id", maintain_order=True).agg(
        pl.sum("shortage_mw_days"), pl.first("price", "rate"), charge_usd=(pl.col("deficiency_usd") * is_greater).sum()
    )
    credits = _load_shares(delivery.zones).with_columns(
        deficiency_usd=pl.col("share") * float(charges["charge_usd"].sum()),
        performance_usd=pl.col("share") * unearned_usd,
    )
    return tables | {"shortage_spells": spells, "deficiency_charges": charges, "load_compliance_credits": credits}


def _load_shares(zones: pl.DataFrame) -> pl.DataFrame:
    """A zone's share of the obligation is its share of peak load. With no zones, one row stands for all load."""
    if not zones["peak_load_mw"].sum():
        return pl.DataFrame({"zone": [None], "share": [1.0]}, {"zone": pl.String, "share": pl.Float64})
    return zones.sort("zone").select("zone", share=pl.col("peak_load_mw") / pl.sum("peak_load_mw"))
