"""The verifier's own reading of the offers, each beside its award."""

import polars as pl

from gridclear.frames import Types, conform
from gridclear.violations import Violation, where

BASE, SEASONS = ["base_generation", "base_dr_ee"], ["summer", "winter"]

_AWARD = dict.fromkeys(("cleared_mw", "make_whole_mw", "price", "top_up_price"), pl.Float64)
_OPTIONAL: Types = {
    **dict.fromkeys(("min_mw", "mpce_usd", "rise"), pl.Float64),
    **dict.fromkeys(("schedule", "product", "kind", "owner"), pl.String),
    "submitted_at": pl.Datetime("us", "UTC"),
    "self_supply": pl.Boolean,
}
_ALWAYS = "capacity_performance"


def match_awards(offers: pl.DataFrame | None, awards: pl.DataFrame, role: str, **names: str) -> pl.DataFrame:
    """A segment or an award that lacks the other has nulls.

    `role` is offer, upgrade or bid. `names` gives the columns that stand for id, lda and max_mw.
    """
    name = {"id": "resource_id", "lda": "lda", "max_mw": "max_mw"} | names
    key: Types = {name["id"]: pl.String, "segment": pl.Int64}
    amounts: Types = {name["lda"]: pl.String, name["max_mw"]: pl.Float64, "price": pl.Float64}
    offered = conform(offers, "offers", {**key, **amounts}, _OPTIONAL).rename({"price": "offer_price"})
    product = pl.col("product").fill_null(_ALWAYS)
    base = (
        pl.when(pl.col("kind").is_in(["demand", "energy_efficiency"])).then(pl.lit(BASE[1])).otherwise(pl.lit(BASE[0]))
    )
    offered = offered.with_columns(product=pl.when(product == "base").then(base).otherwise(product))
    absent = [pl.lit(0.0).alias(column) for column in ("make_whole_mw", "top_up_price") if column not in awards.columns]
    # An award repeats the terms of its segment.
    terms = {term: pl.col(term) for term in (name["lda"], name["max_mw"], "offer_price", "owner", "rise")}
    terms |= {"bid_price": pl.col("offer_price"), "self_supply": pl.col("self_supply").fill_null(False)}
    shown = {term: offered.schema.get(term, pl.Float64) for term in (*terms, "min_mw") if term in awards.columns}
    awarded = conform(awards.with_columns(absent), "awards", key, {**_AWARD, **shown, "product": pl.String})
    awarded = awarded.with_columns(product).rename({term: f"shown_{term}" for term in shown})
    frame = offered.join(awarded, on=[*key, "product"], how="full", coalesce=True)
    differ = (pl.col(f"shown_{term}").ne_missing(given) for term, given in terms.items() if term in shown)
    frame = frame.with_columns(misquoted=pl.any_horizontal(False, *differ))
    frame = frame.rename({given: own for own, given in name.items()})

    minimum, annual = pl.col("min_mw").fill_null(0), ~product.is_in(SEASONS)
    coupled = annual & (annual.sum().over("id", "segment") > 1) if frame["product"].n_unique() > 1 else pl.lit(False)
    implied = (pl.col("offer_price") == 0) & (minimum > 0) & (minimum >= pl.col("max_mw") - 1e-6)
    implied = implied & ~coupled & pl.col("mpce_usd").is_null()
    scheduled = (pl.col("schedule") == "self").fill_null(implied) & pl.lit(role == "offer")
    which = pl.when(product == _ALWAYS).then(pl.lit("")).otherwise(" as " + product)
    return frame.select(
        *("id", "segment", "lda", "product", "owner", "schedule", "mpce_usd", "max_mw", "offer_price", *_AWARD),
        *("submitted_at", "misquoted"),
        shown_min_mw=pl.col("shown_min_mw") if "min_mw" in shown else minimum,
        rise=pl.col("rise").fill_null(0),
        subject=pl.format("{} segment {}{}", "id", "segment", which),
        min_mw=minimum,
        role=pl.lit(role),
        coupled=coupled,
        scheduled=scheduled,
        firm_mw=pl.col("max_mw") * scheduled,
        held=False,
    )


def incomplete(segments: pl.DataFrame) -> list[Violation]:
    lacking = pl.any_horizontal(~pl.col(column).is_finite().fill_null(False) for column in _AWARD)
    same_minimum = ((pl.col("shown_min_mw") - pl.col("min_mw")).abs() <= 2e-6).fill_null(False)
    misquoted = (pl.col("misquoted") | ~same_minimum) & ~lacking & pl.col("max_mw").is_not_null()
    return [
        *where(segments, "complete", misquoted, "has an award that misstates what was offered"),
        *where(segments, "complete", lacking, "has no award, or one that is not a number"),
        *where(segments, "complete", pl.col("max_mw").is_null(), "has an award but was not offered"),
        *where(segments, "complete", pl.col("subject").is_duplicated(), "has two awards"),
    ]
