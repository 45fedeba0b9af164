"""Cases for scenarios, as plain rows, and run with the models alone."""

from dataclasses import dataclass, field

import polars as pl

from gridclear.capacity import accredit
from gridclear.capacity.planning import year_vrr_points
from gridclear.capacity.scenarios.changes import Base
from gridclear.capacity.scenarios.plan import Change
from gridclear.capacity.year.auction import Bra
from gridclear_pipelines.examples import EXAMPLES
from gridclear_pipelines.tables import INPUTS
from gridclear_pipelines.tables.frames import empty

_SETTINGS = ("price_cap", "price_floor", "installed_reserve_margin", "forecast_pool_requirement", "balancing_ratio")


def change(kind, lda=None, value=1.0, resource_id=None, price=None):
    return Change(kind, lda, resource_id, value, price)


@dataclass
class Rows:
    tables: dict
    settings: dict = field(default_factory=dict)
    year: str = "2025/2026"

    @classmethod
    def example(cls, name):
        contents = EXAMPLES[name].make()
        settings = {key.rpartition(".")[2]: value for key, value in contents.settings.items()}
        return cls(
            {name: rows.to_dicts() for name, rows in contents.tables.items()}, settings, settings["delivery_year"]
        )

    def __getitem__(self, name):
        defaults = {column.name: column.default for column in INPUTS[name].columns}
        return pl.DataFrame([defaults | row for row in self.tables.get(name, [])], schema=empty(INPUTS[name]).schema)

    def base(self):
        settings = {name: self.settings.get(name) for name in _SETTINGS}
        formula = {name: settings[name] for name in _SETTINGS[2:4]}
        bra = Bra(
            auction="BRA",
            auctions=["BRA"],
            planning_years=pl.DataFrame([{"delivery_year": self.year, **settings}]),
            planning_ldas=self["ldas"],
            planning_vrr_points=year_vrr_points(self["ldas"], self["vrr_points"], self.year, **formula),
            solver="highs",
            capacity_time_limit_s=60,
            planning_zones=self["zones"],
            **{name: self[name] for name in ("self_schedules", "transmission_offers", "published_results")},
        )
        caps = self["offer_caps"] if "offer_caps" in self.tables else None
        return Base(bra, self["offers"], accredit(self["resources"]), self["resources"], caps, self["incremental_ctrs"])

    def offer(self, name, lda, mw, price, factor=1.0, **more):
        resource = {"resource_id": name, "lda": lda, "icap_mw": mw, "ucap_factor": factor}
        resource |= {key: more.pop(key) for key in ("owner", "zone") if key in more}
        self.tables.setdefault("resources", []).append(resource)
        self.tables.setdefault("offers", []).append(
            {"resource_id": name, "segment": 1, "max_mw": mw, "price": price, **more}
        )


def nested_case(rng, count):
    """Areas whose curves come from the formula, with zones and no offers. Also the MW that each area should offer."""
    names = ["RTO", "A", "B", "C", "D"][:count]
    parent = {name: rng.choice(names[:place]) if place else None for place, name in enumerate(names)}
    own_mw = {name: rng.choice([100, 200, 400]) for name in names}
    ldas = []
    for name in names:
        required_mw = sum(mw for lda, mw in own_mw.items() if name in above(parent, lda))
        cone = {"gross_cone": rng.choice([400, 450, 500]), "net_cone": rng.choice([150, 200, 300])}
        cetl_mw = parent[name] and rng.uniform(0, 0.08) * required_mw
        ldas.append(
            {"lda": name, "parent": parent[name], "cetl_mw": cetl_mw, "reliability_requirement_mw": required_mw, **cone}
        )
    zones = [{"zone": f"z{name}", "lda": name, "peak_load_mw": own_mw[name]} for name in names]
    settings = {"forecast_pool_requirement": 0.9, "installed_reserve_margin": 0.15}
    settings |= rng.choice([{}, {}, {"price_cap": 330.0, "price_floor": 120.0}])
    return Rows({"ldas": ldas, "zones": zones}, settings, rng.choice(["2023/2024", "2025/2026"])), own_mw


def above(parent, lda):
    """The area, and those that hold it."""
    return [lda, *above(parent, parent[lda])] if lda else []
