"""The case tables of a capacity auction: areas, resources and offers."""

from gridclear.declarations.columns import (
    Table,
    area,
    flag,
    fraction,
    integer,
    mw,
    number,
    price,
    text,
    time,
    usd,
)

AUCTIONS = ("BRA", "IA1", "IA2", "IA3", "CIA")

AUCTION = text("auction", "The auction.", default="BRA", choices=AUCTIONS)
SEGMENT = integer("segment", "The segment's number.", required=True, low=0)
RESOURCE_ID = text("resource_id", "The resource.", required=True, references="resources.resource_id")
SUBMITTED_AT = time("submitted_at", "When it was submitted. The earlier of two equal blocks wins.")
PRODUCT = text(
    "product",
    "The product. A segment with a Base row and a Capacity Performance row is coupled.",
    default="capacity_performance",
    choices=("capacity_performance", "base", "summer", "winter"),
    synonyms={
        "cp": "capacity_performance",
        "annual": "capacity_performance",
        "base_generation": "base",
        "base_dr_ee": "base",
    },
)
SELF_SUPPLY = flag("self_supply", "Whether what clears is self-supply, for which PJM is not the counterparty.")

LDAS = Table(
    "ldas",
    "The tree of locational deliverability areas, with their planning parameters. "
    "A later auction inherits each figure that it leaves empty.",
    (
        area("lda", "The area.", required=True, references=""),
        area("parent", "The area that holds it; empty for the root.", required=True, nullable=True),
        mw(
            "cetl_mw", "Capacity emergency transfer limit; empty for the root.", "UCAP MW", required=True, nullable=True
        ),
        AUCTION,
        mw("reliability_requirement_mw", "The reliability requirement, net of FRR.", "UCAP MW"),
        price("gross_cone", "The gross cost of new entry, in UCAP terms."),
        price("net_cone", "The net cost of new entry, in UCAP terms."),
        mw("ee_addback_mw", "The energy-efficiency addback, through 2025/26.", "UCAP MW"),
        mw("prd_mw", "Nominated price-responsive demand, nested areas included."),
        price("prd_price", "The reservation price of that demand; 0 if empty."),
        mw("remaining_cetl_mw", "The import limit in an incremental auction; worked out if empty.", "UCAP MW"),
        mw("conditional_mw", "What PJM buys here in the conditional incremental auction.", "UCAP MW"),
        mw("base_limit_mw", "The most Base capacity, of both kinds, that the year may commit inside.", "UCAP MW"),
        mw("base_dr_ee_limit_mw", "The same for Base demand and efficiency alone.", "UCAP MW"),
        mw("summer_cetl_mw", "The import limit in the seasonal auction's summer; cetl_mw if empty.", "UCAP MW"),
        mw("winter_cetl_mw", "The same for winter.", "UCAP MW"),
        price("net_cone_icap", "The net cost of new entry, in ICAP terms, for emergencies; the parent's if empty."),
        text(
            "zone", "The zone of which the area is a part. PJM's three such areas need none.", references="zones.zone"
        ),
    ),
    key=("auction", "lda"),
    is_input=True,
)

VRR_POINTS = Table(
    "vrr_points",
    "VRR curves as given, in any order. An area with no points gets the delivery year's formula. `import` fills the "
    "posted_ columns: where `ldas` or a setting then differs from them, the curve moves as the formula's would.",
    (
        area("lda", "The area.", required=True),
        mw("mw", "The point's quantity.", "UCAP MW", required=True),
        price("price", "The point's price.", required=True),
        AUCTION,
        mw("posted_reliability_requirement_mw", "The requirement that the points were made from.", "UCAP MW"),
        price("posted_gross_cone", "The gross CONE, likewise."),
        price("posted_net_cone", "The Net CONE, likewise."),
        mw("posted_ee_addback_mw", "The efficiency addback, likewise.", "UCAP MW"),
        mw("posted_prd_mw", "The price-responsive demand, likewise."),
        price("posted_prd_price", "Its reservation price, likewise."),
        fraction("posted_installed_reserve_margin", "The installed reserve margin, likewise."),
        fraction("posted_forecast_pool_requirement", "The forecast pool requirement, likewise.", high=2),
        price("posted_price_cap", "The cap at which the points were clipped. The formula gives the curve above it."),
        price("posted_price_floor", "The floor at which they were clipped. The formula gives the curve below it."),
    ),
    needs=("ldas",),
    is_input=True,
)

PUBLISHED_RESULTS = Table(
    "published_results",
    "The results that PJM published for a Base Residual Auction. Stand-in offers are made from them.",
    (
        area("lda", "The area.", required=True),
        price("price", "Its clearing price.", required=True),
        mw("cleared_mw", "The MW cleared inside, nested areas included.", "UCAP MW", required=True),
        mw("offered_mw", "The MW offered in all, in the root's row; empty if unknown.", "UCAP MW"),
    ),
    key=("lda",),
    needs=("ldas",),
    is_input=True,
)

ZONES = Table(
    "zones",
    "Load zones.",
    (
        text("zone", "The zone.", required=True),
        area("lda", "The lowest modelled area that holds the whole zone.", required=True),
        mw("peak_load_mw", "The forecast peak load, net of FRR.", required=True),
    ),
    key=("zone",),
    needs=("ldas",),
    is_input=True,
)

RESOURCES = Table(
    "resources",
    "Capacity resources.",
    (
        text("resource_id", "The resource.", required=True),
        mw("icap_mw", "Installed capacity.", "ICAP MW", required=True),
        area("lda", "The lowest modelled area that holds it. Needed to offer."),
        text("owner", "The seller."),
        text(
            "kind",
            "The kind of resource.",
            default="generation",
            choices=("generation", "demand", "energy_efficiency"),
            synonyms={"gen": "generation", "dr": "demand", "demand_response": "demand", "ee": "energy_efficiency"},
        ),
        fraction("ucap_factor", "UCAP per MW of ICAP.", high=2),
        fraction("eford", "The equivalent demand forced outage rate."),
        mw("frr_mw", "Capacity committed to a fixed resource requirement plan.", "ICAP MW", at_most="icap_mw"),
        text("unit_class", "Its class, for class averages, outage rates by weather, and marginal ELCC."),
        text("elcc_class", "Its class in elcc_ratings.", references="elcc_ratings.elcc_class"),
        fraction("performance_adjustment", "Multiplies its ELCC class rating; 1 if empty.", high=5),
        flag("variable", "Whether it is a variable resource, whose EFORd is 0."),
        flag("planned", "Whether it is not yet in service. It then need not offer, and is never capped."),
        flag(
            "confirmed", "Whether its owner has confirmed it. If any row says, a seller confirms all before it offers."
        ),
        text("zone", "Its zone, which weights the parts of a zone's price.", references="zones.zone"),
        text("profile", "Its hourly output, for wind and solar.", references="hourly_profiles.profile"),
        number(
            "storage_mwh", "The energy that it holds. The adequacy model then dispatches it.", "MWh", low=0, high=1e9
        ),
        fraction("round_trip_efficiency", "The share of its charge that storage gives back; 0.85 if empty.", low=0.01),
    ),
    key=("resource_id",),
    is_input=True,
)

OFFERS = Table(
    "offers",
    "Sell offers, a row for each segment. MW are the segment's own, not cumulative.",
    (
        RESOURCE_ID,
        SEGMENT,
        mw("max_mw", "The most that may clear.", "ICAP MW", required=True),
        price("price", "The offer price, in UCAP terms.", required=True),
        AUCTION,
        mw("min_mw", "The least that may clear, if any does: a minimum block.", "ICAP MW", at_most="max_mw"),
        fraction("eford", "The offer's EFORd."),
        text(
            "schedule",
            "If empty, a segment with price 0 and minimum = maximum is self-scheduled, and any other regular.",
            choices=("regular", "self", "flexible_self"),
            synonyms={
                "self_schedule": "self",
                "self_scheduled": "self",
                "economic": "regular",
                "flexible_self_schedule": "flexible_self",
            },
        ),
        PRODUCT,
        SUBMITTED_AT,
        flag("eford_approved", "Whether the market monitor allows an EFORd over the usual bound."),
        usd("mpce_usd", "The maximum post-auction credit exposure of the resource's Base offer, for the year.", low=0),
        SELF_SUPPLY,
    ),
    key=("auction", "resource_id", "segment", "product"),
    needs=("ldas", "resources"),
    is_input=True,
)

TRANSMISSION_OFFERS = Table(
    "transmission_offers",
    "Qualifying transmission upgrades offered into the Base Residual Auction.",
    (
        text("upgrade_id", "The upgrade.", required=True),
        SEGMENT,
        area("sink_lda", "The area whose CETL it raises.", required=True),
        mw("max_mw", "The most that may clear.", "UCAP MW", required=True),
        price("price", "The least adder of the sink over its parent at which it clears.", required=True),
        mw("min_mw", "The least that may clear, if any does.", "UCAP MW", at_most="max_mw"),
        SUBMITTED_AT,
    ),
    key=("upgrade_id", "segment"),
    needs=("ldas", "offers"),
    is_input=True,
)

SELF_SCHEDULES = Table(
    "self_schedules",
    "The load that each owner's flexible self-schedule in the Base Residual Auction is to cover.",
    (
        text("owner", "The load server, as resources names it.", required=True, references="resources.owner"),
        text("zone", "The zone.", required=True, references="zones.zone"),
        fraction("share", "The share of the zone's peak load.", required=True),
    ),
    key=("owner", "zone"),
    needs=("zones", "offers"),
    is_input=True,
)

TABLES = (LDAS, VRR_POINTS, PUBLISHED_RESULTS, ZONES, RESOURCES, OFFERS, TRANSMISSION_OFFERS, SELF_SCHEDULES)
