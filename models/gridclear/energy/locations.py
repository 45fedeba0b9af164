"""Where a bid or a right can be placed: at a bus, or at a zone or hub, which stands for its buses by their weights."""

import numpy as np
import polars as pl
from scipy import sparse

from gridclear.arrays import Floats, Ints
from gridclear.errors import InputError


class Locations:
    """They are numbered with the buses first. The number -1 is a bid's missing end."""

    def __init__(self, buses: pl.DataFrame, hubs: pl.DataFrame, load_mw: Floats) -> None:
        """A zone weighs its buses by `load_mw`, or equally if it has none, unless `hubs` has rows under its name."""
        self._bus_count, zones = len(buses), buses["zone"].drop_nulls().unique()
        if len(hubs) and len(clash := hubs.filter(pl.col("hub").is_in(buses["bus"].implode()))):
            raise InputError(f"hubs: {clash['hub'][0]} is also the name of a bus")
        if len(hubs) and len(stray := hubs.filter(~pl.col("bus").is_in(buses["bus"].implode()))):
            raise InputError(f"bus {stray['bus'][0]!r} is not in buses")
        members = buses.select(aggregate="zone", bus="bus", weight=load_mw.clip(0)).filter(
            ~pl.col("aggregate").is_in(hubs["hub"].implode())
        )
        members = members.with_columns(pl.col("weight") + (pl.sum("weight").over("aggregate") == 0))
        members = pl.concat([members, hubs.select(aggregate="hub", bus="bus", weight=pl.col("weight").fill_null(1))])
        members = members.with_columns(pl.col("weight") / pl.sum("weight").over("aggregate"))
        if len(empty := members.filter(~pl.col("weight").is_finite())):
            raise InputError(f"hubs: the weights of {empty['aggregate'][0]} add up to 0")
        names = members["aggregate"].unique().sort()
        self.aggregates = names.to_frame().with_columns(
            kind=pl.when(pl.col("aggregate").is_in(zones.implode())).then(pl.lit("zone")).otherwise(pl.lit("hub"))
        )
        self.members = members.sort("aggregate", "bus")
        # A zone that shares its name with a bus, as MATPOWER's do, is priced. But a bid under that name is at the bus.
        self._numbers = {name: row for row, name in reversed(list(enumerate([*buses["bus"], *names])))}
        rows = np.append(np.arange(len(buses)), len(buses) + names.search_sorted(self.members["aggregate"]).to_numpy())
        self.weights = sparse.csr_array(
            (
                np.append(np.ones(len(buses)), self.members["weight"].to_numpy()),
                (rows, np.append(np.arange(len(buses)), self.number(self.members["bus"]))),
            ),
            shape=(len(buses) + len(names) + 1, len(buses)),
        )

    def number(self, names: pl.Series) -> Ints:
        try:
            return np.array([-1 if name is None else self._numbers[name] for name in names], dtype=np.intp)
        except KeyError as error:
            raise InputError(f"{names.name} {error.args[0]!r} is not in buses, and is no zone or hub") from error

    def of_buses(self, values: Floats) -> Floats:
        """Each location's weighted mean, from figures by bus. A last row of zeros serves the missing end."""
        return np.asarray(self.weights @ values)

    def of_aggregates(self, values: Floats) -> Floats:
        return self.of_buses(values)[self._bus_count : -1]

    def shares(self, location: Ints) -> tuple[Ints, Ints, Floats]:
        """For each bus of each of these locations: its place in `location`, the bus, and its weight."""
        terms = self.weights[location].tocoo()
        return terms.row.astype(np.intp), terms.col.astype(np.intp), terms.data

    def at_buses(self, location: Ints, mw: Floats, period: Ints | None = None, periods: int = 1) -> Floats:
        """The MW of these locations, by bus, and by period if that is given."""
        found = np.zeros((self.weights.shape[0], periods))
        np.add.at(found, (location, np.zeros_like(location) if period is None else period), mw)
        return np.asarray(self.weights.T @ (found[:, 0] if period is None else found))
