"""A report's sections on adequacy and the seasonal auction."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from gridclear_pipelines.reports import charts
from gridclear_pipelines.reports.sections import Figure, Section, dollars, grid
from gridclear_pipelines.store.stored_run import StoredRun


def seasonal_sections(run: StoredRun) -> Iterator[Section]:
    if len(prices := run.read("seasonal_prices")):
        roots, curves = prices.filter(pl.col("parent").is_null()), run.read("seasonal_curves")
        section = Section("The seasonal auction", "Summer and winter clear together, each on its own demand curve.")
        cleared = (
            f"{row['season']} clears {row['cleared_mw']:,.1f} MW at ${row['price']:,.2f} per MW-day"
            for row in roots.to_dicts()
        )
        earned_usd = float(run.read("seasonal_awards")["revenue_usd"].sum())
        section.answer = [f"In {roots['lda'][0]}, {', and '.join(cleared)}.", f"Sellers earn {dollars(earned_usd)}."]
        if len(annual := run.read("resource_credits").filter(auction="BRA")):
            annual_usd = float((annual["credit_usd"] + annual["make_whole_usd"]).sum())
            section.answer.append(f"In the case's annual auction they earn {dollars(annual_usd)}.")
        for row in prices.to_dicts():
            if len(
                own := curves.filter(season=row["season"], lda=row["lda"]).sort("mw", "price", descending=[False, True])
            ):
                mw, price = own["mw"].to_numpy(), own["price"].to_numpy() * row["vrr_factor"]
                at, top = (row["cleared_mw"] + row["cetl_mw"], row["price"]), max(3 * row["price"], 100)
                seen = np.append(mw[(price < top) & (price > top / 300)], at[0])
                margin_mw = max(0.2 * np.ptp(seen), 0.01 * at[0], 1) if len(seen) > 3 else 0.5 * at[0] + 1
                demand = {"Demand": [(0.0, price[0]), *zip(mw, price, strict=True), (mw[-1], 0.0)]}
                title, shown = (
                    f"{row['lda']}, {row['season']}",
                    (max(seen.min() - margin_mw, 0), seen.max() + margin_mw),
                )
                section.figures.append(
                    Figure(title, f"{row['cleared_mw']:,.1f} MW clear", charts.crossing(title, demand, at, shown, top))
                )
        titles = {
            "approach": "Approach",
            "season": "Season",
            "price": "$/MW-day",
            "cleared_mw": "MW",
            "vrr_factor": "Factor",
            "revenue_usd": "Cost, $",
        }
        section.grids = [grid(run.read("seasonal_approaches").filter(pl.col("parent").is_null()), titles)]
        yield section
    if len(indices := run.read("adequacy")):
        both = indices.join(
            run.read("adequacy_requirements")["season", "fleet_mw", "requirement_mw", "risk_weight"],
            on="season",
            how="left",
            maintain_order="left",
        )
        titles = {
            "season": "Season",
            "lole_days": "LOLE, days",
            "lolh": "LOLH",
            "eue_mwh": "EUE, MWh",
            "fleet_mw": "Fleet, MW",
            "requirement_mw": "Requirement, MW",
            "risk_weight": "Risk weight",
        }
        yield Section(
            "Adequacy",
            "For the whole fleet, before any auction. LOLE and LOLH are the days and hours in which load is "
            "expected to be lost, and EUE is the energy expected to go unserved.",
            grids=[grid(both, titles)],
        )
