"""All that a delivery year's charges follow from."""

from dataclasses import dataclass

import polars as pl

IMPORTS = "(imports)"  # stands for net imports where bonuses are listed by resource


@dataclass(frozen=True)
class Delivery:
    """Each field bears the name of the table or the setting that it holds."""

    delivery_year: str
    ldas: pl.DataFrame
    zones: pl.DataFrame
    resources: pl.DataFrame
    capacity_prices: pl.DataFrame
    capacity_awards: pl.DataFrame
    position_periods: pl.DataFrame
    emergency_intervals: pl.DataFrame
    interval_performance: pl.DataFrame
