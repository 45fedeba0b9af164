"""While Base Capacity existed, a must-offer generator that asked more than the default cap had to offer Base too."""

from dataclasses import dataclass

import polars as pl

from gridclear.capacity.delivery_year import DeliveryYear
from gridclear.capacity.planning import ldas_in_force
from gridclear.capacity.sellers.default_costs import with_default_costs
from gridclear.capacity.sellers.market_power import offer_cap_prices


@dataclass(frozen=True)
class Coupling:
    """Each field bears the name of the table or the setting that it holds."""

    auction: str
    delivery_year: str
    balancing_ratio: float | None
    ldas: pl.DataFrame
    resources: pl.DataFrame
    offer_caps: pl.DataFrame
    accreditation: pl.DataFrame
    available_positions: pl.DataFrame
    capacity_prices: pl.DataFrame

    @property
    def applies(self) -> bool:
        return DeliveryYear.parse(self.delivery_year).start_year in (2018, 2019) and self.balancing_ratio is not None

    def uncoupled(self, offers: pl.DataFrame) -> pl.DataFrame:
        """Those of the auction's offers that need a Base row and have none, each with its default_cap."""
        own = pl.col("auction") == self.auction
        bound = self.available_positions.filter(own, pl.col("must_offer_mw") > 0)
        # The price stands in where an area has no Net CONE, and no offer is over it.
        defaults = self._prices(bound.select("resource_id", cap_type=pl.lit("default_cp"), price=float("inf")))
        caps = with_default_costs(self.offer_caps.filter(own), self.accreditation.filter(own), self.delivery_year)
        defaults = defaults.select("resource_id", default_cap="cap_price").join(
            self._prices(caps), on="resource_id", how="left"
        )
        # A resource whose own cap is no higher than the default is held to that instead.
        defaults = defaults.filter((pl.col("cap_price") > pl.col("default_cap")).fill_null(True))
        return (
            offers.filter(product="capacity_performance")
            .join(offers.filter(product="base"), on=["resource_id", "segment"], how="anti", maintain_order="left")
            .join(defaults["resource_id", "default_cap"], on="resource_id", maintain_order="left")
            .filter(pl.col("price") > pl.col("default_cap") + 1e-6)
        )

    def _prices(self, caps: pl.DataFrame) -> pl.DataFrame:
        ldas, bra_prices = ldas_in_force(self.ldas, self.auction), self.capacity_prices.filter(auction="BRA")
        return offer_cap_prices(caps, self.resources, ldas, balancing_ratio=self.balancing_ratio, bra_prices=bra_prices)
