"""A made-up day on six buses. Cheap coal and wind in the west are cut off from the city in the afternoon."""

from importlib.resources import files
from typing import Any

import numpy as np
import polars as pl

from gridclear_pipelines.examples.contents import Contents


def energy() -> Contents:
    tables = {
        file.name.removesuffix(".csv"): pl.read_csv(file.read_bytes(), infer_schema=False)
        for file in (files(__package__) / "energy_tables").iterdir()
    }
    period = np.arange(24) + 1
    shape = 0.8 + 0.2 * np.cos((period - 17) * np.pi / 12)
    peaks = (("city", "city-power", 760), ("shore", "co-op", 230), ("river", "co-op", 160), ("west", "co-op", 150))
    tables["demand"] = pl.concat(
        pl.DataFrame({"bus": bus, "participant": who, "period": period, "mw": (mw * shape).round(1)})
        for bus, who, mw in peaks
    )
    tables["load_forecast"] = pl.DataFrame(
        {"period": period, "load_mw": (1.01 * sum(peak[2] for peak in peaks) * shape).round(1)}
    )
    tables["unit_periods"] = pl.DataFrame(
        {"unit_id": "wind", "period": period, "max_mw": (150 + 80 * np.cos((period - 3) * np.pi / 12)).round(1)}
    )
    return Contents(tables, {"energy.day": "2026-07-15", "energy.real_time": True, "energy.mip_gap": 0.01})


def three_days() -> Contents:
    """Late on the first day, load needs a steam unit that is only just ready, and must then run for six hours."""
    period = np.arange(72) + 1
    units = {"unit_id": ["base", "steam"], "bus": "town", "min_mw": [0, 40], "max_mw": 100}
    tables: dict[str, dict[str, Any]] = {
        "buses": {"bus": ["town"]},
        "units": units | {"min_run_hours": [None, 6], "initial_hours": [24, -24], "startup_hours": [None, 22]},
        "energy_offers": {"unit_id": ["base", "steam"], "mw": 100, "price": [20, 50]},
        "demand": {"bus": "town", "period": period, "mw": np.where(np.isin(period, (23, 24)), 150, 80)},
    }
    return Contents({name: pl.DataFrame(columns) for name, columns in tables.items()}, {"energy.start": "2026-07-01"})
