"""Adequacy, seasonal demand, and the seasonal auction."""

from collections.abc import Iterator

import polars as pl

from gridclear.capacity import SeasonalResult, clear_seasonal, verify_seasonal
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.verify.seasonal import SEASONAL_RULES
from gridclear.errors import InputError
from gridclear.reliability import adequacy_study
from gridclear_pipelines.assets.outages import outage_rates
from gridclear_pipelines.assets.planning import planning_parameters
from gridclear_pipelines.assets.stage import Frames, stage, verifier_findings
from gridclear_pipelines.cases.case import Case
from gridclear_pipelines.draft import Draft
from gridclear_pipelines.tables.findings import Finding, Problem
from gridclear_pipelines.year import seasonal

_HOURLY = ("hourly_load", "hourly_profiles", "weather_outage_rates")


def _has_offers(case: Case) -> bool:
    return case.has("seasonal_offers")


@stage(
    after=["resources", *_HOURLY, outage_rates],
    writes=["adequacy", "adequacy_requirements", "marginal_elcc", "marginal_eue"],
    group="seasonal",
    applies=lambda case: case.has("hourly_load"),
    validates=lambda _: True,
)
def adequacy(draft: Draft) -> Frames:
    """Convolve the fleet against hourly load. Requirements, risk weights and marginal ELCC follow."""
    given = draft.case.settings.seasonal.model_dump(include={"summer_requirement_mw", "winter_requirement_mw"})
    result = adequacy_study(seasonal.adequacy_fleet(draft), *map(draft.read, _HOURLY), **given)
    rounded = [
        Problem(f"sizes have too many decimals, and were rounded by up to {result.rounding_mw:g} MW", column="icap_mw")
    ]
    about = "The convolution takes every unit's size as it is."
    draft.record(
        [Finding("sizes_exact", "resources", "market_rule", about, rounded * (result.rounding_mw > 0), "warning")]
    )
    return {
        "adequacy": result.indices,
        "adequacy_requirements": result.requirements,
        "marginal_elcc": result.elcc,
        "marginal_eue": result.curves,
    }


@stage(
    after=[adequacy, planning_parameters, "seasonal_demand"],
    writes=["seasonal_curves"],
    group="seasonal",
    applies=_has_offers,
    validates=lambda _: True,
)
def seasonal_curves(draft: Draft) -> Frames:
    """Set the seasonal demand curves. Each is given, or is marginal EUE scaled to the season's Net CONE."""
    seasonal.fit_inputs(draft)  # refuses a fit that lacks its inputs
    return {"seasonal_curves": seasonal.demand_curves(draft)}


@stage(
    after=[seasonal_curves, "seasonal_offers"],
    writes=["seasonal_prices", "seasonal_awards", "seasonal_approaches"],
    group="seasonal",
    applies=_has_offers,
)
def seasonal_auction(draft: Draft) -> Frames:
    """Clear the seasonal auction. Where there is an annual VRR curve, the other approach is cleared beside it."""
    inputs, fit, fits = (
        seasonal.auction_inputs(draft),
        seasonal.fit_inputs(draft),
        draft.case.settings.seasonal.fit_to_annual_vrr,
    )
    chosen = clear_seasonal(**inputs, **(fit if fits and fit else {}))
    approaches = [_approach(chosen, fitted=fits, chosen=True)]
    if fit:
        options, problems = {} if fits else fit, []
        try:
            other = clear_seasonal(**inputs, **options)
            problems = [
                Problem(f"{subject} {detail}")
                for _, subject, detail in verify_seasonal(other, **inputs, **options).rows()
            ]
            approaches += [] if problems else [_approach(other, fitted=not fits, chosen=False)]
        except InputError as error:
            problems = [Problem(str(error))]
        about = "The approach that was not chosen clears too, and passes the verifier. If not, it is left out."
        draft.record([Finding("other_approach", "seasonal_approaches", "verifier", about, problems, "warning")])
    return {
        "seasonal_prices": chosen.prices,
        "seasonal_awards": chosen.awards,
        "seasonal_approaches": pl.concat(approaches),
    }


def _approach(result: SeasonalResult, *, fitted: bool, chosen: bool) -> pl.DataFrame:
    tree = AreaTree.from_table(result.prices.filter(season="summer"))
    awards = result.awards.partition_by("season")
    revenue_usd = [
        usd
        for own in awards
        for usd in tree.total_inside(tree.locate(own["lda"], "awards"), own["revenue_usd"].to_numpy())
    ]
    name = "fitted_to_vrr" if fitted else "seasonal_curves"
    return result.prices.with_columns(approach=pl.lit(name), chosen=chosen, revenue_usd=pl.Series(revenue_usd))


@seasonal_auction.checked_by({"verified": "The results obey the auction's rules."})
def _(draft: Draft) -> Iterator[Finding]:
    result = SeasonalResult(prices=draft.read("seasonal_prices"), awards=draft.read("seasonal_awards"))
    fit = seasonal.fit_inputs(draft) if draft.case.settings.seasonal.fit_to_annual_vrr else None
    return verifier_findings(
        verify_seasonal(result, **seasonal.auction_inputs(draft), **(fit or {})), SEASONAL_RULES, "seasonal_prices"
    )


STAGES = [adequacy, seasonal_curves, seasonal_auction]
