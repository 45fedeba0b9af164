"""The seasonal auction as arrays. The first axis of each is the season: summer, then winter."""

from dataclasses import dataclass, replace

from gridclear.arrays import Floats, Ints
from gridclear.capacity.areas import AreaTree
from gridclear.capacity.curve import Curve

SEASONS = ("summer", "winter")


@dataclass(frozen=True)
class Offers:
    """Dollars are for the whole resource and the whole year."""

    area: Ints
    icap_mw: Floats
    ucap_mw: Floats
    season_usd: Floats
    annual_usd: Floats


@dataclass(frozen=True)
class Outcome:
    share: Floats  # by season and offer
    price: Floats  # by season and area

    def toward(self, other: "Outcome", part: float) -> "Outcome":
        return Outcome(self.share + part * (other.share - self.share), self.price + part * (other.price - self.price))


@dataclass(frozen=True)
class SeasonalMarket:
    tree: AreaTree
    offers: Offers
    days: Floats
    curves: tuple[tuple[Curve, ...], ...]  # by season and area
    cetl_mw: Floats

    def scaled(self, factor: float) -> "SeasonalMarket":
        return replace(self, curves=tuple(tuple(Curve(c.mw, c.price * factor) for c in own) for own in self.curves))

    def reached_mw(self, outcome: Outcome) -> Floats:
        """Where each area stands on its curve."""
        cleared_mw = outcome.share * self.offers.ucap_mw
        return self.cetl_mw + [self.tree.total_inside(self.offers.area, mw) for mw in cleared_mw]

    def dearest_price(self) -> float:
        """At this price in a season, every offer clears in it."""
        offers = self.offers
        mw_days = offers.ucap_mw * self.days[:, None]
        return float(((offers.season_usd + offers.annual_usd)[mw_days > 0] / mw_days[mw_days > 0]).max())
