"""What a run that succeeded prints."""

import shlex
from collections.abc import Iterator

import polars as pl

from gridclear_pipelines.reports.energy_prices import markets_of
from gridclear_pipelines.reports.scenario_answers import STAND_INS, Sweep, WhatIf
from gridclear_pipelines.reports.text import as_table, printable
from gridclear_pipelines.steps.engine.execution import Execution
from gridclear_pipelines.tables.findings import counted

Section = tuple[str, str]  # a table, and a query for more of it


def title(run: Execution) -> str:
    settings = run.case.settings
    passed = sum(not finding.problems for finding in run.findings)
    year = f", {settings.delivery_year}" if settings.delivery_year else ""
    line = f"Run {run.run_id} succeeded: {run.case.name}{year}, {counted(passed, 'check')} passed."
    return printable("\n".join(filter(None, [line, settings.description]))) + "\n"


def summary(run: Execution, home: str | None) -> str:
    if run.scope.kind == "whatif":  # the question comes first
        return "\n".join([*(text for text, _ in sections(run)), title(run).rstrip()])
    parts = [title(run)]
    if found := list(sections(run)):
        query = f"{found[0][1]} where run_id = '{run.run_id}'"
        option = f" --home {shlex.quote(home)}" if home else ""
        parts += [*(table for table, _ in found), f'Try: gridclear sql{option} "{query}"']
    return "\n".join(parts)


def sections(run: Execution) -> Iterator[Section]:
    if len(run.read("scenario_results")):
        answer = WhatIf(run.read) if run.scope.kind == "whatif" else Sweep(run.read)
        yield printable(answer.text()), "from scenario_results"
        return
    if len(prices := run.read("capacity_prices")):
        by_auction = prices.pivot("auction", index="lda", values="price")
        first = prices.filter(auction=by_auction.columns[1]).select("lda", "cleared_mw")
        titles = [
            "area",
            *(f"{auction} $/MW-day" for auction in by_auction.columns[1:]),
            f"{by_auction.columns[1]} cleared MW",
        ]
        rows = by_auction.join(first, on="lda", maintain_order="left").rows()
        yield as_table(titles, rows, decimals=2), "select auction, lda, price from capacity_prices"
        if len(run.read("published_results")):
            yield f"{STAND_INS}\n", "from ucap_offers"
    if len(seasons := run.read("seasonal_prices")):
        rows = seasons["season", "lda", "price", "cleared_mw", "vrr_factor"].rows()
        yield (
            as_table(["season", "area", "$/MW-day", "cleared MW", "VRR factor"], rows, decimals=2),
            "select season, lda, price from seasonal_prices",
        )
    if len(indices := run.read("adequacy")):
        yield as_table(["season", "LOLE days", "LOLH", "EUE MWh"], indices.rows(), decimals=4), "from adequacy"
    if len(zones := run.read("zonal_prices")):
        last = zones.filter(auction=zones["auction"][-1])
        paid_usd = float(last["charge_usd"].sum()) - float(last["ctr_credit_usd"].sum())
        yield (
            f"After {last['auction'][0]}, load pays ${paid_usd:,.0f} for the year, net of its transfer rights.\n",
            "from zonal_prices",
        )
    if len(deals := run.read("transaction_results")):
        denied = len(deals.filter(status="denied"))
        yield (
            f"Of {counted(len(deals), 'transaction')}, {denied} denied: transaction_results says why.\n",
            "from transaction_results",
        )
    if len(short := run.read("deficiency_charges")):
        text = f"Deficiency charges on {counted(len(short), 'resource')} come to ${short['charge_usd'].sum():,.0f}.\n"
        yield text, "from deficiency_charges"
    if len(ratios := run.read("balancing_ratios")):
        intervals = counted(ratios["interval_start"].n_unique(), "interval")
        text = f"Performance charges over {intervals} of emergency come to ${ratios['charge_usd'].sum():,.0f}.\n"
        yield text, "from performance_charges"
    if len(markets := run.read("energy_runs")):
        yield _energy(run, markets), "select market, period, bus, lmp from lmps"
    events, rates = run.read("outage_hours"), run.read("outage_rates")
    if len(events) + len(rates) and prices.is_empty():
        units = counted(rates["resource_id"].n_unique(), "unit")
        text = f"{counted(len(events), 'event')} counted, and rates for {units}.\n"
        yield (
            text,
            "select resource_id, window_end, window_months, eford from outage_rates"
            if len(rates)
            else "from outage_hours",
        )


def _energy(run: Execution, markets: pl.DataFrame) -> str:
    text = "\n".join(own.summary() for own in markets_of(run.read, run.case.settings.energy.period_minutes))
    if markets["gap"][0] > run.case.settings.energy.mip_gap + 1e-6:
        text += "The commitment reached its time limit before energy.mip_gap: this is the best schedule found.\n"
    for market, run_id, source in (
        run.read("initial_states")["market", "from_run_id", "from_market"].unique().sort("market").rows()
    ):
        text += f"The {market} market starts from the last {source} states of run {run_id}.\n".replace("_", "-")
    if len(intervals := run.read("real_time_intervals")):
        failed, dropped = (
            len(intervals.filter(priced=False)),
            counted(len(run.read("bad_measurements")), "bad reading"),
        )
        text += (
            f"Meters are {intervals['meters'][-1]}. {counted(failed, 'interval')} failed, and the estimator dropped "
            f"{dropped}.\n"
        )
    text += f"`gridclear explain {run.run_id} --bus BUS` takes a price apart.\n"
    return text
