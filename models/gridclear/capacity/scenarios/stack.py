"""Clear one scenario on arrays that are read and sorted once. It gives what clear.py gives, many times sooner."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from gridclear.arrays import Floats, Ints
from gridclear.capacity.crossing import cross
from gridclear.capacity.market import Market, Segments
from gridclear.capacity.scenarios.bounds import Known
from gridclear.capacity.scenarios.changes import Base, Changed
from gridclear.capacity.scenarios.clear import ZONE_COLUMNS, Answer, checked_bounds, require_none
from gridclear.capacity.segments import offer_segments, read_offers, read_upgrades, upgrade_segments
from gridclear.capacity.verify.arrays import Awards, areas_of, verify_arrays


@dataclass(frozen=True)
class Stack:
    base: Base
    segments: Segments
    resource_ids: pl.Series  # by segment; empty text for an upgrade
    is_own: np.ndarray  # and no stand-in
    zone: Ints  # of a resource that lies in none of its zone's parts; else one past the last

    @classmethod
    def of(cls, base: Base) -> "Stack | None":
        """None for a case that needs more than a crossing."""
        bra, tree = base.bra, base.tree
        offers = read_offers(bra.with_stand_ins(base.own_offers))
        plain = (offers["product"] == "capacity_performance").all() and (offers["schedule"] != "flexible_self").all()
        if not plain or base.offer_caps is not None or len(base.incremental_ctrs):
            return None
        upgrades = read_upgrades(bra.transmission_offers, tree)
        segments = offer_segments(offers, tree) + upgrade_segments(upgrades, tree)
        order = np.lexsort((segments.price, segments.is_upgrade, segments.area))
        ids = offers["resource_id"].extend_constant("", len(upgrades))[order]
        placed = base.resources.join(base.zones.with_row_index(), on=["zone", "lda"])
        zone = ids.replace_strict(
            placed["resource_id"], placed["index"], default=len(base.zones), return_dtype=pl.Int64
        )
        is_own = ids.is_in(base.own_offers["resource_id"].implode()).to_numpy()
        return cls(base, segments[order], ids, is_own, zone.to_numpy())

    def clear(self, changed: Changed) -> Answer | None:
        """None where the scenario needs the tables: above all, where a block is cut short."""
        base, tree = self.base, self.base.tree
        restocked = base.published and base.published.offers_uncleared(base.year) and changed.moved["net_cone"].any()
        unloaded = ((changed.peak_mw > 0) != (base.peak_mw > 0)).any()
        if restocked or unloaded or any(factor == 0 for _, factor in changed.scaled):
            return None
        segments, known = self._changed_segments(changed)
        market = Market(tree, changed.collared, changed.cetl_mw, segments)
        outcome = cross(market)
        if segments.cut_short(outcome.cleared_mw).any():
            return None
        cleared_mw, price = outcome.cleared_mw, outcome.price.round(6) + 0.0
        own_mw = tree.own_total(segments.area, cleared_mw * ~segments.is_upgrade)
        sold_mw, adders = (tree.holds @ own_mw).round(6), tree.adders(price).round(6)
        points = [list(zip(curve.mw.tolist(), curve.price.tolist(), strict=True)) for curve in changed.curves]
        areas = areas_of(tree.names, tree.parent, market.cetl_mw.tolist(), points, *changed.collar.values())
        offered = segments.area, segments.is_upgrade, segments.price, segments.firm_mw, segments.min_mw, segments.max_mw
        require_none(verify_arrays(areas, Awards(*offered, cleared_mw), price, sold_mw))

        built_mw = market.upgrade_mw(cleared_mw)
        credits_usd = float(own_mw @ price) * base.year.days
        paid_usd = credits_usd + float(built_mw @ adders) * base.year.days
        zones = self._zones(changed, cleared_mw, np.append(price[0], adders[1:]), sold_mw, built_mw)
        cost_usd = float((zones[:, 3] - zones[:, 4]).sum()) if len(zones) else paid_usd
        if not abs(cost_usd - paid_usd) <= 1e-8 * paid_usd + 1:  # prices and MW are rounded to a millionth
            require_none([("balanced", "load", f"pays ${cost_usd:,.2f}, and ${paid_usd:,.2f} is received")])
        figures = np.column_stack([price, adders, sold_mw, *checked_bounds(changed, price, known)])
        return Answer(figures, zones, credits_usd, cost_usd)

    def _changed_segments(self, changed: Changed) -> tuple[Segments, Known | None]:
        segments, tree, is_offer = self.segments, self.base.tree, ~self.segments.is_upgrade
        if changed.scaled:
            factor = changed.price_factor(segments.area, self.resource_ids)
            segments = replace(segments, price=np.where(is_offer, (segments.price * factor).round(6), segments.price))
        if changed.retired:
            segments = _shrunk(segments, 1.0 - self.resource_ids.is_in(changed.retired).to_numpy())
        known = None
        if self.base.published and is_offer.all():
            own = segments[self.is_own]
            least = np.where(own.firm_mw > 0, -1, own.price)
            known = Known(own.area, own.max_mw, least, np.where(own.is_block, np.inf, least))
        if changed.removed_mw.any():
            offered_mw = tree.own_total(segments.area, segments.max_mw * is_offer)
            changed.require_offered(offered_mw)
            segments = _shrunk(segments, np.where(is_offer, changed.kept_share(offered_mw)[segments.area], 1))
        if changed.added:
            area, mw, price = (np.array(part) for part in zip(*changed.added, strict=True))
            segments += Segments.flexible(area, np.zeros(len(area), dtype=bool), price, mw)
        return segments, known

    def _zones(self, changed: Changed, cleared_mw: Floats, adders: Floats, sold_mw: Floats, built_mw: Floats) -> Floats:
        """As `zonal_settlement`, with no make-whole, products or incremental rights. The root's adder is its price."""
        if (loads := self.base.loads) is None:
            return np.zeros((0, len(ZONE_COLUMNS)))
        names, days = loads.zones["zone"], self.base.year.days
        obligation_mw = sold_mw[0] * changed.peak_mw / changed.peak_mw.sum()
        rest_mw = np.bincount(self.zone, cleared_mw[: len(self.zone)], len(names) + 1)
        share = loads.adder_share(sold_mw, {names[n]: rest_mw[n] for n in self._placed_zones}, obligation_mw)
        rights_usd = np.append(0, (adders * (share @ obligation_mw - sold_mw - built_mw))[1:])
        price, rate = adders @ share, loads.spread(rights_usd, obligation_mw)
        return np.column_stack([obligation_mw, price, price - rate, *(np.array([price, rate]) * obligation_mw * days)])

    @cached_property
    def _placed_zones(self) -> list[int]:
        return (
            self.base.zones.with_row_index()
            .join(self.base.resources, on=["zone", "lda"], how="semi")["index"]
            .to_list()
        )


def _shrunk(segments: Segments, share: Floats) -> Segments:
    return replace(segments, **{name: getattr(segments, name) * share for name in ("firm_mw", "min_mw", "max_mw")})
