"""Adequacy, seasonal demand, and the seasonal auction."""

from collections.abc import Iterator

import polars as pl

from gridclear.capacity import SeasonalResult, clear_seasonal, verify_seasonal
from gridclear.capacity.verify.seasonal import SEASONAL_RULES
from gridclear.capacity.year.seasonal import Fleet, Seasons, approach_prices
from gridclear.errors import InputError
from gridclear.reliability import adequacy_study
from gridclear_pipelines.steps.engine.needs import Frame, Frames
from gridclear_pipelines.steps.engine.step import Made, holding, step, verifier_findings
from gridclear_pipelines.tables.findings import Finding, Problem


@step(
    writes=["adequacy", "adequacy_requirements", "marginal_elcc", "marginal_eue"],
    group="seasonal",
    when=holding("hourly_load"),
    validates=True,
)
def study_adequacy(
    fleet: Fleet,
    hourly_load: Frame,
    hourly_profiles: Frame,
    weather_outage_rates: Frame,
    summer_requirement_mw: float | None,
    winter_requirement_mw: float | None,
) -> Made:
    """Convolve the fleet against hourly load. Requirements, risk weights and marginal ELCC follow."""
    given = {"summer_requirement_mw": summer_requirement_mw, "winter_requirement_mw": winter_requirement_mw}
    result = adequacy_study(fleet.rated(), hourly_load, hourly_profiles, weather_outage_rates, **given)
    rule = f"sizes have too many decimals, and were rounded by up to {result.rounding_mw:g} MW"
    rounded = [Problem(rule, column="icap_mw")] * (result.rounding_mw > 0)
    about = "The convolution takes every unit's size as it is."
    tables = {
        "adequacy": result.indices,
        "adequacy_requirements": result.requirements,
        "marginal_elcc": result.elcc,
        "marginal_eue": result.curves,
    }
    return Made(tables, [Finding("sizes_exact", "resources", "market_rule", about, rounded, "warning")])


@step(writes=["seasonal_curves"], group="seasonal", when=holding("seasonal_offers"), validates=True)
def set_seasonal_demand(
    seasons: Seasons,
    seasonal_demand: Frame,
    marginal_eue: Frame,
    seasonal_net_cone_icap: float | None,
    reference_class: str | None,
) -> Frames:
    """Set the seasonal demand curves. Each is given, or is marginal EUE scaled to the season's Net CONE."""
    seasons.fit_inputs()  # refuses a fit that lacks its inputs
    curves = seasons.demand_curves(seasonal_demand, marginal_eue, seasonal_net_cone_icap, reference_class)
    return {"seasonal_curves": curves}


@step(
    writes=["seasonal_prices", "seasonal_awards", "seasonal_approaches"],
    group="seasonal",
    when=holding("seasonal_offers"),
)
def seasonal_auction(seasons: Seasons, seasonal_offers: Frame, seasonal_curves: Frame) -> Made:
    """Clear the seasonal auction. Where there is an annual VRR curve, the other approach is cleared beside it."""
    inputs, fit = seasons.auction_inputs(seasonal_offers, seasonal_curves), seasons.fit_inputs()
    fits = seasons.fit_to_annual_vrr
    chosen = clear_seasonal(**inputs, **(fit if fits and fit else {}))
    approaches, findings = [approach_prices(chosen, fitted=fits, chosen=True)], []
    if fit:
        options = {} if fits else fit
        try:
            other = clear_seasonal(**inputs, **options)
            problems = [Problem(" ".join(row[1:])) for row in verify_seasonal(other, **inputs, **options).rows()]
            approaches += [] if problems else [approach_prices(other, fitted=not fits, chosen=False)]
        except InputError as error:
            problems = [Problem(str(error))]
        about = "The approach that was not chosen clears too, and passes the verifier. If not, it is left out."
        findings.append(Finding("other_approach", "seasonal_approaches", "verifier", about, problems, "warning"))
    tables = {"seasonal_prices": chosen.prices, "seasonal_awards": chosen.awards}
    return Made(tables | {"seasonal_approaches": pl.concat(approaches)}, findings)


@seasonal_auction.check("verified")
def _(
    seasons: Seasons, seasonal_offers: Frame, seasonal_curves: Frame, seasonal_prices: Frame, seasonal_awards: Frame
) -> Iterator[Finding]:
    """The results obey the auction's rules."""
    result = SeasonalResult(prices=seasonal_prices, awards=seasonal_awards)
    fit = seasons.fit_inputs() if seasons.fit_to_annual_vrr else None
    violations = verify_seasonal(result, **seasons.auction_inputs(seasonal_offers, seasonal_curves), **(fit or {}))
    return verifier_findings(violations, SEASONAL_RULES, "seasonal_prices")
