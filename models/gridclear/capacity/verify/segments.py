"""The verifier's own reading of the offers, each beside its award."""

from functools import cache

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
    if awards.is_empty() and (offers is None or offers.is_empty()):
        return _no_segments()
    return _matched(offers, awards, role, {"id": "resource_id", "lda": "lda", "max_mw": "max_mw"} | names)


@cache
def _no_segments() -> pl.DataFrame:
    awards = pl.DataFrame(schema={"id": pl.String, "segment": pl.Int64})
    return _matched(None, awards, "offer", {name: name for name in ("id", "lda", "max_mw")})


def _matched(offers: pl.DataFrame | None, awards: pl.DataFrame, role: str, name: dict[str, str]) -> pl.DataFrame:
    key: Types = {name["id"]: pl.String, "segment": pl.Int64}
    given: Types = {name["lda"]: pl.String, name["max_mw"]: pl.Float64, "price": pl.Float64}
    offered = conform(offers, "offers", {**key, **given}, _OPTIONAL)
    product, minimum = pl.col("product"), pl.col("min_mw").fill_null(0)
    named, coupled, which = product.fill_null(_ALWAYS), pl.lit(False), pl.lit("")
    if not (offered["product"] == _ALWAYS).all():
        reduces = pl.col("kind").is_in(["demand", "energy_efficiency"])
        named = pl.when(named != "base").then(named).when(reduces).then(pl.lit(BASE[1])).otherwise(pl.lit(BASE[0]))
        coupled = ~product.is_in(SEASONS) & ((~product.is_in(SEASONS)).sum().over("id", "segment") > 1)
        which = pl.when(product == _ALWAYS).then(which).otherwise(" as " + product)

    # An award repeats the terms of its segment.
    terms = {name["lda"]: pl.col("lda"), name["max_mw"]: pl.col("max_mw"), "owner": pl.col("owner")}
    terms |= {"offer_price": pl.col("offer_price"), "bid_price": pl.col("offer_price"), "rise": pl.col("rise")}
    terms |= {"self_supply": pl.col("self_supply").fill_null(False)}
    columns, types = set(awards.columns), {**given, **_OPTIONAL}
    shown = {term: types.get(term, pl.Float64) for term in (*terms, "min_mw") if term in columns}
    differ = (pl.col(f"shown_{term}").ne_missing(true) for term, true in terms.items() if term in shown)
    absent = {column: pl.lit(0.0) for column in ("make_whole_mw", "top_up_price") if column not in columns}
    awarded = conform(awards, "awards", key, {**_AWARD, **shown, "product": pl.String}).lazy()
    awarded = awarded.with_columns(product.fill_null(_ALWAYS), **absent).rename({t: f"shown_{t}" for t in shown})
    frame = offered.lazy().rename({"price": "offer_price"}).with_columns(product=named)
    frame = frame.join(awarded, on=[*key, "product"], how="full", coalesce=True)

    implied = (pl.col("offer_price") == 0) & (minimum > 0) & (minimum >= pl.col("max_mw") - 1e-6)
    implied = implied & ~coupled & pl.col("mpce_usd").is_null()
    scheduled = (pl.col("schedule") == "self").fill_null(implied) & pl.lit(role == "offer")
    frame = frame.rename({theirs: own for own, theirs in name.items()}).select(
        *("id", "segment", "lda", "product", "owner", "schedule", "mpce_usd", "max_mw", "offer_price", *_AWARD),
        "submitted_at",
        misquoted=pl.any_horizontal(False, *differ),
        shown_min_mw=pl.col("shown_min_mw") if "min_mw" in shown else minimum,
        rise=pl.col("rise").fill_null(0),
        subject=pl.format("{} segment {}{}", "id", "segment", which),
        min_mw=minimum,
        role=pl.lit(role),
        coupled=coupled,
        firm_mw=pl.col("max_mw") * scheduled,
        held=False,
    )
    return frame.collect(engine="in-memory")


def broken(segments: pl.DataFrame, rules: list[tuple[str, pl.Expr, str]]) -> list[Violation]:
    """`where` for each rule, with one query to learn which are broken at all."""
    found = segments.select(rows.any().alias(str(number)) for number, (_, rows, _) in enumerate(rules)).row(0)
    return [row for rule, is_broken in zip(rules, found, strict=True) if is_broken for row in where(segments, *rule)]


def incomplete(segments: pl.DataFrame) -> list[Violation]:
    if segments.is_empty():
        return []
    lacking = pl.any_horizontal(~pl.col(column).is_finite().fill_null(False) for column in _AWARD)
    same_minimum = ((pl.col("shown_min_mw") - pl.col("min_mw")).abs() <= 2e-6).fill_null(False)
    misquoted = (pl.col("misquoted") | ~same_minimum) & ~lacking & pl.col("max_mw").is_not_null()
    rules = [
        ("complete", misquoted, "has an award that misstates what was offered"),
        ("complete", lacking, "has no award, or one that is not a number"),
        ("complete", pl.col("max_mw").is_null(), "has an award but was not offered"),
        ("complete", pl.col("subject").is_duplicated(), "has two awards"),
    ]
    return broken(segments, rules)
