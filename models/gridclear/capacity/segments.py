"""Check offer tables and turn them into arrays."""

from dataclasses import replace

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE, Floats
from gridclear.capacity.areas import AreaTree, begins_run, runs
from gridclear.capacity.market import Segments
from gridclear.capacity.products import CAPACITY_PERFORMANCE, PRODUCTS
from gridclear.errors import InputError
from gridclear.frames import Types, conform, not_amount, refuse, repeated

SCHEDULES = ("regular", "self", "flexible_self")

_FEW_ROWS = 200

_AMOUNTS: Types = {"segment": pl.Int64, "max_mw": pl.Float64, "price": pl.Float64}
_REQUIRED: Types = {"resource_id": pl.String, "lda": pl.String, **_AMOUNTS}
_BLOCK: Types = {"min_mw": pl.Float64, "submitted_at": pl.Datetime("us", "UTC")}
_TYPES: Types = {
    **dict.fromkeys(("schedule", "product", "owner", "kind"), pl.String),
    "mpce_usd": pl.Float64,
    "self_supply": pl.Boolean,
}
_PLAIN = ("min_mw", "submitted_at", "schedule", "self_supply")
_SELF_SUPPLY = pl.col("self_supply").fill_null(False)
_VALID = {
    "MW and prices must be finite and not negative": not_amount("min_mw", "max_mw", "price"),
    "min_mw is over max_mw": pl.col("min_mw") > pl.col("max_mw") + MW_TOLERANCE,
}


def read_offers(offers: pl.DataFrame, *, keep_columns: bool = False) -> pl.DataFrame:
    """UCAP offers with every default filled in, and `coupled` added.

    They are in key order, which makes every sum, and so every result, the same in any row order.
    """
    if "lda" not in offers.columns:
        raise InputError("offers lacks the column lda: ucap_offers adds it from the resources")
    read = conform(offers, "offers", _REQUIRED, {**_BLOCK, **_TYPES})
    read = offers.with_columns(read) if keep_columns else read
    product, schedule, minimum = pl.col("product"), pl.col("schedule"), pl.col("min_mw").fill_null(0.0)
    # Where no schedule is stated, price 0 with minimum = maximum is what a self-schedule is.
    implied = (pl.col("price") == 0) & (minimum > 0) & (minimum >= pl.col("max_mw") - MW_TOLERANCE)
    if _is_plain(read):
        filled = (
            schedule.fill_null(_either(implied)),
            pl.lit(PRODUCTS[0]).alias("product"),
            pl.lit(False).alias("coupled"),
        )
        return _checked(read.with_columns(minimum, _SELF_SUPPLY, *filled), "offers", "resource_id")

    base = pl.when(pl.col("kind") != "generation").then(pl.lit("base_dr_ee")).otherwise(pl.lit("base_generation"))
    read = read.with_columns(
        minimum, product=pl.when(product == "base").then(base).otherwise(product.fill_null(PRODUCTS[0]))
    )
    # In this order a segment's annual rows are neighbours, which is far quicker to test than a group.
    key, annual = ["resource_id", "segment", "product"], product.is_in(PRODUCTS[:3])
    second = (annual & repeated(*key[:2])).fill_null(False)
    read = read.sort(key).with_columns(coupled=annual & (second | second.shift(-1, fill_value=False)))
    plain = ~pl.col("coupled") & pl.col("mpce_usd").is_null()
    read = read.with_columns(schedule.fill_null(_either(implied & plain & annual)), _SELF_SUPPLY)
    refuse(read, "offers", _VALID | {"a segment appears twice": repeated(*key)} | _combinations(read))
    return read


def read_plain_offers(offers: pl.DataFrame, tree: AreaTree) -> tuple[pl.DataFrame, Segments] | None:
    """What an award repeats of each offer, and the segments, if no offer has a type. Otherwise None.

    This is `read_offers` and `offer_segments` without a Polars query, each of which costs a tenth of a clearing.
    """
    given = _given(offers)
    if "lda" not in given or (given & {"product", "schedule", "mpce_usd"} and not _is_plain(offers)):
        return None
    optional = {name: dtype for name, dtype in {**_BLOCK, **_TYPES}.items() if name in given and name in _PLAIN}
    read = _checked(conform(offers, "offers", _REQUIRED, optional), "offers", "resource_id")
    segments = _segments(read, tree.locate(read["lda"], "offers"), is_upgrade=False)
    firm = (segments.price == 0) & (segments.min_mw > 0) & (segments.min_mw >= segments.max_mw - MW_TOLERANCE)
    if "schedule" in given:
        firm = (read["schedule"] == "self").fill_null(pl.Series(firm)).to_numpy()
    columns = [
        *(read[name] for name in ("resource_id", "segment", "lda", "max_mw")),
        pl.Series("product", PRODUCTS[:1], pl.String).new_from_index(0, len(read)),
        pl.Series("min_mw", _minimum_mw(read)),
        read["self_supply"].fill_null(False) if "self_supply" in given else pl.Series("self_supply", firm & False),
    ]
    return pl.DataFrame(columns), replace(segments, firm_mw=segments.max_mw * firm)


def _given(table: pl.DataFrame) -> set[str]:
    """The columns that are not empty."""
    count = len(table)
    return {column.name for column in table.get_columns() if column.null_count() < count}


def _is_plain(offers: pl.DataFrame) -> bool:
    """One product, no credit limit, and no schedule but regular, or self at $0. Most auctions are so."""
    given = _given(offers)
    if "mpce_usd" in given or ("product" in given and not (offers["product"].cast(pl.String) == PRODUCTS[0]).all()):
        return False
    if "schedule" not in given:
        return True
    schedule, price = conform(offers, "offers", {"price": pl.Float64}, {"schedule": pl.String})["schedule", "price"]
    return bool(((schedule == "regular") | ((schedule == "self") & (price == 0))).all())


def _either(scheduled: pl.Expr) -> pl.Expr:
    return pl.when(scheduled).then(pl.lit("self")).otherwise(pl.lit("regular"))


def _combinations(offers: pl.DataFrame) -> dict[str, pl.Expr]:
    """Rules on the types of offer, with the combinations that have no defined answer."""
    product, schedule, coupled, mpce = (pl.col(name) for name in ("product", "schedule", "coupled", "mpce_usd"))
    seasonal, base = product.is_in(PRODUCTS[3:]), product.is_in(PRODUCTS[1:3])
    second = coupled & repeated("resource_id", "segment")
    unlike = mpce.n_unique().over("resource_id", base) > 1 if offers["mpce_usd"].count() else False
    return {
        f"schedule must be one of {', '.join(SCHEDULES)}": ~schedule.is_in(SCHEDULES),
        "a self-scheduled segment must have price 0": (schedule == "self") & (pl.col("price") != 0),
        f"product must be one of base, {', '.join(PRODUCTS)}": ~product.is_in(PRODUCTS),
        "a coupled segment has one Base row and one Capacity Performance row": second & base,
        "the two rows of a coupled segment must have the same MW": second & ~repeated("min_mw", "max_mw", "lda"),
        "a summer or winter segment is flexible, and takes no minimum": seasonal & (pl.col("min_mw") > 0),
        "a coupled, seasonal or credit-limited segment cannot be self-scheduled": (schedule != "regular")
        & (coupled | seasonal | mpce.is_not_null()),
        "a flexible self-schedule is Capacity Performance, with no minimum": (schedule == "flexible_self")
        & (base | (pl.col("min_mw") > 0)),
        "only an uncoupled Base segment can be credit-limited": mpce.is_not_null() & (coupled | ~base),
        "mpce_usd must be finite and not negative": not_amount("mpce_usd"),
        "mpce_usd must be the same in all of a resource's Base segments": base & unlike,
    }


def read_upgrades(upgrades: pl.DataFrame | None, tree: AreaTree) -> pl.DataFrame:
    upgrades = conform(
        upgrades, "transmission_offers", {"upgrade_id": pl.String, "sink_lda": pl.String, **_AMOUNTS}, _BLOCK
    )
    if tree.names[0] in upgrades["sink_lda"].to_list():
        raise InputError(f"transmission_offers: an upgrade must sink in a nested area, and not in {tree.names[0]}")
    if upgrades["min_mw"].null_count():
        upgrades.replace_column(upgrades.columns.index("min_mw"), pl.Series("min_mw", _minimum_mw(upgrades)))
    return _checked(upgrades, "transmission_offers", "upgrade_id")


def _checked(table: pl.DataFrame, name: str, identifier: str) -> pl.DataFrame:
    if table.is_empty():
        return table
    key = [identifier, "segment"]
    table, may_repeat = _in_key_order(table, key)
    # The usual case is settled on arrays, to save a query.
    min_mw, max_mw, price = _minimum_mw(table), table["max_mw"].to_numpy(), table["price"].to_numpy()
    in_range = min_mw.min() >= 0 and price.min() >= 0 and price.max() + max_mw.max() < np.inf
    if may_repeat or not in_range or not (min_mw <= max_mw).all():
        table = table.with_columns(min_mw=min_mw)
        refuse(table, name, _VALID | {"a segment appears twice": repeated(*key)})
    return table


def _minimum_mw(table: pl.DataFrame) -> Floats:
    column = table.get_column("min_mw", default=None)
    if column is None or column.null_count() == len(table):
        return np.zeros(len(table))
    return np.asarray((column.fill_null(0.0) if column.null_count() else column).to_numpy())


def _in_key_order(table: pl.DataFrame, key: list[str]) -> tuple[pl.DataFrame, bool]:
    """The sorted table, and whether a key appears twice. Of a run of one name, only the first is sorted as text."""
    names, numbers = table[key[0]], table[key[1]].to_numpy()
    if len(table) < _FEW_ROWS:
        keys = list(zip(names.to_list(), numbers.tolist(), strict=True))
        order = sorted(range(len(keys)), key=keys.__getitem__)
        return table if order == sorted(order) else table[order], len(set(keys)) < len(keys)
    heads, starts, sizes = runs(names)
    by_name = heads.arg_sort().to_numpy()
    starts, sizes = starts[by_name], sizes[by_name]
    rows = np.arange(len(table)) + (starts + sizes - sizes.cumsum()).repeat(sizes)
    table, numbers = table[rows.astype(np.uint32)], numbers[rows]
    begins = begins_run(table[key[0]])
    if (begins[1:] | (numbers[1:] > numbers[:-1])).all():
        return table, False
    within = np.lexsort((numbers, begins.cumsum()))
    return table[within], bool((~begins[1:] & (np.diff(numbers[within]) == 0)).any())


def offer_segments(offers: pl.DataFrame, tree: AreaTree) -> Segments:
    segments = _segments(offers, tree.locate(offers["lda"], "offers"), is_upgrade=False)
    segments = replace(segments, firm_mw=segments.max_mw * (offers["schedule"] == "self").to_numpy())
    if (offers["product"] == PRODUCTS[0]).all():
        return segments
    product, coupled = product_numbers(offers), offers["coupled"].to_numpy()
    # A couple is named by its first row. Its Capacity Performance row comes second.
    first_row = np.arange(len(offers)) - (product == CAPACITY_PERFORMANCE)
    return replace(segments, product=product, couple=np.where(coupled, first_row, -1))


def product_numbers(table: pl.DataFrame) -> np.ndarray:
    return table["product"].cast(pl.Enum(PRODUCTS)).to_physical().to_numpy().astype(np.intp)


def upgrade_segments(upgrades: pl.DataFrame, tree: AreaTree) -> Segments:
    return _segments(upgrades, tree.locate(upgrades["sink_lda"], "transmission_offers"), is_upgrade=True)


def _segments(table: pl.DataFrame, area: np.ndarray, *, is_upgrade: bool) -> Segments:
    max_mw = table["max_mw"].to_numpy()
    flexible = Segments.flexible(area, np.full(len(area), is_upgrade), table["price"].to_numpy(), max_mw)
    return replace(flexible, min_mw=np.minimum(_minimum_mw(table), max_mw), submitted=_times(table))


def _times(table: pl.DataFrame) -> Floats:
    if "submitted_at" not in table.columns or table["submitted_at"].null_count() == len(table):
        return np.full(len(table), np.inf)
    return np.nan_to_num(table["submitted_at"].to_physical().to_numpy().astype(np.float64), nan=np.inf)
