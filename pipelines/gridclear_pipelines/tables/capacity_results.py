"""What the capacity auctions publish."""

from gridclear.declarations.columns import Table, area, flag, integer, mw, price, text
from gridclear_pipelines.tables.capacity_inputs import AUCTION, RESOURCE_ID, SEGMENT, SELF_SUPPLY

LDA = area("lda", "The area.")
OWNER = text("owner", "The participant.")
PRODUCT = text("product", "capacity_performance, base_generation, base_dr_ee, summer or winter.")

_AWARD = (
    mw("min_mw", "The segment's minimum.", "UCAP MW"),
    mw("max_mw", "The segment's maximum.", "UCAP MW"),
    price("offer_price", "The price at which the segment entered the auction."),
    mw("cleared_mw", "The MW cleared.", "UCAP MW"),
    mw("make_whole_mw", "The MW by which a block that cleared falls short of its minimum. They are paid.", "UCAP MW"),
)

VRR_CURVES = Table(
    "vrr_curves",
    "The VRR curves as cleared, after the collar. A floor runs on past the last point.",
    (
        AUCTION,
        LDA,
        integer("point", "The point's number, from the left."),
        mw("mw", "The point's quantity.", "UCAP MW"),
        price("price", "The point's price."),
    ),
)

CAPACITY_PRICES = Table(
    "capacity_prices",
    "Each area's clearing price.",
    (
        AUCTION,
        LDA,
        area("parent", "The area that holds it."),
        price("price", "The clearing price."),
        price("price_adder", "The price over the parent's; 0 for the root."),
        price("price_without_collar", "The BRA's price if it is cleared again with no collar; empty if none binds."),
        mw("cleared_mw", "The MW sold inside, nested areas included and make-whole left out.", "UCAP MW"),
        mw("make_whole_mw", "The make-whole MW inside, nested areas included.", "UCAP MW"),
        mw("bought_mw", "The MW that buy bids and PJM bought inside, in an incremental auction.", "UCAP MW"),
        mw("cetl_mw", "The CETL, or remaining CETL, that applied, before upgrades; 0 for the root.", "UCAP MW"),
        mw("upgrade_mw", "The cleared upgrades that sink here.", "UCAP MW"),
    ),
    key=("auction", "lda"),
)

CAPACITY_AWARDS = Table(
    "capacity_awards",
    "What each offered segment cleared. A row for every segment.",
    (
        AUCTION,
        RESOURCE_ID,
        SEGMENT,
        PRODUCT,
        LDA,
        *_AWARD,
        price("price", "The clearing price that the segment is paid."),
        price("top_up_price", "What a seasonal segment gets besides, to reach its offer."),
        SELF_SUPPLY,
    ),
    key=("auction", "resource_id", "segment", "product"),
)

PRODUCT_PRICES = Table(
    "product_prices",
    "Each product's price by area, in an auction with several. A season's is the price that its offers compete at.",
    (AUCTION, LDA, PRODUCT, price("price", "The product's price."), mw("cleared_mw", "The MW sold inside.", "UCAP MW")),
    key=("auction", "lda", "product"),
)

UPGRADE_AWARDS = Table(
    "upgrade_awards",
    "What each segment of a transmission upgrade cleared.",
    (
        text("upgrade_id", "The upgrade."),
        SEGMENT,
        area("sink_lda", "The area whose CETL it raises."),
        *_AWARD,
        price("price", "The sink's adder over its parent, which the upgrade is paid."),
    ),
    key=("upgrade_id", "segment"),
)

COMMITMENT_STEPS = Table(
    "commitment_steps",
    "Each area's step in the choice of minimum blocks. Empty where the all-flexible clearing cut no block.",
    (
        AUCTION,
        LDA,
        mw("settled_mw", "The point on its curve that the area's own step settled on, imports included.", "UCAP MW"),
        integer("blocks_in_mip", "The blocks that no bound could fix."),
        integer("mip_solves", "How often the solver was called. A few blocks are tried without it."),
        price("flexible_price", "The BRA's price if every block were flexible. It values MW in the nested steps."),
        flag("stable", "False if credit limits or flexible self-schedules moved with every choice, so none was best."),
    ),
)

TABLES = (VRR_CURVES, CAPACITY_PRICES, CAPACITY_AWARDS, PRODUCT_PRICES, UPGRADE_AWARDS, COMMITMENT_STEPS)
