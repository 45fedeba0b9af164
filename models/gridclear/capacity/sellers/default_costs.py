"""PJM's default gross avoidable cost rates (Manual 18, rev. 62, section 5.4.8), as printed and not escalated."""

import polars as pl

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.frames import refuse

# $/MW-day of nameplate: through 2025/26, and from 2026/27.
GROSS_ACR = {
    "nuclear_single_unit": (697, 591),
    "nuclear_multi_unit": (445, 537),
    "coal": (80, 94),
    "combined_cycle": (56, 113),
    "combustion_turbine": (50, 52),
    "steam_oil_and_gas": (None, 64),
    "solar": (40, 70),
    "onshore_wind": (83, 147),
}


def with_default_costs(offer_caps: pl.DataFrame, accreditation: pl.DataFrame, delivery_year: str) -> pl.DataFrame:
    """An empty avoidable_cost becomes the default of the row's technology, spread over the resource's UCAP."""
    if "technology" not in offer_caps.columns:
        return offer_caps
    later = DeliveryYear.parse(delivery_year).start_year >= 2026
    costs = {technology: figures[later] for technology, figures in GROSS_ACR.items()}
    gross = pl.col("technology").replace_strict(costs, default=None, return_dtype=pl.Float64)
    lacking = pl.col("technology").is_not_null() & pl.coalesce("avoidable_cost", gross).is_null()
    refuse(offer_caps, "offer_caps", {f"the technology has no default avoidable cost in {delivery_year}": lacking})
    factor = pl.col("resource_id").replace_strict(
        *accreditation["resource_id", "ucap_factor"], default=None, return_dtype=pl.Float64
    )
    # A resource with no UCAP, or no factor, has no offer to cap.
    return offer_caps.with_columns(avoidable_cost=pl.coalesce("avoidable_cost", gross / factor.replace(0, 1), gross))
