"""What a scenario's changes do to a case. Each is measured from the case as it is, so their order does not matter."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from gridclear.arrays import MW_TOLERANCE, Floats, Ints
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.curve import Curve
from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.given_curves import followed
from gridclear.capacity.scenarios.plan import Change
from gridclear.capacity.settlement.loads import Loads
from gridclear.capacity.stand_ins import Published
from gridclear.capacity.vrr import curves_by_area, formula_curve
from gridclear.capacity.year.auction import Bra
from gridclear.capacity.year.settling import PARTS_OF_ZONES
from gridclear.errors import InputError

_REQUIREMENT = "reliability_requirement_mw"
_SLACK_MW = 1.0  # more than PJM's rounding


@dataclass(frozen=True)
class Base:
    """The case as it is. Offers, accreditation and offer_caps are the BRA's rows."""

    bra: Bra
    offers: pl.DataFrame
    accreditation: pl.DataFrame
    resources: pl.DataFrame
    offer_caps: pl.DataFrame | None
    incremental_ctrs: pl.DataFrame

    @cached_property
    def tree(self) -> AreaTree:
        return AreaTree.from_table(self.bra.ldas)

    @cached_property
    def year(self) -> DeliveryYear:
        return DeliveryYear.parse(self.bra.parameters["delivery_year"])

    @cached_property
    def ldas(self) -> pl.DataFrame:
        """In the tree's order, as are all arrays by area."""
        return self.bra.ldas[np.argsort(self.tree.locate(self.bra.ldas["lda"], "ldas"))]

    @cached_property
    def figures(self) -> list[dict[str, Any]]:
        return [area | self.bra.parameters for area in self.ldas.to_dicts()]

    @cached_property
    def curves(self) -> list[Curve]:
        """Before the collar."""
        curves = curves_by_area(self.bra.inputs["vrr_points"], None, None)
        return [curves[lda] for lda in self.tree.names]

    @cached_property
    def collared(self) -> list[Curve]:
        return [curve.collared(*self.bra.collar.values()) for curve in self.curves]

    @cached_property
    def by_formula(self) -> set[str]:
        return set(self.bra.inputs["vrr_points"].filter(source="formula")["lda"])

    @cached_property
    def zones(self) -> pl.DataFrame:
        return self.bra.planning_zones.sort("zone")

    @cached_property
    def zone_area(self) -> Ints:
        return self.tree.locate(self.zones["lda"], "zones")

    @cached_property
    def loads(self) -> Loads | None:
        part_of = {area["lda"]: area["zone"] or PARTS_OF_ZONES.get(area["lda"]) for area in self.figures}
        return Loads.of(self.tree, self.zones, part_of) if len(self.zones) else None

    @cached_property
    def own_offers(self) -> pl.DataFrame:
        """In UCAP, as submitted, and without the stand-ins."""
        return self.bra.in_ucap(self.offers, self.accreditation)

    @cached_property
    def published(self) -> Published | None:
        return Published.read(self.bra.published_results, self.tree) if len(self.bra.published_results) else None

    @cached_property
    def least_uncleared_price(self) -> Floats:
        """The published price, or just over it where a short area would have taken more, as at a curve's flat top."""
        published, holds = self.published, self.tree.holds
        assert published is not None
        reached_mw = holds @ published.own_mw + [area["cetl_mw"] or 0 for area in self.figures]
        wanted_mw = np.array([curve.demand_mw(published.price) for curve in self.collared]) - reached_mw[:, None]
        return np.asarray(published.price + 1e-6 * (holds & (wanted_mw > _SLACK_MW)).any(axis=0))

    @cached_property
    def peak_mw(self) -> Floats:
        return self.zones["peak_load_mw"].to_numpy()

    def place(self, name: str | None) -> tuple[int, int | None]:
        """The area so named, or else the zone and the area that it lies in."""
        if name is not None and _key(name) not in self._places:
            raise InputError(f"{name} is neither an area nor a zone of the case")
        return self._places[_key(name)] if name else (0, None)

    @cached_property
    def _places(self) -> dict[str, tuple[int, int | None]]:
        zones = {_key(name): (int(self.zone_area[zone]), zone) for zone, name in enumerate(self.zones["zone"])}
        return {**zones, **{_key(name): (area, None) for area, name in enumerate(self.tree.names)}}


def _key(name: str) -> str:
    return re.sub(r"[\s_–-]", "", name).upper()


@dataclass
class Changed:
    """The sum of a scenario's changes."""

    base: Base
    moved: dict[str, Floats]  # by column of ldas, and by area
    grown: Floats  # by area: the share by which its requirement grows, before it is moved
    peak_mw: Floats  # by zone
    removed_mw: Floats  # by area
    collar: dict[str, float | None]
    retired: list[str] = field(default_factory=list)
    scaled: list[tuple[str | int, float]] = field(default_factory=list)  # a resource or an area, and the factor
    added: list[tuple[int, float, float]] = field(default_factory=list)  # the area, MW and price

    @classmethod
    def of(cls, base: Base, changes: Iterable[Change]) -> "Changed":
        requirement, cetl, cone, grown, removed = np.zeros((5, len(base.tree)))
        moved = {_REQUIREMENT: requirement, "cetl_mw": cetl, "net_cone": cone}
        changed = cls(base, moved, grown, base.peak_mw.copy(), removed, base.bra.collar)
        for change in changes:
            changed._apply(change)
        if (changed.peak_mw < -MW_TOLERANCE).any():
            zone, peak_mw = base.zones["zone", "peak_load_mw"].row(int(changed.peak_mw.argmin()))
            raise InputError(
                f"{zone} has only {peak_mw:,.1f} MW of peak load to lose, since load that buys its capacity outside "
                "the auction (FRR) is not counted"
            )
        changed.peak_mw = changed.peak_mw.clip(0)
        return changed

    def _apply(self, change: Change) -> None:
        kind, value, resource = change.change, change.value, change.resource_id
        area, zone = self.base.place(change.lda)
        if resource is not None and not (self.base.resources["resource_id"] == resource).any():
            raise InputError(f"{resource} is not in resources")
        if zone is not None and kind not in ("load_mw", "load_share", "add", "remove"):
            raise InputError(f"{kind} is for an area, and {change.lda} is a zone in {self.base.tree.names[area]}")
        if kind == "cetl_mw" and area == 0:
            raise InputError(f"{self.base.tree.names[0]} holds every area, so it has no import limit")
        if value < 0 and kind in ("add", "remove", "scale_offers"):
            raise InputError(f"the value of {kind} cannot be negative, as {value:g} is")
        if kind == "load_mw" and value:
            self._load(area, zone, value)
        elif kind == "load_share" and value:
            self._load_share(area, zone, value)
        elif kind in ("requirement_mw", "cetl_mw", "net_cone"):
            self.moved[kind if kind in self.moved else _REQUIREMENT][area] += value
        elif kind == "lift_collar" and value >= 0.5:
            self.collar = dict.fromkeys(self.collar)
        elif kind == "retire" and value >= 0.5 and resource:
            self.retired.append(resource)
        elif kind == "scale_offers" and value != 1:
            self.scaled.append((resource or area, value))
        elif kind == "add" and value:
            self.added.append((area, value, change.price or 0.0))
        elif kind == "remove":
            self.removed_mw[area] += value

    def _load(self, area: int, zone: int | None, mw: float) -> None:
        base = self.base
        if (fpr := base.bra.parameters["forecast_pool_requirement"]) is None:
            raise InputError("a change in peak load needs the setting capacity.forecast_pool_requirement")
        zone_mw = self._spread(area, mw) if zone is None else mw * (np.arange(len(self.peak_mw)) == zone)
        self.peak_mw += zone_mw
        if base.loads is None or (zone is None and base.loads.is_part[area]):
            self.moved[_REQUIREMENT] += base.tree.holds[:, area] * mw * fpr
        else:
            self.moved[_REQUIREMENT] += base.tree.total_inside(base.zone_area, zone_mw) * fpr

    def _spread(self, area: int, mw: float) -> Floats:
        """Over the zones in an area, or the one of which it is a part, by peak load."""
        if self.base.loads is None:
            return np.zeros(0)
        weight = self.base.peak_mw * self.base.loads.bears[area]
        return np.asarray(mw * weight / weight.sum())

    def _load_share(self, area: int, zone: int | None, share: float) -> None:
        base, holds, peak_mw = self.base, self.base.tree.holds, self.base.peak_mw
        if zone is not None:
            return self._load(area, zone, share * peak_mw[zone])
        self.grown += holds[area] * share
        self.peak_mw += holds[area][base.zone_area] * peak_mw * share
        if area:
            if (required_mw := base.figures[area][_REQUIREMENT]) is None:
                raise InputError(f"a share of the load in {base.tree.names[area]} needs its {_REQUIREMENT} in ldas")
            self.moved[_REQUIREMENT] += (holds[:, area] & ~holds[area]) * required_mw * share
            if base.loads is not None and base.loads.is_part[area]:
                fpr = base.bra.parameters["forecast_pool_requirement"] or 1
                self.peak_mw += self._spread(area, required_mw * share / fpr)
        return None

    @cached_property
    def figures(self) -> list[dict[str, Any]]:
        """An area that does not change keeps the base's own."""
        figures = list(self.base.figures)
        for area in np.flatnonzero(np.any([self.grown, *self.moved.values()], axis=0)):
            figures[area] = now = dict(figures[area])
            for column, moved in self.moved.items():
                before = now[column]
                by = moved[area] + (self.grown[area] * (before or 0) if column == _REQUIREMENT else 0)
                if by and (before + by < -MW_TOLERANCE if before is not None else column != _REQUIREMENT):
                    stated = "not stated" if before is None else f"{before:,g}"
                    raise InputError(f"the {column} of {now['lda']} is {stated}, and cannot move by {by:,g}")
                now[column] = None if before is None else max(before + float(by), 0.0)
        return figures

    @cached_property
    def curves(self) -> list[Curve]:
        """Before the collar."""
        base, curves = self.base, list(self.base.curves)
        for area, (then, now) in enumerate(zip(base.figures, self.figures, strict=True)):
            if now is then:
                continue
            if now["lda"] in base.by_formula:
                curve = formula_curve(now, base.year)
            else:
                curve = followed(curves[area], then, now, base.year)
            mw = curve.mw * (1 + self.grown[area]) + self.moved[_REQUIREMENT][area]
            curves[area] = Curve(mw.clip(0) if now[_REQUIREMENT] is None else curve.mw, curve.price.round(9))
        return curves

    @cached_property
    def collared(self) -> tuple[Curve, ...]:
        base, lifted = self.base, self.collar != self.base.bra.collar
        return tuple(
            kept if curve is before and not lifted else curve.collared(*self.collar.values())
            for curve, before, kept in zip(self.curves, base.curves, base.collared, strict=True)
        )

    @property
    def cetl_mw(self) -> Floats:
        return np.array([area["cetl_mw"] or 0.0 for area in self.figures])

    def price_factor(self, area: Ints, resource_ids: pl.Series | None = None) -> Floats:
        """For offers in these areas."""
        factor = np.ones(len(area))
        for which, by in self.scaled:
            if isinstance(which, int):
                factor[self.base.tree.holds[which][area]] *= by
            elif resource_ids is not None:
                factor[(resource_ids == which).to_numpy()] *= by
        return factor

    def kept_share(self, offered_mw: Floats) -> Floats:
        """The share that is left of each area's own offers, where they come to so many MW."""
        return np.asarray(1 - np.divide(self.removed_mw, offered_mw, out=0 * offered_mw, where=offered_mw > 0)).clip(0)

    def require_offered(self, offered_mw: Floats) -> None:
        for area in np.flatnonzero(self.removed_mw > offered_mw + MW_TOLERANCE):
            lda, inside = self.base.tree.names[area], self.base.tree.children[area]
            where = f"{lda}, outside the areas nested in it," if inside else lda
            raise InputError(
                f"{where} offers {offered_mw[area]:,.1f} MW, so {self.removed_mw[area]:,.1f} cannot be removed"
            )
