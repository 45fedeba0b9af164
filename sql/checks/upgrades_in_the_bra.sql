-- Upgrades have a Base Residual Auction to clear in.
-- @table transmission_offers

select min(source_row), null, null, 'upgrades are offered in the BRA alone, and offers has no row for it'
from transmission_offers
where not exists (from held_auctions where auction = 'BRA')
having count(*) > 0
