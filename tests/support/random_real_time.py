"""Seeded things that happen in real time, to lay over a case from random_energy."""

import numpy as np
import polars as pl


def with_events(tables, settings, seed, intervals):
    """The tables and settings, with events, errors in load and wind, and units that real time may or may not start."""
    rng, tables, events = np.random.default_rng([seed, 1]), dict(tables), []

    def pick(options):
        return options[rng.integers(len(options))]

    units, branches, bids = (
        tables[name].to_series().to_list() if name in tables else [] for name in ("units", "branches", "energy_bids")
    )
    kinds = {
        "unit_outage": (0.6, units, [None]),
        "ignores_dispatch": (0.2, units, [None, 10.0]),
        "regulation": (0.15, [*units, None], [5.0]),
        "area_control_error": (0.1, [None], [-5.0, 5.0]),
        "approve_case": (0.15, ["low", "high"], [None]),
        "branch_outage": (0.3, branches, [None]),
        "constraint": (0.2, branches, [10.0, 30.0]),
        "contingency": (0.1, branches, [None]),
        "bad_meter": (0.1, branches, [40.0]),
        "interchange": (0.2, bids, [0.0, 12.0]),
    }
    for kind, (chance, targets, values) in kinds.items():
        if targets and rng.random() < chance:
            first = int(rng.integers(1, intervals + 1))
            events.append((kind, first, first + pick([0, 2, 8, 99]), pick(targets), pick(values)))
    schema = {"kind": pl.String, "first_interval": int, "last_interval": int, "target": pl.String, "value": float}
    tables["real_time_events"] = pl.DataFrame(events, schema, orient="row")
    steps = np.arange(intervals) + 1
    if rng.random() < 0.5:
        mean_mw = tables["demand"]["mw"].sum() / tables["demand"]["period"].n_unique()
        load_mw = (mean_mw * (1 + rng.normal(0, 0.08, intervals).cumsum()).clip(0.1)).round()
        tables["real_time_load"] = pl.DataFrame({"interval": steps, "load_mw": load_mw})
    if "wind" in units and rng.random() < 0.5:
        most_mw = 5.0 * rng.integers(0, 13, intervals)
        tables["real_time_limits"] = pl.DataFrame({"interval": steps, "unit_id": "wind", "max_mw": most_mw})
    leads = [pick([None, 0.1, 0.5]) if name.startswith("u") else None for name in units]
    tables["units"] = tables["units"].with_columns(startup_hours=pl.Series(leads, dtype=pl.Float64))
    return tables, settings | {"look_ahead_minutes": pick([5, 5, 5, 15]), "seed": seed}
