"""The transmission network, which both energy markets use."""

from typing import Any

from gridclear.declarations.columns import Column, Table, flag, mw, number, text


def bus(name: str, description: str, **rules: Any) -> Column:
    return text(name, description, references="buses.bus", **rules)


def _per_unit(name: str, description: str, **rules: Any) -> Column:
    return number(name, description, "per unit on 100 MVA", **{"low": -1e6, "high": 1e6, **rules})


BRANCH_ID = text("branch_id", "The branch.", required=True, references="branches.branch_id")

BUSES = Table(
    "buses",
    "The buses. The last three columns matter only to the real-time market's AC model.",
    (
        text("bus", "The bus.", required=True),
        text("zone", "Its transmission zone."),
        flag("is_reference", "Whether it is its island's reference; by default the first by name is."),
        flag(
            "is_interface",
            "Whether it is an interface with another control area. If any is, imports and exports use those.",
        ),
        mw("shunt_mw", "Shunt conductance, which is load.", low=-1e7),
        mw("shunt_mvar", "Shunt susceptance.", "Mvar", low=-1e7),
        number(
            "voltage_pu",
            "The voltage that it holds; by default 1 at a bus with a thermal unit.",
            "per unit",
            low=0.5,
            high=1.5,
        ),
        number("mvar_per_mw", "Its reactive load for each MW; 0.2 if empty.", "ratio", low=-1e6, high=1e6),
    ),
    key=("bus",),
    is_input=True,
)

BRANCHES = Table(
    "branches",
    "Lines and transformers.",
    (
        text("branch_id", "The branch.", required=True),
        bus("from_bus", "The end from which flow is positive.", required=True),
        bus("to_bus", "The other end.", required=True),
        _per_unit("x_pu", "Reactance. At 0 the two buses are merged.", required=True),
        mw("rating_mw", "The normal rating; unlimited if empty or 0."),
        mw("emergency_mw", "The rating after a contingency; the normal one if empty or 0."),
        number("tap", "The tap ratio; 1 if empty or 0.", "ratio", low=0, high=100),
        number("shift_deg", "The phase shift.", "degrees", low=-360, high=360),
        flag("in_service", "False for an open branch."),
        _per_unit("r_pu", "Resistance, for energy.losses and the real-time AC model."),
        _per_unit("b_pu", "Line charging."),
    ),
    key=("branch_id",),
    needs=("buses",),
    is_input=True,
)

INTERFACES = Table(
    "interfaces",
    "Limits on the sum of several flows, a row for each branch.",
    (
        text("interface_id", "The interface.", required=True),
        BRANCH_ID,
        mw("limit_mw", "The limit in either direction, the same in each of its rows.", required=True),
        number("weight", "−1 for a branch that points the other way; 1 if empty.", "ratio", low=-1000, high=1000),
    ),
    key=("interface_id", "branch_id"),
    needs=("branches",),
    is_input=True,
)

CONTINGENCIES = Table(
    "contingencies",
    "The outages to secure against when energy.contingencies is listed, a row for each branch lost.",
    (text("contingency_id", "The contingency.", required=True), BRANCH_ID),
    key=("contingency_id", "branch_id"),
    needs=("branches",),
    is_input=True,
)

HUBS = Table(
    "hubs",
    "Trading hubs, a row for each bus. Rows under a zone's name replace that zone's weights, which are its demand.",
    (
        text("hub", "The hub.", required=True),
        bus("bus", "One of its buses.", required=True),
        number("weight", "The bus's weight in the hub's mean; 1 if empty.", "ratio", low=0, high=1e9),
    ),
    key=("hub", "bus"),
    needs=("buses",),
    is_input=True,
)

TABLES = (BUSES, BRANCHES, INTERFACES, CONTINGENCIES, HUBS)
