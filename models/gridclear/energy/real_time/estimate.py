"""The state of the system in one interval, and its tables."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridclear.arrays import Bools, Floats
from gridclear.energy.real_time.ac import Phasors
from gridclear.energy.real_time.day import Interval
from gridclear.energy.real_time.dispatch import Dispatch
from gridclear.energy.real_time.rows import Rows, as_frame, rows


@dataclass(frozen=True)
class Estimate:
    """Arrays are by bus, unit or branch, each in the order of their names."""

    interval: Interval
    voltage: Phasors
    unit_mw: Floats
    load_mw: Floats  # net of imports and other transactions
    flow_mw: Floats
    loss_mw: Floats
    observable: Bools
    dropped: Rows | None = None
    residual: float | None = None

    @classmethod
    def assumed(cls, dispatch: Dispatch) -> "Estimate":
        """For an interval with no estimate: that all went as dispatched."""
        interval, case = dispatch.interval, dispatch.approved
        load_mw = dispatch.grid.load_mw[:, case] - dispatch.unserved_mw - interval.bid_injection_mw(dispatch.bid_mw)
        loss_mw = dispatch.priced.loss_mw[:, case]
        return cls(
            interval,
            np.full(len(load_mw), np.nan + 0j),
            dispatch.desired_mw,
            load_mw,
            dispatch.priced.flow_mw[:, case] + loss_mw / 2,
            loss_mw,
            np.zeros(len(load_mw), dtype=bool),
        )

    def rows(self) -> dict[str, Rows]:
        day, generation_mw = self.interval.day, self.interval.at_buses(self.unit_mw)
        start, end = day.zone_of[self.interval.ac.network.ends]

        def by_zone(zone: np.ndarray, mw: Floats) -> Floats:
            return np.bincount(zone, mw, len(day.zones)).astype(np.float64)

        halfway_mw = (self.flow_mw - self.loss_mw / 2) * (start != end)
        buses: Rows = {
            "bus": day.labels["bus"],
            "voltage_pu": np.abs(self.voltage),
            "angle_deg": np.degrees(np.angle(self.voltage)),
        }
        tables: dict[str, Rows] = {
            "state_estimates": buses
            | {"generation_mw": generation_mw, "load_mw": self.load_mw, "observable": self.observable},
            "branch_flows": {
                "branch_id": day.labels["branch"],
                "flow_mw": self.flow_mw,
                "loss_mw": self.loss_mw,
            },
            "zone_estimates": {
                "zone": day.zones,
                "generation_mw": by_zone(day.zone_of, generation_mw),
                "load_mw": by_zone(day.zone_of, self.load_mw),
                "losses_mw": by_zone(start, self.loss_mw / 2) + by_zone(end, self.loss_mw / 2),
                "tie_flow_mw": by_zone(start, halfway_mw) - by_zone(end, halfway_mw),
            },
        }
        tables |= {} if self.dropped is None else {"bad_measurements": self.dropped}
        return {
            name: rows(len(next(iter(own.values()))), period=self.interval.number, **own)
            for name, own in tables.items()
        }

    def tables(self) -> dict[str, pl.DataFrame]:
        return {name: as_frame([own]) for name, own in self.rows().items()}
