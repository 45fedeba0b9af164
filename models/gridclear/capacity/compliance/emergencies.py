"""The intervals of the year's emergencies, and who is assessed in each. Resources and intervals go by number."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE, Floats, Ints
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.compliance.inputs import Delivery
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.planning import ldas_in_force
from gridclear.frames import EASTERN, refuse


@dataclass(frozen=True)
class Emergencies:
    delivery: Delivery

    @cached_property
    def year(self) -> DeliveryYear:
        return DeliveryYear.parse(self.delivery.delivery_year)

    @cached_property
    def ldas(self) -> pl.DataFrame:
        return ldas_in_force(self.delivery.ldas, "CIA")

    @cached_property
    def tree(self) -> AreaTree:
        return AreaTree.from_table(self.ldas)

    @cached_property
    def resources(self) -> pl.DataFrame:
        """In the order of their numbers, with each one's `area` and final ucap_factor."""
        factors = self.delivery.position_periods.group_by("resource_id").agg(pl.first("ucap_factor"))
        rows = self.delivery.resources.select("resource_id", "kind", pl.col("lda").fill_null(self.tree.names[0]))
        rows = rows.join(factors, on="resource_id", how="left").sort("resource_id")
        return rows.with_columns(area=self.tree.locate(rows["lda"], "resources"))

    @cached_property
    def intervals(self) -> pl.DataFrame:
        """In the order of their numbers, which is that of time, with each one's `area` and `day` of the year."""
        root = self.tree.names[0]
        rows = self.delivery.emergency_intervals.with_columns(pl.col("lda").fill_null(root))
        rows = rows.sort("interval_start", "lda").select(
            "interval_start",
            "lda",
            net_imports_mw=pl.when(lda=root).then("net_imports_mw").fill_null(0),
            day=self.day_of(pl.col("interval_start").dt.convert_time_zone(EASTERN).dt.date()),
        )
        outside = ~pl.col("day").is_between(0, self.year.days - 1)
        refuse(rows, "emergency_intervals", {f"an interval lies outside {self.year}": outside}, rows[:, :2])
        return rows.with_columns(area=self.tree.locate(rows["lda"], "emergency_intervals"))

    def day_of(self, day: pl.Expr) -> pl.Expr:
        return (day - self.year.first_day).dt.total_days()

    def number_of(self, resource_ids: pl.Series) -> Ints:
        return resource_ids.cast(pl.Enum(self.resources["resource_id"])).to_physical().to_numpy().astype(np.intp)

    @cached_property
    def committed_mw(self) -> Floats:
        """By day of the year and resource."""
        periods = self.delivery.position_periods.filter(pl.col("committed_mw") > MW_TOLERANCE)
        first, last = periods.select(self.day_of(pl.col("first_day", "last_day"))).to_numpy().T
        # Each day takes the row of its period: a running sum of row numbers is exact, as one of MW is not.
        rows, resource = np.zeros((self.year.days + 1, len(self.resources)), np.int32), periods["resource_id"]
        rows[first, self.number_of(resource)] += np.arange(1, len(periods) + 1, dtype=np.int32)
        rows[last + 1, self.number_of(resource)] -= np.arange(1, len(periods) + 1, dtype=np.int32)
        return np.asarray(np.append(0.0, periods["committed_mw"].to_numpy())[rows.cumsum(axis=0, dtype=np.int32)[:-1]])

    @cached_property
    def readings(self) -> pl.DataFrame:
        """Those inside an emergency, in the order of their `interval` and `resource`."""
        rows = self.delivery.interval_performance.drop_nulls("actual_mw")
        starts = self.intervals["interval_start"].to_physical().to_numpy()
        moments, moment = np.unique(starts, return_inverse=True)
        interval_at = np.full((len(moments) + 1, len(self.tree)), -1)
        interval, area = np.nonzero(self.tree.holds[self.intervals["area"].to_numpy()])
        interval_at[moment[interval], area] = interval

        read_at, resource = rows["interval_start"].to_physical().to_numpy(), self.number_of(rows["resource_id"])
        place = np.searchsorted(moments, read_at)
        place[np.append(moments, 0)[place] != read_at] = len(moments)
        interval = interval_at[place, self.resources["area"].to_numpy()[resource]]
        rows = rows.select("interval_start", "resource_id", "actual_mw", "exempt_mw", "scheduled_mw")
        rows = rows.with_columns(interval=interval, resource=resource)
        if (interval < 0).any():
            rows = rows.filter(pl.col("interval") >= 0)
        key = rows["interval"] * len(self.resources) + rows["resource"]
        return rows if key.is_sorted() else rows[key.arg_sort()]

    @cached_property
    def read_committed_mw(self) -> Floats:
        """The commitment that goes with each reading."""
        day = self.intervals["day"].to_numpy()[self.readings["interval"].to_numpy()]
        return np.asarray(self.committed_mw[day, self.readings["resource"].to_numpy()])

    @cached_property
    def missing_readings(self) -> list[str]:
        """A sentence for each committed resource that has no reading for an interval in which it is assessed."""
        interval, resource = (self.readings[column].to_numpy() for column in ("interval", "resource"))
        edges = np.searchsorted(interval, np.arange(len(self.intervals) + 1))
        inside = self.tree.holds[:, self.resources["area"].to_numpy()]
        lacking: dict[int, list[int]] = {}
        for number, (area, day) in enumerate(self.intervals["area", "day"].iter_rows()):
            due = inside[area] & (self.committed_mw[day] > 0)
            due[resource[edges[number] : edges[number + 1]]] = False
            for own in np.flatnonzero(due).tolist():
                lacking.setdefault(own, []).append(number)
        starts = self.intervals["interval_start"].dt.convert_time_zone(EASTERN).dt.strftime("%F %R %Z").to_list()
        return [
            f"{self.resources['resource_id'][own]} is committed, and has no reading for "
            + ", ".join(starts[number] for number in numbers[:3])
            + (f" and {len(numbers) - 3:,} more" if len(numbers) > 3 else "")
            + ": add its actual_mw, which is 0 if it delivered nothing"
            for own, numbers in sorted(lacking.items())
        ]
