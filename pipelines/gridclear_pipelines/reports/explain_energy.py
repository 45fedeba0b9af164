"""Why a bus has its price, and what a unit sells and earns, in sentences."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np
import polars as pl

from gridclear.energy import EnergySettings, OperatingDay
from gridclear.energy.days import start_from
from gridclear.energy.fleet import Fleet, read_fleet
from gridclear.energy.inputs import Inputs
from gridclear.energy.network import Network
from gridclear.energy.verify.real_time.grid import find_limit
from gridclear.errors import InputError
from gridclear_pipelines.cases.energy_settings import EnergySection
from gridclear_pipelines.reports.energy_prices import MarketPrices, Row, limit_name, markets_of
from gridclear_pipelines.reports.words import figures, listed, usd
from gridclear_pipelines.store.stored_run import StoredRun
from gridclear_pipelines.tables import DAY_AHEAD_RESULTS, ENERGY_INPUTS
from gridclear_pipelines.tables.findings import counted, nearest

_EVENTS = {
    "branch_outage": "line {target} was out",
    "branch_close": "line {target} was switched in",
    "phase_shift": "{target} shifted phase by {value:g}°",
    "unit_outage": "{target} was out",
    "constraint": "line {target} was held to {value:,g} MW",
    "contingency": "the loss of {target} was secured against",
    "interchange": "{target} was fixed at {value:,g} MW",
    "ignores_dispatch": "{target} ignored the dispatch",
    "approve_case": "the {target} case of load was approved",
}


class EnergyRun:
    def __init__(self, run: StoredRun) -> None:
        self.run_id, self.read = run.run_id, cache(run.read)
        stated = {
            name.removeprefix("energy."): value
            for name, value in run.stated_settings().items()
            if name.startswith("energy.") and value
        }
        section = EnergySection.model_validate(stated, strict=False).model_dump()
        self.settings = EnergySettings(**{name: section[name] for name in EnergySettings.__dataclass_fields__})
        self.markets = markets_of(self.read, self.settings.period_minutes)

    @cached_property
    def _tables(self) -> dict[str, pl.DataFrame]:
        stated = {name: self.read(name) for name in ENERGY_INPUTS}
        return start_from(stated, self.read("initial_states").filter(market="day_ahead"))

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self._tables, self.settings)

    @cached_property
    def day(self) -> OperatingDay:
        return OperatingDay(self._tables, {name: self.read(name) for name in DAY_AHEAD_RESULTS}, self.settings)

    @cached_property
    def fleet(self) -> Fleet:
        """Each unit on the schedule that the day-ahead market used."""
        offered, used = read_fleet(self.inputs), self.read("schedule_selection").filter("selected")
        rows = offered.table.join(used, on=["unit_id", "schedule"], how="semi")["row"]
        return offered.only(rows.sort().to_numpy().astype(np.intp))

    def events(self, prices: MarketPrices, period: int) -> list[str]:
        events = self.day.interval(period).events if prices.market == "real_time" else []
        return [_EVENTS[event.kind].format(**event._asdict()) for event in events if event.kind in _EVENTS]


def explain_bus(run: StoredRun, name: str, period: int | None = None, interval: int | None = None) -> list[str]:
    """By default each market's highest price there."""
    energy = EnergyRun(run)
    if not energy.markets:
        raise InputError(f"run {run.run_id} holds no energy market, so no bus has a price")
    buses, asked = set(energy.markets[0].lmps["bus"]), {"day_ahead": period, "real_time": interval}
    paragraphs: list[str] = []
    if name not in buses:
        name, paragraphs = _bus_of_aggregate(energy, name, buses)
    if interval is not None and len(energy.markets) == 1:
        raise InputError(f"run {run.run_id} has no real-time market, so it has no intervals: give --period")
    paragraphs.append("\n".join(_range(prices, name) for prices in energy.markets))
    for prices in energy.markets:
        if (wanted := asked[prices.market]) is not None:
            if (rows := prices.lmps.filter(bus=name, period=wanted)).is_empty():
                first, last = prices.lmps["period"][0], prices.lmps["period"][-1]
                raise InputError(f"there is no {prices.when(wanted)}: run {run.run_id} has {first} to {last}")
            paragraphs += _price(energy, prices, rows.row(0, named=True), "price")
        elif period is None and interval is None:
            paragraphs += _price(energy, prices, prices.extreme(highest=True, bus=name), "highest price")
    return paragraphs


def _bus_of_aggregate(energy: EnergyRun, name: str, buses: set[str]) -> tuple[str, list[str]]:
    rows = energy.read("aggregate_lmps")
    if (own := rows.filter(aggregate=name)).is_empty():
        raise InputError(f"run {energy.run_id} has no bus {name!r}{nearest(name, {*buses, *rows['aggregate']})}")
    members = energy.inputs.locations.members.filter(aggregate=name).sort("weight", "bus", descending=[True, False])
    means = [
        f"{usd(own.filter(market=one.market)['lmp'].to_numpy().mean(), 2)}/MWh {_in(one)}" for one in energy.markets
    ]
    return members["bus"][0], [
        f"{name} is a {own['kind'][0]}, priced at the weighted mean of {listed(members['bus'].to_list())}. It averages "
        f"{listed(means)}. The bus with most weight is {members['bus'][0]}, with {members['weight'][0]:.0%}."
    ]


def _in(prices: MarketPrices) -> str:
    return "day-ahead" if prices.market == "day_ahead" else "in real time"


def _range(prices: MarketPrices, bus: str) -> str:
    low, high = (prices.extreme(highest=highest, bus=bus) for highest in (False, True))
    mean = usd(prices.lmps.filter(bus=bus)["lmp"].to_numpy().mean(), 2)
    if high["lmp"] - low["lmp"] < 0.005:
        return f"{prices.name}, the price at {bus} is {mean}/MWh throughout."
    return (
        f"{prices.name}, the price at {bus} averages {mean}/MWh. It runs from {usd(low['lmp'], 2)} in "
        f"{prices.when(low['period'])} to {usd(high['lmp'], 2)} in {prices.when(high['period'])}."
    )


def _price(energy: EnergyRun, prices: MarketPrices, price: Row, what: str) -> Iterator[str]:
    period, settings = price["period"], energy.settings
    text = f"The {what} {_in(prices)} is {usd(price['lmp'], 2)}/MWh, in {prices.when(period)}"
    if price["carried"]:
        alarms = energy.read("real_time_alarms").filter(period=period, severity="error")["message"].to_list()
        yield f"{text}. That interval failed, so the last good price was carried: {listed(alarms)}."
        return
    events = energy.events(prices, period)
    yield text + (f", while {listed(events)}." if events else ".")

    network = energy.day.interval(period).ac.network if prices.market == "real_time" else Network(energy.inputs)
    buses, reasons = energy.inputs["buses"]["bus"], []
    bus = buses.index_of(price["bus"]) or 0
    parts = [(f"energy, the price at {buses[int(network.references[network.island[bus]])]}", price["energy"])]
    for row in prices.binding(period):
        if (limit := find_limit(network, row)) and abs(factor := network.shift_factors(limit)[bus]) > 1e-6:
            parts.append((f"congestion on {limit_name(row)}", -factor * row["shadow_price"]))
            worth = (
                "is the penalty for an overload"
                if row["shadow_price"] > settings.line_penalty - 0.01
                else "is what one more MW of room would save"
            )
            reasons.append(
                f"The limit on {limit_name(row)} is {row['limit_mw']:,.0f} MW, and its shadow price of "
                f"{usd(row['shadow_price'], 2)} {worth}. One more MW of load at {price['bus']} "
                f"{'adds' if factor < 0 else 'takes'} {abs(factor):.2f} MW {'to' if factor < 0 else 'off'} its flow."
            )
    if abs(rest := price["lmp"] - sum(part for _, part in parts)) >= 0.005:
        parts.append(("losses, and the congestion that they cause" if len(parts) > 1 else "losses", rest))
    yield figures(["part", "$/MWh"], [(part, f"{value:,.2f}") for part, value in [*parts, ("price", price["lmp"])]])
    if scarce := prices.scarcities(period):
        penalties = f"{usd(settings.load_penalty)}/MWh for load and {usd(settings.reserve_penalty)} for reserve"
        reasons.append(f"Also, {listed(scarce)}. A shortage is priced at its penalty: {penalties}.")
    yield "\n".join([*reasons, _margin(energy, prices, period, price["lmp"]), *_switching(energy, prices, period)])


def _switching(energy: EnergyRun, prices: MarketPrices, period: int) -> Iterator[str]:
    """A spike often comes as one unit stops and another takes its place."""
    stores = energy.read("units").filter(kind="storage")["unit_id"]
    rows = prices["dispatch"].filter(
        pl.col("period").is_in([period - 1, period]), ~pl.col("unit_id").is_in(stores.implode())
    )
    rows = rows.sort("period", "unit_id").filter(pl.col("committed") != pl.col("committed").shift().over("unit_id"))
    changes = [f"{name} {'started' if on else 'stopped'}" for name, on in rows["unit_id", "committed"].rows()]
    if changes:
        yield f"As it began, {listed(changes)}."


def _margin(energy: EnergyRun, prices: MarketPrices, period: int, price_usd: float) -> str:
    """The offers that equal the price at their own bus."""
    rows = (
        prices["dispatch"]
        .filter("committed", period=period)
        .join(prices.lmps.filter(period=period)["bus", "lmp"], on="bus")
    )
    if prices.market == "real_time":
        offers = (
            energy.read("price_eligibility")
            .filter("eligible", period=period)
            .select(unit_id="resource", offer="offer_price")
        )
    else:
        fleet = energy.fleet
        mw = (
            fleet.table.select("unit_id")
            .join(rows, on="unit_id", how="left", maintain_order="left")["mw"]
            .fill_null(0)
            .to_numpy()
        )
        last, following = (
            fleet.curves[:, period - 1 : period].price_at(mw[:, None] + more)[:, 0] for more in (0, 1e-4)
        )
        offers = pl.concat(fleet.table.select("unit_id", offer=own) for own in (last, following))
    rows = (
        rows.join(offers, on="unit_id").filter((pl.col("offer") - pl.col("lmp")).abs() < 0.01).sort("offer", "unit_id")
    )
    setters = [
        f"{name} at {bus} ({usd(offer, 2)})"
        for name, bus, offer in rows.unique("unit_id", keep="first", maintain_order=True)[
            "unit_id", "bus", "offer"
        ].rows()
    ]
    if setters:
        return f"On the margin, with an offer equal to the price at its own bus: {listed(setters)}." + (
            " Behind a full line a price can pass all of these: to serve one more MW without adding to the line's flow,"
            " a dear unit must rise by more than one MW while a cheap one falls."
            if len(setters) > 1 and price_usd > rows["offer"].to_numpy().max() + 0.01
            else ""
        )
    return "No unit's offer equals its price, so a bid, storage, a ramp or a shortage sets it."


def explain_unit(run: StoredRun, name: str) -> list[str]:
    """Nothing, if the run has no such unit or plant."""
    units = run.read("units").filter((pl.col("unit_id") == name) | (pl.col("plant") == name))
    if units.is_empty() or run.read("energy_runs").is_empty():
        return []
    energy, names = EnergyRun(run), units["unit_id"].to_list()
    own, final = pl.col("position_id").is_in([*names, name]), energy.markets[-1]
    sales = energy.read("energy_settlements").filter(own, kind="unit")
    lines = {"energy": sales} | {
        kind: rows
        for kind in ("reserve", "uplift")
        if len(rows := energy.read("energy_credits").filter(own, kind=kind))
    }
    amounts = {
        kind: [float(rows[part].sum()) for part in ("day_ahead_usd", "balancing_usd", "total_usd")]
        for kind, rows in lines.items()
    }
    amounts["total"] = np.sum(list(amounts.values()), axis=0).tolist()
    mwh, revenue_usd = sales.select(pl.coalesce("real_time_mwh", "day_ahead_mwh").sum()).item(), amounts["total"][-1]
    text = f"{name} {'sells' if mwh >= 0 else 'buys'} {abs(mwh):,.1f} MWh, net, and is paid {usd(revenue_usd)}."
    if final.totals["periods"] * final.minutes == energy.markets[0].totals["periods"] * energy.markets[0].minutes:
        cost_usd = float(final["dispatch"].filter(pl.col("unit_id").is_in(names))["cost_usd"].sum())
        text += f" Its cost as offered is {usd(cost_usd)}, which leaves {usd(revenue_usd - cost_usd)}."
    if (plant := units["plant"][0]) not in (None, name):
        text += f" It is part of {plant}, which gets any uplift as a whole."
    table = figures(["", "day-ahead", "real time", "total"], [[kind, *map(usd, row)] for kind, row in amounts.items()])
    return [text, table, *("\n".join(_unit(energy, unit)) for unit in names)]


def _unit(energy: EnergyRun, name: str) -> Iterator[str]:
    for prices in energy.markets:
        rows = prices["dispatch"].filter(unit_id=name).join(prices.lmps["period", "bus", "lmp"], on=["period", "bus"])
        if len(on := rows.filter(pl.col("committed") & (pl.col("mw").abs() > 0.5))):
            mw, lmp = on["mw"].to_numpy(), on["lmp"].to_numpy()
            yield (
                f"{prices.name}, {name} produces in {len(on):,} of {counted(len(rows), prices.period_name)}, at up to "
                f"{mw.max():,.0f} MW. The price at {on['bus'][0]} then averages {usd(lmp.mean(), 2)}/MWh."
            )
        else:
            best = usd(rows["lmp"].to_numpy().max(), 2) if len(rows) else None
            yield f"{prices.name}, {name} does not produce." + f" The price at its bus is at most {best}/MWh." * bool(
                best
            )
    fleet = energy.fleet.only(np.flatnonzero(energy.fleet.table["unit_id"] == name))
    if not len(fleet):
        yield "It has no offer, so it takes no part."
    elif fleet.is_kind("thermal").all() and (full_mwh := fleet.max_mw.sum() * fleet.hours) > 0:
        full = fleet.running_cost_usd(fleet.outage | True, fleet.max_mw).sum() / full_mwh
        yield f"At full output it costs {usd(full, 2)}/MWh as offered, and a cold start {usd(fleet.start_usd[0, -1])}."
    if len(choices := energy.read("schedule_selection").filter(unit_id=name)) > 1:
        yield f"Day-ahead {_choice(choices)}"
    for (period,), choices in (
        energy.read("real_time_schedules").filter(unit_id=name).partition_by("period", as_dict=True).items()
    ):
        yield f"When real time starts it in {energy.markets[-1].when(period)}, {_choice(choices)}"
    barred = energy.read("price_eligibility").filter(~pl.col("eligible"), resource=name)
    for reason, count in barred["reason"].value_counts().sort("reason").rows():
        yield f"In {counted(count, 'interval')} it may not set the price: {reason}."


def _choice(choices: pl.DataFrame) -> str:
    used, eligible = choices.filter("selected").row(0, named=True), choices.filter("eligible")
    text = f"it is on its {used['schedule']} schedule: {used['reason']}."
    costs = [f"{schedule} {usd(total_usd)}" for schedule, total_usd in eligible["schedule", "total_usd"].rows()]
    return text + f" By the selection formula the eligible schedules cost: {listed(costs)}." * (len(costs) > 1)
