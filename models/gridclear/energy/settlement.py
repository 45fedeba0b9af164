"""Two-settlement: day-ahead MWh at day-ahead prices, and deviations from them at real-time prices."""

import polars as pl

from gridclear.energy.credits import settle_credits
from gridclear.energy.inputs import EnergySettings, Inputs, Tables
from gridclear.energy.real_time.forecast import MINUTES

_ENDS = ["source_bus", "sink_bus"]


def two_settlement(positions: pl.DataFrame) -> pl.DataFrame:
    """Adds amounts to rows with day_ahead_mwh, day_ahead_lmp, real_time_mwh and real_time_lmp. Sales are positive."""
    day_ahead = pl.col("day_ahead_mwh") * pl.col("day_ahead_lmp")
    balancing = ((pl.col("real_time_mwh") - pl.col("day_ahead_mwh")) * pl.col("real_time_lmp")).fill_null(0)
    return positions.with_columns(day_ahead_usd=day_ahead, balancing_usd=balancing, total_usd=day_ahead + balancing)


def settle_energy(
    tables: Tables, day_ahead: Tables, real_time: Tables | None = None, settings: EnergySettings | None = None
) -> dict[str, pl.DataFrame]:
    """energy_settlements, energy_credits and energy_balance. A period's real time counts if all of it was run."""
    books = _Books(Inputs(tables, settings or EnergySettings()), day_ahead, real_time or {})
    positions = pl.concat([books.units(), books.loads(), books.bids(), books.rights()], how="diagonal_relaxed")
    for end, side in zip(_ENDS, ("source", "sink"), strict=True):
        positions = positions.join(
            books.prices.select(
                "period", pl.col("bus").alias(end), pl.col("early", "late", "hedged").name.suffix(f"_{side}")
            ),
            on=["period", end],
            how="left",
        )
    settled = pl.col("period").is_in(books.whole_periods)

    def price(market: str) -> pl.Expr:
        source, sink = pl.col(f"{market}_source"), pl.col(f"{market}_sink")
        return pl.coalesce(sink - source, source, sink)

    hedged = pl.when(pl.col("is_option") & (price("hedged") < 0)).then(0).otherwise(price("hedged"))
    paid = pl.when(kind="ftr").then(hedged).otherwise(price("early"))
    positions = positions.with_columns(
        day_ahead_lmp=paid
        * pl.when(pl.col("target_usd") > 0).then(pl.col("payout_usd") / pl.col("target_usd")).otherwise(1),
        real_time_lmp=price("late"),
        real_time_mwh=pl.when(settled).then(pl.col("real_time_mwh").fill_null(0)),
    )
    columns = [
        "position_id",
        "kind",
        "participant",
        "period",
        "day_ahead_mwh",
        "day_ahead_lmp",
        "real_time_mwh",
        "real_time_lmp",
    ]
    rows = two_settlement(positions.select(*columns, "sink_bus")).sort("period", "kind", "position_id", "participant")
    totals = rows.group_by("period").agg(
        net_paid_usd=-pl.sum("total_usd"), ftr_usd=pl.col("total_usd").filter(pl.col("kind") == "ftr").sum()
    )
    return {
        "energy_settlements": rows.drop("sink_bus"),
        "energy_credits": settle_credits(books.inputs, books.early, books.late, rows),
        "energy_balance": totals.join(books.network_usd(), on="period", how="left").fill_null(0).sort("period"),
    }


class _Books:
    def __init__(self, inputs: Inputs, day_ahead: Tables, real_time: Tables) -> None:
        self.inputs, self.each = inputs, max(inputs.settings.period_minutes // MINUTES, 1)
        self.early, self.late = (
            {name: table.filter(market=market) if "market" in table.columns else table for name, table in own.items()}
            for own, market in ((day_ahead, "day_ahead"), (real_time, "real_time"))
        )
        late = self._integrated(
            "lmps", ["bus"], late=pl.mean("lmp"), late_congestion=pl.mean("congestion"), count=pl.len()
        )
        late = late.filter(count=self.each).drop("count")
        self.whole_periods = late["period"].unique().to_list()
        hedged = pl.col("energy") + pl.col("congestion")
        early = self.early["lmps"].select("period", "bus", early="lmp", early_congestion="congestion", hedged=hedged)
        prices = early.join(late, on=["period", "bus"], how="left")
        self.members = inputs.locations.members.filter(~pl.col("aggregate").is_in(inputs["buses"]["bus"].implode()))
        means = (
            self.members.join(prices, on="bus")
            .group_by("period", bus="aggregate")
            .agg(
                pl.when(pl.col(name).count() > 0).then(pl.col(name).dot("weight")).alias(name)
                for name in prices.columns[2:]
            )
        )
        self.prices = pl.concat([prices, means])  # `bus` is a zone or hub too

    def _integrated(self, table: str, keys: list[str], **sums: pl.Expr) -> pl.DataFrame:
        if table not in self.late:
            return pl.DataFrame(
                schema={"period": pl.Int64, **dict.fromkeys(keys, pl.String), **dict.fromkeys(sums, pl.Float64)}
            )
        return self.late[table].group_by((pl.col("period") - 1) // self.each + 1, *keys).agg(**sums)

    @staticmethod
    def _mwh(column: str) -> pl.Expr:
        return pl.sum(column) * MINUTES / 60

    def units(self) -> pl.DataFrame:
        rows = self.early["dispatch"].join(
            self._integrated("dispatch", ["unit_id"], real_time_mwh=self._mwh("mw")),
            on=["period", "unit_id"],
            how="left",
        )
        rows = rows.join(self.inputs["units"]["unit_id", "owner"], on="unit_id")
        return rows.select(
            "period",
            "real_time_mwh",
            position_id="unit_id",
            kind=pl.lit("unit"),
            participant="owner",
            source_bus="bus",
            day_ahead_mwh=pl.col("mw") * self.inputs.hours,
        )

    def _metered_load(self) -> pl.DataFrame:
        """The estimator's load is net of transactions, which settle for themselves."""
        parts = [self._integrated("state_estimates", ["bus"], metered=self._mwh("load_mw"))]
        for end, sign in zip(_ENDS, (1, -1), strict=True):
            parts.append(
                self._integrated("real_time_transactions", [end], metered=sign * self._mwh("mw"))
                .rename({end: "bus"})
                .drop_nulls("bus")
            )
        rows = pl.concat(parts).join(self.members, left_on="bus", right_on="aggregate", how="left")
        metered = pl.col("metered") * pl.col("weight").fill_null(1)
        return rows.group_by("period", bus=pl.coalesce("bus_right", "bus")).agg(metered.sum())

    def _demand(self) -> pl.DataFrame:
        """Shunts, and output with nowhere to go at a bus with no demand, are load that belongs to nobody."""
        shunts = (
            self.inputs["buses"]
            .filter(pl.col("shunt_mw") != 0)
            .select("bus", mw="shunt_mw", period=pl.lit(None, pl.Int64))
        )
        rows = self.inputs.each_period(pl.concat([self.inputs["demand"], shunts], how="diagonal"))
        lone = self.early["shortages"].join(rows, on=["period", "bus"], how="anti").select("period", "bus", mw=0.0)
        return pl.concat([rows, lone], how="diagonal").group_by("period", "bus", "participant").agg(pl.sum("mw"))

    def loads(self) -> pl.DataFrame:
        """A bus's participants share its shortage and its deviation by their day-ahead demand."""
        rows = (
            self._demand()
            .join(self.early["shortages"], on=["period", "bus"], how="left")
            .join(self._metered_load(), on=["period", "bus"], how="left")
        )
        weight, hours = pl.col("mw").abs() + 1e-12, self.inputs.hours
        share = weight / weight.sum().over("period", "bus")
        return rows.select(
            *("period", "participant"),
            position_id="load:" + pl.col("bus") + (":" + pl.col("participant")).fill_null(""),
            kind=pl.lit("load"),
            sink_bus="bus",
            day_ahead_mwh=(share * pl.col("unserved_mw").fill_null(0) - pl.col("mw")) * hours,
            real_time_mwh=share * (pl.sum("mw").over("period", "bus") * hours - pl.col("metered"))
            - pl.col("mw") * hours,
        )

    def bids(self) -> pl.DataFrame:
        keys, sign = ["bid_id", "kind", *_ENDS], pl.when(pl.col("sink_bus").is_null()).then(1).otherwise(-1)
        rows = (
            self.early["energy_bid_awards"].group_by("period", *keys).agg(pl.min("participant"), pl.sum("cleared_mw"))
        )
        rows = rows.join(
            self._integrated("real_time_transactions", keys, mwh=self._mwh("mw")),
            on=["period", *keys],
            how="left",
            nulls_equal=True,
        )
        return rows.select(
            "period",
            "kind",
            "participant",
            *_ENDS,
            position_id="bid_id",
            day_ahead_mwh=sign * pl.col("cleared_mw") * self.inputs.hours,
            real_time_mwh=sign * pl.col("mwh"),
        )

    def rights(self) -> pl.DataFrame:
        rows, mwh = (
            self.inputs.each_period(self.early["ftr_payouts"].with_columns(period=pl.lit(None, pl.Int64))),
            pl.col("mw") * self.inputs.hours,
        )
        return rows.select(
            "period",
            "participant",
            *_ENDS,
            "is_option",
            "target_usd",
            "payout_usd",
            position_id="ftr_id",
            kind=pl.lit("ftr"),
            day_ahead_mwh=mwh,
            real_time_mwh=mwh,
        )

    def network_usd(self) -> pl.DataFrame:
        """Congestion and losses from the branches' flows, which the positions' amounts must add up to."""
        late = self._integrated("branch_flows", ["branch_id"], mwh=self._mwh("flow_mw"), lost=self._mwh("loss_mw"))
        rows = (
            self.early["branch_flows"]
            .join(late, on=["period", "branch_id"], how="left")
            .join(self.inputs["branches"]["branch_id", "from_bus", "to_bus"], on="branch_id")
        )
        rows = rows.join(self.prices, left_on=["period", "from_bus"], right_on=["period", "bus"]).join(
            self.prices, left_on=["period", "to_bus"], right_on=["period", "bus"], suffix="_to"
        )
        # A day-ahead flow is measured halfway along its branch, and a real-time one at its from end.
        early_lost = pl.col("loss_mw") * self.inputs.hours
        early_sent = pl.col("flow_mw") * self.inputs.hours + early_lost / 2
        more_sent, more_lost = pl.col("mwh") - early_sent, pl.col("lost") - early_lost

        def rent(price: str, sent: pl.Expr, lost: pl.Expr | int) -> pl.Expr:
            return (sent - lost) * pl.col(f"{price}_to") - sent * pl.col(price)

        priced = int(self.inputs.settings.losses)
        day_ahead = rent("early_congestion", early_sent, early_lost)
        balancing = rent("late_congestion", more_sent, more_lost * priced)
        branches = rows.select(
            "period",
            day_ahead_congestion_usd=day_ahead,
            balancing_congestion_usd=balancing,
            losses_usd=(rent("early", early_sent, early_lost) - day_ahead) * priced
            + (rent("late", more_sent, more_lost) - balancing).fill_null(0),
        )
        unclaimed = (
            self._metered_load()
            .join(self._demand(), on=["period", "bus"], how="anti")
            .join(self.prices, on=["period", "bus"])
        )
        return (
            pl.concat(
                [branches, unclaimed.select("period", losses_usd=-pl.col("metered") * pl.col("late"))], how="diagonal"
            )
            .group_by("period")
            .sum()
        )
