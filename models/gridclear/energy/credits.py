"""Reserve and uplift: what each seller is credited, and what load is charged for it."""

from collections import defaultdict

import numpy as np
import polars as pl

from gridclear.arrays import Floats
from gridclear.energy.inputs import Inputs, Tables
from gridclear.energy.positions import reserve_needs
from gridclear.energy.real_time.forecast import HOURS, MINUTES

CREDITS = {
    **dict.fromkeys(("position_id", "kind", "participant"), pl.String),
    "period": pl.Int64,
    **dict.fromkeys(("day_ahead_usd", "balancing_usd"), pl.Float64),
}


def settle_credits(inputs: Inputs, early: Tables, late: Tables, positions: pl.DataFrame) -> pl.DataFrame:
    """energy_credits. `positions` are the rows of energy_settlements, with each purchase's `sink_bus`.

    Real time counts only in the periods that it ran whole.
    """
    ledger = _Ledger(inputs, positions)
    ledger.uplift(early, late, ledger.reserve(early, late))
    rows = pl.DataFrame(
        [(*key, *usd) for key, usd in ledger.usd.items() if np.abs(usd).max() > 1e-9], CREDITS, orient="row"
    )
    return rows.with_columns(total_usd=pl.col("day_ahead_usd") + pl.col("balancing_usd")).sort(
        "kind", "period", "position_id", "participant"
    )


class _Ledger:
    """Every amount is a pair: day-ahead, and balancing."""

    def __init__(self, inputs: Inputs, positions: pl.DataFrame) -> None:
        self.inputs, self.units, self.each = inputs, inputs["units"], max(inputs.settings.period_minutes // MINUTES, 1)
        self.usd: dict[tuple[str, str, str | None, int | None], Floats] = defaultdict(lambda: np.zeros(2))
        self.sales = positions.filter(kind="unit")
        self.whole = np.isin(np.arange(inputs.periods) + 1, self.sales.drop_nulls("real_time_mwh")["period"].to_numpy())
        loads = positions.filter(pl.col("kind").is_in(["load", "demand"]))
        self.payers, self.period = loads["position_id", "participant"].rows(), loads["period"].to_numpy() - 1
        self.bought_mwh = np.nan_to_num(-loads["day_ahead_mwh", "real_time_mwh"].to_numpy().astype(np.float64)).clip(0)
        self.place = inputs.locations.number(loads["sink_bus"])

    def _by_unit(self, table: pl.DataFrame, column: str, each: int = 1) -> Floats:
        """By unit, period and interval of the period."""
        found = np.zeros((len(self.units), self.inputs.periods * each))
        cells = self.inputs.number(table["unit_id"], "units"), table["period"].to_numpy() - 1
        found[cells] = table[column].cast(pl.Float64).fill_null(0).to_numpy()
        return found.reshape(len(found), -1, each)

    def _prices(self, table: pl.DataFrame, zone: str | None, each: int = 1) -> Floats:
        found, rows = np.zeros(self.inputs.periods * each), table.filter(pl.col("zone").eq_missing(zone))
        found[rows["period"].to_numpy() - 1] = rows["price"].to_numpy()
        return found.reshape(-1, each)

    def _charge(self, kind: str, period: int | None, usd: Floats, inside: Floats | float = 1.0) -> None:
        """To the load inside by its MWh in each market; failing that to all load, and failing that to nobody."""
        now = np.arange(len(self.period)) if period is None else np.flatnonzero(self.period == period)
        number, shares = None if period is None else period + 1, np.broadcast_to(inside, self.period.shape)[now]
        for market in np.flatnonzero(usd):
            own = usd * (np.arange(2) == market)
            mwh = next((mwh for by in (shares, 1) if (mwh := self.bought_mwh[now, market] * by).sum() > 1e-6), None)
            if mwh is None:
                self.usd["unallocated", kind, None, number] -= own
                continue
            for row, share in zip(now, mwh / mwh.sum(), strict=True):
                self.usd[self.payers[row][0], kind, self.payers[row][1], number] -= own * share

    def reserve(self, early: Tables, late: Tables) -> Floats:
        """Day-ahead MW at the day-ahead price, and each interval's difference at its own. Returns that, by unit."""
        inputs, earned = self.inputs, np.zeros((len(self.units), self.inputs.periods, 2))
        for zone, _ in reserve_needs(inputs):
            inside = 1.0 * (inputs["buses"]["zone"].eq_missing(zone).to_numpy() | (zone is None))
            early_mw, usd = self._by_unit(early["dispatch"], "reserve_mw"), np.zeros(earned.shape)
            usd[..., 0] = (early_mw * self._prices(early["reserve_prices"], zone))[..., 0] * inputs.hours
            if self.whole.any() and "real_time_reserves" in late:
                more_mw = self._by_unit(late["dispatch"], "reserve_mw", self.each) - early_mw
                price = self._prices(late["real_time_reserves"], zone, self.each)
                usd[..., 1] = (more_mw * price).sum(axis=-1) * HOURS * self.whole
            usd *= inside[inputs.number(self.units["bus"], "buses"), None, None]
            earned += usd
            for period in np.flatnonzero(usd.any(axis=(0, 2))).tolist():
                self._charge(
                    "reserve", period, usd[:, period].sum(axis=0), inputs.locations.of_buses(inside)[self.place]
                )
        for row, period in np.argwhere(earned.any(axis=-1)).tolist():
            self.usd[self.units["unit_id"][row], "reserve", self.units["owner"][row], period + 1] += earned[row, period]
        return np.asarray(earned.sum(axis=-1))

    def uplift(self, early: Tables, late: Tables, reserve_usd: Floats) -> None:
        """A resource is made whole for its day-ahead hours, and apart for those in which only real time ran it."""
        owed: dict[tuple[str, str | None], Floats] = defaultdict(lambda: np.zeros(2))
        for resource, owner, usd in early["uplift"]["resource", "owner", "uplift_usd"].rows():
            owed[resource, owner][0] = usd
        if self.whole.any():
            taken = self._by_unit(early["dispatch"], "committed")[..., 0] > 0
            ran = self._by_unit(late["dispatch"], "committed", self.each).any(axis=-1)
            loss_usd = self._by_unit(late["dispatch"], "cost_usd", self.each).sum(axis=-1) - reserve_usd
            loss_usd -= self._by_unit(self.sales.rename({"position_id": "unit_id"}), "total_usd")[..., 0]
            resources = self.units.select(pl.coalesce("plant", "unit_id")).to_series().to_numpy()
            added = ran & ~taken & self.whole & (self.units["kind"] != "storage").fill_null(True).to_numpy()[:, None]
            for resource in sorted(set(resources[added.any(axis=1)])):
                rows = np.flatnonzero(resources == resource)
                hours = added[rows].any(axis=0) & ~taken[rows].any(axis=0)
                owed[resource, self.units["owner"][int(rows[0])]][1] = max(loss_usd[rows][:, hours].sum(), 0)
        for (resource, owner), usd in owed.items():
            self.usd[resource, "uplift", owner, None] += usd
        self._charge("uplift", None, sum(owed.values(), np.zeros(2)))
